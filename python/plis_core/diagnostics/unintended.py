"""Say when there are discoveries that the user is unlikely to have meant."""

import numpy as np

from plis_core.diagnostics.check import CheckResult
from plis_core.inputs.problem import Problem
from plis_core.support.arrays import BoolArray, FloatArray


def unintended_discoveries(
    problem: Problem, z: FloatArray, rejected: BoolArray
) -> list[CheckResult]:
    null, alternative = problem.null, problem.alternative
    if alternative == "two-sided":
        return [_near_zero(z[rejected])] if null.scale.starts_at_zero else []
    found = [_on_untested_side(z[rejected], 1 if alternative == "greater" else -1)]
    if null.scale.is_for_p_values and null.samples is None:
        found.append(_rounded_to_zero(problem.x, rejected, problem.units.name))
    return found


def _on_untested_side(found: FloatArray, sign: int) -> CheckResult:
    """A model that is taken literally can favour the tail that is not being tested."""
    count = int(np.count_nonzero(sign * found < -3))
    cause = (
        f"Discoveries lie far out on the side that `alternative` does not test ({count} of them), "
        "because the working model favours that tail."
    )
    remedy = "Use a model whose odds rise towards the tested side, such as the default."
    return CheckResult("side", count, 0, cause, remedy)


def _near_zero(found: FloatArray) -> CheckResult:
    count = int(np.count_nonzero(found < 0))
    cause = (
        f"Discoveries are values near 0 ({count} of them), because both tails of `null` were "
        "tested."
    )
    remedy = (
        'For a statistic such as chi-square or F set alternative="greater", and for p-values set '
        'kind="p".'
    )
    return CheckResult("side", count, 0, cause, remedy)


def _rounded_to_zero(p: FloatArray, rejected: BoolArray, name: str) -> CheckResult:
    """On a grid that is coarse for so many tests, null p-values are rounded to 0 too."""
    count, step = int(np.count_nonzero(p[rejected] == 0)), 0.0
    if count:
        tested = p[~np.isnan(p)]
        steps = np.diff(np.unique(tested))
        step = steps.min() if steps.size > 1 else 0.0
        count *= bool(step * tested.size >= 1)
    cause = (
        f"The p-values in `{name}` come in steps of {step:.2g}, and discoveries include ones of "
        "exactly 0. Null p-values that were rounded down to 0 void the FDR guarantee."
    )
    remedy = (
        "Give the p-values in full, or round them up; for permutation p-values use "
        "(1 + k) / (1 + n)."
    )
    return CheckResult("rounding", count, 0, cause, remedy)

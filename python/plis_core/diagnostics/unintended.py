"""Check that the discoveries are of the kind that the user meant.

These are the checks "side" and "rounding", which run after the decisions. Each estimate is a count
of discoveries. Each threshold is 0, since the call as it was meant would make no such discovery.
"""

import numpy as np

from plis_core.diagnostics.check import CheckResult
from plis_core.inputs.problem import Problem
from plis_core.support.arrays import BoolArray, FloatArray

# A discovery is far out on the untested side beyond this |z|, which was set by judgement.
_FAR_Z = 3


def unintended_discoveries(
    problem: Problem, z: FloatArray, rejected: BoolArray
) -> list[CheckResult]:
    """Run those checks of the discoveries that apply.

    Args:
        problem: The checked input.
        z: Shape (n_units,), in the working order. The z-values that were tested.
        rejected: Shape (n_units,), in the working order. True at the discoveries.
    """
    null = problem.null
    if problem.alternative == "two-sided":
        return [_check_lower_tail(z[rejected])] if null.scale.starts_at_zero else []
    tested_sign = 1 if problem.alternative == "greater" else -1
    check_results = [_check_untested_side(z[rejected], tested_sign)]
    if null.scale.is_for_p_values and null.samples is None:
        check_results.append(_check_rounding(problem.x, rejected, problem.units.name))
    return check_results


def _check_untested_side(discovered_z: FloatArray, tested_sign: int) -> CheckResult:
    """Count the discoveries of a one-sided test that lie far out on the other side.

    A working model that is taken literally can favour the tail that is not being tested.
    """
    count = int(np.count_nonzero(tested_sign * discovered_z < -_FAR_Z))
    cause = (
        f"Discoveries lie far out on the side that `alternative` does not test ({count} of them), "
        "because the working model favours that tail."
    )
    remedy = "Use a model whose odds rise towards the tested side, such as the default."
    return CheckResult("side", count, 0, cause, remedy)


def _check_lower_tail(discovered_z: FloatArray) -> CheckResult:
    """Count the discoveries below the null median of a statistic such as chi-square.

    A two-sided test finds values near 0 significant, though only large ones show an effect.
    """
    count = int(np.count_nonzero(discovered_z < 0))
    cause = (
        f"Discoveries are values near 0 ({count} of them), because both tails of `null` were "
        "tested."
    )
    remedy = (
        'For a statistic such as chi-square or F set alternative="greater", and for p-values set '
        'kind="p".'
    )
    return CheckResult("side", count, 0, cause, remedy)


def _check_rounding(p: FloatArray, rejected: BoolArray, name: str) -> CheckResult:
    """Count the discoveries with a p-value of 0, if rounding could have made null ones 0 too.

    That is so if the p-values lie on a grid whose step is at least 1 / n_tests, since one null
    p-value or more is then expected below the first step.
    """
    n_zeros = int(np.count_nonzero(p[rejected] == 0))
    step = 0.0
    is_coarse = False
    if n_zeros:
        tested = p[~np.isnan(p)]
        gaps = np.diff(np.unique(tested))
        if gaps.size > 1:
            step = gaps.min()
        is_coarse = step * tested.size >= 1
    cause = (
        f"The p-values in `{name}` come in steps of {step:.2g}, and discoveries include ones of "
        "exactly 0. Null p-values that were rounded down to 0 void the FDR guarantee."
    )
    remedy = (
        "Give the p-values in full, or round them up; for permutation p-values use "
        "(1 + k) / (1 + n)."
    )
    return CheckResult("rounding", n_zeros if is_coarse else 0, 0, cause, remedy)

"""Say when the guarantee is in doubt. Nothing here changes a decision."""

import warnings

import numpy as np

from plis_core.arrays import BoolArray, FloatArray
from plis_core.bulk import bulk_fault
from plis_core.dependence import doubts_about_dependence
from plis_core.errors import PlisWarning
from plis_core.models.protocol import ModelFit
from plis_core.problem import Problem
from plis_core.zscale import STANDARD_NORMAL, learn_map

_P_VALUES = (
    "Every value of `x` lies between 0 and 1, so they look like p-values, but they were tested "
    'as z-values. If they are p-values, set kind="p".'
)


def announce(messages: list[str]) -> None:
    """Issue warnings that point at the line that called the public function."""
    for message in messages:
        warnings.warn(message, PlisWarning, stacklevel=3)


def doubts_about_data(problem: Problem) -> list[str]:
    """At most one message on the null law and one on correlated noise."""
    if problem.tested < 5:
        return []
    z, reference, source = _against_null(problem)
    if reference is None and problem.scale is STANDARD_NORMAL and _look_like_p_values(problem.z):
        return [_P_VALUES]
    dependence, correlation = doubts_about_dependence(problem, z, reference)
    messages = []
    if fault := bulk_fault(z, reference, correlation):
        messages.append(_bulk_message(problem, fault, source))
    elif problem.calibration is not None and (fault := _calibration_fault(problem)):
        messages.append(
            f"The bulk of `calibration` is {fault} the null that the working model assumes, which "
            "costs power. State the law with `null`, or give raw measurements as `null_samples`."
        )
    return messages + dependence


def doubts_about_fits(fits: list[ModelFit]) -> list[str]:
    unsettled = [fit for fit in fits if not fit.converged]
    if not unsettled:
        return []
    runs = f" in {len(unsettled)} of {len(fits)} runs" if len(fits) > 1 else ""
    return [
        f"The working model did not converge{runs} (iterations: {unsettled[0].iterations}). The "
        "guarantee still holds, but power may be lost. Raise the model's max_iter (hmmlearn: "
        "n_iter), or choose a simpler model."
    ]


def doubts_about_discoveries(problem: Problem, z: FloatArray, rejected: BoolArray) -> list[str]:
    """Discoveries that the user is unlikely to have meant."""
    messages = (
        _on_untested_side(problem, z, rejected),
        _too_small(problem, rejected),
        _rounded_to_zero(problem, rejected),
    )
    return [message for message in messages if message]


def _on_untested_side(problem: Problem, z: FloatArray, rejected: BoolArray) -> str | None:
    """A model that is taken literally can favour the tail that is not being tested."""
    if problem.alternative == "two-sided":
        return None
    sign = 1 if problem.alternative == "greater" else -1
    if not (count := np.count_nonzero(sign * z[rejected] < -3)):
        return None
    return (
        f"Discoveries lie far out on the side that `alternative` does not test ({count} of them), "
        "because the working model favours that tail. Use a model whose odds rise towards the "
        "tested side, such as the default."
    )


def _too_small(problem: Problem, rejected: BoolArray) -> str | None:
    if problem.options.null is None or problem.alternative != "two-sided":
        return None
    count = np.count_nonzero(problem.z[rejected] < 0)
    if not count or not problem.scale.starts_at_zero():
        return None
    return (
        f"Discoveries are values near 0 ({count} of them), because both tails of `null` were "
        'tested. For a statistic such as chi-square or F set alternative="greater", and for '
        'p-values set kind="p".'
    )


def _rounded_to_zero(problem: Problem, rejected: BoolArray) -> str | None:
    """On a grid that is coarse for so many tests, null p-values are rounded to 0 too."""
    if problem.options.kind != "p" or problem.null_samples is not None:
        return None
    if not (problem.x[rejected] == 0).any():
        return None
    steps = np.diff(np.unique(problem.x[problem.observed]))
    if steps.size < 2 or steps.min() * problem.tested < 1:
        return None
    return (
        f"The p-values in `x` come in steps of {steps.min():.2g}, and discoveries include ones of "
        "exactly 0. Null p-values that were rounded down to 0 void the FDR guarantee. Give the "
        "p-values in full, or round them up; for permutation p-values use (1 + k) / (1 + n)."
    )


def _against_null(problem: Problem) -> tuple[FloatArray, FloatArray | None, str]:
    """x on the z scale, a null sample on that scale if the user gave one, and its name."""
    if problem.null_samples is not None:
        values, nulls, source = problem.z, problem.null_samples, "`null_samples`"
    elif problem.calibration is not None:
        values = problem.scale.forward(problem.x)
        nulls, source = problem.calibration[:, problem.observed].ravel(), "`calibration`"
    else:
        return problem.z, None, f"the stated null ({problem.scale.name})"
    nulls = problem.scale.forward(nulls)
    to_z = learn_map(nulls)
    return to_z(values), to_z(nulls), source


def _calibration_fault(problem: Problem) -> str | None:
    if problem.calibration is None:
        return None
    return bulk_fault(problem.scale.to_z(problem.calibration[0]), None, 0.5)


def _look_like_p_values(z: FloatArray) -> bool:
    low, high = np.fmin.reduce(z), np.fmax.reduce(z)
    return bool(0 <= low < high <= 1 and np.count_nonzero(~np.isnan(z)) >= 8)


def _bulk_message(problem: Problem, fault: str, source: str) -> str:
    if problem.null_samples is not None or problem.calibration is not None:
        remedy = "Use null values that were measured under the same conditions as `x`."
    elif problem.options.kind == "p":
        remedy = "Check the tests behind the p-values, or give null ones as `null_samples`."
    else:
        remedy = (
            "Standardise `x` by its median and MAD, state its null law with `null`, or give "
            "`null_samples`."
        )
    return (
        f"The bulk of `x` is {fault} {source}. Unless signals are very common, the null is "
        f"misstated and the FDR guarantee does not hold. {remedy}"
    )

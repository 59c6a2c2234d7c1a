"""Say when the guarantee is in doubt. Nothing here changes a decision."""

import math
import warnings

import numpy as np

from plis_core.arrays import BoolArray, FloatArray
from plis_core.bulk import bulk_fault
from plis_core.correlation import (
    MAX_PAIRS,
    central_correlation,
    complete_pairs,
    lagged_pairs,
    noise_correlation,
    thinned,
)
from plis_core.errors import PlisWarning
from plis_core.models.protocol import ModelFit
from plis_core.noise import lag_one_correlation
from plis_core.problem import Problem
from plis_core.structure import Structure, unbroken
from plis_core.zscale import STANDARD_NORMAL, learn_map

# Below this correlation the FDR stays within about a tenth of its level.
_HARMFUL_CORRELATION = 0.2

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
    assumed = 0.0 if problem.noise_ar is None else lag_one_correlation(problem.noise_ar)
    in_x = _harmful_correlation(z, problem.structure, assumed)
    in_nulls = None
    if problem.null_samples is not None and reference is not None:
        in_nulls = _harmful_correlation(reference, unbroken(reference.shape), 0.0)
    messages = []
    if fault := bulk_fault(z, reference, max(assumed, in_x or 0.0, in_nulls or 0.0)):
        messages.append(_bulk_message(problem, fault, source))
    elif problem.calibration is not None and (fault := _calibration_fault(problem)):
        messages.append(
            f"The bulk of `calibration` is {fault} the null that the working model assumes, which "
            "costs power. State the law with `null`, or give raw measurements as `null_samples`."
        )
    if in_nulls is not None:
        messages.append(_correlation_message(problem, "`null_samples`", in_nulls))
    elif in_x is not None:
        messages.append(_correlation_message(problem, "`x`", in_x))
    return messages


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


def doubts_about_side(problem: Problem, z: FloatArray, rejected: BoolArray) -> list[str]:
    """A model that is taken literally can favour the tail that is not being tested."""
    if problem.alternative == "two-sided":
        return []
    sign = 1 if problem.alternative == "greater" else -1
    if not (count := np.count_nonzero(sign * z[rejected] < -3)):
        return []
    return [
        f"Discoveries lie far out on the side that `alternative` does not test ({count} of them), "
        "because the working model favours that tail. Use a model whose odds rise towards the "
        "tested side, such as the default."
    ]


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


def _harmful_correlation(z: FloatArray, structure: Structure, assumed: float) -> float | None:
    """The correlation of neighbouring noise, where it is clearly not the assumed one."""
    if structure.is_chain:
        directions = [lagged_pairs(z, structure.starts, 1)]
    else:
        directions = [
            complete_pairs(z, *edges[:, thinned(edges.shape[1], MAX_PAIRS)])
            for edges in structure.edges_by_direction()
        ]
    for first, second in directions:
        quick, count = central_correlation(first, second)
        if count == 0 or (assumed == 0 and abs(quick) < max(0.08, 3.2 / math.sqrt(count))):
            continue
        correlation = noise_correlation(first, second)
        if abs(correlation - assumed) > max(_HARMFUL_CORRELATION, 3.2 / math.sqrt(count)):
            return correlation
    return None


def _bulk_message(problem: Problem, fault: str, source: str) -> str:
    if problem.null_samples is not None or problem.calibration is not None:
        remedy = "Use null values that were measured under the same conditions as `x`."
    elif problem.options.kind == "p":
        remedy = "Check the tests behind the p-values, or give null ones as `null_samples`."
    else:
        remedy = "Standardise `x`, state its null law with `null`, or give `null_samples`."
    return (
        f"The bulk of `x` is {fault} {source}. Unless signals are very common, the null is "
        f"misstated and the FDR guarantee does not hold. {remedy}"
    )


def _correlation_message(problem: Problem, source: str, correlation: float) -> str:
    if not problem.structure.is_chain:
        remedy = (
            "Test the data before any smoothing, or thin them until neighbours are independent."
        )
    elif problem.null_samples is not None or problem.calibration is not None:
        remedy = (
            "Thin or whiten the series, or standardise `x` by the null values and use "
            'noise_ar="auto" in their place.'
        )
    elif problem.noise_ar is not None:
        remedy = 'The `noise_ar` coefficients imply another value; try noise_ar="auto".'
    else:
        remedy = 'Set noise_ar="auto", or thin or whiten the series.'
    return (
        f"The noise in {source} is correlated between neighbours (about {correlation:.2f}), so "
        f"the FDR guarantee does not hold and the FDR can be far above alpha. {remedy}"
    )

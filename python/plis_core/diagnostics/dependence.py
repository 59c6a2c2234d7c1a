"""Check the assumption that the noise of neighbouring units is independent, from one map.

These are the checks "correlation", "sizes" and "noise model". Clustered signals make neighbours
alike too. So the estimates come from the *central* pairs, whose z-values both lie near 0, or from a
mixture that sets the signals apart (see `neighbours.correlation`).

Unless a comment gives a reason, each constant was set by judgement: a higher threshold gives fewer
false alarms and more misses.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult, worst
from plis_core.inputs.null import Null
from plis_core.inputs.structure import Structure
from plis_core.neighbours.correlation import (
    MAX_PAIRS,
    central_autocorrelations,
    central_correlation,
    complete_pairs,
    corrected_for_truncation,
    lagged_pairs,
    noise_correlation,
    sampled_edges,
    sampled_lines,
)
from plis_core.support.arrays import BoolArray, FloatArray, evenly_spaced

# If fewer than this proportion of a sequence's adjacent pairs are complete, pairs are also formed
# across the missing values.
_MIN_COMPLETE_PAIRS = 0.4

# Below this correlation the FDR stays within about a tenth of its level.
_HARMFUL_CORRELATION = 0.2
# The allowance for chance. A correlation of n independent pairs has a standard error of 1/sqrt(n).
_CORRELATION_ERRORS = 3.2
# A central correlation below this is reported as it is, which spares the fit of the mixture.
_NEGLIGIBLE_CENTRAL_CORRELATION = 0.08

# The threshold for the correlation of absolute values, which weak clustered signals alone stay
# well below, and its allowance for chance in standard errors.
_HARMFUL_SIZE_CORRELATION = 0.12
_SIZE_CORRELATION_ERRORS = 4.5
# Independent standard normal pairs are central with probability 0.75. From this proportion on the
# scale must be wrong, so that the signals are central too, and "sizes" is not judged.
_TOO_MANY_CENTRAL = 0.93

# Beyond this correlation, one excursion of the noise can hold more units than the minimum number
# of discoveries.
_TOO_SMOOTH = 0.92
# Long-range correlation is averaged from the first of these lags to the second. It fails if it
# exceeds the model's by the tolerance plus some standard errors of one autocorrelation.
_FIRST_LONG_LAG = 3
LONG_LAGS = 24
_LONG_RANGE_TOLERANCE = 0.06
_LONG_RANGE_ERRORS = 1.5

FROM_REPLICATES = (
    "Give permutation_plis the replicates, or conditional_plis the correlation matrix."
)


class AssumedNoise(NamedTuple):
    """The autoregression that `noise_ar` states or asks to have fitted.

    Attributes:
        coefficients: Shape (order,), from lag 1.
        autocorrelations: Shape (LONG_LAGS,), from lag 1. Those that the coefficients imply.
    """

    coefficients: FloatArray
    autocorrelations: FloatArray


@dataclass(frozen=True, eq=False)
class NeighbourValues:
    """The z-values of a sample of pairs of neighbours, in one direction.

    Attributes:
        first: Shape (n_pairs,), without NaN. The value of one unit of each pair.
        second: Likewise, the value of the other.
        across_gaps: Whether missing units may lie between the two.
    """

    first: FloatArray
    second: FloatArray
    across_gaps: bool = False

    @cached_property
    def central(self) -> tuple[float, int]:
        """The correlation within the central pairs and their number, or zeros if they are few."""
        return central_correlation(self.first, self.second)


def sample_neighbour_values(z: FloatArray, structure: Structure) -> list[NeighbourValues]:
    """Sample the values of pairs of neighbours in each direction.

    Args:
        z: Shape (n_units,), in the working order, with NaN where missing.
        structure: Which units are neighbours.

    Returns:
        One sample for each axis of a lattice, or one for a graph or a sequence. A sequence with
        many missing values has two: first the pairs across the gaps, then the adjacent ones.
    """
    if not structure.is_chain:
        directions = []
        for edges in structure.edges_by_direction():
            first, second = edges[:, evenly_spaced(edges.shape[1], MAX_PAIRS)]
            directions.append(NeighbourValues(*complete_pairs(z, first, second)))
        return directions
    adjacent = NeighbourValues(*lagged_pairs(z, structure.starts, 1))
    if adjacent.first.size >= _MIN_COMPLETE_PAIRS * min(z.size, MAX_PAIRS):
        return [adjacent]
    present_z, present_starts = without_missing(z, structure.starts)
    across_gaps = NeighbourValues(*lagged_pairs(present_z, present_starts, 1), across_gaps=True)
    return [across_gaps, adjacent]


def without_missing(z: FloatArray, starts: BoolArray) -> tuple[FloatArray, BoolArray]:
    """Drop the missing units of a sequence, and mark the first remaining unit of each segment."""
    is_present = ~np.isnan(z)
    if is_present.all():
        return z, starts
    segment_numbers = np.cumsum(starts)[is_present]
    return z[is_present], np.diff(segment_numbers, prepend=0) > 0


def check_correlation(
    directions: list[NeighbourValues], source: str, remedy: str, ar: AssumedNoise | None = None
) -> CheckResult:
    """Check that the noise of neighbours is uncorrelated, or as correlated as `ar` says.

    In each direction, the estimate is the correlation of null pairs minus that of `ar` at lag 1.
    With n central pairs, its threshold is

        max(_HARMFUL_CORRELATION, _CORRELATION_ERRORS / sqrt(n)).

    Args:
        directions: The pairs, as `sample_neighbour_values` gives them.
        source: The argument that holds the values, in backticks, for the warning.
        remedy: What the warning advises.
        ar: The assumed noise, or None for independent noise.

    Returns:
        The result of the worst direction, or a pass if no direction can be judged.
    """
    assumed = 0.0 if ar is None else float(ar.autocorrelations[0])
    check_results = []
    for pairs in directions:
        central, n_central = pairs.central
        # Across gaps of unknown length, the assumed correlation says nothing.
        if n_central == 0 or (assumed != 0 and pairs.across_gaps):
            continue
        by_chance = _CORRELATION_ERRORS / math.sqrt(n_central)
        if assumed == 0 and abs(central) < max(_NEGLIGIBLE_CENTRAL_CORRELATION, by_chance):
            correlation = central
        else:
            correlation = noise_correlation(pairs.first, pairs.second)

        advice = remedy
        if pairs.across_gaps and ar is not None:
            advice = f"Drop the missing values, or else: {remedy}"
        cause = _cause_of_correlation(correlation, source, is_modelled=assumed != 0)
        threshold = max(_HARMFUL_CORRELATION, by_chance)
        check_results.append(
            CheckResult("correlation", correlation - assumed, threshold, cause, advice)
        )
    not_judged = CheckResult("correlation", 0.0, 1.0, "", remedy)
    # Of directions that tie, the last is reported.
    return worst([*reversed(check_results), not_judged])


def _cause_of_correlation(correlation: float, source: str, is_modelled: bool) -> str:
    """Word the failure of the check of correlation, with or without a model of the noise."""
    if is_modelled:
        rounded = round(correlation, 2) + 0.0  # Adding 0 keeps "-0.00" out of the text.
        return (
            f"The correlation of neighbouring noise is about {rounded:.2f}, but the `noise_ar` "
            f"coefficients imply another value, {GUARANTEE_FAILS}"
        )
    return (
        f"The noise in {source} is correlated between neighbours (about {correlation:.2f}), "
        f"{GUARANTEE_FAILS}"
    )


def remedy_for_correlation(null: Null, structure: Structure) -> str:
    """Choose the advice on correlated noise. conditional_plis needs signed z-values."""
    if not null.is_known:
        return (
            "Thin or whiten the series, or standardise `x` by the null values and use "
            "conditional_plis."
        )
    if null.scale.starts_at_zero:
        return "Thin the data, or give signed z-values to conditional_plis."
    if structure.is_chain:
        return "Use conditional_plis, which allows for it with more power than `noise_ar`."
    return "Use conditional_plis, which allows for it, or test the data before any smoothing."


def check_sizes(directions: list[NeighbourValues], name: str, remedy: str) -> CheckResult:
    """Check that the absolute values of neighbouring noise are uncorrelated.

    This finds correlation whose sign changes from pair to pair, which averages to 0 in the values.
    A correlation r of normal values gives their absolute values one of about r^2. So over the n
    central pairs (a, b) of each direction, the estimate and the threshold are

        max(corr(|a|, |b|) - corr(a, b)^2, 0),
        max(_HARMFUL_SIZE_CORRELATION, _SIZE_CORRELATION_ERRORS / sqrt(n)).

    Args:
        directions: The pairs, as `sample_neighbour_values` gives them.
        name: The tested argument, for the warning.
        remedy: What the warning advises.

    Returns:
        The result of the worst direction, or a pass if no direction can be judged.
    """
    cause = (
        f"Neighbouring values of `{name}` are alike in size, whatever their signs, even where they "
        "are small. Either the noise is correlated and its signs are arbitrary, as for markers in "
        f"linkage, or the units are in the order of their results, {GUARANTEE_FAILS}"
    )
    check_results = []
    for pairs in directions:
        of_sizes, n_central = central_correlation(np.abs(pairs.first), np.abs(pairs.second))
        if n_central == 0 or n_central >= _TOO_MANY_CENTRAL * pairs.first.size:
            continue
        of_values, _ = pairs.central
        unexplained = max(of_sizes - of_values**2, 0.0)
        threshold = max(_HARMFUL_SIZE_CORRELATION, _SIZE_CORRELATION_ERRORS / math.sqrt(n_central))
        check_results.append(CheckResult("sizes", unexplained, threshold, cause, remedy))
    not_judged = CheckResult("sizes", 0.0, 1.0, cause, remedy)
    return worst([*check_results, not_judged])


def check_noise_model(
    z: FloatArray, structure: Structure, null: Null, ar: AssumedNoise
) -> CheckResult:
    """Check that the autoregression can stand in for the noise, beyond its correlation at lag 1.

    Values without signs fail outright, unless the autoregression has no coefficient. Otherwise the
    worse of two results is reported:

    - Smoothness. The estimate is the larger of the assumed and the observed autocorrelation at
      lag 1, and its threshold is _TOO_SMOOTH.
    - Long-range correlation. The estimate is the mean excess of the observed autocorrelations over
      the assumed ones rho_k at the long lags, if positive. With n values, its threshold is
      _LONG_RANGE_TOLERANCE + _LONG_RANGE_ERRORS sqrt((1 + 2 sum_k rho_k^2) / n). The root is the
      large-sample standard error of one autocorrelation at a long lag.

    Args:
        z: Shape (n_units,), in the working order, with NaN where missing.
        structure: That of a sequence.
        null: What the user said of the null distribution.
        ar: The assumed noise.
    """
    if null.scale.starts_at_zero:
        return _check_model_without_signs(ar)
    assumed = ar.autocorrelations
    values, starts = sampled_lines(z, structure)[0]
    observed = np.nan_to_num(central_autocorrelations(values, starts, LONG_LAGS))
    remedy = "Use conditional_plis, from the replicates if you have them."

    smoothness = CheckResult(
        "noise model",
        max(assumed[0], observed[0]),
        _TOO_SMOOTH,
        "The noise in `x` is so strongly correlated that no `noise_ar` model holds the FDR, "
        f"{GUARANTEE_FAILS}",
        remedy,
    )
    mean_excess = float(np.mean((observed - assumed)[_FIRST_LONG_LAG - 1 :]))
    n_values = np.count_nonzero(~np.isnan(values))
    standard_error = math.sqrt((1 + 2 * float(np.sum(assumed**2))) / n_values)
    long_range = CheckResult(
        "noise model",
        max(mean_excess, 0.0),
        _LONG_RANGE_TOLERANCE + _LONG_RANGE_ERRORS * standard_error,
        "The noise in `x` stays correlated over longer distances than the `noise_ar` model says, "
        f"{GUARANTEE_FAILS}",
        remedy,
    )
    return worst([smoothness, long_range])


def _check_model_without_signs(ar: AssumedNoise) -> CheckResult:
    """Fail if an autoregression, which models signed noise, is used for values without signs."""
    cause = (
        "`noise_ar` models noise with signs, and `x` has none. For two-sided p-values, "
        "chi-square values and the like, the FDR can still be twice alpha."
    )
    remedy = 'Give signed z-values instead; for one-sided p-values, with alternative="greater".'
    is_used = ar.coefficients.size > 0
    return CheckResult("noise model", float(is_used), 0.0, cause, remedy)


def pooled_edge_correlation(z: FloatArray, structure: Structure) -> FloatArray:
    """Estimate the noise's correlation from the central pairs of all directions together.

    Returns:
        Shape (1,), since a local design effect is computed from an array of correlations.
    """
    first, second = sampled_edges(structure, MAX_PAIRS)
    central, _ = central_correlation(*complete_pairs(z, first, second))
    return corrected_for_truncation(np.array([central]))

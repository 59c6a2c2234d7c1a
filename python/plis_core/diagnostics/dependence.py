"""Say when neighbouring null values are not independent, and what to do about it."""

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
from plis_core.support.arrays import FloatArray, evenly_spaced

# Below this correlation the FDR stays within about a tenth of its level.
_HARMFUL = 0.2
# That of absolute values, near zero. Weak clustered signals alone stay well below it.
_HARMFUL_IN_SIZE = 0.12
# Past this, one swell of the noise can hold more units than the floor on discoveries.
_TOO_SMOOTH = 0.92
LONG_LAGS = 24

FROM_REPLICATES = (
    "Give permutation_plis the replicates, or conditional_plis the correlation matrix."
)


class AssumedNoise(NamedTuple):
    """An autoregression, and its autocorrelations from lag 1 to LONG_LAGS."""

    coefficients: FloatArray
    autocorrelations: FloatArray


@dataclass(frozen=True, eq=False)
class NeighbourValues:
    """The values of neighbouring units."""

    first: FloatArray
    second: FloatArray
    across_gaps: bool = False

    @cached_property
    def central(self) -> tuple[float, int]:
        return central_correlation(self.first, self.second)


def neighbours(z: FloatArray, structure: Structure) -> list[NeighbourValues]:
    """A sample of them, in each direction."""
    if not structure.is_chain:
        return [
            NeighbourValues(*complete_pairs(z, *edges[:, evenly_spaced(edges.shape[1], MAX_PAIRS)]))
            for edges in structure.edges_by_direction()
        ]
    adjacent = NeighbourValues(*lagged_pairs(z, structure.starts, 1))
    if adjacent.first.size >= 0.4 * min(z.size, MAX_PAIRS):
        return [adjacent]
    # So many values are missing that most of the others have no neighbour next to them.
    present = ~np.isnan(z)
    starts = np.diff(np.cumsum(structure.starts)[present], prepend=0) > 0
    return [NeighbourValues(*lagged_pairs(z[present], starts, 1), across_gaps=True), adjacent]


def neighbour_correlation(
    directions: list[NeighbourValues], source: str, remedy: str, ar: AssumedNoise | None = None
) -> CheckResult:
    """The correlation of neighbouring noise, less what `ar` accounts for."""
    assumed = 0.0 if ar is None else float(ar.autocorrelations[0])
    found = [CheckResult("correlation", 0.0, 1.0, "", remedy)]
    for pairs in directions:
        quick, count = pairs.central
        # Across gaps of unknown length, the assumed correlation says nothing.
        if count == 0 or (assumed and pairs.across_gaps):
            continue
        is_plain = assumed == 0 and abs(quick) < max(0.08, 3.2 / math.sqrt(count))
        estimate = quick if is_plain else noise_correlation(pairs.first, pairs.second)
        cause = f"The noise in {source} is correlated between neighbours (about {estimate:.2f}),"
        advice = remedy
        if pairs.across_gaps and ar is not None:
            advice = f"Drop the missing values, or else: {remedy}"
        elif assumed:
            cause = (
                f"The correlation of neighbouring noise is about {round(estimate, 2) + 0.0:.2f}, "
                "but the `noise_ar` coefficients imply another value,"
            )
        limit = max(_HARMFUL, 3.2 / math.sqrt(count))
        found.append(
            CheckResult(
                "correlation", estimate - assumed, limit, f"{cause} {GUARANTEE_FAILS}", advice
            )
        )
    return worst(found[::-1])


def remedy_for_correlation(null: Null, structure: Structure) -> str:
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


def sizes_alike(directions: list[NeighbourValues], name: str, remedy: str) -> CheckResult:
    """The correlation of neighbours' sizes near zero, beyond what that of their values explains."""
    cause = (
        f"Neighbouring values of `{name}` are alike in size, whatever their signs, even where they "
        "are small. Either the noise is correlated and its signs are arbitrary, as for markers in "
        f"linkage, or the units are in the order of their results, {GUARANTEE_FAILS}"
    )
    found = []
    for pairs in directions:
        in_size, count = central_correlation(np.abs(pairs.first), np.abs(pairs.second))
        # Where nearly all values are near zero the scale is wrong, and the signals are among them.
        if 0 < count < 0.93 * pairs.first.size:
            unexplained = max(in_size - pairs.central[0] ** 2, 0.0)
            limit = max(_HARMFUL_IN_SIZE, 4.5 / math.sqrt(count))
            found.append(CheckResult("sizes", unexplained, limit, cause, remedy))
    return worst([*found, CheckResult("sizes", 0.0, 1.0, cause, remedy)])


def noise_model(z: FloatArray, structure: Structure, null: Null, ar: AssumedNoise) -> CheckResult:
    """Whether `noise_ar` can stand in for the noise, beyond the correlation at lag 1."""
    if null.scale.starts_at_zero:
        cause = (
            "`noise_ar` models noise with signs, and `x` has none. For two-sided p-values, "
            "chi-square values and the like, the FDR can still be twice alpha."
        )
        remedy = 'Give signed z-values instead; for one-sided p-values, with alternative="greater".'
        return CheckResult("noise model", float(ar.coefficients.size > 0), 0.0, cause, remedy)
    implied = ar.autocorrelations
    values, starts = sampled_lines(z, structure)[0]
    found = np.nan_to_num(central_autocorrelations(values, starts, LONG_LAGS))
    error = math.sqrt((1 + 2 * float(np.sum(implied**2))) / np.count_nonzero(~np.isnan(values)))
    causes = {
        "is so strongly correlated that no `noise_ar` model holds the FDR": (
            max(implied[0], found[0]),
            _TOO_SMOOTH,
        ),
        "stays correlated over longer distances than the `noise_ar` model says": (
            max(float(np.mean((found - implied)[2:])), 0.0),
            0.06 + 1.5 * error,
        ),
    }
    remedy = "Use conditional_plis, from the replicates if you have them."
    return worst(
        [
            CheckResult(
                "noise model", *numbers, f"The noise in `x` {cause}, {GUARANTEE_FAILS}", remedy
            )
            for cause, numbers in causes.items()
        ]
    )


def edge_correlations(z: FloatArray, structure: Structure) -> FloatArray:
    """That of the noise in one map, pooled over the edges in all directions."""
    pairs = complete_pairs(z, *sampled_edges(structure, MAX_PAIRS))
    return corrected_for_truncation(np.array([central_correlation(*pairs)[0]]))

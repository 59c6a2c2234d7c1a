"""Say when neighbouring null values are not independent, and what to do about it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plis_core.calibration.correlation import (
    MAX_PAIRS,
    central_correlation,
    complete_pairs,
    lagged_pairs,
    noise_correlation,
    thinned,
)
from plis_core.calibration.noise import Autoregression, lag_one_correlation
from plis_core.inputs.null import Null
from plis_core.inputs.structure import Structure, unbroken
from plis_core.support.arrays import FloatArray

# Below this correlation the FDR stays within about a tenth of its level.
_HARMFUL = 0.2
# That of absolute values, near zero. Weak clustered signals alone stay well below it.
_HARMFUL_IN_SIZE = 0.12

_VOID = "so the FDR guarantee does not hold and the FDR can be far above alpha."
_SORTED = (
    f"`x` is sorted by its own values, which makes noise look like a cluster, {_VOID} Restore the "
    'natural order, or use model="two_group" if there is none.'
)
_IN_SIZE = (
    "Neighbouring values of `x` are alike in size, whatever their signs, even where they are "
    f"small, {_VOID} If the noise is correlated and the signs are arbitrary, align them or thin "
    "the data. If the units were ordered by the results, restore their natural order."
)
_UNSIGNED = (
    "`noise_ar` models noise with signs, and `x` has none. For two-sided p-values, chi-square "
    "values and the like, the FDR can still be twice alpha. Give signed z-values instead; for "
    'one-sided p-values, with alternative="greater".'
)


@dataclass(frozen=True, eq=False)
class _Pairs:
    first: FloatArray
    second: FloatArray
    across_gaps: bool = False

    @cached_property
    def central(self) -> tuple[float, int]:
        return central_correlation(self.first, self.second)


def doubts_about_dependence(
    z: FloatArray,
    reference: FloatArray | None,
    null: Null,
    structure: Structure,
    noise: Autoregression | None,
    reads_order: bool,
) -> tuple[list[str], float]:
    """At most one message, and the correlation of neighbours as far as it is known."""
    assumed = 0.0 if noise is None else lag_one_correlation(noise.coefficients)
    if null.samples is not None and reference is not None:
        pairs = _neighbours(reference, unbroken(reference.shape))[0]
        if (found := _harmful_correlation(pairs, 0.0)) is not None:
            return [_message("`null_samples`", found, pairs, null, structure, noise)], found
    directions = _neighbours(z, structure)
    if structure.is_chain and _is_sorted(directions[0]):
        return [_SORTED] if reads_order else [], assumed
    for pairs in directions:
        # Across gaps of unknown length, the assumed correlation says nothing.
        if assumed and pairs.across_gaps:
            continue
        if (found := _harmful_correlation(pairs, assumed)) is not None:
            return [_message("`x`", found, pairs, null, structure, noise)], max(found, assumed)
    if assumed and _is_unsigned(null):
        return [_UNSIGNED], assumed
    if any(map(_is_alike_in_size, directions)):
        return [_IN_SIZE], 0.5
    return [], assumed


def _neighbours(z: FloatArray, structure: Structure) -> list[_Pairs]:
    if not structure.is_chain:
        return [
            _Pairs(*complete_pairs(z, *edges[:, thinned(edges.shape[1], MAX_PAIRS)]))
            for edges in structure.edges_by_direction()
        ]
    adjacent = _Pairs(*lagged_pairs(z, structure.starts, 1))
    if adjacent.first.size >= 0.4 * min(z.size, MAX_PAIRS):
        return [adjacent]
    # So many values are missing that most of the others have no neighbour next to them.
    present = ~np.isnan(z)
    starts = np.diff(np.cumsum(structure.starts)[present], prepend=0) > 0
    return [_Pairs(*lagged_pairs(z[present], starts, 1), across_gaps=True), adjacent]


def _is_sorted(pairs: _Pairs) -> bool:
    for steps in (pairs.second - pairs.first, np.abs(pairs.second) - np.abs(pairs.first)):
        rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        if rises + falls >= 20 and min(rises, falls) < 0.05 * (rises + falls):
            return True
    return False


def _harmful_correlation(pairs: _Pairs, assumed: float) -> float | None:
    """The correlation of neighbouring noise, where it is clearly not the assumed one."""
    quick, count = pairs.central
    if count == 0 or (assumed == 0 and abs(quick) < max(0.08, 3.2 / math.sqrt(count))):
        return None
    correlation = noise_correlation(pairs.first, pairs.second)
    is_clear = abs(correlation - assumed) > max(_HARMFUL, 3.2 / math.sqrt(count))
    return correlation if is_clear else None


def _is_alike_in_size(pairs: _Pairs) -> bool:
    in_size, count = central_correlation(np.abs(pairs.first), np.abs(pairs.second))
    # Where nearly all values are near zero the scale is wrong, and the signals are among them.
    if not 0 < count < 0.93 * pairs.first.size:
        return False
    # Ordinary correlation explains about its square.
    unexplained = in_size - pairs.central[0] ** 2
    return unexplained > max(_HARMFUL_IN_SIZE, 4.5 / math.sqrt(count))


def _is_unsigned(null: Null) -> bool:
    return null.scale.is_for_p_values or null.scale.starts_at_zero()


def _message(
    source: str,
    correlation: float,
    pairs: _Pairs,
    null: Null,
    structure: Structure,
    noise: Autoregression | None,
) -> str:
    fault = f"The noise in {source} is correlated between neighbours (about {correlation:.2f}),"
    if not structure.is_chain:
        remedy = (
            "Test the data before any smoothing, or thin them until neighbours are independent."
        )
    elif not null.is_known:
        remedy = (
            "Thin or whiten the series, or standardise `x` by the null values and use "
            'noise_ar="auto" in their place.'
        )
    elif _is_unsigned(null):
        remedy = 'Thin the series, or give signed z-values with noise_ar="auto".'
    elif pairs.across_gaps:
        remedy = 'Drop the missing values and set noise_ar="auto", or thin or whiten the series.'
    elif noise is not None:
        fault = (
            f"The correlation of neighbouring noise is about {round(correlation, 2) + 0.0:.2f}, "
            "but the `noise_ar` coefficients imply another value,"
        )
        remedy = 'Try noise_ar="auto".'
    else:
        remedy = 'Set noise_ar="auto", or thin or whiten the series.'
    return f"{fault} {_VOID} {remedy}"

"""Tell whether the bulk of the z-values is plainly not the null, while allowing for signal.

Signals add values to a tail but take none from anywhere, beyond their share of all units. So the
checks look for places with too few values, and for a surplus on both sides at once.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from plis_core.calibration.correlation import thinned
from plis_core.support.arrays import FloatArray

_MAX_VALUES = 100_000
_ALL = (-math.inf, math.inf)
Interval = tuple[float, float]


class _Counts:
    """How many values lie in an interval, beside the share that the null puts there."""

    def __init__(self, z: FloatArray, reference: FloatArray | None, inflation: float) -> None:
        self._z, self._reference, self._inflation = np.sort(z), reference, inflation

    def excess(self, parts: list[Interval], wholes: list[Interval]) -> tuple[float, float]:
        """The log of count(parts) / count(wholes) over its null value, and its standard error."""
        found = [_count(self._z, intervals) + 0.5 for intervals in (parts, wholes)]
        if self._reference is None:
            null = [sum(ndtr(b) - ndtr(a) for a, b in intervals) for intervals in (parts, wholes)]
            variance = 0.0
        else:
            null = [_count(self._reference, intervals) + 0.5 for intervals in (parts, wholes)]
            variance = 1 / null[0] + 1 / null[1]
        expected = found[1] * null[0] / null[1]
        # The geometric mean suits a count that is far from what was expected, even zero.
        variance += 1 / math.sqrt(found[0] * expected) + 1 / found[1]
        return math.log(found[0] / expected), math.sqrt(variance * self._inflation)


def _count(ordered: FloatArray, intervals: list[Interval]) -> float:
    """A value on an edge counts half, since rounded data pile up there."""
    below = (ordered.searchsorted(intervals, "left") + ordered.searchsorted(intervals, "right")) / 2
    return float(np.sum(below[:, 1] - below[:, 0]))


def bulk_fault(z: FloatArray, reference: FloatArray | None, correlation: float) -> str | None:
    """What is wrong with the bulk of z, if anything.

    Args:
        z: The values in order, with NaN where they are missing.
        reference: A sample of the null law, or None for the standard normal.
        correlation: That of neighbouring noise, which makes the counts vary more.
    """
    units = thinned(z.size, _MAX_VALUES)
    units = units[~np.isnan(z[units])]
    if units.size < 10:
        return None
    if reference is not None:
        reference = np.sort(reference[thinned(reference.size, _MAX_VALUES)])
    correlation = min(max(correlation, 0.0), 0.9)
    inflation = (1 + correlation) / (1 - correlation)
    counts = _Counts(z[units], reference, inflation)
    thin = [_is_thin(counts, side) for side in (-1, 1)]
    if any(thin):
        return "narrower than" if all(thin) else "shifted from"
    # The shoulders show a slight excess in a large sample, the whole tails a gross one in a small.
    slight, gross = _is_wide(counts, 2.0, 0.1, 3.0), _is_wide(counts, math.inf, 0.7, 1.5)
    if slight or gross:
        # Clustered signals of both signs widen the bulk too, but not where neighbours are quiet.
        is_quiet = ~(np.abs(z[units - 1]) > 1.5) & ~(np.abs(z[(units + 1) % z.size]) > 1.5)
        quiet = _Counts(z[units[is_quiet]], reference, inflation)
        if (slight and _is_wide(quiet, 2.0, 0.1, 1.8)) or (gross and _has_surplus(quiet, 0.4)):
            return "wider than"
    for interval in pairwise((-1.5, -0.5, 0.5, 1.5)):
        excess, error = counts.excess([interval], [_ALL])
        if excess < math.log(0.5) - 2 * error:
            return "far from"
    return None


def _side(side: int, near: float, far: float) -> Interval:
    return (near, far) if side > 0 else (-far, -near)


def _is_thin(counts: _Counts, side: int) -> bool:
    excess, error = counts.excess([_side(side, 1.0, math.inf)], [_side(side, 0.0, 1.0)])
    return excess < -max(0.15 + 2 * error, 3.8 * error)


def _both_sides(near: float, far: float) -> list[Interval]:
    return [_side(side, near, far) for side in (-1, 1)]


def _is_wide(counts: _Counts, reach: float, margin: float, errors: float) -> bool:
    """Whether both sides have too many values between 1 and `reach`, beside the centre."""
    outer, centres = _both_sides(1.0, reach), _both_sides(0.0, 1.0)
    excess, error = counts.excess(outer, centres)
    sides = [counts.excess([o], [c])[0] for o, c in zip(outer, centres, strict=True)]
    return excess > margin + errors * error and min(sides) > 0.45 * excess


def _has_surplus(counts: _Counts, margin: float) -> bool:
    return counts.excess(_both_sides(1.0, math.inf), _both_sides(0.0, 1.0))[0] > margin

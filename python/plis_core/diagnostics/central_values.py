"""Tell whether the z-values are plainly not the null, while allowing for signal.

Signals add values to a tail but take none from anywhere, beyond their share of all units. So the
checks look for places with too few values, and for a surplus on both sides at once. Each estimate
is a ratio of counts, which the null makes 1.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from plis_core.support.arrays import FloatArray, evenly_spaced

_MAX_VALUES = 50_000
_ALL = (-math.inf, math.inf)
Interval = tuple[float, float]


class Ratio(NamedTuple):
    """A log ratio of counts, the largest that passes, and in words what is wrong beyond it."""

    log: float
    limit: float
    fault: str = ""
    side: int = 0

    @property
    def margin(self) -> float:
        return self.log - self.limit


def _any(*ratios: Ratio) -> Ratio:
    return max(ratios, key=lambda ratio: ratio.margin)


def _all(*ratios: Ratio) -> Ratio:
    """The first, unless it fails and another does not bear it out."""
    return next((ratio for ratio in ratios if ratio.margin <= 0), ratios[0])


class _Counts:
    """How many values lie in an interval, beside the share that the null puts there."""

    def __init__(self, z: FloatArray, reference: FloatArray | None, inflation: float) -> None:
        self.z, self._inflation = np.sort(z), inflation
        self.below = _counter(self.z)
        self._null_below = None if reference is None else _counter(reference)

    def excess(self, parts: list[Interval], wholes: list[Interval]) -> tuple[float, float]:
        """The log of count(parts) / count(wholes) over its null value, and its standard error."""
        found = [_within(self.below, intervals) + 0.5 for intervals in (parts, wholes)]
        if self._null_below is None:
            null = [_within(_normal_below, intervals) for intervals in (parts, wholes)]
            variance = 0.0
        else:
            null = [_within(self._null_below, intervals) + 0.5 for intervals in (parts, wholes)]
            variance = 1 / null[0] + 1 / null[1]
        expected = found[1] * null[0] / null[1]
        # The geometric mean suits a count that is far from what was expected, even zero.
        variance += 1 / math.sqrt(found[0] * expected) + 1 / found[1]
        return math.log(found[0] / expected), math.sqrt(variance * self._inflation)


def _counter(ordered: FloatArray) -> Callable[[float], float]:
    """Counts the values below an edge. One on it counts half, since rounded data pile up there."""
    return cache(
        lambda edge: int(ordered.searchsorted(edge) + ordered.searchsorted(edge, "right")) / 2
    )


def _normal_below(edge: float) -> float:
    return math.erfc(-edge / math.sqrt(2)) / 2


def _within(below: Callable[[float], float], intervals: list[Interval]) -> float:
    return sum(below(high) - below(low) for low, high in intervals)


def _side(side: int, near: float, far: float = math.inf) -> Interval:
    return (near, far) if side > 0 else (-far, -near)


def _both_sides(near: float, far: float = math.inf) -> list[Interval]:
    return [_side(side, near, far) for side in (-1, 1)]


class Bulk:
    """The law of z, measured against the null."""

    def __init__(self, z: FloatArray, reference: FloatArray | None, correlation: float) -> None:
        """z is in order, with NaN where missing. No `reference` sample means the normal law.

        The `correlation` of neighbouring noise makes the counts vary more.
        """
        units = evenly_spaced(z.size, _MAX_VALUES)
        units = units[~np.isnan(z[units])]
        if reference is not None:
            reference = np.sort(reference[evenly_spaced(reference.size, _MAX_VALUES)])
        else:
            reference = _rounded_like(z[units])
        correlation = min(max(correlation, 0.0), 0.9)
        inflation = (1 + correlation) / (1 - correlation)
        self._every = _Counts(z[units], reference, inflation)
        # Clustered signals widen the law too, but not where the neighbours are quiet.
        is_quiet = ~(np.abs(z[units - 1]) > 1.5) & ~(np.abs(z[(units + 1) % z.size]) > 1.5)
        self._quiet = _Counts(z[units[is_quiet]], reference, inflation)
        self.values = self._every.z

    def share_below(self, z: float) -> float:
        return _within(self._every.below, [(-math.inf, z)]) / max(self.values.size, 1)

    def _thin(self, side: int) -> Ratio:
        excess, error = self._every.excess([_side(side, 1.0)], [_side(side, 0.0, 1.0)])
        return Ratio(-excess, max(0.15 + 2 * error, 3.8 * error), "shifted from", -side)

    def _leans_from(self, side: int) -> bool:
        """Whether the centre too has fewer values on this side, as after a shift."""
        excess, error = self._every.excess([_side(side, 0.0, 1.0)], [_side(-side, 0.0, 1.0)])
        return excess < -1.5 * error

    @cached_property
    def centre(self) -> Ratio:
        thin = [self._thin(side) for side in (-1, 1)]
        if min(ratio.margin for ratio in thin) > 0 or self.skew.margin > 0:
            thin = []
        if (shift := _any(*thin, Ratio(0.0, math.inf))).margin > 0:
            return shift
        gaps = (self._every.excess([part], [_ALL]) for part in pairwise((-1.5, -0.5, 0.5, 1.5)))
        far = _any(*(Ratio(-excess, math.log(2) + 2 * error, "far from") for excess, error in gaps))
        return _any(far, *thin) if self.spread.margin <= 0 else Ratio(0.0, far.limit)

    @cached_property
    def spread(self) -> Ratio:
        narrow = _all(self._thin(-1), self._thin(1))._replace(fault="narrower than", side=0)
        # The shoulders show a slight excess in a large sample, the whole tails a gross one.
        slight = _all(_wide(self._every, 2.0, 0.1, 3.0), _wide(self._quiet, 2.0, 0.1, 1.8))
        surplus = self._quiet.excess(_both_sides(1.0), _both_sides(0.0, 1.0))[0]
        gross = _all(_wide(self._every, math.inf, 0.7, 1.5), Ratio(surplus, 0.4))
        return _any(narrow, _any(slight, gross)._replace(fault="wider than"))

    @cached_property
    def skew(self) -> Ratio:
        """One tail is thinner than the null's and the other is not, around the same centre."""
        found = []
        for side in (-1, 1):
            excess, error = self._every.excess([_side(side, 1.5, 3.0)], [_side(side, 0.0, 1.0)])
            other = self._every.excess([_side(-side, 2.0)], [_side(-side, 0.0, 1.0)])[0]
            is_skew = other > 0 and not self._leans_from(side)
            # Many lone values in the other tail bear out a slighter lack in this one.
            errors = 2.2 if self._lone(-side, 5.0).margin > 0 else 3.0
            log = -excess if is_skew else min(-excess, 0.0)
            found.append(Ratio(log, max(0.15 + error, errors * error), side=-side))
        return _any(*found)

    @cached_property
    def tails(self) -> Ratio:
        """Both tails have too many lone values: both by far, or one by very far."""
        even = _all(*sorted(self._lone(side, 5.0) for side in (-1, 1)))
        return _any(
            even, *(_all(self._lone(side, 8.0), self._lone(-side, 2.5)) for side in (-1, 1))
        )

    @cached_property
    def _far(self) -> float:
        """Where the tails begin: at 3, or further out if the centre is wide."""
        sizes = np.abs(self._quiet.z)
        return 3 * min(max(float(np.median(sizes)) / 0.6745, 1.0), 2.0) if sizes.size else 3.0

    def _lone(self, side: int, harmless: float) -> Ratio:
        """The values in a tail whose neighbours are quiet."""
        values, far = self._quiet.z, self._far
        excess = self._quiet.excess([_side(side, far)], [_ALL])[0] + math.log(ndtr(-far) / ndtr(-3))
        expected = max(values.size * ndtr(-3.0), 1e-3)
        by_chance = 0.6 * harmless + 2.5 * math.sqrt(0.6 * harmless / expected)
        return Ratio(excess, math.log(max(harmless, by_chance, 4 / expected)))


def _rounded_like(z: FloatArray) -> FloatArray | None:
    """The normal law on the grid of z, if that is so coarse that it would upset the counts."""
    values = np.unique(z[:2000][np.abs(z[:2000]) < 4])
    step = float(np.diff(values).min()) if 3 < values.size < 40 < z.size else 0.0
    if step < 0.2 or not np.allclose(values / step, np.round(values / step)):
        return None
    return np.asarray(step * np.round(ndtri((np.arange(_MAX_VALUES) + 0.5) / _MAX_VALUES) / step))


def _wide(counts: _Counts, reach: float, margin: float, errors: float) -> Ratio:
    """Both sides have too many values between 1 and `reach`, beside the centre."""
    outer, centres = _both_sides(1.0, reach), _both_sides(0.0, 1.0)
    excess, error = counts.excess(outer, centres)
    least = min(counts.excess([o], [c])[0] for o, c in zip(outer, centres, strict=True))
    return Ratio(excess if least > 0.45 * excess else min(least, 0.0), margin + errors * error)

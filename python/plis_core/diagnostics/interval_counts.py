"""Compare the numbers of z-values in intervals with those that the null distribution predicts."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from plis_core.support.arrays import FloatArray

Interval = tuple[float, float]
WHOLE_LINE: Interval = (-math.inf, math.inf)

# Added to each count, so that an empty interval has a finite logarithm.
_PSEUDO_COUNT = 0.5

# Gives the count, or the probability, of the values below a point.
_Cumulative = Callable[[float], float]


def on_side(side: int, near: float, far: float = math.inf) -> Interval:
    """Return the interval from `near` to `far` away from 0, above 0 (side 1) or below it (-1)."""
    return (near, far) if side > 0 else (-far, -near)


def on_both_sides(near: float, far: float = math.inf) -> list[Interval]:
    """Return the two intervals from `near` to `far` away from 0, the negative one first."""
    return [on_side(-1, near, far), on_side(1, near, far)]


class Excess(NamedTuple):
    """The logarithm of an observed count over its expected value, and its standard error."""

    log_ratio: float
    standard_error: float


class IntervalCounts:
    """A sample of z-values and its null distribution, ready to be counted in any intervals.

    Attributes:
        values: Shape (n_values,). The z-values in ascending order.
    """

    def __init__(
        self, z: FloatArray, reference: FloatArray | None, variance_inflation: float
    ) -> None:
        """Sort the sample.

        Args:
            z: Shape (n_values,), without NaN.
            reference: A sorted sample of the null distribution, or None for the standard normal.
            variance_inflation: The factor by which correlation raises the variance of a count.
        """
        self.values = np.sort(z)
        self._variance_inflation = variance_inflation
        self._count_below = _counter_below(self.values)
        self._reference_count_below = None if reference is None else _counter_below(reference)

    def proportion_below(self, point: float) -> float:
        """Return the proportion of the values below a point. A value on the point counts half."""
        count = _total_within(self._count_below, [(-math.inf, point)])
        return count / max(self.values.size, 1)

    def excess(self, target: list[Interval], baseline: list[Interval]) -> Excess:
        """Measure how overfull the target intervals are, given the count in the baseline ones.

        With observed counts n and null probabilities P, the expected count in the target is
        E = n_baseline P_target / P_baseline, and the estimate is log(n_target / E).

        The logarithm of a Poisson count n has a variance of about 1 / n. So the variance is taken
        as 1 / sqrt(n_target E) + 1 / n_baseline, plus 1 / n for each of the two counts in a
        reference sample, and is then multiplied by the variance inflation.
        """
        n_target = _total_within(self._count_below, target) + _PSEUDO_COUNT
        n_baseline = _total_within(self._count_below, baseline) + _PSEUDO_COUNT
        if self._reference_count_below is None:
            null_target = _total_within(_normal_cdf, target)
            null_baseline = _total_within(_normal_cdf, baseline)
            reference_variance = 0.0
        else:
            null_target = _total_within(self._reference_count_below, target) + _PSEUDO_COUNT
            null_baseline = _total_within(self._reference_count_below, baseline) + _PSEUDO_COUNT
            reference_variance = 1 / null_target + 1 / null_baseline
        expected = n_baseline * null_target / null_baseline
        # The geometric mean suits a count that is far from what was expected, even zero.
        sample_variance = 1 / math.sqrt(n_target * expected) + 1 / n_baseline
        variance = (reference_variance + sample_variance) * self._variance_inflation
        return Excess(math.log(n_target / expected), math.sqrt(variance))


def _counter_below(ordered: FloatArray) -> _Cumulative:
    """Return a function that counts the values of a sorted sample below a point.

    A value on the point counts half, since rounded data pile up on the ends of the intervals.
    """

    @cache  # The checks ask for the same few points many times.
    def count_below(point: float) -> float:
        return int(ordered.searchsorted(point, "left") + ordered.searchsorted(point, "right")) / 2

    return count_below


def _normal_cdf(point: float) -> float:
    """Return the standard normal probability below a point."""
    return math.erfc(-point / math.sqrt(2)) / 2


def _total_within(below: _Cumulative, intervals: list[Interval]) -> float:
    """Add up the counts, or the probabilities, of disjoint intervals."""
    return sum(below(high) - below(low) for low, high in intervals)

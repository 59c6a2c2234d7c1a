"""Find the intervals within which stored values were rounded, and whether those explain ties.

A value's rounding interval holds all the numbers that would have been stored as that value. The
limits in this module were set by judgement.
"""

from typing import NamedTuple

import numpy as np

from plis_core.support.arrays import FloatArray, IntArray

# A grid needs this many gaps between its values. Each must be a whole number of steps, to within
# this proportion of a step.
_MIN_GAPS = 3
_GRID_TOLERANCE = 0.01
# A gap that is below this proportion of the largest value is floating-point error, and no step.
_MIN_RELATIVE_STEP = 1e-9
# A gap of less than this many steps is a single step.
SINGLE_STEP = 1.5

# With more significant digits, values tie too seldom to matter.
_MAX_DIGITS = 6
# Single precision changes a stored value by up to this proportion, and loses the digits of tiny
# values. So only sizes between _TINY and 1 / _TINY are read.
_SINGLE_PRECISION = 1.3e-7
_TINY = 1e-30
# Sixty decades lie between those limits, and one more takes what lies beyond each.
_N_DECADES = 62
# A decade shows its last digit only if it has this many values. Fewer could all end in 0 by chance.
_MIN_VALUES_IN_DECADE = 5

# With fewer distinct values than this, no density can be estimated, so they count as atoms.
_MIN_DISTINCT = 4
# The density around an interval is estimated from this many of its widths on each side.
_NEIGHBOURING_WIDTHS = 3
# A count is too large if it exceeds COUNT_MARGIN + factor * expected + 4 sqrt(expected). The margin
# and the root allow for chance, and the factor for a density that is not flat.
COUNT_MARGIN = 6
_STANDARD_DEVIATIONS = 4
ONE_VALUE_FACTOR = 2
_PAIRS_FACTOR = 1.5


class RoundingIntervals(NamedTuple):
    """The lower and upper end of the rounding interval of each value."""

    low: FloatArray
    high: FloatArray


def grid_step(values: FloatArray) -> float:
    """Return the step of the even grid on which these sorted, distinct values lie, or 0 if none."""
    gaps = np.diff(values)
    if gaps.size < _MIN_GAPS or gaps.min() <= _MIN_RELATIVE_STEP * np.abs(values).max():
        return 0.0
    step = float(np.median(gaps[gaps < SINGLE_STEP * gaps.min()]))
    steps_per_gap = gaps / step
    is_on_grid = np.all(np.abs(steps_per_gap - np.rint(steps_per_gap)) < _GRID_TOLERANCE)
    return step if is_on_grid else 0.0


def grid_intervals(x: FloatArray, step: float) -> RoundingIntervals:
    """Return the rounding intervals of values that were rounded to a grid with this step."""
    return RoundingIntervals(x - step / 2, x + step / 2)


def decimal_widths(values: FloatArray) -> FloatArray | None:
    """Infer how many decimal digits were stored, in each decade.

    Returns:
        Shape (_N_DECADES,). The place value of the last stored digit, such as 0.001, for the
        values in each decade. None if some value has more than _MAX_DIGITS significant digits, or
        if no value can be read.
    """
    sizes = np.unique(np.abs(values))
    sizes = sizes[(sizes > _TINY) & (sizes < 1 / _TINY)]
    decades = _decade(sizes)
    digits = _significant_digits(sizes, decades)
    if digits.size == 0 or not digits.all():
        return None

    # The last digit is in the place _TINY * 10^exponent. A file may limit the significant digits,
    # the decimals, or both.
    exponent_by_digits = np.arange(_N_DECADES) - digits.max()
    exponent_by_decimals = np.min(decades - digits)
    exponent = np.maximum(exponent_by_digits, exponent_by_decimals)
    # It may also write small values in another format, so a well-filled decade speaks for itself.
    for decade in np.flatnonzero(np.bincount(decades) >= _MIN_VALUES_IN_DECADE):
        exponent[decade] = decade - digits[decades == decade].max()
    return np.asarray(_TINY * 10.0**exponent)


def decimal_intervals(x: FloatArray, widths: FloatArray) -> RoundingIntervals:
    """Return the rounding intervals of values, from the result of `decimal_widths`.

    A power of ten borders on the decade below, so its interval may be narrower on the side of 0.
    """
    sizes = np.abs(x)
    towards_zero = widths[_decade(sizes * (1 - 4 * _SINGLE_PRECISION))] / 2
    away_from_zero = widths[_decade(sizes)] / 2
    return RoundingIntervals(
        low=x - np.where(x < 0, away_from_zero, towards_zero),
        high=x + np.where(x < 0, towards_zero, away_from_zero),
    )


def _decade(sizes: FloatArray) -> IntArray:
    """Return the decade d of each size, such that 10^(d - 1) <= size / _TINY < 10^d.

    Tiny and missing sizes get 0, and huge ones get the last decade. A power of ten that single
    precision has stored as slightly less still gets the decade that it begins.
    """
    limited = np.fmin(np.fmax(sizes, _TINY / 2), 2 / _TINY)
    return np.asarray(np.log10(limited * (1 + 2 * _SINGLE_PRECISION) / _TINY) + 1).astype(np.intp)


def _significant_digits(sizes: FloatArray, decades: IntArray) -> IntArray:
    """Return the fewest significant digits that give each size, or 0 if _MAX_DIGITS do not."""
    digits = np.zeros(sizes.size, np.intp)
    for n_digits in range(_MAX_DIGITS, 0, -1):
        scaled = sizes / (_TINY * 10.0 ** (decades - n_digits))
        is_whole = np.abs(scaled - np.rint(scaled)) <= _SINGLE_PRECISION * scaled
        digits[is_whole] = n_digits
    return digits


def has_atoms(low: FloatArray, high: FloatArray, counts: IntArray) -> bool:
    """Return whether there are more ties than the rounding of a smooth density would give.

    That is so if one value is far more frequent than those around it, or if there are far more
    tied pairs in all than expected.

    Args:
        low: Shape (n_distinct,), ascending. The lower end of each distinct value's interval.
        high: Shape (n_distinct,). The upper ends.
        counts: Shape (n_distinct,). How often each value occurs.
    """
    if counts.size < _MIN_DISTINCT:
        return True
    expected = _expected_counts(low, high, counts)
    is_atom = counts > _largest_plausible(expected, ONE_VALUE_FACTOR)
    tied_pairs = np.sum(counts * (counts - 1.0)) / 2
    expected_pairs = np.sum(counts * expected) / 2
    return bool(is_atom.any() or tied_pairs > _largest_plausible(expected_pairs, _PAIRS_FACTOR))


def _expected_counts(low: FloatArray, high: FloatArray, counts: IntArray) -> FloatArray:
    """Estimate each interval's count from the density around it, without the interval itself.

    The arguments are those of `has_atoms`, and the result has their shape.
    """
    # The cumulative count rises linearly across each interval, and is flat between them.
    cumulative = np.cumsum(counts)
    edges = np.maximum.accumulate(np.column_stack([low, high]).ravel())
    count_below_edge = np.column_stack([cumulative - counts, cumulative]).ravel()

    width = high - low
    start = np.maximum(low - _NEIGHBOURING_WIDTHS * width, low[0])
    stop = np.minimum(high + _NEIGHBOURING_WIDTHS * width, high[-1])
    in_window = np.interp(stop, edges, count_below_edge) - np.interp(start, edges, count_below_edge)
    count_around = np.maximum(in_window - counts, 0)
    width_around = np.maximum(stop - start - width, _TINY)
    return np.asarray(count_around * width / width_around)


def _largest_plausible(expected: FloatArray | float, factor: float) -> FloatArray:
    """Return the largest count that is still put down to chance, for each expected count."""
    return np.asarray(COUNT_MARGIN + factor * expected + _STANDARD_DEVIATIONS * np.sqrt(expected))

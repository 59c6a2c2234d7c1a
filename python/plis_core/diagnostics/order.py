"""Check the assumption that the order of a sequence was not chosen by the outcome.

This is the check "order". It looks for three symptoms of sorting:

- Monotony: nearly every step goes the same way, as after sorting by the values themselves.
- A sharp border: neighbours hardly ever straddle some value, as when the hits are listed first.
- A trend that takes up the noise's variance, as after sorting by a related outcome.

Each symptom is measured as a multiple of what would pass. So the estimate is the largest of them,
and the threshold is 1. Unless a comment derives it, each constant was set by judgement.
"""

import math

import numpy as np

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult, worst
from plis_core.diagnostics.dependence import without_missing
from plis_core.neighbours.correlation import MAX_PAIRS, lagged_pairs
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced

# The values of pairs are clipped to this |z|, so that no huge one dominates the steps.
_MAX_Z = 50
# With fewer pairs of neighbours than this, neither a trend nor a few monotone steps are judged.
_MIN_PAIRS = 100

# Noise rises and falls equally often. Among at least so many steps that are not 0, the rarer
# direction must make up this proportion.
_MIN_STEPS = 20
_MIN_RARER_PROPORTION = 0.05
# Sorted values that were rounded take few steps. Seven that all go one way pass, and eight fail.
_MAX_ONE_WAY_STEPS = 7.5

# Borders are looked for within this |z|, and compared with the values this far to either side.
_MAX_BORDER_Z = 6
_BORDER_DISTANCE = 0.3
# The pairs that straddle those may number a margin plus a multiple of those across the border.
_BORDER_MARGIN = 8
_BORDER_MULTIPLE = 5

# A trend is read from the means of this many equal blocks of each segment. Each block needs some
# units, whose values are clipped so that a few strong signals cannot make a trend.
_N_BLOCKS = 10
_MIN_BLOCK_SIZE = 10
_MAX_BLOCK_Z = 4
# The block means follow a pattern if their ranks have more than this |correlation| with it.
_MIN_RANK_CORRELATION = 0.9

# A trend in the mean counts only if it runs from below minus this value to above it, and over
# more than this range.
_MIN_MEAN_FROM_ZERO = 0.3
_MIN_MEAN_RANGE = 1.2
# The median of |a - b| for independent standard normal a and b: sqrt(2) * 0.6745.
_MEDIAN_ABS_STEP = 0.954
# The variance that the steps imply may fall short of 1 by this much. If it is nearly 0, it is not
# judged: the values are then constant, very smooth or sorted outright, which monotony finds.
_VARIANCE_TOLERANCE = 0.1
_MIN_JUDGED_VARIANCE = 0.02
# From n steps, the standard error of the log variance is taken as 2.6 / sqrt(n) if it comes from
# their median. From their mean square it is sqrt(3 / n), since consecutive steps share a value.
_LOG_MEDIAN_DEVIATION = 2.6
_LOG_MEAN_SQUARE_VARIANCE = 3
# The shortfall is beyond chance if either estimate is this many standard errors below 0.
_MEDIAN_ERRORS = 2
_MEAN_SQUARE_ERRORS = 3

# The mean of |z| for a standard normal z is about 0.8, and signals can only raise it.
_NULL_MEAN_SIZE = 0.8
# Below this mean |z| of all blocks, the values are too narrow overall, which "spread" reports.
_MIN_OVERALL_SIZE = 0.7
# The mean |z| of a block of n units may fall short by the larger of this tolerance and this number
# over sqrt(n). That is five standard errors, as |z| has a standard deviation of 0.6.
_SIZE_TOLERANCE = 0.2
_SIZE_ALLOWANCE = 3


def check_order(
    z: FloatArray, starts: BoolArray, is_signed: bool, name: str, remedy: str
) -> CheckResult:
    """Check that a sequence is not sorted by its values, their sizes, or a related outcome.

    Args:
        z: Shape (n_units,), in the working order, with NaN where missing.
        starts: Shape (n_units,). True at the first unit of each segment.
        is_signed: Whether the sign of z is that of an effect, which it is not for p-values.
        name: The tested argument, for the warning.
        remedy: What the warning advises.
    """
    z, starts = without_missing(z, starts)
    first, second = (np.clip(values, -_MAX_Z, _MAX_Z) for values in lagged_pairs(z, starts, 1))
    symptoms = [
        _monotony(first, second),
        _monotony(np.abs(first), np.abs(second)),
        _sharp_border(first, second),
        _sharp_border(np.abs(first), np.abs(second)),
        _trend(z, starts, second - first, is_signed),
    ]
    cause = (
        f"`{name}` seems to be sorted by its own values, or by another outcome such as a fold "
        f"change or a list of hits. That order makes noise look like a cluster, {GUARANTEE_FAILS}"
    )
    return worst(CheckResult("order", symptom, 1.0, cause, remedy) for symptom in symptoms)


def _monotony(first: FloatArray, second: FloatArray) -> float:
    """Measure how nearly all steps from `first` to `second` go the same way. Above 1 fails."""
    n_rises = int(np.sum(second > first))
    n_falls = int(np.sum(second < first))
    n_steps = n_rises + n_falls
    n_rarer = min(n_rises, n_falls)
    if n_steps >= _MIN_STEPS:
        return _MIN_RARER_PROPORTION * n_steps / max(n_rarer, 0.5)  # Half a step stands for none.
    if first.size >= _MIN_PAIRS and n_rarer == 0:
        return n_steps / _MAX_ONE_WAY_STEPS
    return 0.0


def _sharp_border(first: FloatArray, second: FloatArray) -> float:
    """Measure how much more seldom pairs straddle some value than those near it. Above 1 fails.

    If S(b) pairs have one value at most b and the other above b, and d is _BORDER_DISTANCE, this is

        max over b of  min(S(b - d), S(b + d)) / (_BORDER_MARGIN + _BORDER_MULTIPLE S(b)).

    Args:
        first: Shape (n_pairs,). The value of one unit of each pair of neighbours.
        second: Likewise, the value of the other.
    """
    lower = np.sort(np.minimum(first, second))
    upper = np.sort(np.maximum(first, second))

    def n_straddling(points: FloatArray) -> IntArray:
        return np.asarray(lower.searchsorted(points, "right") - upper.searchsorted(points, "right"))

    # S drops only at a pair's upper value, so its minima lie there.
    borders = upper[np.abs(upper) < _MAX_BORDER_Z]
    n_below = n_straddling(borders - _BORDER_DISTANCE)
    n_above = n_straddling(borders + _BORDER_DISTANCE)
    n_allowed = _BORDER_MARGIN + _BORDER_MULTIPLE * n_straddling(borders)
    return float(np.max(np.minimum(n_below, n_above) / n_allowed, initial=0.0))


def _trend(z: FloatArray, starts: BoolArray, steps: FloatArray, is_signed: bool) -> float:
    """Measure a trend in z or in |z| through the segments that signals cannot make. Above 1 fails.

    Args:
        z: Shape (n_units,), without NaN.
        starts: Shape (n_units,). True at the first unit of each segment.
        steps: Shape (n_pairs,). The differences of a sample of neighbours, in their order.
        is_signed: Whether the sign of z is that of an effect.
    """
    if steps.size < _MIN_PAIRS:
        return 0.0
    units = evenly_spaced(z.size, MAX_PAIRS)
    blocks = _block_numbers(units, starts)
    block_sizes = np.bincount(blocks, minlength=_N_BLOCKS)
    if block_sizes.min() < _MIN_BLOCK_SIZE:
        return 0.0
    values = np.clip(z[units], -_MAX_BLOCK_Z, _MAX_BLOCK_Z)
    means = np.bincount(blocks, values) / block_sizes
    mean_sizes = np.bincount(blocks, np.abs(values)) / block_sizes

    in_mean = _trend_in_mean(means, steps, is_signed)
    in_size = _trend_in_size(mean_sizes, block_sizes.min()) if is_signed else 0.0
    return max(in_mean, in_size, 0.0)


def _block_numbers(units: IntArray, starts: BoolArray) -> IntArray:
    """Tell in which of the _N_BLOCKS equal parts of its segment each of these units lies."""
    bounds = np.append(np.flatnonzero(starts), starts.size)
    segments = bounds.searchsorted(units, "right") - 1
    places_in_segment = units - bounds[segments]
    return np.asarray(places_in_segment * _N_BLOCKS // np.diff(bounds)[segments])


def _trend_in_mean(means: FloatArray, steps: FloatArray, is_signed: bool) -> float:
    """Measure a steady trend through 0 that leaves the steps too small. Above 1 fails.

    A true trend is added to the noise, and leaves the steps between neighbours as large as
    independent noise makes them. Sorting makes its trend out of the noise, and so shrinks them.
    The result is the least of three ratios to what passes: of the shortfall in the variance that
    the steps imply, of the range of the means, and of the shortfall in standard errors.

    Args:
        means: Shape (_N_BLOCKS,). The mean z-value of each block.
        steps: Shape (n_pairs,). The differences of neighbours, in their order.
        is_signed: Whether the sign of z is that of an effect.
    """
    crosses_zero = means.min() < -_MIN_MEAN_FROM_ZERO and means.max() > _MIN_MEAN_FROM_ZERO
    block_numbers = np.arange(_N_BLOCKS)
    patterns = [block_numbers]
    if not is_signed:
        # Sorted by a signed outcome, values without signs fall and then rise.
        patterns.append(np.abs(block_numbers - int(means.argmin())))
    if not crosses_zero or not any(_follows(means, pattern) for pattern in patterns):
        return 0.0

    # Sorting shrinks the steps everywhere, so the half with the larger ones decides.
    halves = np.array_split(np.abs(steps), 2)
    median_step = max(float(np.median(half)) for half in halves)
    variance = (median_step / _MEDIAN_ABS_STEP) ** 2
    if variance <= _MIN_JUDGED_VARIANCE:
        return 0.0
    variance_by_squares = np.mean(steps**2) / 2
    errors_by_median = -math.log(variance) * math.sqrt(steps.size / 2) / _LOG_MEDIAN_DEVIATION
    errors_by_squares = -math.log(variance_by_squares) * math.sqrt(
        steps.size / _LOG_MEAN_SQUARE_VARIANCE
    )
    return min(
        (1 - variance) / _VARIANCE_TOLERANCE,
        float(np.ptp(means)) / _MIN_MEAN_RANGE,
        max(errors_by_median / _MEDIAN_ERRORS, errors_by_squares / _MEAN_SQUARE_ERRORS),
    )


def _trend_in_size(mean_sizes: FloatArray, block_size: int) -> float:
    """Measure a steady trend in |z| that falls below the mean of null values. Above 1 fails.

    Args:
        mean_sizes: Shape (_N_BLOCKS,). The mean |z| of each block.
        block_size: The number of units in the smallest block.
    """
    if mean_sizes.mean() <= _MIN_OVERALL_SIZE or not _follows(mean_sizes, np.arange(_N_BLOCKS)):
        return 0.0
    shortfall = _NULL_MEAN_SIZE - mean_sizes.min()
    return float(shortfall / max(_SIZE_TOLERANCE, _SIZE_ALLOWANCE / math.sqrt(block_size)))


def _follows(means: FloatArray, pattern: IntArray) -> bool:
    """Tell whether the ranks of the block means rise, or fall, closely with a pattern."""
    ranks = np.argsort(np.argsort(means))
    varies = np.ptp(means) > 0
    return bool(varies and abs(np.corrcoef(ranks, pattern)[0, 1]) > _MIN_RANK_CORRELATION)

"""Measure how the z-values depart from their null distribution, in ways that signals cannot.

Signals add values to a tail. They take none from anywhere, beyond their proportion of all units.
So each measure looks for a place with too few values, or for a surplus on both sides at once. It
is a ratio of counts in intervals, which is 1 under the null hypothesis (see `interval_counts`).

On each side of 0, the *core* holds the values within 1 of 0, and the *flank* all those beyond.
A value is *isolated* if the units before and after it look null. Clustered signals leave the
isolated values nearly null, whereas a misstated null distribution affects them like all others.

`stated_null` turns these measures into checks. Unless a comment derives it, each constant was set
by judgement: a higher tolerance or more standard errors give fewer false alarms and more misses.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from plis_core.diagnostics.interval_counts import (
    WHOLE_LINE,
    IntervalCounts,
    on_both_sides,
    on_side,
)
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced

# How the z-values relate to the null distribution, as warnings word it.
SHIFTED = "shifted from"
FAR = "far from"
NARROWER = "narrower than"
WIDER = "wider than"

# At most this many evenly spaced values are counted, which bounds the time.
_MAX_VALUES = 50_000
# A correlation counts as at most this, which inflates the variances 19 times.
_MAX_CORRELATION = 0.9
# A neighbour looks null if its |z| is at most this, as that of 87% of null units is.
_NULL_LOOKING_Z = 1.5
# The |z| at which the core ends and the flank begins.
_CORE_END = 1.0

# A flank is thin if its log deficit exceeds both the tolerance plus a few standard errors, which
# decides in a large sample, and many standard errors, which decides in a small one.
_THIN_TOLERANCE = 0.15
_THIN_ERRORS_BEYOND_TOLERANCE = 2
_THIN_ERRORS = 3.8

# The z-values are far from the null if one of these intervals has less than half of its expected
# count, by some standard errors. For that, more than half of the units would have to be signals.
_CENTRAL_INTERVALS = ((-1.5, -0.5), (-0.5, 0.5), (0.5, 1.5))
_FAR_TOLERANCE = math.log(2)
_FAR_ERRORS = 2

# A slight widening is looked for from the core's end to this |z|, where signals are still few.
# Its log excess must pass the tolerance by so many standard errors, among all the values and
# among the isolated ones.
_SHOULDER_END = 2.0
_SLIGHT_TOLERANCE = 0.1
_SLIGHT_ERRORS = 3.0
_SLIGHT_ERRORS_ISOLATED = 1.8
# A gross widening is looked for in the whole flanks. They must hold about twice too many values
# (exp 0.7) by some standard errors, and about 1.5 times too many isolated ones (exp 0.4).
_GROSS_TOLERANCE = 0.7
_GROSS_ERRORS = 1.5
_GROSS_TOLERANCE_ISOLATED = 0.4
# A surplus is on both sides if each side's log excess is above this part of their pooled one.
_MIN_BALANCE = 0.45

# Skew is a deficit in this range of |z| on one side, with a surplus from this |z| on the other.
_LIGHT_TAIL = (1.5, 3.0)
_HEAVY_TAIL_START = 2.0
# The log deficit must exceed the tolerance plus one standard error, and also several standard
# errors. Fewer suffice if the other tail has too many isolated values.
_SKEW_TOLERANCE = 0.15
_SKEW_ERRORS = 3.0
_SKEW_ERRORS_WITH_HEAVY_TAIL = 2.2
# It is a shift, and no skew, if the core on that side is this many standard errors short too.
_SHIFTED_CORE_ERRORS = 1.5

# The tails begin at this |z|, times the robust standard deviation clipped to the range below.
_TAIL_START = 3.0
_TAIL_SCALE_RANGE = (1.0, 2.0)
# The median of |z| for a standard normal z.
_MEDIAN_ABS_NORMAL = 0.6745
# Tails are heavy if both hold 5 times too many isolated values, or one 8 and the other 2.5 times.
_HEAVY_TAIL_FACTOR = 5.0
_HEAVIER_TAIL_FACTOR = 8.0
_LIGHTER_TAIL_FACTOR = 2.5
# The counts in a tail are small. A tail with this part of such a factor should pass, unless its
# Poisson count is this many standard deviations too high. So should this many values.
_HARMLESS_PART_OF_FACTOR = 0.6
_TAIL_ERRORS = 2.5
_HARMLESS_TAIL_COUNT = 4
# Keeps the thresholds finite if no value is isolated.
_MIN_EXPECTED_COUNT = 1e-3

# Rounding is judged from the first values that lie within some |z|. It is allowed for if their
# number of distinct values is strictly within the range, on a grid with at least this step.
_ROUNDING_SAMPLE_SIZE = 2000
_ROUNDING_MAX_Z = 4
_ROUNDING_DISTINCT_RANGE = (3, 40)
_COARSE_STEP = 0.2


class Departure(NamedTuple):
    """One way in which the z-values may depart from the null distribution.

    Attributes:
        log_ratio: A log ratio of counts, which grows with the departure and is 0 without one.
        log_threshold: The largest log ratio that passes.
        relation: SHIFTED, FAR, NARROWER or WIDER, or "" if none of them applies.
        side: The side towards which the values have moved: 1, -1, or 0 for neither.
    """

    log_ratio: float
    log_threshold: float
    relation: str = ""
    side: int = 0

    @property
    def margin(self) -> float:
        """The amount by which the log ratio exceeds its threshold."""
        return self.log_ratio - self.log_threshold

    @property
    def failed(self) -> bool:
        """Whether the log ratio exceeds its threshold."""
        return self.margin > 0


def any_of(*departures: Departure) -> Departure:
    """Return the departure with the largest margin, which fails if any of them does."""
    return max(departures, key=lambda departure: departure.margin)


def _all_of(*departures: Departure) -> Departure:
    """Return the first departure that passes, or else the very first. It fails only if all do."""
    for departure in departures:
        if not departure.failed:
            return departure
    return departures[0]


def is_isolated(z: FloatArray, units: IntArray) -> BoolArray:
    """Tell which of some units have neighbours that both look null or are missing.

    The neighbours are the units before and after in the flat array, whatever the structure is, and
    the last unit is next to the first.

    Args:
        z: Shape (n_units,), with NaN where missing.
        units: Shape (n_chosen,). Positions in z.

    Returns:
        Shape (n_chosen,).
    """
    follows_large = np.abs(z[units - 1]) > _NULL_LOOKING_Z
    precedes_large = np.abs(z[(units + 1) % z.size]) > _NULL_LOOKING_Z
    return np.asarray(~follows_large & ~precedes_large)


class Departures:
    """The departures of z-values from their null distribution in centre, spread, skew and tails.

    Each of the four is computed when it is first read.

    Attributes:
        counts: The counts of all the sampled z-values.
    """

    def __init__(self, z: FloatArray, reference: FloatArray | None, correlation: float) -> None:
        """Sample the z-values, and set the isolated ones apart.

        Args:
            z: Shape (n_units,), in the working order, with NaN where missing.
            reference: A sample of the null distribution, or None for the standard normal.
            correlation: That of neighbouring noise, rho. It inflates the variances of the counts
                by (1 + rho) / (1 - rho), as it does that of the mean of an AR(1) series.
        """
        sampled = evenly_spaced(z.size, _MAX_VALUES)
        units = sampled[~np.isnan(z[sampled])]
        if reference is None:
            null_sample = _rounded_normal_sample(z[units])
        else:
            null_sample = np.sort(reference[evenly_spaced(reference.size, _MAX_VALUES)])
        rho = min(max(correlation, 0.0), _MAX_CORRELATION)
        variance_inflation = (1 + rho) / (1 - rho)
        isolated_units = units[is_isolated(z, units)]
        self.counts = IntervalCounts(z[units], null_sample, variance_inflation)
        self._isolated = IntervalCounts(z[isolated_units], null_sample, variance_inflation)

    @cached_property
    def centre(self) -> Departure:
        """A shift, which thins one flank; or else far too few values somewhere near 0."""
        shifts = [self._thin_flank(-1), self._thin_flank(1)]
        # Two thin flanks mean a narrow distribution, and skew thins one without a shift.
        if all(shift.failed for shift in shifts) or self.skew.failed:
            shifts = []
        if any(shift.failed for shift in shifts):
            return any_of(*shifts)
        far = self._empty_centre()
        if self.spread.failed:
            # A wrong scale empties the central intervals too, and is reported as such.
            return Departure(0.0, far.log_threshold)
        return any_of(far, *shifts)

    @cached_property
    def spread(self) -> Departure:
        """A narrowing, which thins both flanks; or a widening, which overfills both.

        Clustered signals of both signs overfill the flanks too, so the isolated values must bear a
        widening out.
        """
        narrow = _all_of(self._thin_flank(-1), self._thin_flank(1))
        slightly_wide = _all_of(
            _widening(self.counts, _SHOULDER_END, _SLIGHT_TOLERANCE, _SLIGHT_ERRORS),
            _widening(self._isolated, _SHOULDER_END, _SLIGHT_TOLERANCE, _SLIGHT_ERRORS_ISOLATED),
        )
        isolated = self._isolated.excess(on_both_sides(_CORE_END), on_both_sides(0.0, _CORE_END))
        grossly_wide = _all_of(
            _widening(self.counts, math.inf, _GROSS_TOLERANCE, _GROSS_ERRORS),
            Departure(isolated.log_ratio, _GROSS_TOLERANCE_ISOLATED),
        )
        wide = any_of(slightly_wide, grossly_wide)
        return any_of(narrow._replace(relation=NARROWER, side=0), wide._replace(relation=WIDER))

    @cached_property
    def skew(self) -> Departure:
        """One tail that is lighter than the null's and one that is heavier, without a shift."""
        return any_of(self._light_tail(-1), self._light_tail(1))

    @cached_property
    def tails(self) -> Departure:
        """Too many isolated values in both tails: in both by far, or in one by very far."""
        lighter_first = sorted(self._heavy_tail(side, _HEAVY_TAIL_FACTOR) for side in (-1, 1))
        evenly_heavy = _all_of(*lighter_first)
        unevenly_heavy = [
            _all_of(
                self._heavy_tail(side, _HEAVIER_TAIL_FACTOR),
                self._heavy_tail(-side, _LIGHTER_TAIL_FACTOR),
            )
            for side in (-1, 1)
        ]
        return any_of(evenly_heavy, *unevenly_heavy)

    def _thin_flank(self, side: int) -> Departure:
        """Measure the deficit of one flank against the core on its side, as after a shift away."""
        log_excess, standard_error = self.counts.excess(
            [on_side(side, _CORE_END)], [on_side(side, 0.0, _CORE_END)]
        )
        log_threshold = max(
            _THIN_TOLERANCE + _THIN_ERRORS_BEYOND_TOLERANCE * standard_error,
            _THIN_ERRORS * standard_error,
        )
        return Departure(-log_excess, log_threshold, SHIFTED, side=-side)

    def _empty_centre(self) -> Departure:
        """Measure the worst deficit of a central interval against the number of all values."""
        deficits = []
        for interval in _CENTRAL_INTERVALS:
            log_excess, standard_error = self.counts.excess([interval], [WHOLE_LINE])
            log_threshold = _FAR_TOLERANCE + _FAR_ERRORS * standard_error
            deficits.append(Departure(-log_excess, log_threshold, FAR))
        return any_of(*deficits)

    def _light_tail(self, side: int) -> Departure:
        """Measure the deficit of one tail against the core on its side, as far as it is skew.

        A deficit counts only if the other tail has a surplus and the cores show no shift.
        """
        core = on_side(side, 0.0, _CORE_END)
        other_core = on_side(-side, 0.0, _CORE_END)
        tail = self.counts.excess([on_side(side, *_LIGHT_TAIL)], [core])
        other_tail = self.counts.excess([on_side(-side, _HEAVY_TAIL_START)], [other_core])
        cores = self.counts.excess([core], [other_core])

        log_deficit = -tail.log_ratio
        is_shifted = cores.log_ratio < -_SHIFTED_CORE_ERRORS * cores.standard_error
        if other_tail.log_ratio <= 0 or is_shifted:
            log_deficit = min(log_deficit, 0.0)

        is_borne_out = self._heavy_tail(-side, _HEAVY_TAIL_FACTOR).failed
        n_errors = _SKEW_ERRORS_WITH_HEAVY_TAIL if is_borne_out else _SKEW_ERRORS
        log_threshold = max(_SKEW_TOLERANCE + tail.standard_error, n_errors * tail.standard_error)
        return Departure(log_deficit, log_threshold, side=-side)

    @cached_property
    def _tail_start(self) -> float:
        """The |z| at which the tails begin. It moves out if the values are too wide overall."""
        if self._isolated.values.size == 0:
            return _TAIL_START
        robust_scale = float(np.median(np.abs(self._isolated.values))) / _MEDIAN_ABS_NORMAL
        lowest, highest = _TAIL_SCALE_RANGE
        return _TAIL_START * min(max(robust_scale, lowest), highest)

    def _heavy_tail(self, side: int, factor: float) -> Departure:
        """Measure how many times too many isolated values one tail holds.

        The count beyond `_tail_start` is compared with the count E that the null distribution puts
        beyond _TAIL_START. The threshold is the largest of three ratios: `factor`; the ratio that a
        harmless tail would give by chance; and that of a few values to E.
        """
        start = self._tail_start
        excess = self._isolated.excess([on_side(side, start)], [WHOLE_LINE])
        log_ratio = excess.log_ratio + math.log(ndtr(-start) / ndtr(-_TAIL_START))

        expected = max(self._isolated.values.size * ndtr(-_TAIL_START), _MIN_EXPECTED_COUNT)
        harmless_ratio = _HARMLESS_PART_OF_FACTOR * factor
        by_chance = harmless_ratio + _TAIL_ERRORS * math.sqrt(harmless_ratio / expected)
        threshold = max(factor, by_chance, _HARMLESS_TAIL_COUNT / expected)
        return Departure(log_ratio, math.log(threshold))


def _widening(counts: IntervalCounts, end: float, tolerance: float, n_errors: float) -> Departure:
    """Measure the surplus of values just outside the cores, as far as it is on both sides.

    Args:
        counts: The values to count.
        end: The |z| up to which values are counted, from the end of the core.
        tolerance: The log excess that passes in a sample of any size.
        n_errors: How many standard errors are added to the tolerance.
    """
    flanks = on_both_sides(_CORE_END, end)
    cores = on_both_sides(0.0, _CORE_END)
    pooled = counts.excess(flanks, cores)
    lesser_side = min(
        counts.excess([flank], [core]).log_ratio for flank, core in zip(flanks, cores, strict=True)
    )
    # Signals of one sign overfill one side only.
    is_balanced = lesser_side > _MIN_BALANCE * pooled.log_ratio
    log_ratio = pooled.log_ratio if is_balanced else min(lesser_side, 0.0)
    return Departure(log_ratio, tolerance + n_errors * pooled.standard_error)


def _rounded_normal_sample(z: FloatArray) -> FloatArray | None:
    """Round the standard normal distribution like z, if z is so coarse as to upset the counts.

    Args:
        z: Shape (n_values,), without NaN.

    Returns:
        Shape (_MAX_VALUES,). Normal quantiles in ascending order, rounded to the grid of z. None if
        z does not lie on a coarse grid.
    """
    first_values = z[:_ROUNDING_SAMPLE_SIZE]
    distinct = np.unique(first_values[np.abs(first_values) < _ROUNDING_MAX_Z])
    too_few, too_many = _ROUNDING_DISTINCT_RANGE
    if not too_few < distinct.size < too_many or z.size <= too_many:
        return None
    step = float(np.diff(distinct).min())
    if step < _COARSE_STEP or not np.allclose(distinct / step, np.round(distinct / step)):
        return None
    quantiles = ndtri((np.arange(_MAX_VALUES) + 0.5) / _MAX_VALUES)
    return np.asarray(step * np.round(quantiles / step))

"""Step 3: q-values, when each unit's threshold depends on its neighbours but not on its z-value.

A unit's *offset* in the tail s = +1 or -1 is h = intercepts[s] + s * shift, from the fitted odds.
Its score is s z + h, for the tail that z lies in. So a common threshold t on the scores is the
threshold t - h on s z, and a null unit passes it with the probability

    1 - Phi(max(t - h, MIN_DISCOVERY_Z)).

The sum of those probabilities over the null units is the expected number of false discoveries.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from plis_core.fdr.bh import step_up
from plis_core.procedures.conditional import constants
from plis_core.procedures.conditional.working_model import FittedOdds
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


def model_qvalues(
    z: FloatArray,
    odds: FittedOdds,
    signs: tuple[int, ...],
    local_design_effect: float,
    long_range_correlation: float,
) -> FloatArray:
    """Compute the q-values under the working model.

    Args:
        z: Shape (n_units,), with NaN for a missing unit.
        odds: The fitted prior odds of the same units.
        signs: The tested tails.
        local_design_effect: Its mean over the units.
        long_range_correlation: The correlation that one map has left in its outermost rings.

    Returns:
        Shape (n_units,), with NaN for a missing unit.
    """
    bins = _ShiftBins.of(odds, signs)
    thresholds = _threshold_grid(bins)
    estimated_false = _estimated_false_discoveries(
        z, bins, thresholds, odds.mean, local_design_effect
    )
    with_margin = _with_margin(estimated_false, local_design_effect, long_range_correlation)

    # The estimate falls like a normal tail, so it is interpolated on the log scale.
    log_false = np.log(with_margin + 1e-300)
    false_at_scores = np.exp(np.interp(_scores(z, odds, signs), thresholds, log_false, left=np.inf))
    return step_up(np.where(np.isnan(z), np.nan, false_at_scores))


def _scores(z: FloatArray, odds: FittedOdds, signs: tuple[int, ...]) -> FloatArray:
    """Compute each unit's score. It is minus infinity if z is not far enough in a tested tail."""
    scores = np.full(z.size, -np.inf)
    for sign in signs:
        toward_tail = sign * z
        in_tail = toward_tail + sign * odds.shifts + odds.intercepts[sign]
        np.copyto(scores, in_tail, where=toward_tail > constants.MIN_DISCOVERY_Z)
    return scores


class _ShiftBins(NamedTuple):
    """The units grouped by their shifts, so that a sum over all units is one over a few bins.

    Attributes:
        of_unit: Shape (n_units,). Each unit's bin.
        offsets: For the sign of each tested tail, the offset of each bin, with shape (n_bins,).
    """

    of_unit: IntArray
    offsets: dict[int, FloatArray]

    @classmethod
    def of(cls, odds: FittedOdds, signs: tuple[int, ...]) -> "_ShiftBins":
        """Round the shifts to equally spaced values, from the lowest shift to the highest."""
        lowest = odds.shifts.min()
        width = np.ptp(odds.shifts) / (constants.N_SHIFT_BINS - 1) + 1e-12
        of_unit = np.rint((odds.shifts - lowest) / width).astype(np.intp)
        bin_shifts = lowest + width * np.arange(constants.N_SHIFT_BINS)
        return cls(of_unit, {sign: sign * bin_shifts + odds.intercepts[sign] for sign in signs})

    def counts(self, mask: BoolArray) -> FloatArray:
        """Count the units of a mask in each bin."""
        return np.asarray(np.bincount(self.of_unit, mask, constants.N_SHIFT_BINS), np.float64)


def _threshold_grid(bins: _ShiftBins) -> FloatArray:
    """Choose the thresholds at which the false discoveries are estimated, in ascending order."""
    offsets = np.array(list(bins.offsets.values()))
    highest = offsets.max()
    fine_end = constants.FINE_THRESHOLDS_END
    fine = np.linspace(offsets.min(), highest + fine_end, constants.N_FINE_THRESHOLDS)
    coarse = highest + np.arange(fine_end + 1, constants.COARSE_THRESHOLDS_END + 1)
    return np.concatenate([fine, coarse])


def _estimated_false_discoveries(
    z: FloatArray,
    bins: _ShiftBins,
    thresholds: FloatArray,
    signal_mean: float,
    local_design_effect: float,
) -> FloatArray:
    """Estimate the number of false discoveries at each threshold, as in Storey (2002).

    The units whose z-values lie in a window near 0 stand for the nulls. Their probabilities of
    passing are summed, and divided by the probability that a null unit lies in that window. A few
    correlated units can all miss the window together, so those with the largest offsets are added,
    as many as the local design effect says. The estimate is at most the sum over all units.

    Returns:
        Shape (n_thresholds,).
    """
    window_start = constants.STOREY_WINDOW_START
    window_end = max(signal_mean - constants.STOREY_GAP_BELOW_MEAN, constants.MIN_STOREY_WINDOW_END)
    window_end = min(window_end, constants.MAX_STOREY_WINDOW_END)
    null_probability_of_window = ndtr(window_end) - ndtr(window_start)
    n_tested = bins.counts(~np.isnan(z))
    n_added = _counts_of_largest_offsets(bins, n_tested, local_design_effect)

    storey_estimate = np.zeros(thresholds.size)
    if_all_were_null = np.zeros(thresholds.size)
    for sign, offsets in bins.offsets.items():
        toward_tail = sign * z
        n_in_window = bins.counts((toward_tail > window_start) & (toward_tail < window_end))
        # These have shape (n_thresholds, n_bins).
        thresholds_on_z = np.maximum(thresholds[:, None] - offsets, constants.MIN_DISCOVERY_Z)
        probabilities = ndtr(-thresholds_on_z)
        sum_in_window = np.einsum("tb,b->t", probabilities, n_in_window + n_added)
        storey_estimate += sum_in_window / null_probability_of_window
        if_all_were_null += np.einsum("tb,b->t", probabilities, n_tested)
    return np.minimum(storey_estimate, if_all_were_null)


def _counts_of_largest_offsets(
    bins: _ShiftBins, n_tested: FloatArray, n_wanted: float
) -> FloatArray:
    """Count in each bin the units with the largest offsets in any tested tail.

    Args:
        bins: The bins.
        n_tested: Shape (n_bins,). The number of units in each bin.
        n_wanted: How many units to take. If it is not whole, the last unit counts in part.

    Returns:
        Shape (n_bins,).
    """
    largest_offsets = np.max(list(bins.offsets.values()), axis=0)
    descending = np.argsort(-largest_offsets, kind="stable")
    taken_so_far = np.minimum(np.cumsum(n_tested[descending]), n_wanted)
    counts = np.zeros(n_tested.size)
    counts[descending] = np.diff(taken_so_far, prepend=0)
    return counts


def _with_margin(
    estimated_false: FloatArray, local_design_effect: float, long_range_correlation: float
) -> FloatArray:
    """Overstate the false discoveries, because the model was fitted to the data that it tests."""
    extra_false = np.minimum(
        constants.EXTRA_FALSE_PROPORTION * estimated_false, constants.MAX_EXTRA_FALSE
    )
    for_long_range = min(
        constants.MARGIN_PER_LONG_RANGE_CORRELATION * long_range_correlation,
        constants.MAX_LONG_RANGE_MARGIN,
    )
    factor = constants.MARGIN - constants.MARGIN_RELIEF / local_design_effect + for_long_range
    return factor * (estimated_false + extra_false)

"""Select among the tested regions by a weighted form of BH, whose decisions are nested in alpha.

A region with few trials cannot have a small p-value, and would only hinder the others. So it enters
the selection only from some level on. Under plain BH, the other regions' thresholds would drop at
that level, and a larger alpha could lose a region.

So at each level every region that has entered has a weight. The weights depend only on the numbers
of trials, sum to at most alpha, and never fall as alpha grows. A region passes only if

    p <= its weight * the number of regions that pass.

BH's weights are equal and sum to alpha. They are used at the usual levels, and the weights at lower
and higher levels are built outwards from there.
"""

from typing import Any, NamedTuple

import numpy as np

from plis_core.fdr.bh import bh_qvalues, step_up
from plis_core.inputs.structure import Clusters
from plis_core.procedures.regions.binomial import DRAWS, BinomialTests
from plis_core.support.arrays import FloatArray, IntArray

# A region enters once alpha is this many times its smallest possible p-value. Set by judgement.
_ENTRY_FACTOR = 2
# The fewest trials of a region that has entered at alpha = 0.05. The same regions have entered from
# 2/81 = 0.025 up to 2/27 = 0.074, and at those levels the rule is plain BH.
_USUAL_MIN_TRIALS = 4


class RegionTests(NamedTuple):
    """The p-value and q-value of each proposed region; NaN if it is too short to be tested."""

    p: FloatArray
    q: FloatArray


class SelectedRegions(NamedTuple):
    """The regions that are reported.

    Attributes:
        labels: Shape (n_units,). Each unit's reported region, counted from 1, or 0.
        tests: The `sign`, `p` and `q` of each reported region.
        n_tested: How many proposed regions were tested.
        n_too_short: How many more were too short to be tested.
    """

    labels: IntArray
    tests: dict[str, Any]
    n_tested: int
    n_too_short: int


def with_qvalues(tests: BinomialTests, alpha: float) -> RegionTests:
    """Add the q-values to the tests, and drop the regions that have not entered at this level."""
    q = region_qvalues(tests.p, tests.n_trials)
    is_too_short = _entry_level(tests.n_trials) > alpha
    return RegionTests(np.where(is_too_short, np.nan, tests.p), np.where(is_too_short, np.nan, q))


def select_regions(regions: Clusters, tests: RegionTests, alpha: float) -> SelectedRegions:
    """Keep the proposed regions whose q-values are at most alpha, and number them anew."""
    n_proposed = tests.q.size
    passes = tests.q <= alpha
    # These two are indexed by a proposed region's label, where 0 stands for no region.
    new_label = np.zeros(n_proposed + 1, np.intp)
    new_label[1:][passes] = np.arange(1, np.count_nonzero(passes) + 1)
    sign = np.zeros(n_proposed + 1, np.intp)
    sign[regions.labels] = regions.sides

    n_too_short = int(np.count_nonzero(np.isnan(tests.q)))
    return SelectedRegions(
        labels=new_label[regions.labels],
        tests={"sign": sign[1:][passes], "p": tests.p[passes], "q": tests.q[passes]},
        n_tested=n_proposed - n_too_short,
        n_too_short=n_too_short,
    )


def region_qvalues(p: FloatArray, n_trials: IntArray) -> FloatArray:
    """Compute the smallest level at which each region passes, or 1 if there is none below that.

    Args:
        p: Shape (n_regions,). The p-values.
        n_trials: Shape (n_regions,). The number of trials of each region's test.
    """
    is_long = n_trials >= _USUAL_MIN_TRIALS
    end_of_usual_levels = float(_entry_level(_USUAL_MIN_TRIALS - 1))
    usual_weight = end_of_usual_levels / max(is_long.sum(), 1)
    q = _qvalues_up_to_usual_levels(p, n_trials, usual_weight)
    _add_qvalues_at_higher_levels(q, p, n_trials, np.where(is_long, usual_weight, 0.0))
    return np.asarray(np.minimum(q, 1.0))


def _entry_level(n_trials: IntArray | int) -> FloatArray:
    """Return the smallest alpha at which a region with this many trials is tested."""
    smallest_p = float(DRAWS + 1) ** -n_trials
    return np.asarray(_ENTRY_FACTOR * smallest_p)


def _qvalues_up_to_usual_levels(
    p: FloatArray, n_trials: IntArray, usual_weight: float
) -> FloatArray:
    """Compute the q-values of the regions that pass at the usual levels or below.

    Going down in alpha, the regions leave in order of their trials. The n that remain have equal
    weights: alpha / n, but no more than the weight at any higher level. So the rule is BH at the
    level n * weight.

    Args:
        p: Shape (n_regions,).
        n_trials: Shape (n_regions,).
        usual_weight: The weight at the upper end of the usual levels.

    Returns:
        Shape (n_regions,), with infinity for the other regions.
    """
    q = np.full(p.size, np.inf)
    max_weight = usual_weight
    entered = np.flatnonzero(n_trials >= _USUAL_MIN_TRIALS)
    for min_trials in np.unique(n_trials[entered]):
        entered = entered[n_trials[entered] >= min_trials]
        lowest_level = float(_entry_level(int(min_trials)))
        bh_q = bh_qvalues(p[entered])
        passes = bh_q < max_weight * entered.size
        passing = entered[passes]
        q[passing] = np.minimum(q[passing], np.maximum(bh_q[passes], lowest_level))
        max_weight = min(max_weight, lowest_level / entered.size)
    return q


def _add_qvalues_at_higher_levels(
    q: FloatArray, p: FloatArray, n_trials: IntArray, weights: FloatArray
) -> None:
    """Fill in the q-values of the regions that first pass above the usual levels.

    Going up in alpha, shorter regions enter with the weight 0, and all further alpha goes to the
    smallest weights. So each weight is max(its earlier weight, w), for the w at which they sum to
    alpha. Regions that have passed stay, and the others pass if p <= w * the number that pass.

    Args:
        q: Shape (n_regions,), with infinity where the region has not passed. It is updated.
        p: Shape (n_regions,).
        n_trials: Shape (n_regions,).
        weights: Shape (n_regions,). Those at the upper end of the usual levels. They are updated.
    """
    for min_trials in range(_USUAL_MIN_TRIALS - 1, 0, -1):
        entered = np.flatnonzero(n_trials >= min_trials)
        if entered.size == 0:
            continue
        lowest_level = _entry_level(min_trials)
        next_entry_level = _entry_level(min_trials - 1)
        earlier_weights, counts = np.unique(weights[entered], return_counts=True)

        has_passed = np.isfinite(q[entered])
        needed_w = step_up(np.where(has_passed, 0.0, p[entered]))
        needed_level = np.maximum(_total_weight(needed_w, earlier_weights, counts), lowest_level)
        passes = needed_level < next_entry_level
        passing = entered[passes]
        q[passing] = np.minimum(q[passing], needed_level[passes])

        # The total weight is piecewise linear in w, so interpolation inverts it. The last knot is
        # large enough for the highest level that is asked for.
        knots = np.append(earlier_weights, _entry_level(0))
        last_w = np.interp(next_entry_level, _total_weight(knots, earlier_weights, counts), knots)
        weights[entered] = np.maximum(weights[entered], last_w)


def _total_weight(w: FloatArray, distinct_weights: FloatArray, counts: IntArray) -> FloatArray:
    """Sum max(weight, w) over the regions for each w, given how many have each weight."""
    return np.asarray(np.maximum.outer(w, distinct_weights) @ counts)

"""Measure one method's decisions on one data set against the truth, by unit and by region."""

import math
import statistics
from typing import NamedTuple

import numpy as np

from plis_core.inputs.positions import to_user_order, to_working_order
from plis_core.neighbours.components import connected_sets
from plis_core.studies.methods import Outcome
from plis_core.studies.study_data import StudyData
from plis_core.support.arrays import BoolArray, IntArray

UNIT_MEASURES = ("discoveries", "fdp", "power")
REGION_MEASURES = ("regions", "region_fdp", "region_power", "region_precision", "region_pieces")


def measure_outcome(outcome: Outcome, data: StudyData, truth: BoolArray | None) -> dict[str, float]:
    """Count a method's discoveries and regions and, if the truth is known, measure their errors.

    For a method that reports no regions, each connected set of discoveries counts as one.

    Args:
        outcome: What the method returned.
        data: The data set, which says which units are neighbours.
        truth: True for each signal, in the shape of x, or None.

    Returns:
        The `UNIT_MEASURES` and the `REGION_MEASURES` by name, with NaN for any that is not defined.
    """
    measures = dict.fromkeys((*UNIT_MEASURES, *REGION_MEASURES), math.nan)
    if outcome.rejected is None:
        return measures
    rejected = outcome.rejected.ravel()
    reported_regions = outcome.region_labels
    if reported_regions is None:
        reported_regions = _label_connected_sets(rejected, data)
    n_regions = _count_distinct(reported_regions[reported_regions > 0])
    measures["discoveries"] = int(rejected.sum())
    measures["regions"] = n_regions

    if truth is not None:
        is_signal = truth.ravel()
        true_regions = _label_connected_sets(is_signal, data)
        measures |= _unit_rates(rejected, is_signal)
        measures |= _region_rates(reported_regions, n_regions, true_regions, is_signal)
    return measures


def _unit_rates(rejected: BoolArray, is_signal: BoolArray) -> dict[str, float]:
    """Compute the false discovery proportion, and the proportion of the signals that are found."""
    n_discoveries = int(rejected.sum())
    n_true_discoveries = int(np.sum(rejected & is_signal))
    return {
        "fdp": (n_discoveries - n_true_discoveries) / max(n_discoveries, 1),
        "power": _ratio_or_nan(n_true_discoveries, int(is_signal.sum())),
    }


def _region_rates(
    reported_regions: IntArray, n_reported: int, true_regions: IntArray, is_signal: BoolArray
) -> dict[str, float]:
    """Compare the reported regions with the true ones, which are the connected sets of signals.

    Args:
        reported_regions: Shape (n_units,). The number of each unit's reported region, or 0.
        n_reported: The number of reported regions.
        true_regions: Shape (n_units,). The true regions, numbered from 1 without gaps, or 0.
        is_signal: Shape (n_units,).

    Returns:
        "region_fdp" is the proportion of the reported regions that hold no signal. "region_power"
        is the proportion of the true regions that are found, which means that a reported region
        overlaps them. "region_precision" is the proportion of signals among the units of the
        reported regions. "region_pieces" is the mean number of reported regions that overlap a
        true region which is found.
    """
    in_both = (reported_regions > 0) & is_signal
    reported_at_overlap = reported_regions[in_both]
    true_at_overlap = true_regions[in_both]
    n_reported_with_signal = _count_distinct(reported_at_overlap)
    n_true_found = _count_distinct(true_at_overlap)
    # No true region's number exceeds the number of units, so each pair gets a distinct code.
    pair_codes = reported_at_overlap * (true_regions.size + 1) + true_at_overlap
    n_reported_units = int(np.count_nonzero(reported_regions))
    return {
        "region_fdp": (n_reported - n_reported_with_signal) / max(n_reported, 1),
        "region_power": _ratio_or_nan(n_true_found, int(true_regions.max())),
        "region_precision": _ratio_or_nan(int(in_both.sum()), n_reported_units),
        "region_pieces": _ratio_or_nan(_count_distinct(pair_codes), n_true_found),
    }


def _label_connected_sets(is_chosen: BoolArray, data: StudyData) -> IntArray:
    """Number the connected sets of chosen units from 1, and give the other units 0.

    Both arrays have shape (n_units,) and the user's order. Along a sequence, a missing unit does
    not break a set.
    """
    structure = data.arrangement.structure
    order = data.arrangement.order
    chosen = to_working_order(is_chosen, order).astype(np.int8)
    is_missing = to_working_order(np.isnan(data.x.ravel()), order)
    labels = connected_sets(chosen, is_missing, structure, structure.starts)
    return to_user_order(labels, order)


def _count_distinct(values: IntArray) -> int:
    """Count the distinct values."""
    return int(np.unique(values).size)


def _ratio_or_nan(numerator: int, denominator: int) -> float:
    """Divide, or return NaN if the denominator is 0."""
    return numerator / denominator if denominator else math.nan


class MonteCarloEstimate(NamedTuple):
    """A mean over independent replications, and its standard error."""

    mean: float
    standard_error: float


def monte_carlo_estimate(values: list[float]) -> MonteCarloEstimate:
    """Average the replications. The mean needs one value and its error two, or they are NaN."""
    n_values = len(values)
    mean = statistics.fmean(values) if n_values > 0 else math.nan
    standard_error = statistics.stdev(values) / math.sqrt(n_values) if n_values > 1 else math.nan
    return MonteCarloEstimate(mean, standard_error)

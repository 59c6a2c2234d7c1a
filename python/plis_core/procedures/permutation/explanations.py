"""The notes in the summary of `permutation_plis` that explain outputs which seem to conflict."""

from typing import Any

import numpy as np

from plis_core.support.arrays import BoolArray, IntArray
from plis_core.support.text import counted, joined

# A note lists up to this many regions by their numbers, and only counts more.
_MAX_REGIONS_LISTED = 5


def explanations(
    p_any: float,
    alpha: float,
    rejected: BoolArray,
    labels: IntArray,
    regions: dict[str, Any],
    n_signals: int,
) -> list[str]:
    """Return one note for each pair of outputs that a reader might take to disagree.

    Args:
        p_any: The p-value for the global null hypothesis.
        alpha: The FDR level.
        rejected: True for each discovery.
        labels: Shaped like `rejected`. The number of each unit's region, or 0.
        regions: The regions' columns, among them `p_fwer` and `signals_at_least`.
        n_signals: The lower bound on the number of signals among all units.
    """
    if p_any > alpha:
        return [
            "Nothing is reported because the p-value for any signal is above the level. That does "
            "not show that there is no effect."
        ]
    n_discoveries = int(rejected.sum())
    n_regions = len(regions["p_fwer"])
    if n_discoveries == 0 and n_regions == 0 and n_signals == 0:
        return [
            "There is evidence of a signal somewhere, but it is too weak or too widely spread for "
            "any single unit or region to be named."
        ]
    return [
        *_regions_without_discoveries(rejected, labels, n_regions),
        *_discoveries_outside_regions(rejected, labels),
        *_bound_against_discoveries(n_signals, n_discoveries),
        *_regions_failing_stricter_tests(regions, alpha),
    ]


def _regions_without_discoveries(
    rejected: BoolArray, labels: IntArray, n_regions: int
) -> list[str]:
    """Return a note if some region holds no discovery."""
    empty_regions = np.setdiff1d(np.arange(1, n_regions + 1), labels[rejected])
    if empty_regions.size == 0:
        return []
    if empty_regions.size == 1:
        which = f"region {empty_regions[0]}"
    elif empty_regions.size <= _MAX_REGIONS_LISTED:
        which = f"regions {joined([str(number) for number in empty_regions])}"
    else:
        which = f"{empty_regions.size:,} of the regions"
    return [
        f"There is no discovery in {which}, because neighbouring units can be convincing "
        "together although none is on its own."
    ]


def _discoveries_outside_regions(rejected: BoolArray, labels: IntArray) -> list[str]:
    """Return a note if some discovery lies in no region."""
    n_outside = int(np.count_nonzero(rejected & (labels == 0)))
    if n_outside == 0:
        return []
    return [
        f"{counted(n_outside, 'discovery lies', 'discoveries lie')} in no region, because "
        "units and regions are tested separately, and a region needs a large cluster mass."
    ]


def _bound_against_discoveries(n_signals: int, n_discoveries: int) -> list[str]:
    """Return a note if the lower bound exceeds the discoveries, or is 0 in spite of them."""
    if n_signals > n_discoveries:
        return [
            "The lower bound on the signals exceeds the number of discoveries, because it counts "
            "the signals without having to say which units they are."
        ]
    if n_discoveries > 0 and n_signals == 0:
        return [
            "The lower bound on the signals is 0 despite the discoveries, because it must hold for "
            "every set of units at once, which is stricter than the FDR."
        ]
    return []


def _regions_failing_stricter_tests(regions: dict[str, Any], alpha: float) -> list[str]:
    """Return a note if a region's family-wise p-value is above alpha, or its lower bound is 0."""
    if np.any(regions["p_fwer"] > alpha) or np.any(regions["signals_at_least"] == 0):
        return [
            "A region is reported for its q-value. Its family-wise p-value can be above the level, "
            "and its lower bound can be 0, because those are stricter than the FDR."
        ]
    return []


def withheld_bh_discoveries(n_by_bh: int, smallest_p: float, alpha: float) -> list[str]:
    """Return a note if plain BH finds units although the global null hypothesis is not rejected.

    Args:
        n_by_bh: The number of discoveries of the BH procedure.
        smallest_p: The smallest p-value that the resamples could have given.
        alpha: The FDR level.
    """
    if n_by_bh == 0:
        return []
    note = (
        f"The BH procedure alone would report {counted(n_by_bh, 'unit')}. It "
        "assumes normal noise, usually with equal variances, whereas the resampling does not, and "
        "too many resamples had a result as strong at some unit."
    )
    only_the_smallest_p_passes = smallest_p <= alpha < 2 * smallest_p
    if only_the_smallest_p_passes:
        note += (
            f" The smallest possible p-value is {smallest_p:.2g}, so the observed data must be "
            "more extreme than every permutation that gives other tests. Even a strong signal can "
            "then be missed, and the remedy is one or two more subjects."
        )
    return [note]

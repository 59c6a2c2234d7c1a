"""The notes of a summary that say why outputs which seem to conflict do not."""

from typing import Any

import numpy as np

from plis_core.support.arrays import BoolArray, IntArray
from plis_core.support.text import counted, joined


def explanations(
    p_any: float,
    alpha: float,
    rejected: BoolArray,
    labels: IntArray,
    regions: dict[str, Any],
    n_signals: int,
) -> list[str]:
    """One note for each pair of outputs that a reader might take to disagree.

    Args:
        p_any: The p-value for any signal.
        alpha: The level.
        rejected: True for each discovery.
        labels: The same shape. The number of each unit's region, or 0.
        regions: The regions' columns, among them `p_fwer` and `signals_at_least`.
        n_signals: The lower bound on the number of signals among all units.
    """
    if p_any > alpha:
        return [
            "Nothing is reported because the p-value for any signal is above the level. That does "
            "not show that there is no effect."
        ]
    n_discoveries, n_regions = int(rejected.sum()), len(regions["p_fwer"])
    if not (n_discoveries or n_regions or n_signals):
        return [
            "There is evidence of a signal somewhere, but it is too weak or too widely spread for "
            "any single unit or region to be named."
        ]
    notes = _units_against_regions(rejected, labels, n_regions)
    if n_signals > n_discoveries:
        notes.append(
            "The lower bound on the signals exceeds the number of discoveries, because it counts "
            "the signals without having to say which units they are."
        )
    elif n_discoveries and not n_signals:
        notes.append(
            "The lower bound on the signals is 0 despite the discoveries, because it must hold for "
            "every set of units at once, which is stricter than the FDR."
        )
    if np.any(regions["p_fwer"] > alpha) or np.any(regions["signals_at_least"] == 0):
        notes.append(
            "A region is reported for its q-value. Its family-wise p-value can be above the level, "
            "and its lower bound can be 0, because those are stricter than the FDR."
        )
    return notes


def against_bh(n_by_bh: int, smallest_p: float, alpha: float) -> list[str]:
    """Why the units that the plain BH procedure finds are withheld, if p_any is above the level."""
    if n_by_bh == 0:
        return []
    note = (
        f"The BH procedure alone would report {counted(n_by_bh, 'unit')}. It "
        "assumes normal noise, usually with equal variances, whereas the resampling does not, and "
        "too many resamples had a result as strong at some unit."
    )
    if smallest_p <= alpha < 2 * smallest_p:
        note += (
            f" The smallest possible p-value is {smallest_p:.2g}, so the observed data must be "
            "more extreme than every permutation that gives other tests. Even a strong signal can "
            "then be missed, and the remedy is one or two more subjects."
        )
    return [note]


def _units_against_regions(rejected: BoolArray, labels: IntArray, n_regions: int) -> list[str]:
    notes = []
    empty = np.setdiff1d(np.arange(1, n_regions + 1), labels[rejected])
    if empty.size:
        which = f"region {empty[0]}" if empty.size == 1 else f"{empty.size:,} of the regions"
        if 1 < empty.size <= 5:
            which = f"regions {joined(list(map(str, empty)))}"
        notes.append(
            f"There is no discovery in {which}, because neighbouring units can be convincing "
            "together although none is on its own."
        )
    if n_outside := int(np.count_nonzero(rejected & (labels == 0))):
        notes.append(
            f"{counted(n_outside, 'discovery lies', 'discoveries lie')} in no region, because "
            "units and regions are tested separately, and a region needs a large cluster mass."
        )
    return notes

"""Test regions by one hidden bit of each unit: whether its observed value is the extreme one."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from plis_core.selection.levels import bh_qvalues
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


class RegionTests(NamedTuple):
    """A p-value and a q-value for each region; NaN for one that is too short ever to pass."""

    p: FloatArray
    q: FloatArray


def count_votes(
    labels: IntArray, can_vote: BoolArray, is_first: BoolArray, strata: int, alpha: float
) -> RegionTests:
    """In a region with no signal each vote is for it with chance 1 / strata, independently."""
    voters = np.flatnonzero(can_vote & (labels > 0))
    count = int(labels.max()) + 1
    votes = np.bincount(labels[voters], minlength=count)[1:]
    in_favour = np.bincount(labels[voters[is_first[voters]]], minlength=count)[1:]
    p = np.maximum(bdtrc(in_favour - 1, votes, 1 / strata), 1e-300)
    # A region that could pass only beside many others would just make it harder for them.
    p[float(strata) ** -votes > alpha / 2] = np.nan
    return RegionTests(p, bh_qvalues(p))

"""The stopping rule of `adaptive_plis`, as q-values along the order in which units were revealed.

A unit is a candidate rejection if its rejectable value is the observed one, and otherwise a decoy.
A null unit is K times as likely to be a decoy, so decoys estimate the null candidate rejections.
"""

import numpy as np

from plis_core.fdr.mirror import minimum_discoveries
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


def path_qvalues(
    path: IntArray, is_candidate_rejection: BoolArray, observed: BoolArray, draws: int
) -> FloatArray:
    """Compute the smallest level at which each unit is a discovery.

    Just before each unit is revealed, the false discovery proportion is estimated as

        Q = (1 + masked decoys) / (K * max(masked candidate rejections, 1)).

    The procedure stops at the first Q that is at most alpha. So the q-value of a candidate
    rejection is the smallest Q while it is still masked, or 1 if that is less.

    Args:
        path: Shape (n_observed,). The units, in the order in which they were revealed.
        is_candidate_rejection: Shape (n_units,).
        observed: Shape (n_units,). False where the unit is missing.
        draws: K.

    Returns:
        Shape (n_units,), with 1 for a decoy and NaN for a missing unit.
    """
    is_candidate_on_path = is_candidate_rejection[path]
    n_candidate_rejections = np.cumsum(is_candidate_on_path[::-1], dtype=np.intp)[::-1]
    n_decoys = np.arange(path.size, 0, -1) - n_candidate_rejections
    estimated_fdp = (1 + n_decoys) / (draws * np.maximum(n_candidate_rejections, 1))
    smallest_so_far = np.minimum.accumulate(estimated_fdp, out=estimated_fdp)

    qvalues = np.where(observed, 1.0, np.nan)
    qvalues[path[is_candidate_on_path]] = np.minimum(smallest_so_far[is_candidate_on_path], 1.0)
    return qvalues


def count_held_back(
    path: IntArray, is_candidate_rejection: BoolArray, p: FloatArray, alpha: float, draws: int
) -> int:
    """Count the strong units that only the minimum number of discoveries keeps from being reported.

    They are the candidate rejections that follow the last decoy on the path. They count only if
    they are fewer than that minimum, and one of them passes Bonferroni's threshold, so that BH
    would report it. Otherwise the count is 0.

    Args:
        path: Shape (n_observed,). The units, in the order in which they were revealed.
        is_candidate_rejection: Shape (n_units,).
        p: Shape (n_units,). The p-values.
        alpha: The level.
        draws: K.
    """
    best_first = path[::-1]
    # The appended False ends the count if there is no decoy.
    n_before_decoy = int(np.argmin(np.r_[is_candidate_rejection[best_first], False]))
    if not 0 < n_before_decoy < minimum_discoveries(alpha, draws):
        return 0
    smallest_p = p[best_first[:n_before_decoy]].min()
    return n_before_decoy if smallest_p <= alpha / path.size else 0

"""Q-values when each unit is tested at a level of its own, which does not depend on its value."""

import numpy as np
from scipy.special import ndtr

from plis_core.fdr.bh import step_up
from plis_core.procedures.conditional import constants
from plis_core.procedures.conditional.constants import BINS
from plis_core.procedures.conditional.working_model import PriorOdds
from plis_core.support.arrays import FloatArray


def level_qvalues(
    z: FloatArray, model: PriorOdds, signs: tuple[int, ...], design_effect: float, memory: float
) -> FloatArray:
    """A unit's score on the side s is s * (z + shift) + offsets[s].

    A cut on the score gives each unit a level: its chance to pass, were it null. The levels of
    the quiet units, scaled up by a null's chance to be quiet, estimate the false discoveries.
    The largest levels are added again, since a few correlated units can all miss being quiet.
    """
    shift, offsets = model.shift, model.offsets(signs)
    # Weak signals would pass for quiet units, so for them the bound is lower.
    bounds = (
        constants.QUIET_FROM,
        float(np.clip(model.mean - constants.QUIET_GAP, *constants.QUIET_TO)),
    )
    observed, score = ~np.isnan(z), np.full(z.size, -np.inf)
    low, width = shift.min(), np.ptp(shift) / (BINS - 1) + 1e-12
    bins = np.rint((shift - low) / width).astype(np.intp)
    every = np.bincount(bins, observed, BINS)
    by_side = {s: s * (low + width * np.arange(BINS)) + offset for s, offset in offsets.items()}
    highest = np.max(list(by_side.values()), axis=0)
    by_size, largest = np.argsort(-highest, kind="stable"), np.zeros(BINS)
    largest[by_size] = np.diff(np.minimum(np.cumsum(every[by_size]), design_effect), prepend=0)
    top = highest.max()
    cuts = np.r_[
        np.linspace(np.min(list(by_side.values())), top + 6, constants.CUTS), top + np.arange(7, 37)
    ]
    estimate, cap = np.zeros((2, cuts.size))
    for side, own in by_side.items():
        signed = side * z
        score = np.where(signed > constants.LEAST_Z, signed + side * shift + offsets[side], score)
        quiet = np.bincount(bins, (signed > bounds[0]) & (signed < bounds[1]), BINS)
        levels = ndtr(-np.maximum(cuts[:, None] - own, constants.LEAST_Z))
        estimate += np.einsum("cb,b->c", levels, quiet + largest) / np.diff(ndtr(bounds))
        cap += np.einsum("cb,b->c", levels, every)
    false = _with_margin(np.minimum(estimate, cap), design_effect, memory)
    expected = np.exp(np.interp(score, cuts, np.log(false + 1e-300), left=np.inf))
    return step_up(np.where(observed, expected, np.nan))


def _with_margin(false: FloatArray, design_effect: float, memory: float) -> FloatArray:
    factor = constants.MARGIN - constants.ROUGH_RELIEF / design_effect
    factor += min(constants.MEMORY_SHARE * memory, constants.MEMORY_CAP)
    return factor * (false + np.minimum(constants.FEW_SHARE * false, constants.FEW_CAP))

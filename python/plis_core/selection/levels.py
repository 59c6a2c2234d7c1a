"""Q-values when each unit is tested at a level of its own, which does not depend on its value."""

import numpy as np
from scipy.special import ndtr

from plis_core.models.leaning import Leaning
from plis_core.support.arrays import FloatArray, sort_with_order

_BINS = 400
_CUTS = 200
# However strong its neighbours, a unit must itself lie this far out.
_LEAST = 0.7


def step_up(false: FloatArray) -> FloatArray:
    """From the expected false discoveries at each unit's own cut to q-values; NaN stays NaN."""
    qvalues = np.minimum(false, 1.0)
    tested = np.flatnonzero(~np.isnan(false))
    ordered, order = sort_with_order(false[tested])
    ordered /= np.arange(1, ordered.size + 1)
    qvalues[tested[order]] = np.minimum(np.minimum.accumulate(ordered[::-1])[::-1], 1.0)
    return qvalues


def p_values(z: FloatArray, signs: tuple[int, ...]) -> FloatArray:
    p: FloatArray = 2 * ndtr(-np.abs(z)) if len(signs) == 2 else ndtr(-signs[0] * z)
    return p


def bh_qvalues(p: FloatArray) -> FloatArray:
    return step_up(p * np.count_nonzero(~np.isnan(p)))


def leaning_qvalues(
    z: FloatArray, model: Leaning, signs: tuple[int, ...], design_effect: float, memory: float
) -> FloatArray:
    """A unit's score on the side s is s * (z + lean) + offsets[s].

    A cut on the score gives each unit a level: its chance to pass, were it null. The levels of
    the quiet units, scaled up by a null's chance to be quiet, estimate the false discoveries.
    The largest levels are added again, since a few correlated units can all miss being quiet.
    """
    lean, offsets = model.lean, model.offsets(signs)
    # Weak signals would pass for quiet units, so for them the bound is lower.
    bounds = -1.0, min(max(model.mean - 1.7, 0.4), 0.8)
    observed, score = ~np.isnan(z), np.full(z.size, -np.inf)
    low, width = lean.min(), np.ptp(lean) / (_BINS - 1) + 1e-12
    bins = np.rint((lean - low) / width).astype(np.intp)
    every = np.bincount(bins, observed, _BINS)
    shifts = {s: s * (low + width * np.arange(_BINS)) + offset for s, offset in offsets.items()}
    highest = np.max(list(shifts.values()), axis=0)
    by_size, largest = np.argsort(-highest, kind="stable"), np.zeros(_BINS)
    largest[by_size] = np.diff(np.minimum(np.cumsum(every[by_size]), design_effect), prepend=0)
    top = highest.max()
    cuts = np.r_[np.linspace(np.min(list(shifts.values())), top + 6, _CUTS), top + np.arange(7, 37)]
    estimate, cap = np.zeros((2, cuts.size))
    for side, shift in shifts.items():
        signed = side * z
        score = np.where(signed > _LEAST, signed + side * lean + offsets[side], score)
        quiet = np.bincount(bins, (signed > bounds[0]) & (signed < bounds[1]), _BINS)
        levels = ndtr(-np.maximum(cuts[:, None] - shift, _LEAST))
        estimate += np.einsum("cb,b->c", levels, quiet + largest) / np.diff(ndtr(bounds))
        cap += np.einsum("cb,b->c", levels, every)
    false = _with_margin(np.minimum(estimate, cap), design_effect, memory)
    expected = np.exp(np.interp(score, cuts, np.log(false + 1e-300), left=np.inf))
    return step_up(np.where(observed, expected, np.nan))


def _with_margin(false: FloatArray, design_effect: float, memory: float) -> FloatArray:
    """The fit saw these data, which matters most for smooth noise and for few discoveries."""
    return (1.09 - 0.06 / design_effect + min(4 * memory, 0.3)) * (
        false + np.minimum(false / 4, 0.2)
    )

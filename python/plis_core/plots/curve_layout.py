"""Lay out the mirror process, and the number of discoveries against alpha, for both languages.

The constants were set by judgement, and bear only on how a plot looks.
"""

import math
from typing import NamedTuple

import numpy as np

from plis_core.fdr.mirror import Mirror
from plis_core.support.arrays import FloatArray, IntArray

# The mirror process is thinned to about this many steps. Its first steps are the largest, and so
# are all kept.
_MAX_STEPS = 5000
_FIRST_STEPS_KEPT = 200
# The vertical axis goes up to this multiple of alpha, but no further than just above 1.
_TOP_IN_ALPHAS = 4
_HIGHEST_TOP = 1.02
# The horizontal axis is logarithmic if the scores in view go beyond this multiple of the score at
# which Q crosses alpha. It then begins no lower than that score divided by the second number.
_RATIO_FOR_LOG_SCALE = 20
_RATIO_BELOW_CROSSING = 100
# Discoveries are counted at this many levels. The last is twice alpha, but within these limits.
_N_LEVELS = 401
_LOWEST_LAST_LEVEL = 0.2
_HIGHEST_LAST_LEVEL = 0.999


class MirrorView(NamedTuple):
    """The part of the mirror process that is shown.

    Attributes:
        top: The upper end of the vertical axis.
        is_log: Whether the horizontal axis is logarithmic.
        limits: The two ends of the horizontal axis, or None to show all of it.
    """

    top: float
    is_log: bool
    limits: list[float] | None


def mirror_curve(sx: FloatArray, sy: FloatArray, rule: str) -> tuple[FloatArray, FloatArray]:
    """Compute the estimated false discovery proportion Q(t) at up to a few thousand of its steps.

    Args:
        sx: The test scores, shaped like the units.
        sy: The calibration scores, with a further, last axis if there are several draws.
        rule: The decision rule of `plis`.

    Returns:
        The thresholds t, and min(Q(t), 1) at each. For the rule "sym", t is a difference sy - sx.
    """
    sy_by_draw = sy.reshape(sx.size, -1).T
    t, q = Mirror(sx.ravel(), sy_by_draw, rule).process()
    stride = max(math.ceil(t.size / _MAX_STEPS), 1)
    steps = np.arange(t.size)
    is_kept = (steps % stride == 0) | (steps < _FIRST_STEPS_KEPT)
    # For "sym", the process runs over the negated differences, so that small scores come first.
    thresholds = -t[is_kept] if rule == "sym" else t[is_kept]
    return thresholds, np.minimum(q[is_kept], 1.0)


def mirror_view(t: FloatArray, q: FloatArray, alpha: float, rule: str) -> MirrorView:
    """Choose the part of the mirror process in which the threshold is decided.

    Args:
        t: Shape (n_steps,). The thresholds, from `mirror_curve`.
        q: Shape (n_steps,). Q at each of them.
        alpha: The FDR level.
        rule: The decision rule of `plis`.
    """
    # Twice the minimum of Q keeps the curve in view even if it stays far above alpha.
    top = min(max(_TOP_IN_ALPHAS * alpha, 2 * q.min(initial=1.0)), _HIGHEST_TOP)
    in_view = t[(q <= top) & np.isfinite(t)]
    if in_view.size == 0 or in_view.min() == in_view.max():
        return MirrorView(top, is_log=False, limits=None)

    left = in_view.min()
    right = in_view.max()
    crossing = t[q <= alpha].max(initial=left)
    is_log = bool(rule != "sym" and left > 0 and crossing < right / _RATIO_FOR_LOG_SCALE)
    if is_log:
        left = max(left, crossing / _RATIO_BELOW_CROSSING)
    return MirrorView(top, is_log, [float(left), float(right)])


def discovery_curve(qvalues: FloatArray, alpha: float) -> tuple[FloatArray, IntArray]:
    """Return FDR levels from 0 to well past alpha, and the number of discoveries at each."""
    last_level = min(max(_LOWEST_LAST_LEVEL, 2 * alpha), _HIGHEST_LAST_LEVEL)
    levels = np.union1d(np.linspace(0, last_level, _N_LEVELS), alpha)
    return levels, np.sort(qvalues, axis=None).searchsorted(levels, "right")

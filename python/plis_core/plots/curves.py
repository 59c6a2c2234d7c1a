"""Draw the mirror process, and the number of discoveries against alpha."""

import math

from plis_core.plots.curve_layout import discovery_curve, mirror_curve, mirror_view
from plis_core.plots.style import DISCOVERY, REFERENCE, axes_or_new
from plis_core.support.arrays import FloatArray
from plis_core.support.extras import Axes

_FIGURE_SIZE = (6, 4)


def plot_mirror(
    sx: FloatArray, sy: FloatArray, rule: str, alpha: float, threshold: float, ax: Axes | None
) -> Axes:
    """Draw the estimated false discovery proportion Q(t), with alpha and the chosen threshold.

    Args:
        sx: The test scores, shaped like the units.
        sy: The calibration scores, with a further, last axis if there are several draws.
        rule: The decision rule of `plis`.
        alpha: The FDR level.
        threshold: The threshold that was chosen. It is infinite if no score qualified.
        ax: Where to draw, or None for a new figure.
    """
    ax = axes_or_new(ax, _FIGURE_SIZE)
    t, q = mirror_curve(sx, sy, rule)
    view = mirror_view(t, q, alpha, rule)
    ax.step(t, q, where="post", color=REFERENCE, label="Q(t)")
    ax.axhline(alpha, color="black", linestyle="--", linewidth=1, label="alpha")
    if math.isfinite(threshold):
        ax.axvline(threshold, color=DISCOVERY, linestyle=":", label=f"threshold {threshold:.3g}")
    ax.set(
        xlabel="score difference t" if rule == "sym" else "score t",
        ylabel="estimated false discovery proportion",
        ylim=(0, view.top),
        xscale="log" if view.is_log else "linear",
        xlim=view.limits,
    )
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_title("The mirror process", loc="left")
    ax.legend(frameon=False)
    return ax


def plot_discoveries(qvalues: FloatArray, alpha: float, ax: Axes | None) -> Axes:
    """Draw the number of discoveries at each FDR level, and mark that at alpha."""
    ax = axes_or_new(ax, _FIGURE_SIZE)
    levels, counts = discovery_curve(qvalues, alpha)
    ax.step(levels, counts, where="post", color=REFERENCE)
    n_discoveries = int((qvalues <= alpha).sum())
    label = f"{n_discoveries:,} at alpha {alpha:g}"
    ax.plot(alpha, n_discoveries, "o", color=DISCOVERY, label=label)
    ax.set(xlabel="FDR level alpha", ylabel="discoveries")
    ax.set_title("Discoveries against alpha", loc="left")
    ax.legend(frameon=False, loc="lower right")
    return ax

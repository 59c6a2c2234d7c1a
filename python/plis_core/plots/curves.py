"""The mirror process, and discoveries against alpha."""

import math
from typing import TYPE_CHECKING

from plis_core.plots import layout
from plis_core.plots.style import DISCOVERY, REFERENCE, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from plis_core.result import PlisResult


def plot_mirror(result: "PlisResult", ax: "Axes | None") -> "Axes":
    ax, rule = axes_or_new(ax, (6, 4)), result.options["rule"]
    t, q = layout.mirror_curve(result.sx, result.sy, rule)
    ax.step(t, q, where="post", color=REFERENCE, label="Q(t)")
    ax.axhline(result.alpha, color="black", linestyle="--", linewidth=1, label="alpha")
    if math.isfinite(result.threshold):
        label = f"threshold {result.threshold:.3g}"
        ax.axvline(result.threshold, color=DISCOVERY, linestyle=":", label=label)
    ax.set(
        xlabel="score difference t" if rule == "sym" else "score t",
        ylabel="estimated false discovery proportion",
        yscale="log",
    )
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set_title("The mirror process", loc="left")
    ax.legend(frameon=False)
    return ax


def plot_discoveries(result: "PlisResult", ax: "Axes | None") -> "Axes":
    ax = axes_or_new(ax, (6, 4))
    ax.step(*layout.discovery_curve(result.qvalues, result.alpha), where="post", color=REFERENCE)
    label = f"{result.discoveries:,} at alpha {result.alpha:g}"
    ax.plot(result.alpha, result.discoveries, "o", color=DISCOVERY, label=label)
    ax.set(xlabel="FDR level alpha", ylabel="discoveries")
    ax.set_title("Discoveries against alpha", loc="left")
    ax.legend(frameon=False, loc="lower right")
    return ax

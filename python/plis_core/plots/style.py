"""Colours that people with any common colour blindness tell apart, and new axes."""

from typing import TYPE_CHECKING

from plis_core.support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The Okabe-Ito palette.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DISCOVERY, REFERENCE, OTHER = COLOURS[0], COLOURS[1], "#A6A6A6"


def axes_or_new(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    if ax is None:
        pyplot = require("matplotlib.pyplot", "Plotting")
        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax

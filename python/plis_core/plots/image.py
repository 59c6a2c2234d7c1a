"""An image with its discoveries outlined."""

import numpy as np

from plis_core.plots import layout
from plis_core.plots.planes import Plane
from plis_core.plots.style import DISCOVERY, REFERENCE, axes_or_new, draw_borders, literal
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.extras import Axes, require


def plot_image(
    x: FloatArray,
    rejected: BoolArray,
    regions: BoolArray,
    title: str,
    plane: Plane,
    ax: Axes | None,
) -> Axes:
    """Draw one plane of the values, with the labels of its axes if it has any."""
    ax = axes_or_new(ax, (6.2, 5.2))
    shown = plane.of(layout.on_screen(x))
    colours = require("matplotlib", "Plotting").colormaps["gray"].with_extremes(bad="#DCE9F2")
    image = ax.imshow(
        shown,
        cmap=colours,
        origin="lower" if plane.rises else "upper",
        aspect="auto" if plane.rows.places or plane.columns.places else "equal",
    )
    ax.figure.colorbar(image, ax=ax, label="x")
    draw_outline(plane.of(rejected), ax)
    if has_own := bool(np.any(regions != rejected)):
        width = layout.outline_width(shown.shape)
        draw_borders(layout.outline(plane.of(regions)), ax, REFERENCE, width)
    for ticks, axis in ((plane.columns, ax.xaxis), (plane.rows, ax.yaxis)):
        if ticks.places:
            axis.set_ticks(ticks.places, list(map(literal, ticks.labels)))
    if plane.columns.are_names:
        ax.tick_params(labelsize=8)
        ax.tick_params(axis="x", labelrotation=90)
    key = f"(discoveries are outlined{', and regions in blue' * has_own})"
    between = "\n" if plane.columns.places else " "
    ax.set(xlabel=literal(plane.columns.title) + between + key, ylabel=literal(plane.rows.title))
    ax.set_title(title + (f"\n{literal(plane.name)}" if plane.name else ""), loc="left")
    return ax


def draw_outline(rejected: BoolArray, ax: Axes) -> None:
    draw_borders(layout.outline(rejected), ax, DISCOVERY, layout.outline_width(rejected.shape))

"""An array in colour, with its discoveries set off and its regions outlined."""

from typing import Any

import numpy as np

from plis_core.plots import layout
from plis_core.plots.picture import Picture
from plis_core.plots.planes import Plane, colour_limits, planes_of
from plis_core.plots.style import axes_or_new, legend_above, literal, panels
from plis_core.support.extras import Axes, require

# Units that are no discoveries keep this proportion of their colour.
PALE = 0.3
UNTESTED, PEAK = "#D9D9D9", "#009E73"


def plot_image(picture: Picture, ax: Axes | None, layer: int | None, channel: Any) -> Axes:
    """Draw the planes that `planes_of` chooses, and return the first panel."""
    rows = planes_of(picture, layer, channel, has_room=ax is None)
    planes = [plane for row in rows for plane in row]
    if len(planes) > 1:
        figure, axes = panels(len(rows), 3, (9.5, 0.9 + 2.7 * len(rows)))
        for plane, panel in zip(planes, axes.flat, strict=True):
            mesh = draw_plane(plane, picture, panel)
            panel.set_title(literal(plane.name), loc="left", fontsize=10)
        figure.colorbar(mesh, ax=axes, label=literal(picture.value_title), shrink=0.6)
        figure.suptitle(picture.title)
        figure.legend(
            handles=key_of(planes, picture), loc="outside lower center", ncols=5, frameon=False
        )
        first: Axes = axes[0, 0]
        return first

    (plane,) = planes
    height = min(2.4 + 0.14 * len(plane.rows.ticks), 11) if len(plane.rows.ticks) > 7 else 4.6
    ax = axes_or_new(ax, (7, 6) if plane.is_to_scale else (8.5, height))
    ax.figure.colorbar(draw_plane(plane, picture, ax), ax=ax, label=literal(picture.value_title))
    legend_above(ax, picture.title, plane.name, key_of(planes, picture), plane.is_to_scale)
    return ax


def draw_plane(plane: Plane, picture: Picture, ax: Axes) -> Any:
    """Draw one panel, and return the layer of its discoveries, which has the colour scale."""
    full = _colours(picture)
    pale = full.from_list("pale", _paler(full(np.linspace(0, 1, 255)))).with_extremes(bad=UNTESTED)
    low, high = colour_limits(picture)
    edges = plane.columns.edges, plane.rows.edges
    ax.pcolormesh(*edges, plane.values, cmap=pale, vmin=low, vmax=high, rasterized=True)
    discoveries = np.ma.masked_where(~plane.found, plane.values)
    mesh = ax.pcolormesh(*edges, discoveries, cmap=full, vmin=low, vmax=high, rasterized=True)

    outline = require("matplotlib.collections", "Plotting").LineCollection
    width = layout.outline_width(plane.values.shape)
    lines = plane.borders.reshape(-1, 2, 2)
    ax.add_collection(outline(lines, colors="black", linewidths=width, capstyle="projecting"))
    if plane.peak is not None:
        ax.plot(*plane.peak, "+", color=PEAK, markersize=9)

    for ruler, axis in ((plane.columns, ax.xaxis), (plane.rows, ax.yaxis)):
        axis.set_label_text(literal(ruler.title))
        if ruler.ticks:
            is_upright = axis is ax.xaxis and len(ruler.ticks) > 6
            labels = list(map(literal, ruler.labels))
            axis.set_ticks(ruler.ticks, labels, fontsize=8, rotation=90 if is_upright else 0)
    bottom, top = plane.rows.edges[[0, -1] if plane.rises else [-1, 0]]
    ax.set(ylim=(bottom, top), aspect="equal" if plane.is_to_scale else "auto")
    return mesh


def key_of(planes: list[Plane], picture: Picture) -> list[Any]:
    """The entries of a legend for all that these panels show."""
    patch = require("matplotlib.patches", "Plotting").Patch
    line = require("matplotlib.lines", "Plotting").Line2D
    colour = np.array(_colours(picture)(0.85))
    key = [
        patch(facecolor=colour, label="discovery (full colour)"),
        patch(facecolor=_paler(colour), label="no discovery (pale)"),
    ]
    if any(plane.borders.size for plane in planes):
        key.append(patch(facecolor="none", edgecolor="black", label="region"))
    if any(np.isnan(plane.values).any() for plane in planes):
        key.append(patch(facecolor=UNTESTED, label="not tested"))
    if planes[0].peak is not None:
        key.append(line([], [], color=PEAK, marker="+", linestyle="", label="peak"))
    return key


def _colours(picture: Picture) -> Any:
    return require("matplotlib", "Plotting").colormaps["Reds" if picture.is_p else "RdBu_r"]


def _paler(colours: Any) -> Any:
    return 1 - PALE * (1 - colours)

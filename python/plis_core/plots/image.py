"""Draw an array in colour, with its discoveries set off and its regions outlined."""

from typing import Any

import numpy as np

from plis_core.plots import layout
from plis_core.plots.picture import Picture
from plis_core.plots.planes import Plane, colour_limits, planes_of
from plis_core.plots.rulers import Ruler
from plis_core.plots.style import axes_or_new, legend_above, legend_patch, literal, panels
from plis_core.support.extras import Axes, require

# Units that are no discoveries keep this proportion of their colour.
_PALE_PROPORTION = 0.3
# The pale colour scale is interpolated between this many colours of the full one.
_N_PALE_COLOURS = 255
# The legend shows the colour at this proportion of the scale.
_LEGEND_SHADE = 0.85
_UNTESTED_COLOUR = "#D9D9D9"
_PEAK_COLOUR = "#009E73"
# With more labels than these, those of the columns are rotated, and the figure grows with the rows.
_MAX_UNROTATED_LABELS = 6
_MAX_ROWS_AT_USUAL_HEIGHT = 7


def plot_image(picture: Picture, ax: Axes | None, layer: int | None, channel: Any) -> Axes:
    """Draw the planes that `planes_of` chooses, and return the first panel."""
    rows_of_planes = planes_of(picture, layer, channel, has_room=ax is None)
    first_row = rows_of_planes[0]
    if len(first_row) == 1:
        return _plot_one_plane(first_row[0], picture, ax)
    return _plot_slices(rows_of_planes, picture)


def _plot_one_plane(plane: Plane, picture: Picture, ax: Axes | None) -> Axes:
    """Draw one plane, with a colour bar beside it and a legend above it."""
    ax = axes_or_new(ax, _figure_size(plane))
    colours = draw_plane(plane, picture, ax)
    ax.figure.colorbar(colours, ax=ax, label=literal(picture.value_title))
    legend_above(ax, picture.title, plane.name, legend_entries([plane], picture), plane.is_to_scale)
    return ax


def _figure_size(plane: Plane) -> tuple[float, float]:
    """Return the width and height in inches of a figure with one plane."""
    if plane.is_to_scale:
        return 7, 6
    n_labelled_rows = len(plane.rows.ticks)
    if n_labelled_rows <= _MAX_ROWS_AT_USUAL_HEIGHT:
        return 8.5, 4.6
    return 8.5, min(2.4 + 0.14 * n_labelled_rows, 11)


def _plot_slices(rows_of_planes: list[list[Plane]], picture: Picture) -> Axes:
    """Draw rows of three slices in a new figure, with one colour bar and one legend for all."""
    n_rows = len(rows_of_planes)
    planes = [plane for row in rows_of_planes for plane in row]
    figure, axes = panels(n_rows, 3, (9.5, 0.9 + 2.7 * n_rows))
    for plane, ax in zip(planes, axes.flat, strict=True):
        colours = draw_plane(plane, picture, ax)
        ax.set_title(literal(plane.name), loc="left", fontsize=10)
    # All panels have the same colour scale, so the last one stands for them.
    figure.colorbar(colours, ax=axes, label=literal(picture.value_title), shrink=0.6)
    figure.suptitle(picture.title)
    figure.legend(
        handles=legend_entries(planes, picture), loc="outside lower center", ncols=5, frameon=False
    )
    first_panel: Axes = axes[0, 0]
    return first_panel


def draw_plane(plane: Plane, picture: Picture, ax: Axes) -> Any:
    """Draw one panel, and return the mesh of its discoveries, which has the colour scale."""
    mesh = _draw_cells(plane, picture, ax)
    outline = require("matplotlib.collections", "Plotting").LineCollection(
        plane.borders.reshape(-1, 2, 2),
        colors="black",
        linewidths=layout.outline_width(plane.values.shape),
        capstyle="projecting",
    )
    ax.add_collection(outline)
    if plane.peak is not None:
        ax.plot(*plane.peak, "+", color=_PEAK_COLOUR, markersize=9)

    _label_axis(ax.xaxis, plane.columns, rotate=len(plane.columns.ticks) > _MAX_UNROTATED_LABELS)
    _label_axis(ax.yaxis, plane.rows, rotate=False)
    first_edge, last_edge = plane.rows.edges[[0, -1]]
    ax.set(
        ylim=(first_edge, last_edge) if plane.rises else (last_edge, first_edge),
        aspect="equal" if plane.is_to_scale else "auto",
    )
    return mesh


def _draw_cells(plane: Plane, picture: Picture, ax: Axes) -> Any:
    """Draw all cells in pale colours and the discoveries over them, and return the second mesh."""
    full_colours = _colour_map(picture)
    pale_samples = _paler(full_colours(np.linspace(0, 1, _N_PALE_COLOURS)))
    pale_colours = full_colours.from_list("pale", pale_samples).with_extremes(bad=_UNTESTED_COLOUR)
    bottom, top = colour_limits(picture)

    def draw(values: Any, colour_map: Any) -> Any:
        return ax.pcolormesh(
            plane.columns.edges,
            plane.rows.edges,
            values,
            cmap=colour_map,
            vmin=bottom,
            vmax=top,
            rasterized=True,
        )

    draw(plane.values, pale_colours)
    return draw(np.ma.masked_where(~plane.found, plane.values), full_colours)


def _label_axis(axis: Any, ruler: Ruler, rotate: bool) -> None:
    """Give one of matplotlib's axes the title of a ruler and, if it has any, its labels."""
    axis.set_label_text(literal(ruler.title))
    if ruler.ticks:
        labels = [literal(label) for label in ruler.labels]
        axis.set_ticks(ruler.ticks, labels, fontsize=8, rotation=90 if rotate else 0)


def legend_entries(planes: list[Plane], picture: Picture) -> list[Any]:
    """Return the entries of a legend for all that these panels show."""
    colour = np.array(_colour_map(picture)(_LEGEND_SHADE))
    entries = [
        legend_patch(facecolor=colour, label="discovery (full colour)"),
        legend_patch(facecolor=_paler(colour), label="no discovery (pale)"),
    ]
    if any(plane.borders.size for plane in planes):
        entries.append(legend_patch(facecolor="none", edgecolor="black", label="region"))
    if any(np.isnan(plane.values).any() for plane in planes):
        entries.append(legend_patch(facecolor=_UNTESTED_COLOUR, label="not tested"))
    if planes[0].peak is not None:
        line_class = require("matplotlib.lines", "Plotting").Line2D
        cross = line_class([], [], color=_PEAK_COLOUR, marker="+", linestyle="", label="peak")
        entries.append(cross)
    return entries


def _colour_map(picture: Picture) -> Any:
    """Return a scale from white to red for p-values, and from blue to red for signed values."""
    return require("matplotlib", "Plotting").colormaps["Reds" if picture.is_p else "RdBu_r"]


def _paler(colours: Any) -> Any:
    """Mix opaque RGBA colours with white."""
    return 1 - _PALE_PROPORTION * (1 - colours)

"""Draw a sequence with its discoveries marked, as points or as curves with bands."""

import itertools
from typing import Any

import numpy as np

from plis_core.plots import layout, style
from plis_core.plots.bands import Bands, Curve, curve_of
from plis_core.plots.picture import Picture
from plis_core.plots.style import DISCOVERY, OTHER, REFERENCE, axes_or_new, literal
from plis_core.plots.tracks import Track
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.extras import Axes

# More segments or regions than these could not be told apart, and so are not shaded.
_MAX_SHADED_SEGMENTS = 200
_MAX_SHADED_REGIONS = 2000
_REGION_OPACITY = 0.15
_SEGMENT_GREY = "#F0F0F0"
# The colour of the legend's entry for the bands of several groups.
_BANDS_GREY = "#555555"
# The sizes of markers in points, and the factor by which they shrink if very many are in view.
_POINT_SIZE = 3.0
_DISCOVERY_SIZE = 4.2
_CROWDED_SIZE_FACTOR = 0.4


def plot_sequence(picture: Picture, ax: Axes | None, segment: Any, channel: Any) -> Axes:
    """Draw the value of every unit as a point. `segment` and `channel` are as in `curve_of`."""
    curve = curve_of(picture, segment, channel)
    ax = axes_or_new(ax, (9, 3.8))
    at = curve.track.at
    heights = picture.heights[curve.units]
    is_discovery = picture.rejected[curve.units]
    others = draw_points(
        ax, at, heights, ~is_discovery, _POINT_SIZE, marker="o", color=OTHER, label="no discovery"
    )
    discoveries = _draw_discoveries(ax, at, heights, is_discovery)
    _annotate(ax, curve, picture.title, picture.value_title, [others, discoveries])
    return ax


def plot_bands(picture: Picture, bands: Bands, ax: Axes | None) -> Axes:
    """Draw curves with their bands. Discoveries are marked on an estimate, and below means."""
    ax = axes_or_new(ax, (9, 4))
    handles = _draw_curves(ax, bands)
    band_colour = REFERENCE if len(handles) == 1 else _BANDS_GREY
    handles.append(
        style.legend_patch(facecolor=band_colour, alpha=bands.opacity, label=bands.band_label)
    )
    if bands.is_estimate:
        ax.axhline(0, color="black", linewidth=0.6)
    is_discovery = picture.rejected.ravel()[bands.curve.units]
    handles.append(_draw_discoveries(ax, bands.curve.track.at, bands.mark_heights, is_discovery))
    _annotate(ax, bands.curve, picture.title, bands.title, handles)
    return ax


def _draw_curves(ax: Axes, bands: Bands) -> list[Any]:
    """Draw each curve over its band, and return the lines."""
    track = bands.curve.track
    # A NaN before each later segment keeps a line from joining the segments.
    breaks = track.at.searchsorted(track.segment_edges[1:, 0])
    at = np.insert(track.at, breaks, np.nan)
    styles = itertools.product(style.GROUP_LINES, style.GROUP_COLOURS)
    lines: list[Any] = []
    for label, values, (dashes, colour) in zip(bands.labels, bands.values, styles, strict=False):
        centre, lower, upper = np.insert(values, breaks, np.nan, axis=1)
        ax.fill_between(at, lower, upper, color=colour, alpha=bands.opacity, linewidth=0)
        lines += ax.plot(at, centre, dashes, color=colour, linewidth=1.3, label=literal(label))
    return lines


def _draw_discoveries(
    ax: Axes, at: FloatArray, heights: FloatArray, is_discovery: BoolArray
) -> Any:
    """Mark the discoveries with triangles, and return their artist."""
    return draw_points(
        ax,
        at,
        heights,
        is_discovery,
        _DISCOVERY_SIZE,
        marker="^",
        color=DISCOVERY,
        label="discovery",
    )


def draw_points(
    ax: Axes, at: FloatArray, heights: FloatArray, is_chosen: BoolArray, size: float, **marks: Any
) -> Any:
    """Draw some units as points. A great many are thinned, and are picked anew at each zoom.

    Args:
        ax: Where to draw.
        at: Shape (n_units,). The horizontal coordinate of each unit.
        heights: Shape (n_units,). The vertical coordinate of each unit.
        is_chosen: Shape (n_units,). True for the units to draw.
        size: The size of the markers, in points.
        **marks: Further properties of a `Line2D`, such as `marker`, `color` and `label`.

    Returns:
        The `Line2D` that holds the points.
    """
    # Markers have no edge unless the caller gives it a width.
    properties: dict[str, Any] = {"mew": 0, **marks}
    (points,) = ax.plot([], [], linestyle="", rasterized=True, **properties)

    def show_range(limits: Any) -> IntArray:
        units = layout.visible_units(at, heights, is_chosen, limits)
        points.set_data(at[units], heights[units])
        is_crowded = np.count_nonzero(layout.is_within(at, limits)) >= layout.MAX_POINTS
        points.set_markersize(_CROWDED_SIZE_FACTOR * size if is_crowded else size)
        return units

    # The line was empty when it was added, so the axes have yet to learn its range.
    drawn_units = show_range((-np.inf, np.inf))
    ax.update_datalim(np.column_stack([at[drawn_units], heights[drawn_units]]))
    ax.autoscale_view()
    if at.size > layout.MAX_POINTS:
        ax.callbacks.connect("xlim_changed", lambda zoomed: show_range(zoomed.get_xlim()))
    return points


def _annotate(ax: Axes, curve: Curve, title: str, value_title: str, handles: list[Any]) -> None:
    """Add the segments, the regions, the titles, and a legend of the regions and the `handles`."""
    label_axes(ax, curve.track, value_title)
    if 0 < len(curve.regions) <= _MAX_SHADED_REGIONS:
        # The edge keeps a region of a single unit visible.
        regions = _shade(
            ax, curve.regions, color=DISCOVERY, alpha=_REGION_OPACITY, linewidth=1.5, label="region"
        )
        handles = [*handles, regions]
    style.legend_above(ax, title, curve.name, handles)


def label_axes(ax: Axes, track: Track, value_title: str) -> None:
    """Give both axes their titles, and mark the segments."""
    ax.set(xlabel=literal(track.title), ylabel=literal(value_title))
    if 0 < len(track.segment_labels) <= _MAX_SHADED_SEGMENTS:
        _mark_segments(ax, track)
    else:
        # Positions such as base pairs are written out in full.
        ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 9))


def _mark_segments(ax: Axes, track: Track) -> None:
    """Shade every second segment, and label those that are wide enough."""
    _shade(ax, track.segment_edges[1::2], color=_SEGMENT_GREY, linewidth=0)
    labelled = np.flatnonzero(track.has_room_for_label)
    centres = track.segment_edges.mean(axis=1)
    ax.set_xticks(centres[labelled], [literal(track.segment_labels[index]) for index in labelled])


def _shade(ax: Axes, spans: FloatArray, **properties: Any) -> Any:
    """Shade horizontal spans, with shape (n_spans, 2), over the full height behind the data."""
    starts_and_widths = [(left, right - left) for left, right in spans.tolist()]
    # The bars' heights are proportions of the axes, and must not change the vertical limits.
    limits = ax.get_ylim()
    bars = ax.broken_barh(
        starts_and_widths, (0, 1), transform=ax.get_xaxis_transform(), zorder=0, **properties
    )
    ax.set_ylim(limits)
    return bars

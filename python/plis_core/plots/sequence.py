"""A sequence with its discoveries marked, or with curves and their bands."""

import itertools
from typing import Any

import numpy as np

from plis_core.plots import layout, style
from plis_core.plots.bands import Bands, Curve, curve_of
from plis_core.plots.picture import Picture
from plis_core.plots.style import DISCOVERY, OTHER, REFERENCE, axes_or_new, literal
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.extras import Axes, require

_MAX_BANDS = 200
_MAX_SHADES = 2000
_REGION_OPACITY = 0.15
_DISCOVERIES: dict[str, Any] = {"marker": "^", "color": DISCOVERY, "label": "discovery"}


def plot_sequence(picture: Picture, ax: Axes | None, segment: Any, channel: Any) -> Axes:
    """Draw the value of every unit."""
    curve = curve_of(picture, segment, channel)
    ax = axes_or_new(ax, (9, 3.8))
    at, shown, found = curve.track.at, picture.heights[curve.units], picture.rejected[curve.units]
    handles = [
        draw_points(ax, at, shown, ~found, 3.0, marker="o", color=OTHER, label="no discovery"),
        draw_points(ax, at, shown, found, 4.2, **_DISCOVERIES),
    ]
    return _labelled(ax, picture.value_title, picture.title, curve, handles)


def plot_bands(picture: Picture, bands: Bands, ax: Axes | None) -> Axes:
    """Draw curves with their bands. Discoveries are marked on an estimate, and below means."""
    ax, track = axes_or_new(ax, (9, 4)), bands.curve.track
    # A gap before each segment keeps the lines from joining them.
    breaks = track.at.searchsorted(track.bands[1:, 0])
    styles = itertools.product(style.GROUP_LINES, style.GROUP_COLOURS)
    handles: list[Any] = []
    for label, values, (dashes, colour) in zip(bands.labels, bands.values, styles, strict=False):
        at, middle, low, high = np.insert(np.vstack([track.at, values]), breaks, np.nan, axis=1)
        ax.fill_between(at, low, high, color=colour, alpha=bands.opacity, linewidth=0)
        handles += ax.plot(at, middle, dashes, color=colour, linewidth=1.3, label=literal(label))
    band_colour = REFERENCE if len(handles) == 1 else "#555555"
    patch = require("matplotlib.patches", "Plotting").Patch
    handles.append(patch(facecolor=band_colour, alpha=bands.opacity, label=bands.band_label))

    if bands.is_estimate:
        ax.axhline(0, color="black", linewidth=0.6)
    found = picture.rejected.ravel()[bands.curve.units]
    handles.append(draw_points(ax, track.at, bands.marks, found, 4.2, **_DISCOVERIES))
    return _labelled(ax, bands.title, picture.title, bands.curve, handles)


def _labelled(ax: Axes, value_title: str, title: str, curve: Curve, handles: list[Any]) -> Axes:
    """Add the segments, the regions, the titles and the legend."""
    label_axes(ax, curve.track, value_title)
    if 0 < len(curve.regions) <= _MAX_SHADES:
        shading = {
            "color": DISCOVERY,
            "alpha": _REGION_OPACITY,
            "linewidth": 1.5,
            "label": "region",
        }
        handles = [*handles, _shade(curve.regions, ax, **shading)]
    style.legend_above(ax, title, curve.name, handles)
    return ax


def label_axes(ax: Axes, track: layout.Track, value_title: str) -> None:
    """Give both axes their titles, and mark the segments."""
    ax.set(xlabel=literal(track.title), ylabel=literal(value_title))
    if 0 < len(track.labels) <= _MAX_BANDS:
        _mark_bands(track, ax)
    else:
        ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 9))


def draw_points(
    ax: Axes, at: FloatArray, shown: FloatArray, chosen: BoolArray, size: float, **marks: Any
) -> Any:
    """Of a great many points only some are drawn, and they are picked anew at each zoom."""
    (line,) = ax.plot([], [], linestyle="", rasterized=True, **{"mew": 0, **marks})

    def redraw(limits: Any) -> IntArray:
        units = layout.visible_units(at, shown, chosen, limits)
        line.set_data(at[units], shown[units])
        in_view = np.count_nonzero((at >= min(limits)) & (at <= max(limits)))
        line.set_markersize(size if in_view < 20_000 else 0.4 * size)
        return units

    units = redraw((-np.inf, np.inf))
    ax.update_datalim(np.column_stack([at[units], shown[units]]))
    ax.autoscale_view()
    if at.size > 20_000:
        ax.callbacks.connect("xlim_changed", lambda changed: redraw(changed.get_xlim()))
    return line


def _shade(spans: FloatArray, ax: Axes, **shading: Any) -> Any:
    ranges = [(left, right - left) for left, right in spans.tolist()]
    limits = ax.get_ylim()
    bars = ax.broken_barh(ranges, (0, 1), transform=ax.get_xaxis_transform(), zorder=0, **shading)
    ax.set_ylim(limits)
    return bars


def _mark_bands(track: layout.Track, ax: Axes) -> None:
    _shade(track.bands[1::2], ax, color="#F0F0F0", linewidth=0)
    fits = layout.roomy(track.bands, track.labels)
    names = [literal(label) for label, fit in zip(track.labels, fits, strict=True) if fit]
    ax.set_xticks(track.bands.mean(axis=1)[fits], names)

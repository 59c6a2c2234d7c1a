"""The calls that lay out R's plots. R draws what they return with ggplot2.

The argument `picture` is always the list that R's `picture_of` makes of a result. `limits` are the
two ends of the horizontal axis, with NA for an open end, or None. Units are counted from 1.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from plis_core.bridge.wire import Items
from plis_core.diagnostics.profile import profile_from_x
from plis_core.inputs.containers import as_floats
from plis_core.inputs.structure import unbroken
from plis_core.plots import curve_layout, layout
from plis_core.plots.bands import Curve, curve_of, estimate_bands, mean_bands
from plis_core.plots.comparison_layout import compared_curve, compared_planes
from plis_core.plots.picture import Picture
from plis_core.plots.planes import Plane, colour_limits, planes_of
from plis_core.procedures.adaptive.threshold_plot import threshold_parts
from plis_core.support.arrays import FloatArray, IntArray


def _read_picture(fields: dict[str, Any]) -> Picture:
    """Build a `Picture` from R's list, in which numbers are floats and count from 1."""
    x = np.atleast_1d(as_floats(fields["x"], "x"))
    positions = fields.get("positions")
    graph_axis = fields.get("graph_axis")
    order = fields.get("order")
    return Picture(
        x=x,
        rejected=np.atleast_1d(fields["rejected"]).astype(bool),
        labels=np.atleast_1d(fields["labels"]).astype(np.intp),
        has_tested_regions=fields["has_tested_regions"],
        options=dict(fields["options"]),
        title="",  # R has the title.
        effect_name=fields.get("effect_name"),
        space=fields.get("space"),
        positions=None if positions is None else np.atleast_1d(positions),
        graph_axis=None if graph_axis is None else int(graph_axis) - 1,
        is_graph=fields["is_graph"],
        affine=fields.get("affine"),
        order=None if order is None else np.atleast_1d(order).astype(np.intp) - 1,
        starts=np.isin(np.arange(x.size) + 1, fields["starts"]),
        segment_labels=fields.get("segment_labels"),
        first=1,
    )


def _sequence(picture: dict[str, Any], segment: Any, channel: Any, limits: Any) -> dict[str, Any]:
    """Lay out the values of a sequence as points, with the discoveries on top."""
    result = _read_picture(picture)
    curve = curve_of(result, segment, channel)
    return _points(result, curve, "found", result.rejected, limits)


def _compared_points(picture: dict[str, Any], groups: Any, limits: Any) -> dict[str, Any]:
    """Lay out one panel of a comparison along a sequence. `groups` has one number per unit."""
    data = _read_picture(picture)
    return _points(data, compared_curve(data), "group", groups, limits)


def _points(
    picture: Picture, curve: Curve, group_column: str, groups: Any, limits: Any
) -> dict[str, Any]:
    """Lay out the points along a curve, over its segments and regions.

    Args:
        picture: The result.
        curve: Where its units lie.
        group_column: The name under which R reads each point's group.
        groups: Shaped like the units. Later groups are drawn on top of earlier ones.
        limits: The ends of the horizontal axis.
    """
    at = curve.track.at
    heights = picture.heights.ravel()[curve.units]
    group_by_place = np.ravel(groups)[curve.units]
    places = _visible_places(at, heights, group_by_place, limits)
    points = {
        "position": at[places],
        "value": heights[places],
        group_column: group_by_place[places],
    }
    return _background(curve) | {"points": points, "value_title": picture.value_title}


def _visible_places(at: FloatArray, heights: FloatArray, groups: Any, limits: Any) -> IntArray:
    """Thin the points of each group separately, and list those to draw group after group."""
    unlimited = [-np.inf, np.inf]
    ends = unlimited if limits is None else np.where(np.isnan(limits), unlimited, limits)
    return np.concatenate(
        [layout.visible_units(at, heights, groups == group, ends) for group in np.unique(groups)]
    )


def _background(curve: Curve) -> dict[str, Any]:
    """Return the segments and regions behind a curve, its axis's title and its subtitle."""
    return {
        "segments": curve.track.segment_edges,
        "segment_labels": curve.track.segment_labels,
        "is_labelled": curve.track.has_room_for_label,
        "axis_title": curve.track.title,
        "regions": curve.regions,
        "name": curve.name,
    }


def _bands(
    picture: dict[str, Any],
    effects: Any,
    study: Any,
    is_estimate: bool,
    alpha: float,
    segment: Any,
    channel: Any,
) -> dict[str, Any]:
    """Lay out the estimate or the groups' means, as a long table with one curve after another."""
    result = _read_picture(picture)
    if is_estimate:
        if effects is not None:
            effects = {name: as_floats(values, "x") for name, values in effects.items()}
        bands = estimate_bands(result, effects, study, alpha, segment, channel)
    else:
        bands = mean_bands(result, study, alpha, segment, channel)

    at = bands.curve.track.at
    is_discovery = result.rejected.ravel()[bands.curve.units]
    return _background(bands.curve) | {
        "curves": {
            "position": np.tile(at, len(bands.labels)),
            "value": bands.values[:, 0].ravel(),
            "low": bands.values[:, 1].ravel(),
            "high": bands.values[:, 2].ravel(),
        },
        "labels": bands.labels,
        "marks": {"position": at[is_discovery], "value": bands.mark_heights[is_discovery]},
        "value_title": bands.title,
        "opacity": bands.opacity,
        "band_label": bands.band_label,
    }


def _planes(picture: dict[str, Any], layer: int | None, channel: Any) -> dict[str, Any]:
    """Lay out the panels of an array, one row of panels after another."""
    result = _read_picture(picture)
    rows_of_planes = planes_of(result, layer, channel)
    return _image(result, [plane for row in rows_of_planes for plane in row])


def _compared_planes(picture: dict[str, Any], decisions: Any, truth: Any) -> dict[str, Any]:
    """Lay out the same plane of an array for each method, with its false discoveries."""
    data = _read_picture(picture)
    rejected_by_method = [np.asarray(rejected, bool) for rejected in decisions]
    is_signal = None if truth is None else np.asarray(truth, bool)
    panels = compared_planes(data, rejected_by_method, is_signal)
    image = _image(data, [panel.plane for panel in panels])
    return image | {"false": Items(panel.false for panel in panels)}


def _image(picture: Picture, planes: list[Plane]) -> dict[str, Any]:
    """Return planes as R's lists, with the colour scale and the outlines' width for all."""
    return {
        "planes": Items(_plane_for_r(plane) for plane in planes),
        "limits": list(colour_limits(picture)),
        "value_title": picture.value_title,
        "width": layout.outline_width(planes[0].values.shape),
    }


def _plane_for_r(plane: Plane) -> dict[str, Any]:
    """Convert a plane and its two rulers to dicts."""
    return plane._asdict() | {"rows": plane.rows._asdict(), "columns": plane.columns._asdict()}


def _mirror_curve(sx: Any, sy: Any, rule: str, alpha: float) -> dict[str, Any]:
    """Lay out the mirror process, with the part of it to show."""
    t, q = curve_layout.mirror_curve(np.atleast_1d(sx), np.atleast_1d(sy), rule)
    view = curve_layout.mirror_view(t, q, alpha, rule)
    return {"t": t, "q": q, **view._asdict()}


def _discovery_curve(qvalues: Any, alpha: float) -> dict[str, Any]:
    """Lay out the number of discoveries against the FDR level."""
    levels, n_discoveries = curve_layout.discovery_curve(np.atleast_1d(qvalues), alpha)
    return {"alpha": levels, "discoveries": n_discoveries}


def _profile(x: Any, null: str) -> dict[str, Any]:
    """Compute the numbers for the plot of the diagnostics, for a result stored without them."""
    values = as_floats(x, "x")
    return profile_from_x(values, null, unbroken(values.shape))


def _threshold(p: Any, rejected: Any, curve: dict[str, Any]) -> dict[str, Any]:
    """Lay out p-values against a covariate. `curve` is an entry of the result's `covariates`."""
    covariate = as_floats(curve["values"], "covariates")
    thresholds = np.atleast_1d(curve["threshold"])
    is_categorical = curve["levels"] is not None
    at, heights, line = threshold_parts(
        as_floats(p, "p").ravel(), covariate, thresholds, is_categorical
    )
    is_discovery = np.ravel(rejected)
    units = _visible_places(at, heights, is_discovery, limits=None)
    points = {"at": at[units], "value": heights[units], "found": is_discovery[units]}
    return {"points": points, "line": line}


PLOT_CALLS: dict[str, Callable[..., Any]] = {
    "compared_points": _compared_points,
    "compared_planes": _compared_planes,
    "profile": _profile,
    "threshold": _threshold,
    "sequence": _sequence,
    "bands": _bands,
    "planes": _planes,
    "mirror_curve": _mirror_curve,
    "discovery_curve": _discovery_curve,
}

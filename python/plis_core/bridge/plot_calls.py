"""What R's plots draw. Positions count from 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plis_core.bridge.wire import Items
from plis_core.diagnostics.profile import profile_from_x
from plis_core.inputs.containers import as_floats
from plis_core.inputs.structure import unbroken
from plis_core.plots import bands, layout
from plis_core.plots.comparison_layout import compared_curve, compared_planes
from plis_core.plots.picture import Picture
from plis_core.plots.planes import Plane, colour_limits, planes_of
from plis_core.procedures.adaptive.threshold_plot import threshold_parts
from plis_core.support.arrays import FloatArray, IntArray


def _picture(fields: dict[str, Any]) -> Picture:
    """The picture of a result, from the list that R's `picture_of` makes."""
    x = np.atleast_1d(as_floats(fields["x"], "x"))

    def optional(name: str, convert: Callable[[Any], Any]) -> Any:
        return None if fields.get(name) is None else convert(fields[name])

    return Picture(
        x=x,
        rejected=np.atleast_1d(fields["rejected"]).astype(bool),
        labels=np.atleast_1d(fields["labels"]).astype(np.intp),
        has_tested_regions=fields["has_tested_regions"],
        options=dict(fields["options"]),
        title="",
        effect_name=fields.get("effect_name"),
        space=fields.get("space"),
        positions=optional("positions", np.atleast_1d),
        graph_axis=optional("graph_axis", lambda axis: int(axis) - 1),
        is_graph=fields["is_graph"],
        affine=fields.get("affine"),
        order=optional("order", lambda order: np.atleast_1d(order).astype(np.intp) - 1),
        starts=np.isin(np.arange(x.size) + 1, fields["starts"]),
        segment_labels=fields.get("segment_labels"),
        first=1,
    )


def _visible(at: FloatArray, shown: FloatArray, groups: Any, limits: Any) -> IntArray:
    """The places of the points to draw, with those of the later groups on top."""
    whole = [-np.inf, np.inf]
    limits = whole if limits is None else np.where(np.isnan(limits), whole, limits)
    chosen = (groups == group for group in np.unique(groups))
    return np.concatenate([layout.visible_units(at, shown, own, limits) for own in chosen])


def _background(curve: bands.Curve) -> dict[str, Any]:
    """The segments and regions behind a curve, and the titles of its axis and its channel."""
    track = curve.track
    return {
        "segments": track.bands,
        "segment_labels": track.labels,
        "is_labelled": layout.roomy(track.bands, track.labels),
        "axis_title": track.title,
        "regions": curve.regions,
        "name": curve.name,
    }


def _sequence(picture: dict[str, Any], segment: Any, channel: Any, limits: Any) -> dict[str, Any]:
    drawn = _picture(picture)
    curve = bands.curve_of(drawn, segment, channel)
    at, shown, found = curve.track.at, drawn.heights[curve.units], drawn.rejected[curve.units]
    places = _visible(at, shown, found, limits)
    points = {"position": at[places], "value": shown[places], "found": found[places]}
    return _background(curve) | {"points": points, "value_title": drawn.value_title}


def _bands(
    picture: dict[str, Any], effects: Any, study: Any, is_estimate: bool, **chosen: Any
) -> dict[str, Any]:
    drawn = _picture(picture)
    if is_estimate:
        effects = effects and {name: as_floats(own, "x") for name, own in effects.items()}
        curves = bands.estimate_bands(drawn, effects, study, **chosen)
    else:
        curves = bands.mean_bands(drawn, study, **chosen)
    at, found = curves.curve.track.at, drawn.rejected.ravel()[curves.curve.units]
    middle, low, high = curves.values.swapaxes(0, 1).reshape(3, -1)
    return _background(curves.curve) | {
        "curves": {
            "position": np.tile(at, len(curves.labels)),
            "value": middle,
            "low": low,
            "high": high,
        },
        "labels": curves.labels,
        "marks": {"position": at[found], "value": curves.marks[found]},
        "value_title": curves.title,
        "opacity": curves.opacity,
        "band_label": curves.band_label,
    }


def _compared_points(picture: dict[str, Any], groups: Any, limits: Any) -> dict[str, Any]:
    """The points of one panel of a comparison. Each unit is in one of the `groups`."""
    drawn = _picture(picture)
    curve = compared_curve(drawn)
    at, shown = curve.track.at, drawn.heights.ravel()[curve.units]
    groups = np.ravel(groups)[curve.units]
    places = _visible(at, shown, groups, limits)
    points = {"position": at[places], "value": shown[places], "group": groups[places]}
    return _background(curve) | {"points": points, "value_title": drawn.value_title}


def _compared_planes(picture: dict[str, Any], decisions: Any, truth: Any) -> dict[str, Any]:
    drawn = _picture(picture)
    is_signal = None if truth is None else np.asarray(truth, bool)
    panels = compared_planes(drawn, [np.asarray(own, bool) for own in decisions], is_signal)
    false = Items(panel.false for panel in panels)
    return _image(drawn, [panel.plane for panel in panels]) | {"false": false}


def _planes(picture: dict[str, Any], layer: int | None, channel: Any) -> dict[str, Any]:
    drawn = _picture(picture)
    return _image(drawn, [plane for row in planes_of(drawn, layer, channel) for plane in row])


def _image(drawn: Picture, planes: list[Plane]) -> dict[str, Any]:
    return {
        "planes": Items(map(_plain_plane, planes)),
        "limits": list(colour_limits(drawn)),
        "value_title": drawn.value_title,
        "width": layout.outline_width(planes[0].values.shape),
    }


def _plain_plane(plane: Plane) -> dict[str, Any]:
    return plane._asdict() | {"rows": plane.rows._asdict(), "columns": plane.columns._asdict()}


def _mirror_curve(sx: Any, sy: Any, rule: str, alpha: float) -> dict[str, Any]:
    t, q = layout.mirror_curve(np.atleast_1d(sx), np.atleast_1d(sy), rule)
    return {"t": t, "q": q, **layout.mirror_view(t, q, alpha, rule)}


def _discovery_curve(qvalues: Any, alpha: float) -> dict[str, Any]:
    levels, discoveries = layout.discovery_curve(np.atleast_1d(qvalues), alpha)
    return {"alpha": levels, "discoveries": discoveries}


def _profile(x: Any, null: str) -> dict[str, Any]:
    values = as_floats(x, "x")
    return profile_from_x(values, null, unbroken(values.shape))


def _threshold(p: Any, rejected: Any, curve: dict[str, Any]) -> dict[str, Any]:
    values, line = as_floats(curve["values"], "covariates"), np.atleast_1d(curve["threshold"])
    at, shown, line = threshold_parts(
        as_floats(p, "p").ravel(), values, line, curve["levels"] is not None
    )
    found = np.ravel(rejected)
    units = np.concatenate([layout.visible_units(at, shown, chosen) for chosen in (~found, found)])
    return {"points": {"at": at[units], "value": shown[units], "found": found[units]}, "line": line}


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

"""What R's plots draw. Positions count from 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plis_core.diagnostics.profile import profile_from_x
from plis_core.inputs.containers import as_floats
from plis_core.inputs.structure import unbroken
from plis_core.plots import layout
from plis_core.plots.planes import chosen_plane
from plis_core.plots.style import diverging
from plis_core.procedures.adaptive.threshold_plot import threshold_parts


def _points(
    x: Any,
    groups: Any,
    is_p: bool = False,
    starts: Any = None,
    labels: list[str] | None = None,
    positions: Any = None,
    segment: str | None = None,
    limits: Any = None,
    shaded: Any = None,
    with_track: bool = False,
    space: Any = None,
) -> dict[str, Any]:
    """The points to draw of each group of units, later groups on top, and the segments' bands."""
    shown, groups = layout.heights(as_floats(x, "x"), is_p), np.atleast_1d(groups)
    begins = np.isin(np.arange(shown.size) + 1, 1 if starts is None else starts)
    positions = None if positions is None else np.atleast_1d(positions)
    track = layout.track(begins, labels, positions, segment, 1, space)
    limits = (
        np.where(np.isnan(limits), [-np.inf, np.inf], limits)
        if limits is not None
        else [-np.inf, np.inf]
    )
    units = np.concatenate(
        [layout.visible_units(track.at, shown, groups == g, limits) for g in np.unique(groups)]
    )
    return {
        "points": {"unit": units + 1, "position": track.at[units], "value": shown[units]},
        "at": track.at if with_track else None,
        "bands": track.bands,
        "is_labelled": layout.roomy(track.bands, track.labels),
        "title": track.title,
        "shaded": None if shaded is None else track.at[shaded.astype(np.intp) - 1],
    }


def _image(
    x: Any, rejected: Any, layer: int | None, space: Any = None, regions: Any = None
) -> dict[str, Any]:
    plane = chosen_plane(rejected, space, layer, first=1)
    shown = plane.of(layout.on_screen(as_floats(x, "x")))
    return {
        "values": shown,
        "outline": layout.outline(plane.of(rejected)) + 1,
        "regions": None if regions is None else layout.outline(plane.of(regions)) + 1,
        "width": layout.outline_width(shown.shape),
        "name": plane.name,
        "rows": plane.rows._asdict(),
        "columns": plane.columns._asdict(),
        "rises": plane.rises,
    }


def _channels(
    x: Any, outlined: Any, is_p: bool, graph_axis: Any, space: Any, positions: Any
) -> dict[str, Any] | None:
    axes = layout.channel_axes(
        x.shape, None if graph_axis is None else int(graph_axis) - 1, space, positions, first=1
    )
    if axes is None:
        return None
    shown, borders = layout.channel_parts(as_floats(x, "x"), outlined, is_p, axes)
    borders[:, 1::2] += 1
    return axes._asdict() | {
        "axis": axes.axis + 1,
        "order": axes.order + 1,
        "values": shown,
        "outline": borders,
        "top": diverging(shown)["vmax"],
    }


def _band(alpha: float, effects: dict[str, Any]) -> Any:
    return layout.estimate_band(
        **{name: as_floats(v, "x") for name, v in effects.items()}, alpha=alpha
    ).T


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
    "points": _points,
    "profile": _profile,
    "threshold": _threshold,
    "image": _image,
    "channels": _channels,
    "band": _band,
    "mirror_curve": _mirror_curve,
    "discovery_curve": _discovery_curve,
}

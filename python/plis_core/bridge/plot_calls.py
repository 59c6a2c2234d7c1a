"""What R's plots draw. Positions count from 1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plis_core.plots import layout


def _points(x: Any, groups: Any) -> dict[str, Any]:
    """The points to draw of each group of units, later groups on top."""
    shown, groups = layout.on_screen(np.atleast_1d(x)), np.atleast_1d(groups)
    units = np.concatenate([layout.visible_units(shown, groups == g) for g in np.unique(groups)])
    return {"position": units + 1, "value": shown[units]}


def _image(x: Any, rejected: Any, layer: int | None) -> dict[str, Any]:
    shown = layout.on_screen(x)
    if x.ndim == 3:
        layer = layout.shown_layer(rejected, layer, first=1)
        shown, rejected = shown[..., layer - 1], rejected[..., layer - 1]
    return {"values": shown, "outline": layout.outline(rejected) + 1, "layer": layer}


def _mirror_curve(sx: Any, sy: Any, rule: str) -> dict[str, Any]:
    t, q = layout.mirror_curve(np.atleast_1d(sx), np.atleast_1d(sy), rule)
    return {"t": t, "q": q}


def _discovery_curve(qvalues: Any, alpha: float) -> dict[str, Any]:
    levels, discoveries = layout.discovery_curve(np.atleast_1d(qvalues), alpha)
    return {"alpha": levels, "discoveries": discoveries}


PLOT_CALLS: dict[str, Callable[..., Any]] = {
    "points": _points,
    "image": _image,
    "mirror_curve": _mirror_curve,
    "discovery_curve": _discovery_curve,
}

"""What R's functions call, and results as the plain data that R keeps. Positions count from 1."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

import plis_core
from plis_core import checks
from plis_core.bridge.models import Custom
from plis_core.plots import layout
from plis_core.regions import region_columns
from plis_core.result import DerandomizedResult, Discoveries
from plis_core.workers import stop_workers

# R keeps these itself, with the input's own names and labels.
_KEPT_IN_R = ("x", "index", "structure", "segment_labels")


def _plain(result: Discoveries) -> dict[str, Any]:
    plain = {f.name: getattr(result, f.name) for f in fields(result) if f.name not in _KEPT_IN_R}
    if isinstance(result, DerandomizedResult):
        plain["models"] = [vars(fit) for fit in result.models]
    else:
        plain["model"] = vars(plain["model"])
    if (coefficients := result.options["noise_ar"]) is not None:
        plain["options"] = result.options | {"noise_ar": np.array(coefficients)}
    regions = region_columns(result.rejected.ravel(), result.x.ravel(), result.structure)
    plain["regions"] = {
        "start": regions.start.T + 1,
        "end": regions.stop.T,
        "size": regions.size,
        "mean": regions.mean,
    }
    return plain | {"text": result.summary()}


def _derandomized(**arguments: Any) -> dict[str, Any]:
    # R functions can run in this process only, and the number of jobs never changes the result.
    if arguments["null"] is not None or isinstance(arguments["model"], Custom):
        checks.job_count(arguments["n_jobs"])
        arguments["n_jobs"] = 1
    try:
        return _plain(plis_core.derandomized_plis(**arguments))
    finally:
        # R exits without finalising Python, so idle workers would outlive it.
        if arguments["n_jobs"] != 1:
            stop_workers()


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


CALLS: dict[str, Callable[..., Any]] = {
    "plis": lambda **arguments: _plain(plis_core.plis(**arguments)),
    "derandomized_plis": _derandomized,
    "plis_scores": lambda **arguments: plis_core.plis_scores(**arguments)._asdict(),
    "plis_threshold": plis_core.plis_threshold,
    "conformal_qvalues": plis_core.conformal_qvalues,
    "plis_evalues": plis_core.plis_evalues,
    "mirror_process": lambda sx, sy: plis_core.mirror_process(sx, sy)._asdict(),
    "ebh": plis_core.ebh,
    # Decoding a model is what checks it.
    "check_model": lambda model: None,
    "points": _points,
    "image": _image,
    "mirror_curve": _mirror_curve,
    "discovery_curve": _discovery_curve,
}

"""Call any public function of the core for R, and return the plain data that R keeps."""

import importlib.util
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from plis_core.bridge.models import Custom
from plis_core.bridge.spelling import in_r_spelling
from plis_core.bridge.wire import Items, RFunction, space_for_r
from plis_core.diagnostics.check import Diagnostics, check_columns
from plis_core.models.protocol import ModelFit
from plis_core.results.discoveries import Discoveries
from plis_core.support import validation
from plis_core.support.workers import stop_workers

# R keeps these itself, with the input's own names and labels.
_KEPT_IN_R = ("x", "index", "structure", "segment_labels", "geometry", "order", "origin")


def call_public(function: Callable[..., Any], /, **arguments: Any) -> Any:
    # R functions can run in this process only, and the number of jobs never changes a result.
    if "n_jobs" in arguments and any(map(_runs_in_r, arguments.values())):
        validation.job_count(arguments["n_jobs"])
        arguments["n_jobs"] = 1
    with _workers() if arguments.get("n_jobs", 1) != 1 else nullcontext():
        return _plain(function(**arguments))


@contextmanager
def _workers() -> Iterator[None]:
    """reticulate adds late packages to this process only, and a worker needs joblib to start."""
    before, joblib = os.environ.get("PYTHONPATH"), importlib.util.find_spec("joblib")
    if joblib and joblib.origin:
        folder = str(Path(joblib.origin).parents[1])
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [before, folder]))
    try:
        yield
    finally:
        os.environ.pop("PYTHONPATH", None)
        os.environ.update({} if before is None else {"PYTHONPATH": before})
        # R exits without finalising Python, so idle workers would outlive it.
        stop_workers()


def _runs_in_r(argument: object) -> bool:
    return isinstance(argument, Custom) or isinstance(getattr(argument, "cdf", None), RFunction)


def _plain(value: Any) -> Any:
    if isinstance(value, Discoveries):
        return plain_result(value)
    if isinstance(value, Diagnostics):
        columns = check_columns(value)
        return columns | {"remedy": [in_r_spelling(row.remedy) for row in value]}
    if isinstance(value, ModelFit):
        return vars(value)
    if hasattr(value, "_asdict"):
        return value._asdict()
    return [_plain(item) for item in value] if isinstance(value, list) else value


def _from_one(name: str, values: Any) -> Any:
    """Channels without names are numbers, which R counts from 1."""
    if name.startswith("peak_"):
        return values + 1 if values.dtype.kind == "i" else values
    if values.dtype.kind == "O":
        return Items(_from_one("peak_", np.array(members)) for members in values)
    return values


def plain_result(result: Discoveries) -> dict[str, Any]:
    """The fields, with regions counted from 1, and what R needs to tabulate them unaided."""
    names = [field.name for field in fields(result) if field.name not in _KEPT_IN_R]
    plain = {name: _plain(getattr(result, name)) for name in names}
    # An empty list would reach R as text.
    plain["options"] = {
        name: np.array(value) if isinstance(value, list) else value
        for name, value in result.options.items()
    }
    columns = result._region_columns()
    last_columns = result._paper_columns(columns)
    corners = {"start": columns.pop("start") + 1, "end": columns.pop("stop")}
    plain["regions"] = corners | {
        name: _from_one(name, v) for name, v in columns.items() if name != "segment"
    }
    plain["order"] = result.order + 1 if result.order is not None and result.x.ndim == 1 else None
    plain["graph_axis"] = None if (axis := result.structure.graph_axis) is None else axis + 1
    if getattr(result, "variance_ratio", None):
        plain["x"] = result.x
    plain["space"] = space_for_r(result.space)
    plain["region_labels"] = result.region_labels
    plain["affine"] = result._affine()
    plain["warnings"] = list(map(in_r_spelling, result.warnings))
    plain["text"] = in_r_spelling(result.summary())
    plain["methods"] = in_r_spelling(result.methods_text())
    return {
        "fields": plain,
        "last_columns": last_columns,
        "unlisted": getattr(result.options, "unlisted", {}),
        "columns": result._COLUMNS,
        "title": result._plot_title(),
    }

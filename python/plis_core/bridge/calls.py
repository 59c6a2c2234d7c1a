"""Call any public function of the core for R, and return the plain data that R keeps."""

import importlib.util
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.bridge.models import Custom
from plis_core.bridge.spelling import in_r_spelling
from plis_core.bridge.wire import Items, RFunction, space_for_r
from plis_core.diagnostics.check import Diagnostics, check_columns
from plis_core.models.protocol import ModelFit
from plis_core.results.discoveries import Discoveries, presentation_of
from plis_core.results.region_table import last_columns, main_columns
from plis_core.results.regions import Columns
from plis_core.support import validation
from plis_core.support.arrays import IntArray
from plis_core.support.workers import stop_workers

# These fields do not cross as they are. R has the input itself, with its names and labels.
_NOT_COPIED = ("x", "index", "structure", "segment_labels", "geometry", "order", "origin")


def call_public(function: Callable[..., Any], /, **arguments: Any) -> Any:
    """Call a function of the core, and convert what it returns to plain data."""
    # R functions can run in this process only, and the number of jobs never changes a result.
    if "n_jobs" in arguments and any(map(_runs_in_r, arguments.values())):
        validation.job_count(arguments["n_jobs"])
        arguments["n_jobs"] = 1
    may_start_workers = arguments.get("n_jobs", 1) != 1
    with _temporary_workers() if may_start_workers else nullcontext():
        return _plain(function(**arguments))


def _runs_in_r(argument: object) -> bool:
    """Return whether an argument is a working model or a null distribution written in R."""
    return isinstance(argument, Custom) or isinstance(getattr(argument, "cdf", None), RFunction)


@contextmanager
def _temporary_workers() -> Iterator[None]:
    """Let worker processes find joblib, and stop them at the end."""
    # A worker needs joblib to start, but reticulate adds late packages to this process only.
    path_before = os.environ.get("PYTHONPATH")
    joblib = importlib.util.find_spec("joblib")
    if joblib and joblib.origin:
        folder = str(Path(joblib.origin).parents[1])
        os.environ["PYTHONPATH"] = f"{path_before}{os.pathsep}{folder}" if path_before else folder
    try:
        yield
    finally:
        if path_before is None:
            os.environ.pop("PYTHONPATH", None)
        else:
            os.environ["PYTHONPATH"] = path_before
        # R exits without finalising Python, so idle workers would outlive it.
        stop_workers()


def _plain(value: Any) -> Any:
    """Convert the core's classes to dicts, which become R's lists. Other values stay as is."""
    if isinstance(value, Discoveries):
        return plain_result(value)
    if isinstance(value, Diagnostics):
        return check_columns(value) | {"remedy": [in_r_spelling(row.remedy) for row in value]}
    if isinstance(value, ModelFit):
        return vars(value)
    if hasattr(value, "_asdict"):  # A named tuple.
        return value._asdict()
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value


def plain_result(result: Discoveries) -> dict[str, Any]:
    """Convert a result to all that R needs to print and tabulate it without Python.

    Returns:
        The result's `fields`, with its regions and its text; the `last_columns` of the table of
        regions; the `unlisted` keys of its options; the `columns` that the procedure adds to the
        table of units; and the `title` of its plots. Units and axes are counted from 1.
    """
    presentation = presentation_of(result)
    region_columns = main_columns(presentation.regions)

    plain = _copied_fields(result)
    plain["regions"] = _regions_for_r(region_columns)
    plain |= order_and_axis_for_r(result.order, result.structure.graph_axis, result.x.ndim)
    if getattr(result, "variance_ratio", None):
        # The replicates were weighted, so the z-values are not those that R passed in.
        plain["x"] = result.x
    plain["region_labels"] = presentation.regions.labels.reshape(result.x.shape)
    plain["affine"] = presentation.regions.placement.affine
    plain["text"] = in_r_spelling(result.summary())
    plain["methods"] = in_r_spelling(result.methods_text())
    return {
        "fields": plain,
        "last_columns": last_columns(presentation.regions, region_columns),
        "unlisted": getattr(result.options, "unlisted", {}),
        "columns": presentation.unit_columns,
        "title": presentation.plot_title,
    }


def _copied_fields(result: Discoveries) -> dict[str, Any]:
    """Convert those fields of a result that R keeps under the same names."""
    names = [field.name for field in fields(result) if field.name not in _NOT_COPIED]
    plain = {name: _plain(getattr(result, name)) for name in names}
    # An empty list would arrive in R as text, and an empty array arrives as numbers.
    plain["options"] = {
        name: np.array(value) if isinstance(value, list) else value
        for name, value in result.options.items()
    }
    plain["space"] = space_for_r(result.space)
    plain["warnings"] = [in_r_spelling(warning) for warning in result.warnings]
    return plain


def order_and_axis_for_r(
    order: IntArray | None, graph_axis: int | None, n_axes: int
) -> dict[str, Any]:
    """Count a result's `order` and `graph_axis` from 1. R uses the order only of a sequence."""
    return {
        "order": order + 1 if order is not None and n_axes == 1 else None,
        "graph_axis": None if graph_axis is None else graph_axis + 1,
    }


def _regions_for_r(columns: Columns) -> dict[str, Any]:
    """Count the main columns of the table of regions from 1. R adds the segments itself."""
    # One past the last unit, counted from 0, is the last unit counted from 1.
    table: dict[str, Any] = {"start": columns["start"] + 1, "end": columns["stop"]}
    for name, values in columns.items():
        if name in ("start", "stop", "segment"):
            continue
        if name.startswith("peak_"):
            table[name] = _labels_for_r(values)
        elif values.dtype.kind == "O":  # Each entry lists a region's channels, nodes or pairs.
            table[name] = Items(_labels_for_r(np.array(labels)) for labels in values)
        else:
            table[name] = values
    return table


def _labels_for_r(labels: NDArray[Any]) -> NDArray[Any]:
    """Count integer labels from 1. Numbers from R are floats, so integers are the core's counts."""
    return labels + 1 if labels.dtype.kind == "i" else labels

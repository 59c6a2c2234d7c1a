"""The steps of a study, between which R spreads the work itself. Records cross as JSON text."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from plis_core.bridge.spelling import in_r_spelling
from plis_core.bridge.wire import space_for_r
from plis_core.inputs.graph import Links
from plis_core.studies.checkpoints.folder import Checkpoint
from plis_core.studies.comparison import Compared, run_comparison
from plis_core.studies.peers import Engines
from plis_core.studies.planning import read_plan, simulated_shares, tabulate_plan
from plis_core.studies.replications import (
    MEASURES,
    Design,
    Record,
    read_design,
    replicate,
    tabulate,
)
from plis_core.studies.scenarios import simulate
from plis_core.support import validation
from plis_core.support.errors import issue_warnings


def _simulate(scenario: Any, seed: int, parameters: Any) -> dict[str, Any]:
    drawn = simulate(scenario, seed=seed, **dict(parameters))
    graph = drawn.graph.pairs.T if isinstance(drawn.graph, Links) else drawn.graph
    is_edge_list = isinstance(graph, np.ndarray) and graph.shape[1:] == (2,)
    return vars(drawn) | ({"graph": graph + 1} if is_edge_list else {})


def _compare(engines: dict[str, Any], options: Any, **arguments: Any) -> dict[str, Any]:
    compared = run_comparison(**arguments, options=dict(options), engines=Engines(**engines))
    issue_warnings(compared.warnings)
    columns = _with_errors_for_r(compared.columns)
    return vars(compared) | {"columns": columns, "layout": _layout_for_r(compared)}


def _layout_for_r(compared: Compared) -> dict[str, Any]:
    """The layout under the names of a result's fields, counted from 1. R has the segments."""
    layout = compared.layout
    order, graph_axis = layout["order"], layout["graph_axis"]
    return {name: layout[name] for name in ("options", "positions", "affine")} | {
        "study": {"effect_name": layout["effect_name"]},
        "space": space_for_r(layout["space"]),
        "order": order + 1 if order is not None and compared.x.ndim == 1 else None,
        "graph_axis": None if graph_axis is None else graph_axis + 1,
    }


def _with_errors_for_r(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    return columns | {"error": [error and in_r_spelling(error) for error in columns["error"]]}


def _design(design: dict[str, Any]) -> Design:
    grid = design["grid"] and [dict(point) for point in design["grid"]]
    seed, engines = validation.seed_or_new(design["seed"]), Engines(**design["engines"])
    arguments: dict[str, Any] = design | {"grid": grid, "seed": seed, "engines": engines}
    return read_design(**arguments)


def _loads(records: Any) -> list[Record]:
    return [json.loads(text) for text in np.atleast_1d(records)]


def _open(design: dict[str, Any], checkpoint: str | None, n_jobs: int | None) -> dict[str, Any]:
    if n_jobs is not None:
        validation.job_count(n_jobs)
    checked = _design(design)
    records = Checkpoint(checkpoint).open(checked)
    return {
        "pending": np.array(checked.pending(records), dtype=np.intp),
        "records": [json.dumps(record) for record in records],
    }


def _run(design: dict[str, Any], tasks: Any) -> list[str]:
    checked = _design(design)
    return [json.dumps(replicate(checked, int(task))) for task in np.atleast_1d(tasks)]


def _table(design: dict[str, Any], records: Any) -> dict[str, list[Any]]:
    """Without the grid's columns, which R has as the user gave them."""
    columns, failures = tabulate(_design(design), _loads(records))
    issue_warnings(failures)
    return _with_errors_for_r({name: columns[name] for name in ("method", *MEASURES)})


def _open_plan(plan: dict[str, Any], n_jobs: int | None) -> dict[str, Any]:
    if n_jobs is not None:
        validation.job_count(n_jobs)
    checked = read_plan(**plan)
    issue_warnings(checked.warnings)
    return {"sizes": checked.sizes, "tasks": np.array(checked.tasks)}


def _run_plan(plan: dict[str, Any], tasks: Any) -> list[str]:
    checked = read_plan(**plan)
    numbers = map(int, np.atleast_1d(tasks))
    return [
        json.dumps({"task": task, "shares": simulated_shares(checked, task)}) for task in numbers
    ]


def _plan_table(sizes: Any, records: Any) -> dict[str, list[Any]]:
    in_order = sorted(_loads(records), key=lambda record: record["task"])
    shares = np.array([record["shares"] for record in in_order])
    return tabulate_plan(list(map(int, np.atleast_1d(sizes))), shares)


STUDY_CALLS: dict[str, Callable[..., Any]] = {
    "simulate": _simulate,
    "compare": _compare,
    "default_methods": lambda checkpoint: list(Checkpoint(checkpoint).default_methods(True)),
    "study_seed": lambda checkpoint: Checkpoint(checkpoint).stored_seed(),
    "study_open": _open,
    "study_run": _run,
    "study_add": lambda checkpoint, records: Checkpoint(checkpoint).add(_loads(records)),
    "study_close": lambda design, checkpoint: Checkpoint(checkpoint).note_own_state(
        _design(design)
    ),
    "study_table": _table,
    "plan_open": _open_plan,
    "plan_run": _run_plan,
    "plan_table": _plan_table,
}

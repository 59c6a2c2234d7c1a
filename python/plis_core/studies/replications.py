"""A simulation study as independent replications, and the table that they add up to."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.inputs.containers import is_pandas
from plis_core.studies.catalogue import Data
from plis_core.studies.methods import Method, read_methods, run_method
from plis_core.studies.peers import Engines
from plis_core.studies.rates import mean_and_error, rates
from plis_core.studies.scenarios import Scenario, scenario_parameters, simulate
from plis_core.support import validation
from plis_core.support.streams import MAX_SEED, Purpose, Stream

Record = dict[str, Any]

# R adds this to each grid point, to hand the point to a generator as the user gave it.
ROW = ".row"
MEASURES = (
    "fdr", "fdr_se", "power", "power_se", "discoveries", "seconds",
    "reps", "failures", "warned", "alpha", "error",
    "region_fdr", "region_fdr_se", "region_power", "region_power_se", "region_precision",
    "region_pieces",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Design:
    """Task number t is replication t // len(points) at grid point t % len(points)."""

    scenario: Scenario
    points: list[dict[str, Any]]
    methods: list[Method]
    reps: int
    alpha: float
    seed: int
    engines: Engines

    @property
    def tasks(self) -> range:
        return range(self.reps * len(self.points))

    def pending(self, records: list[Record]) -> list[int]:
        return sorted(set(self.tasks) - {record["task"] for record in records})


def read_design(
    scenario: Scenario,
    grid: Any,
    methods: Any,
    reps: int,
    alpha: float,
    seed: int,
    engines: Engines,
) -> Design:
    points = _grid_points(grid)
    if not callable(scenario):
        for point in points:
            scenario_parameters(scenario, point)
    reps, alpha = validation.integer(reps, "reps", 1, 10**7), validation.error_rate(alpha)
    return Design(scenario, points, read_methods(methods, engines), reps, alpha, seed, engines)


def _grid_points(grid: Any) -> list[dict[str, Any]]:
    if grid is None:
        return [{}]
    if is_pandas(grid, "DataFrame"):
        grid = grid.to_dict("records")
    elif isinstance(grid, Mapping):
        axes = [v if np.iterable(v) and not isinstance(v, str) else [v] for v in grid.values()]
        grid = [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]
    if not (isinstance(grid, list | tuple) and grid and all(isinstance(p, Mapping) for p in grid)):
        raise ValueError(
            "`grid` must give one or more values for each parameter by name, or be a table with "
            "one row a grid point."
        )
    for name in {name for point in grid for name in point} & {"method", "seed", *MEASURES}:
        raise ValueError(f"`grid` has a parameter `{name}`, a name that the study uses. Rename it.")
    return [
        {name: v.item() if isinstance(v, np.generic) else v for name, v in point.items()}
        for point in grid
    ]


def replicate(design: Design, task: int) -> Record:
    """Simulate one data set and run every method on it.

    The seeds depend on the replication alone, so grid points share their random numbers, and
    neither the order of the tasks nor the number of workers matters.
    """
    rep, point = divmod(task, len(design.points))
    seeds = Stream(design.seed, Purpose.STUDY, rep)
    drawn = simulate(design.scenario, seed=seeds.integer(MAX_SEED + 1), **design.points[point])
    options = {
        name: getattr(drawn, name) for name in ("null_samples", "segments", "graph", "correlation")
    }
    data = Data(drawn.x, options, drawn.covariate, drawn.replicates)
    method_seed = seeds.integer(MAX_SEED + 1)
    truth, rows = drawn.truth & ~np.isnan(drawn.x), []
    for method in design.methods:
        outcome = run_method(method, data, design.alpha, method_seed, design.engines)
        scores = {
            name: None if math.isnan(v) else v for name, v in rates(outcome, data, truth).items()
        }
        rows.append(
            scores
            | {"seconds": outcome.seconds, "warned": bool(outcome.warnings), "error": outcome.error}
        )
    return {"task": task, "methods": rows}


def tabulate(design: Design, records: Iterable[Record]) -> tuple[dict[str, list[Any]], list[str]]:
    """The columns of the study's table, and a warning for each method that ever failed."""
    cells: dict[tuple[int, int], list[Record]] = defaultdict(list)
    for record in sorted(records, key=lambda record: record["task"]):
        for method, row in enumerate(record["methods"]):
            cells[record["task"] % len(design.points), method].append(row)
    names = list(dict.fromkeys(name for point in design.points for name in point if name != ROW))
    rows = [
        {
            "method": design.methods[method].label,
            **{name: design.points[point].get(name) for name in names},
            **_measures(cell, design.alpha),
        }
        for (point, method), cell in sorted(cells.items())
    ]
    messages = []
    for label in (method.label for method in design.methods):
        if failed := [row for row in rows if row["method"] == label and row["failures"]]:
            messages.append(
                f'The method "{label}" failed in {sum(row["failures"] for row in failed)} of '
                f"{len(design.tasks)} replications, and its rates are over the others. The first "
                f"error: {failed[0]['error']}"
            )
    return {name: [row[name] for row in rows] for name in rows[0]}, messages


def _measures(cell: list[Record], alpha: float) -> dict[str, Any]:
    def summarised(name: str) -> tuple[float, float]:
        return mean_and_error([row[name] for row in cell if row.get(name) is not None])

    errors = [row["error"] for row in cell if row["error"] is not None]
    values = (
        *summarised("fdp"),
        *summarised("power"),
        summarised("discoveries")[0],
        summarised("seconds")[0],
        len(cell),
        len(errors),
        sum(row["warned"] for row in cell),
        alpha,
        errors[0] if errors else None,
        *summarised("region_fdp"),
        *summarised("region_power"),
        summarised("region_precision")[0],
        summarised("region_pieces")[0],
    )
    return dict(zip(MEASURES, values, strict=True))

"""Divide a simulation study into independent tasks, run one, and tabulate them all.

A task is one replication at one grid point: it simulates a data set and runs every method on it.
Python and R each distribute the tasks over their workers, and both call these steps.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.inputs.containers import is_pandas
from plis_core.studies.methods import Method, Outcome, read_methods, run_method
from plis_core.studies.peers import Engines
from plis_core.studies.rates import MonteCarloEstimate, measure_outcome, monte_carlo_estimate
from plis_core.studies.scenarios import Scenario, Simulation, scenario_parameters, simulate
from plis_core.studies.study_data import StudyData
from plis_core.support import validation
from plis_core.support.arrays import BoolArray
from plis_core.support.streams import MAX_SEED, Purpose, Stream

# A finished task, as checkpoints store it in JSON: its number under "task", and a list with each
# method's measures under "methods".
Record = dict[str, Any]

# The columns of a study's table that follow the method and the grid's parameters.
MEASURES = (
    "fdr", "fdr_se", "power", "power_se", "discoveries", "seconds",
    "reps", "failures", "warned", "alpha", "error",
    "region_fdr", "region_fdr_se", "region_power", "region_power_se", "region_precision",
    "region_pieces",
)  # fmt: skip
# R adds this key to each grid point, to hand the point to a generator as the user gave it.
_ROW_KEY = ".row"
_MAX_REPS = 10**7


@dataclass(frozen=True, eq=False)
class Design:
    """The checked arguments of a simulation study.

    Attributes:
        scenario: What `simulate` draws from.
        points: The scenario's parameters at each point of the grid.
        methods: The methods to compare.
        reps: The number of replications at each grid point.
        alpha: The FDR level of every method.
        seed: The seed from which those of all replications derive.
        engines: The functions that compute BH and AdaPT.
    """

    scenario: Scenario
    points: list[dict[str, Any]]
    methods: list[Method]
    reps: int
    alpha: float
    seed: int
    engines: Engines

    @property
    def tasks(self) -> range:
        """Number the tasks: t is replication t // len(points) at grid point t % len(points)."""
        return range(self.reps * len(self.points))

    def pending(self, records: list[Record]) -> list[int]:
        """List, in order, the tasks that are not among the finished `records`."""
        finished = {record["task"] for record in records}
        return [task for task in self.tasks if task not in finished]


def read_design(
    scenario: Scenario,
    grid: Any,
    methods: Any,
    reps: int,
    alpha: float,
    seed: int,
    engines: Engines,
) -> Design:
    """Check the arguments of `run_study` before any replication runs."""
    points = _read_grid(grid)
    if not callable(scenario):
        for point in points:
            scenario_parameters(scenario, point)  # Only to check them.
    reps = validation.integer(reps, "reps", 1, _MAX_REPS)
    alpha = validation.error_rate(alpha)
    return Design(scenario, points, read_methods(methods, engines), reps, alpha, seed, engines)


def _read_grid(grid: Any) -> list[dict[str, Any]]:
    """Convert any form of the argument `grid` to one dict of parameters per grid point."""
    if grid is None:
        return [{}]
    if is_pandas(grid, "DataFrame"):
        points = grid.to_dict("records")
    elif isinstance(grid, Mapping):
        points = _all_combinations(grid)
    else:
        points = grid

    is_list_of_points = isinstance(points, list | tuple) and all(
        isinstance(point, Mapping) for point in points
    )
    if not is_list_of_points or not points:
        raise ValueError(
            "`grid` must give one or more values for each parameter by name, or be a table with "
            "one row per grid point."
        )
    for name in _parameter_names(points):
        if name in ("method", "seed", *MEASURES):
            raise ValueError(
                f"`grid` has a parameter `{name}`, a name that the study uses. Rename it."
            )
    return [{name: _as_python_value(value) for name, value in point.items()} for point in points]


def _all_combinations(grid: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Cross the values of the parameters. A single value, or a text, holds at every point."""
    values_of_parameters = []
    for values in grid.values():
        is_single = isinstance(values, str) or not np.iterable(values)
        values_of_parameters.append([values] if is_single else values)
    combinations = itertools.product(*values_of_parameters)
    return [dict(zip(grid, combination, strict=True)) for combination in combinations]


def _parameter_names(points: Iterable[Mapping[str, Any]]) -> list[str]:
    """List the parameters that any grid point has, in the order of their first appearance."""
    return list(dict.fromkeys(name for point in points for name in point if name != _ROW_KEY))


def _as_python_value(value: Any) -> Any:
    """Convert a NumPy scalar to Python's type for it, and leave anything else as it is."""
    return value.item() if isinstance(value, np.generic) else value


def run_replication(design: Design, task: int) -> Record:
    """Run one task: simulate its data set, run every method on it, and measure what they found.

    The seeds depend on the number of the replication alone. So the grid points have common random
    numbers, and neither the order of the tasks nor the number of workers matters.
    """
    replication, point = divmod(task, len(design.points))
    seeds = Stream(design.seed, Purpose.STUDY, replication)
    data_seed = seeds.integer(MAX_SEED + 1)
    method_seed = seeds.integer(MAX_SEED + 1)

    simulation = simulate(design.scenario, seed=data_seed, **design.points[point])
    data = _as_study_data(simulation)
    truth = simulation.truth & ~np.isnan(simulation.x)

    results = []
    for method in design.methods:
        outcome = run_method(method, data, design.alpha, method_seed, design.engines)
        results.append(_stored_result(outcome, data, truth))
    return {"task": task, "methods": results}


def _as_study_data(simulation: Simulation) -> StudyData:
    """Return what the methods may see of a simulation, which leaves out the truth."""
    options = {
        "null_samples": simulation.null_samples,
        "segments": simulation.segments,
        "graph": simulation.graph,
        "correlation": simulation.correlation,
    }
    return StudyData(simulation.x, options, simulation.covariate, simulation.replicates)


def _stored_result(outcome: Outcome, data: StudyData, truth: BoolArray) -> dict[str, Any]:
    """Measure one method's outcome, with None for what is not defined, since JSON has no NaN."""
    measures = measure_outcome(outcome, data, truth)
    return {
        **{name: None if math.isnan(value) else value for name, value in measures.items()},
        "seconds": outcome.seconds,
        "warned": bool(outcome.warnings),
        "error": outcome.error,
    }


def tabulate(design: Design, records: Iterable[Record]) -> tuple[dict[str, list[Any]], list[str]]:
    """Average the replications of each method at each grid point.

    Returns:
        The table column by column, and the text of a warning for each method that ever failed.
    """
    results_by_row: dict[tuple[int, int], list[dict[str, Any]]] = defaultdict(list)
    for record in sorted(records, key=lambda record: record["task"]):
        point = record["task"] % len(design.points)
        for method, result in enumerate(record["methods"]):
            results_by_row[point, method].append(result)

    parameter_names = _parameter_names(design.points)
    rows = []
    for point, method in sorted(results_by_row):
        parameters = {name: design.points[point].get(name) for name in parameter_names}
        measures = _summarise(results_by_row[point, method], design.alpha)
        rows.append({"method": design.methods[method].label, **parameters, **measures})

    names = ("method", *parameter_names, *MEASURES)
    columns = {name: [row[name] for row in rows] for name in names}
    return columns, _failure_warnings(design, rows)


def _summarise(results: list[dict[str, Any]], alpha: float) -> dict[str, Any]:
    """Compute the `MEASURES` from the replications of one method at one grid point."""
    fdr = _average(results, "fdp")
    power = _average(results, "power")
    region_fdr = _average(results, "region_fdp")
    region_power = _average(results, "region_power")
    errors = [result["error"] for result in results if result["error"] is not None]
    return {
        "fdr": fdr.mean,
        "fdr_se": fdr.standard_error,
        "power": power.mean,
        "power_se": power.standard_error,
        "discoveries": _average(results, "discoveries").mean,
        "seconds": _average(results, "seconds").mean,
        "reps": len(results),
        "failures": len(errors),
        "warned": sum(result["warned"] for result in results),
        "alpha": alpha,
        "error": errors[0] if errors else None,
        "region_fdr": region_fdr.mean,
        "region_fdr_se": region_fdr.standard_error,
        "region_power": region_power.mean,
        "region_power_se": region_power.standard_error,
        "region_precision": _average(results, "region_precision").mean,
        "region_pieces": _average(results, "region_pieces").mean,
    }


def _average(results: list[dict[str, Any]], name: str) -> MonteCarloEstimate:
    """Average one measure over the replications that have it and in which it is defined."""
    return monte_carlo_estimate(
        [result[name] for result in results if result.get(name) is not None]
    )


def _failure_warnings(design: Design, rows: list[dict[str, Any]]) -> list[str]:
    """Write one warning for each method that failed in any replication."""
    warnings = []
    for method in design.methods:
        failed_rows = [row for row in rows if row["method"] == method.label and row["failures"]]
        if failed_rows:
            n_failures = sum(row["failures"] for row in failed_rows)
            warnings.append(
                f'The method "{method.label}" failed in {n_failures} of '
                f"{len(design.tasks)} replications, and its rates are over the others. The first "
                f"error: {failed_rows[0]['error']}"
            )
    return warnings

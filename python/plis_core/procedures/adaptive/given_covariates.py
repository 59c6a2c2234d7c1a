"""Read `covariates`, and tell whether one was made from the outcome, as a fold change is."""

import math
from typing import Any

import numpy as np

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult, worst
from plis_core.inputs.columns import Column, read_columns
from plis_core.inputs.containers import check_same_order
from plis_core.inputs.masks import check_same_space
from plis_core.inputs.positions import to_working
from plis_core.inputs.problem import Problem
from plis_core.inputs.space import record_of_units
from plis_core.support.arrays import FloatArray, evenly_spaced

MAX_COVARIATES = 20
_GROUPS = 10


def read_covariates(covariates: Any, problem: Problem) -> list[Column]:
    if covariates is None:
        return []
    units = record_of_units(problem.structure.shape, problem.space, problem.geometry, None)
    for part in covariates.values() if isinstance(covariates, dict) else [covariates]:
        check_same_order(part, "covariates", problem.index, problem.units.name)
        check_same_space(part, "covariates", units, problem.units.name)
    columns = read_columns(
        covariates, "covariates", problem.structure.shape, "unit", MAX_COVARIATES
    )
    columns = [c._replace(values=to_working(c.values, problem.order)) for c in columns]
    names = [column.name for column in columns]
    return [
        column._replace(name=f"{column.name} {place}") if names.count(column.name) > 1 else column
        for place, column in enumerate(columns, 1)
    ]


def independent_covariates(p: FloatArray, columns: list[Column]) -> list[CheckResult]:
    """Signals add small p-values to a group. Only dependence leaves a group short of both ends."""
    units = evenly_spaced(p.size, 50_000)
    units = units[~np.isnan(p[units])]
    return (
        [worst(_finding(p[units], column.values[units], column.name) for column in columns)]
        if columns
        else []
    )


def _finding(p: FloatArray, values: FloatArray, name: str) -> CheckResult:
    """Among the p-values above 0.3, those of a valid test are about even, in every group."""
    cause = (
        f'The covariate "{name}" seems to depend on the outcome: it predicts the p-values even '
        f"where they are large, {GUARANTEE_FAILS}"
    )
    remedy = "Use only what is independent of a null p-value, such as the mean over all samples."
    is_large = (p > 0.3) & ~np.isnan(values)
    _, place, counts = np.unique(p[is_large], return_inverse=True, return_counts=True)
    # Discrete tests have lumps that go with a valid covariate, such as low counts.
    p, values = (v[is_large][counts[place] == 1] for v in (p, values))
    if p.size < 50:
        return CheckResult("covariates", 0.0, 1.0, cause, remedy)
    edges = np.unique(np.quantile(values.clip(-1e300, 1e300), np.arange(1, _GROUPS) / _GROUPS))
    group = edges.searchsorted(values)
    sizes = np.bincount(group)
    between = np.sum(np.bincount(group, p - p.mean()) ** 2 / np.maximum(sizes, 1))
    return CheckResult(
        "covariates",
        math.sqrt(between / np.sum((p - p.mean()) ** 2)),
        math.sqrt(0.06 + 32 / p.size),
        cause,
        remedy,
    )

"""Read the `covariates` argument."""

from typing import Any

from plis_core.inputs.columns import Column, read_columns
from plis_core.inputs.containers import check_same_order
from plis_core.inputs.problem import Problem

MAX_COVARIATES = 20


def read_covariates(covariates: Any, problem: Problem) -> list[Column]:
    if covariates is None:
        return []
    for part in covariates.values() if isinstance(covariates, dict) else [covariates]:
        check_same_order(part, "covariates", problem.index)
    columns = read_columns(covariates, "covariates", problem.structure.shape, "unit")
    if len(columns) > MAX_COVARIATES:
        raise ValueError(
            f"`covariates` has {len(columns)} columns, and the limit is {MAX_COVARIATES}. Give the "
            "few that matter, or a summary such as their first principal components."
        )
    names = [column.name for column in columns]
    return [
        column._replace(name=f"{column.name} {place}") if names.count(column.name) > 1 else column
        for place, column in enumerate(columns, 1)
    ]

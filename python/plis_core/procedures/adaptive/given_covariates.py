"""Read `covariates`, and check whether one was made from the outcome, as a fold change is."""

import math
from typing import Any

import numpy as np

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult, worst
from plis_core.inputs.columns import Column, read_columns
from plis_core.inputs.containers import check_same_order
from plis_core.inputs.masks import check_same_space
from plis_core.inputs.positions import to_working_order
from plis_core.inputs.problem import Problem
from plis_core.inputs.space import record_of_units
from plis_core.support.arrays import FloatArray, evenly_spaced

# Each covariate adds up to 64 parameters, and each step of the fit inverts a matrix of them all.
MAX_COVARIATES = 20

# The limits of the check were set by judgement. It reads an evenly spaced sample of the units, and
# of those the p-values above _LARGE_P, where signals are few. With too few of them it passes.
_SAMPLE_SIZE = 50_000
_LARGE_P = 0.3
_MIN_LARGE_P_VALUES = 50
# The units are grouped by the covariate's deciles.
_N_GROUPS = 10
# Infinite covariates are moved to this size, so that their quantiles are numbers.
_HUGE = 1e300
# The groups may explain the proportion _TOLERATED + _BY_CHANCE / n of the variance of n p-values.
# The first term allows for signals with large p-values. Under independence, n times the proportion
# is about chi-square with 9 degrees of freedom, which exceeds the second with probability 0.0002.
_TOLERATED = 0.06
_BY_CHANCE = 32


def read_covariates(covariates: Any, problem: Problem) -> list[Column]:
    """Check the user's covariates against the units, and return them in the working order.

    Columns that have the same name get their number, counted from 1, added to it.
    """
    if covariates is None:
        return []
    shape = problem.structure.shape
    units = record_of_units(shape, problem.space, problem.geometry, None)
    containers = covariates.values() if isinstance(covariates, dict) else [covariates]
    for container in containers:
        check_same_order(container, "covariates", problem.index, problem.units.name)
        check_same_space(container, "covariates", units, problem.units.name)

    given = read_columns(covariates, "covariates", shape, "unit", MAX_COVARIATES)
    names = [column.name for column in given]
    columns = []
    for number, column in enumerate(given, 1):
        name = f"{column.name} {number}" if names.count(column.name) > 1 else column.name
        columns.append(
            column._replace(name=name, values=to_working_order(column.values, problem.order))
        )
    return columns


def check_covariates(p: FloatArray, columns: list[Column]) -> list[CheckResult]:
    """Check that no covariate predicts the large p-values.

    A valid covariate may go with signals, which add small p-values. But the large p-values are
    nearly all null, so they should be about uniform whatever the covariate is.

    Args:
        p: Shape (n_units,). The p-values.
        columns: The covariates.

    Returns:
        The result for the worst covariate, or nothing if there are none.
    """
    if not columns:
        return []
    units = evenly_spaced(p.size, _SAMPLE_SIZE)
    return [worst(_check_one(p[units], column.values[units], column.name) for column in columns)]


def _check_one(p: FloatArray, covariate: FloatArray, name: str) -> CheckResult:
    """Check one covariate, by its correlation ratio with the large p-values that have no ties."""
    cause = (
        f'The covariate "{name}" seems to depend on the outcome: it predicts the p-values even '
        f"where they are large, {GUARANTEE_FAILS}"
    )
    remedy = "Use only what is independent of a null p-value, such as the mean over all samples."

    large = np.flatnonzero((p > _LARGE_P) & ~np.isnan(covariate))
    # The atoms of a discrete test may go with a valid covariate, such as low counts.
    _, value_number, counts = np.unique(p[large], return_inverse=True, return_counts=True)
    untied = large[counts[value_number] == 1]
    if untied.size < _MIN_LARGE_P_VALUES:
        return CheckResult("covariates", 0.0, 1.0, cause, remedy)

    estimate = _correlation_ratio(p[untied], covariate[untied])
    threshold = math.sqrt(_TOLERATED + _BY_CHANCE / untied.size)
    return CheckResult("covariates", estimate, threshold, cause, remedy)


def _correlation_ratio(p: FloatArray, covariate: FloatArray) -> float:
    """Compute sqrt(between-group / total sum of squares) of p, in groups by the covariate."""
    quantiles = np.quantile(covariate.clip(-_HUGE, _HUGE), np.arange(1, _N_GROUPS) / _N_GROUPS)
    group = np.unique(quantiles).searchsorted(covariate)
    centred = p - p.mean()
    between_groups = np.sum(np.bincount(group, centred) ** 2 / np.maximum(np.bincount(group), 1))
    return math.sqrt(between_groups / np.sum(centred**2))

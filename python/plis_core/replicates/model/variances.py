"""Allow for groups of replicates whose variances differ, as a t-test does not."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import residual_columns
from plis_core.neighbours.design_effect import global_design_effect_in_group
from plis_core.replicates.model.fitting import retested
from plis_core.support.arrays import FloatArray, IntArray, evenly_spaced

_SAMPLE = 4000
# Past this the tails of a t-test are about twice too light where discoveries are decided.
HARMFUL_INFLATION = 1.12


class Variances(NamedTuple):
    """The `ratio` of the groups' variances, and the `inflation` of the statistic's that follows.

    `by_chance` is the inflation that some standard errors of the ratio would give.
    """

    ratio: float = 1.0
    inflation: float = 1.0
    by_chance: float = 1.0


def _sampled_units(tests: ReplicateTests) -> IntArray:
    units = np.flatnonzero(~np.isnan(tests.z.ravel()))
    return units[evenly_spaced(units.size, _SAMPLE)]


def sampled_errors(tests: ReplicateTests) -> FloatArray:
    return errors_in(tests, _sampled_units(tests))


def errors_in(tests: ReplicateTests, units: IntArray) -> FloatArray:
    """The residuals of the whole model at these units, with length 1, and 0 for what is missing."""
    values = residual_columns(tests, units).astype(np.float64)
    contrast = tests.contrast[:, None] * ~np.isnan(values)
    values = np.nan_to_num(values)
    values -= contrast * (np.sum(contrast * values, 0) / (np.sum(contrast**2, 0) + 1e-12))
    return np.asarray(values / np.sqrt(np.sum(values**2, 0) + 1e-12))


def group_variances(
    tests: ReplicateTests, standard_errors: float = 3, of_steps: bool = False
) -> Variances:
    """Pooled over the units, or over the steps from each to the next."""
    if tests.groups is None or np.isnan(tests.z).all():
        return Variances()
    units = _sampled_units(tests)
    design, groups = np.column_stack([tests.nuisance, tests.contrast]), tests.groups
    free = 1 - np.sum(design**2, axis=1)
    errors, present = errors_in(tests, units), ~np.isnan(residual_columns(tests, units))
    if of_steps:
        present = present[:, 1:] & present[:, :-1]
        errors = np.diff(errors) * present
    room, squares = free[:, None] * present, errors**2
    both = [(squares[rows].sum(0), room[rows].sum(0)) for rows in (groups, ~groups)]
    usable = np.all([(total > 1e-12) & (df > 0.3) for total, df in both], axis=0)
    if not usable.any():
        return Variances()
    # The mean of log(chi-square / df) is known, so the ratio is right for small groups too.
    first, second = (
        np.mean(np.log(total[usable] / 2) - digamma(df[usable] / 2)) for total, df in both
    )
    ratio = math.exp(first - second - _log_offset(design[groups]) + _log_offset(design[~groups]))
    error = math.sqrt(sum(polygamma(1, df[usable].mean() / 2) for _, df in both) / usable.sum())
    larger = groups if groups.mean() > 0.5 else ~groups
    error *= math.sqrt(global_design_effect_in_group(errors[larger][:, usable], design[larger]))

    def inflation(ratio: float) -> float:
        variance = np.where(groups, ratio, 1.0)
        return float(tests.contrast**2 @ variance / (free @ variance / free.sum()))

    by_chance = max(inflation(math.exp(side * standard_errors * error)) for side in (-1, 1))
    return Variances(ratio, inflation(ratio), by_chance)


def _log_offset(design_rows: FloatArray) -> float:
    """How far the mean log of these replicates' squared residuals lies above a chi-square's.

    Their sum is a weighted sum of chi-squares, with equal weights only for two plain groups. The
    mean of log Q is the integral of exp(-t) - E exp(-tQ) over log t.
    """
    weights = np.clip(1 - np.linalg.svd(design_rows, compute_uv=False) ** 2, 0, 1)
    weights[weights < 1e-9] = 0
    ones, step = len(design_rows) - weights.size, 0.25
    t = np.exp(np.arange(-30, 60, step))
    transform = np.exp(-(np.log1p(2 * np.outer(t, weights)).sum(1) + ones * np.log1p(2 * t)) / 2)
    mean_log = step * np.sum(np.exp(-t) - transform)
    return float(mean_log - math.log(2) - digamma((weights.sum() + ones) / 2))


def with_equal_variances(x: Any) -> tuple[Any, float | None]:
    """Replicate tests weighted by the groups' variances if that matters, and then their ratio."""
    is_pooled = isinstance(x, ReplicateTests) and x.is_signed and x.variance == "auto"
    if is_pooled and x.groups is not None:
        # A needless weighting costs less than a missed one, so it asks for less than a warning.
        ratio, inflation, by_chance = group_variances(x, standard_errors=2)
        if inflation > HARMFUL_INFLATION and (inflation > by_chance or _steps_differ(x)):
            weights = np.where(x.groups, ratio**-0.5, 1.0)
            return retested(x, lambda block, units: block, weights), max(ratio, 1 / ratio)
    return x, None


def _steps_differ(tests: ReplicateTests) -> bool:
    """Smooth noise has few independent values, but many independent steps."""
    _, inflation, by_chance = group_variances(tests, of_steps=True)
    return inflation > max(HARMFUL_INFLATION, by_chance)

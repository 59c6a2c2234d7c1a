"""Allow for groups of replicates whose variances differ, as a t-test does not."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import digamma

from plis_core.calibration.correlation import thinned
from plis_core.inputs.replicates import ReplicateTests, retested
from plis_core.support.arrays import FloatArray, IntArray

_SAMPLE = 4000
# Past this the tails of a t-test are about twice too light where discoveries are decided.
HARMFUL = 1.12


class Variances(NamedTuple):
    """The `ratio` of the groups' variances, and the `inflation` of the statistic's that follows."""

    ratio: float
    inflation: float


def _sampled_units(tests: ReplicateTests) -> IntArray:
    units = np.flatnonzero(~np.isnan(tests.z.ravel()))
    return units[thinned(units.size, _SAMPLE)]


def sampled_errors(tests: ReplicateTests) -> FloatArray:
    return errors_in(tests, _sampled_units(tests))


def errors_in(tests: ReplicateTests, units: IntArray) -> FloatArray:
    """The residuals of the whole model at these units, with length 1, and 0 for what is missing."""
    values = tests.residuals[:, units].astype(np.float64)
    contrast = tests.contrast[:, None] * ~np.isnan(values)
    values = np.nan_to_num(values)
    values -= contrast * (np.sum(contrast * values, 0) / (np.sum(contrast**2, 0) + 1e-12))
    return np.asarray(values / np.sqrt(np.sum(values**2, 0) + 1e-12))


def group_variances(tests: ReplicateTests) -> Variances:
    """Pooled over the units."""
    if tests.groups is None or np.isnan(tests.z).all():
        return Variances(1.0, 1.0)
    units = _sampled_units(tests)
    free = 1 - tests.contrast**2 - np.sum(tests.nuisance**2, axis=1)
    room = free[:, None] * ~np.isnan(tests.residuals[:, units])
    squares = errors_in(tests, units) ** 2
    both = [(squares[rows].sum(0), room[rows].sum(0)) for rows in (tests.groups, ~tests.groups)]
    usable = np.all([(total > 1e-12) & (df > 0.3) for total, df in both], axis=0)
    if not usable.any():
        return Variances(1.0, 1.0)
    # The mean of log(chi-square / df) is known, so the ratio is right for small groups too.
    first, second = (
        np.mean(np.log(total[usable] / 2) - digamma(df[usable] / 2)) for total, df in both
    )
    ratio = math.exp(first - second)
    variance = np.where(tests.groups, ratio, 1.0)
    return Variances(ratio, float(tests.contrast**2 @ variance / (free @ variance / free.sum())))


def with_equal_variances(x: Any) -> tuple[Any, float | None]:
    """Replicate tests weighted by the groups' variances if that matters, and then their ratio."""
    if isinstance(x, ReplicateTests) and x.groups is not None:
        ratio, inflation = group_variances(x)
        if inflation > HARMFUL:
            weights = np.where(x.groups, ratio**-0.5, 1.0)
            return retested(x, lambda block, units: block, weights), max(ratio, 1 / ratio)
    return x, None

"""The test of whether there is any signal at all."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from plis_core.procedures.permutation.constants import MOST_ROWS, RIDGE
from plis_core.procedures.permutation.null_distribution import NullDistribution
from plis_core.replicates.regression import orthonormal
from plis_core.replicates.statistic import Statistic
from plis_core.support.arrays import FloatArray, IntArray

_ROUNDING = 1e-6


class GlobalTest(NamedTuple):
    """P-values from all the statistics, and from those of clusters and energy alone."""

    p_any: float
    p_clustered: float


def global_test(
    law: NullDistribution, lowered_values: FloatArray, statistic: Statistic, bases: FloatArray
) -> GlobalTest:
    """The larger of two: with the observed values as the permutations have them, and as lowered."""
    values = [law.simes, *law.max_masses.T]
    is_twin = law.is_identity
    # The energy has no sign, so it cannot test one side.
    has_no_side = len(statistic.signs) == 2 or statistic.tested_df > 1
    if has_no_side and statistic.units.size and len(statistic.root) <= MOST_ROWS:
        values.append(unexplained_energy(statistic, bases))
    table = np.log1p(values)
    table[:, is_twin] = table[:, :1]
    lowered, own = table.copy(), np.log1p(lowered_values)[:, None]
    lowered[: len(own), is_twin] = own
    return GlobalTest(*map(max, _combined(table), _combined(lowered)))


def _combined(values: FloatArray) -> GlobalTest:
    """The first row is Simes's. It gets half of the chance, so that little is lost beside BH."""
    # Equal ranks are told apart by how far out the values lie. That matters for few permutations.
    scores = (values - values.mean(axis=1, keepdims=True)) / (
        values.std(axis=1, keepdims=True) + _ROUNDING
    )
    fraction = 0.5 * expit(scores.max(axis=0) / 10)
    simes, *ranks = map(_ranks, values)
    clustered = _ranks(fraction - np.min(ranks, axis=0))
    both = _ranks(fraction - np.minimum(simes, clustered))
    return GlobalTest(float(both[0] / both.size), float(clustered[0] / both.size))


def _ranks(values: FloatArray) -> IntArray:
    """How many are at least as large as each."""
    return np.asarray(values.size - np.sort(values).searchsorted(values - _ROUNDING))


def unexplained_energy(statistic: Statistic, bases: FloatArray) -> FloatArray:
    """The sum of squares of each permutation's map, less what the other directions predict of it.

    The replicates are weighted until each leaves as much unexplained as any other. Otherwise a
    group that varies more would look like a signal.
    """
    weights = np.ones((len(statistic.root), 1))
    for _ in range(12):
        last, nuisance = weights, orthonormal(weights * statistic.nuisance)
        free = np.eye(len(weights)) - nuisance @ nuisance.T
        root = free @ (weights * statistic.root)
        precision = free @ ridge_inverse(root @ root.T) @ free
        ratios = (precision.diagonal() + 1e-12) / (free.diagonal() + 1e-12)
        weights = weights * np.sqrt(ratios / np.median(ratios))[:, None]
        weights = weights.clip(0.1, 10)
    rows = (bases * last.T).reshape(-1, len(free)) @ free
    squares = (
        np.sum(product.reshape(len(bases), -1), axis=1)
        for product in (rows**2, rows @ precision * rows)
    )
    return np.asarray(next(squares) / (next(squares) + 1e-12))


def ridge_inverse(gram: FloatArray) -> FloatArray:
    """Of a Gram matrix that is scaled to a mean eigenvalue of 1."""
    scaled = gram * (len(gram) / max(np.trace(gram), 1e-12))
    return np.asarray(np.linalg.inv(scaled + RIDGE * np.eye(len(gram))), dtype=np.float64)

"""The test of the global null hypothesis, that no unit is a signal."""

import numpy as np
from scipy.special import expit

from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation.null_distribution import NullDistribution
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import Float32Array, FloatArray, IntArray

# Equal statistics can differ by this much, on the log scale, after sums in single precision.
_ROUNDING = 1e-6
# Standardised statistics are divided by this, so that the logistic function keeps large ones apart.
_TIE_BREAKER_SCALE = 10


def moderation_factors(tests: ReplicateTests, statistic: Statistic) -> Float32Array:
    """Compute sqrt(T / (T + median T)) for each unit's sum of squares T under the null.

    Multiplied by them, a large correlation counts for less where the variance is small, as in SAM
    (Tusher, Tibshirani and Chu 2001). With few subjects, that sets a strong effect apart from the
    units whose variance is small by chance. No permutation changes the factors.

    Returns:
        Shape (n_units,).
    """
    if tests.lengths is None or tests.variance == "moderated":
        return np.ones(statistic.units.size, np.float32)
    lengths = tests.lengths[statistic.columns]
    return np.asarray(lengths / np.hypot(lengths, np.median(lengths)), np.float32)


def global_p_value(null: NullDistribution, quadratic: FloatArray | None) -> float:
    """Combine several statistics into one p-value, by the smallest of their ranks.

    Statistics of single units and statistics of many units are ranked as two families, so that
    each family gets half of the level. Every resample is treated alike, which makes the observed
    rank a valid p-value.

    Args:
        null: The summaries of the resamples.
        quadratic: Shape (n_resamples,). The quadratic statistic, if this scheme has one.
    """
    # On these scales, all the statistics have roughly exponential tails.
    squared_correlations = np.minimum(null.max_moderated.clip(0) ** 2, 1 - 1e-9)
    single_units = np.array([np.log1p(null.simes), -np.log1p(-squared_correlations)])
    many_units = np.array(list(null.max_masses.T))
    if quadratic is not None:
        many_units = np.vstack([many_units, quadratic])
    families = [single_units, many_units]
    for family in families:
        # Exact copies keep rounding errors from breaking a tie with the observed data.
        family[:, null.is_identity] = family[:, :1]
    tie_breaker = _tie_breaker(np.vstack(families))

    def rank_by_smallest(ranks: list[IntArray]) -> IntArray:
        return _ranks(tie_breaker - np.min(ranks, axis=0))

    family_ranks = []
    for family in families:
        statistic_ranks = [_ranks(np.log1p(values)) for values in family]
        family_ranks.append(rank_by_smallest(statistic_ranks))
    observed_rank = rank_by_smallest(family_ranks)[0]
    return float(observed_rank / null.simes.size)


def _tie_breaker(statistics: FloatArray) -> FloatArray:
    """Give each resample a number from 0 to 1/2, which grows with its most extreme statistic.

    With few permutations, only the very first rank can be significant, so ties matter.
    `statistics` has shape (n_statistics, n_resamples).
    """
    deviations = statistics - statistics.mean(axis=1, keepdims=True)
    standardised = deviations / (statistics.std(axis=1, keepdims=True) + _ROUNDING)
    return np.asarray(expit(standardised.max(axis=0) / _TIE_BREAKER_SCALE) / 2)


def _ranks(values: FloatArray) -> IntArray:
    """Count, for each value, the values that are at least as large. The largest has rank 1."""
    return np.asarray(values.size - np.sort(values).searchsorted(values - _ROUNDING))

"""Allow for outliers that meet a predictor with leverage, as a t-test does not.

A small group, or an extreme value of a numeric predictor, lets one replicate decide a test. Unless
the noise is normal, the statistic then has heavier tails than its t distribution.
"""

import math

import numpy as np
from scipy.special import ndtri

from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.model.variances import errors_in, sampled_errors
from plis_core.replicates.permuting.permutations import permutations_of
from plis_core.support.arrays import FloatArray, IntArray
from plis_core.support.normal import squared_z

# An excess kurtosis of the statistic that adds about a tenth to its far tails. Below it, nothing
# is permuted.
_NEGLIGIBLE_EXCESS = 0.015
# The weight of the squared skewness beside the excess kurtosis. More would permute more studies.
_SKEWNESS_WEIGHT = 4
# The number of permutations aims at this many null statistics in all, within the two limits. More
# would take longer, and would measure the tails farther out.
_TARGET_STATISTICS = 20_000_000
_MIN_PERMUTATIONS = 200
_MAX_PERMUTATIONS = 600
# The tails are measured at the null statistic of this rank, counted from the largest. A lower rank
# would be noisier. In a small study it is lowered, to stay within the top hundredth.
_TAIL_RANK = 30
_MIN_STATISTICS_PER_RANK = 100
# The factor is rounded to this many decimals, so a factor of 1.0004 changes nothing.
_FACTOR_DECIMALS = 3
# The size of the largest temporary array. It affects only speed and memory.
_VALUES_AT_ONCE = 1 << 20
# Keeps 0 / 0 from arising at a unit where the permuted predictor is 0 in all the present rows.
_TINY = 1e-12


def tail_factor(tests: ReplicateTests) -> float:
    """Measure how many times farther out than normal ones the most extreme null z-values lie.

    The null z-values come from permuting the predictor against the residuals of the full model.
    Of n such values, the k-th largest |z| is divided by the normal quantile with the two-sided
    tail k / n. With k = 30 and 200 to 600 permutations, a permutation has 0.05 to 0.15 values
    that far out, which is about where a first discovery is made.

    Args:
        tests: T-tests.

    Returns:
        The ratio, and at least 1. It is 1 for a one-sample test, and if the moments of the
        predictor and the noise show that it must be near 1.
    """
    units = np.flatnonzero(~np.isnan(tests.z.ravel()))
    if tests.groups is None or units.size == 0 or _expected_excess(tests) < _NEGLIGIBLE_EXCESS:
        return 1.0

    wanted = min(max(_TARGET_STATISTICS // units.size, _MIN_PERMUTATIONS), _MAX_PERMUTATIONS)
    permutations = permutations_of(tests, wanted, is_two_sided=True, seed=0)
    # Released results depend on the random streams of `contrasts`, so `bases` cannot replace it.
    contrasts = permutations.contrasts(range(1, permutations.count))

    n_statistics = len(contrasts) * units.size
    rank = min(_TAIL_RANK, max(n_statistics // _MIN_STATISTICS_PER_RANK, 1))
    permuted_quantile = math.sqrt(_squared_z_of_rank(tests, units, contrasts, rank))
    normal_quantile = float(-ndtri(rank / (2 * n_statistics)))
    return round(max(permuted_quantile / normal_quantile, 1.0), _FACTOR_DECIMALS)


def _squared_z_of_rank(
    tests: ReplicateTests, units: IntArray, contrasts: FloatArray, rank: int
) -> float:
    """Find the squared z-value of this rank, from the largest, over all permutations and units.

    Args:
        tests: The tests whose residuals are read.
        units: Shape (n_units,). The units that have a test.
        contrasts: Shape (n_permutations, n_replicates). The permuted predictors.
        rank: 1 for the largest value, 2 for the next, and so on.
    """
    largest = np.zeros(rank)
    block_size = max(_VALUES_AT_ONCE // max(contrasts.shape), 1)
    for first in range(0, units.size, block_size):
        block = units[first : first + block_size]
        squares = _permuted_squared_z(contrasts, errors_in(tests, block), tests.df.ravel()[block])
        contenders = np.concatenate([largest, squares[squares > largest.min()]])
        largest = np.partition(contenders, -rank)[-rank:]
    return float(largest.min())


def _permuted_squared_z(contrasts: FloatArray, errors: FloatArray, df: FloatArray) -> FloatArray:
    """Compute each unit's squared z-value under each permutation.

    Args:
        contrasts: Shape (n_permutations, n_replicates), with rows of length 1.
        errors: Shape (n_replicates, n_units), with columns of length 1 and 0 for a missing value.
        df: Shape (n_units,). The error degrees of freedom.

    Returns:
        Shape (n_permutations, n_units).
    """
    squared_correlations = (contrasts @ errors) ** 2
    if not errors.all():
        # Missing values leave only a part of the predictor's length.
        squared_correlations /= contrasts**2 @ (errors != 0) + _TINY
    return squared_z(squared_correlations, df)


def _expected_excess(tests: ReplicateTests) -> float:
    """Approximate the statistic's excess kurtosis plus a multiple of its squared skewness.

    With the contrast c and a unit's errors e, both of length 1 over n replicates, those two are
    about n sum(c^4) sum(e^4) and n sum(c^3)^2 sum(e^3)^2. From the sums of fourth powers and from
    sum(e^3)^2, the values that normal data would give are subtracted, so normal noise gives about
    0. The moments of the errors are averaged over a sample of the units.
    """
    errors = sampled_errors(tests)
    squares = errors * errors
    n_replicates = len(tests.contrast)
    n_present = np.maximum(np.count_nonzero(errors, axis=0), 1)

    fourth_powers = np.sum(squares * squares, axis=0)
    # The residuals of a few replicates look light-tailed whatever the noise is.
    noise_kurtosis = max(np.mean(fourth_powers - 3 / (n_present + 2)), 0)
    predictor_kurtosis = np.sum(tests.contrast**4) - 3 / (n_replicates + 2)
    kurtosis_part = predictor_kurtosis * noise_kurtosis

    third_powers = np.sum(squares * errors, axis=0)
    noise_squared_skewness = np.mean(third_powers**2 - 6 / n_present**2)
    predictor_squared_skewness = np.sum(tests.contrast**3) ** 2
    skewness_part = _SKEWNESS_WEIGHT * predictor_squared_skewness * noise_squared_skewness
    return float(n_replicates * (kurtosis_part + skewness_part))

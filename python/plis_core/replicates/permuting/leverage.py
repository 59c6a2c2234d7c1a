"""Allow for outliers that meet a predictor with leverage, as a t-test does not.

A small group, or an extreme value of a numeric predictor, lets one replicate decide a test. Unless
the noise is normal, the statistic then has heavier tails than its t law.
"""

import math

import numpy as np
from scipy.special import ndtri

from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.model.variances import errors_in, sampled_errors
from plis_core.replicates.permuting.permutations import permutations_of
from plis_core.support.arrays import FloatArray
from plis_core.support.normal import squared_z

# An excess kurtosis of the statistic that adds about a tenth to its far tails.
_SLIGHT = 0.015
_STATISTICS = 20_000_000
_KEPT = 30
_AT_ONCE = 1 << 20


def tail_factor(tests: ReplicateTests) -> float:
    """How many times farther out than normal ones the most extreme null z-values lie; at least 1.

    It is measured by permuting the predictor, at the level where a first discovery is made.
    """
    units = np.flatnonzero(~np.isnan(tests.z.ravel()))
    if tests.groups is None or units.size == 0 or _expected_excess(tests) < _SLIGHT:
        return 1.0
    permutations = permutations_of(tests, min(max(_STATISTICS // units.size, 200), 600), True, 0)
    contrasts = permutations.contrasts(range(1, permutations.count))
    kept = min(_KEPT, max(len(contrasts) * units.size // 100, 1))
    largest, step = np.zeros(kept), max(_AT_ONCE // max(contrasts.shape), 1)
    for first in range(0, units.size, step):
        part = units[first : first + step]
        squares = _squared_z(contrasts, errors_in(tests, part), tests.df.ravel()[part])
        largest = np.partition(np.r_[largest, squares[squares > largest.min()]], -kept)[-kept:]
    normal = -ndtri(kept / (2 * len(contrasts) * units.size))
    return round(max(math.sqrt(largest.min()) / float(normal), 1.0), 3)


def _squared_z(contrasts: FloatArray, errors: FloatArray, df: FloatArray) -> FloatArray:
    """Missing values leave only a part of the predictor's length."""
    explained = (contrasts @ errors) ** 2
    if not errors.all():
        explained /= contrasts**2 @ (errors != 0) + 1e-12
    return squared_z(explained, df)


def _expected_excess(tests: ReplicateTests) -> float:
    """From the third and fourth moments of the predictor and the noise; normal noise gives 0."""
    errors, contrast, count = sampled_errors(tests), tests.contrast, len(tests.contrast)
    squares, present = errors * errors, np.maximum(np.count_nonzero(errors, axis=0), 1)
    # The residuals of a few replicates look light-tailed whatever the noise is.
    heaviness = max(np.mean(np.sum(squares * squares, 0) - 3 / (present + 2)), 0)
    asymmetry = np.mean(np.sum(squares * errors, 0) ** 2 - 6 / present**2)
    leverage = np.sum(contrast**4) - 3 / (count + 2)
    return float(count * (leverage * heaviness + 4 * np.sum(contrast**3) ** 2 * asymmetry))

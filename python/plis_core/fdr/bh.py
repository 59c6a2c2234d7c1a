"""The Benjamini-Hochberg procedure, on p-values and on e-values."""

import numpy as np
from numpy.typing import ArrayLike

from plis_core.inputs.containers import as_floats, flat_if_vector
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray, sort_with_order

# An e-value that meets its bound exactly, as at Q = 1/20 = alpha, may round to just below it.
_ROUNDING = 1e-14


def step_up(false: FloatArray) -> FloatArray:
    """From the expected false discoveries at each unit's own cut to q-values; NaN stays NaN."""
    qvalues = np.minimum(false, 1.0)
    tested = np.flatnonzero(~np.isnan(false))
    ordered, order = sort_with_order(false[tested])
    ordered /= np.arange(1, ordered.size + 1)
    qvalues[tested[order]] = np.minimum(np.minimum.accumulate(ordered[::-1])[::-1], 1.0)
    return qvalues


def bh_qvalues(p: FloatArray) -> FloatArray:
    return step_up(p * np.count_nonzero(~np.isnan(p)))


def ebh(e: ArrayLike, alpha: float) -> BoolArray:
    """The e-BH procedure: reject the k largest e-values, for the largest k with e >= m / (alpha k).

    NaN marks a missing unit, which does not count in m and is never rejected.

    Examples:
        >>> ebh([3.0, 3.0, 0.0], 0.5).tolist()
        [True, True, False]
    """
    alpha = validation.error_rate(alpha)
    values = flat_if_vector(as_floats(e, "e"))
    if (values < 0).any():
        raise ValueError(
            "`e` has negative values, and e-values are at least 0. If they are logarithms, "
            "exponentiate them."
        )
    tested = np.count_nonzero(~np.isnan(values))
    descending = np.sort(values[values > 0])[::-1]
    bounds = tested / (alpha * np.arange(1, descending.size + 1))
    passing = np.flatnonzero(descending >= bounds * (1 - _ROUNDING))
    if passing.size == 0:
        return np.zeros(values.shape, dtype=bool)
    rejected: BoolArray = values >= descending[passing[-1]]
    return rejected

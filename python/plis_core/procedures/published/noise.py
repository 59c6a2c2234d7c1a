"""Autoregressive noise for the option `noise_ar`: read its coefficients, estimate them, draw it.

The noise is a stationary Gaussian process with variance 1,

    y[t] = a[1] * y[t - 1] + ... + a[p] * y[t - p] + an independent innovation.

The "predictor of order k" is the vector of coefficients of the best linear prediction of y[t] from
the k values before it, the nearest first. Its last entry is the partial autocorrelation at lag k.
The Durbin-Levinson recursion leads from each order to the next, and the predictor of order p is a.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.inputs.containers import as_vector
from plis_core.neighbours.correlation import lagged_pairs, noise_correlation
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray

# A longer vector is more likely to be the noise itself, given by mistake, than its coefficients.
_MAX_GIVEN_ORDER = 50

# The rest bear on noise_ar="auto" alone, and were set by judgement.
# Each further lag costs one fit of a mixture to the pairs of units at that lag.
_MAX_ESTIMATED_ORDER = 6
# A lag with fewer pairs of units than this is not estimated.
_MIN_PAIRS = 30
# Keeping each partial autocorrelation inside (-1, 1) keeps the process stationary.
_MAX_PARTIAL_CORRELATION = 0.98
# A partial autocorrelation is significant beyond this multiple of 1 / sqrt(number of pairs).
# Smaller values would more often fit correlation to independent noise.
_CRITICAL_VALUE_AT_LAG_ONE = 3.0
_CRITICAL_VALUE_AT_LATER_LAGS = 4.5
# The search ends after this many lags in a row that are not significant.
_MAX_INSIGNIFICANT_LAGS = 2


@dataclass(frozen=True, eq=False)
class Autoregression:
    """An autoregressive model of the noise, which is independent between segments.

    Attributes:
        coefficients: Shape (p,). The coefficients of lags 1 to p. With none, the noise is
            independent.
        starts: Shape (m,). True at the first unit of each segment.
    """

    coefficients: FloatArray
    starts: BoolArray


def read_noise_ar(noise_ar: Any, z: FloatArray, starts: BoolArray) -> Autoregression | None:
    """Return the model of the noise that the argument `noise_ar` gives or asks for.

    Args:
        noise_ar: None, "auto" or the coefficients.
        z: Shape (m,). The z-values from which "auto" estimates the coefficients.
        starts: Shape (m,). True at the first unit of each segment.

    Returns:
        The model, or None if `noise_ar` is None.
    """
    if noise_ar is None:
        return None
    if isinstance(noise_ar, bool | np.bool_):
        raise TypeError('`noise_ar` is logical. Give "auto" or the coefficients, or leave it out.')

    if isinstance(noise_ar, str):
        validation.choice(noise_ar, "noise_ar", ["auto"])
        coefficients = _estimate_coefficients(z, starts)
    elif np.size(noise_ar) == 0:
        # If "auto" finds no correlation it reports no coefficients, which can be passed back.
        coefficients = np.empty(0)
    else:
        coefficients = as_coefficients(noise_ar, "noise_ar")
    return Autoregression(coefficients, starts)


def as_coefficients(value: Any, name: str) -> FloatArray:
    """Convert the argument called `name` to the coefficients of a stationary process, or raise."""
    coefficients = as_vector(value, name)
    if coefficients.size > _MAX_GIVEN_ORDER:
        raise ValueError(
            f"`{name}` has {coefficients.size} values. Give at most {_MAX_GIVEN_ORDER} "
            "autoregressive coefficients, not the noise itself."
        )
    try:
        _predictors(coefficients)
    except ValueError:
        raise ValueError(
            f"`{name}` does not describe a stationary process. Give autoregressive coefficients; "
            "a single one lies strictly between -1 and 1."
        ) from None
    return coefficients


def autocorrelations(coefficients: FloatArray, lags: int) -> FloatArray:
    """Compute the autocorrelations of a stationary process from the Yule-Walker equations.

    The predictor b of order k = min(lag, p) gives
    rho[lag] = b[1] * rho[lag - 1] + ... + b[k] * rho[lag - k].

    Args:
        coefficients: Shape (p,). The autoregressive coefficients.
        lags: The largest lag.

    Returns:
        Shape (lags,). The autocorrelations at lags 1, 2, and so on.
    """
    predictors = _predictors(coefficients)
    correlations = [1.0]  # At lag 0.
    for lag in range(1, lags + 1):
        order = min(lag, coefficients.size)
        nearest_first = correlations[::-1][:order]
        correlations.append(float(predictors[order] @ nearest_first))
    return np.array(correlations[1:])


def autoregress(innovations: FloatArray, coefficients: FloatArray, starts: BoolArray) -> FloatArray:
    """Turn independent standard normal values into the process, stationary in every segment.

    A unit that has k earlier units in its segment, counting at most p, gets

        y[t] = (prediction from those k values) + sd[k] * innovations[t],

    where sd[k] is the standard deviation of that prediction's error. So a segment is stationary
    from its first unit on. Together these equations are one banded lower triangular system, which
    LAPACK solves without a loop in Python.

    Args:
        innovations: Shape (n_series, m). Independent standard normal values.
        coefficients: Shape (p,). The autoregressive coefficients.
        starts: Shape (m,). True at the first unit of each segment.

    Returns:
        Shape (n_series, m). One series of the process in each row.
    """
    from scipy.linalg.lapack import dtbtrs  # Imported here so that the package loads faster.

    order = coefficients.size
    n_units = starts.size

    # Row k of the table, and entry k of the errors, belong to the predictor of order k.
    predictors = _predictors(coefficients)
    predictor_table = np.array([np.pad(row, (0, order - row.size)) for row in predictors])
    variance_ratios = [1 - predictor[-1] ** 2 for predictor in predictors[1:]]
    error_sd = np.sqrt(np.cumprod([1.0, *variance_ratios]))

    position = np.arange(n_units)
    n_earlier = np.minimum(position - np.maximum.accumulate(np.where(starts, position, 0)), order)

    # LAPACK stores the matrix's entry [t + lag, t] at band[lag, t].
    band = np.ones((order + 1, n_units), order="F")
    for lag in range(1, min(order, n_units - 1) + 1):
        band[lag, :-lag] = -predictor_table[n_earlier[lag:], lag - 1]

    process, _ = dtbtrs(band, (innovations * error_sd[n_earlier]).T, uplo="L", diag="U")
    return np.ascontiguousarray(process.T)


def _estimate_coefficients(z: FloatArray, starts: BoolArray) -> FloatArray:
    """Estimate the coefficients by the Durbin-Levinson recursion, one lag at a time.

    Clustered signals correlate the z-values too. So each lag's autocorrelation is that of the pairs
    of units that seem null, as `noise_correlation` estimates it. The order is the last lag with a
    significant partial autocorrelation.

    Args:
        z: Shape (m,). The z-values. NaN marks a missing unit.
        starts: Shape (m,). True at the first unit of each segment.

    Returns:
        Shape (p,). The coefficients, of which there are none if no lag is significant.
    """
    correlations: list[float] = []  # At lags 1, 2, ...
    predictor = np.empty(0)
    error_variance = 1.0
    coefficients = np.empty(0)

    for lag in range(1, _MAX_ESTIMATED_ORDER + 1):
        if lag > coefficients.size + _MAX_INSIGNIFICANT_LAGS:
            break
        earlier, later = lagged_pairs(z, starts, lag)
        n_pairs = earlier.size
        if n_pairs < _MIN_PAIRS:
            break

        # The partial autocorrelation is the part that the shorter lags do not already imply.
        implied_correlation = float(predictor @ correlations[::-1])
        partial = (noise_correlation(earlier, later) - implied_correlation) / error_variance
        partial = min(max(partial, -_MAX_PARTIAL_CORRELATION), _MAX_PARTIAL_CORRELATION)

        # The correlation is recomputed so that it agrees with a partial one that was clipped.
        correlations.append(implied_correlation + partial * error_variance)
        predictor = np.append(predictor - partial * predictor[::-1], partial)
        error_variance *= 1 - partial**2

        critical_value = _CRITICAL_VALUE_AT_LAG_ONE if lag == 1 else _CRITICAL_VALUE_AT_LATER_LAGS
        if abs(partial) > critical_value / math.sqrt(n_pairs):
            coefficients = predictor
    return coefficients


def _predictors(coefficients: FloatArray) -> list[FloatArray]:
    """Compute the predictors of orders 0 to p, by the Durbin-Levinson recursion in reverse.

    Args:
        coefficients: Shape (p,). The autoregressive coefficients.

    Returns:
        A list whose entry k has shape (k,) and is the predictor of order k.

    Raises:
        ValueError: If the process is not stationary, which is when a partial autocorrelation does
            not lie strictly between -1 and 1.
    """
    predictor = coefficients
    highest_first = [predictor]
    while predictor.size > 0:
        partial = predictor[-1]
        if not (np.isfinite(predictor).all() and abs(partial) < 1):
            raise ValueError("The coefficients do not describe a stationary process.")
        shorter_lags = predictor[:-1]
        predictor = (shorter_lags + partial * shorter_lags[::-1]) / (1 - partial**2)
        highest_first.append(predictor)
    return highest_first[::-1]

"""Conversions between z-values and p-values, t, F and squared correlations."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, fdtrc, ndtr, ndtri, stdtr

from plis_core.support.arrays import FloatArray

# Tail probabilities are kept within these limits, so that z is finite: from about -8 to 37.
_MIN_TAIL = 1e-305
_MAX_TAIL = 1 - 1e-16
# A perfect fit would give an infinite z-value.
_MAX_EXPLAINED = 1 - 1e-9
# The z-values at which the quantiles of the chi distribution are tabulated, for interpolation.
_Z_GRID = np.linspace(-6, 37, 2000)


def p_values(z: FloatArray, signs: tuple[int, ...]) -> FloatArray:
    """Compute the p-values of z-values: two-sided if `signs` has both, else for its one side."""
    p: FloatArray = 2 * ndtr(-np.abs(z)) if len(signs) == 2 else ndtr(-signs[0] * z)
    return p


def t_to_z(t: FloatArray, df: FloatArray | float) -> FloatArray:
    """Compute the z-values with the same sign and tail probability as these t statistics.

    Their size is at most about 37, beyond which the tail probability underflows.
    """
    z: FloatArray = np.sign(t) * -ndtri(np.maximum(stdtr(df, -np.abs(t)), _MIN_TAIL))
    return z


def f_to_z(
    f: FloatArray, df1: FloatArray | float, df2: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Compute the z-values with the same upper tail as these F statistics, and their p-values."""
    p = fdtrc(df1, df2, f)
    z = -ndtri(np.clip(p, _MIN_TAIL, _MAX_TAIL))
    return z, p


def squared_z(explained: NDArray[Any], df: FloatArray | float) -> FloatArray:
    """Approximate the squared z-values of t-tests from their squared correlations.

    The formula is that of Wallace (1959), and is much faster than the tail of t:

        z^2 = (df - 1/2) log(1 + t^2 / df) = -(df - 1/2) log(1 - r^2).

    Args:
        explained: The squared correlations r^2 = t^2 / (df + t^2), of any shape.
        df: The degrees of freedom of the error. They broadcast against `explained`.
    """
    return np.asarray((0.5 - df) * np.log1p(-np.minimum(explained, _MAX_EXPLAINED)))


def z_of_explained(explained: NDArray[Any], tested_df: int, df: FloatArray | float) -> FloatArray:
    """Approximate |z| of a t-test, or z of an F-test, from the proportion of variance explained.

    For F it uses Bartlett's approximation: -(df + tested_df / 2 - 1) log(1 - R^2) is chi-square
    with `tested_df` degrees of freedom, exactly so if those are 2. The z-value with the same upper
    tail is interpolated in a table, and so lies between -6 and 37.

    Args:
        explained: The squared (multiple) correlations R^2, of any shape.
        tested_df: The degrees of freedom that are tested; 1 for a t-test.
        df: The degrees of freedom of the error. They broadcast against `explained`.
    """
    if tested_df == 1:
        return np.sqrt(squared_z(explained, df))
    chi = np.sqrt(squared_z(explained, df + (tested_df - 1) / 2))
    return np.asarray(np.interp(chi, _chi_quantiles(tested_df), _Z_GRID))


@cache
def _chi_quantiles(df: int) -> FloatArray:
    """Return the values of the chi distribution that have the same upper tails as _Z_GRID."""
    return np.asarray(np.sqrt(chdtri(df, ndtr(-_Z_GRID))))

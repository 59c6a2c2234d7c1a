"""Compute the t-test of one coefficient, or the F-test of several, for many units at once."""

from typing import NamedTuple

import numpy as np

from plis_core.replicates.model.nuisance_removal import remove_basis, remove_on_present_rows
from plis_core.support.arrays import FloatArray
from plis_core.support.normal import f_to_z, p_values, t_to_z

# Each unit's values are scaled to a largest size of about 1. Residuals whose root mean square is
# then at most this are rounding error, so the unit is constant or is fitted perfectly.
_ROUNDING_ERROR = 1e-13
# Among columns of length 1, a direction with no larger singular value than this counts as absent.
_MIN_SINGULAR_VALUE = 1e-10
# A unit has no test if its present rows keep at most this proportion of the predictor's sum of
# squares, as when a whole group is missing.
_MIN_PREDICTOR_PROPORTION = 1e-10
# Scales lie between 2 to the power of minus and plus this, so they neither overflow nor underflow.
_MAX_EXPONENT = 1000


class Regression(NamedTuple):
    """The tests of some units.

    All fields but `residuals` have shape (n_units,). The first six are NaN without a test.

    Attributes:
        z: The z-value with the same tail as the statistic.
        df: The error degrees of freedom, before they are multiplied by `epsilon`.
        estimate: The tested coefficient. It is NaN for an F-test.
        statistic: t or F.
        se: The standard error of the estimate.
        p: The p-value, which is two-sided for a t-test.
        lengths: The length of each unit's residuals under the null, in the data's units.
        epsilon: The factor of Greenhouse and Geisser on both df. It is 1 for a t-test.
        residuals: Shape (n_rows, n_units). The residuals under the null, divided by `lengths`.
            They are NaN for a missing value, and for a unit that no permutation could test.
    """

    z: FloatArray
    df: FloatArray
    estimate: FloatArray
    statistic: FloatArray
    se: FloatArray
    p: FloatArray
    lengths: FloatArray
    epsilon: FloatArray
    residuals: FloatArray


def orthonormal(columns: FloatArray) -> FloatArray:
    """Compute an orthonormal basis of the space that some columns span, by their SVD.

    The columns are first scaled to length 1, so their units of measurement do not affect the rank.
    `scipy.linalg.orth` would give nearly collinear columns another rank, because its tolerance is
    relative to the largest singular value.

    Args:
        columns: Shape (n_rows, n_columns). Columns of zeros are ignored.

    Returns:
        Shape (n_rows, rank).
    """
    lengths = np.linalg.norm(columns, axis=0)
    if not lengths.any():
        return np.empty((len(columns), 0))
    is_nonzero = lengths > 0
    scaled = columns[:, is_nonzero] / lengths[is_nonzero]
    basis, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
    return np.ascontiguousarray(basis[:, singular_values > _MIN_SINGULAR_VALUE])


def t_test(values: FloatArray, contrast: FloatArray, nuisance: FloatArray) -> Regression:
    """Test the coefficient of one predictor at each unit, by least squares.

    Let y and x be the residuals of the values and of the predictor on the nuisance, over the rows
    that the unit has. The estimate is b = x'y / x'x, and t = b sqrt(x'x df / |y - b x|^2).

    Args:
        values: Shape (n_rows, n_units), with NaN for a missing value. To save memory, this array
            is overwritten and becomes the result's `residuals`.
        contrast: Shape (n_rows,). The predictor's residuals on the nuisance, over all rows.
        nuisance: Shape (n_rows, n_nuisance), orthonormal.

    Returns:
        The tests. A unit has none if it is constant, is fitted perfectly, has no degree of
        freedom left, or lacks the rows in which the predictor varies.
    """
    n_rows, n_units = values.shape
    is_missing = np.isnan(values)
    lowest = np.fmin.reduce(values)
    highest = np.fmax.reduce(values)
    scale = _power_of_two_above(np.maximum(np.abs(lowest), np.abs(highest)))
    values /= scale

    # Fit the null model. With missing values, each unit needs a separate column of the predictor.
    if is_missing.any():
        values[is_missing] = 0.0
        predictor = contrast[:, None] * (1.0 - is_missing)
        # A second pass over the values removes what rounding leaves of a large offset.
        df = remove_on_present_rows([values, values, predictor], is_missing, nuisance) - 1
    else:
        values -= nuisance @ (nuisance.T @ values)
        predictor = contrast[:, None]
        df = np.full(n_units, n_rows - nuisance.shape[1] - 1.0)

    # Fit the predictor.
    predictor_squares = _column_products(predictor, predictor)
    lacks_predictor = np.broadcast_to(
        predictor_squares <= _MIN_PREDICTOR_PROPORTION * (contrast @ contrast), n_units
    )
    with np.errstate(all="ignore"):
        cross_products = _column_products(np.broadcast_to(predictor, values.shape), values)
        estimate = cross_products / predictor_squares
        errors = values - predictor * estimate
        error_squares = _column_products(errors, errors)
        t = estimate * np.sqrt(predictor_squares * df / error_squares)
        se = np.sqrt(error_squares / (predictor_squares * df))
        null_squares = error_squares + estimate**2 * predictor_squares
        # These units have no estimate, but a permutation may give them one from their residuals.
        null_squares[lacks_predictor] = np.sum(values[:, lacks_predictor] ** 2, axis=0)
        values /= np.sqrt(null_squares)

    # Decide which units have residuals, and which of those have a test.
    rounding_squares = n_rows * _ROUNDING_ERROR**2
    has_residuals = (df >= 1) & (lowest < highest) & (null_squares > rounding_squares)
    has_test = has_residuals & ~lacks_predictor & (error_squares > rounding_squares)
    values[is_missing] = np.nan
    values[:, np.flatnonzero(~has_residuals)] = np.nan
    t = np.where(has_test, t, np.nan)
    df = np.where(has_test, df, np.nan)
    z = t_to_z(t, df)
    return Regression(
        z=z,
        df=df,
        estimate=np.where(has_test, estimate * scale, np.nan),
        statistic=t,
        se=np.where(has_test, se * scale, np.nan),
        p=p_values(z, (1, -1)),
        lengths=np.sqrt(null_squares) * scale,
        epsilon=np.ones(n_units),
        residuals=values,
    )


def f_test(values: FloatArray, basis: FloatArray, nuisance: FloatArray) -> Regression:
    """Test several coefficients together at each unit, by least squares.

    With the residual sums of squares SS0 and SS1 of the null and the full model, and their degrees
    of freedom df0 and df1, F = ((SS0 - SS1) / (df0 - df1)) / (SS1 / df1).

    A subject may have d effects, and then the sums and the df are added over them. The effects
    need not vary alike, so both df are multiplied by the epsilon of Greenhouse and Geisser (1959).
    It is tr(S)^2 / (d tr(S^2)), where S holds the cross-products of the d effects' errors.

    Args:
        values: Shape (n_subjects * n_effects, n_units), with each subject's effects in consecutive
            rows. NaN is missing, and a subject who lacks one effect at a unit lacks them all.
        basis: Shape (n_subjects, n_columns). What is tested. It is orthonormal, and orthogonal to
            the nuisance.
        nuisance: Shape (n_subjects, n_nuisance), orthonormal.

    Returns:
        The tests, which have no estimate and no standard error.
    """
    n_rows, n_units = values.shape
    n_subjects = len(basis)
    n_effects = n_rows // n_subjects
    scale = _power_of_two_above(np.fmax.reduce(np.abs(values)))

    # Fit both models, with one column for each effect of each unit. All the effects of a unit have
    # the same df, so those of the first are kept.
    residuals = (values / scale).reshape(n_subjects, n_effects * n_units)
    is_missing = np.isnan(residuals)
    residuals[is_missing] = 0.0
    null_df = remove_basis(residuals, is_missing, nuisance)[:n_units]
    errors = residuals.copy()
    error_df = remove_basis(errors, is_missing, np.column_stack([nuisance, basis]))[:n_units]
    tested_df = null_df - error_df

    residuals = residuals.reshape(n_rows, n_units)
    null_squares = _column_products(residuals, residuals)
    errors_by_effect = errors.reshape(n_subjects, n_effects, n_units)
    error_products = np.einsum("aim,ajm->ijm", errors_by_effect, errors_by_effect)
    error_squares = np.einsum("iim->m", error_products)

    rounding_squares = n_rows * _ROUNDING_ERROR**2
    has_residuals = (null_df >= 2) & (null_squares > rounding_squares)
    has_error = (error_df >= 1) & (error_squares > rounding_squares)
    has_test = has_residuals & has_error & (tested_df > 0)
    with np.errstate(all="ignore"):
        explained_squares = np.maximum(null_squares - error_squares, 0)
        f = np.where(has_test, explained_squares / error_squares * error_df / tested_df, np.nan)
        epsilon = error_squares**2 / (n_effects * np.sum(error_products**2, axis=(0, 1)))
        residuals /= np.where(has_residuals, np.sqrt(null_squares), np.nan)
    residuals[is_missing.reshape(n_rows, n_units)] = np.nan

    df = np.where(has_test, error_df * n_effects, np.nan)
    z, p = f_to_z(f, tested_df * n_effects * epsilon, df * epsilon)
    return Regression(
        z=z,
        df=df,
        estimate=np.full(n_units, np.nan),
        statistic=f,
        se=np.full(n_units, np.nan),
        p=p,
        lengths=np.sqrt(null_squares) * scale,
        epsilon=epsilon,
        residuals=residuals,
    )


def _column_products(first: FloatArray, second: FloatArray) -> FloatArray:
    """Compute the inner products of corresponding columns, without a temporary matrix."""
    return np.asarray(np.einsum("am,am->m", first, second))


def _power_of_two_above(sizes: FloatArray) -> FloatArray:
    """Return the next power of two above each size, or 1 for 0 and NaN.

    Dividing a unit's values by it rounds nothing, and keeps their squares in range.
    """
    exponents = np.frexp(np.nan_to_num(sizes))[1]
    return np.asarray(np.ldexp(1.0, np.clip(exponents, -_MAX_EXPONENT, _MAX_EXPONENT)))

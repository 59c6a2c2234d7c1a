"""Compute Welch's (1947) test, which lets the groups' variances differ."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.replicates.model.linear_model import rounded_rows
from plis_core.replicates.model.regression import Regression
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.normal import f_to_z, p_values, t_to_z

# A permuted row of the contrast has been adjusted and scaled again, which adds rounding error. It
# belongs to the group whose row it matches within this.
_GROUP_TOLERANCE = 1e-6


def group_members(contrast: FloatArray, moved: FloatArray) -> BoolArray:
    """Mark the members of each group under each permutation.

    Args:
        contrast: Shape (n_replicates,) or (n_replicates, n_columns). Replicates with equal rows
            form a group.
        moved: Shape (n_permutations, n_columns, n_replicates). The contrast, permuted.

    Returns:
        Shape (n_groups, n_permutations, n_replicates).
    """
    group_rows = np.unique(rounded_rows(contrast.reshape(len(contrast), -1)), axis=0)
    distances = np.abs(moved - group_rows[:, None, :, None]).max(axis=2)
    return np.asarray(distances < _GROUP_TOLERANCE)


def welch_f(
    counts: NDArray[Any], sums: NDArray[Any], squares: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Compute Welch's F, which for two groups is t squared, and its denominator df.

    Each of k groups has n values with the mean m and the variance s^2, and gets the weight
    w = n / s^2. With M for the weighted mean of the groups' means,

        lambda = sum((1 - w / sum(w))^2 / (n - 1)) / (k^2 - 1),
        F = sum(w (m - M)^2) / (k - 1) / (1 + 2 (k - 2) lambda),
        df = 1 / (3 lambda).

    Args:
        counts: Shape (n_groups, ...). Each group's number of values.
        sums: Shape (n_groups, ...). Their sum.
        squares: Shape (n_groups, ...). Their sum of squares.

    Returns:
        F and df, with the arguments' shape after its first axis, and in their precision. F is NaN
        where a group has fewer than two values.
    """
    n_groups = len(counts)
    with np.errstate(all="ignore"):
        means = sums / counts
        # A constant group gets a huge weight, but not an infinite or a negative one.
        centred_squares = np.maximum(squares - counts * means**2, np.finfo(sums.dtype).eps)
        weights = counts * (counts - 1) / centred_squares
        proportions = weights / weights.sum(axis=0)
        grand_mean = np.sum(proportions * means, axis=0)
        between_squares = np.sum(weights * (means - grand_mean) ** 2, axis=0)
        welch_lambda = np.sum((1 - proportions) ** 2 / (counts - 1), axis=0) / (n_groups**2 - 1)
        f = between_squares / (n_groups - 1) / (1 + 2 * (n_groups - 2) * welch_lambda)
        df = 1 / (3 * welch_lambda)
    return np.where(counts.min(axis=0) > 1, f, np.nan), df


def welch_tests(fit: Regression, contrast: FloatArray) -> Regression:
    """Replace tests with a pooled variance by Welch's tests of the same groups.

    The model has no covariates, so the residuals are the data up to a shift and a scale, neither
    of which changes Welch's statistic.

    Args:
        fit: The tests with a pooled variance.
        contrast: Shape (n_replicates,) for two groups, and otherwise (n_replicates, n_groups - 1).

    Returns:
        The new tests. A unit has none if it had none, or if a group has fewer than two values.
    """
    unpermuted = contrast.reshape(len(contrast), -1).T[None]
    members = group_members(contrast, unpermuted)
    indicators = members.astype(np.float64)
    values = np.nan_to_num(fit.residuals)
    counts = indicators @ ~np.isnan(fit.residuals)
    f, df = welch_f(counts, sums=indicators @ values, squares=indicators @ values**2)

    # The first axis has only the one, unpermuted arrangement.
    has_test = ~np.isnan(f[0]) & ~np.isnan(fit.z)
    f = np.where(has_test, f[0], np.nan)
    df = np.where(has_test, df[0], np.nan)
    if contrast.ndim > 1:
        z, p = f_to_z(f, contrast.shape[1], df)
        return fit._replace(z=z, df=df, statistic=f, p=p)

    t = np.sign(fit.estimate) * np.sqrt(f)
    z = t_to_z(t, df)
    variances_of_means = [_variance_of_mean(fit.residuals[rows]) for rows in members[:, 0]]
    variance_of_difference = np.where(has_test, np.sum(variances_of_means, axis=0), np.nan)
    return fit._replace(
        z=z,
        df=df,
        estimate=np.where(has_test, fit.estimate, np.nan),
        statistic=t,
        se=np.sqrt(variance_of_difference) * fit.lengths,
        p=p_values(z, (1, -1)),
    )


def _variance_of_mean(values: FloatArray) -> FloatArray:
    """Compute s^2 / n for each column, over its values that are not NaN.

    The result means nothing for a column with fewer than two values.
    """
    counts = np.maximum(np.sum(~np.isnan(values), axis=0), 2)
    means = np.nansum(values, axis=0) / counts
    centred_squares = np.nansum((values - means) ** 2, axis=0)
    return np.asarray(centred_squares / (counts * (counts - 1)))

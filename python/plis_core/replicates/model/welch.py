"""Welch's test, which lets each group have its own variance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.replicates.model.regression import Regression
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.normal import f_to_z, p_values, t_to_z


def group_members(contrast: FloatArray, moved: FloatArray) -> BoolArray:
    """Who is in each group, with shape (groups, permutations, replicates).

    A group is the replicates that share a row of `contrast`. `moved` has one column a replicate.
    """
    rows = np.unique(contrast.reshape(len(contrast), -1).round(9) + 0.0, axis=0)
    return np.asarray(np.abs(moved - rows[:, None, :, None]).max(axis=2) < 1e-6)


def welch(
    counts: NDArray[Any], sums: NDArray[Any], squares: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Welch's F, which for two groups is t squared, and its denominator degrees of freedom.

    Each argument has the groups on its first axis, and holds their numbers of values, their sums
    or their sums of squares. F is NaN where a group has fewer than two values.
    """
    n_groups = len(counts)
    with np.errstate(all="ignore"):
        means = sums / counts
        centred_squares = np.maximum(squares - counts * means**2, np.finfo(sums.dtype).eps)
        precisions = counts * (counts - 1) / centred_squares
        shares = precisions / precisions.sum(axis=0)
        between = np.sum(precisions * (means - np.sum(shares * means, axis=0)) ** 2, axis=0)
        welch_lambda = np.sum((1 - shares) ** 2 / (counts - 1), axis=0) / (n_groups**2 - 1)
        f = between / (n_groups - 1) / (1 + 2 * (n_groups - 2) * welch_lambda)
        return np.where(counts.min(axis=0) > 1, f, np.nan), 1 / (3 * welch_lambda)


def with_own_variances(fit: Regression, contrast: FloatArray) -> Regression:
    members = group_members(contrast, contrast.reshape(len(contrast), -1).T[None])
    indicators, values = members.astype(np.float64), np.nan_to_num(fit.residuals)
    counts = indicators @ ~np.isnan(fit.residuals)
    (f,), (df,) = welch(counts, indicators @ values, indicators @ values**2)
    f, df = (np.where(np.isnan(f * fit.z), np.nan, values) for values in (f, df))
    if contrast.ndim > 1:
        z, p = f_to_z(f, contrast.shape[1], df)
        return fit._replace(z=z, df=df, statistic=f, p=p)
    t = np.sign(fit.estimate) * np.sqrt(f)
    variances = [_variance_of_mean(fit.residuals[rows]) for rows in members[:, 0]]
    se, z = np.sqrt(np.sum(variances, axis=0) + 0 * t) * fit.lengths, t_to_z(t, df)
    return fit._replace(
        z=z, df=df, estimate=fit.estimate + 0 * t, statistic=t, se=se, p=p_values(z, (1, -1))
    )


def _variance_of_mean(values: FloatArray) -> FloatArray:
    count = np.maximum(np.sum(~np.isnan(values), axis=0), 2)
    return np.asarray(
        np.nansum((values - np.nansum(values, axis=0) / count) ** 2, axis=0) / (count * (count - 1))
    )

"""The t-test of one coefficient, and the F-test of several, for many units at once."""

from typing import NamedTuple

import numpy as np

from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.normal import f_to_z, p_values, t_to_z

_ROUNDING = 1e-13
_NEGLIGIBLE = 1e-10
# With more nuisance columns than this, a unit's gaps are fewer numbers than its Gram matrix.
_FEW_COLUMNS = 16
_VALUES_AT_ONCE = 2**22


class Regression(NamedTuple):
    """`residuals` are those under the null, of unit length, and NaN where the data are missing.

    `lengths` are what they had before, and `epsilon` is the factor on the df of repeated measures.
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
    """A basis of the space that the columns span."""
    lengths = np.linalg.norm(columns, axis=0)
    if not lengths.any():
        return np.empty((len(columns), 0))
    basis, sizes, _ = np.linalg.svd(columns[:, lengths > 0] / lengths[lengths > 0], False)
    return np.ascontiguousarray(basis[:, sizes > _NEGLIGIBLE])


def regress(values: FloatArray, contrast: FloatArray, nuisance: FloatArray) -> Regression:
    """Test each column of `values`, which is overwritten.

    `nuisance` is orthonormal, and `contrast` is the predictor less its part in that space.
    """
    absent = np.isnan(values)
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    scale = _scale_of(np.maximum(np.abs(lowest), np.abs(highest)))
    values /= scale
    df = np.full(values.shape[1], len(values) - nuisance.shape[1] - 1.0)
    predictor = contrast[:, None]
    if absent.any():
        values[absent] = 0.0
        predictor, df = _adjust_with_gaps(values, absent, contrast, nuisance)
    else:
        values -= nuisance @ (nuisance.T @ values)
    information = np.einsum("am,am->m", predictor, predictor)
    with np.errstate(all="ignore"):
        estimate = (
            np.einsum("am,am->m", np.broadcast_to(predictor, values.shape), values) / information
        )
        errors = values - predictor * estimate
        squares = np.einsum("am,am->m", errors, errors)
        t = estimate * np.sqrt(information * df / squares)
        se = np.sqrt(squares / (information * df))
        total = squares + estimate**2 * information
        is_blind = np.broadcast_to(information <= _NEGLIGIBLE * (contrast @ contrast), df.shape)
        total[is_blind] = np.sum(values[:, is_blind] ** 2, axis=0)
        values /= np.sqrt(total)
    varies = (df >= 1) & (lowest < highest) & (total > len(values) * _ROUNDING**2)
    usable = varies & ~is_blind & (squares > len(values) * _ROUNDING**2)
    values[absent] = np.nan
    values[:, np.flatnonzero(~varies)] = np.nan
    t, df, estimate, se = (
        np.where(usable, found, np.nan) for found in (t, df, estimate * scale, se * scale)
    )
    z = t_to_z(t, df)
    return Regression(
        z,
        df,
        estimate,
        t,
        se,
        p_values(z, (1, -1)),
        np.sqrt(total) * scale,
        np.ones(z.size),
        values,
    )


def f_test(values: FloatArray, basis: FloatArray, nuisance: FloatArray) -> Regression:
    """As `regress`, for several degrees of freedom. A subject may have several rows, one an effect.

    Those need not vary alike: the df are multiplied by the epsilon of Greenhouse and Geisser.
    """
    size, count = values.shape[1], len(values) // len(basis)
    scale = _scale_of(np.fmax.reduce(np.abs(values)))
    null = (values / scale).reshape(len(basis), count * size)
    absent = np.isnan(null)
    null[absent] = 0.0
    before = _remove(null, absent, nuisance)[:size]
    errors = null.copy()
    after = _remove(errors, absent, np.column_stack([nuisance, basis]))[:size]
    by_effect, null = errors.reshape(len(basis), count, size), null.reshape(-1, size)
    products = np.einsum("aim,ajm->ijm", by_effect, by_effect)
    total, squares = np.einsum("am,am->m", null, null), np.einsum("iim->m", products)
    varies = (before >= 2) & (total > len(values) * _ROUNDING**2)
    usable = varies & (before > after) & (after >= 1) & (squares > len(values) * _ROUNDING**2)
    with np.errstate(all="ignore"):
        f = np.where(
            usable, np.maximum(total - squares, 0) / squares * after / (before - after), np.nan
        )
        epsilon = squares**2 / (count * np.sum(products**2, axis=(0, 1)))
        null /= np.where(varies, np.sqrt(total), np.nan)
    null[absent.reshape(-1, size)] = np.nan
    df, nothing = np.where(usable, after * count, np.nan), np.full(size, np.nan)
    z, p = f_to_z(f, (before - after) * count * epsilon, df * epsilon)
    return Regression(z, df, nothing, f, nothing, p, np.sqrt(total) * scale, epsilon, null)


def _scale_of(size: FloatArray) -> FloatArray:
    """A power of two rounds nothing, and keeps the squares in range."""
    return np.asarray(np.ldexp(1.0, np.clip(np.frexp(np.nan_to_num(size))[1], -1000, 1000)))


def _remove(values: FloatArray, absent: BoolArray, basis: FloatArray) -> FloatArray:
    """Take the values' part in this space out of them, and give the df that are left."""
    if absent.any():
        return _adjust_with_gaps(values, absent, np.zeros(len(values)), basis)[1] + 1
    for _ in range(2):
        values -= basis @ (basis.T @ values)
    return np.full(values.shape[1], float(len(values) - basis.shape[1]))


def _adjust_with_gaps(
    values: FloatArray, absent: BoolArray, contrast: FloatArray, nuisance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Take the nuisance out of the values, on each unit's own rows. Gives its predictor and df."""
    present, count = 1.0 - absent, nuisance.shape[1]
    predictor, df = contrast[:, None] * present, present.sum(axis=0) - 1
    if count > _FEW_COLUMNS:
        df -= _remove_by_downdating([values, values, predictor], absent, nuisance)
        return predictor, df
    products = (nuisance[:, :, None] * nuisance[:, None, :]).reshape(len(values), -1)
    step = max(_VALUES_AT_ONCE // max(count**2, 1), 1)
    for first in range(0, values.shape[1] if count else 0, step):
        part = np.s_[:, first : first + step]
        sizes, axes = np.linalg.eigh((present[part].T @ products).reshape(-1, count, count))
        kept = sizes > _NEGLIGIBLE
        df[part[1]] -= kept.sum(axis=1)
        inverse = kept / np.maximum(sizes, _NEGLIGIBLE)
        # A second pass removes what rounding leaves of a large offset.
        for target in (values, values, predictor):
            turned = np.einsum("mij,im->mj", axes, nuisance.T @ target[part]) * inverse
            target[part] -= present[part] * (nuisance @ np.einsum("mij,mj->im", axes, turned))
    return predictor, df


def _remove_by_downdating(
    targets: list[FloatArray], absent: BoolArray, nuisance: FloatArray
) -> FloatArray:
    """Take the nuisance out of each target in turn, on each unit's own rows, and give its rank.

    If U diag(s) V' holds the rows of the orthonormal nuisance that a unit lacks, the Gram matrix of
    its other rows is I - V diag(s^2) V', whose inverse is I + V diag(s^2 / (1 - s^2)) V'. All
    targets have the shape (n_rows, n_units) of `absent`, and are 0 where that is true.
    """
    n_absent, n_columns = absent.sum(axis=0), nuisance.shape[1]
    ranks = np.full(n_absent.size, float(n_columns))
    for n_gaps in np.unique(n_absent).tolist():
        alike = np.flatnonzero(n_absent == n_gaps)
        step = max(_VALUES_AT_ONCE // max(n_gaps * n_columns, 1), 1)
        for units in np.split(alike, range(step, alike.size, step)):
            gaps = np.nonzero(absent[:, units].T)[1].reshape(units.size, n_gaps)
            _, sizes, axes = np.linalg.svd(nuisance[gaps], full_matrices=False)
            remaining = 1 - sizes**2
            is_lost = remaining <= _NEGLIGIBLE
            ranks[units] -= is_lost.sum(axis=1)
            gains = np.where(is_lost, 0, sizes**2 / np.maximum(remaining, _NEGLIGIBLE))
            for target in targets:
                slopes = nuisance.T @ target[:, units]
                along_axes = np.einsum("mgk,km->mg", axes, slopes)
                slopes += np.einsum("mgk,mg->km", axes, gains * along_axes)
                target[:, units] -= ~absent[:, units] * (nuisance @ slopes)
    return ranks

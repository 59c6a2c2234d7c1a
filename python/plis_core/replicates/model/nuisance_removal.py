"""Replace the values of many units by their least-squares residuals on an orthonormal basis.

With complete data, one projection serves all units. A unit with missing values needs a regression
on the rows that it has, where the basis is no longer orthonormal and may have lost some rank.

The functions here work in place, and a missing value is 0 before and after.
"""

import numpy as np

from plis_core.support.arrays import BoolArray, FloatArray

# An eigenvalue of a unit's Gram matrix lies between 0 and 1. At or below this limit it counts as
# 0: the unit's rows do not determine that direction of the nuisance.
_MIN_EIGENVALUE = 1e-10
# With more nuisance columns than this, a unit's missing rows are usually fewer numbers than its
# Gram matrix, so they are decomposed instead. The two methods differ only by rounding.
_MAX_COLUMNS_FOR_GRAM = 16
# The number of entries of the matrices that are decomposed together.
_VALUES_AT_ONCE = 2**22


def remove_basis(values: FloatArray, is_missing: BoolArray, basis: FloatArray) -> FloatArray:
    """Overwrite the values with their residuals, whether or not some are missing.

    Args:
        values: Shape (n_rows, n_units), with 0 for a missing value.
        is_missing: The same shape.
        basis: Shape (n_rows, n_columns), orthonormal.

    Returns:
        Shape (n_units,). The degrees of freedom of each unit's residuals.
    """
    # A second pass removes what rounding leaves of a large offset.
    if is_missing.any():
        return remove_on_present_rows([values, values], is_missing, basis)
    for _ in range(2):
        values -= basis @ (basis.T @ values)
    return np.full(values.shape[1], float(len(values) - basis.shape[1]))


def remove_on_present_rows(
    targets: list[FloatArray], is_missing: BoolArray, nuisance: FloatArray
) -> FloatArray:
    """Overwrite each target with its residuals on the nuisance, over each unit's present rows.

    Args:
        targets: Arrays of shape (n_rows, n_units), with 0 for a missing value. They are treated in
            order, so an array that is listed twice gets two passes.
        is_missing: Shape (n_rows, n_units).
        nuisance: Shape (n_rows, n_nuisance), orthonormal.

    Returns:
        Shape (n_units,). The degrees of freedom of each unit's residuals, which are its number of
        values minus the rank of the nuisance on its rows.
    """
    n_present = len(is_missing) - is_missing.sum(axis=0)
    if nuisance.shape[1] == 0:
        ranks = np.zeros(n_present.size)
    elif nuisance.shape[1] <= _MAX_COLUMNS_FOR_GRAM:
        ranks = _remove_by_gram_matrices(targets, is_missing, nuisance)
    else:
        ranks = _remove_by_downdating(targets, is_missing, nuisance)
    return np.asarray(n_present - ranks)


def _remove_by_gram_matrices(
    targets: list[FloatArray], is_missing: BoolArray, nuisance: FloatArray
) -> FloatArray:
    """Remove the nuisance by solving each unit's normal equations, and return its rank there.

    The coefficients are G^+ N'y, where G is the Gram matrix of the unit's rows of the nuisance N.
    Its pseudoinverse G^+ comes from its eigendecomposition. The arguments are those of
    `remove_on_present_rows`.
    """
    n_rows, n_columns = nuisance.shape
    n_units = is_missing.shape[1]
    present = 1.0 - is_missing
    outer_products = (nuisance[:, :, None] * nuisance[:, None, :]).reshape(n_rows, -1)
    ranks = np.empty(n_units)
    block_size = max(_VALUES_AT_ONCE // n_columns**2, 1)
    for first in range(0, n_units, block_size):
        units = slice(first, first + block_size)
        grams = (present[:, units].T @ outer_products).reshape(-1, n_columns, n_columns)
        eigenvalues, eigenvectors = np.linalg.eigh(grams)
        is_determined = eigenvalues > _MIN_EIGENVALUE
        ranks[units] = is_determined.sum(axis=1)
        inverse_eigenvalues = is_determined / np.maximum(eigenvalues, _MIN_EIGENVALUE)
        for target in targets:
            cross_products = nuisance.T @ target[:, units]
            rotated = np.einsum("mij,im->mj", eigenvectors, cross_products) * inverse_eigenvalues
            coefficients = np.einsum("mij,mj->im", eigenvectors, rotated)
            target[:, units] -= present[:, units] * (nuisance @ coefficients)
    return ranks


def _remove_by_downdating(
    targets: list[FloatArray], is_missing: BoolArray, nuisance: FloatArray
) -> FloatArray:
    """Remove the nuisance by correcting for each unit's missing rows, and return its rank there.

    If U diag(s) V' holds the rows of the orthonormal nuisance that a unit lacks, the Gram matrix of
    its other rows is I - V diag(s^2) V', whose inverse is I + V diag(s^2 / (1 - s^2)) V'. Units
    that lack equally many rows are decomposed together. The arguments are those of
    `remove_on_present_rows`.
    """
    n_columns = nuisance.shape[1]
    missing_counts = is_missing.sum(axis=0)
    ranks = np.full(missing_counts.size, float(n_columns))
    for n_missing in np.unique(missing_counts).tolist():
        units_with_count = np.flatnonzero(missing_counts == n_missing)
        block_size = max(_VALUES_AT_ONCE // max(n_missing * n_columns, 1), 1)
        for first in range(0, units_with_count.size, block_size):
            units = units_with_count[first : first + block_size]
            missing_rows = np.nonzero(is_missing[:, units].T)[1].reshape(units.size, n_missing)
            _, singular_values, vectors = np.linalg.svd(nuisance[missing_rows], full_matrices=False)
            eigenvalues = 1 - singular_values**2
            is_lost = eigenvalues <= _MIN_EIGENVALUE
            ranks[units] -= is_lost.sum(axis=1)
            corrections = singular_values**2 / np.maximum(eigenvalues, _MIN_EIGENVALUE)
            corrections[is_lost] = 0
            for target in targets:
                coefficients = nuisance.T @ target[:, units]
                rotated = np.einsum("mgk,km->mg", vectors, coefficients)
                coefficients += np.einsum("mgk,mg->km", vectors, corrections * rotated)
                target[:, units] -= ~is_missing[:, units] * (nuisance @ coefficients)
    return ranks

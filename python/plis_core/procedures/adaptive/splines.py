"""Expand each covariate in a penalised basis: cubic splines in its rank, or its categories.

The constants here bear on power alone.
"""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.reflection.mixture_prior import CovariateBasis
from plis_core.support.arrays import FloatArray, IntArray

# Only this many of the most frequent categories get an effect each, and the rest are pooled. That
# bounds the number of parameters.
_MAX_CATEGORIES = 30
# The splines are tabulated at this many ranks, so that the basis does not grow with the units.
_N_RANK_BINS = 2000
_DEGREE = 3
# Closer at both ends, since a covariate often singles out its first or last few percent.
_KNOTS = (0, 0.015, 0.04, 0.09, 0.18, 0.33, 0.5, 0.67, 0.82, 0.91, 0.96, 0.985, 1)
# The penalty adds the squares of the coefficients' first differences, those of their second
# differences, and their squares, with the weights 1 and these two, which were set by judgement. The
# last makes it positive definite, since the intercepts could otherwise absorb a constant.
_SECOND_DIFFERENCE_WEIGHT = 2
_RIDGE_WEIGHT = 0.01


def basis_of(column: Column) -> CovariateBasis:
    """Build the basis and the penalty of one covariate.

    Numbers with at most two distinct values count as categories. Missing values form one further
    category, in a numeric covariate too.
    """
    is_missing = np.isnan(column.values)
    _, value_number, counts = np.unique(
        column.values[~is_missing], return_inverse=True, return_counts=True
    )
    if column.levels is not None or counts.size <= 2:
        row_of_value, basis, roughness = _category_basis(counts)
    else:
        row_of_value, basis, roughness = _spline_basis(counts)

    row_if_missing = len(basis)
    rows = np.full(column.values.size, row_if_missing)
    rows[~is_missing] = row_of_value[value_number]
    if is_missing.any():
        basis = _with_further_category(basis)
        roughness = _with_further_category(roughness)
    return CovariateBasis(rows, basis, roughness)


def _category_basis(counts: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """Build one indicator per category, with a ridge penalty.

    Args:
        counts: Shape (n_distinct,). How often each category occurs.

    Returns:
        Each category's row of the basis, the basis, and the matrix of the penalty.
    """
    frequency_rank = np.argsort(np.argsort(-counts, kind="stable"))
    n_effects = min(counts.size, _MAX_CATEGORIES + 1)
    return np.minimum(frequency_rank, _MAX_CATEGORIES), np.eye(n_effects), np.eye(n_effects)


def _spline_basis(counts: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """Build cubic B-splines in the mid-rank, with a penalty on differences of their coefficients.

    Args:
        counts: Shape (n_distinct,). How often each value occurs, in ascending order of the values.

    Returns:
        Each value's row of the basis, the basis, and the matrix of the penalty.
    """
    # Imported here, since it is slow to load and only numeric covariates need it.
    from scipy.interpolate import BSpline

    relative_ranks = (np.cumsum(counts) - counts / 2) / counts.sum()
    row_of_value = (relative_ranks * _N_RANK_BINS).astype(np.intp)
    bin_centres = (np.arange(_N_RANK_BINS) + 0.5) / _N_RANK_BINS
    knots = np.pad(_KNOTS, _DEGREE, "edge")
    basis = BSpline.design_matrix(bin_centres, knots, _DEGREE).toarray()

    identity = np.eye(basis.shape[1])
    first_differences = np.diff(identity, axis=0)
    second_differences = np.diff(first_differences, axis=0)
    roughness = (
        first_differences.T @ first_differences
        + _SECOND_DIFFERENCE_WEIGHT * second_differences.T @ second_differences
        + _RIDGE_WEIGHT * identity
    )
    return row_of_value, basis, roughness


def _with_further_category(matrix: FloatArray) -> FloatArray:
    """Add a last row and column to a basis or a penalty, with a 1 where they meet."""
    padded = np.pad(matrix, (0, 1))
    padded[-1, -1] = 1.0
    return padded

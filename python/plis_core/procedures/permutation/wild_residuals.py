"""The estimates of the subjects' errors, whose signs the wild bootstrap flips.

Flipping the true errors would give an exact test. Least-squares residuals are a poor substitute if
the variances differ: a noisy subject pulls the fit towards itself, so its residual is too small
and those of the others are too large. Weighted least squares largely prevents that.

All arrays of residuals have one column for each pair of a component and a unit, in that order.
"""

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation import constants
from plis_core.replicates.permuting.permutations import equal_rows
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import BoolArray, Float32Array, FloatArray, IntArray

# The iteration for weighted least squares ends when the gradient has shrunk by this factor.
_TOLERANCE = 1e-7
_MAX_ITERATIONS = 200
# A direction whose singular value is below this is only a rounding error.
_NEGLIGIBLE = 1e-6


def variance_groups(tests: ReplicateTests) -> IntArray:
    """Number the groups of subjects whose variances are estimated separately at each unit.

    They are the cells of the tested factors, if those are few. Otherwise they are the two compared
    groups, or the half of the subjects with the most leverage and the rest.

    Returns:
        Shape (n_subjects,). The groups are counted from 0.
    """
    cells = equal_rows(tests.contrast) if tests.cells is None else tests.cells
    if cells.max() < min(cells.size // constants.MIN_CELL_SIZE, constants.MAX_CELLS):
        return cells
    return np.unique(np.asarray(tests.groups), return_inverse=True)[1]


def confounded_nuisance(tests: ReplicateTests, groups: IntArray) -> FloatArray:
    """Find the directions of the nuisance that a noisy group moves together with the estimate.

    They are the intercept and the projections on the nuisance of each group's part of the contrast.

    Returns:
        Shape (n_subjects, n_directions), orthonormal, with the intercept first.
    """
    contrast = tests.contrast.reshape(groups.size, -1)
    parts = np.hstack([contrast * (groups == group)[:, None] for group in np.unique(groups)])
    return with_intercept_first(tests.nuisance @ (tests.nuisance.T @ parts))


def with_intercept_first(columns: FloatArray) -> FloatArray:
    """Find an orthonormal basis of a constant and of columns with lengths of at most about 1."""
    directions, singular_values, _ = np.linalg.svd(
        columns - columns.mean(axis=0), full_matrices=False
    )
    intercept = np.full((len(columns), 1), len(columns) ** -0.5)
    return np.hstack([intercept, directions[:, singular_values > _NEGLIGIBLE]])


def retained_variances(tests: ReplicateTests) -> FloatArray:
    """Compute one minus each subject's leverage in the full model, with shape (n_subjects,)."""
    design = np.column_stack([tests.nuisance, tests.contrast])
    return np.asarray(np.maximum(1 - np.sum(design**2, axis=1), 0))


def restricted_residuals(
    tests: ReplicateTests, statistic: Statistic, groups: IntArray, confounded: FloatArray
) -> Float32Array:
    """Estimate each subject's error under the null hypothesis, allowing for unequal variances.

    The nuisance is fitted by weighted least squares. A value's variance is taken as that of its
    subject, averaged over all units, times that of its group at this unit. The confounded
    directions are then fitted once more, with weights that also fall with the value's squared
    residual and with a power of its group's mean variance. Those weights overstate the
    differences in variance, which is the cautious side.

    Args:
        tests: The tests, which hold the design.
        statistic: It holds the least-squares residuals under the null.
        groups: Shape (n_subjects,), from `variance_groups`.
        confounded: Shape (n_subjects, n_directions), from `confounded_nuisance`.

    Returns:
        Shape (n_subjects, n_columns), with 0 for a missing value.
    """
    n_subjects = groups.size
    null_residuals = statistic.residuals.reshape(n_subjects, -1)
    blocks = _column_blocks(*null_residuals.shape)
    subject_variances, group_variances = _variances(tests, statistic, groups)
    members = _membership(groups)
    mean_of_group = members @ subject_variances / members.sum(axis=1)
    overstatement = mean_of_group[groups, None] ** constants.OVERSTATEMENT

    residuals = np.empty_like(null_residuals)
    for block in blocks:
        present = _present_in(block, statistic, tests.components)
        weights = present / (subject_variances[:, None] * group_variances[:, block][groups])
        first_fit = weighted_residuals(null_residuals[:, block], tests.nuisance, weights) * present
        weighted_squares = weights * first_fit**2
        typical_square = weighted_squares.sum(axis=0) / present.sum(axis=0)
        weights /= overstatement * (1 + weighted_squares / (typical_square + 1e-30))
        residuals[:, block] = weighted_residuals(first_fit, confounded, weights) * present
    return residuals


def _variances(
    tests: ReplicateTests, statistic: Statistic, groups: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Estimate the variances of the subjects and of the groups, relative to each column's.

    Each is a sum of relative squared residuals over its degrees of freedom, drawn towards 1 by a
    prior with a few degrees of freedom.

    Returns:
        The subjects' variances, averaged over all columns, with shape (n_subjects,). Then the
        groups' variances in each column, with shape (n_groups, n_columns).
    """
    n_subjects = groups.size
    null_residuals = statistic.residuals.reshape(n_subjects, -1)
    contrast = tests.contrast.reshape(n_subjects, -1)
    retained = retained_variances(tests)
    members = _membership(groups)

    group_variances = np.empty((len(members), null_residuals.shape[1]))
    subject_squares = np.zeros(n_subjects)
    n_values = np.zeros(n_subjects)
    for block in _column_blocks(*null_residuals.shape):
        present = _present_in(block, statistic, tests.components)
        squares = _relative_squares(null_residuals[:, block], present, contrast, retained)
        group_df = (members * retained) @ present + constants.GROUP_PRIOR_DF
        group_variances[:, block] = (members @ squares + constants.GROUP_PRIOR_DF) / group_df
        subject_squares += squares.sum(axis=1)
        n_values += present.sum(axis=1)

    mean_squares = subject_squares / np.maximum(n_values, 1)
    subject_df = retained + constants.SUBJECT_PRIOR_DF
    return (mean_squares + constants.SUBJECT_PRIOR_DF) / subject_df, group_variances


def _membership(groups: IntArray) -> FloatArray:
    """Build the indicators of the groups, with shape (n_groups, n_subjects)."""
    return np.asarray(groups == np.arange(groups.max() + 1)[:, None], np.float64)


def _column_blocks(n_subjects: int, n_columns: int) -> list[slice]:
    """Split the columns into blocks that fit into the processor's cache."""
    size = max(constants.VALUES_AT_ONCE // n_subjects, constants.MIN_COLUMNS_AT_ONCE)
    return [slice(first, min(first + size, n_columns)) for first in range(0, n_columns, size)]


def _present_in(block: slice, statistic: Statistic, components: int) -> BoolArray:
    """Mark the present values of a block of columns, with shape (n_subjects, n_in_block)."""
    positions = np.arange(block.start, block.stop) % statistic.units.size
    # A subject's components are present or missing together.
    return statistic.is_present(positions)[::components]


def _relative_squares(
    null_residuals: Float32Array, present: BoolArray, contrast: FloatArray, retained: FloatArray
) -> FloatArray:
    """Compute the squared residuals of the full model, over the error variance of their column.

    The first two arguments and the result have shape (n_subjects, n_columns). `retained` is one
    minus each subject's leverage.
    """
    fitted = contrast @ (contrast.T @ null_residuals)
    squares = ((null_residuals - fitted) * present) ** 2
    error_variances = (squares.sum(axis=0) + 1e-12) / (retained @ present + 1e-6)
    return np.asarray(squares / error_variances)


def weighted_residuals(
    values: Float32Array | FloatArray, basis: FloatArray, weights: FloatArray
) -> FloatArray:
    """Regress each column on the same basis, by least squares with separate weights.

    The normal equations of all columns are solved side by side by conjugate gradients (Hestenes
    and Stiefel 1952). Unlike a direct solution, that needs no matrix for each column, so it stays
    quick with hundreds of covariates.

    Args:
        values: Shape (n_subjects, n_columns).
        basis: Shape (n_subjects, n_directions), orthonormal.
        weights: Shape (n_subjects, n_columns). A weight of 0 leaves a value out of the fit.

    Returns:
        Shape (n_subjects, n_columns).
    """
    residuals = values.astype(np.float64)
    gradient = basis.T @ (weights * residuals)
    gradient_size = np.sum(gradient**2, axis=0)
    direction = gradient
    small_enough = _TOLERANCE**2 * np.sum((weights * residuals) ** 2, axis=0)
    for _ in range(_MAX_ITERATIONS):
        is_unfinished = gradient_size > small_enough
        if not is_unfinished.any():
            break
        change = basis @ direction
        curvature = np.sum(weights * change**2, axis=0)
        residuals -= change * (is_unfinished * gradient_size / (curvature + 1e-300))
        gradient = basis.T @ (weights * residuals)
        last_size = gradient_size
        gradient_size = np.sum(gradient**2, axis=0)
        direction = gradient + direction * (is_unfinished * gradient_size / (last_size + 1e-300))
    return residuals

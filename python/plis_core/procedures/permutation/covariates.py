"""What is known about each unit apart from its test: its neighbours, and its variance.

Step 2 of docs/permutation.md gives the formulas.
"""

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.structure import Structure
from plis_core.neighbours.sums import neighbourhood_sums
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.reduction import ReducedStudy
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import Float32Array, FloatArray, IntArray
from plis_core.support.normal import z_of_explained

# About this many arrays of a block's size are in use at once, and must fit into the cache together.
_ARRAYS_PER_BLOCK = 4
# A row holds no noise if its leverage is within this of 1.
_LEVERAGE_ROUNDING = 1e-9
# If a sum only repeats its unit, the adjustment leaves rounding error, which must not count. So
# this proportion of the sum's squared length is added to what is left.
_SUM_ROUNDING = 1e-9
# This keeps the divisor positive for a unit that the predictor fits almost perfectly.
_MIN_UNEXPLAINED = 1e-6


def neighbourhood_statistics(
    study: ReducedStudy, structure: Structure, units: IntArray
) -> Float32Array:
    """Test the sum over each unit's neighbourhood, adjusted for the data of the unit itself.

    With normal noise, the adjustment makes this test independent of the unit's test, however
    strongly the neighbours' noise is correlated with it.

    Args:
        study: The data.
        structure: The neighbours.
        units: Shape (n_units,). The place of each column of the data in `structure`.

    Returns:
        Shape (2 * n_scales, n_units). For each size of neighbourhood, the z-values from the raw
        data and then those from the denoised data.
    """
    denoising = denoising_matrix(study).astype(np.float32)
    basis = study.basis.astype(np.float32)
    # The adjustment for the unit takes one degree of freedom.
    df = study.error_df - 1
    units_at_once = max(constants.VALUES_AT_ONCE // (_ARRAYS_PER_BLOCK * len(study.rows)), 1)
    by_scale = []
    for sums in neighbourhood_sums(structure, units, study.rows):
        statistics = np.empty((2, units.size), np.float32)
        for first in range(0, units.size, units_at_once):
            block = np.s_[:, first : first + units_at_once]
            raw_and_denoised = np.stack([sums[block], denoising @ sums[block]])
            statistics[block] = _adjusted_z(raw_and_denoised, study.rows[block], basis, df)
        by_scale.append(statistics)
    return np.vstack(by_scale)


def denoising_matrix(study: ReducedStudy) -> FloatArray:
    """Build the matrix that removes from the rows the noise that they share over many units.

    The tested map loses its ridge regression, over the units, on the maps that hold only noise.
    Each row of noise loses what the other rows predict of it, and so shows what is left of the
    noise in the tested map. Each row is rescaled separately, since subjects can differ in variance.

    In the manual's notation this is T. `to_noise` is R, `precision` is P, and `slopes` is the
    diagonal of Delta.

    Returns:
        Shape (n_rows, n_rows). It multiplies the rows from the left.
    """
    identity = np.eye(len(study.rows))
    to_noise = identity - study.nuisance @ study.nuisance.T - study.basis.T @ study.basis
    noise_gram = to_noise @ study.gram @ to_noise
    ridge = constants.DENOISING_RIDGE * max(np.trace(noise_gram), 1e-12) / study.error_df
    precision = to_noise @ np.linalg.solve(noise_gram + ridge * identity, to_noise)

    denoised_test = study.basis - study.basis @ study.gram @ precision

    # These are the regression slopes of the rows of noise on the same rows of precision @ rows.
    covariances = np.einsum("ab,ba->a", noise_gram, precision)
    variances = np.einsum("ab,ba->a", precision @ noise_gram, precision)
    has_noise = (to_noise.diagonal() > _LEVERAGE_ROUNDING) & (variances > 0)
    slopes = np.divide(covariances, variances, out=np.zeros_like(variances), where=has_noise)
    denoised_noise = to_noise @ (slopes[:, None] * precision)
    return np.asarray(study.basis.T @ denoised_test + denoised_noise)


def _adjusted_z(sums: Float32Array, rows: Float32Array, basis: Float32Array, df: int) -> FloatArray:
    """Test the predictor on neighbourhood sums, with the unit's column as one more nuisance.

    Let e be the unit's column, x the part of its sum that is orthogonal to e, and C' the basis.
    With a = C'x and r = C'e, the squared partial correlation of the sum with the predictor is

        (|a|^2 + (a . r)^2 / (1 - |r|^2)) / |x|^2.

    Args:
        sums: Shape (n_kinds, n_rows, n_units). It is overwritten with x, to save time.
        rows: Shape (n_rows, n_units), with columns of length 1.
        basis: Shape (tested_df, n_rows). The tested directions, orthonormal.
        df: The error degrees of freedom of that regression.

    Returns:
        Shape (n_kinds, n_units). The clipped z-values of the partial correlations.
    """
    squares_before = np.einsum("kam,kam->km", sums, sums)
    slopes_on_unit = np.einsum("kam,am->km", sums, rows)
    sums -= slopes_on_unit[:, None] * rows
    squares_after = np.einsum("kam,kam->km", sums, sums) + _SUM_ROUNDING * squares_before + 1e-30

    tested_in_sums = basis @ sums
    tested_in_unit = basis @ rows
    unexplained_in_unit = np.maximum(1 - np.sum(tested_in_unit**2, axis=0), _MIN_UNEXPLAINED)
    explained = np.sum(tested_in_sums**2, axis=1)
    explained += np.sum(tested_in_sums * tested_in_unit, axis=1) ** 2 / unexplained_in_unit
    squared_correlations = (explained / squares_after).astype(np.float64)

    tested_df = len(basis)
    z = z_of_explained(squared_correlations, tested_df, df)
    if tested_df == 1:
        z *= np.sign(tested_in_sums[:, 0])
    return np.asarray(z.clip(-constants.MAX_NEIGHBOURHOOD_Z, constants.MAX_NEIGHBOURHOOD_Z))


def variance_covariates(
    tests: ReplicateTests, statistic: Statistic, structure: Structure
) -> FloatArray:
    """Compare each unit's log variance with that of all units, and with its neighbourhood's.

    The variance is taken with the predictor left out. No permutation changes it, so it is
    independent of a null unit's test (Bourgon, Gentleman and Huber 2010), whereas an effect
    raises it.

    Args:
        tests: The tests, which keep the length of each unit's residuals.
        statistic: It says which units are resampled, and gives their degrees of freedom.
        structure: The neighbours.

    Returns:
        Shape (2, n_units). The first row is the log variance, and the second is its difference
        from the mean over the widest neighbourhood. Each is centred at its median, and clipped.
        There are no rows for moderated tests, which have used the variances already, or for stored
        tests that did not keep them.
    """
    if tests.lengths is None or tests.variance == "moderated":
        return np.empty((0, statistic.units.size))
    null_df = statistic.df + statistic.tested_df
    log_variances = 2 * np.log(tests.lengths[statistic.columns]) - np.log(null_df)
    log_variances -= np.median(log_variances)

    # The sums of a row of ones are the neighbourhoods' total weights.
    rows = np.array([log_variances, np.ones(log_variances.size)], np.float32)
    (widest,) = neighbourhood_sums(structure, statistic.units, rows, skip_to_widest=True)
    sums, total_weights = widest
    differences = log_variances - sums / total_weights
    differences -= np.median(differences)

    covariates = np.array([log_variances, differences])
    return np.asarray(covariates.clip(-constants.MAX_LOG_VARIANCE, constants.MAX_LOG_VARIANCE))

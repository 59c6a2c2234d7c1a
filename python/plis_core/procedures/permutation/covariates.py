"""What is known about each unit apart from its own test: its neighbours, and its variance."""

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.structure import Structure
from plis_core.neighbours.sums import neighbourhood_sums
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.reduction import ReducedStudy
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import Float32Array, FloatArray, IntArray
from plis_core.support.normal import z_of_explained


def neighbourhood_statistics(
    study: ReducedStudy, structure: Structure, units: IntArray
) -> Float32Array:
    """Test the sum over each unit's neighbourhood, adjusted for the unit's own data.

    With normal noise, the adjustment makes this test independent of the unit's own test, however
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
    step = max(constants.VALUES_AT_ONCE // (4 * len(study.rows)), 1)
    by_scale = []
    for sums in neighbourhood_sums(structure, units, study.rows):
        statistics = np.empty((2, units.size), np.float32)
        for first in range(0, units.size, step):
            block = np.s_[:, first : first + step]
            both = np.stack([sums[block], denoising @ sums[block]])
            statistics[block] = _adjusted_z(both, study.rows[block], basis, study.error_df - 1)
        by_scale.append(statistics)
    return np.vstack(by_scale)


def denoising_matrix(study: ReducedStudy) -> FloatArray:
    """The matrix that removes from the rows the noise that they share over many units.

    The tested map loses its ridge regression, over the units, on the maps that hold only noise.
    Each row of noise loses what the other rows predict of it, and so shows what is left of the
    noise in the tested map. Each row is rescaled separately, since subjects can differ in variance.

    Returns:
        Shape (n_rows, n_rows). It multiplies the rows from the left.
    """
    identity = np.eye(len(study.rows))
    to_noise = identity - study.nuisance @ study.nuisance.T - study.basis.T @ study.basis
    noise_gram = to_noise @ study.gram @ to_noise
    ridge = constants.DENOISING_RIDGE * max(np.trace(noise_gram), 1e-12) / study.error_df
    precision = to_noise @ np.linalg.solve(noise_gram + ridge * identity, to_noise)

    denoised_test = study.basis - study.basis @ study.gram @ precision
    # These are the slopes of the rows of noise on their whitened versions, precision @ rows.
    covariances = np.einsum("ab,ba->a", noise_gram, precision)
    variances = np.einsum("ab,ba->a", precision @ noise_gram, precision)
    has_noise = (to_noise.diagonal() > 1e-9) & (variances > 0)
    slopes = np.divide(covariances, variances, np.zeros_like(variances), where=has_noise)
    return np.asarray(study.basis.T @ denoised_test + to_noise @ (slopes[:, None] * precision))


def _adjusted_z(sums: Float32Array, rows: Float32Array, basis: Float32Array, df: int) -> FloatArray:
    """Test the design on neighbourhood sums, with the unit's own column as a covariate.

    Args:
        sums: Shape (n_kinds, n_rows, n_units). It is overwritten.
        rows: Shape (n_rows, n_units), with columns of length 1.
        basis: Shape (tested_df, n_rows).
        df: The error degrees of freedom of that regression.

    Returns:
        Shape (n_kinds, n_units). The z-values of the partial correlations.
    """
    total = np.einsum("kam,kam->km", sums, sums)
    sums -= np.einsum("kam,am->km", sums, rows)[:, None] * rows
    # If a sum only repeats the unit, what is left is rounding error, which must not count.
    remaining = np.einsum("kam,kam->km", sums, sums) + 1e-9 * total + 1e-30
    sums_along, unit_along = basis @ sums, basis @ rows
    unexplained_in_unit = np.maximum(1 - np.sum(unit_along**2, axis=0), 1e-6)
    explained = np.sum(sums_along**2, axis=1)
    explained += np.sum(sums_along * unit_along, axis=1) ** 2 / unexplained_in_unit
    z = z_of_explained((explained / remaining).astype(np.float64), len(basis), df)
    if len(basis) == 1:
        z *= np.sign(sums_along[:, 0])
    return np.asarray(z.clip(-constants.MAX_NEIGHBOURHOOD_Z, constants.MAX_NEIGHBOURHOOD_Z))


def variance_covariates(
    tests: ReplicateTests, statistic: Statistic, structure: Structure
) -> FloatArray:
    """Each unit's log variance, against that of all units and that of its neighbourhood.

    The variance is taken with the predictor left out. No permutation changes it, so it is
    independent of a null unit's test (Bourgon, Gentleman and Huber 2010), whereas an effect
    raises it.

    Returns:
        Shape (2, n_units). There are no rows for moderated tests, which have used the variances
        already, or for stored tests that did not keep them.
    """
    if tests.lengths is None or tests.variance == "moderated":
        return np.empty((0, statistic.units.size))
    null_df = statistic.df + statistic.tested_df
    log_variances = 2 * np.log(tests.lengths[statistic.columns]) - np.log(null_df)
    log_variances -= np.median(log_variances)
    summed = np.array([log_variances, np.ones(log_variances.size)], np.float32)
    ((sums, sizes),) = neighbourhood_sums(structure, statistic.units, summed, skip_to_widest=True)
    relative = log_variances - sums / sizes
    covariates = np.array([log_variances, relative - np.median(relative)])
    return np.asarray(covariates.clip(-constants.MAX_LOG_VARIANCE, constants.MAX_LOG_VARIANCE))

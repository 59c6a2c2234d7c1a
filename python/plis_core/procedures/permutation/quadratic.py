"""A quadratic statistic of the whole map, of the type of Hotelling's test with a ridge.

It sees a signal that differs in shape from the noise, even if smooth noise hides its clusters.
"""

import numpy as np

from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.null_distribution import batches
from plis_core.procedures.permutation.reduction import fixed_normal_draws, gram_matrix
from plis_core.procedures.permutation.resampling import Scheme
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import FloatArray


def whitened_components(statistic: Statistic) -> FloatArray | None:
    """Compute the rows' principal components, scaled for the quadratic statistic.

    With the eigenvalues l and eigenvectors u of the rows' Gram matrix, these are the vectors
    u sqrt(l / (l + ridge)). If rows and units are both many, the units are first projected on
    MAX_DIRECTIONS fixed random directions.

    Returns:
        Shape (n_rows, n_components), or None if the statistic does not apply. It has no sign, so
        it cannot test one tail. It is also so sensitive to unequal variances that it is used only
        with exact sign flips, which allow for them.
    """
    is_one_sided = len(statistic.signs) == 1 and statistic.tested_df == 1
    if is_one_sided or not statistic.flips or statistic.nuisance.size:
        return None
    rows = statistic.residuals
    n_rows, n_units = rows.shape
    if min(n_rows, n_units) > constants.MAX_DIRECTIONS:
        rows = rows @ fixed_normal_draws(n_units, constants.MAX_DIRECTIONS).astype(np.float32)
    if n_rows <= rows.shape[1]:
        eigenvalues, eigenvectors = np.linalg.eigh(gram_matrix(rows))
        components = eigenvectors * np.sqrt(eigenvalues.clip(0))
    else:
        eigenvalues, loadings = np.linalg.eigh(gram_matrix(rows.T))
        components = rows @ loadings
    ridge = constants.QUADRATIC_RIDGE * eigenvalues.mean()
    return np.asarray(components / np.sqrt(eigenvalues.clip(0) + ridge))


def quadratic_statistics(scheme: Scheme, components: FloatArray | None) -> FloatArray | None:
    """Compute each resample's quadratic statistic.

    This is R / (1 - R), where R is the squared length of the tested directions' products with the
    components, averaged over the directions.

    Returns:
        Shape (n_resamples,), or None if there are no components.
    """
    if components is None:
        return None
    by_batch = []
    for numbers in batches(range(scheme.count), constants.MAX_TASK_SIZE):
        products = scheme.directions(numbers) @ components
        by_batch.append(np.sum(products**2, axis=2).mean(axis=1))
    explained = np.concatenate(by_batch)
    return np.asarray(explained / np.maximum(1 - explained, 1e-12))

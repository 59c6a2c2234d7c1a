"""The checks that the subjects' noise is alike, whatever their predictor or condition."""

import numpy as np

from plis_core.diagnostics.check import CheckResult
from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.checked_sample import Errors, limit_by_chance
from plis_core.procedures.permutation.resampling import Scheme
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import FloatArray, evenly_spaced
from plis_core.support.streams import Purpose, Stream


def missing_values(tests: ReplicateTests, statistic: Statistic) -> list[CheckResult]:
    """Check whether values are missing more often for some values of the predictor.

    The estimate is the root mean square, over the incomplete units, of the correlation between
    the predictor and being present. There is no check without a predictor or missing values.
    """
    if tests.groups is None or statistic.incomplete.size == 0:
        return []
    sampled = evenly_spaced(statistic.incomplete.size, constants.MAX_INCOMPLETE_UNITS)
    present = statistic.present[:: tests.components, sampled].astype(np.float64)
    present -= present.mean(axis=0)
    present /= np.linalg.norm(present, axis=0)
    observed, limit = _association(tests.contrast, present)
    cause = (
        "Which values are missing depends on the predictor, so the subjects are not exchangeable. "
        "If the noise is skewed, or values go missing because of their size, false findings can "
        "be more common than alpha."
    )
    remedy = "Use `mask` to test only the units with few or no missing values."
    return [CheckResult("missing values", observed, limit, cause, remedy)]


def noise_differs_between_groups(errors: Errors, tests: ReplicateTests) -> bool:
    """Tell whether the variance or the smoothness of the noise plainly changes with the predictor.

    The wild bootstrap allows for that, so it needs no warning. But the proofs do not hold.
    """
    if tests.groups is None:
        return False
    for measure in _log_variances_and_smoothness(errors):
        centred = (measure - measure.mean())[:, None]
        standardised = centred / (np.linalg.norm(centred) + 1e-12)
        correlation, limit = _association(tests.contrast, standardised)
        explained_sd = correlation * measure.std()
        if correlation > limit and explained_sd > constants.PLAIN_DIFFERENCE:
            return True
    return False


def _log_variances_and_smoothness(errors: Errors) -> tuple[FloatArray, FloatArray]:
    """Describe each subject's noise by two numbers.

    Returns:
        Two arrays of shape (n_subjects,). The first is the log of the mean squared residual,
        corrected for the subject's leverage. The second is the sum of the products within pairs of
        consecutive units over the sum of squares, which is half of their correlation.
    """
    leverages = np.sum(errors.design**2, axis=1)
    retained = np.maximum(1 - leverages, constants.MIN_RETAINED_VARIANCE)
    squares = np.sum(errors.values**2, axis=1)
    n_present = np.maximum(errors.present[:, 0].sum(axis=1), 1)
    mean_variances = (squares / retained[:, None]).sum(axis=1) / n_present

    n_paired = squares.shape[1] // 2 * 2
    first_of_pairs = errors.values[..., 0:n_paired:2]
    second_of_pairs = errors.values[..., 1::2]
    products = np.sum(first_of_pairs * second_of_pairs, axis=(1, 2))
    smoothness = products / (squares.sum(axis=1) + 1e-12)
    return np.log(mean_variances + 1e-12), smoothness


def noise_differs_between_conditions(errors: Errors, scheme: Scheme) -> bool:
    """Tell whether the subjects' effects plainly lack the sphericity of exchangeable conditions.

    The statistic is the sum of the squared entries of the effects' pooled covariance matrix. For
    a given trace, that is smallest if the matrix is a multiple of the identity.
    """

    def departure_from_sphericity(values: FloatArray) -> float:
        covariance = np.einsum("aim,ajm->ij", values, values)
        return float(np.sum(covariance**2))

    observed = departure_from_sphericity(errors.values)
    limit, _ = limit_by_chance(departure_from_sphericity, observed, errors.values, scheme)
    return observed > limit


def _association(contrast: FloatArray, columns: FloatArray) -> tuple[float, float]:
    """Compute the root mean square correlation of the contrast with some columns.

    Args:
        contrast: Shape (n_subjects,) or (n_subjects, n_contrasts), orthonormal.
        columns: Shape (n_subjects, n_columns). They are centred and have length 1.

    Returns:
        The observed value, and the largest that a fixed set of permutations explains.
    """
    n_subjects = len(contrast)
    contrast = contrast.reshape(n_subjects, -1)
    n_permutations = constants.CHECK_RESAMPLES + 1
    draws = Stream(0, Purpose.PERMUTATION).uniform(n_permutations * n_subjects)
    orders = draws.reshape(n_permutations, -1).argsort()
    orders[0] = np.arange(n_subjects)

    correlations = contrast[orders].swapaxes(1, 2) @ columns
    root_mean_squares = np.sqrt(np.sum(correlations**2, axis=1).mean(axis=1))
    limit = np.sort(root_mean_squares[1:])[-1 - constants.CHECK_EXCEPTIONS]
    # The margin lets a value that ties with the limit pass.
    return float(root_mean_squares[0]), float(limit) + 1e-9

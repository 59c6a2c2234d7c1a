"""The checks that the subjects' noise is independent."""

import itertools
import math

import numpy as np
from scipy.special import stdtrit

from plis_core.diagnostics.check import CheckResult, worst
from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.checked_sample import Errors, full_model_residuals
from plis_core.support.arrays import FloatArray, IntArray

# The advice on thinning takes the correlation to lie in this range, since it may be underestimated.
_SMALLEST_CORRELATION = 0.1
_LARGEST_CORRELATION = 0.99


def serial_correlation(errors: Errors, tests: ReplicateTests) -> CheckResult:
    """Check whether the noise of consecutive subjects is correlated, as that of years or epochs is.

    That does harm only if their predictors are alike too. So the rows are examined in the order
    given if that holds, and in the order of a numeric predictor, which may be the time.
    """
    contrast = tests.contrast.reshape(len(tests.contrast), -1)
    n_subjects, n_contrasts = contrast.shape
    orders = {"consecutive rows": np.arange(n_subjects)}
    is_numeric = n_contrasts == 1 and np.unique(contrast.round(9)).size > n_subjects / 2
    if tests.groups is not None and is_numeric:
        orders["rows with consecutive values of the predictor"] = contrast[:, 0].argsort()

    views = [errors]
    if errors.values.shape[2] > 1:
        # Smooth noise has few independent values, but many independent steps from unit to unit.
        views.append(_steps_between_units(errors))
    views = [_with_equal_variances(view) for view in views]

    check_results = []
    for (rows, order), view in itertools.product(orders.items(), views):
        correlation, limit = _lag_one_correlation(view, order, constants.SERIAL_LEVEL / len(views))
        ordered = contrast[order]
        predictor_correlation = np.sum(ordered[1:] * ordered[:-1]) / n_contrasts
        if predictor_correlation < constants.MIN_PREDICTOR_LAG:
            limit = 1.0
        cause = (
            f"The noise of {rows} is correlated (about {correlation:.2g}). If the subjects are "
            "not independent, false findings can be far more common than alpha."
        )
        remedy = _remedy_for_serial_correlation(correlation, n_subjects)
        estimate = max(correlation, 0)
        check_results.append(CheckResult("serial correlation", estimate, limit, cause, remedy))
    return worst(check_results)


def _steps_between_units(errors: Errors) -> Errors:
    """Return the differences between consecutive sampled units, each scaled to length 1."""
    present = errors.present[..., 1:] & errors.present[..., :-1]
    steps = full_model_residuals(np.diff(errors.values) * present, present, errors.design)
    steps /= np.sqrt(np.sum(steps**2, axis=(0, 1)) + 1e-12)
    return Errors(steps, present, errors.design)


def _with_equal_variances(errors: Errors) -> Errors:
    """Fit the model again by weighted least squares, so that all rows have about one variance.

    An unweighted fit passes the errors of a few noisy rows with high leverage on to all others,
    which then look correlated. Each step divides the rows, and those of the design, by the standard
    deviation that the last fit showed. It takes several steps, because the first estimates still
    hold the noisy rows' errors.
    """
    values = errors.values
    design = errors.design
    scales = np.ones(len(design))
    for _ in range(constants.REWEIGHTING_STEPS):
        retained = np.maximum(1 - np.sum(design**2, axis=1), 0)
        squares = np.sum(values**2, axis=(1, 2))
        relative_squares = squares * retained.sum() / (squares.sum() + 1e-300)
        prior_df = constants.SUBJECT_PRIOR_DF
        scales *= np.sqrt((retained + prior_df) / (relative_squares + prior_df))

        design = np.linalg.qr(errors.design * scales[:, None])[0]
        scaled = errors.values * scales[:, None, None]
        values = full_model_residuals(scaled, errors.present, design)
    return Errors(values, errors.present, design)


def _remedy_for_serial_correlation(correlation: float, n_subjects: int) -> str:
    """Say how far to thin a time series.

    Keeping every k-th row of an autoregression leaves the k-th power of its correlation.
    """
    bounded = min(max(correlation, _SMALLEST_CORRELATION), _LARGEST_CORRELATION)
    spacing = math.ceil(math.log(constants.HARMLESS_CORRELATION) / math.log(bounded))
    thinning = f"keep only one row in every {spacing}"
    if n_subjects < constants.FEWEST_SUBJECTS * spacing:
        thinning += ", which takes a longer series than this"
    return (
        "If such rows belong to one subject, give `subject`. If they form a time series, "
        f"{thinning}. If they are unrelated subjects, this is chance, which happens in "
        f"{constants.SERIAL_LEVEL:.1%} of studies."
    )


def _lag_one_correlation(errors: Errors, order: IntArray, level: float) -> tuple[float, float]:
    """Estimate the correlation of consecutive errors, pooled over the units.

    Each pair of consecutive rows gives the inner product of their residuals, minus the part that
    fitting the model explains, over the mean variance of a row. The estimate is the mean of those
    products. Its standard error comes from their standard deviation, so it allows for correlated
    units.

    Args:
        errors: The sampled residuals.
        order: Shape (n_subjects,). The order in which the rows are taken.
        level: The level of the one-sided t-test of the mean product.

    Returns:
        The estimate, and the largest one that passes.
    """
    values = errors.values[order].reshape(order.size, -1)
    left, right = _covariance_factors(errors)
    expected = np.sum(left[order[1:]] * right[order[:-1]], axis=1)
    observed = np.einsum("am,am->a", values[1:], values[:-1])
    error_df = order.size - errors.design.shape[1]
    mean_variance = np.sum(values**2) / error_df + 1e-12
    products = (observed - expected) / mean_variance

    standard_error = float(products.std(ddof=1)) / math.sqrt(products.size)
    critical_value = standard_error * float(stdtrit(products.size - 1, 1 - level))
    return float(products.mean()), max(critical_value, constants.HARMLESS_CORRELATION)


def _covariance_factors(errors: Errors) -> tuple[FloatArray, FloatArray]:
    """Compute the inner products that fitting the model gives to the residuals of independent rows.

    With the hat matrix H and the rows' variances V, they are the entries of H V H - H V - V H off
    the diagonal.

    Returns:
        Two factors of that matrix, which is left @ right.T, to save memory. Each has the shape
        (n_subjects, 2 * n_columns), for the columns of the design.
    """
    design = errors.design
    weighted = design * _row_variances(errors)[:, None]
    left = np.hstack([design @ (design.T @ weighted) - weighted, design])
    right = np.hstack([design, -weighted])
    return left, right


def _row_variances(errors: Errors) -> FloatArray:
    """Find the variances under which each row's residuals have their observed sum of squares.

    A fit passes a part of a noisy row's error on to other rows, above all within a small stratum.
    So each step multiplies the variances by the observed over the expected sums of squares. A row
    that is fitted almost perfectly shows no variance, and gets the mean one.

    Returns:
        Shape (n_subjects,).
    """
    design = errors.design
    leverage = np.sum(design**2, axis=1)
    squares = np.sum(errors.values**2, axis=(1, 2))
    is_estimable = 1 - leverage > constants.MIN_RETAINED_VARIANCE
    variances = np.full(len(design), squares.sum() / np.sum(1 - leverage))
    for _ in range(constants.ROW_VARIANCE_STEPS):
        fitted_variances = np.sum(design @ (design.T * variances @ design) * design, axis=1)
        expected = (1 - 2 * leverage) * variances + fitted_variances
        variances = np.where(is_estimable, variances * squares / (expected + 1e-300), variances)
    return variances


def related_rows(errors: Errors, tests: ReplicateTests) -> CheckResult:
    """Check whether some rows with the same predictor are very much alike, wherever they stand.

    For each pair of rows, the cube of their errors' correlation is multiplied by the product of
    their contrasts. Cubes stress the few pairs that are closely related. The estimate is the sum
    of those terms over its standard error.
    """
    n_rows = min(len(errors.values), constants.RELATED_ROWS)
    rows = errors.values[:n_rows].reshape(n_rows, -1)
    lengths = np.linalg.norm(rows, axis=1) + 1e-12
    left, right = _covariance_factors(errors)
    from_the_fit = left[:n_rows] @ right[:n_rows].T
    correlations = (rows @ rows.T - from_the_fit) / np.outer(lengths, lengths)

    contrast = tests.contrast[:n_rows].reshape(n_rows, -1)
    terms = np.triu(correlations**3 * (contrast @ contrast.T), 1)
    z = float(terms.sum() / (np.linalg.norm(terms) + 1e-300))
    cause = (
        "Some rows resemble each other far more than the rest, as rows of one subject, family or "
        "batch do. If they are not independent, false findings can be far more common than alpha."
    )
    remedy = "Mark the rows that belong together with `subject`, or put batches into `adjust`."
    return CheckResult("related rows", max(z, 0.0), constants.RELATED_Z, cause, remedy)

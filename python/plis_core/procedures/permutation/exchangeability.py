"""The checks that the subjects are independent, and alike whatever their predictor."""

import itertools
import math

import numpy as np
from scipy.special import stdtrit

from plis_core.diagnostics.check import CheckResult, worst
from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.checked_sample import (
    Errors,
    full_model_residuals,
    limit_by_chance,
)
from plis_core.procedures.permutation.resampling import Scheme
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import FloatArray, IntArray, evenly_spaced
from plis_core.support.streams import Purpose, Stream


def serial_correlation(errors: Errors, tests: ReplicateTests) -> CheckResult:
    """Whether the noise of consecutive subjects is correlated, as that of years or epochs is.

    That does harm only if their predictors are alike too. So the rows are examined in their own
    order if that holds, and in the order of a numeric predictor, which may be the time.
    """
    contrast = tests.contrast.reshape(len(tests.contrast), -1)
    orders = {"consecutive rows": np.arange(len(contrast))}
    is_numeric = contrast.shape[1] == 1 and np.unique(contrast.round(9)).size > len(contrast) / 2
    if tests.groups is not None and is_numeric:
        orders["rows with consecutive values of the predictor"] = contrast[:, 0].argsort()

    # Smooth noise has few independent values, but many independent steps from unit to unit.
    views = [errors, _steps_between_units(errors)] if errors.values.shape[2] > 1 else [errors]
    findings = []
    for (rows, order), view in itertools.product(orders.items(), views):
        correlation, limit = _lag_one_correlation(view, order, constants.SERIAL_LEVEL / len(views))
        ordered = contrast[order]
        if np.sum(ordered[1:] * ordered[:-1]) / contrast.shape[1] < constants.MIN_PREDICTOR_LAG:
            limit = 1.0
        cause = (
            f"The noise of {rows} is correlated (about {correlation:.2g}). If the subjects are "
            "not independent, false findings can be far more common than alpha."
        )
        remedy = _remedy_for_serial_correlation(correlation, order.size)
        findings.append(
            CheckResult("serial correlation", max(correlation, 0), limit, cause, remedy)
        )
    return worst(findings)


def _steps_between_units(errors: Errors) -> Errors:
    """The differences between consecutive sampled units, each scaled to length 1."""
    present = errors.present[..., 1:] & errors.present[..., :-1]
    steps = full_model_residuals(np.diff(errors.values) * present, present, errors.design)
    steps /= np.sqrt(np.sum(steps**2, axis=(0, 1)) + 1e-12)
    return Errors(steps, present, errors.design)


def _remedy_for_serial_correlation(correlation: float, n_subjects: int) -> str:
    """Keeping every k-th row of a time series leaves about the k-th power of its correlation."""
    bounded = min(max(correlation, 0.1), 0.99)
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
    """The correlation of consecutive errors, pooled over the units, and its limit by chance.

    Fitting the model makes residuals negatively correlated, and that part is removed. The
    standard error comes from the spread of the products, so it allows for correlated units.
    """
    values = errors.values[order].reshape(order.size, -1)
    left, right = _covariance_factors(errors)
    expected = np.sum(left[order[1:]] * right[order[:-1]], axis=1)
    usual_variance = np.sum(values**2) / (order.size - errors.design.shape[1]) + 1e-12
    products = (np.einsum("am,am->a", values[1:], values[:-1]) - expected) / usual_variance
    standard_error = float(products.std(ddof=1)) / math.sqrt(products.size)
    by_chance = standard_error * float(stdtrit(products.size - 1, 1 - level))
    return float(products.mean()), max(by_chance, constants.HARMLESS_CORRELATION)


def _covariance_factors(errors: Errors) -> tuple[FloatArray, FloatArray]:
    """The inner products that fitting the model gives to the residuals of independent rows.

    With the hat matrix H and the rows' variances V, they are the entries of H V H - H V - V H off
    the diagonal. That matrix is returned as two factors, left @ right.T, to save memory.
    """
    design = errors.design
    weighted = design * _row_variances(errors)[:, None]
    left = np.hstack([design @ (design.T @ weighted) - weighted, design])
    return left, np.hstack([design, -weighted])


def _row_variances(errors: Errors) -> FloatArray:
    """The variances for which each row's residuals have their observed sum of squares on average.

    A fit passes a part of a noisy row's error on to other rows, above all within a small stratum.
    So each step multiplies the variances by the observed over the expected sums of squares. A row
    that is fitted almost perfectly shows no variance, and gets the mean one.
    """
    design = errors.design
    leverage = np.sum(design**2, axis=1)
    squares = np.sum(errors.values**2, axis=(1, 2))
    is_estimable = 1 - leverage > constants.MIN_RESIDUAL_SHARE
    variances = np.full(len(design), squares.sum() / np.sum(1 - leverage))
    for _ in range(constants.ROW_VARIANCE_STEPS):
        of_the_fit = np.sum(design @ (design.T * variances @ design) * design, axis=1)
        expected = (1 - 2 * leverage) * variances + of_the_fit
        variances = np.where(is_estimable, variances * squares / (expected + 1e-300), variances)
    return variances


def related_rows(errors: Errors, tests: ReplicateTests) -> CheckResult:
    """Whether some rows with the same predictor are very much alike, wherever they stand.

    For each pair of rows, the cube of their errors' correlation is multiplied by the product of
    their contrasts. Cubes stress the few pairs that are closely related. The estimate is the sum
    of those terms over its standard error.
    """
    rows = errors.values[: constants.RELATED_ROWS]
    rows = rows.reshape(len(rows), -1)
    lengths = np.linalg.norm(rows, axis=1) + 1e-12
    left, right = (factor[: len(rows)] for factor in _covariance_factors(errors))
    excess = (rows @ rows.T - left @ right.T) / np.outer(lengths, lengths)
    contrast = tests.contrast[: len(rows)].reshape(len(rows), -1)
    terms = np.triu(excess**3 * (contrast @ contrast.T), 1)
    z = float(terms.sum() / (np.linalg.norm(terms) + 1e-300))
    cause = (
        "Some rows resemble each other far more than the rest, as rows of one subject, family or "
        "batch do. If they are not independent, false findings can be far more common than alpha."
    )
    remedy = "Mark the rows that belong together with `subject`, or put batches into `adjust`."
    return CheckResult("related rows", max(z, 0.0), constants.RELATED_Z, cause, remedy)


def missing_values(tests: ReplicateTests, statistic: Statistic) -> list[CheckResult]:
    """Whether values are missing more often for some values of the predictor than for others.

    The estimate is the root mean square, over the incomplete units, of the correlation between
    the predictor and being present.
    """
    if tests.groups is None or statistic.incomplete.size == 0:
        return []
    sampled = evenly_spaced(statistic.incomplete.size, constants.MIN_CHECKED_UNITS * 10)
    present = statistic.present[:: tests.components, sampled].astype(np.float64)
    present -= present.mean(axis=0)
    present /= np.linalg.norm(present, axis=0)
    observed, by_chance = _association(tests.contrast, present)
    cause = (
        "Which values are missing depends on the predictor, so the subjects are not exchangeable. "
        "If the noise is skewed, or values go missing because of their size, false findings can "
        "be more common than alpha."
    )
    remedy = "Use `mask` to test only the units with few or no missing values."
    return [CheckResult("missing values", observed, by_chance, cause, remedy)]


def noise_differs_between_groups(errors: Errors, tests: ReplicateTests) -> bool:
    """Whether the variance or the smoothness of the noise plainly changes with the predictor.

    The wild bootstrap allows for that, so it needs no warning. But the proofs do not hold.
    """
    if tests.groups is None:
        return False
    free = np.maximum(1 - np.sum(errors.design**2, axis=1), constants.MIN_RESIDUAL_SHARE)
    squares = np.sum(errors.values**2, axis=1)
    unit_variances = squares / free[:, None]
    mean_variances = unit_variances.sum(axis=1) / np.maximum(errors.present[:, 0].sum(axis=1), 1)
    n_paired = squares.shape[1] // 2 * 2
    products = np.sum(errors.values[..., 0:n_paired:2] * errors.values[..., 1::2], axis=(1, 2))
    smoothness = products / (squares.sum(axis=1) + 1e-12)

    contrast = tests.contrast.reshape(len(free), -1)
    for measure in (np.log(mean_variances + 1e-12), smoothness):
        centred = (measure - measure.mean())[:, None]
        observed, by_chance = _association(contrast, centred / (np.linalg.norm(centred) + 1e-12))
        if observed > by_chance and observed * measure.std() > constants.PLAIN_DIFFERENCE:
            return True
    return False


def noise_differs_between_conditions(errors: Errors, scheme: Scheme) -> bool:
    """Whether the subjects' effects plainly lack the sphericity of exchangeable conditions."""

    def departure(values: FloatArray) -> float:
        covariance = np.einsum("aim,ajm->ij", values, values)
        return float(np.sum(covariance**2))

    observed = departure(errors.values)
    return observed > limit_by_chance(departure, observed, errors.values, scheme)[0]


def _association(contrast: FloatArray, columns: FloatArray) -> tuple[float, float]:
    """The root mean square correlation of the contrast with some columns, and its limit by chance.

    `columns` has shape (n_subjects, n_columns), and they are centred and have length 1. The limit
    comes from a fixed set of permutations.
    """
    contrast = contrast.reshape(len(contrast), -1)
    n_permutations = constants.CHECK_RESAMPLES + 1
    draws = Stream(0, Purpose.PERMUTATION).uniform(n_permutations * len(contrast))
    orders = draws.reshape(n_permutations, -1).argsort()
    orders[0] = np.arange(len(contrast))
    correlations = contrast[orders].swapaxes(1, 2) @ columns
    sizes = np.sqrt(np.sum(correlations**2, axis=1).mean(axis=1))
    return float(sizes[0]), float(np.sort(sizes[1:])[-1 - constants.CHECK_EXCEPTIONS]) + 1e-9

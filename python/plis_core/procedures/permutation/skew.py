"""The check for skew that the null distributions do not reproduce."""

import math
from functools import partial

import numpy as np

from plis_core.diagnostics.check import CheckResult
from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.checked_sample import (
    Errors,
    full_model_residuals,
    limit_by_chance,
)
from plis_core.procedures.permutation.resampling import Permuted, Scheme
from plis_core.procedures.permutation.wild_bootstrap import WildBootstrap
from plis_core.support.arrays import FloatArray

_TO_SYMMETRY = (
    "Transform the data so that they are symmetric: for example, take the logarithms of positive "
    "values, or the logits of proportions."
)


def skew_of_the_estimate(
    errors: Errors, tests: ReplicateTests, schemes: list[Scheme]
) -> CheckResult:
    """Check whether the estimates are more skewed than under each of these schemes of resampling.

    Sign flips reproduce no skew, and permutations only skew that all subjects share. So the
    check passes symmetric noise and exchangeable noise. Skew of either sign counts.
    """
    contrast = tests.contrast.reshape(len(tests.contrast), -1)
    noise = _estimated_noise(errors)
    cause, remedy = _cause_and_remedy(tests)
    observed_values = np.where(errors.present, errors.values, np.nan)

    def check(scheme: Scheme, weights: FloatArray) -> CheckResult:
        measure = partial(mean_squared_skewness, weights=weights, design=errors.design)
        observed = measure(observed_values)
        by_chance, null_mean = limit_by_chance(measure, observed, noise, scheme)
        # To fail, the skew must also exceed that of the resamples by enough to do harm.
        is_sign_flips = isinstance(scheme, Permuted) and scheme.permutations.flips
        margin = 1.0 if is_sign_flips else constants.SKEW_MARGIN
        harmful = max(null_mean * margin, null_mean + constants.HARMFUL_SKEWNESS**2)
        limit = max(by_chance, harmful)
        return CheckResult("skew", math.sqrt(observed), math.sqrt(limit), cause, remedy)

    for scheme in schemes:
        check_result = check(scheme, contrast)
        if isinstance(scheme, WildBootstrap) and not check_result.failed:
            # The groups' skews partly cancel in the estimate, and show better if they are added.
            check_result = check(scheme, np.linalg.norm(contrast, axis=1, keepdims=True))
        if not check_result.failed:
            break
    return check_result


def _estimated_noise(errors: Errors) -> FloatArray:
    """Compute the residuals of a Huber regression on the design, with NaN for a missing value.

    An outlier shifts all the least-squares residuals of its unit. Resampling would turn that
    shift into noise, and heavy but symmetric tails would then look skewed. Each residual is
    scaled up by what its leverage took from it. The shape is that of `errors.values`.
    """
    design = errors.design
    columns = errors.values.reshape(len(design), -1)
    present = errors.present.reshape(len(design), -1)
    for _ in range(constants.HUBER_STEPS):
        limits = constants.HUBER_LIMIT * np.abs(columns).sum(axis=0) / present.sum(axis=0)
        fitted = design @ (design.T @ columns.clip(-limits, limits))
        columns = (columns - fitted) * present
    leverages = np.sum(design**2, axis=1, keepdims=True)
    columns /= np.sqrt(np.maximum(1 - leverages, constants.MIN_RETAINED_VARIANCE))
    return np.where(present, columns, np.nan).reshape(errors.values.shape)


def _cause_and_remedy(tests: ReplicateTests) -> tuple[str, str]:
    """Return the two parts of the warning for this design."""
    if tests.conditions is not None and tests.groups is None:
        cause = (
            "The noise is skewed, and its variance or shape differs between the conditions. False "
            "findings can then be more common than alpha."
        )
        remedy = _TO_SYMMETRY
    elif tests.groups is None:
        cause = (
            "The subjects' values or effects are skewed, but flipping their signs assumes that "
            "they are symmetric. False findings can be far more common than alpha."
        )
        remedy = (
            "Compute the values on a scale where they are symmetric and 0 still means no effect: "
            "for example, take the logarithm of both the measurement and its baseline, and then "
            "subtract. If there is no such scale, compare the raw measurements with those of a "
            "control group, since this test of a mean cannot be trusted."
        )
    else:
        cause = (
            "The noise is skewed, and its variance or shape changes with the predictor. Neither "
            "permutations nor the wild bootstrap allow for both, so false findings can be more "
            "common than alpha."
        )
        remedy = _TO_SYMMETRY
    return cause, remedy


def mean_squared_skewness(values: FloatArray, weights: FloatArray, design: FloatArray) -> float:
    """Estimate the squared skewness of weighted sums of the errors, averaged over units and sums.

    With the subjects' contributions x = weight * error, the skewness of their sum is estimated as
    sum(x^3) / sum(x^2)^(3/2).

    Args:
        values: Shape (n_subjects, components, n_units), with NaN for a missing value.
        weights: Shape (n_subjects, n_sums).
        design: Shape (n_subjects, n_columns). The errors are the residuals of this model.
    """
    columns = values.reshape(len(values), -1)
    present = ~np.isnan(columns)
    errors = full_model_residuals(np.where(present, columns, 0), present, design)
    squares = errors * errors
    third_moments = weights.T**3 @ (squares * errors)
    second_moments = weights.T**2 @ squares
    return float(np.mean(third_moments**2 / (second_moments + 1e-12) ** 3))

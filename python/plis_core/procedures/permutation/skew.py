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
    """Whether the estimates are more skewed than under each of these schemes of resampling.

    Sign flips reproduce no skew, and permutations only skew that all subjects share. So the
    check passes symmetric noise and exchangeable noise. Skew of either sign counts.
    """
    contrast = tests.contrast.reshape(len(tests.contrast), -1)
    values, text = _estimated_noise(errors), _cause_and_remedy(tests)
    observed_values = np.where(errors.present, errors.values, np.nan)

    def check(scheme: Scheme, weights: FloatArray) -> CheckResult:
        measure = partial(mean_squared_skewness, weights=weights, design=errors.design)
        observed = measure(observed_values)
        by_chance, usual = limit_by_chance(measure, observed, values, scheme)
        # To fail, the skew must also exceed that of the resamples by enough to do harm.
        is_sign_flips = isinstance(scheme, Permuted) and scheme.permutations.flips
        margin = 1.0 if is_sign_flips else constants.SKEW_MARGIN
        harmful = max(usual * margin, usual + constants.HARMFUL_SKEWNESS**2)
        return CheckResult("skew", math.sqrt(observed), math.sqrt(max(by_chance, harmful)), *text)

    for scheme in schemes:
        finding = check(scheme, contrast)
        if isinstance(scheme, WildBootstrap) and not finding.failed:
            # The groups' skews partly cancel in the estimate, and show better if they are added.
            finding = check(scheme, np.linalg.norm(contrast, axis=1, keepdims=True))
        if not finding.failed:
            break
    return finding


def _estimated_noise(errors: Errors) -> FloatArray:
    """The residuals of a Huber regression on the design, with NaN for a missing value.

    An outlier shifts all the least-squares residuals of its unit. Resampling would turn that
    shift into noise, and heavy but symmetric tails would then look skewed. Each residual is
    scaled up by what its leverage took from it.
    """
    design = errors.design
    columns, present = (
        errors.values.reshape(len(design), -1),
        errors.present.reshape(len(design), -1),
    )
    for _ in range(constants.HUBER_STEPS):
        limits = constants.HUBER_LIMIT * np.abs(columns).sum(axis=0) / present.sum(axis=0)
        columns = (columns - design @ (design.T @ columns.clip(-limits, limits))) * present
    columns /= np.sqrt(
        np.maximum(1 - np.sum(design**2, axis=1, keepdims=True), constants.MIN_RESIDUAL_SHARE)
    )
    return np.where(present, columns, np.nan).reshape(errors.values.shape)


def _cause_and_remedy(tests: ReplicateTests) -> tuple[str, str]:
    """The text of the warning for this design."""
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
    """The squared skewness of weighted sums of the errors, averaged over the units and the sums.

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
    third_moments, second_moments = weights.T**3 @ (squares * errors), weights.T**2 @ squares
    return float(np.mean(third_moments**2 / (second_moments + 1e-12) ** 3))

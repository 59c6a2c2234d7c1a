"""Check the assumption of pooled t-tests that all replicates have the same variance.

These are the checks "variances" and "unit variances". A t-test's numerator is sum_i c_i y_i, where
the contrast c has length 1. So its variance is the mean of the replicates' variances with the
weights c_i^2, whereas the denominator weights them about equally. The test is too liberal if the
replicates that weigh most, such as those of the smaller group, vary most.

Unless a comment gives a reason, each constant was set by judgement.
"""

import math

import numpy as np
from scipy.special import ndtr

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult
from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.model.variances import HARMFUL_INFLATION, group_variances, sampled_errors
from plis_core.support.arrays import FloatArray
from plis_core.support.streams import Purpose, Stream

# Nearly equal weights do no harm. They are so if their range is below this part of their mean.
_MIN_WEIGHT_RANGE = 0.2
# A residual with less than this part of its replicate's variance says too little about that.
_MIN_RESIDUAL_VARIANCE = 0.01
# The false positive rate is that of z-values beyond this, about where discoveries are decided.
_TAIL_Z = 3.5
# The numbers of permutations of the weights, and of simulated normal units. More of either would
# make the check steadier and slower.
_N_PERMUTATIONS = 60
_N_NORMAL_UNITS = 3000
# The ratio of false positive rates that passes at least, and the allowance for chance in standard
# deviations of its logarithm.
_HARMFUL_RATE_RATIO = 1.25
_RATE_ERRORS = 3
# These keep divisions and logarithms finite at units without residuals.
_TINY = 1e-12
_TINY_INFLATION = 1e-6


def check_group_variances(tests: ReplicateTests) -> CheckResult:
    """Check that two groups of replicates have the same variance, pooled over the units.

    The estimate is the factor by which the t-test understates the variance of its numerator. The
    threshold is HARMFUL_INFLATION or, if that is larger, the factor that chance could give.
    `group_variances` computes both.
    """
    ratio, inflation, by_chance = group_variances(tests)
    cause = (
        f"The variance of the replicates changes {max(ratio, 1 / ratio):.2g}-fold with the "
        f"predictor, which makes the t-tests too liberal, {GUARANTEE_FAILS}"
    )
    remedy = "Use permutation_plis or conditional_plis, which allow for it."
    return CheckResult("variances", inflation, max(HARMFUL_INFLATION, by_chance), cause, remedy)


def check_unit_variances(tests: ReplicateTests) -> list[CheckResult]:
    """Check that there are no units at which the replicates that weigh most vary most.

    Each unit's heteroscedasticity-consistent variance says how often its z-value would pass _TAIL_Z
    if it were null. Let R be the mean of that false positive rate over the units, divided by its
    median over permutations of the weights. The estimate is R over the R of simulated normal noise.
    If log R has the standard deviation s over the permutations, the threshold is

        max(_HARMFUL_RATE_RATIO, exp(_RATE_ERRORS s)).

    Returns:
        The one result. There is none for Welch's test, for nearly equal weights, if the model fits
        some replicate almost exactly, or if no unit has a test.
    """
    if tests.variance == "unequal":
        return []
    weights = tests.contrast**2
    design = np.column_stack([tests.nuisance, tests.contrast])
    residual_variances = 1 - np.sum(design**2, axis=1)  # One minus each replicate's leverage.
    if (
        np.ptp(weights) < _MIN_WEIGHT_RANGE * weights.mean()
        or residual_variances.min() < _MIN_RESIDUAL_VARIANCE
        or np.isnan(tests.z).all()
    ):
        return []

    # The seed is fixed, so the check depends on the data alone.
    stream = Stream(0, Purpose.PERMUTATION)
    n_replicates = len(weights)
    orders = stream.uniform(_N_PERMUTATIONS * n_replicates).reshape(-1, n_replicates).argsort()
    all_weights = np.vstack([weights, weights[orders]])
    normal_noise = stream.normal(n_replicates * _N_NORMAL_UNITS).reshape(n_replicates, -1)
    normal_residuals = normal_noise - design @ (design.T @ normal_noise)

    of_data = _log_relative_rates(all_weights, sampled_errors(tests), residual_variances)
    of_normal_noise = _log_relative_rates(all_weights, normal_residuals, residual_variances)
    estimate = math.exp(of_data[0] - of_normal_noise[0])
    threshold = max(_HARMFUL_RATE_RATIO, math.exp(_RATE_ERRORS * np.std(of_data[1:])))
    cause = (
        "At some units the replicates that weigh most, such as the smaller group, vary more than "
        "the others. The t-tests are too liberal there, and the FDR can be far above alpha."
    )
    remedy = (
        'Give replicate_tests variance="unequal", or transform the data to even out their variance.'
    )
    return [CheckResult("unit variances", estimate, threshold, cause, remedy)]


def _log_relative_rates(
    weights: FloatArray, residuals: FloatArray, residual_variances: FloatArray
) -> FloatArray:
    """Compute the false positive rate that each set of weights implies, against the permuted sets.

    A squared residual over one minus its leverage estimates its replicate's variance. At a unit,
    the inflation v is the weighted mean of those over their plain mean, and the rate is
    Phi(-_TAIL_Z / sqrt(v)).

    Args:
        weights: Shape (1 + n_permutations, n_replicates). The observed weights come first.
        residuals: Shape (n_replicates, n_units), with 0 where missing.
        residual_variances: Shape (n_replicates,). One minus each replicate's leverage.

    Returns:
        Shape (1 + n_permutations,). The logarithm of the mean rate over the units, divided by the
        median of those of the permutations.
    """
    variances = residuals**2 / residual_variances[:, None]
    is_present = (residuals != 0).astype(np.float64)
    plain_means = variances.sum(axis=0) / (is_present.sum(axis=0) + _TINY)
    inflation = (weights @ variances) / ((weights @ is_present) * plain_means + _TINY)
    rates = ndtr(-_TAIL_Z / np.sqrt(inflation + _TINY_INFLATION)).mean(axis=1) + _TINY
    return np.asarray(np.log(rates / np.median(rates[1:])))

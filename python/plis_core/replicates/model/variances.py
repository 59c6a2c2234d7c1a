"""Allow for groups of replicates whose variances differ, as a t-test does not.

The two groups are those of `ReplicateTests.groups`. One ratio of their variances is estimated for
all units, from the *errors*: the residuals of the full model, which includes the predictor.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import residual_columns
from plis_core.neighbours.design_effect import global_design_effect_in_group
from plis_core.replicates.model.fitting import retest
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced

# Past this the tails of a t-test are about twice too light where discoveries are decided.
HARMFUL_INFLATION = 1.12
# How many standard errors of the log ratio count as chance. A needless weighting costs less than a
# missed one, so weighting asks for fewer than a warning does.
_STANDARD_ERRORS_TO_WARN = 3
_STANDARD_ERRORS_TO_WEIGHT = 2
# The most units that are read. More would take longer, and would lower the standard error.
_MAX_SAMPLED_UNITS = 4000
# Residuals have length 1, so a sum of squares of this size is 0. It also keeps divisors above 0.
_TINY = 1e-12
# A unit is used only if each group has more df than this. With hardly any, the logarithm of a sum
# of squares has a huge variance.
_MIN_GROUP_DF = 0.3
# A weight of a chi-square below this is the rounding error of 0.
_MIN_CHI_SQUARE_WEIGHT = 1e-9
# The grid of log t in `_log_bias`, on which the integrand falls to about 0 at both ends.
_LOG_T_RANGE = (-30, 60)
_LOG_T_STEP = 0.25


class Variances(NamedTuple):
    """How the two groups' variances differ, and what that does to the t-tests.

    Attributes:
        ratio: The variance of the replicates in `groups`, over that of the others.
        inflation: The true variance of the estimate, over the one that the t-test assumes.
        by_chance: The inflation if the log ratio lay some standard errors from 0, on the worse
            side. Equal variances seldom give more.
    """

    ratio: float = 1.0
    inflation: float = 1.0
    by_chance: float = 1.0


def with_equal_variances(x: Any) -> tuple[Any, float | None]:
    """Weight the groups of replicate tests by their variances, if unequal ones would do harm.

    Args:
        x: The input of a procedure. Only t-tests of a predictor with a pooled variance can change.

    Returns:
        The weighted tests, and the larger variance over the smaller. Otherwise `x` and None.
    """
    is_pooled = isinstance(x, ReplicateTests) and x.is_signed and x.variance == "auto"
    if not is_pooled or x.groups is None:
        return x, None
    ratio, inflation, by_chance = group_variances(x, _STANDARD_ERRORS_TO_WEIGHT)
    if inflation > HARMFUL_INFLATION and (inflation > by_chance or _steps_differ(x)):
        weights = np.where(x.groups, ratio**-0.5, 1.0)
        return retest(x, lambda block, units: block, weights), max(ratio, 1 / ratio)
    return x, None


def _steps_differ(tests: ReplicateTests) -> bool:
    """Tell whether the steps between units show a harmful inflation that is beyond chance.

    Smooth noise has few independent values, but many independent steps.
    """
    variances = group_variances(tests, of_steps=True)
    return variances.inflation > max(HARMFUL_INFLATION, variances.by_chance)


def group_variances(
    tests: ReplicateTests,
    standard_errors: float = _STANDARD_ERRORS_TO_WARN,
    of_steps: bool = False,
) -> Variances:
    """Estimate the ratio of the two groups' variances, pooled over a sample of the units.

    If a group's sum of squared errors S is sigma^2 times a chi-square with d degrees of freedom,
    log(S / 2) - digamma(d / 2) has the mean log(sigma^2) and the variance trigamma(d / 2). The log
    ratio is the difference of that between the groups, averaged over the units. So it has no bias
    for small groups, and the units' scales cancel. Its standard error allows for correlated units
    through the global design effect.

    Args:
        tests: T-tests.
        standard_errors: How many standard errors of the log ratio define `by_chance`.
        of_steps: Whether to use the differences of the errors between consecutive sampled units.

    Returns:
        The ratio and its effect. All is 1 for a one-sample test, and if no unit can be used.
    """
    if tests.groups is None or np.isnan(tests.z).all():
        return Variances()
    groups = tests.groups
    design = np.column_stack([tests.nuisance, tests.contrast])
    # Each replicate contributes one minus its leverage to the error df.
    df_of_replicate = 1 - np.sum(design**2, axis=1)
    errors, is_present = _errors_or_steps(tests, of_steps)

    df_of_value = df_of_replicate[:, None] * is_present
    squared_errors = errors**2
    first = _GroupSums(squared_errors[groups].sum(axis=0), df_of_value[groups].sum(axis=0))
    second = _GroupSums(squared_errors[~groups].sum(axis=0), df_of_value[~groups].sum(axis=0))
    is_usable = first.is_usable() & second.is_usable()
    if not is_usable.any():
        return Variances()

    log_ratio = first.mean_log_variance(is_usable) - second.mean_log_variance(is_usable)
    ratio = math.exp(log_ratio - _log_bias(design[groups]) + _log_bias(design[~groups]))

    variance_per_unit = first.variance_of_log(is_usable) + second.variance_of_log(is_usable)
    larger = groups if 2 * groups.sum() > groups.size else ~groups
    design_effect = global_design_effect_in_group(errors[larger][:, is_usable], design[larger])
    standard_error = math.sqrt(variance_per_unit / is_usable.sum()) * math.sqrt(design_effect)

    def inflation_at(variance_ratio: float) -> float:
        """Divide the variance of the estimate by the expectation of the pooled variance."""
        variances = np.where(groups, variance_ratio, 1.0)
        pooled_variance = df_of_replicate @ variances / df_of_replicate.sum()
        return float(tests.contrast**2 @ variances / pooled_variance)

    margin = standard_errors * standard_error
    by_chance = max(inflation_at(math.exp(-margin)), inflation_at(math.exp(margin)))
    return Variances(ratio, inflation_at(ratio), by_chance)


class _GroupSums(NamedTuple):
    """One group's sum of squared errors and its degrees of freedom, each of shape (n_units,)."""

    squares: FloatArray
    df: FloatArray

    def is_usable(self) -> BoolArray:
        """Mark the units at which the group's variance can be estimated."""
        return np.asarray((self.squares > _TINY) & (self.df > _MIN_GROUP_DF))

    def mean_log_variance(self, is_used: BoolArray) -> float:
        """Average the unbiased estimate of the log variance over the marked units."""
        return float(np.mean(np.log(self.squares[is_used] / 2) - digamma(self.df[is_used] / 2)))

    def variance_of_log(self, is_used: BoolArray) -> float:
        """Return the variance of that estimate at one unit with the marked units' mean df."""
        return float(polygamma(1, self.df[is_used].mean() / 2))


def _errors_or_steps(tests: ReplicateTests, of_steps: bool) -> tuple[FloatArray, BoolArray]:
    """Return the errors of the sampled units or their steps, and which of those are present."""
    units = _sampled_units(tests)
    errors = errors_in(tests, units)
    is_present = ~np.isnan(residual_columns(tests, units))
    if not of_steps:
        return errors, is_present
    has_step = is_present[:, 1:] & is_present[:, :-1]
    return np.diff(errors) * has_step, has_step


def _log_bias(design_rows: FloatArray) -> float:
    """Compute how far the mean log of a group's sum of squared errors lies above a chi-square's.

    For normal noise of variance 1, the sum Q is a weighted sum of chi-squares with one df each.
    The weights are 1 minus the squared singular values of the group's rows of the design, and 1
    for each further row. Q is itself a chi-square if they are all 0 or 1, as for two plain groups.
    The mean of log Q is the integral of exp(-t) - E exp(-t Q) over log t, which is summed on a
    grid.

    Args:
        design_rows: Shape (n_in_group, n_columns). The group's rows of the orthonormal design.
    """
    singular_values = np.linalg.svd(design_rows, compute_uv=False)
    weights = np.clip(1 - singular_values**2, 0, 1)
    weights[weights < _MIN_CHI_SQUARE_WEIGHT] = 0
    n_unit_weights = len(design_rows) - weights.size

    # E exp(-t Q) is the product of (1 + 2 t w)^(-1/2) over the weights w.
    t = np.exp(np.arange(*_LOG_T_RANGE, _LOG_T_STEP))
    log_product = np.log1p(2 * np.outer(t, weights)).sum(axis=1) + n_unit_weights * np.log1p(2 * t)
    laplace_transform = np.exp(-log_product / 2)
    mean_log = _LOG_T_STEP * np.sum(np.exp(-t) - laplace_transform)

    df = weights.sum() + n_unit_weights
    return float(mean_log - math.log(2) - digamma(df / 2))


def errors_in(tests: ReplicateTests, units: IntArray) -> FloatArray:
    """Compute the residuals of the full model at some units, by removing the fitted predictor.

    Args:
        tests: T-tests.
        units: Shape (n_units,). Indices into the flattened `tests.z`.

    Returns:
        Shape (n_replicates, n_units), with columns of length 1 and 0 for a missing value. The
        column of a unit without a test is 0.
    """
    errors = residual_columns(tests, units).astype(np.float64)
    predictor = tests.contrast[:, None] * ~np.isnan(errors)
    errors = np.nan_to_num(errors)
    slopes = np.sum(predictor * errors, axis=0) / (np.sum(predictor**2, axis=0) + _TINY)
    errors -= predictor * slopes
    return np.asarray(errors / np.sqrt(np.sum(errors**2, axis=0) + _TINY))


def sampled_errors(tests: ReplicateTests) -> FloatArray:
    """Compute `errors_in` for an evenly spaced sample of the units that have a test."""
    return errors_in(tests, _sampled_units(tests))


def _sampled_units(tests: ReplicateTests) -> IntArray:
    """Choose an evenly spaced sample of the units that have a test."""
    units = np.flatnonzero(~np.isnan(tests.z.ravel()))
    return units[evenly_spaced(units.size, _MAX_SAMPLED_UNITS)]

"""Moderate the tests: draw each unit's variance towards that of all units (Smyth 2004)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, polygamma

from plis_core.replicates.model.regression import Regression
from plis_core.support.arrays import FloatArray
from plis_core.support.normal import f_to_z, p_values, t_to_z

# Stands for an infinite prior df, with which all units have the same variance.
_INFINITE_DF = 1e12
# The denominator df of a moderated F-test stop here, where F is a scaled chi-square in effect.
_MAX_F_DF = 1e9
# The fewest units to which a prior is fitted.
_MIN_UNITS = 3
# Lengths of residuals between these limits can be squared as they are.
_MIN_SAFE_LENGTH = 1e-100
_MAX_SAFE_LENGTH = 1e100
# In the fit of the prior, a variance is at least this proportion of the median. The logarithm of
# one near 0 would otherwise decide the fit.
_MIN_RELATIVE_VARIANCE = 1e-5
# The interval in which log(prior df / 2) is sought, and the tolerance of the search. The upper end
# lies beyond `_INFINITE_DF`.
_LOG_HALF_DF_RANGE = (-20, 30)
_LOG_HALF_DF_TOLERANCE = 1e-14


class VariancePrior(NamedTuple):
    """The prior of the units' variances, in the form in which the tests keep it.

    Attributes:
        df: The prior's degrees of freedom.
        shrinkage: Shape (n_units,). The prior's sum of squares, which is its df times its variance,
            divided by each unit's sum of squares under the null.
    """

    df: float
    shrinkage: FloatArray


def moderate_tests(fit: Regression, tested_df: int) -> tuple[Regression, VariancePrior]:
    """Test each unit with its posterior variance, as limma's `eBayes` does.

    With the prior's df d0 and variance s0^2, a unit's variance s^2 on d degrees of freedom is
    replaced by (d s^2 + d0 s0^2) / (d + d0), and its df by d + d0. The df that are reported, and
    those of a t-test, are capped at the total of all units. An F-test's p-value uses d + d0 itself.

    Args:
        fit: The ordinary tests of all units.
        tested_df: The degrees of freedom of what is tested.

    Returns:
        The moderated tests, and their prior.
    """
    has_test = ~np.isnan(fit.z)
    if np.count_nonzero(has_test) < _MIN_UNITS:
        raise ValueError(
            '`variance` "moderated" needs at least three units with a test. Use "auto".'
        )

    # The squares of extreme lengths would overflow, and only their ratios matter.
    lengths = fit.lengths
    median_length = np.median(lengths[has_test])
    if not _MIN_SAFE_LENGTH < median_length < _MAX_SAFE_LENGTH:
        lengths = lengths / median_length
    # The sum of squares under the null is s^2 (df + tested_df F).
    f = fit.statistic**2 if tested_df == 1 else fit.statistic
    variances = lengths**2 / (fit.df + tested_df * f)

    prior_df, prior_variance = _fit_prior(variances[has_test], fit.df[has_test])
    prior_squares = prior_df * prior_variance
    posterior_df = fit.df + prior_df
    variance_ratios = (fit.df + prior_squares / variances) / posterior_df
    # No variance can have more df than all the units have together.
    df = np.minimum(posterior_df, np.nansum(fit.df))

    if tested_df == 1:
        statistic = fit.statistic / np.sqrt(variance_ratios)
        z = t_to_z(statistic, df)
        p = p_values(z, (1, -1))
    else:
        statistic = f / variance_ratios
        z, p = f_to_z(statistic, tested_df, np.minimum(posterior_df, _MAX_F_DF))
    se = fit.se * np.sqrt(variance_ratios)
    with np.errstate(divide="ignore"):
        prior = VariancePrior(prior_df, prior_squares / lengths**2)
    return fit._replace(z=z, df=df, statistic=statistic, se=se, p=p), prior


def prior_under_null(shrinkage: FloatArray, null_df: FloatArray) -> VariancePrior:
    """Fit the prior again, to the variances with the predictor left out.

    A permutation leaves a signal in the residuals, and the prior of the observed tests would not
    allow for that.

    Args:
        shrinkage: Shape (n_units,). That of the observed tests. Its reciprocal is each unit's sum
            of squares under the null, up to a common factor that cancels.
        null_df: Shape (n_units,). The degrees of freedom of those sums.

    Returns:
        The new prior. Its shrinkage is 0 where the given one is not positive and finite.
    """
    is_usable = np.isfinite(shrinkage) & (shrinkage > 0)
    null_squares = 1 / np.where(is_usable, shrinkage, np.nan)
    variances = null_squares[is_usable] / null_df[is_usable]
    prior_df, prior_variance = _fit_prior(variances, null_df[is_usable])
    return VariancePrior(prior_df, np.nan_to_num(prior_df * prior_variance / null_squares))


def _fit_prior(variances: FloatArray, df: FloatArray) -> tuple[float, float]:
    """Fit a scaled F distribution to the variances, by Smyth's method of moments on their logs.

    With e = log(s^2) - digamma(d / 2) + log(d / 2), the prior's df d0 and variance s0^2 solve

        trigamma(d0 / 2) = var(e) - mean(trigamma(d / 2)),
        log(s0^2) = mean(e) + digamma(d0 / 2) - log(d0 / 2).

    Args:
        variances: Shape (n_units,). The sample variances s^2.
        df: Shape (n_units,). Their degrees of freedom d.

    Returns:
        d0 and s0^2. If the variances differ no more than sampling explains, these are
        `_INFINITE_DF` and the mean variance.
    """
    # scipy.optimize is slow to import, and only moderated tests need it here.
    from scipy.optimize import brentq

    variances = np.maximum(variances, _MIN_RELATIVE_VARIANCE * np.median(variances))
    unbiased_logs = np.log(variances) - digamma(df / 2) + np.log(df / 2)
    excess_variance = float(unbiased_logs.var(ddof=1) - polygamma(1, df / 2).mean())
    # For a large d0, trigamma(d0 / 2) is about 2 / d0.
    if excess_variance <= 2 / _INFINITE_DF:
        return _INFINITE_DF, float(variances.mean())

    def mismatch(log_half_df: float) -> float:
        return float(polygamma(1, math.exp(log_half_df)) - excess_variance)

    half_df = math.exp(brentq(mismatch, *_LOG_HALF_DF_RANGE, xtol=_LOG_HALF_DF_TOLERANCE))
    prior_variance = math.exp(unbiased_logs.mean() + digamma(half_df) - math.log(half_df))
    return 2 * half_df, prior_variance

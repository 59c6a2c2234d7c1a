"""Moderated tests (Smyth 2004): each unit's variance is drawn towards that of all."""

import math

import numpy as np
from scipy.special import digamma, polygamma

from plis_core.replicates.model.regression import Regression
from plis_core.support.arrays import FloatArray
from plis_core.support.normal import f_to_z, p_values, t_to_z

# Stands for an infinite prior df.
_ENDLESS = 1e12


def moderated(fit: Regression, tested_df: int) -> tuple[Regression, float, FloatArray]:
    """The tests, the prior's df, and its sum of squares as a share of each unit's own."""
    has_test, df = ~np.isnan(fit.z), fit.df
    f = fit.statistic**2 if tested_df == 1 else fit.statistic
    if np.count_nonzero(has_test) < 3:
        raise ValueError(
            '`variance` "moderated" needs at least three units with a test. Use "auto".'
        )
    # The squares of extreme lengths would overflow, and only their ratios matter.
    typical = np.median(fit.lengths[has_test])
    lengths = fit.lengths if 1e-100 < typical < 1e100 else fit.lengths / typical
    variances = lengths**2 / (df + tested_df * f)
    prior_df, prior = _prior(variances[has_test], df[has_test])
    ratios = (df + prior_df * prior / variances) / (df + prior_df)
    total = np.minimum(df + prior_df, np.nansum(df))
    if tested_df == 1:
        statistic = fit.statistic / np.sqrt(ratios)
        z = t_to_z(statistic, total)
        p = p_values(z, (1, -1))
    else:
        statistic = f / ratios
        z, p = f_to_z(statistic, tested_df, np.minimum(df + prior_df, 1e9))
    found = fit._replace(z=z, df=total, statistic=statistic, se=fit.se * np.sqrt(ratios), p=p)
    with np.errstate(divide="ignore"):
        return found, prior_df, prior_df * prior / lengths**2


def blind_prior(shrinkage: FloatArray, df: FloatArray) -> tuple[float, FloatArray]:
    """The prior's df and shares again, from the variances with the predictor left out.

    A permutation leaves a signal in the residuals, and the tests' own prior would not allow for it.
    """
    totals = 1 / np.where(np.isfinite(shrinkage) & (shrinkage > 0), shrinkage, np.nan)
    usable = ~np.isnan(totals)
    prior_df, prior = _prior(totals[usable] / df[usable], df[usable])
    return prior_df, np.nan_to_num(prior_df * prior / totals)


def _prior(variances: FloatArray, df: FloatArray) -> tuple[float, float]:
    """The df and scale of an F law with the same mean and variance of the logarithms."""
    from scipy.optimize import brentq

    variances = np.maximum(variances, 1e-5 * np.median(variances))
    logs = np.log(variances) - digamma(df / 2) + np.log(df / 2)
    excess = float(logs.var(ddof=1) - polygamma(1, df / 2).mean())
    if excess <= 2 / _ENDLESS:
        return _ENDLESS, float(variances.mean())
    half = math.exp(brentq(lambda log: polygamma(1, math.exp(log)) - excess, -20, 30, xtol=1e-14))
    return 2 * half, math.exp(logs.mean() + digamma(half) - math.log(half))

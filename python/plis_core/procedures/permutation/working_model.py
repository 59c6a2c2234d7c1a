"""Fit the working model behind the weights: a mixture whose prior odds follow the covariates.

The model is that of `neighbours/prior_odds.py`, with one intercept for both tails. Step 3 of
docs/permutation.md gives the formulas.
"""

import numpy as np

from plis_core.models.protocol import ModelFit
from plis_core.neighbours.prior_odds import (
    NULL_FOURTH_MOMENT,
    Covariates,
    Intercepts,
    Prior,
    PriorOdds,
    WeightedSample,
    posterior_mode,
)
from plis_core.procedures.permutation import constants
from plis_core.support.arrays import FloatArray, weighted_sample

# The search ends when the objective improves by less than this proportion.
_TOLERANCE = 1e-10


def fit_prior_odds(
    z: FloatArray, covariates: Covariates, design_effect: float, is_signed: bool
) -> tuple[PriorOdds, ModelFit]:
    """Find the posterior mode of the model's parameters.

    The units are not independent, so their log likelihood is divided by the local design effect.

    Args:
        z: Shape (n_units,). The observed statistics.
        covariates: Those of the same units.
        design_effect: The local design effect.
        is_signed: Whether these are t-tests. The z-value of an F-test has no lower tail that a
            signal could fill.

    Returns:
        The parameters, and the record of the fit that the result keeps.
    """
    fit = posterior_mode(
        _sample_for_fit(z, covariates, design_effect),
        Intercepts.SHARED if is_signed else Intercepts.UPPER_ONLY,
        coefficient_priors(covariates),
        _TOLERANCE,
        dot=np.dot,
    )
    parameters = {
        "mean": fit.model.mean,
        "slopes": fit.model.neighbourhood_coefficients.tolist(),
        "variance_slopes": fit.model.variance_coefficients.tolist(),
        "log_odds": fit.model.up_intercept,
        "gain": fit.objective,
        "design_effect": design_effect,
    }
    return fit.model, ModelFit("prior_odds", parameters, fit.converged, fit.iterations)


def coefficient_priors(covariates: Covariates) -> list[Prior]:
    """List the prior of each covariate's coefficient, with the neighbourhoods' first."""
    for_neighbourhoods = [Prior(*constants.NEIGHBOURHOOD_PRIOR)] * len(covariates.neighbourhoods)
    for_variances = [Prior(*constants.VARIANCE_PRIOR)] * len(covariates.variances)
    return for_neighbourhoods + for_variances


def clipped_for_fit(z: FloatArray) -> FloatArray:
    """Clip the z-values, so that a few strong signals do not set the mean of the weaker ones."""
    return z.clip(-constants.MAX_Z_IN_FIT, constants.MAX_Z_IN_FIT)


def _sample_for_fit(z: FloatArray, covariates: Covariates, design_effect: float) -> WeightedSample:
    """Draw a systematic sample that favours large z-values, or take all units if they are few."""
    # Taken in order of z, the sample does not depend on the order of the units.
    order = np.argsort(z, kind="stable")
    sorted_z = clipped_for_fit(z[order])
    sampling_weights = 1 + sorted_z**4 / NULL_FOURTH_MOMENT
    ranks, n_represented = weighted_sample(sampling_weights, constants.FIT_SAMPLE)
    units = order[ranks]
    sampled_covariates = Covariates(
        neighbourhoods=covariates.neighbourhoods[:, units].astype(np.float64),
        variances=covariates.variances[:, units].astype(np.float64),
    )
    return WeightedSample(sorted_z[ranks], sampled_covariates, n_represented / design_effect)

"""Step 2: fit the prior odds of a signal to the neighbourhood statistics.

The model is that of `neighbours/prior_odds.py`, with an intercept for each tail and no variance
covariates.
"""

from dataclasses import dataclass

import numpy as np

from plis_core.models.protocol import ModelFit
from plis_core.neighbours.prior_odds import (
    NULL_FOURTH_MOMENT,
    Covariates,
    Intercepts,
    Predictors,
    Prior,
    PriorOdds,
    WeightedSample,
    mixture_terms,
    posterior_mode,
)
from plis_core.procedures.conditional import constants
from plis_core.procedures.conditional.covariates import Neighbourhoods, clipped_z
from plis_core.support.arrays import Float32Array, FloatArray, in_chunks, weighted_sample


@dataclass(frozen=True, eq=False)
class FittedOdds:
    """The fitted prior odds, on the scale of z.

    A unit's prior log odds in the tail s = +1 or -1 are `mean * (intercepts[s] + s * shift)`. So
    its posterior odds in that tail rise with `s * z + intercepts[s] + s * shift`.

    Attributes:
        mean: The size of a signal's mean.
        intercepts: The intercept of each tail, by its sign, divided by the mean.
        shifts: Shape (n_units,). The neighbourhoods' term of the log odds, divided by the mean.
        log_ratio: The log likelihood ratio to no signal, with each unit's term divided by its local
            design effect, and minus the priors' penalty.
    """

    mean: float
    intercepts: dict[int, float]
    shifts: FloatArray
    log_ratio: float


def fit_prior_odds(z: FloatArray, neighbourhoods: Neighbourhoods) -> tuple[FittedOdds, ModelFit]:
    """Find the posterior mode of the model's parameters.

    The units are not independent, so each one's log likelihood is divided by its local design
    effect. Both tails are fitted, even for a one-sided test.

    Args:
        z: Shape (n_units,), with NaN for a missing unit.
        neighbourhoods: The statistics and the design effects of the same units.

    Returns:
        The fitted odds, and the record of the fit that the result keeps.
    """
    statistics = neighbourhoods.statistics
    weights = np.where(np.isnan(z), 0.0, 1 / neighbourhoods.unit_design_effects)
    values = clipped_z(z)
    sample = _sample_for_fit(values, statistics, weights)
    priors = _coefficient_priors(len(statistics))
    fit = posterior_mode(sample, Intercepts.SEPARATE, priors, constants.FIT_TOLERANCE)
    model = fit.model
    shifts = in_chunks(model.shifts, statistics)

    if sample.z.size < np.count_nonzero(weights):
        # The fallback depends on this value, so it must not carry the sample's error.
        log_ratio = _weighted_log_ratio(model, values, shifts, weights) - fit.penalty
    else:
        log_ratio = fit.objective

    parameters = {
        "mean": model.mean,
        "slopes": model.neighbourhood_coefficients.tolist(),
        "log_odds": [model.up_intercept, model.down_intercept],
        "gain": log_ratio,
    }
    # Results have been released with this name for the model.
    record = ModelFit("leaning", parameters, fit.converged, fit.iterations)
    intercepts = {1: model.up_intercept / model.mean, -1: model.down_intercept / model.mean}
    return FittedOdds(model.mean, intercepts, shifts / model.mean, log_ratio), record


def _coefficient_priors(n_radii: int) -> list[Prior]:
    """List one prior per radius. Their centres add up to the same, however many there are."""
    prior = constants.COEFFICIENT_PRIOR
    return [prior._replace(centre=prior.centre / n_radii)] * n_radii


def _sample_for_fit(
    values: FloatArray, statistics: Float32Array, weights: FloatArray
) -> WeightedSample:
    """Draw a systematic sample that favours likely signals, or take all units if they are few.

    Args:
        values: Shape (n_units,). The clipped z-values.
        statistics: Shape (n_radii, n_units). The neighbourhood statistics.
        weights: Shape (n_units,). The weight of each unit in the likelihood, or 0 if it is missing.
    """
    nearby = statistics[: constants.N_RADII_FOR_SAMPLING].mean(axis=0)
    # Squaring twice is much quicker than a fourth power.
    sampling_weights = 1 + np.square(values**2) / NULL_FOURTH_MOMENT + np.square(nearby**2)
    sampling_weights *= weights > 0
    units, n_represented = weighted_sample(sampling_weights, constants.FIT_SAMPLE_SIZE)
    covariates = Covariates(
        neighbourhoods=statistics[:, units].astype(np.float64),
        variances=np.empty((0, units.size)),
    )
    return WeightedSample(values[units], covariates, weights[units] * n_represented)


def _weighted_log_ratio(
    model: PriorOdds, values: FloatArray, shifts: FloatArray, weights: FloatArray
) -> float:
    """Sum the weighted log likelihood ratios of all units. The arrays have shape (n_units,)."""

    def log_ratios(chunk_values: FloatArray, chunk_shifts: FloatArray) -> FloatArray:
        predictors = Predictors(model.up_intercept, model.down_intercept, chunk_shifts)
        return mixture_terms(chunk_values, model.mean, predictors).log_ratios

    return float(np.sum(weights * in_chunks(log_ratios, values, shifts)))

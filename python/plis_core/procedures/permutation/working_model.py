"""The working model behind the weights: a mixture whose prior odds follow the covariates."""

from typing import NamedTuple

import numpy as np

from plis_core.models.protocol import ModelFit
from plis_core.neighbours.prior_odds import mixture_terms
from plis_core.procedures.permutation import constants
from plis_core.support.arrays import Float32Array, FloatArray, weighted_sample


class Covariates(NamedTuple):
    """The covariates of the prior odds, each with one column per unit.

    Attributes:
        neighbourhoods: Signed z-values. Each raises the odds in one tail and lowers the other's.
        variances: Log variances. Each changes the odds in both tails alike.
    """

    neighbourhoods: Float32Array | FloatArray
    variances: FloatArray


class PriorOdds(NamedTuple):
    """The model: z is N(0, 1), N(mean, 1) or N(-mean, 1).

    The log prior odds of the last two against the first are a + s and a - s, where
    a = log_odds + variance_slopes @ variances and s = slopes @ neighbourhoods.
    """

    log_odds: float
    mean: float
    slopes: FloatArray
    variance_slopes: FloatArray

    def predictors(self, covariates: Covariates) -> tuple[FloatArray, FloatArray]:
        """Each unit's intercept a and shift s, both with shape (n_units,)."""
        intercepts = self.log_odds + self.variance_slopes @ covariates.variances
        return intercepts, np.einsum("k,km->m", self.slopes, covariates.neighbourhoods)

    def terms(
        self, z: FloatArray, intercepts: FloatArray, shifts: FloatArray, is_signed: bool
    ) -> tuple[FloatArray, ...]:
        """Each unit's log likelihood ratio and probabilities, as `mixture_terms` gives them."""
        # The z-value of an F-test has no lower tail that a signal could fill.
        return mixture_terms(intercepts, intercepts if is_signed else -np.inf, self.mean, z, shifts)


def fit_prior_odds(
    z: FloatArray, covariates: Covariates, design_effect: float, is_signed: bool
) -> tuple[PriorOdds, ModelFit]:
    """Find the posterior mode of the model's parameters.

    The units are not independent, so their log likelihood is divided by the design effect.

    Args:
        z: Shape (n_units,). The observed statistics.
        covariates: Those of the same units.
        design_effect: The local design effect.
        is_signed: Whether these are t-tests.

    Returns:
        The parameters, and the record of the fit that the result keeps.
    """
    from scipy.optimize import minimize

    # Taken in order of z, the sample does not depend on the order of the units.
    order = np.argsort(z, kind="stable")
    sorted_z = z[order].clip(-constants.MAX_Z_IN_FIT, constants.MAX_Z_IN_FIT)
    sampled, represented = weighted_sample(1 + sorted_z**4 / 3, constants.FIT_SAMPLE)
    sample_z, sample_weights = sorted_z[sampled], represented / design_effect
    sample = Covariates(*(rows[:, order[sampled]].astype(np.float64) for rows in covariates))

    n_slopes = len(sample.neighbourhoods)
    priors = [constants.LOG_ODDS, constants.SIGNAL_MEAN]
    priors += [constants.SLOPE] * n_slopes + [constants.VARIANCE_SLOPE] * len(sample.variances)
    centres, precisions, bounds = zip(*priors, strict=True)

    def unpacked(parameters: FloatArray) -> PriorOdds:
        log_odds, mean = parameters[:2].tolist()
        return PriorOdds(log_odds, mean, parameters[2 : 2 + n_slopes], parameters[2 + n_slopes :])

    def loss(parameters: FloatArray) -> tuple[float, FloatArray]:
        model = unpacked(parameters)
        log_ratios, up, down, prior_up, prior_down = model.terms(
            sample_z, *model.predictors(sample), is_signed
        )
        up_scores = sample_weights * (up - prior_up)
        down_scores = sample_weights * (down - prior_down)
        gradient = np.r_[
            np.sum(up_scores + down_scores),
            sample_weights @ (up * (sample_z - model.mean) - down * (sample_z + model.mean)),
            np.einsum("km,m->k", sample.neighbourhoods, up_scores - down_scores),
            np.einsum("km,m->k", sample.variances, up_scores + down_scores),
        ]
        deviations = parameters - centres
        penalty = float(deviations**2 @ precisions) / 2
        return penalty - float(sample_weights @ log_ratios), deviations * precisions - gradient

    fit = minimize(loss, centres, jac=True, bounds=bounds, options={"ftol": 1e-10})
    model = unpacked(fit.x)
    record = {
        "mean": model.mean,
        "slopes": model.slopes.tolist(),
        "variance_slopes": model.variance_slopes.tolist(),
        "log_odds": model.log_odds,
        "gain": -float(fit.fun),
        "design_effect": design_effect,
    }
    return model, ModelFit("prior_odds", record, fit.status != 1, fit.nit)

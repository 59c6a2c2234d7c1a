"""A mixture model of z-values whose prior odds of a signal follow covariates, and its fit.

A unit's z-value is N(0, 1), N(mean, 1) or N(-mean, 1). The prior log odds of the last two against
the first are

    up_intercept   + gamma @ variances + beta @ neighbourhoods,
    down_intercept + gamma @ variances - beta @ neighbourhoods,

where `neighbourhoods` and `variances` are the unit's covariates. This is the working model of both
`conditional_plis` and `permutation_plis`. They differ in their intercepts, their covariates and the
priors of the coefficients beta and gamma.
"""

import enum
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from plis_core.support.arrays import Float32Array, FloatArray


class Prior(NamedTuple):
    """The normal prior of one parameter, and the lowest and highest value that it may take."""

    centre: float
    precision: float
    bounds: tuple[float, float]


# Both priors were set by judgement. At the intercept's centre, about 5% of the units are signals in
# each tail. Its standard deviation is about 3, so the data easily move it.
INTERCEPT_PRIOR = Prior(centre=-3.0, precision=0.1, bounds=(-12, 2))
# A mean below the lower bound would fit the centre of the null distribution.
SIGNAL_MEAN_PRIOR = Prior(centre=3.0, precision=0.5, bounds=(1.5, 6))
# A large map is fitted on a sample, in which a unit's sampling weight grows with z^4 over this
# number. That is the mean of z^4 for a null unit, so the term has the mean 1 there.
NULL_FOURTH_MOMENT = 3

# SciPy's L-BFGS-B gives this status if it ran out of iterations or evaluations.
_OUT_OF_ITERATIONS = 1


class Intercepts(enum.Enum):
    """The ways in which the two tails get their intercepts.

    Attributes:
        SEPARATE: Each tail has an intercept.
        SHARED: One intercept serves both tails.
        UPPER_ONLY: The lower tail holds no signals, as for an F-test.
    """

    SEPARATE = enum.auto()
    SHARED = enum.auto()
    UPPER_ONLY = enum.auto()


class Covariates(NamedTuple):
    """The covariates of the prior odds, with one row per covariate and one column per unit.

    Attributes:
        neighbourhoods: Signed z-values. Each raises the odds in one tail and lowers the other's.
        variances: Log variances. Each changes the odds in both tails alike. There may be no rows.
    """

    neighbourhoods: Float32Array | FloatArray
    variances: FloatArray


class Predictors(NamedTuple):
    """The parts of the prior log odds, which are `up + shift` and `down - shift`.

    Attributes:
        up: The upper tail's intercept plus the variances' term. It has shape (n_units,), or is one
            number for all units.
        down: The same for the lower tail.
        shift: Shape (n_units,). The neighbourhoods' term.
    """

    up: FloatArray | float
    down: FloatArray | float
    shift: FloatArray


class PriorOdds(NamedTuple):
    """The parameters of the model.

    Attributes:
        up_intercept: The log odds of a positive signal where all covariates are 0.
        down_intercept: The same for a negative signal. It is minus infinity if there are none.
        mean: The size of a signal's mean.
        neighbourhood_coefficients: beta, with one entry per neighbourhood statistic.
        variance_coefficients: gamma, with one entry per variance covariate.
    """

    up_intercept: float
    down_intercept: float
    mean: float
    neighbourhood_coefficients: FloatArray
    variance_coefficients: FloatArray

    def shifts(self, neighbourhoods: Float32Array | FloatArray) -> FloatArray:
        """Compute beta @ neighbourhoods, with shape (n_units,)."""
        return np.asarray(np.einsum("k,km->m", self.neighbourhood_coefficients, neighbourhoods))

    def predictors(self, covariates: Covariates) -> Predictors:
        """Compute the parts of each unit's prior log odds."""
        shifts = self.shifts(covariates.neighbourhoods)
        if self.variance_coefficients.size == 0:
            return Predictors(self.up_intercept, self.down_intercept, shifts)
        both_tails = self.variance_coefficients @ covariates.variances
        return Predictors(self.up_intercept + both_tails, self.down_intercept + both_tails, shifts)


# The probabilities and the likelihood


class Tails(NamedTuple):
    """One value per unit for the upper tail, and one for the lower, both with shape (n_units,)."""

    up: FloatArray
    down: FloatArray


class MixtureTerms(NamedTuple):
    """What the model says of each unit.

    Attributes:
        log_ratios: Shape (n_units,). The log likelihood ratio of the mixture to N(0, 1).
        prior: The probabilities of a signal in each tail, before the unit's z-value is seen.
        posterior: The same after it is seen.
    """

    log_ratios: FloatArray
    prior: Tails
    posterior: Tails


def prior_probabilities(predictors: Predictors) -> Tails:
    """Compute each unit's prior probability of a signal in each tail."""
    probabilities, _ = _normalised(_prior_odds(predictors))
    return probabilities


def mixture_terms(z: FloatArray, mean: float, predictors: Predictors) -> MixtureTerms:
    """Compute each unit's log likelihood ratio, and its probabilities of being a signal.

    With the prior odds o_s of the tail s = +1 or -1, the posterior odds are
    o_s exp(s mean z - mean^2 / 2). The likelihood ratio is 1 plus the sum of the posterior odds,
    divided by 1 plus the sum of the prior odds.

    Args:
        z: Shape (n_units,), without NaN, and clipped so that exp(mean * z) is finite.
        mean: The size of a signal's mean.
        predictors: The parts of the same units' prior log odds.
    """
    prior_odds = _prior_odds(predictors)
    prior, prior_total = _normalised(prior_odds)
    posterior, posterior_total = _normalised(_posterior_odds(prior_odds, z, mean))
    return MixtureTerms(np.log(posterior_total / prior_total), prior, posterior)


def _prior_odds(predictors: Predictors) -> Tails:
    """Compute the prior odds of a signal in each tail against the null."""
    factor = np.exp(predictors.shift)
    return Tails(np.exp(predictors.up) * factor, np.exp(predictors.down) / factor)


def _posterior_odds(prior_odds: Tails, z: FloatArray, mean: float) -> Tails:
    """Multiply the prior odds by the likelihood ratios of N(mean, 1) and N(-mean, 1) to N(0, 1)."""
    factor = np.exp(mean * z)
    constant = np.exp(-(mean**2) / 2)
    return Tails(prior_odds.up * factor * constant, prior_odds.down / factor * constant)


def _normalised(odds: Tails) -> tuple[Tails, FloatArray]:
    """Convert odds against the null to probabilities, and return the divisor too."""
    total = 1 + odds.up + odds.down
    return Tails(odds.up / total, odds.down / total), total


# The gradients


class _PredictorGradients(NamedTuple):
    """The gradients of each unit's weighted log likelihood with respect to its predictors.

    As in a multinomial logistic regression, the gradient for a tail's log odds is the posterior
    minus the prior probability of that tail. By the chain rule, the gradient for a coefficient is
    its covariate times the gradient for the term that it enters.

    Attributes:
        up: Shape (n_units,). The gradient for the upper tail's log odds.
        down: The same for the lower tail.
    """

    up: FloatArray
    down: FloatArray

    @classmethod
    def of(cls, terms: MixtureTerms, weights: FloatArray | float) -> "_PredictorGradients":
        """Compute them for units with these weights."""
        up = weights * (terms.posterior.up - terms.prior.up)
        down = weights * (terms.posterior.down - terms.prior.down)
        return cls(up, down)

    @property
    def shift(self) -> FloatArray:
        """The gradient for the neighbourhoods' term, which moves the tails in opposite ways."""
        return self.up - self.down

    @property
    def both_tails(self) -> FloatArray:
        """The gradient for a term that moves both tails alike, such as the variances'."""
        return self.up + self.down


def coefficient_gradients(model: PriorOdds, z: FloatArray, covariates: Covariates) -> FloatArray:
    """Compute the gradient of each unit's log likelihood with respect to the coefficients.

    Args:
        model: The parameters at which it is taken.
        z: Shape (n_units,), as for `mixture_terms`.
        covariates: Those of the same units.

    Returns:
        Shape (n_covariates, n_units). The rows for beta come first, and then those for gamma.
    """
    by_predictor = _PredictorGradients.of(
        mixture_terms(z, model.mean, model.predictors(covariates)), weights=1.0
    )
    n_neighbourhoods = len(covariates.neighbourhoods)
    gradients = np.vstack(covariates, dtype=np.float64)
    gradients[:n_neighbourhoods] *= by_predictor.shift
    gradients[n_neighbourhoods:] *= by_predictor.both_tails
    return np.asarray(gradients)


# The fit


class WeightedSample(NamedTuple):
    """The units that the model is fitted to.

    Attributes:
        z: Shape (n_units,), as for `mixture_terms`.
        covariates: Those of the same units.
        weights: Shape (n_units,). The factor on each unit's log likelihood. It is the number of
            units that the unit stands for, divided by the local design effect.
    """

    z: FloatArray
    covariates: Covariates
    weights: FloatArray


class PosteriorMode(NamedTuple):
    """A fit of the model.

    Attributes:
        model: The fitted parameters.
        objective: The sample's weighted log likelihood ratio to no signal, minus the penalty.
        penalty: Half the sum of precision * (parameter - centre)^2 over the parameters.
        converged: False if the search ran out of iterations.
        iterations: The number of its iterations.
    """

    model: PriorOdds
    objective: float
    penalty: float
    converged: bool
    iterations: int


def pairwise_dot(weights: FloatArray, values: FloatArray) -> float:
    """Return the inner product by NumPy's pairwise summation, which does not depend on BLAS."""
    return float(np.sum(weights * values))


def posterior_mode(
    sample: WeightedSample,
    intercepts: Intercepts,
    coefficient_priors: Sequence[Prior],
    tolerance: float,
    dot: Callable[[FloatArray, FloatArray], float] = pairwise_dot,
) -> PosteriorMode:
    """Fit the model, by maximising the weighted log likelihood minus the priors' penalty.

    The search is L-BFGS-B with the exact gradient, and starts at the centres of the priors. Its
    vector of parameters holds the one or two intercepts, the mean, beta and gamma, in that order.

    Args:
        sample: The units.
        intercepts: How the tails get their intercepts.
        coefficient_priors: One prior per covariate, first for beta and then for gamma.
        tolerance: The search ends when the objective improves by less than this proportion.
        dot: The inner product for weighted sums over the units. It bears only on the rounding,
            and so on the last digits of the fit.
    """
    from scipy.optimize import minimize

    n_intercepts = 2 if intercepts is Intercepts.SEPARATE else 1
    priors = [*[INTERCEPT_PRIOR] * n_intercepts, SIGNAL_MEAN_PRIOR, *coefficient_priors]
    centres = np.array([prior.centre for prior in priors])
    precisions = np.array([prior.precision for prior in priors])
    bounds = [prior.bounds for prior in priors]
    n_neighbourhoods = len(sample.covariates.neighbourhoods)

    def penalty(parameters: FloatArray) -> float:
        return float(precisions @ (parameters - centres) ** 2) / 2

    def loss_and_gradient(parameters: FloatArray) -> tuple[float, FloatArray]:
        model = _model_of(parameters, intercepts, n_neighbourhoods)
        log_ratio, gradient = _log_ratio_and_gradient(model, sample, intercepts, dot)
        return penalty(parameters) - log_ratio, precisions * (parameters - centres) - gradient

    search = minimize(
        loss_and_gradient,
        centres,
        method="L-BFGS-B",
        jac=True,
        bounds=bounds,
        options={"ftol": tolerance},
    )
    return PosteriorMode(
        model=_model_of(search.x, intercepts, n_neighbourhoods),
        objective=-float(search.fun),
        penalty=penalty(search.x),
        converged=search.status != _OUT_OF_ITERATIONS,
        iterations=search.nit,
    )


def _model_of(parameters: FloatArray, intercepts: Intercepts, n_neighbourhoods: int) -> PriorOdds:
    """Unpack the search's vector of parameters."""
    if intercepts is Intercepts.SEPARATE:
        up, down, mean = parameters[:3].tolist()
        coefficients = parameters[3:]
    else:
        up, mean = parameters[:2].tolist()
        down = up if intercepts is Intercepts.SHARED else -np.inf
        coefficients = parameters[2:]
    beta = coefficients[:n_neighbourhoods]
    gamma = coefficients[n_neighbourhoods:]
    return PriorOdds(up, down, mean, beta, gamma)


def _log_ratio_and_gradient(
    model: PriorOdds,
    sample: WeightedSample,
    intercepts: Intercepts,
    dot: Callable[[FloatArray, FloatArray], float],
) -> tuple[float, FloatArray]:
    """Compute the weighted log likelihood ratio, and its gradient for the vector of parameters."""
    z, covariates, weights = sample
    terms = mixture_terms(z, model.mean, model.predictors(covariates))
    by_predictor = _PredictorGradients.of(terms, weights)
    if intercepts is Intercepts.SEPARATE:
        for_intercepts = [by_predictor.up.sum(), by_predictor.down.sum()]
    else:
        for_intercepts = [by_predictor.both_tails.sum()]
    posterior = terms.posterior
    for_mean = dot(weights, posterior.up * (z - model.mean) - posterior.down * (z + model.mean))
    for_beta = np.einsum("km,m->k", covariates.neighbourhoods, by_predictor.shift)
    for_gamma = np.einsum("km,m->k", covariates.variances, by_predictor.both_tails)
    gradient = np.concatenate([for_intercepts, [for_mean], for_beta, for_gamma])
    return float(dot(weights, terms.log_ratios)), gradient

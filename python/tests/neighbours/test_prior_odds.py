"""The fit of the prior odds agrees with the model's density, written out in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plis_core.neighbours.prior_odds import (
    Covariates,
    Intercepts,
    Prior,
    PriorOdds,
    WeightedSample,
    coefficient_gradients,
    posterior_mode,
)
from scipy import optimize, stats

RNG = np.random.default_rng(0)
COVARIATES = Covariates(RNG.normal(size=(2, 300)), RNG.normal(size=(1, 300)))
Z = RNG.normal(size=300) + 3 * np.trunc(0.8 * COVARIATES.neighbourhoods[0]).clip(-1, 1)
WEIGHTS = RNG.uniform(0.2, 1, 300)


def log_ratios(up, down, mean, coefficients):
    shift = coefficients[:2] @ COVARIATES.neighbourhoods
    both_tails = coefficients[2:] @ COVARIATES.variances
    odds = np.exp([0 * shift, up + both_tails + shift, down + both_tails - shift])
    densities = stats.norm.pdf(Z, np.array([[0], [mean], [-mean]]))
    return np.log(np.average(densities, axis=0, weights=odds) / densities[0])


@pytest.mark.parametrize("intercepts", Intercepts)
def test_the_fit_is_the_maximum_of_the_penalised_likelihood(intercepts):
    n_intercepts = 2 if intercepts is Intercepts.SEPARATE else 1
    centres = np.array([*[-3] * n_intercepts, 3, 0.4, 0.4, 0.4])
    precisions = np.array([*[0.1] * n_intercepts, 0.5, 2, 2, 2])

    def loss(parameters):
        up, mean = parameters[0], parameters[n_intercepts]
        down = -np.inf if intercepts is Intercepts.UPPER_ONLY else parameters[n_intercepts - 1]
        penalty = precisions @ (parameters - centres) ** 2 / 2
        return penalty - WEIGHTS @ log_ratios(up, down, mean, parameters[-3:])

    expected = optimize.minimize(loss, centres)
    sample = WeightedSample(Z, COVARIATES, WEIGHTS)
    fit = posterior_mode(sample, intercepts, [Prior(0.4, 2, (-5, 5))] * 3, 1e-12)
    assert fit.converged
    assert fit.objective == pytest.approx(-expected.fun, abs=1e-6)
    coefficients = np.r_[fit.model.neighbourhood_coefficients, fit.model.variance_coefficients]
    assert_allclose(coefficients, expected.x[-3:], atol=1e-3)


def test_each_units_gradient_is_the_derivative_of_its_log_likelihood():
    coefficients = np.array([0.7, 0.2, -0.3])
    model = PriorOdds(-2.0, -3.0, 2.5, coefficients[:2], coefficients[2:])
    differences = [
        log_ratios(-2, -3, 2.5, coefficients + step) - log_ratios(-2, -3, 2.5, coefficients - step)
        for step in 1e-5 * np.eye(3)
    ]
    found = coefficient_gradients(model, Z, COVARIATES)
    assert_allclose(found, np.array(differences) / 2e-5, atol=1e-7)

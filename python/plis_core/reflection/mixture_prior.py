"""The mixture's prior odds of a signal, as a multinomial logistic regression.

Against null, the log odds that a unit is a signal on the side s with the size mu are

    a[s, mu] + beta . features[s] + f(covariates) + log(mu / 2.5) * g(covariates).

The features summarise the unit's neighbours. f says how frequent signals are, and g how large they
are. Each is a sum of one penalised curve per covariate. The parameters come in blocks: the
intercepts a, the coefficients beta, each covariate's part of f, and each covariate's part of g.

The constants here bear on power alone.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.reflection.likelihoods import SIGNAL_SIZES
from plis_core.reflection.penalised_newton import Penalty
from plis_core.support.arrays import FloatArray, IntArray

# The prior mean of the intercept of each of SIGNAL_SIZES: signals are rare, and mostly of middle
# size. The precision gives a standard deviation of about 1.8, so the data soon outweigh it.
_INTERCEPT_MEANS = np.array([-5.5, -5.0, -4.7, -5.0, -6.0, -7.5])
_INTERCEPT_PRECISION = 0.3
# Where the estimation of all other smoothing parameters starts. Set by judgement.
_INITIAL_SMOOTHING = 5.0
# g leaves the odds of this size as they are, and moves larger and smaller sizes in opposite ways.
_REFERENCE_SIZE = 2.5
_LOG_RELATIVE_SIZES = np.log(SIGNAL_SIZES / _REFERENCE_SIZE)
# Limits on |beta . features + f| and on |g|, so that the odds cannot overflow.
_MAX_LOG_ODDS = 30
_MAX_SIZE_EFFECT = 20


class CovariateBasis(NamedTuple):
    """The basis in which a curve of one covariate is expanded.

    Attributes:
        rows: Shape (n_units,). Each unit's row of `basis`. Units with similar values have the same.
        basis: Shape (n_rows, n_coefficients). The values of the basis functions.
        roughness: Shape (n_coefficients, n_coefficients). The matrix of the curve's penalty.
    """

    rows: IntArray
    basis: FloatArray
    roughness: FloatArray


class PriorParameters(NamedTuple):
    """The parameters of the prior odds, by block.

    Attributes:
        intercepts: Shape (n_sides, n_sizes).
        feature_coefficients: Shape (n_features,).
        frequency_curves: For each covariate, the coefficients of its part of f.
        size_curves: For each covariate, the coefficients of its part of g.
    """

    intercepts: FloatArray
    feature_coefficients: FloatArray
    frequency_curves: list[FloatArray]
    size_curves: list[FloatArray]


def penalties_of(
    n_sides: int, prior_coefficients: FloatArray, covariates: list[CovariateBasis]
) -> list[Penalty]:
    """Return the penalty of each block of parameters, in their order.

    Args:
        n_sides: 2 for a two-sided test, and otherwise 1.
        prior_coefficients: Shape (n_features,). The prior mean of the features' coefficients.
        covariates: The basis of each covariate.
    """
    intercept_means = np.tile(_INTERCEPT_MEANS, n_sides)
    intercepts = Penalty(
        intercept_means, np.eye(intercept_means.size), _INTERCEPT_PRECISION, is_estimated=False
    )
    features = Penalty(
        prior_coefficients, np.eye(prior_coefficients.size), _INITIAL_SMOOTHING, is_estimated=True
    )
    curves = [
        Penalty(np.zeros(len(roughness)), roughness, _INITIAL_SMOOTHING, is_estimated=True)
        for _, _, roughness in covariates
    ]
    # Each covariate has a curve in f and another in g.
    return [intercepts, features, *curves, *curves]


def split_parameters(parameters: FloatArray, blocks: list[slice]) -> PriorParameters:
    """Name the blocks of a vector of parameters that is in the order of `penalties_of`."""
    intercepts, feature_coefficients, *curves = (parameters[block] for block in blocks)
    n_covariates = len(curves) // 2
    return PriorParameters(
        intercepts=intercepts.reshape(-1, SIGNAL_SIZES.size),
        feature_coefficients=feature_coefficients,
        frequency_curves=curves[:n_covariates],
        size_curves=curves[n_covariates:],
    )


def prior_odds(
    parameters: PriorParameters,
    covariates: list[CovariateBasis],
    units: IntArray,
    features: NDArray[Any],
) -> FloatArray:
    """Compute some units' prior odds of each side and size of a signal, against null.

    Args:
        parameters: The parameters.
        covariates: The basis of each covariate.
        units: Shape (n_chosen,). The units.
        features: Shape (n_sides, n_features, n_chosen). Their features.

    Returns:
        Shape (n_sides, n_sizes, n_chosen).
    """
    by_size, by_unit = prior_odds_factors(parameters, covariates, units, features)
    return np.asarray(by_size * by_unit)


def prior_odds_factors(
    parameters: PriorParameters,
    covariates: list[CovariateBasis],
    units: IntArray,
    features: NDArray[Any],
) -> tuple[FloatArray, FloatArray]:
    """Compute the two factors of `prior_odds`, from the same arguments.

    Returns:
        exp(a + log(mu / 2.5) g), with shape (n_sides, n_sizes, n_chosen) or, without covariates,
        (n_sides, n_sizes, 1); and exp(beta . features + f), with shape (n_sides, 1, n_chosen).
    """
    by_size = np.exp(parameters.intercepts)[..., None]
    log_odds = np.einsum("f,sfn->sn", parameters.feature_coefficients, features)
    if covariates:
        log_odds += _sum_of_curves(parameters.frequency_curves, covariates, units)
        size_effect = _sum_of_curves(parameters.size_curves, covariates, units)
        size_effect = np.clip(size_effect, -_MAX_SIZE_EFFECT, _MAX_SIZE_EFFECT)
        by_size = by_size * np.exp(_LOG_RELATIVE_SIZES[:, None] * size_effect)
    by_unit = np.exp(np.clip(log_odds, -_MAX_LOG_ODDS, _MAX_LOG_ODDS))[:, None]
    return by_size, by_unit


def _sum_of_curves(
    curves: list[FloatArray], covariates: list[CovariateBasis], units: IntArray
) -> FloatArray:
    """Add up one curve per covariate at these units, from the curves' coefficients."""
    total = np.zeros(units.size)
    for coefficients, covariate in zip(curves, covariates, strict=True):
        curve = covariate.basis @ coefficients
        total += curve[covariate.rows[units]]
    return total


def unit_gradients(
    residuals: FloatArray, features: FloatArray, basis_values: list[FloatArray]
) -> FloatArray:
    """Compute the gradient of each unit's log likelihood with respect to the parameters.

    The derivative with respect to the log odds of one side and size is its residual. The chain rule
    then multiplies by what each parameter multiplies in the log odds.

    Args:
        residuals: Shape (n_sides, n_sizes, n_chosen). The posterior probability of each side and
            size, minus its prior probability.
        features: Shape (n_sides, n_features, n_chosen).
        basis_values: For each covariate, its basis at the units: (n_coefficients, n_chosen).

    Returns:
        Shape (n_parameters, n_chosen), with the parameters in the order of `penalties_of`.
    """
    by_side = residuals.sum(axis=1)
    by_size = residuals.sum(axis=0)
    of_frequency = by_size.sum(axis=0)
    of_size_effect = np.einsum("k,kn->n", _LOG_RELATIVE_SIZES, by_size)
    return np.vstack(
        [
            *residuals,
            np.einsum("sn,sfn->fn", by_side, features),
            *(values * of_frequency for values in basis_values),
            *(values * of_size_effect for values in basis_values),
        ]
    )

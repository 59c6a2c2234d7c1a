"""The weights of the hypotheses, each from a fit of the prior odds that leaves its unit out.

If signals are few, one null unit with a large z-value can pull the coefficients towards its
covariates. It would then raise its own weight, and be discovered too often. Step 3 of
docs/permutation.md gives the formulas.
"""

import numpy as np

from plis_core.neighbours.prior_odds import (
    Covariates,
    Predictors,
    PriorOdds,
    coefficient_gradients,
    prior_probabilities,
)
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.working_model import clipped_for_fit, coefficient_priors
from plis_core.support.arrays import BoolArray, FloatArray, in_blocks
from plis_core.support.normal import p_values


def hypothesis_weights(probabilities: FloatArray, signs: tuple[int, ...]) -> FloatArray:
    """Weight each tested tail of each unit by a power of its prior probability of a signal.

    A probability cannot exceed 1, as odds can. So inside a broad effect, where every unit is a
    likely signal, the weights stay nearly equal. Part of the total is divided equally, so that
    an isolated signal can still be found.

    Args:
        probabilities: Shape (2, n_units), for the upper and the lower tail.
        signs: The tested tails.

    Returns:
        Shape (n_tails, n_units), with mean 1.
    """
    tested_rows = [0 if sign > 0 else 1 for sign in signs]
    powers = probabilities[tested_rows] ** constants.WEIGHT_POWER
    return np.asarray(
        constants.EQUAL_PROPORTION + (1 - constants.EQUAL_PROPORTION) * powers / powers.mean()
    )


def leave_one_out_probabilities(
    model: PriorOdds, z: FloatArray, covariates: Covariates, design_effect: float, is_signed: bool
) -> FloatArray:
    """Compute each unit's prior probabilities of a signal, with coefficients fitted without it.

    The intercept stays as it was fitted. A unit that passes Bonferroni's test needs no help from
    its weight, and keeps the fitted coefficients too.

    Args:
        model: The fit to all units.
        z: Shape (n_units,). The observed statistics.
        covariates: Those of the same units.
        design_effect: The local design effect.
        is_signed: Whether these are t-tests.

    Returns:
        Shape (2, n_units), for the upper and the lower tail.
    """
    influences = _influences_on_coefficients(model, z, covariates, design_effect)
    influences[:, _passes_bonferroni(z, is_signed)] = 0

    n_neighbourhoods = len(covariates.neighbourhoods)
    on_shift = np.einsum("km,km->m", influences[:n_neighbourhoods], covariates.neighbourhoods)
    on_both_tails = np.einsum("km,km->m", influences[n_neighbourhoods:], covariates.variances)
    del influences  # It is by far the largest array.

    fitted = model.predictors(covariates)
    without_unit = Predictors(
        up=fitted.up - on_both_tails,
        down=fitted.down - on_both_tails,
        shift=fitted.shift - on_shift,
    )
    return np.array(prior_probabilities(without_unit))


def _influences_on_coefficients(
    model: PriorOdds, z: FloatArray, covariates: Covariates, design_effect: float
) -> FloatArray:
    """Approximate the fitted coefficients minus those from a fit without each unit.

    One Newton step from the full fit stands for each refit. With the units' gradients g, and the
    information I = design_effect * prior precision + sum of g g', the influence of unit j is
    (I - g_j g_j')^-1 g_j. One step can overshoot, so leaving out a unit may only move a coefficient
    towards the centre of its prior, and no further.

    Returns:
        Shape (n_covariates, n_units), with the rows for the neighbourhoods first.
    """
    priors = coefficient_priors(covariates)
    gradients = _unit_gradients(model, z, covariates)
    prior_information = design_effect * np.diag([prior.precision for prior in priors])
    information = prior_information + np.einsum("km,lm->kl", gradients, gradients)
    inverse_information = np.linalg.inv(information)

    # To save memory, the influences take the place of the gradients, block by block.
    influences = gradients
    for block in in_blocks(influences):
        solved = inverse_information @ block
        leverages = np.einsum("km,km->m", solved, block)
        # The formula of Sherman and Morrison takes the unit's term out of the information.
        block[:] = solved / (1 - leverages)

    coefficients = np.r_[model.neighbourhood_coefficients, model.variance_coefficients]
    from_centres = (coefficients - [prior.centre for prior in priors])[:, None]
    lowest = np.minimum(from_centres, 0)
    highest = np.maximum(from_centres, 0)
    return np.clip(influences, lowest, highest, out=influences)


def _unit_gradients(model: PriorOdds, z: FloatArray, covariates: Covariates) -> FloatArray:
    """Compute each unit's gradient for the coefficients, with its z-value clipped as in the fit."""
    return coefficient_gradients(model, clipped_for_fit(z), covariates)


def _passes_bonferroni(z: FloatArray, is_signed: bool) -> BoolArray:
    """Mark the units that pass Bonferroni's test, which is two-sided for t-tests."""
    p = p_values(z, (1, -1) if is_signed else (1,))
    return np.asarray(p * z.size <= constants.BONFERRONI_LEVEL)

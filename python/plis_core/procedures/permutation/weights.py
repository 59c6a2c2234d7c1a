"""The weights of the hypotheses, each from a fit of the prior odds that leaves its unit out.

If signals are few, one null unit with a large z-value can pull the slopes towards its own
covariates. It would then raise its own weight, and be discovered too often.
"""

import numpy as np
from scipy.special import ndtr

from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.working_model import Covariates, PriorOdds
from plis_core.support.arrays import BoolArray, FloatArray, in_blocks


def hypothesis_weights(probabilities: FloatArray, signs: tuple[int, ...]) -> FloatArray:
    """Weight each tested tail of each unit by its prior probability of holding a signal.

    A probability cannot exceed 1, as odds can. So inside a broad effect, where every unit is a
    likely signal, the weights stay nearly equal. Part of the total is shared equally, so that
    an isolated signal can still be found.

    Args:
        probabilities: Shape (2, n_units), for the upper and the lower tail.
        signs: The tested tails.

    Returns:
        Shape (n_tails, n_units), with mean 1.
    """
    powers = probabilities[[0 if sign > 0 else 1 for sign in signs]] ** constants.WEIGHT_POWER
    return np.asarray(constants.EQUAL_SHARE + (1 - constants.EQUAL_SHARE) * powers / powers.mean())


def leave_one_out_probabilities(
    model: PriorOdds, z: FloatArray, covariates: Covariates, design_effect: float, is_signed: bool
) -> FloatArray:
    """Each unit's prior probabilities of a signal, under slopes that were fitted without it.

    One Newton step from the full fit stands for each refit. With the units'
    scores g, and the information I = design_effect * prior precision + sum of g g', leaving out
    unit j subtracts (I - g_j g_j')^-1 g_j from the slopes. One step can overshoot, so a slope may
    only move towards the centre of its prior, and no further.

    Args:
        model: The fit to all units.
        z: Shape (n_units,). The observed statistics.
        covariates: Those of the same units.
        design_effect: The local design effect.
        is_signed: Whether these are t-tests.

    Returns:
        Shape (2, n_units), for the upper and the lower tail.
    """
    scores = _slope_scores(model, z, covariates, is_signed)
    n_slopes = len(model.slopes)
    priors = [constants.SLOPE] * n_slopes + [constants.VARIANCE_SLOPE] * len(model.variance_slopes)
    centres, precisions, _ = zip(*priors, strict=True)
    information = design_effect * np.diag(precisions) + np.einsum("km,lm->kl", scores, scores)
    inverse_information = np.linalg.inv(information)

    # To save memory, the steps take the place of the scores, block by block.
    steps = scores
    for block in in_blocks(steps):
        solved = inverse_information @ block
        # The formula of Sherman and Morrison takes the unit's own term out of the information.
        block[:] = solved / (1 - np.einsum("km,km->m", solved, block))
    from_centres = (np.r_[model.slopes, model.variance_slopes] - centres)[:, None]
    np.clip(steps, np.minimum(from_centres, 0), np.maximum(from_centres, 0), out=steps)
    steps[:, _passes_bonferroni(z, is_signed)] = 0

    slope_steps, variance_steps = steps[:n_slopes], steps[n_slopes:]
    intercepts, shifts = model.predictors(covariates)
    intercepts = intercepts - np.einsum("km,km->m", variance_steps, covariates.variances)
    shifts = shifts - np.einsum("km,km->m", slope_steps, covariates.neighbourhoods)
    *_, prior_up, prior_down = model.terms(np.zeros(z.size), intercepts, shifts, is_signed)
    return np.array([prior_up, prior_down])


def _passes_bonferroni(z: FloatArray, is_signed: bool) -> BoolArray:
    """Which units would be discovered without any weights, and so may keep the full fit."""
    p_values = 2 * ndtr(-np.abs(z)) if is_signed else ndtr(-z)
    return np.asarray(p_values * z.size <= constants.BONFERRONI_LEVEL)


def _slope_scores(
    model: PriorOdds, z: FloatArray, covariates: Covariates, is_signed: bool
) -> FloatArray:
    """The derivatives of each unit's log likelihood by the slopes and then the variance slopes.

    Each is a covariate times the difference between a posterior and a prior probability.

    Returns:
        Shape (n_covariates, n_units).
    """
    clipped_z = z.clip(-constants.MAX_Z_IN_FIT, constants.MAX_Z_IN_FIT)
    _, up, down, prior_up, prior_down = model.terms(
        clipped_z, *model.predictors(covariates), is_signed
    )
    up_gain, down_gain = up - prior_up, down - prior_down
    scores = np.vstack(covariates, dtype=np.float64)
    scores[: len(model.slopes)] *= up_gain - down_gain
    scores[len(model.slopes) :] *= up_gain + down_gain
    return np.asarray(scores)

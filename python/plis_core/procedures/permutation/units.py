"""The units' q-values: the weighted BH procedure, with an estimate of the weight on true nulls."""

import numpy as np
from scipy.special import ndtr

from plis_core.fdr.bh import step_up
from plis_core.procedures.permutation.constants import (
    ALPHA_PROPORTION,
    HIGH_STOREY_MARGIN,
    HIGH_STOREY_Z,
    STOREY_Z,
)
from plis_core.support.arrays import FloatArray


def weighted_qvalues(
    z: FloatArray, weights: FloatArray, signs: tuple[int, ...], design_effect: float
) -> FloatArray:
    """Apply BH to the one-sided p-values divided by their weights.

    A unit with the weighted p-value t is expected to come with t times the weight on true nulls
    as false discoveries (Genovese, Roeder and Wasserman 2006).

    Args:
        z: Shape (n_units,). The calibrated statistics.
        weights: Shape (n_tails, n_units).
        signs: The tested tails.
        design_effect: The global design effect.

    Returns:
        Shape (n_units,).
    """
    toward_tail = np.multiply.outer(signs, z)
    # A value that helps to estimate the nulls must not be a discovery, whatever its weight.
    weighted_p = np.where(toward_tail > STOREY_Z, ndtr(-toward_tail) / weights, np.inf)
    expected_false = weighted_p.min(axis=0) * null_weight(toward_tail, weights, design_effect)
    return step_up(expected_false / ALPHA_PROPORTION)


def null_weight(toward_tail: FloatArray, weights: FloatArray, design_effect: float) -> float:
    """Estimate the total weight on true nulls.

    This is the smallest of the total weight and two of Storey's estimates. At the threshold c, his
    estimate is the weight of the z-values up to c, divided by Phi(c).

    The first has a low threshold, and so allows for weak signals. With independent units it needs
    the largest weight added. Correlated units can leave the centre together, so as many weights
    are added as the design effect says. That makes it useless if the noise is very smooth, and the
    second estimate, with a high threshold, is there for that case.

    Args:
        toward_tail: Shape (n_tails, n_units). The z-values, signed so that each tail is positive.
        weights: The same shape.
        design_effect: The global design effect.
    """

    def storey(threshold: float) -> float:
        return float(weights[toward_tail <= threshold].sum() / ndtr(threshold))

    largest_weights = np.sort(weights.max(axis=0))[::-1][: int(design_effect)]
    at_low_threshold = storey(STOREY_Z) + float(largest_weights.sum())
    at_high_threshold = HIGH_STOREY_MARGIN * storey(HIGH_STOREY_Z)
    return min(float(weights.sum()), at_low_threshold, at_high_threshold)

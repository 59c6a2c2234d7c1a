"""Put the units' statistics on the scale of their pooled null distribution.

A t-test is too liberal for skewed, bounded or unequally variable data, and too cautious for data
with heavy tails. The resamples of all units together show its true tails.
"""

import numpy as np
from scipy.special import ndtri

from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.grid import GRID, grid_cells
from plis_core.procedures.permutation.null_distribution import NullDistribution
from plis_core.procedures.permutation.resampling import Scheme
from plis_core.procedures.permutation.wild_bootstrap import WildBootstrap
from plis_core.support.arrays import BoolArray, FloatArray


def pooling_weights(weights: FloatArray, is_plain_signal: BoolArray) -> FloatArray:
    """Compute each unit's weight in the pooled null distribution, as a whole number.

    A unit counts as much as it does in the weighted BH procedure. Plain signals are left out,
    because the wild bootstrap takes an effect in a small group for a large variance.

    Args:
        weights: Shape (n_tails, n_units). The weights of the hypotheses.
        is_plain_signal: Shape (n_units,), from `plain_signals`.
    """
    whole_weights = np.rint(weights.mean(axis=0) * constants.WEIGHT_RESOLUTION)
    return np.asarray(whole_weights * ~is_plain_signal)


def plain_signals(z: FloatArray, schemes: list[Scheme], is_signed: bool) -> BoolArray:
    """Mark the units that have a large statistic that unequal variances would not explain.

    A large z-value is not enough. A null unit often gets one from a single noisy subject with a
    high leverage, and the pooled tails would be too light without such units. So a unit must also
    stand out from its wild bootstrap, which is rare for a null unit whatever its variances.

    Args:
        z: Shape (n_units,). The observed statistics.
        schemes: The schemes of resampling.
        is_signed: Whether a large negative z-value is a signal too.
    """
    is_plain = ~likely_nulls(z, constants.MAX_POOLED_Z, is_signed)
    if isinstance(schemes[-1], WildBootstrap):
        is_plain &= schemes[-1].robust_scores() > constants.MAX_POOLED_SCORE
    return is_plain


def likely_nulls(z: FloatArray, limit: float, is_signed: bool) -> BoolArray:
    """Mark the z-values that lie within a limit, which is raised if it would leave too few."""
    sizes = np.abs(z) if is_signed else z
    lowest_limit = float(np.quantile(sizes, constants.MIN_NULL_PROPORTION))
    return np.asarray(sizes <= max(limit, lowest_limit))


def calibrated_z(
    z: FloatArray, nulls: list[NullDistribution], total_weight: float, signs: tuple[int, ...]
) -> FloatArray:
    """Replace each statistic by the normal quantile of its pooled tail probability.

    With two null distributions, the more cautious value is taken.

    Args:
        z: Shape (n_units,). Values outside the tested tails are returned as they are.
        nulls: The null distributions.
        total_weight: The sum of the pooling weights.
        signs: The tested tails.
    """
    calibrated = z.copy()
    for tail, sign in enumerate(signs):
        in_tail = sign * z > 0
        sizes = [_calibrated_sizes(sign * z[in_tail], null, tail, total_weight) for null in nulls]
        calibrated[in_tail] = sign * np.min(sizes, axis=0)
    return calibrated


def _calibrated_sizes(
    sizes: FloatArray, null: NullDistribution, tail: int, total_weight: float
) -> FloatArray:
    """Calibrate positive values in one tail of one null distribution.

    The tail is estimated only as far out as enough resamples go. Beyond that point, and below
    the grid, values are rescaled as the nearest estimated point is.

    Args:
        sizes: Shape (n_values,). The absolute z-values in this tail.
        null: The null distribution.
        tail: The position of the tail among the tested ones.
        total_weight: The sum of the pooling weights.

    Returns:
        Shape (n_values,). The normal quantiles of the pooled tail probabilities.
    """
    n_resamples = np.count_nonzero(~null.is_identity)
    enough = max(constants.MIN_TAIL_RESAMPLES, constants.MIN_TAIL_PROPORTION * n_resamples)
    n_points = np.count_nonzero(null.tail_resamples[tail] >= enough)
    if n_points == 0:
        return sizes
    probabilities = null.tail_weights[tail, :n_points] / (n_resamples * total_weight)
    quantiles = -ndtri(np.minimum(probabilities, 0.5))
    cells = grid_cells(sizes)
    nearest = np.clip(cells - 1, 0, n_points - 1)
    is_estimated = (cells >= 1) & (cells <= n_points)
    return np.asarray(quantiles[nearest] * np.where(is_estimated, 1, sizes / GRID[nearest]))


def variance_inflation(
    nulls: list[NullDistribution], total_weight: float, signs: tuple[int, ...]
) -> float:
    """Estimate by what factor the null variance is too large where discoveries are decided.

    This is the squared ratio of a typical discovery's z-value to its calibrated value. A factor
    that the error of the calibration could explain is returned as 1.
    """
    typical = constants.TYPICAL_DISCOVERY * np.array(signs, dtype=float)
    smallest = np.abs(calibrated_z(typical, nulls, total_weight, signs)).min()
    # The lower limit keeps the factor finite if the calibration takes the value to 0.
    inflation = float(constants.TYPICAL_DISCOVERY / max(smallest, 0.1)) ** 2
    return inflation if inflation > constants.NOTABLE_INFLATION else 1.0

"""Step 4: use the working model only if the data clearly hold signals, and otherwise BH.

The fit can follow pure noise. So its log likelihood ratio must exceed what such noise would give.
"""

import math
from typing import NamedTuple

import numpy as np

from plis_core.procedures.conditional import constants
from plis_core.support.arrays import FloatArray


def min_alpha_for_model(
    log_ratio: float, z: FloatArray, local_design_effect: float, global_design_effect: float | None
) -> float:
    """Find the smallest alpha at which the working model is used.

    Noise that distant units share can shift or widen the z-values of a whole map, and the model
    would take that for signals. So its log likelihood ratio counts only beyond that of an empirical
    null, which is a normal distribution that such noise could explain. What is left is discounted
    further if the global design effect is well above the local one. If it then exceeds the required
    value by d, the model is used from alpha = REFERENCE_ALPHA * exp(-d) upwards.

    Args:
        log_ratio: The model's penalised log likelihood ratio to no signal, in which the units
            were divided by the local design effect.
        z: Shape (n_units,), with NaN for a missing unit.
        local_design_effect: Its mean over the units.
        global_design_effect: It is None for one map, which does not show it.

    Returns:
        That alpha, or infinity if the model is not used at any level.
    """
    allowance = _allowance_for_shared_noise(z.size, local_design_effect, global_design_effect)
    null_log_ratio = _empirical_null_log_ratio(z[~np.isnan(z)], allowance)
    beyond_null = log_ratio - null_log_ratio / local_design_effect
    discounted = beyond_null * local_design_effect / allowance.design_effect

    for_weak_correlation = constants.EXTRA_REQUIRED_LOG_RATIO / (
        constants.DESIGN_EFFECT_OFFSET + local_design_effect
    )
    required = constants.MIN_REQUIRED_LOG_RATIO + for_weak_correlation
    excess = discounted - required
    return constants.REFERENCE_ALPHA * math.exp(-excess) if excess >= 0 else math.inf


def with_fallback(
    model_qvalues: FloatArray, bh_qvalues: FloatArray, min_alpha: float, bh_proportion: float
) -> FloatArray:
    """Combine the q-values of BH, for levels below `min_alpha`, with the model's from there on.

    A discovery at one level must remain one at all higher levels. So a unit that BH discovers below
    `min_alpha` keeps that q-value. Any other gets the model's, but at least `min_alpha`.

    Args:
        model_qvalues: Shape (n_units,), with NaN for a missing unit.
        bh_qvalues: The same for plain BH.
        min_alpha: The smallest alpha at which the model is used, or infinity.
        bh_proportion: The proportion of alpha that BH may spend.
    """
    fallback_qvalues = np.minimum(bh_qvalues / bh_proportion, 1.0)
    if min_alpha == math.inf:
        return fallback_qvalues
    is_found_by_bh = fallback_qvalues < min_alpha
    return np.where(is_found_by_bh, fallback_qvalues, np.maximum(model_qvalues, min_alpha))


class _Allowance(NamedTuple):
    """What is allowed for the noise that distant units may share.

    Attributes:
        design_effect: What the log likelihood is divided by, in place of the local design effect.
        max_mean: The largest size of the empirical null's mean.
        max_sd: The largest standard deviation of the empirical null.
    """

    design_effect: float
    max_mean: float
    max_sd: float


def _allowance_for_shared_noise(
    n_units: int, local_effect: float, global_effect: float | None
) -> _Allowance:
    """Derive the allowance from the design effects. One map gets a small, fixed one."""
    if global_effect is None:
        return _Allowance(
            local_effect, constants.MAX_NULL_MEAN_IN_MAP, constants.MAX_NULL_SD_IN_MAP
        )
    without_shared_noise = constants.SHARED_NOISE_RATIO * local_effect
    multiple = min(global_effect / without_shared_noise, constants.MAX_GLOBAL_EFFECT_MULTIPLE)
    design_effect = max(local_effect, global_effect * multiple)
    # Noise with the variance v that all units share adds about n_units * v^2 to the global design
    # effect. So the fourth root of the excess per unit is that noise's standard deviation.
    excess_per_unit = max(global_effect - without_shared_noise, 0.0) / n_units
    shared_sd = excess_per_unit**0.25
    return _Allowance(design_effect, constants.NULL_MEAN_SDS * shared_sd, max_sd=1.0)


def _empirical_null_log_ratio(z: FloatArray, allowance: _Allowance) -> float:
    """Compute the log likelihood ratio to N(0, 1) of the best normal distribution that is allowed.

    Its mean and variance are fitted to the clipped z-values by maximum likelihood, within the
    allowance, and with a variance of at least 1. The z-values must have no NaN.
    """
    if z.size == 0:
        return 0.0
    values = np.clip(z, -constants.MAX_Z_IN_NULL_FIT, constants.MAX_Z_IN_NULL_FIT)
    sample_mean = float(values.mean())
    mean_square = float(np.mean(values**2))
    mean = min(max(sample_mean, -allowance.max_mean), allowance.max_mean)
    mean_squared_deviation = mean_square - 2 * mean * sample_mean + mean**2
    variance = min(max(mean_squared_deviation, 1.0), allowance.max_sd**2)
    return z.size * (mean_square - mean_squared_deviation / variance - math.log(variance)) / 2

"""A mixture of null, up and down whose prior odds follow the neighbours' evidence."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.support.arrays import FloatArray


def mixture_terms(
    up: FloatArray | float, down: FloatArray | float, mean: float, z: FloatArray, shift: FloatArray
) -> tuple[FloatArray, ...]:
    """The log likelihood ratio, and the chances of up and of down after and before z is seen."""
    tilt, ratio = np.exp(shift), np.exp(mean * z)
    prior_up, prior_down = np.exp(up) * tilt, np.exp(down) / tilt
    raised, lowered = prior_up * ratio, prior_down / ratio
    raised *= np.exp(-(mean**2) / 2)
    lowered *= np.exp(-(mean**2) / 2)
    after, before = 1 + raised + lowered, 1 + prior_up + prior_down
    chances = raised / after, lowered / after, prior_up / before, prior_down / before
    return np.log(after / before), *chances


def mixture_gain(
    parameters: FloatArray, z: FloatArray, rows: NDArray[Any], weights: FloatArray
) -> tuple[float, FloatArray]:
    """The weighted log likelihood ratio to no signal, and its gradient.

    The parameters are the log odds of up and of down, a signal's mean, and a slope for each row.
    """
    up, down, mean = parameters[:3]
    shift = np.einsum("k,km->m", parameters[3:], rows)
    ratio, is_up, is_down, was_up, was_down = mixture_terms(up, down, mean, z, shift)
    more_up, more_down = weights * (is_up - was_up), weights * (is_down - was_down)
    larger = np.sum(weights * (is_up * (z - mean) - is_down * (z + mean)))
    slopes = np.einsum("km,m->k", rows, more_up - more_down)
    return float(np.sum(weights * ratio)), np.r_[more_up.sum(), more_down.sum(), larger, slopes]

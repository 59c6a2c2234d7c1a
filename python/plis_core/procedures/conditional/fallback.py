"""Use the neighbours only if the data show signals beyond doubt, and otherwise BH."""

import math

import numpy as np

from plis_core.procedures.conditional import constants
from plis_core.procedures.conditional.constants import BH_SHARE
from plis_core.support.arrays import FloatArray


def least_alpha(gain: float, z: FloatArray, local: float, overall: float | None) -> float:
    """The least alpha at which the model is used. A stricter level needs a larger gain.

    `gain` was tempered by the `local` design effect. Noise shared by distant units can fake more,
    so the gain counts only beyond that of the drift which such noise allows. One map, which does
    not show the `overall` effect, is allowed a slight drift.
    """
    effect, drift, widening = local, constants.MAP_DRIFT, constants.MAP_WIDENING
    if overall is not None:
        effect = max(
            local, overall * min(overall / (constants.SHARED * local), constants.MAX_SHARED)
        )
        shared = max(overall - constants.SHARED * local, 0.0) / z.size
        drift, widening = constants.DRIFT_SDS * shared**0.25, 1.0
    gain -= _gain_of_drift(z[~np.isnan(z)], drift, widening) / local
    needed = constants.BASE_GAIN + constants.ROUGH_GAIN / (constants.ROUGH_EFFECT + local)
    surplus = gain * local / effect - needed
    return constants.GAIN_LEVEL * math.exp(-surplus) if surplus >= 0 else math.inf


def _gain_of_drift(z: FloatArray, drift: float, widening: float) -> float:
    """That of a normal law which is shifted and wider than the null, within these bounds."""
    if z.size == 0:
        return 0.0
    values = np.clip(z, -constants.DRIFT_Z, constants.DRIFT_Z)
    mean, squares = float(values.mean()), float(np.mean(values**2))
    centre = min(max(mean, -drift), drift)
    spread = squares - 2 * centre * mean + centre**2
    variance = min(max(spread, 1.0), widening**2)
    return z.size * (squares - spread / variance - math.log(variance)) / 2


def with_fallback(
    modelled: FloatArray, bh: FloatArray, least: float, bh_share: float = BH_SHARE
) -> FloatArray:
    """Q-values that are BH's below the `least` alpha, and the working model's from there on."""
    careful = np.minimum(bh / bh_share, 1.0)
    if least == math.inf:
        return careful
    return np.where(careful < least, careful, np.maximum(modelled, least))

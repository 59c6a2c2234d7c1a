"""Use the neighbours only if the data show signals beyond doubt, and otherwise BH."""

import math

import numpy as np

from plis_core.support.arrays import FloatArray

# The gate sometimes opens on pure noise, so BH may not spend all of alpha.
BH_SHARE = 0.9
_DRIFT, _WIDENING = 0.3, 1.12


def opening_level(gain: float, z: FloatArray, local: float, overall: float | None) -> float:
    """The least alpha at which the gate opens. A stricter level needs a larger gain.

    `gain` was tempered by the `local` design effect. Noise shared by distant units can fake more,
    so the gain counts only beyond that of the drift which such noise allows. One map, which does
    not show the `overall` effect, is allowed a slight drift.
    """
    effect, drift, widening = local, _DRIFT, _WIDENING
    if overall is not None:
        effect = max(local, overall * min(overall / (3 * local), 2.0))
        drift, widening = 3 * (max(overall - 3 * local, 0.0) / z.size) ** 0.25, 1.0
    gain -= _gain_of_drift(z[~np.isnan(z)], drift, widening) / local
    # Under strong correlation BH itself is conservative, which leaves more room.
    surplus = gain * local / effect - (1.5 + 80 / (10 + local))
    return 0.05 * math.exp(-surplus) if surplus >= 0 else math.inf


def _gain_of_drift(z: FloatArray, drift: float, widening: float) -> float:
    """That of a normal law which is shifted and wider than the null, within these bounds."""
    if z.size == 0:
        return 0.0
    values = np.clip(z, -3, 3)
    mean, squares = float(values.mean()), float(np.mean(values**2))
    centre = min(max(mean, -drift), drift)
    spread = squares - 2 * centre * mean + centre**2
    variance = min(max(spread, 1.0), widening**2)
    return z.size * (squares - spread / variance - math.log(variance)) / 2


def gated(leaning: FloatArray, bh: FloatArray, opens_at: float) -> FloatArray:
    """Q-values that are BH's below the opening level, and the working model's from there on."""
    careful = np.minimum(bh / BH_SHARE, 1.0)
    if opens_at == math.inf:
        return careful
    return np.where(careful < opens_at, careful, np.maximum(leaning, opens_at))

"""The design effect: a unit's summed squared correlations, or how many units count as one."""

import math

import numpy as np

from plis_core.calibration.correlation import central_autocorrelations, lines
from plis_core.inputs.replicates import ReplicateTests, filled_blocks
from plis_core.inputs.structure import Structure
from plis_core.support.arrays import FloatArray

_SLIGHT = 0.1
_LAGS = 24


def design_effect_of_replicates(tests: ReplicateTests) -> float:
    """From all pairs of units, near and far, through the small matrix of pairs of replicates."""
    contrast, df = tests.contrast, tests.full_df
    gram, count = np.zeros((contrast.size, contrast.size)), int(np.sum(~np.isnan(tests.z)))
    for block in filled_blocks(tests):
        errors = block - np.outer(contrast, contrast @ block)
        errors /= np.sqrt(np.einsum("am,am->m", errors, errors) + 1e-12)
        gram += errors @ errors.T
    # Without correlation a squared sample correlation still has the mean 1 / df.
    return max((float(np.sum(gram**2)) * df / max(count, 1) - count) / (df - 1), 1.0)


def design_effect_of_axes(z: FloatArray, structure: Structure) -> float:
    """Of an image. A ring's mean would hide a correlation that is strong along one axis only."""
    by_axis = (
        np.nan_to_num(central_autocorrelations(*line, _LAGS)) for line in lines(z, structure)
    )
    return math.prod(design_effect_of_rings([(lag, 2) for lag in lags]) for lags in by_axis)


def design_effect_of_rings(rings: list[tuple[float, float]]) -> float:
    """From each ring's mean correlation and size, out to the first that is slight."""
    effect = 1.0
    for correlation, size in rings:
        if size and abs(correlation) < _SLIGHT:
            break
        effect += size * min(correlation**2, 1.0)
    return effect

"""The design effect: a unit's summed squared correlations, or how many units count as one."""

import numpy as np

from plis_core.inputs.replicates import ReplicateTests, filled_blocks

_SLIGHT = 0.1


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


def design_effect_of_rings(rings: list[tuple[float, float]]) -> float:
    """From each ring's mean correlation and size, out to the first that is slight."""
    effect = 1.0
    for correlation, size in rings:
        if size and abs(correlation) < _SLIGHT:
            break
        effect += size * min(correlation**2, 1.0)
    return effect

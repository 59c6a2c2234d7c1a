"""Design effects: how many correlated units are worth one independent unit.

Each is the mean over units j of the sum over units k of the squared correlation of their noise.
"""

import numpy as np

from plis_core.inputs.structure import Structure
from plis_core.neighbours.design_effect import global_design_effect_from_gram
from plis_core.neighbours.sums import neighbourhood_sums
from plis_core.procedures.permutation.constants import PROBES
from plis_core.procedures.permutation.reduction import ReducedStudy
from plis_core.support.arrays import IntArray, in_blocks, midpoints


def global_design_effect(study: ReducedStudy) -> float:
    """The design effect in which k runs over all units."""
    gram = np.zeros((len(study.rows), len(study.rows)))
    for errors in map(study.errors, in_blocks(study.rows)):
        gram += errors @ errors.T
    return global_design_effect_from_gram(gram, study.rows.shape[1], study.error_df)


def local_design_effect(study: ReducedStudy, structure: Structure, units: IntArray) -> float:
    """The design effect in which k runs over the widest neighbourhood of j.

    The mean is over a few probe units. `units` gives each column's place in `structure`.
    """
    explained = np.sum((study.basis.astype(np.float32) @ study.rows) ** 2, axis=0)
    # Taken in order of their statistics, the probes do not depend on the order of the units.
    probes = np.argsort(explained, kind="stable")[midpoints(units.size, PROBES)]
    indicators = np.zeros((PROBES, units.size), np.float32)
    indicators[np.arange(PROBES), probes] = 1
    (neighbourhoods,) = neighbourhood_sums(structure, units, indicators, skip_to_widest=True)

    correlations = study.errors(study.rows[:, probes]).T @ study.rows
    squares = correlations**2 / np.maximum(1 - explained, 1e-6)
    # Without any correlation, a squared sample correlation still has the mean 1 / df.
    unbiased = (squares * study.error_df - 1) / (study.error_df - 1)
    sums = np.sum(neighbourhoods * unbiased, axis=1, dtype=np.float64) / neighbourhoods.max(axis=1)
    return max(float(sums.mean()), 1.0)

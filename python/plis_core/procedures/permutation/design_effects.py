"""The local and the global design effect of a study, as step 3 of docs/permutation.md defines them.

This module prepares the study's residuals for the estimators in `neighbours/design_effect.py`.
"""

import numpy as np

from plis_core.inputs.structure import Structure
from plis_core.neighbours.design_effect import (
    global_design_effect_from_errors,
    local_design_effect_from_probes,
)
from plis_core.neighbours.sums import neighbourhood_sums
from plis_core.procedures.permutation.constants import PROBES
from plis_core.procedures.permutation.reduction import ReducedStudy
from plis_core.support.arrays import IntArray, in_blocks, midpoints

# This keeps the divisor positive for a unit that the predictor fits almost perfectly.
_MIN_UNEXPLAINED = 1e-6


def global_design_effect(study: ReducedStudy) -> float:
    """Estimate a unit's summed squared correlations with all units, on average."""
    n_rows, n_units = study.rows.shape
    blocks = map(study.errors, in_blocks(study.rows))
    return global_design_effect_from_errors(blocks, n_rows, n_units, study.error_df)


def local_design_effect(study: ReducedStudy, structure: Structure, units: IntArray) -> float:
    """Estimate a unit's summed squared correlations within its widest neighbourhood, on average.

    To save time, the mean is over a few probe units.

    Args:
        study: The data.
        structure: The neighbours.
        units: Shape (n_units,). The place of each column of the data in `structure`.
    """
    explained = np.sum((study.basis.astype(np.float32) @ study.rows) ** 2, axis=0)
    # Taken in order of their statistics, the probes do not depend on the order of the units.
    probes = np.argsort(explained, kind="stable")[midpoints(units.size, PROBES)]

    # The sums of a probe's indicator are the probe's weights in all units' neighbourhoods.
    indicators = np.zeros((PROBES, units.size), np.float32)
    indicators[np.arange(PROBES), probes] = 1
    (neighbourhoods,) = neighbourhood_sums(structure, units, indicators, skip_to_widest=True)

    # A probe's errors are orthogonal to the tested directions. So the other units' errors need not
    # be formed: their columns give the same products, and only their squared lengths are needed.
    products = study.errors(study.rows[:, probes]).T @ study.rows
    squared_correlations = products**2 / np.maximum(1 - explained, _MIN_UNEXPLAINED)
    return local_design_effect_from_probes(squared_correlations, neighbourhoods, study.error_df)

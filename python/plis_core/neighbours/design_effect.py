"""Design effects: how many correlated units are worth one independent unit."""

import math

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import tested_basis
from plis_core.inputs.structure import Structure
from plis_core.support.arrays import FloatArray, in_blocks


def global_design_effect_in_group(errors: FloatArray, design_rows: FloatArray) -> float:
    """How many units count as one, from a single group: unequal groups would look correlated."""
    basis, lengths, _ = np.linalg.svd(design_rows, full_matrices=False)
    basis = basis[:, lengths > 1e-6]
    df, count = len(basis) - basis.shape[1], errors.shape[1]
    if df < 2:
        return 1.0
    own = errors - basis @ (basis.T @ errors)
    own /= np.sqrt(np.sum(own**2, axis=0) + 1e-12)
    gram = own @ own.T if len(own) < count else own.T @ own
    return global_design_effect_from_gram(gram, count, df)


def global_design_effect_of_replicates(tests: ReplicateTests) -> float:
    """A unit's summed squared correlations with all units, through the replicates' Gram matrix."""
    basis, df = tested_basis(tests), tests.full_df
    gram, count = np.zeros((len(basis), len(basis))), int(np.sum(~np.isnan(tests.z)))
    for block in map(np.nan_to_num, in_blocks(tests.residuals)):
        errors = block - basis @ (basis.T @ block)
        errors /= np.sqrt(np.einsum("am,am->m", errors, errors) + 1e-12)
        gram += errors @ errors.T
    return global_design_effect_from_gram(gram, count, df)


def global_design_effect_from_gram(gram: FloatArray, n_units: int, df: int) -> float:
    """The global design effect, from the Gram matrix of errors whose columns have length 1."""
    # Without correlation a squared sample correlation still has the mean 1 / df.
    return max((float(np.sum(gram**2)) * df / max(n_units, 1) - n_units) / (df - 1), 1.0)


def local_design_effect_from_edges(correlations: FloatArray, structure: Structure) -> float:
    """A rough design effect: that of an autoregression, once for each edge that a unit has."""
    edges, squares = structure.graph_edges, np.minimum(correlations**2, 0.9998)
    axes = sum(1 - 1 / length for length in structure.shape)
    links = axes if edges is None else edges.shape[1] / structure.starts.size
    return math.exp(
        min(links * np.log((1 + squares) / (1 - squares)).sum() / max(squares.size, 1), 50)
    )

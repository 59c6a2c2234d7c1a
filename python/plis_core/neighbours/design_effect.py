"""Design effects: how many correlated units are worth one independent unit.

A design effect is the sum, over units l, of the squared correlation of their noise with that of
unit j, which is itself among them. Unless a function says otherwise, it is averaged over j. In the
*global* design effect, l runs over all units. In the *local* one, it runs over the units near j.
The two differ if distant units share noise, as they do under a batch effect.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.given_correlation import Autocorrelations, Entries
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import tested_basis
from plis_core.inputs.structure import Structure
from plis_core.neighbours.correlation import central_autocorrelations, sampled_lines
from plis_core.support.arrays import Float32Array, FloatArray, in_blocks

# A direction of a design with a smaller singular value than this is rounding error.
_MIN_SINGULAR_VALUE = 1e-6
# With fewer error degrees of freedom, every sample correlation is 1 or -1, and says nothing.
_MIN_ERROR_DF = 2
# These keep the estimate from the edges finite if neighbours are equal, or if they are very many.
_MAX_SQUARED_CORRELATION = 0.9998
_MAX_LOG_DESIGN_EFFECT = 50


# Global design effects


def global_design_effect_of_replicates(tests: ReplicateTests) -> float:
    """Estimate the global design effect from the residuals of the full model.

    A missing value counts as a residual of 0.
    """
    basis = tested_basis(tests)

    def errors_of(null_residuals: Float32Array) -> FloatArray:
        block = np.nan_to_num(null_residuals)
        errors = block - basis @ (basis.T @ block)
        errors /= np.sqrt(np.einsum("am,am->m", errors, errors) + 1e-12)
        return np.asarray(errors)

    blocks = map(errors_of, in_blocks(tests.residuals))
    n_tested = int(np.sum(~np.isnan(tests.z)))
    return global_design_effect_from_errors(blocks, len(basis), n_tested, tests.full_df)


def global_design_effect_from_errors(
    blocks: Iterable[NDArray[Any]], n_rows: int, n_units: int, df: int
) -> float:
    """Estimate the global design effect from residuals that come in blocks of units.

    Args:
        blocks: Each has shape (n_rows, units in the block). A column has length 1, or is 0 if its
            unit has no test.
        n_rows: The number of rows of each block.
        n_units: The number of units with a test, in all blocks together.
        df: The error degrees of freedom.
    """
    gram = np.zeros((n_rows, n_rows))
    for errors in blocks:
        gram += errors @ errors.T
    return _global_design_effect_from_gram(gram, n_units, df)


def global_design_effect_in_group(errors: FloatArray, design_rows: FloatArray) -> float:
    """Estimate the global design effect from a single group of replicates.

    If groups with unequal variances were pooled, independent units would look correlated.

    Args:
        errors: Shape (n_replicates, n_units). The group's residuals.
        design_rows: Shape (n_replicates, n_columns). The group's rows of the design, which are
            fitted once more within the group.

    Returns:
        The estimate, or 1 if the group has too few error degrees of freedom.
    """
    directions, singular_values, _ = np.linalg.svd(design_rows, full_matrices=False)
    basis = directions[:, singular_values > _MIN_SINGULAR_VALUE]
    n_replicates, n_units = errors.shape
    df = n_replicates - basis.shape[1]
    if df < _MIN_ERROR_DF:
        return 1.0
    residuals = errors - basis @ (basis.T @ errors)
    residuals /= np.sqrt(np.sum(residuals**2, axis=0) + 1e-12)
    smaller_gram = residuals @ residuals.T if n_replicates < n_units else residuals.T @ residuals
    return _global_design_effect_from_gram(smaller_gram, n_units, df)


def _global_design_effect_from_gram(gram: FloatArray, n_units: int, df: int) -> float:
    """Estimate the global design effect from a Gram matrix of residuals. It is at least 1.

    If the columns of E have length 1, the entries of E'E are the sample correlations r. The squared
    entries of E E' have the same sum, so either matrix will do. For independent units r^2 still has
    the mean 1 / df, so each pair counts as (df r^2 - 1) / (df - 1).
    """
    sum_of_squares = float(np.sum(gram**2))
    return max((sum_of_squares * df / max(n_units, 1) - n_units) / (df - 1), 1.0)


# Local design effects


class Ring(NamedTuple):
    """The units that lie beyond one radius of a unit, and within the next.

    Attributes:
        correlation: The mean correlation of their noise with the unit's.
        size: Their mean number.
    """

    correlation: float
    size: float


def local_design_effect_from_rings(rings: Iterable[Ring], min_correlation: float) -> float:
    """Estimate the local design effect as 1 plus the sum of size * correlation^2 over the rings.

    Args:
        rings: From the innermost outwards.
        min_correlation: The sum ends before the first ring that has units and whose correlation is
            smaller than this in size.
    """
    design_effect = 1.0
    for ring in rings:
        if ring.size and abs(ring.correlation) < min_correlation:
            break
        design_effect += ring.size * min(ring.correlation**2, 1.0)
    return design_effect


def local_design_effect_from_axes(
    z: FloatArray, lattice: Structure, max_lag: int, min_correlation: float
) -> float:
    """Estimate the local design effect of an image or a volume, as a product over its axes.

    The mean over a ring would hide a correlation that is strong along one axis only.

    Args:
        z: Shape (n_units,). One map, whose central values give each axis's autocorrelations.
        lattice: The neighbours.
        max_lag: The largest lag along each axis.
        min_correlation: Each axis's sum ends before the first lag with a smaller correlation.
    """
    by_axis = []
    for values, starts in sampled_lines(z, lattice):
        autocorrelations = np.nan_to_num(central_autocorrelations(values, starts, max_lag))
        # Along one axis, the ring at each lag has one unit on either side.
        rings = [Ring(correlation, size=2) for correlation in autocorrelations]
        by_axis.append(local_design_effect_from_rings(rings, min_correlation))
    return math.prod(by_axis)


def local_design_effect_from_autocorrelations(given: Autocorrelations) -> float:
    """Compute the local design effect of known autocorrelations, as a product over the axes."""
    # Every lag counts on both sides of the unit, except lag 0.
    return math.prod(2 * float(np.sum(lags**2)) - 1 for lags in given.by_axis)


def local_design_effects_from_matrix(
    correlations: Entries, n_units: int, min_correlation: float
) -> FloatArray:
    """Compute each unit's local design effect from a known correlation matrix.

    Args:
        correlations: The entries of the matrix.
        n_units: The number of its rows.
        min_correlation: Only the entries that exceed this in size count.

    Returns:
        Shape (n_units,). The sum of the squared entries in each row, and at least 1.
    """
    is_counted = np.abs(correlations.values) > min_correlation
    rows = correlations.pairs[0, is_counted]
    sums_of_squares = np.bincount(rows, correlations.values[is_counted] ** 2, n_units)
    return np.maximum(sums_of_squares, 1.0)


def local_design_effect_from_probes(
    squared_correlations: Float32Array, neighbourhoods: Float32Array, df: int
) -> float:
    """Estimate the local design effect as a mean over a few probe units. It is at least 1.

    Args:
        squared_correlations: Shape (n_probes, n_units). The squared sample correlation of each
            probe's residuals with each unit's.
        neighbourhoods: Shape (n_probes, n_units). The weight of each unit for each probe. Every
            row counts relative to its largest entry.
        df: The error degrees of freedom.
    """
    # For independent units, a squared sample correlation still has the mean 1 / df.
    corrected = (squared_correlations * df - 1) / (df - 1)
    sums = np.sum(neighbourhoods * corrected, axis=1, dtype=np.float64)
    by_probe = sums / neighbourhoods.max(axis=1)
    return max(float(by_probe.mean()), 1.0)


def local_design_effect_from_edges(correlations: FloatArray, structure: Structure) -> float:
    """Estimate the local design effect roughly, from the correlation of direct neighbours alone.

    A first-order autoregression with the correlation r has the design effect (1 + r^2) / (1 - r^2).
    That is raised to the power of the number of edges per unit, which on a lattice is about the
    number of axes.

    Args:
        correlations: The correlations across some edges, or one pooled value. The geometric mean
            of their design effects is taken.
        structure: The neighbours.
    """
    if structure.graph_edges is None:
        edges_per_unit = sum(1 - 1 / length for length in structure.shape)
    else:
        edges_per_unit = structure.graph_edges.shape[1] / structure.starts.size
    squares = np.minimum(correlations**2, _MAX_SQUARED_CORRELATION)
    log_effects = np.log((1 + squares) / (1 - squares))
    log_design_effect = edges_per_unit * log_effects.sum() / max(squares.size, 1)
    return math.exp(min(log_design_effect, _MAX_LOG_DESIGN_EFFECT))

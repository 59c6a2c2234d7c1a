"""Simultaneous lower bounds on the number of signals in any set of units."""

import math

import numpy as np

from plis_core.inputs.structure import Structure
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.grid import NORMAL_TAILS, counts_beyond, grid_cells
from plis_core.procedures.permutation.null_distribution import NullDistribution
from plis_core.support.arrays import FloatArray, IntArray


def shifted_simes_template(n_units: int, structure: Structure) -> FloatArray:
    """Build the template g(k) = min(max(k - shift, 0), k_max), for k = 0, ..., n_units.

    Noise exceeds a threshold in clumps, so the template ignores as many exceedances as a unit has
    edges (Andreella and others 2023). It is fixed before any value is seen.

    Returns:
        Shape (n_units + 1,).
    """
    if structure.graph_edges is None:
        edges_per_unit = sum(length > 1 for length in structure.shape)
    else:
        edges_per_unit = round(structure.graph_edges.shape[1] / structure.starts.size)
    largest_shift = math.isqrt(n_units) // constants.ROOT_PER_SHIFT
    shift = max(min(edges_per_unit, largest_shift), 1)
    k_max = min(constants.K_MAX_PER_ROOT * math.sqrt(n_units), constants.K_MAX_PROPORTION * n_units)
    k_max = max(k_max, constants.MIN_K_MAX)
    return np.clip(np.arange(n_units + 1.0) - shift, 0, k_max)


def false_positive_envelope(
    nulls: list[NullDistribution], template: FloatArray, alpha: float
) -> IntArray:
    """Bound the number of null z-values beyond every point of GRID at once.

    This is the lambda-calibration of Blanchard, Neuvial and Roquain (2020).

    Args:
        nulls: The null distributions. The one with the larger pivotal statistics decides.
        template: Shape (n_units + 1,), not decreasing.
        alpha: The probability that the bound fails at any point.

    Returns:
        Shape (GRID.size,). The largest possible count of null units in one tail.
    """
    calibrated_lambda = max(_upper_quantile(null.pivotal_stats, alpha) for null in nulls)
    # The margin makes a tie count as a possible null.
    limits = calibrated_lambda * NORMAL_TAILS * (1 + 1e-9)
    return np.asarray(template.searchsorted(limits, "right") - 1)


def _upper_quantile(values: FloatArray, alpha: float) -> float:
    """Find the value that a proportion alpha of all exceed, or infinity if they are too few."""
    n_above = math.floor(alpha * values.size * (1 + 1e-12))
    return float(np.sort(values)[-1 - n_above]) if n_above else math.inf


def lower_bound_on_signals(z: FloatArray, envelope: IntArray) -> int:
    """Bound the number of signals in a set of units from below.

    In each tail, the bound is the largest excess of the count of exceedances over the envelope.

    Args:
        z: Shape (n_chosen,). The statistics of the units in the set. NaN counts as no signal.
        envelope: Shape (GRID.size,), from `false_positive_envelope`.
    """
    z = z[~np.isnan(z)]
    tails = (z < 0).astype(np.intp)
    counts = counts_beyond(grid_cells(np.abs(z)), tails, (2,))
    excess = counts - envelope[: counts.shape[1]]
    return int(excess.max(axis=1, initial=0).sum())

"""The grid of z-values at which exceedances are counted."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from plis_core.procedures.permutation.constants import GRID_SIZE, GRID_START, GRID_STEP
from plis_core.support.arrays import FloatArray, IntArray

GRID: FloatArray = GRID_START + GRID_STEP * np.arange(GRID_SIZE)
NORMAL_TAILS: FloatArray = ndtr(-GRID)


def grid_cells(z: FloatArray) -> IntArray:
    """Count, for each value, the points of GRID at or below it. The shape is that of `z`."""
    return np.asarray(np.clip((z - GRID_START) / GRID_STEP + 1, 0, GRID_SIZE).astype(np.intp))


def counts_beyond(
    cells: IntArray, maps: IntArray, shape: tuple[int, ...], weights: FloatArray | None = None
) -> NDArray[Any]:
    """Count each map's values at or beyond each point of GRID.

    Args:
        cells: Shape (n_values,), from `grid_cells`.
        maps: Shape (n_values,). The map of each value, as a flat index into `shape`.
        shape: The arrangement of the maps.
        weights: Shape (n_values,). If they are given, they are summed in place of the counts.

    Returns:
        Shape (*shape, n_points), for the first points of GRID up to the largest value.
    """
    n_cells = int(cells.max(initial=1)) + 1
    in_cell = np.bincount(maps * n_cells + cells, weights, math.prod(shape) * n_cells)
    # Cell 0 lies below the grid, so it is left out.
    highest_first = in_cell.reshape(*shape, n_cells)[..., :0:-1]
    return np.asarray(highest_first.cumsum(axis=-1)[..., ::-1])

"""Keep a plot readable: clip extreme values, thin out points, and outline regions.

These steps serve matplotlib and the R package's ggplot2 alike. Their constants were set by
judgement, and bear only on how a plot looks.
"""

import math
import textwrap
from typing import Any

import numpy as np

from plis_core.support.arrays import BoolArray, FloatArray, IntArray

# More points than this are thinned to one per cell of a grid, with this many cells across and up.
MAX_POINTS = 20_000
_GRID_COLUMNS = 900
_GRID_ROWS = 220
# The number of characters in a line of the title of a vertical axis.
_TITLE_WIDTH = 40
# A value is drawn at most this many central ranges outside the range between these two quantiles.
_MARGIN_IN_RANGES = 3
_CENTRAL_QUANTILES = (0.01, 0.99)
# These keep differences of huge values, and the logarithm of a p-value of 0, finite.
_LARGEST_VALUE = 1e300
_SMALLEST_P = 1e-300
# The width of an outline, in points, is this divided by the number of cells along the shorter side
# of the image, but it stays within these limits.
_OUTLINE_SCALE = 110
_THINNEST_OUTLINE = 0.25
_THICKEST_OUTLINE = 1.0


def wrapped_title(title: str) -> str:
    """Break the title of a vertical axis into lines that fit beside it."""
    return textwrap.fill(title, _TITLE_WIDTH)


def on_screen(x: FloatArray) -> FloatArray:
    """Move infinities and far outliers to the edge of a plot, so that the rest stays readable."""
    finite = x[np.isfinite(x)]
    if finite.size == 0:
        return np.sign(x)
    low, high = np.quantile(np.clip(finite, -_LARGEST_VALUE, _LARGEST_VALUE), _CENTRAL_QUANTILES)
    margin = _MARGIN_IN_RANGES * (high - low) or 1.0
    bottom = max(low - margin, finite.min())
    top = min(high + margin, finite.max())
    return np.asarray(np.clip(x, bottom, top))


def heights(x: FloatArray, is_p: bool) -> FloatArray:
    """Return the values as they are drawn: p-values as -log10(p), and outliers at the edge."""
    if is_p:
        return on_screen(-np.log10(np.maximum(x, _SMALLEST_P)))
    return on_screen(x)


def is_within(at: FloatArray, limits: Any) -> BoolArray:
    """Return which coordinates lie between two limits, which may come in either order."""
    return np.asarray((at >= min(limits)) & (at <= max(limits)))


def visible_units(
    at: FloatArray, heights: FloatArray, is_chosen: BoolArray, limits: Any = (-math.inf, math.inf)
) -> IntArray:
    """Select the points to draw. Of a great many, those that others would hide are left out.

    Args:
        at: Shape (n_units,). The horizontal coordinate of each unit, or NaN.
        heights: Shape (n_units,). The vertical coordinate of each unit, or NaN.
        is_chosen: Shape (n_units,). True for the units that may be drawn.
        limits: The two ends of the horizontal range in view.

    Returns:
        The chosen units that are in view, in rising order. If they are more than `MAX_POINTS`, one
        is kept in each cell of a fine grid, so an isolated point always stays.
    """
    units = np.flatnonzero(is_chosen & ~np.isnan(heights) & is_within(at, limits))
    if units.size <= MAX_POINTS:
        return units
    columns = _grid_cells(at[units], _GRID_COLUMNS)
    rows = _grid_cells(heights[units], _GRID_ROWS)
    unit_in_cell = np.full((_GRID_COLUMNS, _GRID_ROWS), -1, dtype=np.intp)
    unit_in_cell[columns, rows] = units
    return np.sort(unit_in_cell[unit_in_cell >= 0])


def _grid_cells(values: FloatArray, n_cells: int) -> IntArray:
    """Return the cell of each value, on an even grid from the smallest value to the largest."""
    proportions = (values - values.min()) / (np.ptp(values) or 1.0)
    return np.asarray((proportions * (n_cells - 1)).astype(np.intp))


def outline(is_inside: BoolArray) -> IntArray:
    """Find the borders between the marked cells of a matrix and the rest.

    Args:
        is_inside: Shape (n_rows, n_columns). True for each marked cell.

    Returns:
        Shape (n_borders, 4). The column and row of a border's first corner, and then those of its
        second. The corner (c, r) is the one that comes before column c and row r.
    """
    padded = np.pad(is_inside, 1)  # The edge of the matrix is a border too.
    differs_from_previous_row = padded[1:, 1:-1] != padded[:-1, 1:-1]
    rows, columns = np.nonzero(differs_from_previous_row)
    horizontal = np.column_stack([columns, rows, columns + 1, rows])

    differs_from_previous_column = padded[1:-1, 1:] != padded[1:-1, :-1]
    rows, columns = np.nonzero(differs_from_previous_column)
    vertical = np.column_stack([columns, rows, columns, rows + 1])
    return np.vstack([horizontal, vertical])


def outline_width(shape: tuple[int, ...]) -> float:
    """Return the width of outlines in points. It shrinks with the cells, so as not to hide them."""
    return min(max(_OUTLINE_SCALE / min(shape), _THINNEST_OUTLINE), _THICKEST_OUTLINE)

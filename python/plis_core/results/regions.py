"""The records that describe one region, and sums and maxima over the units of all regions.

Regions are given by `labels`, with shape (n_units,). It holds the number of each unit's region,
counted from 1, or 0 for a unit in no region.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.support.arrays import FloatArray, IntArray

# The columns of a table by their names.
Columns = dict[str, NDArray[Any]]


class Region(NamedTuple):
    """A run of discoveries, or on a lattice or graph a connected set of them.

    The FDR is controlled over single units, and these regions have no error rate. For regions that
    have one, use `plis_regions` or `permutation_plis`.

    Attributes:
        start: The first unit, counted from 0. On a lattice, the first corner of the bounding box.
        stop: One past the last unit, so that `x[start:stop]` is the run if the rows are in order.
            On a lattice, one past the opposite corner along each axis.
        size: The number of discoveries in it. A run goes on across missing values.
        mean: The mean of x over those discoveries.
        segment: The label of its segment, or None.
    """

    start: Any
    stop: Any
    size: int
    mean: float
    segment: Any = None


class DetailedRegion(NamedTuple):
    """A region of a call with `positions`, or of `plis_regions`.

    Its first five fields are those of a `Region`. Only `plis_regions` fills the last four.

    Attributes:
        start: The first unit, counted from 0. On a lattice, the first corner of the bounding box.
        stop: One past the last unit. On a lattice, one past the opposite corner along each axis.
        size: The number of its units.
        mean: The mean of x over its units.
        segment: The label of its segment, or None.
        start_position: The smallest position of its units, or None without `positions`.
        end_position: The largest position of its units, or None without `positions`.
        sign: 1 if the values are raised, and -1 if they are lowered.
        peak: The value of x that lies farthest in that direction.
        p: The p-value of the region.
        q: The smallest alpha at which it is reported.
    """

    start: Any
    stop: Any
    size: int
    mean: float
    segment: Any = None
    start_position: float | None = None
    end_position: float | None = None
    sign: int | None = None
    peak: float | None = None
    p: float | None = None
    q: float | None = None


def members(labels: IntArray) -> tuple[IntArray, IntArray]:
    """List the units of all regions, one region after another.

    Args:
        labels: Shape (n_units,).

    Returns:
        The units, with shape (n_members,) and in rising order within each region, and the sizes of
        the regions, with shape (n_regions,).
    """
    units = np.flatnonzero(labels)
    by_region = np.argsort(labels[units], kind="stable")
    sizes = np.bincount(labels[units])[1:]
    return units[by_region], sizes


def first_members(sizes: IntArray) -> IntArray:
    """Return the index at which each region begins in the list of units that `members` gives."""
    return np.asarray(np.cumsum(sizes) - sizes)


def split_by_region(values: NDArray[Any], sizes: IntArray) -> list[NDArray[Any]]:
    """Split an array with one row per member into one array per region."""
    # The split leaves an empty remainder after the last region.
    return list(np.split(values, np.cumsum(sizes))[:-1])


def region_means(values: FloatArray, units: IntArray, sizes: IntArray) -> FloatArray:
    """Average values over each region.

    Args:
        values: Shape (n_units,). They may be infinite.
        units: Shape (n_members,). The units of one region after another.
        sizes: Shape (n_regions,).

    Returns:
        Shape (n_regions,).
    """
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.add.reduceat(values[units], first_members(sizes))
        return np.asarray(sums / sizes)


def highest_units(labels: IntArray, heights: FloatArray) -> IntArray:
    """Find the unit with the largest height in each region. Of tied units, the first is taken.

    Args:
        labels: Shape (n_units,).
        heights: Shape (n_units,).

    Returns:
        Shape (n_regions,).
    """
    units = np.flatnonzero(labels)
    # Sort by region, and within each region by falling height.
    ranked_units = units[np.lexsort((-heights[units], labels[units]))]
    is_first_of_region = np.diff(labels[ranked_units], prepend=0) > 0
    return np.asarray(ranked_units[is_first_of_region])

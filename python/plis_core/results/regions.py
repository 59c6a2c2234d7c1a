"""Group discoveries that touch."""

from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.structure import Structure
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


class Region(NamedTuple):
    """A run of discoveries, or on a lattice or graph a connected set of them.

    The FDR is held for single units, not for regions.

    Attributes:
        start: The first position, counted from 0. On a lattice, the corner of the bounding box.
        stop: One past the last position, so that `x[start:stop]` is the run.
        size: The number of discoveries. A run goes on across missing values.
        mean: The mean of x over them.
        segment: The label of the segment, or None.
    """

    start: Any
    stop: Any
    size: int
    mean: float
    segment: Any = None


class RegionColumns(NamedTuple):
    """All regions at once. `start` and `stop` have one row an axis; `segment` counts from 0."""

    start: IntArray
    stop: IntArray
    size: IntArray
    mean: FloatArray
    segment: IntArray


def number_regions(
    rejected: BoolArray, x: FloatArray, structure: Structure
) -> tuple[IntArray, IntArray]:
    """The flat positions of the discoveries, and the region of each, counted from 0."""
    units = np.flatnonzero(rejected)
    if units.size == 0:
        return units, units
    if structure.is_chain:
        among_observed = units - np.flatnonzero(np.isnan(x)).searchsorted(units)
        segment = np.flatnonzero(structure.starts).searchsorted(units, "right")
        breaks = (np.diff(among_observed) > 1) | (np.diff(segment) > 0)
        return units, np.concatenate([[0], np.cumsum(breaks)])
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    edges = structure.edges()
    first, second = units.searchsorted(edges[:, rejected[edges].all(axis=0)])
    links = coo_matrix((np.ones(first.size), (first, second)), shape=(units.size, units.size))
    return units, connected_components(links, directed=False)[1].astype(np.intp)


def region_columns(rejected: BoolArray, x: FloatArray, structure: Structure) -> RegionColumns:
    units, region = number_regions(rejected, x, structure)
    size = np.bincount(region)
    units = units[np.argsort(region, kind="stable")]
    firsts = np.cumsum(size) - size
    places = np.array(np.unravel_index(units, structure.shape))
    with np.errstate(over="ignore", invalid="ignore"):
        mean = np.add.reduceat(x[units], firsts) / size
    return RegionColumns(
        np.minimum.reduceat(places, firsts, axis=1),
        np.maximum.reduceat(places, firsts, axis=1) + 1,
        size,
        mean,
        np.flatnonzero(structure.starts).searchsorted(units[firsts], "right") - 1,
    )


def list_regions(columns: RegionColumns, segment_labels: list[Any] | None) -> list[Region]:
    def places(corner: IntArray) -> list[Any]:
        return list(corner[0].tolist() if len(corner) == 1 else map(tuple, corner.T.tolist()))

    labels = [segment_labels[s] if segment_labels else None for s in columns.segment.tolist()]
    rows = places(columns.start), places(columns.stop), columns.size.tolist(), columns.mean.tolist()
    return list(map(Region, *rows, labels))

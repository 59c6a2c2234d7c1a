"""Group discoveries that touch, and describe the groups."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.positions import to_working
from plis_core.inputs.structure import Structure
from plis_core.support.arrays import FloatArray, IntArray

Columns = dict[str, NDArray[Any]]


class Region(NamedTuple):
    """A run of discoveries, or on a lattice or graph a connected set of them.

    The FDR is held for single units. These regions have no error rate of their own: for that,
    use `plis_regions`.

    Attributes:
        start: The first unit, counted from 0. On a lattice, the corner of the bounding box.
        stop: One past the last unit, so that `x[start:stop]` is the run if the rows are in order.
        size: The number of discoveries. A run goes on across missing values.
        mean: The mean of x over them.
        segment: The label of the segment, or None.
    """

    start: Any
    stop: Any
    size: int
    mean: float
    segment: Any = None


class DetailedRegion(NamedTuple):
    """A region of a call with `positions`, or of `plis_regions`. It begins as a `Region` does.

    Attributes:
        start_position: The position of the first unit, or None without `positions`.
        end_position: That of the last unit.
        sign: 1 if the values are raised and -1 if lowered. From `plis_regions` only, as are the
            next three.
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


def region_columns(
    labels: IntArray,
    x: FloatArray,
    structure: Structure,
    positions: FloatArray | None,
    order: IntArray | None,
) -> Columns:
    """All regions at once. `start` and `stop` have one row a region and one column an axis."""
    working, size = members(to_working(labels, order))
    units, firsts = working if order is None else order[working], np.cumsum(size) - size
    places = np.column_stack(np.unravel_index(units, structure.shape))
    start, last = np.minimum.reduceat(places, firsts), np.maximum.reduceat(places, firsts)
    if structure.is_chain:
        start, last = places[firsts], places[firsts + size - 1]
    columns = {
        "start": start,
        "stop": last + 1,
        "size": size,
        "mean": means(x, units, size),
        "segment": np.flatnonzero(structure.starts).searchsorted(working[firsts], "right") - 1,
    }
    if positions is not None:
        at = np.atleast_1d(positions)[places[:, structure.lattice_axes[-1]]]
        columns["start_position"] = np.minimum.reduceat(at, firsts)
        columns["end_position"] = np.maximum.reduceat(at, firsts)
    return columns


def means(values: FloatArray, units: IntArray, size: IntArray) -> FloatArray:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(np.add.reduceat(values[units], np.cumsum(size) - size) / size)


def peaks(labels: IntArray, heights: FloatArray) -> IntArray:
    """The highest unit of each region."""
    units = np.flatnonzero(labels)
    units = units[np.lexsort((-heights[units], labels[units]))]
    return np.asarray(units[np.diff(labels[units], prepend=0) > 0])


def members(labels: IntArray) -> tuple[IntArray, IntArray]:
    """The units of all regions, one region after another, and the size of each."""
    units = np.flatnonzero(labels)
    return units[np.argsort(labels[units], kind="stable")], np.bincount(labels[units])[1:]


def as_lists(columns: Columns, segment_labels: list[Any] | None) -> dict[str, list[Any]]:
    """With a number or a tuple for each corner, and the segments' own labels."""
    # `tolist` would turn dates into counts of nanoseconds.
    lists = {n: list(v) if v.dtype.kind in "mM" else v.tolist() for n, v in columns.items()}
    for corner in ("start", "stop"):
        lists[corner] = [at[0] if len(at) == 1 else tuple(at) for at in lists[corner]]
    lists["segment"] = [segment_labels[s] if segment_labels else None for s in lists["segment"]]
    return lists


def list_regions(lists: dict[str, list[Any]], kind: Any) -> list[Any]:
    """Named tuples, with those of the columns that their `kind` has."""
    names = [name for name in kind._fields if name in lists]
    rows = zip(*(lists[name] for name in names), strict=True)
    return [kind(**dict(zip(names, row, strict=True))) for row in rows]

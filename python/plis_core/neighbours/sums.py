"""Sums over each unit and its neighbours within 1, 2, 4, ... steps."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.given_correlation import Entries
from plis_core.inputs.structure import Structure, unbroken
from plis_core.support.arrays import Float32Array, FloatArray, IntArray

_LARGEST = 128
_MAX_LINKS = 30_000_000
_MOST_HOPS = 3
_LONGEST_BY_PRODUCT = 128
_VALUES_AT_ONCE = 1 << 18
# A walk of four times the steps goes twice as far.
_WALKS = (1, 4, 16, 64)


def neighbourhoods(structure: Structure) -> "Boxes | Hops | HopsByBoxes":
    if structure.graph_axis is not None:
        return HopsByBoxes(structure)
    return Boxes(structure) if structure.graph_edges is None else Hops(structure)


class Boxes:
    """On a sequence or a lattice. A box stops at the edge, and at the end of a segment."""

    def __init__(self, structure: Structure, reaches: tuple[int, ...] = ()) -> None:
        self._shape, self._bounds = structure.shape, np.flatnonzero(np.r_[structure.starts, True])
        lengths = np.diff(self._bounds)
        extent = max(self._shape) if lengths.size == 1 else lengths @ lengths / lengths.sum()
        axes = max(sum(length > 1 for length in self._shape), 1)
        self.reaches = list(reaches) or [
            reach
            for reach in (2**power for power in range(8))
            if reach <= max(2, extent / 6) and reach**axes <= _LARGEST
        ]
        self._clipped = [self._near_breaks(reach) for reach in self.reaches]

    def _near_breaks(self, reach: int) -> tuple[IntArray, IntArray, IntArray]:
        """The units whose box a segment's end cuts, with its first unit and one past its last."""
        inner, size = self._bounds[1:-1], self._bounds[-1]
        if inner.size * 2 * reach > size:
            units = np.arange(size)
        else:
            units = np.clip(inner[:, None] + np.arange(-reach, reach), 0, size - 1).ravel()
        return units, *self._span(units, units, reach)

    def _span(self, low: IntArray, high: IntArray, reach: int) -> tuple[IntArray, IntArray]:
        """The units of a sequence that lie within reach of both `low` and `high`."""
        first = self._bounds[self._bounds.searchsorted(high, "right") - 1]
        end = self._bounds[self._bounds.searchsorted(low, "right")]
        return np.maximum(high - reach, first), np.minimum(low + reach + 1, end)

    def sums(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """For each reach. The last axis of `values` runs over the units."""
        if len(self._shape) > 1:
            shaped = values.reshape(-1, *self._shape)
            for reach in self.reaches:
                found = shaped
                for axis in range(1, shaped.ndim):
                    found = _window(_totals(found, axis, reach), axis, reach, reach)
                yield found.reshape(values.shape).astype(values.dtype, copy=False)
            return
        pad = self.reaches[-1]
        totals = _totals(values, -1, pad)
        for place in range(len(self.reaches)):
            yield self._along(totals, place, pad, values.dtype)

    def sum(self, values: NDArray[Any], place: int) -> NDArray[Any]:
        """At one of the reaches, in the precision of the values."""
        reach = self.reaches[place]
        if len(self._shape) == 1:
            return self._along(_totals(values, -1, reach), place, reach, values.dtype)
        found = values.reshape(-1, *self._shape)
        for axis in range(1, found.ndim):
            found = box_sums(found, axis, reach)
        return found.reshape(values.shape)

    def _along(self, totals: FloatArray, place: int, pad: int, dtype: Any) -> NDArray[Any]:
        units, first, end = self._clipped[place]
        found = _window(totals, -1, self.reaches[place], pad).astype(dtype, copy=False)
        found[..., units] = totals[..., end + pad] - totals[..., first + pad]
        return found

    def moments(self, entries: Entries) -> Iterator[tuple[FloatArray, FloatArray]]:
        """For each reach, the sum's covariance with the unit's own value, and its variance."""
        ends = np.array(np.unravel_index(entries.pairs, self._shape))
        low, high = ends.min(axis=1), ends.max(axis=1)
        apart, padded = (high - low).max(axis=0), tuple(length + 1 for length in self._shape)
        segment = self._bounds.searchsorted(entries.pairs, "right")
        apart[segment[0] != segment[1]] = 4 * _LARGEST
        for reach in self.reaches:
            near, both = apart <= reach, apart <= 2 * reach
            covariance = np.bincount(entries.pairs[0, near], entries.values[near], self._bounds[-1])
            # An entry adds to the units that reach both of its ends: a box, marked by its corners.
            if len(self._shape) == 1:
                box = np.array(self._span(low[0, both], high[0, both], reach))[:, None]
            else:
                box = np.array([high[:, both] - reach, low[:, both] + reach + 1])
                box = np.clip(box, 0, np.array(self._shape)[:, None])
            marks = np.zeros(math.prod(padded))
            for corner in itertools.product((0, 1), repeat=len(padded)):
                at = np.ravel_multi_index(
                    tuple(box[side, a] for a, side in enumerate(corner)), padded
                )
                marks += (-1) ** sum(corner) * np.bincount(at, entries.values[both], marks.size)
            variance = marks.reshape(padded)
            for axis in range(len(padded)):
                variance = variance.cumsum(axis)
            yield covariance.astype(np.float64), variance[(slice(-1),) * len(padded)].ravel()


def _totals(values: NDArray[Any], axis: int, pad: int) -> FloatArray:
    """Running sums from 0, held level for `pad` further places at both ends."""
    moved = np.moveaxis(values, axis, 0)
    shape = list(values.shape)
    shape[axis] += 2 * pad + 1
    totals = np.empty(shape)
    along = np.moveaxis(totals, axis, 0)
    along[: pad + 1] = 0.0
    np.cumsum(moved, axis=0, dtype=np.float64, out=along[pad + 1 : -pad])
    along[-pad:] = along[-pad - 1]
    return totals


def _window(totals: FloatArray, axis: int, reach: int, pad: int) -> FloatArray:
    along = np.moveaxis(totals, axis, 0)
    size = len(along) - 2 * pad - 1
    return np.moveaxis(along[pad + reach + 1 :][:size] - along[pad - reach :][:size], 0, axis)


class Hops:
    """On a graph. The reach stops growing when neighbourhoods get large."""

    def __init__(self, structure: Structure, most: int = 8) -> None:
        self._within, size = [links_of(structure)], structure.starts.size
        while len(self._within) < most:
            last = self._within[-1]
            if np.sum(np.diff(last.indptr) ** 2.0) > min(10 * _MAX_LINKS, 5000 * size):
                break
            wider = (last @ last).sign()
            if not last.nnz < wider.nnz <= min(size * min(2 * _LARGEST, size / 4), _MAX_LINKS):
                break
            self._within.append(wider)
        self.reaches = [2**power for power in range(len(self._within))]

    def sums(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        return ((within @ values.T).T for within in self._within)

    def moments(self, entries: Entries) -> Iterator[tuple[FloatArray, FloatArray]]:
        from scipy import sparse

        matrix = sparse.csr_matrix((entries.values, entries.pairs), self._within[0].shape)
        for within in self._within:
            covariance, variance = (within.multiply(m).sum(1) for m in (matrix, within @ matrix))
            yield np.ravel(covariance), np.ravel(variance)


class HopsByBoxes:
    """A graph along one axis, and a lattice along the others, where it reaches much further."""

    def __init__(self, structure: Structure) -> None:
        self._shape, self._axis = structure.shape, structure.graph_axis or 0
        self._lattice = structure.lattice_axes
        self.reaches = Boxes(unbroken(tuple(self._shape[axis] for axis in self._lattice))).reaches
        self._within = Hops(
            unbroken((self._shape[self._axis],), structure.axis_edges), _MOST_HOPS
        )._within

    def sums(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        return (self.sum(values, place) for place in range(len(self.reaches)))

    def sum(self, values: NDArray[Any], place: int) -> NDArray[Any]:
        """The steps on the graph double when the reach on the lattice is four times as long."""
        found = np.moveaxis(values.reshape(-1, *self._shape), self._axis + 1, 0)
        within = self._within[min(place // 2, len(self._within) - 1)]
        found = np.moveaxis(
            (within @ found.reshape(len(found), -1)).reshape(found.shape), 0, self._axis + 1
        )
        for axis in self._lattice:
            found = box_sums(found, axis + 1, self.reaches[place])
        return found.reshape(values.shape)


def box_sums(values: NDArray[Any], axis: int, reach: int) -> NDArray[Any]:
    """Sums along one axis. For a short one, a matrix product is the quickest way."""
    length = values.shape[axis]
    if length > _LONGEST_BY_PRODUCT:
        return _window(_totals(values, axis, reach), axis, reach, reach).astype(values.dtype)
    band = (np.abs(np.subtract.outer(range(length), range(length))) <= reach).astype(values.dtype)
    later = math.prod(values.shape[axis + 1 :])
    found = (
        values.reshape(-1, length) @ band
        if later == 1
        else band @ values.reshape(-1, length, later)
    )
    return np.asarray(found.reshape(values.shape))


def links_of(structure: Structure) -> Any:
    """A sparse matrix with a 1 for each unit and each of its neighbours."""
    from scipy import sparse

    edges, size = structure.edges(), structure.starts.size
    links = sparse.coo_matrix((np.ones(edges.shape[1], np.float32), edges), (size, size))
    return (links + links.T + sparse.identity(size, np.float32)).tocsr()


def neighbourhood_sums(
    structure: Structure, units: IntArray, rows: Float32Array, skip_to_widest: bool = False
) -> Iterator[Float32Array]:
    """Each row summed over ever wider surroundings. Its columns are those of the `units`.

    On a graph the weights are those of a random walk, which needs no list of distant neighbours.
    """
    wanted = -1 if skip_to_widest else 0
    if not structure.lattice_axes:
        yield from _walks(links_of(structure)[units][:, units], rows, _WALKS[wanted:])
        return
    if structure.graph_edges is None and not structure.is_chain:
        # Only the box around the units counts.
        places = np.array(np.unravel_index(units, structure.shape))
        places -= places.min(axis=1, keepdims=True)
        structure = unbroken(tuple(places.max(axis=1) + 1))
        units = np.ravel_multi_index(tuple(places), structure.shape)
    around = WalksByBoxes(structure) if structure.graph_edges is not None else Boxes(structure)
    step = min(max(_VALUES_AT_ONCE // structure.starts.size, 1), len(rows))
    sums, whole = np.empty_like(rows), np.zeros((step, structure.starts.size), np.float32)
    for place in range(len(around.reaches))[wanted:]:
        for first in range(0, len(rows), step):
            part = rows[first : first + step]
            whole[: len(part), units] = part
            sums[first : first + step] = around.sum(whole[: len(part)], place).take(units, axis=1)
        yield sums


class WalksByBoxes:
    """Each reach on the lattice with each length of a walk on the graph, also with no step.

    Channels share so much noise that a unit's own channel is often the best evidence.
    """

    def __init__(self, structure: Structure) -> None:
        self._shape, self._axis = structure.shape, structure.graph_axis or 0
        self._lattice = structure.lattice_axes
        along = Boxes(unbroken(tuple(self._shape[axis] for axis in self._lattice))).reaches
        self.reaches = list(itertools.product(along[1::2], (0, *_WALKS[:2])))
        self._step = _walk_step(
            links_of(unbroken((self._shape[self._axis],), structure.axis_edges))
        )

    def sum(self, values: NDArray[Any], place: int) -> NDArray[Any]:
        reach, steps = self.reaches[place]
        found = np.moveaxis(values.reshape(-1, *self._shape), self._axis + 1, 0)
        for _ in range(steps):
            found = (self._step @ found.reshape(len(found), -1)).reshape(found.shape)
        found = np.moveaxis(found, 0, self._axis + 1)
        for axis in self._lattice:
            found = box_sums(found, axis + 1, reach)
        return found.reshape(values.shape)


def _walk_step(links: Any) -> Any:
    sizes = np.diff(links.indptr)
    links.data /= np.repeat(sizes, sizes)
    return links


def _walks(links: Any, rows: Float32Array, lengths: tuple[int, ...]) -> Iterator[Float32Array]:
    links, spread = _walk_step(links), np.ascontiguousarray(rows.T)
    for steps in range(1, lengths[-1] + 1):
        spread = links @ spread
        if steps in lengths:
            yield spread.T

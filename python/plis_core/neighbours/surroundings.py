"""Whole rows of replicates, summed over ever wider surroundings of each unit."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.structure import Structure, unbroken
from plis_core.neighbours.sums import Boxes, box_sums, links_of
from plis_core.support.arrays import Float32Array, IntArray

_VALUES_AT_ONCE = 1 << 18
# A walk of four times the steps goes twice as far.
_WALKS = (1, 4, 16, 64)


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

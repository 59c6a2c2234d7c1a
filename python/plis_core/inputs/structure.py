"""Which units are neighbours: a chain in segments, a lattice or a graph."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.support.arrays import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Structure:
    """The arrangement of the units, which are numbered in row-major order.

    Attributes:
        shape: That of x.
        starts: True at the first unit of each segment.
        graph_edges: On a graph, its edges with shape (2, pairs); otherwise None.
        graph_axis: The axis that the graph joins, if the other axes are a lattice; otherwise None.
        axis_edges: Then the graph's edges along that axis. `graph_edges` has those of all units.
    """

    shape: tuple[int, ...]
    starts: BoolArray
    graph_edges: IntArray | None = None
    graph_axis: int | None = None
    axis_edges: IntArray | None = None

    @property
    def lattice_axes(self) -> list[int]:
        """The axes along which units neighbour the next. `positions` label the last of them."""
        is_flat_graph = self.graph_edges is not None and self.graph_axis is None
        return [] if is_flat_graph else [a for a in range(len(self.shape)) if a != self.graph_axis]

    @property
    def is_chain(self) -> bool:
        return len(self.shape) == 1 and self.graph_edges is None

    def edges(self) -> IntArray:
        """Every pair of neighbours once, with shape (2, pairs)."""
        return np.concatenate(self.edges_by_direction(), axis=1)

    def edges_by_direction(self) -> list[IntArray]:
        """The pairs of neighbours: an array for each axis of a lattice, otherwise one array."""
        if self.graph_edges is not None and self.graph_axis is None:
            return [self.graph_edges]
        if self.is_chain:
            later = np.flatnonzero(~self.starts)
            return [np.stack([later - 1, later])]
        units = np.arange(math.prod(self.shape)).reshape(self.shape)
        along = (np.moveaxis(units, axis, -1) for axis in range(units.ndim))
        return [
            np.stack([line[..., ends].ravel() for ends in self.axis_edges])
            if axis == self.graph_axis and self.axis_edges is not None
            else np.stack([line[..., :-1].ravel(), line[..., 1:].ravel()])
            for axis, line in enumerate(along)
        ]


def edges_within_runs(structure: Structure, starts: BoolArray) -> list[IntArray]:
    """Its `edges_by_direction`, without the steps to a unit at which a region must begin anew."""
    edges = structure.edges_by_direction()
    for axis in structure.lattice_axes[-1:] if starts[1:].any() else []:
        edges[axis] = edges[axis][:, ~starts[edges[axis][1]]]
    return edges


class Clusters(NamedTuple):
    """Each unit's cluster counted from 1, or 0; and its side, which with one side is 1."""

    labels: IntArray
    sides: NDArray[np.int8]


def unbroken(shape: tuple[int, ...], graph_edges: IntArray | None = None) -> Structure:
    """A structure of one segment."""
    starts = np.zeros(math.prod(shape), dtype=bool)
    starts[0] = True
    return Structure(shape, starts, graph_edges)


def graph_by_lattice(shape: tuple[int, ...], axis: int, edges: IntArray) -> Structure:
    """Such as channels by times."""
    structure = replace(unbroken(shape), graph_axis=axis, axis_edges=edges)
    return replace(structure, graph_edges=structure.edges())

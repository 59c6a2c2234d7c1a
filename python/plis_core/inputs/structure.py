"""Which units are neighbours: along a sequence in segments, on a lattice, or in a graph."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.support.arrays import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Structure:
    """The arrangement of the units, which are numbered from 0 in row-major order.

    There are four kinds: a sequence (a chain), which may be in segments; a lattice; a graph of all
    units; and a graph along one axis with a lattice along the others, such as channels by times.

    Attributes:
        shape: The shape of the array of units.
        starts: Shape (n_units,). True at the first unit of each segment.
        graph_edges: Shape (2, n_edges). With a graph of either kind, the edges between all units.
            Otherwise None.
        graph_axis: The axis that the graph joins, if the other axes are a lattice. Otherwise None.
        axis_edges: Shape (2, n_axis_edges). The edges between the places along `graph_axis`, or
            None without such an axis.
    """

    shape: tuple[int, ...]
    starts: BoolArray
    graph_edges: IntArray | None = None
    graph_axis: int | None = None
    axis_edges: IntArray | None = None

    @property
    def lattice_axes(self) -> list[int]:
        """The axes along which units neighbour the next. `positions` label the last of them."""
        if self.graph_edges is not None and self.graph_axis is None:
            return []
        return [axis for axis in range(len(self.shape)) if axis != self.graph_axis]

    @property
    def is_chain(self) -> bool:
        """Whether the units form a sequence, in one segment or several."""
        return len(self.shape) == 1 and self.graph_edges is None

    def edges(self) -> IntArray:
        """List every pair of neighbours once.

        Returns:
            Shape (2, n_edges). The numbers of the two units of each pair.
        """
        return np.concatenate(self.edges_by_direction(), axis=1)

    def edges_by_direction(self) -> list[IntArray]:
        """List every pair of neighbours once, grouped by the axis along which they lie.

        Returns:
            One array of shape (2, n_edges) per axis. A graph of all units has a single array.
        """
        if self.graph_edges is not None and self.graph_axis is None:
            return [self.graph_edges]
        if self.is_chain:
            later_units = np.flatnonzero(~self.starts)
            return [np.stack([later_units - 1, later_units])]
        units = np.arange(math.prod(self.shape)).reshape(self.shape)
        directions = []
        for axis in range(units.ndim):
            lines = np.moveaxis(units, axis, -1)
            if axis == self.graph_axis and self.axis_edges is not None:
                first_places, second_places = self.axis_edges
            else:
                first_places, second_places = slice(None, -1), slice(1, None)
            directions.append(
                np.stack([lines[..., first_places].ravel(), lines[..., second_places].ravel()])
            )
        return directions


def edges_within_runs(structure: Structure, starts: BoolArray) -> list[IntArray]:
    """List the `edges_by_direction` that a region may cross.

    Args:
        structure: Which units are neighbours.
        starts: Shape (n_units,). True where a region must begin anew. The steps to those units
            along the last axis of the lattice are left out.
    """
    edges = structure.edges_by_direction()
    if structure.lattice_axes and starts[1:].any():
        axis = structure.lattice_axes[-1]
        later_units = edges[axis][1]
        edges[axis] = edges[axis][:, ~starts[later_units]]
    return edges


class Clusters(NamedTuple):
    """The cluster that each unit belongs to.

    Attributes:
        labels: Shape (n_units,). The number of the unit's cluster, counted from 1, or 0 for none.
        sides: Shape (n_units,). The unit's side, 1 or -1, or 0 for none. If only one side is
            tested, 1 may stand for that side, whichever it is.
    """

    labels: IntArray
    sides: NDArray[np.int8]


def unbroken(shape: tuple[int, ...], graph_edges: IntArray | None = None) -> Structure:
    """Make a structure of one segment: a sequence or a lattice, or a graph of all units."""
    starts = np.zeros(math.prod(shape), dtype=bool)
    starts[0] = True
    return Structure(shape, starts, graph_edges)


def graph_by_lattice(shape: tuple[int, ...], axis: int, edges: IntArray) -> Structure:
    """Make a structure with a graph along one axis and a lattice along the others.

    Args:
        shape: The shape of the array of units, such as channels by times.
        axis: The axis that the graph joins.
        edges: Shape (2, n_edges). The pairs of neighbouring places along that axis.
    """
    structure = replace(unbroken(shape), graph_axis=axis, axis_edges=edges)
    return replace(structure, graph_edges=structure.edges())

"""Which units are neighbours: a chain in segments, a lattice or a graph."""

import math
from dataclasses import dataclass

import numpy as np

from plis_core.support.arrays import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Structure:
    """The arrangement of the units, which are numbered in row-major order.

    Attributes:
        shape: That of x.
        starts: True at the first unit of each segment.
        graph_edges: On a graph, its edges with shape (2, pairs); otherwise None.
    """

    shape: tuple[int, ...]
    starts: BoolArray
    graph_edges: IntArray | None = None

    @property
    def is_chain(self) -> bool:
        return len(self.shape) == 1 and self.graph_edges is None

    def edges(self) -> IntArray:
        """Every pair of neighbours once, with shape (2, pairs)."""
        return np.concatenate(self.edges_by_direction(), axis=1)

    def edges_by_direction(self) -> list[IntArray]:
        """The pairs of neighbours: an array for each axis of a lattice, otherwise one array."""
        if self.graph_edges is not None:
            return [self.graph_edges]
        if self.is_chain:
            later = np.flatnonzero(~self.starts)
            return [np.stack([later - 1, later])]
        units = np.arange(math.prod(self.shape)).reshape(self.shape)
        along = (np.moveaxis(units, axis, -1) for axis in range(units.ndim))
        return [np.stack([line[..., :-1].ravel(), line[..., 1:].ravel()]) for line in along]


def unbroken(shape: tuple[int, ...], graph_edges: IntArray | None = None) -> Structure:
    """A structure of one segment."""
    starts = np.zeros(math.prod(shape), dtype=bool)
    starts[0] = True
    return Structure(shape, starts, graph_edges)

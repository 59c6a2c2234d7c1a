"""Connected sets of units: in one map, or in many resampled maps at once.

There are two searches. `connected_sets` labels one map, and leaves graphs and lattices to SciPy.
`Adjacency.components` labels the clusters of many maps in one call. It uses NumPy alone, because
SciPy's search takes longer to set up, and holds the lock that keeps threads from running side by
side. It calls `take` in place of indexing, which is quicker.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.structure import Structure, edges_within_runs
from plis_core.support.arrays import BoolArray, IntArray

# These two choose between ways that give the same result, so they bear only on time and memory.
# A padded table of neighbours is used if it has at most this many entries per link.
_MAX_TABLE_ENTRIES_PER_LINK = 3
# A binary search replaces a look-up table that would have more than this many entries per query.
_MAX_TABLE_ENTRIES_PER_QUERY = 100


def connected_sets(
    kinds: NDArray[np.int8], skipped: BoolArray, structure: Structure, starts: BoolArray
) -> IntArray:
    """Label the connected sets of units of the same kind in one map.

    Args:
        kinds: Shape (n_units,). It is 1 or -1 for a unit to be labelled, and otherwise 0.
        skipped: Shape (n_units,). Along a sequence, a set continues across these units.
        structure: The neighbours.
        starts: Shape (n_units,). True at each unit that must not be joined to the one before it.

    Returns:
        Shape (n_units,). The sets are numbered from 1, in order of their first units. Units of
        kind 0 get 0.
    """
    units = np.flatnonzero(kinds)
    labels = np.zeros(kinds.size, dtype=np.intp)
    if units.size == 0:
        return labels
    if structure.is_chain:
        labels[units] = _sets_along_sequence(units, kinds, skipped, starts) + 1
    else:
        labels[units] = _sets_by_edges(units, kinds, structure, starts) + 1
    return labels


def _sets_along_sequence(
    units: IntArray, kinds: NDArray[np.int8], skipped: BoolArray, starts: BoolArray
) -> IntArray:
    """Number the sets of these units from 0. A gap, a start or a change of kind ends a set."""
    places_without_skipped = units - np.flatnonzero(skipped).searchsorted(units)
    segments = np.flatnonzero(starts).searchsorted(units, "right")
    is_after_gap = np.diff(places_without_skipped) > 1
    is_in_new_segment = np.diff(segments) > 0
    is_of_other_kind = np.diff(kinds[units]) != 0
    return np.concatenate([[0], np.cumsum(is_after_gap | is_in_new_segment | is_of_other_kind)])


def _sets_by_edges(
    units: IntArray, kinds: NDArray[np.int8], structure: Structure, starts: BoolArray
) -> IntArray:
    """Number the sets of these units from 0, by SciPy's search over the edges within one kind."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    edges = np.hstack(edges_within_runs(structure, starts))
    joins_same_kind = kinds[edges[0]] * kinds[edges[1]] > 0
    first, second = units.searchsorted(edges[:, joins_same_kind])
    links = coo_matrix((np.ones(first.size), (first, second)), shape=(units.size, units.size))
    _, sets = connected_components(links, directed=False)
    return np.asarray(sets)


def renumbered(labels: IntArray) -> tuple[IntArray, IntArray]:
    """Number some sets anew from 1, in order of their first units.

    Args:
        labels: Shape (n_units,). Each unit's set, or 0 if it is in none.

    Returns:
        The new labels, with shape (n_units,), and the old label of each new set in order.
    """
    distinct, first_places = np.unique(labels[labels > 0], return_index=True)
    old_labels = distinct[np.argsort(first_places)]
    new_label_of = np.zeros(labels.max() + 1, np.intp)
    new_label_of[old_labels] = np.arange(1, old_labels.size + 1)
    return new_label_of[labels], old_labels


@dataclass(frozen=True, eq=False)
class Adjacency:
    """The neighbours among some of a structure's units, which are numbered anew from 0.

    A *run* is a stretch of chosen units, each of which neighbours the one before it along a
    sequence or along the last axis of a lattice. The search finds the runs first, and then joins
    those that touch. On a graph, each unit is a run by itself.

    Attributes:
        follows: Shape (n_units,). Whether a unit can continue a run from the unit before it.
        across: A sparse matrix of shape (n_units, n_units) with all other pairs of neighbours.
            It is None for a sequence, which has no others.
    """

    follows: BoolArray
    across: Any

    @classmethod
    def of(cls, structure: Structure, units: IntArray, starts: BoolArray) -> "Adjacency":
        """Find the neighbours among some units.

        Args:
            structure: The neighbours among all units.
            units: The units to keep, in ascending order. Along a sequence, two of them are
                neighbours even if units that were left out lie between them.
            starts: One entry per unit of `structure`. True at each unit that must not be joined
                to the one before it.
        """
        if structure.is_chain:
            segments = np.cumsum(starts)[units]
            return cls(np.diff(segments, prepend=0) == 0, None)
        from scipy import sparse

        by_direction = _edges_among(units, structure, starts)
        follows = np.zeros(units.size, dtype=bool)
        last_axis = len(structure.shape) - 1
        if last_axis in structure.lattice_axes:
            _, later_units = by_direction.pop()
            follows[later_units] = True
            # Two runs that lie side by side touch where one of them begins. So it is enough to
            # look from the first unit of each run, provided that it looks both ways.
            by_direction += [edges[::-1] for edges in by_direction]
        edges = np.hstack(by_direction)
        links = np.ones(edges.shape[1], dtype=bool)
        return cls(follows, sparse.csr_matrix((links, tuple(edges)), (units.size, units.size)))

    def components(self, maps: IntArray, units: IntArray) -> IntArray:
        """Label the connected sets of the chosen units, within each of many maps.

        Args:
            maps: Shape (n_chosen,), in ascending order. The map of each chosen unit.
            units: Shape (n_chosen,). The chosen units, in ascending order within each map.

        Returns:
            Shape (n_chosen,). The sets of all maps are numbered together from 0, in order of their
            first entries.
        """
        if units.size == 0:
            return units
        # With the maps laid end to end, each chosen unit has one place, and the places ascend.
        places = maps * self.follows.size + units
        begins_run = ~self.follows.take(units)
        begins_run[0] = True
        begins_run[1:] |= places[1:] - places[:-1] != 1
        runs: IntArray = begins_run.cumsum(dtype=np.intp) - 1
        if self.across is None:
            return runs

        run_starts = np.flatnonzero(begins_run)
        first, second = self._touching_runs(
            places.take(run_starts), units.take(run_starts), places, runs
        )
        return _linked_sets(run_starts.size, first, second).take(runs)

    def _touching_runs(
        self, start_places: IntArray, start_units: IntArray, places: IntArray, runs: IntArray
    ) -> tuple[IntArray, IntArray]:
        """Find the runs that hold a neighbour of each run's first unit.

        Args:
            start_places: Shape (n_runs,). The place of each run's first unit.
            start_units: Shape (n_runs,). That unit's number within its map.
            places: Shape (n_chosen,). The places of all chosen units.
            runs: Shape (n_chosen,). Their runs.

        Returns:
            Two arrays of the same length, which list the pairs of runs that touch.
        """
        offsets = self._neighbour_offsets
        if offsets is not None:
            width = offsets.shape[1]
            neighbour_places = start_places.repeat(width)
            neighbour_places += offsets.take(start_units, axis=0).ravel()
            found, neighbour_runs = _look_up(neighbour_places, places, runs)
            return found // width, neighbour_runs

        neighbours = self.across[start_units]
        asking_runs = np.repeat(np.arange(start_units.size), np.diff(neighbours.indptr))
        map_origins = start_places - start_units
        neighbour_places = map_origins.take(asking_runs) + neighbours.indices
        found, neighbour_runs = _look_up(neighbour_places, places, runs)
        return asking_runs.take(found), neighbour_runs

    @cached_property
    def _neighbour_offsets(self) -> NDArray[np.int32] | None:
        """Tabulate how far each of a unit's neighbours in `across` lies from it.

        Returns:
            Shape (n_units, largest number of neighbours). Short rows are padded with an offset
            that points beyond all places. It is None if there are no neighbours, or if a few
            units have so many that the table would be mostly padding.
        """
        degrees = np.diff(self.across.indptr)
        width = int(degrees.max())
        if width == 0 or width * degrees.size > _MAX_TABLE_ENTRIES_PER_LINK * self.across.nnz:
            return None
        offsets = np.full((degrees.size, width), np.iinfo(np.int32).max, np.int32)
        is_filled = np.arange(width) < degrees[:, None]
        offsets[is_filled] = self.across.indices - np.repeat(np.arange(degrees.size), degrees)
        return offsets


def _edges_among(units: IntArray, structure: Structure, starts: BoolArray) -> list[IntArray]:
    """List the edges that join two of these units, by direction and in the units' new numbers."""
    left_out = -1
    new_numbers = np.full(starts.size, left_out, np.int32)
    new_numbers[units] = np.arange(units.size)
    by_direction: list[NDArray[Any]] = []
    for edges in edges_within_runs(structure, starts):
        ends = new_numbers.take(edges)
        by_direction.append(ends[:, ends.min(axis=0) > left_out])
    return by_direction


def _look_up(queries: IntArray, places: IntArray, values: IntArray) -> tuple[IntArray, IntArray]:
    """Find the queries that are among the places.

    Args:
        queries: Shape (n_queries,), not negative.
        places: Shape (n_places,), in ascending order.
        values: Shape (n_places,), not negative. The value at each place.

    Returns:
        The indices of the queries that were found, and the values at their places.
    """
    if queries.size * _MAX_TABLE_ENTRIES_PER_QUERY < places[-1]:
        nearest = places.searchsorted(queries)
        found = np.flatnonzero(places.take(nearest, mode="clip") == queries)
        return found, values.take(nearest.take(found))
    # The table holds each value plus 1, so that 0 marks an empty place. Its last entry stays 0,
    # and answers all queries that lie beyond it.
    table = np.zeros(places[-1] + 2, np.int32)
    table[places] = values + 1
    entries = table.take(queries, mode="clip")
    found = np.flatnonzero(entries > 0)
    return found, entries.take(found).astype(np.intp) - 1


def _linked_sets(n_nodes: int, first: IntArray, second: IntArray) -> IntArray:
    """Label the connected components of a graph, by hooking and pointer jumping.

    Each node takes the lowest node that it is linked to as its parent, unless it is lower itself.
    That gives trees. Each tree becomes one node of a smaller graph, which is labelled in turn.

    Args:
        n_nodes: The number of nodes.
        first: Shape (n_links,). One end of each link.
        second: Shape (n_links,). The other end.

    Returns:
        Shape (n_nodes,). The components are numbered from 0, in order of their lowest nodes.
    """
    nodes = np.arange(n_nodes)
    if first.size == 0:
        return nodes
    parents = nodes.copy()
    np.minimum.at(parents, np.maximum(first, second), np.minimum(first, second))
    root_of = _roots(parents)

    roots = np.flatnonzero(root_of == nodes)
    tree_of_root = np.empty_like(nodes)
    tree_of_root[roots] = np.arange(roots.size)
    trees = tree_of_root.take(root_of)

    first_trees = trees.take(first)
    second_trees = trees.take(second)
    between_trees = np.flatnonzero(first_trees != second_trees)
    sets_of_trees = _linked_sets(
        roots.size, first_trees.take(between_trees), second_trees.take(between_trees)
    )
    return sets_of_trees.take(trees)


def _roots(parents: IntArray) -> IntArray:
    """Find the root of each node's tree, by pointer jumping. A root is its own parent."""
    ancestors = parents
    while True:
        higher = ancestors.take(ancestors)
        if (higher == ancestors).all():
            return ancestors
        ancestors = higher.take(higher)

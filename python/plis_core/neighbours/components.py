"""Connected sets of units, in many maps at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.structure import Structure, edges_within_runs
from plis_core.support.arrays import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Adjacency:
    """The neighbours among some of a structure's units, which are numbered anew from 0.

    Attributes:
        follows: Whether a unit neighbours the one before it, along the last axis of a lattice.
        across: A sparse matrix of the other neighbours, or None if there are none.
    """

    follows: BoolArray
    across: Any

    @classmethod
    def of(cls, structure: Structure, units: IntArray, starts: BoolArray) -> "Adjacency":
        """Along a sequence, neighbours reach across the units left out, but not across `starts`."""
        if structure.is_chain:
            return cls(np.diff(np.cumsum(starts)[units], prepend=0) == 0, None)
        from scipy import sparse

        number = np.full(starts.size, -1, np.int32)
        number[units] = np.arange(units.size)
        pairs = [
            ends[:, ends.min(axis=0) >= 0]
            for ends in map(number.take, edges_within_runs(structure, starts))
        ]
        follows = np.zeros(units.size, dtype=bool)
        if len(structure.shape) - 1 in structure.lattice_axes:
            # Two runs that lie side by side touch where one of them begins.
            follows[pairs.pop()[1]] = True
            pairs += [ends[::-1] for ends in pairs]
        ends = np.hstack(pairs)
        links = np.ones(ends.shape[1], dtype=bool)
        return cls(follows, sparse.csr_matrix((links, tuple(ends)), (units.size,) * 2))

    def components(self, maps: IntArray, units: IntArray) -> IntArray:
        """Number the connected sets from 0. The chosen units come in order, map after map."""
        if units.size == 0:
            return units
        places = maps * self.follows.size + units
        begins = ~self.follows.take(units)
        begins[0] = True
        begins[1:] |= places[1:] - places[:-1] != 1
        runs: IntArray = begins.cumsum(dtype=np.intp) - 1
        if self.across is None:
            return runs
        firsts = np.flatnonzero(begins)
        heads, units = places.take(firsts), units.take(firsts)
        if (steps := self._steps) is not None:
            near = heads.repeat(steps.shape[1])
            near += steps.take(units, axis=0).ravel()
            kept, touched = _look_up(near, places, runs)
            own = kept // steps.shape[1]
        else:
            rows = self.across[units]
            own = np.repeat(np.arange(units.size), np.diff(rows.indptr))
            kept, touched = _look_up((heads - units).take(own) + rows.indices, places, runs)
            own = own.take(kept)
        return _linked_sets(firsts.size, own, touched).take(runs)

    @cached_property
    def _steps(self) -> Any:
        """From each unit to its neighbours `across`, padded. None if hubs would make it big."""
        counts = np.diff(self.across.indptr)
        if not 0 < int(counts.max()) * counts.size <= 3 * self.across.nnz:
            return None
        steps = np.full((counts.size, counts.max()), np.iinfo(np.int32).max, np.int32)
        steps[np.arange(counts.max()) < counts[:, None]] = self.across.indices - np.repeat(
            np.arange(counts.size), counts
        )
        return steps


def _look_up(wanted: IntArray, places: IntArray, values: IntArray) -> tuple[IntArray, IntArray]:
    """Which of the wanted are among the ordered places, and their values."""
    if wanted.size * 100 < places[-1]:
        found = places.searchsorted(wanted)
        kept = np.flatnonzero(places.take(found, mode="clip") == wanted)
        return kept, values.take(found.take(kept))
    # The last entry stays 0, for all that lie beyond.
    table = np.zeros(places[-1] + 2, np.int32)
    table[places] = values + 1
    found = table.take(wanted, mode="clip")
    kept = np.flatnonzero(found > 0)
    return kept, found.take(kept).astype(np.intp) - 1


def _linked_sets(size: int, first: IntArray, second: IntArray) -> IntArray:
    """Number the sets that these links join, in order of their lowest members.

    Each root hangs itself under its lowest linked one, round after round. SciPy's search takes
    longer to set up, and holds the lock that keeps threads from running side by side.
    """
    own = np.arange(size)
    if first.size == 0:
        return own
    parents = own.copy()
    np.minimum.at(parents, np.maximum(first, second), np.minimum(first, second))
    while (parents != (roots := parents.take(parents))).any():
        parents = roots.take(roots)
    kept = np.flatnonzero(roots == own)
    own[kept] = np.arange(kept.size)
    sets = own.take(roots)
    first, second = sets.take(first), sets.take(second)
    apart = np.flatnonzero(first != second)
    return _linked_sets(kept.size, first.take(apart), second.take(apart)).take(sets)


def renumbered(labels: IntArray) -> tuple[IntArray, IntArray]:
    """Sets counted from 1 in order of their first units, and the number that each had before."""
    former, firsts = np.unique(labels[labels > 0], return_index=True)
    former, numbers = former[np.argsort(firsts)], np.zeros(labels.max() + 1, np.intp)
    numbers[former] = np.arange(1, former.size + 1)
    return numbers[labels], former


def connected_sets(
    kinds: NDArray[np.int8], skipped: BoolArray, structure: Structure, starts: BoolArray
) -> IntArray:
    """Number the sets of neighbours of one kind (1 or -1) from 1, in order of their first units.

    Units of kind 0 get 0. Along a sequence a set runs across `skipped` units, but not `starts`.
    """
    units, labels = np.flatnonzero(kinds), np.zeros(kinds.size, dtype=np.intp)
    if units.size == 0:
        return labels
    if structure.is_chain:
        among_present = units - np.flatnonzero(skipped).searchsorted(units)
        segment = np.flatnonzero(starts).searchsorted(units, "right")
        breaks = (
            (np.diff(among_present) > 1) | (np.diff(segment) > 0) | (np.diff(kinds[units]) != 0)
        )
        labels[units] = np.concatenate([[0], np.cumsum(breaks)]) + 1
        return labels
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    edges = np.hstack(edges_within_runs(structure, starts))
    first, second = units.searchsorted(edges[:, kinds[edges[0]] * kinds[edges[1]] > 0])
    links = coo_matrix((np.ones(first.size), (first, second)), shape=(units.size, units.size))
    labels[units] = connected_components(links, directed=False)[1] + 1
    return labels

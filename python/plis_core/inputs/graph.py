"""Read the `graph` argument, and match its nodes to the units of x."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs import containers
from plis_core.inputs.containers import is_from, is_pandas, size_text
from plis_core.inputs.labels import Labels, Units, axis_labels, frame_labels, places_of
from plis_core.support.arrays import IntArray


@dataclass(frozen=True, eq=False)
class Links:
    """The entries of an adjacency matrix that are not 0, and the labels of its axes.

    `units` holds the labels of x where x does not carry them, as when it comes from R.
    """

    pairs: NDArray[Any]
    weights: NDArray[Any]
    shape: tuple[int, ...]
    rows: Labels = None
    columns: Labels = None
    units: Labels = None


def read_graph(graph: Any, units: Units) -> IntArray:
    """Each pair of distinct neighbours once, in a fixed order, with shape (2, pairs)."""
    from scipy import sparse

    pairs = aligned_entries(_as_links(graph, units), units, "graph")[0]
    low, high = pairs.min(axis=0), pairs.max(axis=0)
    distinct = low != high
    upper = sparse.csr_matrix(
        (np.ones(np.count_nonzero(distinct)), (low[distinct], high[distinct])),
        shape=(units.size,) * 2,
    )
    upper.sum_duplicates()
    return np.array(upper.nonzero(), dtype=np.intp)


def labels_of_nodes(graph: Any) -> Labels:
    """The labels of a graph's nodes, if it has any."""
    is_library = is_from("networkx", graph, "Graph") or is_from("igraph", graph, "Graph")
    if isinstance(graph, Links | Mapping) or is_library:
        return _as_links(graph, Units("x", 0)).rows
    return frame_labels(graph)[0]


def aligned_entries(links: Links, units: Units, name: str) -> tuple[IntArray, NDArray[Any]]:
    """The pairs as positions in x, and their weights. Nodes that x lacks are left out."""
    if np.isnan(links.weights).any():
        raise ValueError(f"`{name}` has missing entries. Give 0 where two units are not related.")
    units = units._replace(labels=links.units) if units.labels is None else units
    places = [
        places_of(labels, units, name)
        for labels in axis_labels(links.rows, links.columns, links.shape)
    ]
    if any(p is None and n != units.size for p, n in zip(places, links.shape, strict=True)):
        raise ValueError(
            f"`{name}` has {size_text(links.shape)}, but `{units.name}` has length {units.size}. "
            "Give a square matrix with one row a unit, or give both the same labels."
        )
    ends = links.pairs.astype(np.intp, copy=False)
    pairs = np.stack([e if p is None else p[e] for p, e in zip(places, ends, strict=True)])
    kept = (links.weights != 0) & (pairs >= 0).all(axis=0)
    return pairs[:, kept], links.weights[kept]


def sparse_links(matrix: Any) -> Links:
    entries = matrix.tocoo()
    return Links(np.stack([entries.row, entries.col]), entries.data, entries.shape)


def _as_links(graph: Any, units: Units) -> Links:
    if isinstance(graph, Links):
        return graph
    if hasattr(graph, "tocoo"):
        return sparse_links(graph)
    if is_from("networkx", graph, "Graph"):
        return _between(list(graph.edges()), list(graph))
    if is_from("igraph", graph, "Graph"):
        names = graph.vs["name"] if "name" in graph.vs.attributes() else None
        return _unweighted(graph.get_edgelist(), graph.vcount(), names)
    if isinstance(graph, Mapping):
        return _from_neighbour_lists(graph)
    if getattr(graph, "size", None) == 0 or (isinstance(graph, list) and not graph):
        return _unweighted([], units.size)
    if is_pandas(graph, "DataFrame") and all(is_pandas(t, "SparseDtype") for t in graph.dtypes):
        return _from_sparse_frame(graph)
    return _from_table(graph, units)


def _unweighted(pairs: Any, nodes: int, labels: Labels = None) -> Links:
    ends = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return Links(ends, np.ones(ends.shape[1]), (nodes, nodes), labels, labels)


def _between(pairs: list[Any], nodes: list[Any]) -> Links:
    """From pairs of labels. A node that only the pairs name comes after the others."""
    number = {node: place for place, node in enumerate(nodes)}
    ends = [number.setdefault(node, len(number)) for pair in pairs for node in pair]
    return _unweighted(ends, len(number), list(number))


def _from_neighbour_lists(graph: Mapping[Any, Any]) -> Links:
    if any(isinstance(near, str) or not np.iterable(near) for near in graph.values()):
        raise TypeError("`graph` is a mapping, so it must give a list of neighbours for each unit.")
    return _between([(node, other) for node, near in graph.items() for other in near], list(graph))


def _from_sparse_frame(frame: Any) -> Links:
    """A column at a time, whatever value the frame leaves out. NaN there means no link."""
    rows = [
        np.flatnonzero(np.nan_to_num(np.asarray(column, dtype=np.float64)))
        for _, column in frame.items()
    ]
    pairs = np.stack([np.concatenate(rows), np.repeat(range(len(rows)), list(map(len, rows)))])
    return Links(pairs, np.ones(pairs.shape[1]), frame.shape, *frame_labels(frame))


def _from_table(graph: Any, units: Units) -> Links:
    """An edge list or a dense adjacency matrix."""
    size = units.size
    if (named := _edges_by_label(graph, units)) is not None:
        return named
    table = containers.as_floats(graph, "graph", logical=True)
    is_two_by_two_matrix = table.shape == (2, 2) and np.asarray(graph).dtype.kind == "b"
    if table.ndim == 2 and table.shape[1] == 2 and not is_two_by_two_matrix:
        if not _are_positions(table, size):
            raise ValueError(
                f"`graph` names units that `{units.name}` does not have. Number them from 0 to "
                f"{size - 1} in Python, and from 1 to {size} in R."
            )
        return _unweighted(table, size)
    if table.ndim == 2 and table.shape[1] == 3 != size and frame_labels(graph)[0] is None:
        return _unweighted(_sides_of_triangles(table, units), size)
    rows, columns = frame_labels(graph)
    if table.shape != (size, size) and (table.ndim != 2 or (rows is None and columns is None)):
        raise ValueError(
            f"`graph` has {size_text(table.shape)}. Give an edge list with two columns, a mesh "
            f"with three, or an adjacency matrix of shape {size} x {size}."
        )
    pairs = np.nonzero(table)
    return Links(np.array(pairs), table[pairs], table.shape, rows, columns)


def _sides_of_triangles(corners: NDArray[Any], units: Units) -> NDArray[Any]:
    sides = np.sort(corners[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), axis=1)
    # An edge list with weights would put many triangles on one side, or have none at all.
    is_mesh = _are_positions(corners, units.size) and np.all(sides[:, 0] < sides[:, 1])
    if not is_mesh or np.unique(sides @ [units.size, 1], return_counts=True)[1].max() > 3:
        raise ValueError(
            "`graph` has three columns, but its rows are no triangles of a mesh. Give three "
            f"distinct units a row, from 0 to {units.size - 1} in Python and from 1 in R. If the "
            "third column holds weights, drop it."
        )
    return sides


def _are_positions(table: NDArray[Any], size: int) -> bool:
    return bool(np.all((table >= 0) & (table < size) & (table == np.floor(table))))


def _edges_by_label(graph: Any, units: Units) -> Links | None:
    """An edge list of text, or of numbers that are labels of x and cannot be positions."""
    shape = getattr(graph, "shape", None)
    if shape is None and isinstance(graph, list | tuple):
        shape = (len(graph), *np.shape(graph[0]))
    if shape is None or len(shape) != 2 or shape[1] != 2:
        return None
    table = np.asarray(graph, dtype=None if hasattr(graph, "shape") else object)
    is_text = table.dtype.kind in "OU" and all(isinstance(item, str) for item in table.flat)
    if not is_text and (
        units.labels is None
        or table.dtype.kind not in "iuO"
        or not set(table.ravel().tolist()) <= set(units.labels)
        or _are_positions(containers.as_floats(table, "graph"), units.size)
    ):
        return None
    return between_labels(table.tolist(), units.labels, units.name)


def between_labels(pairs: list[Any], units: Labels, name: str) -> Links:
    """An edge list that names its units, which has no order to fall back on."""
    if units is None or set(units).isdisjoint(node for pair in pairs for node in pair):
        raise ValueError(
            f"`graph` names its units by labels that `{name}` does not have. Give `{name}` the "
            "same labels, as names in R or as an index in Python."
        )
    return replace(_between(pairs, []), units=units)

"""Read the `graph` argument, and match its nodes to the units of x.

Every form of a graph first becomes `Links`, a sparse matrix with labels. Those are then matched to
the units, by label where both have labels and otherwise by position.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs import containers
from plis_core.inputs.containers import is_from, is_pandas, size_text
from plis_core.inputs.labels import Labels, Units, frame_labels, matrix_labels, positions_in_units
from plis_core.support.arrays import IntArray

# A side of a surface's mesh belongs to at most two triangles. One more is tolerated.
_MAX_TRIANGLES_PER_SIDE = 3


@dataclass(frozen=True, eq=False)
class Links:
    """The entries of an adjacency or correlation matrix that are not 0, and its labels.

    Attributes:
        pairs: Shape (2, n_entries). The row and the column of each entry.
        weights: Shape (n_entries,). Their values.
        shape: That of the matrix.
        rows: The labels of its rows, or None.
        columns: The labels of its columns, or None.
        units: The labels of x, where x does not carry them itself, as when it comes from R.
    """

    pairs: NDArray[Any]
    weights: NDArray[Any]
    shape: tuple[int, ...]
    rows: Labels = None
    columns: Labels = None
    units: Labels = None


def read_graph(graph: Any, units: Units) -> IntArray:
    """Read a graph in any of the forms of docs/input.md, without weights, directions or loops.

    Returns:
        Shape (2, n_edges). Each pair of neighbours once, as positions in x, with the smaller one
        first. The pairs are sorted, so they do not depend on the form that the graph came in.
    """
    from scipy import sparse  # Slow to import, and only graphs need it.

    pairs = aligned_entries(_as_links(graph, units), units, "graph")[0]
    smaller = pairs.min(axis=0)
    larger = pairs.max(axis=0)
    is_edge = smaller != larger
    upper_triangle = sparse.csr_matrix(
        (np.ones(np.count_nonzero(is_edge)), (smaller[is_edge], larger[is_edge])),
        shape=(units.size, units.size),
    )
    upper_triangle.sum_duplicates()
    return np.array(upper_triangle.nonzero(), dtype=np.intp)


def labels_of_nodes(graph: Any) -> Labels:
    """Return the labels of a graph's nodes, or None if it has none."""
    is_library_graph = is_from("networkx", graph, "Graph") or is_from("igraph", graph, "Graph")
    if isinstance(graph, Links | Mapping) or is_library_graph:
        # These forms are read without a look at the units.
        return _as_links(graph, Units("x", 0)).rows
    row_labels, _ = frame_labels(graph)
    return row_labels


def aligned_entries(links: Links, units: Units, name: str) -> tuple[IntArray, NDArray[Any]]:
    """Match the entries of a matrix to the units. Zeros, and nodes that x lacks, are left out.

    Args:
        links: The matrix.
        units: The name, length and labels of x.
        name: The argument that the matrix came from, for messages.

    Returns:
        The pairs as positions in x, with shape (2, n_entries), and their weights.
    """
    if np.isnan(links.weights).any():
        raise ValueError(f"`{name}` has missing entries. Give 0 where two units are not related.")
    if units.labels is None:
        units = units._replace(labels=links.units)
    positions_by_axis = [
        positions_in_units(labels, units, name)
        for labels in matrix_labels(links.rows, links.columns, links.shape)
    ]
    pairs = links.pairs.astype(np.intp, order="C")
    for axis, positions in enumerate(positions_by_axis):
        if positions is not None:
            pairs[axis] = positions[pairs[axis]]
        elif links.shape[axis] != units.size:
            raise ValueError(
                f"`{name}` has {size_text(links.shape)}, but `{units.name}` has length "
                f"{units.size}. Give a square matrix with one row per unit, or give both the same "
                "labels."
            )
    is_kept = (links.weights != 0) & (pairs >= 0).all(axis=0)
    return pairs[:, is_kept], links.weights[is_kept]


def sparse_links(matrix: Any) -> Links:
    """Convert one of SciPy's sparse matrices to links without labels."""
    entries = matrix.tocoo()
    return Links(np.stack([entries.row, entries.col]), entries.data, entries.shape)


def dense_links(matrix: NDArray[Any], rows: Labels, columns: Labels) -> Links:
    """Convert a dense matrix, with the labels of its rows and columns, to links."""
    nonzero = np.nonzero(matrix)
    return Links(np.array(nonzero), matrix[nonzero], matrix.shape, rows, columns)


def between_labels(pairs: list[Any], units: Labels, name: str) -> Links:
    """Convert an edge list that names its units, and so has no positions to fall back on.

    Args:
        pairs: The labels of the two units of each edge.
        units: The labels of x, or None.
        name: The tested argument, for messages.
    """
    if units is None or set(units).isdisjoint(node for pair in pairs for node in pair):
        raise ValueError(
            f"`graph` names its units by labels that `{name}` does not have. Give `{name}` the "
            "same labels, as names in R or as an index in Python."
        )
    return replace(_from_labelled_pairs(pairs, []), units=units)


def _as_links(graph: Any, units: Units) -> Links:
    """Convert any form of a graph to links."""
    if isinstance(graph, Links):
        return graph
    if hasattr(graph, "tocoo"):
        return sparse_links(graph)
    if is_from("networkx", graph, "Graph"):
        return _from_labelled_pairs(list(graph.edges()), list(graph))
    if is_from("igraph", graph, "Graph"):
        names = graph.vs["name"] if "name" in graph.vs.attributes() else None
        return _from_numbered_pairs(graph.get_edgelist(), graph.vcount(), names)
    if isinstance(graph, Mapping):
        return _from_neighbour_lists(graph)
    is_empty = getattr(graph, "size", None) == 0 or (isinstance(graph, list) and not graph)
    if is_empty:
        return _from_numbered_pairs([], units.size)
    if is_pandas(graph, "DataFrame") and _has_only_sparse_columns(graph):
        return _from_sparse_frame(graph)
    labelled_pairs = _labelled_pairs_in(graph, units)
    if labelled_pairs is not None:
        return between_labels(labelled_pairs, units.labels, units.name)
    return _from_numeric_table(graph, units)


def _from_numbered_pairs(pairs: Any, n_nodes: int, labels: Labels = None) -> Links:
    """Convert pairs of node numbers, with shape (n_edges, 2), to links of weight 1."""
    ends = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return Links(ends, np.ones(ends.shape[1]), (n_nodes, n_nodes), labels, labels)


def _from_labelled_pairs(pairs: list[Any], nodes: list[Any]) -> Links:
    """Convert pairs of labels to links. A node that only the pairs name comes after `nodes`."""
    number_of = {node: number for number, node in enumerate(nodes)}
    ends = [number_of.setdefault(node, len(number_of)) for pair in pairs for node in pair]
    return _from_numbered_pairs(ends, len(number_of), list(number_of))


def _from_neighbour_lists(graph: Mapping[Any, Any]) -> Links:
    """Convert a mapping from each node to its neighbours."""
    for neighbours in graph.values():
        if isinstance(neighbours, str) or not np.iterable(neighbours):
            raise TypeError(
                "`graph` is a mapping, so it must give a list of neighbours for each unit."
            )
    pairs = [(node, neighbour) for node, neighbours in graph.items() for neighbour in neighbours]
    return _from_labelled_pairs(pairs, list(graph))


def _has_only_sparse_columns(frame: Any) -> bool:
    """Tell whether every column of a pandas data frame is sparse."""
    return all(is_pandas(dtype, "SparseDtype") for dtype in frame.dtypes)


def _from_sparse_frame(frame: Any) -> Links:
    """Convert an adjacency matrix in a sparse data frame, in which NaN means no link.

    One column at a time is made dense, which works whatever value the frame leaves out.
    """
    rows_by_column = [
        np.flatnonzero(np.nan_to_num(np.asarray(column, dtype=np.float64)))
        for _, column in frame.items()
    ]
    rows = np.concatenate(rows_by_column)
    columns = np.repeat(range(len(rows_by_column)), list(map(len, rows_by_column)))
    return Links(np.stack([rows, columns]), np.ones(rows.size), frame.shape, *frame_labels(frame))


def _labelled_pairs_in(graph: Any, units: Units) -> list[Any] | None:
    """Return the rows of an edge list that holds labels, or None for any other table.

    Text is always labels. Numbers are if x has them all as labels and they cannot be positions.
    """
    shape = getattr(graph, "shape", None)
    if shape is None and isinstance(graph, list | tuple):
        shape = (len(graph), *np.shape(graph[0]))
    if shape is None or len(shape) != 2 or shape[1] != 2:
        return None
    table = np.asarray(graph, dtype=None if hasattr(graph, "shape") else object)
    is_text = table.dtype.kind in "OU" and all(isinstance(item, str) for item in table.flat)
    if is_text or _has_numeric_labels(table, units):
        pairs: list[Any] = table.tolist()
        return pairs
    return None


def _has_numeric_labels(table: NDArray[Any], units: Units) -> bool:
    """Tell whether an edge list holds only labels of x, which cannot all be positions in it."""
    if units.labels is None or table.dtype.kind not in "iuO":
        return False
    if not set(table.ravel().tolist()) <= set(units.labels):
        return False
    return not _are_positions(containers.as_floats(table, "graph"), units.size)


def _from_numeric_table(graph: Any, units: Units) -> Links:
    """Convert an edge list of positions, the triangles of a mesh, or a dense adjacency matrix."""
    n_units = units.size
    table = containers.as_floats(graph, "graph", logical=True)
    n_columns = table.shape[1] if table.ndim == 2 else None

    # Two rows of two are two edges, unless they hold logical values.
    is_two_by_two_matrix = table.shape == (2, 2) and np.asarray(graph).dtype.kind == "b"
    if n_columns == 2 and not is_two_by_two_matrix:
        if not _are_positions(table, n_units):
            raise ValueError(
                f"`graph` names units that `{units.name}` does not have. Number them from 0 to "
                f"{n_units - 1} in Python, and from 1 to {n_units} in R."
            )
        return _from_numbered_pairs(table, n_units)

    # Three columns are a mesh, unless they can be the matrix of three units or have labelled rows.
    rows, columns = frame_labels(graph)
    if n_columns == 3 and n_units != 3 and rows is None:
        return _from_numbered_pairs(_sides_of_mesh(table, n_units), n_units)

    is_labelled_matrix = table.ndim == 2 and (rows is not None or columns is not None)
    if table.shape != (n_units, n_units) and not is_labelled_matrix:
        raise ValueError(
            f"`graph` has {size_text(table.shape)}. Give an edge list with two columns, a mesh "
            f"with three, or an adjacency matrix of shape {n_units} x {n_units}."
        )
    return dense_links(table, rows, columns)


def sides_of_triangles(corners: NDArray[Any]) -> NDArray[Any]:
    """List the sides of triangles, from shape (n_triangles, 3) to (3 * n_triangles, 2)."""
    return corners[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)


def _sides_of_mesh(corners: NDArray[Any], n_units: int) -> NDArray[Any]:
    """List the sides of a mesh's triangles, and refuse three columns that are something else.

    An edge list with weights would have invalid corners, or put many triangles on one side.
    """
    sides = np.sort(sides_of_triangles(corners), axis=1)
    if _are_positions(corners, n_units) and np.all(sides[:, 0] < sides[:, 1]):
        side_numbers = sides[:, 0] * n_units + sides[:, 1]
        _, triangles_per_side = np.unique(side_numbers, return_counts=True)
        if triangles_per_side.max() <= _MAX_TRIANGLES_PER_SIDE:
            return sides
    raise ValueError(
        "`graph` has three columns, but its rows are no triangles of a mesh. Give three "
        f"distinct units a row, from 0 to {n_units - 1} in Python and from 1 in R. If the "
        "third column holds weights, drop it."
    )


def _are_positions(table: NDArray[Any], n_units: int) -> bool:
    """Tell whether every entry is a whole number from 0 to n_units - 1."""
    return bool(np.all((table >= 0) & (table < n_units) & (table == np.floor(table))))

"""Read the `graph` argument."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.containers import as_floats, size_text
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


def read_graph(graph: Any, size: int) -> IntArray:
    """Each pair of distinct neighbours once, in a fixed order, with shape (2, pairs)."""
    from scipy import sparse

    if sparse.issparse(graph):
        if graph.shape != (size, size):
            raise ValueError(
                f"`graph` has {size_text(graph.shape)}, but `x` has length {size}. "
                "Give a square adjacency matrix with one row a unit."
            )
        entries = sparse.coo_matrix(graph)
        pairs = np.stack([entries.row, entries.col])[:, _present(entries.data)]
    else:
        pairs = _dense_pairs(graph, size)
    low, high = pairs.min(axis=0), pairs.max(axis=0)
    distinct = low != high
    upper = sparse.csr_matrix(
        (np.ones(np.count_nonzero(distinct)), (low[distinct], high[distinct])), shape=(size, size)
    )
    upper.sum_duplicates()
    return np.array(upper.nonzero(), dtype=np.intp)


def _present(weights: NDArray[Any]) -> BoolArray:
    if np.isnan(weights).any():
        raise ValueError("`graph` has missing entries. Give 0 where two units are not neighbours.")
    present: BoolArray = weights != 0
    return present


def _dense_pairs(graph: Any, size: int) -> IntArray:
    if getattr(graph, "size", None) == 0 or (isinstance(graph, list) and not graph):
        return np.empty((2, 0), dtype=np.intp)
    logical = isinstance(graph, np.ndarray) and graph.dtype.kind == "b"
    table: FloatArray = as_floats(graph * 1.0 if logical else graph, "graph")
    if table.ndim == 2 and table.shape[1] == 2:
        if not np.all((table >= 0) & (table < size) & (table == np.floor(table))):
            raise ValueError(
                f"`graph` names units that `x` does not have. Number them from 0 to {size - 1} "
                f"in Python, and from 1 to {size} in R."
            )
        return table.T.astype(np.intp)
    if table.shape == (size, size):
        return np.array(np.nonzero(_present(table)))
    raise ValueError(
        f"`graph` has {size_text(table.shape)}. Give an edge list with two columns, or an "
        f"adjacency matrix of shape {size} x {size}."
    )

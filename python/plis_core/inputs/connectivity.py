"""Symmetric matrices of connections between nodes, such as those of functional connectivity."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.support.arrays import BoolArray, IntArray

# With fewer nodes than this, symmetry may be chance.
_FEWEST_NODES = 4
# Beyond this many pairs of neighbours, a connection is joined to only some of those at its nodes.
MAX_PAIRS = 2_000_000


def is_square(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] >= _FEWEST_NODES


def is_symmetric(matrix: NDArray[Any]) -> bool:
    """Whether the two triangles agree up to the rounding of single precision."""
    is_upper = upper_triangle(len(matrix))
    upper = matrix[is_upper]
    rounding = 1e-6 * np.abs(upper[np.isfinite(upper)]).max(initial=0)
    # The first row settles it for nearly every ordinary image.
    if not np.allclose(matrix[0, 1:], matrix[1:, 0], 0, rounding, equal_nan=True):
        return False
    return bool(np.allclose(upper, matrix.T[is_upper], 0, rounding, equal_nan=True))


def upper_triangle(n_nodes: int) -> BoolArray:
    """Each connection once, without the diagonal."""
    return np.triu(np.ones((n_nodes, n_nodes), bool), 1)


def edges_between_connections(n_nodes: int) -> IntArray:
    """The pairs of connections that share a node, with shape (2, n_pairs).

    A connection is numbered by its place in the upper triangle of the matrix, along the rows. The
    connections at a node form a ring in the order of their other ends. Each is joined to all the
    others or, if that would pass `MAX_PAIRS`, to as many of its nearest ones as fit.
    """
    nodes, n_others = np.arange(n_nodes)[:, None], n_nodes - 1
    others = np.arange(n_others) + (np.arange(n_others) >= nodes)
    connections = np.minimum(nodes, others) * n_nodes + np.maximum(nodes, others)
    first, second = np.triu_indices(n_others, 1)
    if n_nodes * first.size > MAX_PAIRS:
        reach = max(MAX_PAIRS // (n_nodes * n_others), 1)
        is_near = np.minimum(second - first, n_others - second + first) <= reach
        first, second = first[is_near], second[is_near]
    pairs = np.stack([connections[:, first].ravel(), connections[:, second].ravel()])
    return np.asarray(pairs[:, np.lexsort(pairs[::-1])], np.intp)

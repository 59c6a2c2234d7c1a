"""Symmetric matrices of connections between nodes, such as those of functional connectivity."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.support.arrays import BoolArray, IntArray

# A matrix of fewer nodes than this may be symmetric by chance, and is taken as an image.
_MIN_NODES = 4
# The two triangles may differ by this part of the largest value, as in single precision.
_RELATIVE_ROUNDING = 1e-6
# Beyond this many pairs of neighbours, a connection is joined to only some of those at its nodes.
# That bounds the time and the memory, and happens from 160 nodes on.
MAX_PAIRS = 2_000_000


def is_square(shape: tuple[int, ...]) -> bool:
    """Tell whether a shape is that of a square matrix with enough nodes for a network."""
    return len(shape) == 2 and shape[0] == shape[1] and shape[0] >= _MIN_NODES


def is_symmetric(matrix: NDArray[Any]) -> bool:
    """Tell whether the two triangles of a square matrix agree, up to rounding and also in NaN."""
    is_upper = upper_triangle(len(matrix))
    upper = matrix[is_upper]
    tolerance = _RELATIVE_ROUNDING * np.abs(upper[np.isfinite(upper)]).max(initial=0)
    # The first row settles it for nearly every ordinary image.
    if not np.allclose(matrix[0, 1:], matrix[1:, 0], rtol=0, atol=tolerance, equal_nan=True):
        return False
    return bool(np.allclose(upper, matrix.T[is_upper], rtol=0, atol=tolerance, equal_nan=True))


def upper_triangle(n_nodes: int) -> BoolArray:
    """Mark each connection once, above the diagonal of a matrix of shape (n_nodes, n_nodes)."""
    return np.triu(np.ones((n_nodes, n_nodes), bool), 1)


def edges_between_connections(n_nodes: int) -> IntArray:
    """List the pairs of connections that have a node in common.

    The connections at a node form a ring, in the order of their other ends. Each is joined to all
    the others or, if that would pass `MAX_PAIRS`, to as many of its nearest ones as fit.

    Returns:
        Shape (2, n_pairs), sorted. The connection of the nodes i < j has the number
        i * n_nodes + j, which is its place in the flattened matrix.
    """
    # Row i holds the other ends of the connections at node i, and then their numbers.
    nodes = np.arange(n_nodes)[:, None]
    ring_size = n_nodes - 1
    ring_places = np.arange(ring_size)
    other_ends = np.where(ring_places < nodes, ring_places, ring_places + 1)
    connections = np.minimum(nodes, other_ends) * n_nodes + np.maximum(nodes, other_ends)

    first, second = np.triu_indices(ring_size, 1)
    if n_nodes * first.size > MAX_PAIRS:
        # Each step of the radius adds one pair per place on each ring.
        radius = max(MAX_PAIRS // (n_nodes * ring_size), 1)
        is_near = np.minimum(second - first, ring_size - (second - first)) <= radius
        first = first[is_near]
        second = second[is_near]
    pairs = np.stack([connections[:, first].ravel(), connections[:, second].ravel()])
    return np.asarray(pairs[:, np.lexsort((pairs[1], pairs[0]))], np.intp)

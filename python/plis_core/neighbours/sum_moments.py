"""The moments of neighbourhood sums, for noise with a known correlation matrix.

Let R be that matrix, and let S_j be the sum of the noise z over unit j's neighbourhood N_j, which
includes the unit. Then Cov(S_j, z_j) is the sum of R[j, l] over l in N_j, and Var(S_j) is the sum
of R[k, l] over k and l in N_j.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plis_core.inputs.given_correlation import Entries
from plis_core.neighbours.sums import Boxes, Hops
from plis_core.support.arrays import FloatArray, IntArray


class SumMoments(NamedTuple):
    """The moments of each unit's neighbourhood sum at one radius, both with shape (n_units,).

    Attributes:
        covariance: The covariance of the sum with the unit's value.
        variance: The variance of the sum.
    """

    covariance: FloatArray
    variance: FloatArray


def sum_moments(windows: Boxes | Hops, correlations: Entries) -> Iterator[SumMoments]:
    """Yield the moments of the sums over these neighbourhoods, for one radius after another."""
    if isinstance(windows, Boxes):
        return _moments_in_boxes(windows, correlations)
    return _moments_on_graph(windows, correlations)


def _moments_on_graph(hops: Hops, correlations: Entries) -> Iterator[SumMoments]:
    """Yield the diagonals of A R and A R A', for each radius's matrix of neighbourhoods A."""
    from scipy import sparse

    shape = hops.within_radius[0].shape
    matrix = sparse.csr_matrix((correlations.values, correlations.pairs), shape)
    for within in hops.within_radius:
        covariance = within.multiply(matrix).sum(1)
        variance = within.multiply(within @ matrix).sum(1)
        yield SumMoments(np.ravel(covariance), np.ravel(variance))


def _moments_in_boxes(boxes: Boxes, correlations: Entries) -> Iterator[SumMoments]:
    """Yield the moments on a sequence or a lattice, in a time that does not grow with the radius.

    The entry R[k, l] adds to the variance of every unit that lies within the radius of both k and
    l. Those units form a box, so each entry is added over one box.
    """
    pairs, values = correlations
    n_units = math.prod(boxes.shape)
    # The coordinates have shape (n_axes, 2, n_entries), and their extremes (n_axes, n_entries).
    coordinates = np.array(np.unravel_index(pairs, boxes.shape))
    lower = coordinates.min(axis=1)
    upper = coordinates.max(axis=1)
    distances = (upper - lower).max(axis=0)
    segments = boxes.segment_bounds.searchsorted(pairs, "right")
    # No box holds units of two segments.
    distances[segments[0] != segments[1]] = np.iinfo(distances.dtype).max

    for radius in boxes.radii:
        is_neighbour = distances <= radius
        covariance = np.bincount(pairs[0, is_neighbour], values[is_neighbour], n_units)
        in_one_box = distances <= 2 * radius
        limits = _common_boxes(boxes, lower[:, in_one_box], upper[:, in_one_box], radius)
        variance = _added_over_boxes(values[in_one_box], limits, boxes.shape)
        yield SumMoments(covariance.astype(np.float64), variance)


def _common_boxes(boxes: Boxes, lower: IntArray, upper: IntArray, radius: int) -> IntArray:
    """Find the box of units that lie within the radius of both units of each pair.

    Args:
        boxes: The neighbourhoods.
        lower: Shape (n_axes, n_pairs). The smaller of the pair's two coordinates on each axis.
        upper: Shape (n_axes, n_pairs). The larger one.
        radius: The radius.

    Returns:
        Shape (2, n_axes, n_pairs). The box's first coordinate on each axis, and one past its last.
    """
    if len(boxes.shape) == 1:
        return np.array(boxes.common_window(lower[0], upper[0], radius))[:, None]
    limits = np.array([upper - radius, lower + radius + 1])
    return np.asarray(np.clip(limits, 0, np.array(boxes.shape)[:, None]))


def _added_over_boxes(values: FloatArray, limits: IntArray, shape: tuple[int, ...]) -> FloatArray:
    """Add each value to all units of its box, by means of a difference array.

    A value is entered at the corners of its box with alternating signs. Cumulative sums along all
    axes then fill the box with it, and cancel outside.

    Args:
        values: Shape (n_boxes,).
        limits: Shape (2, n_axes, n_boxes), as `_common_boxes` gives them.
        shape: The shape of the lattice.

    Returns:
        Shape (n_units,).
    """
    n_axes = len(shape)
    # A corner can lie one past the end of an axis.
    padded_shape = tuple(length + 1 for length in shape)
    differences = np.zeros(math.prod(padded_shape))
    for sides in itertools.product((0, 1), repeat=n_axes):
        corner = tuple(limits[side, axis] for axis, side in enumerate(sides))
        places = np.ravel_multi_index(corner, padded_shape)
        sign = (-1) ** sum(sides)
        differences += sign * np.bincount(places, values, differences.size)
    totals = differences.reshape(padded_shape)
    for axis in range(n_axes):
        totals = totals.cumsum(axis)
    without_padding = (slice(-1),) * n_axes
    return totals[without_padding].ravel()

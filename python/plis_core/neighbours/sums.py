"""Sums over each unit's neighbourhoods, at several scales.

There are three families, and each serves sequences, lattices and graphs.

- `neighbourhoods` gives plain sums over a unit and all units within a radius of 1, 2, 4, ...
  steps. `conditional_plis` and `adaptive_plis` use them.
- `neighbourhood_sums` sums whole rows of replicates, over the tested units only. On a graph it
  takes the weights of a random walk. `permutation_plis` uses it.
- `sums_over_others` leaves out the unit itself. The working models of `plis` use it.

The sizes of the neighbourhoods were set by judgement. Changing them changes decisions.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from plis_core.inputs.structure import Structure, unbroken
from plis_core.support.arrays import Float32Array, FloatArray, IntArray

SparseMatrix: TypeAlias = Any

# The radii of plain sums. A structure gets the first few, as far as the limits below allow.
_RADII = (1, 2, 4, 8, 16, 32, 64, 128)
# A box covers at most about a third of the longest axis, so that it still says where a signal is.
# The radii 1 and 2 are exempt.
_MIN_EXTENT_PER_RADIUS = 6
_EXEMPT_RADIUS = 2
# A box's radius, to the power of the number of axes, is at most this. That allows a radius of 128
# on a sequence, 8 in an image and 4 in a volume.
_MAX_RADIUS_POWER = 128
# On a graph, the mean neighbourhood holds at most about as many units as the widest window on a
# sequence, and at most this proportion of all units.
_MAX_MEAN_NEIGHBOURS = 256
_MAX_NEIGHBOUR_PROPORTION = 1 / 4
# These bound the memory for the matrix of a graph's neighbourhoods, and the time for squaring it.
_MAX_LINKS = 30_000_000
_MAX_PRODUCTS = 300_000_000
_MAX_PRODUCTS_PER_UNIT = 5000
# A graph along one axis, such as that of the channels, gets only the radii 1, 2 and 4.
_N_RADII_ON_GRAPH_AXIS = 3

# The numbers of steps of the random walks. A walk of four times the steps goes twice as far.
_WALK_LENGTHS = (1, 4, 16, 64)
# A graph along one axis also gets the walk of no steps. Channels share so much noise that a
# unit's channel alone often says most about it.
_WALK_LENGTHS_ON_GRAPH_AXIS = (0, 1, 4)

# The scales of the sums that leave out the unit itself. They are radii on a sequence, standard
# deviations of a Gaussian kernel on a lattice, and numbers of steps of a random walk on a graph.
_OTHERS_RADII = (3, 10, 30, 100, 300)
_OTHERS_KERNEL_SDS = (1.0, 2.0, 4.0)
_OTHERS_WALK_LENGTHS = (1, 3, 8)
# The Gaussian kernel ends at this many standard deviations, where it has fallen to about 1%.
_KERNEL_RADIUS_IN_SDS = 3
# The units of a graph are dealt into this many folds. More would leave out fewer neighbours with
# each unit, and take more time in proportion.
_N_FOLDS = 11

# Rows are summed in blocks of about this many values, which fit into the processor's cache.
_VALUES_AT_ONCE = 1 << 18
# Along an axis of at most this length, a product with a band matrix is quicker than running totals.
_MAX_LENGTH_FOR_PRODUCT = 128


# Plain sums within a radius


def neighbourhoods(structure: Structure) -> "Boxes | Hops | GraphByBoxes":
    """Choose the neighbourhoods of radius 1, 2, 4, ... that suit a structure.

    Returns:
        An object that lists the radii, and whose method `sums` yields the sums for each of them.
    """
    if structure.graph_axis is not None:
        return _hops_by_boxes(structure)
    if structure.graph_edges is not None:
        return Hops(structure)
    return Boxes(structure)


class Boxes:
    """The neighbourhoods on a sequence or a lattice: all units within a radius on every axis.

    A box stops at the edge of the lattice. On a sequence it also stops at the end of a segment.

    Attributes:
        shape: The shape of the structure.
        segment_bounds: The first unit of each segment, followed by the number of units.
        radii: The radii, in ascending order.
    """

    def __init__(self, structure: Structure, radii: tuple[int, ...] = ()) -> None:
        """Take the given radii or, by default, the powers of 2 that suit the structure."""
        self.shape = structure.shape
        self.segment_bounds = _segment_bounds(structure)
        self.radii = list(radii) or _box_radii(structure)
        self._shortened = [self._shortened_windows(radius) for radius in self.radii]

    def sums(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """Yield the sums over each unit's box, for one radius after another.

        They are differences of running totals, which are kept in double precision.

        Args:
            values: Shape (..., n_units), without NaN.

        Yields:
            New arrays with the shape and the dtype of `values`.
        """
        if len(self.shape) == 1:
            # One set of running totals serves all radii.
            padding = self.radii[-1]
            totals = _running_totals(values, -1, padding)
            for scale in range(len(self.radii)):
                yield self._sums_within_segments(totals, scale, padding, values.dtype)
            return
        for radius in self.radii:
            sums = values.reshape(-1, *self.shape)
            for axis in range(1, sums.ndim):
                sums = _differences(_running_totals(sums, axis, radius), axis, radius, radius)
            yield sums.reshape(values.shape).astype(values.dtype, copy=False)

    def sum(self, values: NDArray[Any], scale: int) -> NDArray[Any]:
        """Return the sums for the radius whose index is `scale`.

        On a lattice this is quicker than `sums`, because it works in the precision of the values.
        So the two can differ by rounding.
        """
        radius = self.radii[scale]
        if len(self.shape) == 1:
            totals = _running_totals(values, -1, radius)
            return self._sums_within_segments(totals, scale, radius, values.dtype)
        sums = values.reshape(-1, *self.shape)
        for axis in range(1, sums.ndim):
            sums = _sums_along_axis(sums, axis, radius)
        return sums.reshape(values.shape)

    def common_window(
        self, lower: IntArray, upper: IntArray, radius: int
    ) -> tuple[IntArray, IntArray]:
        """Find the units of a sequence that lie within the radius of both units of each pair.

        Args:
            lower: Shape (n_pairs,). The earlier unit of each pair.
            upper: Shape (n_pairs,). The later unit, in the same segment. It may be the same unit.
            radius: The radius.

        Returns:
            The first such unit for each pair, and one past the last.
        """
        bounds = self.segment_bounds
        segment_start = bounds[bounds.searchsorted(upper, "right") - 1]
        segment_stop = bounds[bounds.searchsorted(lower, "right")]
        start = np.maximum(upper - radius, segment_start)
        stop = np.minimum(lower + radius + 1, segment_stop)
        return start, stop

    def _shortened_windows(self, radius: int) -> tuple[IntArray, IntArray, IntArray]:
        """List the units near a break between segments, with their windows' starts and stops."""
        breaks = self.segment_bounds[1:-1]
        n_units = self.segment_bounds[-1]
        if breaks.size * 2 * radius > n_units:
            # The list of units near each break would be longer than that of all units.
            units = np.arange(n_units)
        else:
            units = np.clip(breaks[:, None] + np.arange(-radius, radius), 0, n_units - 1).ravel()
        start, stop = self.common_window(units, units, radius)
        return units, start, stop

    def _sums_within_segments(
        self, totals: FloatArray, scale: int, padding: int, dtype: DTypeLike
    ) -> NDArray[Any]:
        """Sum along a sequence as if it had one segment, and then correct the units near breaks."""
        sums = _differences(totals, -1, self.radii[scale], padding).astype(dtype, copy=False)
        units, start, stop = self._shortened[scale]
        sums[..., units] = totals[..., stop + padding] - totals[..., start + padding]
        return sums


def _box_radii(structure: Structure) -> list[int]:
    """Choose the radii of the boxes on a sequence or a lattice."""
    segment_lengths = np.diff(_segment_bounds(structure))
    if segment_lengths.size == 1:
        extent = max(structure.shape)
    else:
        # This is the mean over the units of their segment's length.
        extent = segment_lengths @ segment_lengths / segment_lengths.sum()
    max_radius = max(_EXEMPT_RADIUS, extent / _MIN_EXTENT_PER_RADIUS)
    n_axes = max(sum(length > 1 for length in structure.shape), 1)
    return [
        radius for radius in _RADII if radius <= max_radius and radius**n_axes <= _MAX_RADIUS_POWER
    ]


class Hops:
    """The neighbourhoods on a graph: all units whose graph distance is at most a radius.

    The radius starts at 1. It doubles until the neighbourhoods stop growing or get too large.

    Attributes:
        within_radius: For each radius, a sparse matrix of shape (n_units, n_units). Its entry
            (j, l) is 1 if unit l lies within the radius of unit j.
        radii: The radii, in ascending order.
    """

    def __init__(self, structure: Structure, max_radii: int = len(_RADII)) -> None:
        self.within_radius = [_links(structure)]
        while len(self.within_radius) < max_radii:
            wider = _with_doubled_radius(self.within_radius[-1])
            if wider is None:
                break
            self.within_radius.append(wider)
        self.radii = list(_RADII[: len(self.within_radius)])

    def sums(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """Yield the sums of `values`, with shape (..., n_units), for one radius after another."""
        return ((within @ values.T).T for within in self.within_radius)


def _with_doubled_radius(within: SparseMatrix) -> SparseMatrix | None:
    """Square a matrix of neighbourhoods. Return None if that adds nothing, or too much."""
    n_units = within.shape[0]
    n_products = np.sum(np.diff(within.indptr) ** 2.0)
    if n_products > min(_MAX_PRODUCTS, _MAX_PRODUCTS_PER_UNIT * n_units):
        return None
    wider = (within @ within).sign()
    max_mean_neighbours = min(_MAX_MEAN_NEIGHBOURS, _MAX_NEIGHBOUR_PROPORTION * n_units)
    max_links = min(n_units * max_mean_neighbours, _MAX_LINKS)
    return wider if within.nnz < wider.nnz <= max_links else None


# A graph along one axis, and boxes along the others


class _Scale(NamedTuple):
    """One neighbourhood of `GraphByBoxes`.

    Attributes:
        graph_matrix: The sparse matrix that multiplies the values along the graph's axis.
        n_steps: How many times it does so.
        radius: The radius of the box along the other axes.
    """

    graph_matrix: SparseMatrix
    n_steps: int
    radius: int


class GraphByBoxes:
    """The neighbourhoods on a graph along one axis and a lattice along the others.

    An example is channels by times. A unit's weight in a neighbourhood is its weight on the graph
    if it lies within the box, and otherwise 0.

    Attributes:
        radii: The radius of the box at each scale.
    """

    def __init__(self, structure: Structure, scales: list[_Scale]) -> None:
        self._structure = structure
        self._scales = scales
        self.radii = [scale.radius for scale in scales]

    def sums(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """Yield the sums of `values`, with shape (..., n_units), for one scale after another."""
        return (self.sum(values, scale) for scale in range(len(self._scales)))

    def sum(self, values: NDArray[Any], scale: int) -> NDArray[Any]:
        """Return the sums for the scale with this index, in the shape of `values`."""
        graph_matrix, n_steps, radius = self._scales[scale]
        # The rows of `values` lie along a new first axis, so all other axes move up by one.
        graph_axis = (self._structure.graph_axis or 0) + 1
        sums = np.moveaxis(values.reshape(-1, *self._structure.shape), graph_axis, 0)
        for _ in range(n_steps):
            sums = (graph_matrix @ sums.reshape(len(sums), -1)).reshape(sums.shape)
        sums = np.moveaxis(sums, 0, graph_axis)
        for axis in self._structure.lattice_axes:
            sums = _sums_along_axis(sums, axis + 1, radius)
        return sums.reshape(values.shape)


def _hops_by_boxes(structure: Structure) -> GraphByBoxes:
    """Pair each box with one radius on the graph, which doubles at every second box."""
    graph, lattice = _graph_and_lattice(structure)
    within_radius = Hops(graph, _N_RADII_ON_GRAPH_AXIS).within_radius
    widest = len(within_radius) - 1
    scales = [
        _Scale(within_radius[min(index // 2, widest)], 1, radius)
        for index, radius in enumerate(_box_radii(lattice))
    ]
    return GraphByBoxes(structure, scales)


def _walks_by_boxes(structure: Structure) -> GraphByBoxes:
    """Pair every second box, of radius 2, 8, 32, ..., with each length of a walk on the graph."""
    graph, lattice = _graph_and_lattice(structure)
    transitions = _transition_matrix(_links(graph))
    scales = [
        _Scale(transitions, n_steps, radius)
        for radius in _box_radii(lattice)[1::2]
        for n_steps in _WALK_LENGTHS_ON_GRAPH_AXIS
    ]
    return GraphByBoxes(structure, scales)


def _graph_and_lattice(structure: Structure) -> tuple[Structure, Structure]:
    """Split a structure such as channels by times into its graph and its lattice."""
    n_nodes = structure.shape[structure.graph_axis or 0]
    lattice_shape = tuple(structure.shape[axis] for axis in structure.lattice_axes)
    return unbroken((n_nodes,), structure.axis_edges), unbroken(lattice_shape)


# Sums of whole rows of replicates


def neighbourhood_sums(
    structure: Structure, units: IntArray, rows: Float32Array, skip_to_widest: bool = False
) -> Iterator[Float32Array]:
    """Yield each row's sums over every unit's neighbourhood, from the narrowest to the widest.

    On a sequence or a lattice the neighbourhoods are boxes. On a graph the weights are those of a
    random walk, which needs no list of distant neighbours. They are the matrices K_a in step 2 of
    docs/permutation.md.

    Args:
        structure: The neighbours.
        units: Shape (n_columns,). The unit of each column of `rows`. Other units add nothing.
        rows: Shape (n_rows, n_columns), without NaN.
        skip_to_widest: Whether to yield only the last scale.

    Yields:
        Shape (n_rows, n_columns). To save memory, the next scale may overwrite the same array.
    """
    first_scale = -1 if skip_to_widest else 0
    if not structure.lattice_axes:
        transitions = _transition_matrix(_links(structure)[units][:, units])
        lengths = _WALK_LENGTHS[first_scale:]
        for means in _walk_means(transitions, np.ascontiguousarray(rows.T), lengths):
            yield means.T
        return

    if structure.graph_edges is None and not structure.is_chain:
        structure, units = _bounding_box(structure, units)
    windows = Boxes(structure) if structure.graph_edges is None else _walks_by_boxes(structure)
    n_units = structure.starts.size
    rows_at_once = min(max(_VALUES_AT_ONCE // n_units, 1), len(rows))
    sums = np.empty_like(rows)
    # The units that have no column stay 0 in this buffer.
    buffer = np.zeros((rows_at_once, n_units), np.float32)
    for scale in range(len(windows.radii))[first_scale:]:
        for first in range(0, len(rows), rows_at_once):
            block = slice(first, first + rows_at_once)
            at_all_units = buffer[: len(rows[block])]
            at_all_units[:, units] = rows[block]
            sums[block] = windows.sum(at_all_units, scale).take(units, axis=1)
        yield sums


def _bounding_box(lattice: Structure, units: IntArray) -> tuple[Structure, IntArray]:
    """Crop a lattice to the smallest box that holds these units, and number them within it."""
    coordinates = np.array(np.unravel_index(units, lattice.shape))
    coordinates -= coordinates.min(axis=1, keepdims=True)
    box = unbroken(tuple(coordinates.max(axis=1) + 1))
    return box, np.ravel_multi_index(tuple(coordinates), box.shape)


# Sums that leave out the unit itself


class OthersSum(NamedTuple):
    """A weighted sum over the other units around each of some units, at one scale.

    Attributes:
        total: The weighted sum of the values.
        weight: The sum of the weights of the units that are not missing.
    """

    total: FloatArray
    weight: FloatArray


SumsOverOthers: TypeAlias = Callable[[IntArray], list[OthersSum]]


def sums_over_others(
    values: FloatArray, present: FloatArray, structure: Structure
) -> SumsOverOthers:
    """Prepare sums at several scales in which a unit's value never counts for the unit itself.

    Args:
        values: Shape (n_units,), with 0 for a missing unit.
        present: Shape (n_units,). It is 0 for a missing unit, and otherwise 1.
        structure: The neighbours.

    Returns:
        A function that takes some units, and gives their sums at each scale. On a sequence it
        computes them on demand, so that a long one can be worked through in chunks.
    """
    if structure.is_chain:
        return _others_along_sequence(values, present, structure)
    smooth = _others_on_lattice if structure.graph_edges is None else _others_on_graph
    by_scale = list(zip(smooth(values, structure), smooth(present, structure), strict=True))

    def at_units(units: IntArray) -> list[OthersSum]:
        return [OthersSum(total[units], weight[units]) for total, weight in by_scale]

    return at_units


def _others_along_sequence(
    values: FloatArray, present: FloatArray, structure: Structure
) -> SumsOverOthers:
    """Prepare plain sums over windows that stop at the end of a segment, minus the unit's value."""
    totals = _running_totals(values, 0, padding=0)
    counts = _running_totals(present, 0, padding=0)
    bounds = _segment_bounds(structure)

    def at_units(units: IntArray) -> list[OthersSum]:
        next_segment = bounds.searchsorted(units, "right")
        segment_start = bounds[next_segment - 1]
        segment_stop = bounds[next_segment]
        unit_values = values[units]
        unit_counts = present[units]
        by_scale = []
        for radius in _OTHERS_RADII:
            start = np.maximum(units - radius, segment_start)
            stop = np.minimum(units + radius + 1, segment_stop)
            total = totals[stop] - totals[start] - unit_values
            weight = counts[stop] - counts[start] - unit_counts
            by_scale.append(OthersSum(total, weight))
        return by_scale

    return at_units


def _others_on_lattice(values: FloatArray, structure: Structure) -> list[FloatArray]:
    """Sum with Gaussian kernels whose central weight is 1, and subtract the unit's value."""
    from scipy.ndimage import correlate1d

    by_scale = []
    for sd in _OTHERS_KERNEL_SDS:
        radius = math.ceil(_KERNEL_RADIUS_IN_SDS * sd)
        kernel = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sd) ** 2)
        sums = values.reshape(structure.shape)
        for axis in range(sums.ndim):
            sums = correlate1d(sums, kernel, axis, mode="constant")
        by_scale.append(sums.ravel() - values)
    return by_scale


def _others_on_graph(values: FloatArray, structure: Structure) -> list[FloatArray]:
    """Sum with the weights of random walks, leaving out the unit's fold.

    A walk can return to its start, so the unit has a weight that is costly to compute. Instead the
    units are dealt into folds, and a fold's sums come from values in which that fold is set to 0.
    A walk gives a mean. It becomes a sum on multiplication by a rough count of the units that the
    walk covers: its number of steps, times one more than the unit's number of neighbours.
    """
    transitions = _transition_matrix(_links(structure, np.float64))
    n_choices = np.diff(transitions.indptr)
    by_scale = [np.empty(values.size) for _ in _OTHERS_WALK_LENGTHS]
    for first in range(_N_FOLDS):
        fold = slice(first, None, _N_FOLDS)
        without_fold = values.copy()
        without_fold[fold] = 0
        walks = _walk_means(transitions, without_fold, _OTHERS_WALK_LENGTHS)
        for sums, n_steps, means in zip(by_scale, _OTHERS_WALK_LENGTHS, walks, strict=True):
            sums[fold] = means[fold] * n_choices[fold] * n_steps
    return by_scale


# Building blocks along an axis


def _segment_bounds(structure: Structure) -> IntArray:
    """Return the first unit of each segment, followed by the number of units."""
    return np.append(np.flatnonzero(structure.starts), structure.starts.size)


def _running_totals(values: NDArray[Any], axis: int, padding: int) -> FloatArray:
    """Compute cumulative sums in double precision, as if zeros were added at both ends.

    Along the axis, entry `padding + i` is the sum of the first i values. The axis grows by
    `2 * padding + 1`, so that a window with a radius up to `padding` needs no special case at the
    ends.
    """
    shape = list(values.shape)
    shape[axis] += 2 * padding + 1
    totals = np.empty(shape)
    axis_first = np.moveaxis(totals, axis, 0)
    start = padding + 1
    stop = start + values.shape[axis]
    axis_first[:start] = 0.0
    np.cumsum(np.moveaxis(values, axis, 0), axis=0, dtype=np.float64, out=axis_first[start:stop])
    axis_first[stop:] = axis_first[stop - 1]
    return totals


def _differences(totals: FloatArray, axis: int, radius: int, padding: int) -> FloatArray:
    """Compute the sums within a radius along an axis, from `_running_totals` with this padding."""
    axis_first = np.moveaxis(totals, axis, 0)
    length = len(axis_first) - 2 * padding - 1
    through_window = axis_first[padding + radius + 1 :][:length]
    before_window = axis_first[padding - radius :][:length]
    return np.moveaxis(through_window - before_window, 0, axis)


def _sums_along_axis(values: NDArray[Any], axis: int, radius: int) -> NDArray[Any]:
    """Compute the sums within a radius along an axis, with the shape and dtype of `values`."""
    length = values.shape[axis]
    if length > _MAX_LENGTH_FOR_PRODUCT:
        sums = _differences(_running_totals(values, axis, radius), axis, radius, radius)
        return sums.astype(values.dtype)
    distances = np.abs(np.subtract.outer(range(length), range(length)))
    band = (distances <= radius).astype(values.dtype)
    size_of_later_axes = math.prod(values.shape[axis + 1 :])
    if size_of_later_axes == 1:
        sums = values.reshape(-1, length) @ band
    else:
        sums = band @ values.reshape(-1, length, size_of_later_axes)
    return np.asarray(sums.reshape(values.shape))


# Building blocks on a graph


def _links(structure: Structure, dtype: DTypeLike = np.float32) -> SparseMatrix:
    """Build the sparse matrix whose row j has a 1 for unit j and for each of its neighbours."""
    from scipy import sparse

    edges = structure.edges()
    n_units = structure.starts.size
    one_way = sparse.coo_matrix((np.ones(edges.shape[1], dtype), edges), (n_units, n_units))
    return (one_way + one_way.T + sparse.identity(n_units, dtype)).tocsr()


def _transition_matrix(links: SparseMatrix) -> SparseMatrix:
    """Make a matrix of links, in place, into the transition matrix of a random walk.

    Each step stays at the unit or goes to one of its neighbours, all with the same probability.
    """
    n_choices = np.diff(links.indptr)
    links.data /= np.repeat(n_choices, n_choices)
    return links


def _walk_means(
    transitions: SparseMatrix, values: NDArray[Any], lengths: Sequence[int]
) -> Iterator[NDArray[Any]]:
    """Yield the expected value at the end of a random walk from each unit, for each length.

    Args:
        transitions: Shape (n_units, n_units).
        values: Shape (n_units,) or (n_units, n_columns).
        lengths: The numbers of steps, in ascending order.
    """
    for n_steps in range(1, lengths[-1] + 1):
        values = transitions @ values
        if n_steps in lengths:
            yield values

"""Decide how the units are arranged: their neighbours, their positions and the working order.

The call's `segments`, `graph` and `positions` come first. What the container brought, such as a
montage or the times of a recording, fills in for those that were not given.
"""

import enum
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.connectivity import edges_between_connections
from plis_core.inputs.containers import is_vector, size_text
from plis_core.inputs.graph import read_graph
from plis_core.inputs.graph_axis import AxisGraph, match_graph_to_axis
from plis_core.inputs.labels import Units, natural_order
from plis_core.inputs.options import Options
from plis_core.inputs.positions import read_positions
from plis_core.inputs.segments import MAX_INTERLEAVED, interleaved_proportion, read_segments
from plis_core.inputs.space import (
    Space,
    along_one_axis,
    has_names,
    is_ordered,
    is_sorted_as_text,
    kind_of,
    labels_along,
)
from plis_core.inputs.structure import Structure, graph_by_lattice, unbroken
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


class Layout(enum.Enum):
    """The arrangement of units that a method can read. With ANY, the data decide."""

    ANY = enum.auto()
    SEQUENCE = enum.auto()
    LATTICE = enum.auto()
    GRAPH = enum.auto()


class Arrangement(NamedTuple):
    """The neighbours and places of the units.

    Attributes:
        structure: Which units are neighbours, in the working order.
        segment_labels: The label of each segment in the working order, or None without `segments`.
        positions: Those of the places along the last lattice axis, in the user's order; or None.
        space: The names and labels of the structure's axes, in the user's order; or None.
        order: Shape (n_units,). The user's unit at each place of the working order, or None if the
            two orders are the same.
    """

    structure: Structure
    segment_labels: list[Any] | None = None
    positions: FloatArray | None = None
    space: Space | None = None
    order: IntArray | None = None


def arrange(
    shape: tuple[int, ...], layout: Layout, options: Options, units: Units, space: Space | None
) -> Arrangement:
    """Find the units' neighbours, positions and working order.

    Args:
        shape: That of x. A single row or column counts as a vector, unless a lattice is asked for.
        layout: The arrangement that the method can read.
        options: The call's options.
        units: The name, length and labels of x.
        space: What the container said about its axes.

    Raises:
        ValueError: If the shape, the layout and the options do not fit each other.
    """
    _check_layout(shape, layout, options, units.name, space)
    if is_vector(shape) and layout is not Layout.LATTICE:
        arrangement = _arrange_vector(_with_container_defaults(options, shape, space), units)
        return arrangement._replace(space=_space_of_vector(shape, space, options))
    for option in ("segments", "noise_ar"):
        if getattr(options, option) is not None:
            raise ValueError(f"`{option}` conflicts with an image: it needs a sequence. Drop it.")
    graph = None if layout is Layout.LATTICE else _graph_of_array(shape, options, units.name, space)
    return _arrange_array(shape, graph, options, units.name, space)


def _check_layout(
    shape: tuple[int, ...], layout: Layout, options: Options, name: str, space: Space | None
) -> None:
    """Refuse a shape or a graph that the method cannot read, and a graph that it lacks."""
    if options.graph is not None and layout in (Layout.SEQUENCE, Layout.LATTICE):
        raise ValueError('`graph` conflicts with a `model` that ignores it. Set model="graph".')
    brings_graph = _container_graph(space) is not None or kind_of(space) == "connectivity"
    if layout is Layout.GRAPH and options.graph is None and not brings_graph:
        raise ValueError('`graph` is missing, and model="graph" needs it. Give an edge list.')
    if layout is Layout.LATTICE and len(shape) not in (2, 3):
        raise ValueError(
            f'`{name}` has {size_text(shape)}, but model="lattice" takes a 2-d or 3-d array. '
            'Reshape it, or use model="hmm" for a sequence.'
        )
    if layout is Layout.SEQUENCE and not is_vector(shape):
        raise ValueError(
            f"`{name}` has {size_text(shape)}, but this model takes a vector. Give one column, "
            'join the columns and mark them with `segments`, or use model="lattice" or '
            'model="graph".'
        )


def _container_graph(space: Space | None) -> Any:
    """Return the edge list that the container brought for its first axis, or None."""
    return None if space is None else space.get("graph")


def _with_container_defaults(
    options: Options, shape: tuple[int, ...], space: Space | None
) -> Options:
    """Fill in the `graph` or the `positions` of a vector from a container that has neighbours.

    One time of a recording is a graph of channels, and one channel is a sequence of times.
    """
    if space is None or "graph" not in space or options.graph is not None:
        return options
    if shape[0] > 1:
        return replace(options, graph=space["graph"])
    if options.positions is not None or len(shape) == 1:
        return options
    return replace(options, positions=labels_along(space, int(np.argmax(shape))))


def _space_of_vector(shape: tuple[int, ...], space: Space | None, options: Options) -> Space | None:
    """Return the space of a vector's long axis, if its labels are places and the call gave none.

    Places are the numbers of a sequence, vertices, and the names of a recording's channels.
    """
    if space is None or options.segments is not None or options.positions is not None:
        return None
    of_long_axis = along_one_axis(space, int(np.argmax(shape)))
    labels = labels_along(of_long_axis, 0)
    has_numbers = labels is not None and (is_ordered(labels) or is_sorted_as_text(labels))
    is_numbered_sequence = options.graph is None and has_numbers
    kind = kind_of(space)
    has_named_places = bool(kind) and has_names(of_long_axis, 0)
    if is_numbered_sequence or kind == "vertices" or has_named_places:
        return of_long_axis
    return None


def _arrange_vector(options: Options, units: Units) -> Arrangement:
    """Arrange a vector as a sequence or a graph. With `positions`, it is sorted if need be."""
    shape = (units.size,)
    if options.segments is None:
        starts = unbroken(shape).starts
        labels = None
    else:
        starts, labels = read_segments(options.segments, units)
    edges = None if options.graph is None else read_graph(options.graph, units)
    structure = Structure(shape, starts, edges)
    if options.positions is None:
        return Arrangement(structure, labels)

    positions = read_positions(options.positions, structure, units.name)
    falls_within_a_run = np.any((positions[1:] < positions[:-1]) & ~starts[1:])
    if falls_within_a_run or _is_interleaved(starts, labels):
        return _sorted_by_position(starts, labels, positions)
    return Arrangement(structure, labels, positions)


def _is_interleaved(starts: BoolArray, labels: list[Any] | None) -> bool:
    """Tell whether the units of different segments are mixed."""
    return labels is not None and interleaved_proportion(starts, labels) > MAX_INTERLEAVED


def _sorted_by_position(
    starts: BoolArray, labels: list[Any] | None, positions: FloatArray
) -> Arrangement:
    """Sort a sequence by the labels of its segments, and within each segment by position.

    Args:
        starts: Shape (n_units,). True at the first unit of each run of one label.
        labels: The label of each run, or None if all units are in one segment.
        positions: Shape (n_units,). Units with equal positions keep their order.
    """
    if labels is None:
        sorted_labels = None
        segment_of_run = [0]
    else:
        sorted_labels = sorted(dict.fromkeys(labels), key=natural_order)
        segment_of_label = {label: number for number, label in enumerate(sorted_labels)}
        segment_of_run = [segment_of_label[label] for label in labels]
    segment_of_unit = np.array(segment_of_run)[np.cumsum(starts) - 1]
    order = np.lexsort((positions, segment_of_unit))
    sorted_starts = np.diff(segment_of_unit[order], prepend=-1) > 0
    return Arrangement(
        Structure(starts.shape, sorted_starts), sorted_labels, positions, None, order
    )


def _graph_of_array(
    shape: tuple[int, ...], options: Options, name: str, space: Space | None
) -> AxisGraph | None:
    """Return the call's graph, or else a network's or the container's, or else None."""
    if options.graph is not None:
        has_positions = options.positions is not None
        return match_graph_to_axis(options.graph, shape, space, name, has_positions)
    if kind_of(space) == "connectivity":
        return AxisGraph(axis=None, edges=edges_between_connections(shape[0]))
    edge_list = _container_graph(space)
    if edge_list is None:
        return None
    edges = read_graph(np.asarray(edge_list, np.intp), Units(name, shape[0]))
    return AxisGraph(axis=0, edges=edges)


def _arrange_array(
    shape: tuple[int, ...],
    graph: AxisGraph | None,
    options: Options,
    name: str,
    space: Space | None,
) -> Arrangement:
    """Arrange an array as a lattice, a graph, or a graph along one axis and a lattice."""
    axis_orders = [np.arange(length) for length in shape]
    if graph is None:
        structure = unbroken(shape)
    elif graph.axis is None:
        structure = unbroken(shape, graph.edges)
    else:
        edges = graph.edges
        if has_names(space, graph.axis):
            # Sorted by name, so that nothing depends on the order in which the channels come.
            names = np.asarray(labels_along(space, graph.axis), str)
            axis_orders[graph.axis] = np.argsort(names, kind="stable")
            edges = _renumbered(edges, axis_orders[graph.axis])
        structure = graph_by_lattice(shape, graph.axis, edges)

    positions = None
    if options.positions is not None:
        positions = read_positions(options.positions, structure, name)
        axis_orders[structure.lattice_axes[-1]] = np.argsort(positions, kind="stable")
    elif space is not None and kind_of(space) == "recording" and structure.lattice_axes:
        positions = np.array(space["labels"][-1], dtype=np.float64)

    order = None
    if any(np.any(np.diff(axis_order) < 0) for axis_order in axis_orders):
        order = np.ravel_multi_index(np.ix_(*axis_orders), shape).ravel()
    return Arrangement(structure, None, positions, space, order)


def _renumbered(edges: IntArray, order: IntArray) -> IntArray:
    """Renumber edges for nodes that are taken in this order, and sort them as `read_graph` does."""
    new_numbers = np.argsort(order)
    smaller_end_first = np.sort(new_numbers[edges], axis=0)
    return np.asarray(np.unique(smaller_end_first, axis=1))

"""How the units are arranged: their neighbours, their positions, and the order that those give."""

import enum
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.connectivity import edges_between_connections
from plis_core.inputs.containers import is_vector, size_text
from plis_core.inputs.graph import Links, labels_of_nodes, read_graph
from plis_core.inputs.labels import Labels, Units, natural_order, only_count
from plis_core.inputs.options import Options
from plis_core.inputs.positions import read_positions
from plis_core.inputs.segments import MOST_STRAYS, read_segments, stray_share
from plis_core.inputs.space import (
    Space,
    along_one_axis,
    has_names,
    is_ordered,
    is_sorted_as_text,
    kind_of,
    labels_along,
    plain_labels,
)
from plis_core.inputs.structure import Structure, graph_by_lattice, unbroken
from plis_core.support.arrays import FloatArray, IntArray


class Layout(enum.Enum):
    """The arrangement of units that a method can read. With ANY, the data decide."""

    ANY = enum.auto()
    SEQUENCE = enum.auto()
    LATTICE = enum.auto()
    GRAPH = enum.auto()


class Arrangement(NamedTuple):
    """`structure` is in the working order, in which unit i is the user's unit order[i]."""

    structure: Structure
    segment_labels: list[Any] | None
    positions: FloatArray | None
    space: Space | None
    order: IntArray | None


def arrange(
    shape: tuple[int, ...], layout: Layout, options: Options, units: Units, space: Space | None
) -> Arrangement:
    graph, name = options.graph, units.name
    if graph is not None and layout in (Layout.SEQUENCE, Layout.LATTICE):
        raise ValueError('`graph` conflicts with a `model` that ignores it. Set model="graph".')
    brought = None if space is None or layout is Layout.LATTICE else space.get("graph")
    is_network = kind_of(space) == "connectivity" and layout is not Layout.LATTICE
    if graph is None and brought is None and not is_network and layout is Layout.GRAPH:
        raise ValueError('`graph` is missing, and model="graph" needs it. Give an edge list.')
    if layout is Layout.LATTICE and len(shape) not in (2, 3):
        raise ValueError(
            f'`{name}` has {size_text(shape)}, but model="lattice" takes a 2-d or 3-d array. '
            'Reshape it, or use model="hmm" for a sequence.'
        )
    if layout is not Layout.LATTICE and is_vector(shape):
        arrangement = _along_one_axis(_with_own_places(shape, space, options), units)
        return arrangement._replace(space=_space_of_vector(shape, space, options))
    if layout is Layout.SEQUENCE:
        raise ValueError(
            f"`{name}` has {size_text(shape)}, but this model takes a vector. Give one column, "
            "join "
            'the columns and mark them with `segments`, or use model="lattice" or model="graph".'
        )
    for other in ("segments", "noise_ar"):
        if getattr(options, other) is not None:
            raise ValueError(f"`{other}` conflicts with an image: it needs a sequence. Drop it.")
    axis, edges = None, None
    if graph is not None:
        axis, edges = _graph_axis(graph, shape, space, name, options.positions is not None)
    elif is_network:
        edges = edges_between_connections(shape[0])
    elif brought is not None:
        axis, edges = 0, read_graph(np.asarray(brought, np.intp), Units(name, shape[0]))
    return _along_several_axes(shape, axis, edges, options, name, space)


def _with_own_places(shape: tuple[int, ...], space: Space | None, options: Options) -> Options:
    """One channel of a recording is a sequence of times, and one time a graph of channels."""
    if space is None or "graph" not in space or options.graph is not None:
        return options
    if shape[0] > 1:
        return replace(options, graph=space["graph"])
    if options.positions is not None or len(shape) == 1:
        return options
    return replace(options, positions=labels_along(space, int(np.argmax(shape))))


def _space_of_vector(shape: tuple[int, ...], space: Space | None, options: Options) -> Space | None:
    """The space of the one long axis, unless the call places the units itself."""
    if space is None or options.segments is not None or options.positions is not None:
        return None
    own = along_one_axis(space, int(np.argmax(shape)))
    labels = labels_along(own, 0)
    has_numbers = labels is not None and (is_ordered(labels) or is_sorted_as_text(labels))
    is_sequence = options.graph is None and has_numbers
    has_places = kind_of(space) == "vertices" or (kind_of(space) and has_names(own, 0))
    return own if is_sequence or has_places else None


def _along_one_axis(options: Options, units: Units) -> Arrangement:
    starts, labels = unbroken((units.size,)).starts, None
    if options.segments is not None:
        starts, labels = read_segments(options.segments, units)
    edges = None if options.graph is None else read_graph(options.graph, units)
    structure = Structure((units.size,), starts, edges)
    if options.positions is None:
        return Arrangement(structure, labels, None, None, None)
    positions = read_positions(options.positions, structure, units.name)
    is_rising = not np.any((positions[1:] < positions[:-1]) & ~starts[1:])
    if is_rising and (labels is None or stray_share(starts, labels) <= MOST_STRAYS):
        return Arrangement(structure, labels, positions, None, None)
    distinct = sorted(dict.fromkeys(labels or [0]), key=natural_order)
    place = {label: number for number, label in enumerate(distinct)}
    segment = np.array([place[label] for label in labels or [0]])[np.cumsum(starts) - 1]
    order = np.lexsort((positions, segment))
    structure = Structure((units.size,), np.diff(segment[order], prepend=-1) > 0)
    return Arrangement(structure, labels and distinct, positions, None, order)


def _graph_axis(
    graph: Any, shape: tuple[int, ...], space: Space | None, name: str, has_positions: bool
) -> tuple[int | None, IntArray]:
    """The axis that the graph fits best, or None if it joins all units; and its edges."""
    fits = []
    for axis in (*range(len(shape)), None):
        size = math.prod(shape) if axis is None else shape[axis]
        labels = None if axis is None else _labels_for(graph, space, axis)
        is_named = labels is not None
        try:
            edges = read_graph(
                replace(graph, units=None) if isinstance(graph, Links) else graph,
                Units(name, size, labels),
            )
        except ValueError:
            if (
                is_named
                and not any(has_names(space, a) for a in range(len(shape)) if a != axis)
                and labels_of_nodes(graph) is not None
            ):
                raise
            continue
        if not is_named and _overshot(graph, edges, size, shape):
            continue
        is_timed = has_positions and axis == len(shape) - 1
        fits.append(((not is_named, edges.max(initial=-1) + 1 < size, size, is_timed), axis, edges))
    fits.sort(key=lambda fit: fit[0])
    if not fits or (len(fits) > 1 and fits[0][0] == fits[1][0]):
        raise ValueError(
            f"`graph` fits {'several axes' if fits else 'no axis'} of `{name}`, which has "
            f"{size_text(shape)}. Give the neighbours along one axis, such as the channels, with "
            "the size or the labels of that axis alone. Edges count from 0 in Python and from 1 in "
            "R."
        )
    return fits[0][1:]


def _overshot(graph: Any, edges: IntArray, size: int, shape: tuple[int, ...]) -> bool:
    """Whether a list of edges is too long for one axis, and leaves most of this `size` out.

    Channels that were counted from 1 would otherwise be taken for the first few times.
    """
    table = np.shape(graph) if isinstance(graph, list | tuple) else getattr(graph, "shape", ())
    is_listed = table[1:] in ((2,), (3,))
    return is_listed and bool(min(n for n in shape if n > 1) <= edges.max(initial=0) < size / 2)


def _labels_for(graph: Any, space: Space | None, axis: int) -> Labels:
    """The labels by which an axis is matched to a graph, or None to match it by position.

    Numbers count as labels only if the graph has them all, and then in the graph's own spelling.
    """
    labels = labels_along(space, axis)
    if labels is None or has_names(space, axis):
        return None if labels is None else labels.tolist()
    nodes = labels_of_nodes(graph)
    if nodes is None or (only_count(nodes) and len(nodes) != labels.size):
        return None
    node_of = dict(zip(plain_labels(list(nodes)).tolist(), nodes, strict=True))
    numbers = labels.tolist()
    return [node_of[number] for number in numbers] if node_of.keys() >= set(numbers) else None


def _along_several_axes(
    shape: tuple[int, ...],
    axis: int | None,
    edges: IntArray | None,
    options: Options,
    name: str,
    space: Space | None,
) -> Arrangement:
    orders, positions = [np.arange(length) for length in shape], None
    structure = unbroken(shape, edges)
    if axis is not None and edges is not None:
        # By name, so that nothing depends on the order in which the channels come.
        if has_names(space, axis):
            orders[axis] = np.argsort(np.asarray(labels_along(space, axis), str), kind="stable")
            edges = np.unique(np.sort(np.argsort(orders[axis])[edges], axis=0), axis=1)
        structure = graph_by_lattice(shape, axis, edges)
    if options.positions is not None:
        positions = read_positions(options.positions, structure, name)
        orders[structure.lattice_axes[-1]] = np.argsort(positions, kind="stable")
    elif space is not None and kind_of(space) == "recording" and structure.lattice_axes:
        positions = np.array(space["labels"][-1], dtype=np.float64)
    is_moved = any(np.any(np.diff(order) < 0) for order in orders)
    order = np.ravel_multi_index(np.ix_(*orders), shape).ravel() if is_moved else None
    return Arrangement(structure, None, positions, space, order)

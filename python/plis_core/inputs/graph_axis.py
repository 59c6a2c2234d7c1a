"""Find which axis of an array the `graph` argument joins, such as the channels of a recording."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.containers import size_text
from plis_core.inputs.graph import Links, labels_of_nodes, read_graph
from plis_core.inputs.labels import Labels, Units, are_default_labels
from plis_core.inputs.space import Space, has_names, labels_along, plain_labels
from plis_core.support.arrays import IntArray


class AxisGraph(NamedTuple):
    """A graph on an array of units.

    Attributes:
        axis: The axis whose places are the nodes, or None if all the units are.
        edges: Shape (2, n_edges). The pairs of neighbouring nodes.
    """

    axis: int | None
    edges: IntArray


class _Misfit(NamedTuple):
    """How badly a graph fits an axis. Less is better, and an earlier field outranks the later ones.

    Attributes:
        is_matched_by_position: Whether labels played no part in the match.
        leaves_last_node_out: Whether no edge has the axis's last place, as on an axis too long.
        n_nodes: The length of the axis. Of two that can hold the graph, the shorter fits better.
        has_positions: Whether `positions` would belong to this axis, as times do.
    """

    is_matched_by_position: bool
    leaves_last_node_out: bool
    n_nodes: int
    has_positions: bool


def match_graph_to_axis(
    graph: Any, shape: tuple[int, ...], space: Space | None, name: str, has_positions: bool
) -> AxisGraph:
    """Read a graph against each axis and against all the units, and keep the best fit.

    Args:
        graph: The argument.
        shape: That of x, which has several axes.
        space: What the container said about those.
        name: The tested argument, for messages.
        has_positions: Whether the call has `positions`.

    Raises:
        ValueError: If the graph fits no axis, or two equally well.
    """
    fits = []
    for axis in (*range(len(shape)), None):
        if axis is None:
            nodes = Units(name, math.prod(shape))
        else:
            nodes = Units(name, shape[axis], _labels_to_match(graph, space, axis))
        edges = _edges_if_graph_fits(graph, nodes, axis, shape, space)
        if edges is not None:
            misfit = _Misfit(
                is_matched_by_position=nodes.labels is None,
                leaves_last_node_out=edges.max(initial=-1) < nodes.size - 1,
                n_nodes=nodes.size,
                has_positions=has_positions and axis == len(shape) - 1,
            )
            fits.append((misfit, AxisGraph(axis, edges)))

    least_misfit = min((misfit for misfit, _ in fits), default=None)
    best = [axis_graph for misfit, axis_graph in fits if misfit == least_misfit]
    if len(best) != 1:
        raise ValueError(
            f"`graph` fits {'several axes' if best else 'no axis'} of `{name}`, which has "
            f"{size_text(shape)}. Give the neighbours along one axis, such as the channels, with "
            "the size or the labels of that axis alone. Edges count from 0 in Python and from 1 in "
            "R."
        )
    return best[0]


def _labels_to_match(graph: Any, space: Space | None, axis: int) -> Labels:
    """Return the labels by which an axis is matched to a graph, or None to match it by position.

    Numbers count as labels only if the graph has them all, and then in the graph's spelling.
    """
    labels = labels_along(space, axis)
    if labels is None:
        return None
    axis_labels: list[Any] = labels.tolist()
    if has_names(space, axis):
        return axis_labels
    nodes = labels_of_nodes(graph)
    if nodes is None or (are_default_labels(nodes) and len(nodes) != labels.size):
        return None
    node_of_number = dict(zip(plain_labels(list(nodes)).tolist(), nodes, strict=True))
    if not node_of_number.keys() >= set(axis_labels):
        return None
    return [node_of_number[number] for number in axis_labels]


def _edges_if_graph_fits(
    graph: Any, nodes: Units, axis: int | None, shape: tuple[int, ...], space: Space | None
) -> IntArray | None:
    """Read the graph against the nodes of one axis, or return None if it does not fit them."""
    # Labels of x that came with the graph are those of all units, and not of one axis.
    without_unit_labels = replace(graph, units=None) if isinstance(graph, Links) else graph
    try:
        edges = read_graph(without_unit_labels, nodes)
    except ValueError:
        # A labelled graph was surely meant for the only labelled axis, so this error says most.
        others_have_names = any(
            has_names(space, other) for other in range(len(shape)) if other != axis
        )
        is_only_labelled_axis = nodes.labels is not None and not others_have_names
        if is_only_labelled_axis and labels_of_nodes(graph) is not None:
            raise
        return None
    if nodes.labels is None and _overshoots_shorter_axis(graph, edges, nodes.size, shape):
        return None
    return edges


def _overshoots_shorter_axis(
    graph: Any, edges: IntArray, n_nodes: int, shape: tuple[int, ...]
) -> bool:
    """Tell whether listed edges run past the shortest axis, yet cover under half of the nodes.

    Channels that were counted from 1 would otherwise be taken for the first few times.
    """
    table_shape: tuple[int, ...]
    if isinstance(graph, list | tuple):
        table_shape = np.shape(graph)
    else:
        table_shape = getattr(graph, "shape", ())
    lists_edges_or_triangles = table_shape[1:] in ((2,), (3,))
    shortest = min(length for length in shape if length > 1)
    return lists_edges_or_triangles and bool(shortest <= edges.max(initial=0) < n_nodes / 2)

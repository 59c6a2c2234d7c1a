"""How an axis of a result's array becomes an axis of a plot."""

import math
from typing import NamedTuple

import numpy as np

from plis_core.inputs.space import axis_title, is_ordered, kind_of, labels_along
from plis_core.plots.picture import Picture
from plis_core.support.arrays import FloatArray, IntArray

_MOST_NAMES_DOWN, _MOST_NAMES_ACROSS, _MOST_DATES = 70, 32, 4


class Ruler(NamedTuple):
    """An axis of a plot, with a cell for each place along an axis of the array.

    Attributes:
        title: Its name and unit.
        order: Shape (n_places,). The place in the array of each cell.
        centres: Shape (n_places,). The coordinate of each cell.
        edges: Shape (n_places + 1,). The coordinates of the borders between the cells.
        ticks: The coordinates that are labelled. Empty if the plot chooses them.
        labels: The text of each tick.
        is_measured: Whether the coordinates are the user's numbers, and not a count of the cells.
    """

    title: str
    order: IntArray
    centres: FloatArray
    edges: FloatArray
    ticks: list[float]
    labels: list[str]
    is_measured: bool


def ruler(picture: Picture, axis: int, default_title: str, is_across: bool) -> Ruler:
    """Numbers place the cells, whereas names, IDs and dates label evenly spaced ones."""
    labels, title = labels_along(picture.space, axis), axis_title(picture.space, axis)
    lattice_axes = [own for own in range(picture.x.ndim) if own != picture.graph_axis]
    if picture.positions is not None and axis == lattice_axes[-1]:
        # Positions may be on another scale than the labels, and then have another unit.
        is_same = labels is not None and np.array_equal(labels, picture.positions)
        return measured_ruler((title if is_same else None) or "position", picture.positions)
    is_channel = axis == picture.channel_axis
    is_node = kind_of(picture.space) == "connectivity"
    title = title or ("channel" if is_channel else "node" if is_node else default_title)
    if labels is not None and labels.dtype.kind in "iuf" and is_ordered(labels) and not is_channel:
        return measured_ruler(title, labels.astype(np.float64))

    length = picture.x.shape[axis]
    counted = measured_ruler(title, np.arange(length, dtype=np.float64) + picture.first)
    if labels is None and not is_channel:
        return counted._replace(is_measured=False)
    most = _MOST_NAMES_ACROSS if is_across else _MOST_NAMES_DOWN
    most = _MOST_DATES if labels is not None and labels.dtype.kind == "M" else most
    step = math.ceil(length / most)
    ticks, names = counted.centres[::step].tolist(), picture.names_along(axis)[::step]
    return counted._replace(ticks=ticks, labels=names, is_measured=False)


def measured_ruler(title: str, coordinates: FloatArray) -> Ruler:
    """A ruler whose cells reach halfway to the next coordinates, which may be unevenly spaced."""
    order = np.argsort(coordinates, kind="stable")
    centres = coordinates[order]
    edges = centres + np.array([-0.5, 0.5]) if centres.size == 1 else _midpoints(centres)
    return Ruler(title, order, centres, edges, [], [], True)


def _midpoints(centres: FloatArray) -> FloatArray:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)

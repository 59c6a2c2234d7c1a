"""Turn an axis of a result's array into an axis of a plot."""

import math
from typing import NamedTuple

import numpy as np

from plis_core.inputs.space import axis_title, is_ordered, labels_along
from plis_core.plots.picture import Picture
from plis_core.support.arrays import FloatArray, IntArray

# An axis shows no more labels than these, so that they do not overlap. Dates are long.
_MAX_VERTICAL_LABELS = 70
_MAX_HORIZONTAL_LABELS = 32
_MAX_DATES = 4


class Ruler(NamedTuple):
    """An axis of a plot, with a cell for each place along an axis of the array.

    Attributes:
        title: Its name and unit of measurement.
        order: Shape (n_places,). The place in the array of each cell.
        centres: Shape (n_places,). The coordinate of each cell, in rising order.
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


def ruler_of(picture: Picture, axis: int, default_title: str, *, is_horizontal: bool) -> Ruler:
    """Lay out one axis of an array.

    Positions and ordered numbers become the coordinates of the cells. Names, IDs and dates label
    evenly spaced cells.

    Args:
        picture: The result.
        axis: The axis of its array.
        default_title: The title if the axis has no name, and holds neither channels nor nodes.
        is_horizontal: Whether the axis runs across the plot, where fewer labels fit.
    """
    labels = labels_along(picture.space, axis)
    if picture.positions is not None and axis == _last_lattice_axis(picture):
        # Positions may be on another scale than the labels, and then have another unit.
        are_the_labels = labels is not None and np.array_equal(labels, picture.positions)
        title = axis_title(picture.space, axis) if are_the_labels else None
        return measured_ruler(title or "position", picture.positions)

    title = _title(picture, axis, default_title)
    is_channel = axis == picture.channel_axis
    if labels is not None and labels.dtype.kind in "iuf" and is_ordered(labels) and not is_channel:
        return measured_ruler(title, labels.astype(np.float64))

    n_places = picture.x.shape[axis]
    numbers = np.arange(n_places, dtype=np.float64) + picture.first
    numbered = measured_ruler(title, numbers)._replace(is_measured=False)
    if labels is None and not is_channel:
        return numbered

    if labels is not None and labels.dtype.kind == "M":
        max_labels = _MAX_DATES
    else:
        max_labels = _MAX_HORIZONTAL_LABELS if is_horizontal else _MAX_VERTICAL_LABELS
    stride = math.ceil(n_places / max_labels)
    return numbered._replace(
        ticks=numbered.centres[::stride].tolist(), labels=picture.names_along(axis)[::stride]
    )


def _last_lattice_axis(picture: Picture) -> int:
    """Return the last axis that no graph joins, which is the one that `positions` belong to."""
    return max(axis for axis in range(picture.x.ndim) if axis != picture.graph_axis)


def _title(picture: Picture, axis: int, default_title: str) -> str:
    """Return the user's title of an axis, or else a word for what lies along it."""
    if given_title := axis_title(picture.space, axis):
        return given_title
    if axis == picture.channel_axis:
        return "channel"
    return "node" if picture.is_network else default_title


def measured_ruler(title: str, coordinates: FloatArray) -> Ruler:
    """Make a ruler whose cells extend halfway to the next coordinates, however those are spaced."""
    order = np.argsort(coordinates, kind="stable")
    centres = coordinates[order]
    return Ruler(title, order, centres, _edges(centres), ticks=[], labels=[], is_measured=True)


def _edges(centres: FloatArray) -> FloatArray:
    """Return the midpoints between rising coordinates, and an edge beyond each end."""
    if centres.size == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]))
    # Repeat the first and the last step outwards, so that the outer cells are symmetric.
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)

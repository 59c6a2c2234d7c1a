"""Which plane of an array is drawn, and how its axes are labelled, for matplotlib and ggplot2."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.space import Space, axis_title, has_names, is_ordered, labels_along
from plis_core.plots.layout import shown_layer
from plis_core.support.arrays import BoolArray

_MOST_NUMBERS, _MOST_NAMES = 7, 32


class Ticks(NamedTuple):
    """An axis of a plot. Its places count cells from 0, and are empty if it has no labels."""

    title: str
    places: list[int]
    labels: list[str]
    are_names: bool = False


class Plane(NamedTuple):
    """A plane of an array.

    Attributes:
        axis: The axis that is cut, or None if the array has only two.
        layer: The place along that axis, from 0.
        name: That place in words.
        rows: The labels of the plane's first axis, and `columns` those of its second.
        rises: Whether the rows are drawn upwards, as rising coordinates are.
    """

    axis: int | None
    layer: int
    name: str
    rows: Ticks
    columns: Ticks
    rises: bool

    def of(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.axis is None else values.take(self.layer, self.axis)


def chosen_plane(
    rejected: BoolArray, space: Space | None, layer: int | None, first: int = 0
) -> Plane:
    """Of three axes, the channel or else the layer with the most discoveries.

    `layer` is a place along the last axis, counted from `first`, to draw instead.
    """
    if rejected.ndim > 3:
        raise ValueError("`x` has more than three axes, which cannot be drawn. Plot a slice of it.")
    axis, place, name = None, 0, ""
    if rejected.ndim == 3:
        named = [own for own in range(3) if has_names(space, own)]
        axis = named[0] if named and layer is None else 2
        place = shown_layer(np.moveaxis(rejected, axis, -1), layer, first) - first
        labels = labels_along(space, axis)
        name = f"layer {place + first}"
        if labels is not None:
            name = f"{axis_title(space, axis) or 'layer'}: {_texts(labels[[place]])[0]}"
    row_axis, column_axis = (own for own in range(rejected.ndim) if own != axis)
    heights = labels_along(space, row_axis)
    rises = heights is not None and is_ordered(heights) and bool(heights[0] < heights[-1])
    ticks = _ticks(space, row_axis, "row"), _ticks(space, column_axis, "column")
    return Plane(axis, place, name, *ticks, rises)


def _ticks(space: Space | None, axis: int, default: str) -> Ticks:
    labels, title = labels_along(space, axis), axis_title(space, axis) or default
    if labels is None:
        return Ticks(title, [], [])
    most = _MOST_NAMES if has_names(space, axis) else _MOST_NUMBERS
    most = most // 2 if labels.dtype.kind == "M" and default == "column" else most
    places = list(range(0, labels.size, math.ceil(labels.size / most)))
    return Ticks(title, places, _texts(labels[places]), has_names(space, axis))


def _texts(labels: NDArray[Any]) -> list[str]:
    if labels.dtype.kind == "M":
        return list(map(str, np.datetime_as_string(labels, "auto")))
    return [f"{one:.4g}" if labels.dtype.kind == "f" else str(one) for one in labels]

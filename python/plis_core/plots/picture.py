"""What the plots need to know of a result, in a form that both languages can supply."""

from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.space import Space, has_names, kind_of, labels_along
from plis_core.inputs.zscale import STANDARD_NORMAL
from plis_core.plots import layout
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


class Picture(NamedTuple):
    """A result as plain arrays, which are in the user's order and shape unless stated.

    Attributes:
        x: The tested values.
        rejected: True for each discovery.
        labels: The number of each unit's region, or 0.
        has_tested_regions: Whether the regions are more than the runs of discoveries.
        options: The result's `kind` and `null`, which say what x is.
        title: The title of a plot.
        effect_name: What replicate tests estimate or test, or None.
        space: The names and labels of the axes, or None.
        positions: Those along the last axis that is not a graph, or None.
        graph_axis: The axis that a graph joins, such as the channels, or None.
        is_graph: Whether a graph joins all the units.
        affine: Shape (3, 4). From a volume's voxels to millimetres, or None.
        order: For a sequence, the unit at each place along it. None if that is the user's order.
        starts: For a sequence, True at each place where a segment begins.
        segment_labels: The label of each segment, or None.
        first: The number of the first unit, which is 0 in Python and 1 in R.
    """

    x: FloatArray
    rejected: BoolArray
    labels: IntArray
    has_tested_regions: bool
    options: dict[str, Any]
    title: str
    effect_name: str | None
    space: Space | None
    positions: FloatArray | None
    graph_axis: int | None
    is_graph: bool
    affine: FloatArray | None
    order: IntArray | None
    starts: BoolArray
    segment_labels: list[Any] | None
    first: int = 0

    @property
    def is_p(self) -> bool:
        return self.options.get("kind") == "p"

    @property
    def heights(self) -> FloatArray:
        """The values as they are drawn."""
        return layout.heights(self.x, self.is_p)

    @property
    def value_title(self) -> str:
        """What the drawn values are."""
        if self.is_p:
            return "-log10(p-value)"
        if self.effect_name:
            return layout.wrapped_title(f"z-value: {self.effect_name}")
        is_z = self.options.get("null", STANDARD_NORMAL.name) == STANDARD_NORMAL.name
        return "z-value" if is_z else "observed value"

    @property
    def channel_axis(self) -> int | None:
        """The axis of an array that a graph joins, or else the first one that has names."""
        if self.graph_axis is not None or kind_of(self.space) == "connectivity":
            return self.graph_axis
        return next((axis for axis in range(self.x.ndim) if has_names(self.space, axis)), None)

    def names_along(self, axis: int) -> list[str]:
        """The labels of an axis as text. An axis without labels is numbered."""
        labels = labels_along(self.space, axis)
        if labels is None:
            return [str(number + self.first) for number in range(self.x.shape[axis])]
        if labels.dtype.kind == "M":
            return list(map(str, np.datetime_as_string(labels, "auto")))
        return [f"{one:.6g}" if labels.dtype.kind == "f" else str(one) for one in labels]

    def place_of_channel(self, channel: Any, axis: int) -> int:
        """Where the channel with this label lies. None asks for that with the most discoveries."""
        if channel is None:
            return self.fullest_along(axis)
        names = self.names_along(axis)
        label = f"{channel:.6g}" if isinstance(channel, float) else str(channel)
        if label not in names:
            raise ValueError(
                f"`channel` is {validation.shown(channel)}, which is not among the result's "
                f"{validation.listed(names)}. Give one of those."
            )
        return names.index(label)

    def fullest_along(self, axis: int) -> int:
        """The place along an axis with the most discoveries. Ties go to the most extreme value."""
        counts, sizes = (
            np.moveaxis(values, axis, 0).reshape(self.x.shape[axis], -1)
            for values in (self.rejected, np.nan_to_num(np.abs(self.heights)))
        )
        return int(np.lexsort((-sizes.max(axis=1), -counts.sum(axis=1)))[0])

    def check_no_channel(self, channel: Any) -> None:
        if channel is not None:
            raise ValueError("`channel` needs a result with an axis of channels. Drop it.")

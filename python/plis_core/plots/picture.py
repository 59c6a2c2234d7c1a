"""What the plots need to know of a result, in a form that both languages can supply."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
        positions: The positions along the last axis that no graph joins, or None.
        graph_axis: The axis that a graph joins, such as the channels, or None.
        is_graph: Whether a graph joins all the units.
        affine: Shape (3, 4). The map from a volume's voxels to millimetres, or None.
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
        """Whether the tested values are p-values."""
        return self.options.get("kind") == "p"

    @property
    def is_network(self) -> bool:
        """Whether the units are the connections between pairs of nodes."""
        return kind_of(self.space) == "connectivity"

    @property
    def heights(self) -> FloatArray:
        """The values as they are drawn, shaped like x. They are computed anew on each use."""
        return layout.heights(self.x, self.is_p)

    @property
    def magnitudes(self) -> FloatArray:
        """The absolute values of the `heights`, with 0 for a missing value."""
        return np.asarray(np.nan_to_num(np.abs(self.heights)))

    @property
    def value_title(self) -> str:
        """The title of the axis or the colour bar on which the values are drawn."""
        if self.is_p:
            return "-log10(p-value)"
        if self.effect_name:
            return layout.wrapped_title(f"z-value: {self.effect_name}")
        is_z = self.options.get("null", STANDARD_NORMAL.name) == STANDARD_NORMAL.name
        return "z-value" if is_z else "observed value"

    @property
    def channel_axis(self) -> int | None:
        """The axis that a graph joins, or else the first with names, unless those are nodes."""
        if self.graph_axis is not None or self.is_network:
            return self.graph_axis
        for axis in range(self.x.ndim):
            if has_names(self.space, axis):
                return axis
        return None

    def names_along(self, axis: int) -> list[str]:
        """Return the labels of an axis as text. An axis without labels is numbered."""
        labels = labels_along(self.space, axis)
        if labels is None:
            return [str(place + self.first) for place in range(self.x.shape[axis])]
        if labels.dtype.kind == "M":
            return [str(date) for date in np.datetime_as_string(labels, "auto")]
        if labels.dtype.kind == "f":
            return [_number_as_label(number) for number in labels]
        return [str(label) for label in labels]

    def place_of_channel(self, channel: Any, axis: int) -> int:
        """Find the channel with this label, or for None the channel with the most discoveries."""
        if channel is None:
            return self.place_with_most_discoveries(axis)
        names = self.names_along(axis)
        name = _number_as_label(channel) if isinstance(channel, float) else str(channel)
        if name not in names:
            raise ValueError(
                f"`channel` is {validation.shown(channel)}, which is not among the result's "
                f"{validation.listed(names)}. Give one of those."
            )
        return names.index(name)

    def place_with_most_discoveries(self, axis: int) -> int:
        """Find the place along an axis with the most discoveries.

        Of tied places, the one with the most extreme value is taken.
        """
        n_discoveries = _one_row_per_place(self.rejected, axis).sum(axis=1)
        largest_magnitudes = _one_row_per_place(self.magnitudes, axis).max(axis=1)
        ranking = np.lexsort((-largest_magnitudes, -n_discoveries))  # The last key sorts first.
        return int(ranking[0])


def _number_as_label(number: float) -> str:
    """Write a number with six significant digits, by which channels are also matched."""
    return f"{number:.6g}"


def _one_row_per_place(values: NDArray[Any], axis: int) -> NDArray[Any]:
    """Reshape an array to a matrix with one row per place along this axis."""
    return np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)

"""Which planes of an array are drawn, and on which axes, for matplotlib and ggplot2."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.space import axis_title, name_along
from plis_core.plots import layout
from plis_core.plots.picture import Picture
from plis_core.plots.rulers import Ruler, measured_ruler, ruler
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray

_MOST_REGIONS = 3


class Plane(NamedTuple):
    """One panel of a plot.

    Attributes:
        name: Where the plane lies in the array, in words. Empty if it is the whole array.
        values: Shape (n_rows, n_columns), in the order of the rulers' cells.
        found: The same shape. True for each discovery.
        borders: Shape (n_borders, 4). The regions' outline: x, y, end x and end y in each row.
        rows: The vertical axis.
        columns: The horizontal axis.
        rises: Whether the vertical axis runs upwards.
        is_to_scale: Whether equal distances on the two axes are drawn equally long.
        peak: The coordinates of a cross to draw, or None.
    """

    name: str
    values: FloatArray
    found: BoolArray
    borders: FloatArray
    rows: Ruler
    columns: Ruler
    rises: bool
    is_to_scale: bool
    peak: FloatArray | None = None


def planes_of(
    picture: Picture, layer: int | None = None, channel: Any = None, has_room: bool = True
) -> list[list[Plane]]:
    """The panels of an array with two or three axes, row by row.

    Of three axes, one channel is drawn if there are channels. A volume gets three slices through
    the peak of each of its largest regions, or its fullest layer if there is no room for those.

    Args:
        picture: The result.
        layer: A place along the last of three axes to draw instead.
        channel: The label of the channel to draw. By default, that with the most discoveries.
        has_room: Whether there may be several panels.
    """
    n_axes, channel_axis = picture.x.ndim, picture.channel_axis
    if n_axes > 3:
        raise ValueError("`x` has more than three axes, which cannot be drawn. Plot a slice of it.")
    if n_axes == 3 and channel_axis is not None and layer is None:
        return [[_cut(picture, channel_axis, picture.place_of_channel(channel, channel_axis))]]
    if channel is not None:
        raise ValueError(
            "`channel` chooses among the channels of three axes, such as channels by frequencies "
            "by times, and conflicts with `layer`. For one channel's curve, plot the estimate."
        )
    if n_axes == 2:
        return [[_cut(picture, None, 0)]]
    if layer is not None:
        last = picture.first + picture.x.shape[2] - 1
        place = validation.integer(layer, "layer", picture.first, last) - picture.first
        return [[_layer(picture, place)]]
    return _slices(picture) if has_room else [[_layer(picture, picture.fullest_along(2))]]


def fullest_plane(picture: Picture, guide: Picture) -> Plane:
    """The whole of an image, or the channel or layer in which `guide` has the most discoveries."""
    if picture.x.ndim == 2:
        return _cut(picture, None, 0)
    if (axis := picture.channel_axis) is not None:
        return _cut(picture, axis, guide.fullest_along(axis))
    return _layer(picture, guide.fullest_along(2))


def _layer(picture: Picture, place: int) -> Plane:
    """The plane at one place of the last of three axes, in millimetres if there is an affine."""
    if picture.affine is None:
        return _cut(picture, 2, place)
    middle = picture.x.shape[0] // 2, picture.x.shape[1] // 2, place
    planes = _slices_through(picture, int(np.ravel_multi_index(middle, picture.x.shape)), "")
    return planes[2]._replace(peak=None)


def _cut(picture: Picture, fixed: int | None, place: int) -> Plane:
    """The plane at one place of the axis `fixed`. Channels run down, and time runs across."""
    down, across = (axis for axis in range(picture.x.ndim) if axis != fixed)
    is_time_first = name_along(picture.space, down) == "time" and picture.channel_axis != down
    if picture.channel_axis == across or is_time_first:
        down, across = across, down
    rows, columns = ruler(picture, down, "row", False), ruler(picture, across, "column", True)
    are_counted = not any(own.is_measured or own.ticks for own in (rows, columns))
    is_to_scale = are_counted or np.array_equal(rows.edges, columns.edges)
    name = ""
    if fixed is not None:
        title = axis_title(picture.space, fixed)
        title = title or ("channel" if fixed == picture.channel_axis else "layer")
        name = f"{title}: {picture.names_along(fixed)[place]}"
    axes = (down, across) if fixed is None else (down, across, fixed)
    contents = _contents(picture, axes, place, rows, columns)
    return Plane(name, *contents, rows, columns, rows.is_measured, is_to_scale)


def _contents(
    picture: Picture, axes: tuple[int, ...], place: int, rows: Ruler, columns: Ruler
) -> tuple[FloatArray, BoolArray, FloatArray]:
    """A plane's `values`, `found` and `borders`. `axes` are those of its rows, columns and cut."""

    def plane_of(array: NDArray[Any]) -> NDArray[Any]:
        plane = np.atleast_3d(array.transpose(axes))[..., place]
        return np.asarray(plane[np.ix_(rows.order, columns.order)])

    corners = layout.outline(plane_of(picture.labels > 0))
    borders = np.empty(corners.shape)
    borders[:, ::2], borders[:, 1::2] = columns.edges[corners[:, ::2]], rows.edges[corners[:, 1::2]]
    return plane_of(picture.heights), plane_of(picture.rejected), borders


def _slices(picture: Picture) -> list[list[Plane]]:
    """Without a region, the slices go through the most extreme unit."""
    sizes, labels = np.nan_to_num(np.abs(picture.heights)).ravel(), picture.labels.ravel()
    largest = 1 + np.argsort(-np.bincount(labels)[1:], kind="stable")[:_MOST_REGIONS]
    if largest.size == 0:
        peaks = {"": int(sizes.argmax())}
    else:
        peaks = {f"region {n}, ": int(np.argmax(sizes * (labels == n))) for n in largest.tolist()}
    return [list(_slices_through(picture, unit, prefix).values()) for prefix, unit in peaks.items()]


def _slices_through(picture: Picture, unit: int, prefix: str) -> dict[int, Plane]:
    """The three planes through one unit, by the axis that each cuts.

    With an affine, they come in the order sagittal, coronal and axial.
    """
    voxel = np.array(np.unravel_index(unit, picture.x.shape))
    axes = [0, 1, 2]
    rulers = [ruler(picture, axis, f"axis {axis + 1}", True) for axis in axes]
    if picture.affine is not None:
        directions = np.abs(picture.affine[:, :3]).argmax(axis=0)
        axes = np.argsort(directions, kind="stable").tolist()
        point = picture.affine @ np.r_[voxel, 1]
        for axis, direction in enumerate(directions.tolist()):
            steps = np.arange(picture.x.shape[axis]) - voxel[axis]
            millimetres = point[direction] + picture.affine[direction, axis] * steps
            rulers[axis] = measured_ruler(f"{'xyz'[direction]} (mm)", millimetres)
    centre = np.array(
        [own.centres[own.order == at][0] for own, at in zip(rulers, voxel, strict=True)]
    )

    planes = {}
    for fixed in axes:
        across, up = (axis for axis in axes if axis != fixed)
        rows, columns = rulers[up], rulers[across]
        contents = _contents(picture, (up, across, fixed), voxel[fixed], rows, columns)
        name = f"{prefix}{rulers[fixed].title} = {centre[fixed]:.4g}"
        if picture.affine is not None:
            name = f"{prefix}{rulers[fixed].title[0]} = {centre[fixed]:.0f} mm"
        has_one_unit = picture.affine is not None or not (rows.is_measured or columns.is_measured)
        peak = centre[[across, up]]
        planes[fixed] = Plane(name, *contents, rows, columns, True, has_one_unit, peak)
    return planes


def colour_limits(picture: Picture) -> tuple[float, float]:
    """The ends of the colour scale, which is symmetric about 0 unless it shows p-values."""
    top = float(np.nan_to_num(np.abs(picture.heights)).max(initial=0.0)) or 1.0
    return 0.0 if picture.is_p else -top, top

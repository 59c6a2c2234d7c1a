"""Choose the planes of an array that are drawn, and lay them out for matplotlib and ggplot2."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.space import axis_title, name_along
from plis_core.plots import layout
from plis_core.plots.picture import Picture
from plis_core.plots.rulers import Ruler, measured_ruler, ruler_of
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray, IntArray

# A volume gets a row of slices for each of this many regions. More would not fit on a page.
_MAX_SLICED_REGIONS = 3
# A layer is one place along the last of three axes.
_LAYER_AXIS = 2


class Plane(NamedTuple):
    """One panel of a plot. The R package reads these fields by their names.

    Attributes:
        name: Where the plane lies in the array, in words. Empty if it is the whole array.
        values: Shape (n_rows, n_columns), in the order of the rulers' cells.
        found: The same shape. True for each discovery.
        borders: Shape (n_borders, 4). The regions' outline: x, y, end x and end y in each row.
        rows: The vertical axis.
        columns: The horizontal axis.
        rises: Whether the vertical axis runs upwards.
        is_to_scale: Whether equal distances on the two axes are drawn equally long.
        peak: The horizontal and vertical coordinates of a cross to draw, or None.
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
    """Lay out the panels of an array with two or three axes.

    Of three axes, one channel is drawn if there are channels. A volume gets three slices through
    the peak of each of its largest regions. If there is no room for those, it gets the layer with
    the most discoveries.

    Args:
        picture: The result.
        layer: A place along the last of three axes to draw instead.
        channel: The label of the channel to draw. By default, that with the most discoveries.
        has_room: Whether there may be several panels.

    Returns:
        The panels, row by row.
    """
    n_axes = picture.x.ndim
    if n_axes > 3:
        raise ValueError("`x` has more than three axes, which cannot be drawn. Plot a slice of it.")

    channel_axis = picture.channel_axis
    if n_axes == 3 and channel_axis is not None and layer is None:
        place = picture.place_of_channel(channel, channel_axis)
        return [[_section(picture, channel_axis, place)]]
    if channel is not None:
        raise ValueError(
            "`channel` chooses among the channels of three axes, such as channels by frequencies "
            "by times, and conflicts with `layer`. For one channel's curve, plot the estimate."
        )
    if n_axes == 2:
        return [[_section(picture)]]

    if layer is not None:
        last_layer = picture.first + picture.x.shape[_LAYER_AXIS] - 1
        place = validation.integer(layer, "layer", picture.first, last_layer) - picture.first
        return [[_layer(picture, place)]]
    if has_room:
        return _slices_through_peaks(picture)
    return [[_layer(picture, picture.place_with_most_discoveries(_LAYER_AXIS))]]


def fullest_place(picture: Picture) -> int:
    """Find the channel, or else the layer, with the most discoveries. An image has only place 0."""
    if picture.x.ndim == 2:
        return 0
    axis = _LAYER_AXIS if picture.channel_axis is None else picture.channel_axis
    return picture.place_with_most_discoveries(axis)


def plane_at(picture: Picture, place: int) -> Plane:
    """Lay out the channel, or else the layer, at this place. An image is laid out whole."""
    if picture.x.ndim == 2:
        return _section(picture)
    if picture.channel_axis is not None:
        return _section(picture, picture.channel_axis, place)
    return _layer(picture, place)


def colour_limits(picture: Picture) -> tuple[float, float]:
    """Return the ends of the colour scale, which is symmetric about 0 unless it shows p-values."""
    top = float(picture.magnitudes.max(initial=0.0)) or 1.0
    bottom = 0.0 if picture.is_p else -top
    return bottom, top


def _layer(picture: Picture, place: int) -> Plane:
    """Lay out one layer of three axes, in millimetres if there is an affine."""
    if picture.affine is None:
        return _section(picture, _LAYER_AXIS, place)
    middle_voxel = np.array([picture.x.shape[0] // 2, picture.x.shape[1] // 2, place])
    return _slices_through(picture, middle_voxel)[_LAYER_AXIS]._replace(peak=None)


def _section(picture: Picture, fixed_axis: int | None = None, place: int = 0) -> Plane:
    """Lay out an image, or the plane at one place along the fixed axis of three."""
    row_axis, column_axis = (axis for axis in range(picture.x.ndim) if axis != fixed_axis)
    # Channels run down the plot, and time runs across it.
    channel_axis = picture.channel_axis
    is_time_down = name_along(picture.space, row_axis) == "time" and row_axis != channel_axis
    if column_axis == channel_axis or is_time_down:
        row_axis, column_axis = column_axis, row_axis
    rows = ruler_of(picture, row_axis, "row", is_horizontal=False)
    columns = ruler_of(picture, column_axis, "column", is_horizontal=True)

    if fixed_axis is None:
        name = ""
        axes: tuple[int, ...] = (row_axis, column_axis)
    else:
        default_title = "channel" if fixed_axis == channel_axis else "layer"
        title = axis_title(picture.space, fixed_axis) or default_title
        name = f"{title}: {picture.names_along(fixed_axis)[place]}"
        axes = (row_axis, column_axis, fixed_axis)

    values, is_discovery, borders = _contents(picture, axes, place, rows, columns)
    are_only_numbered = not any(ruler.is_measured or ruler.ticks for ruler in (rows, columns))
    return Plane(
        name,
        values,
        is_discovery,
        borders,
        rows,
        columns,
        rises=rows.is_measured,
        is_to_scale=are_only_numbered or np.array_equal(rows.edges, columns.edges),
    )


def _contents(
    picture: Picture, axes: tuple[int, ...], place: int, rows: Ruler, columns: Ruler
) -> tuple[FloatArray, BoolArray, FloatArray]:
    """Take one plane out of the result's arrays.

    Args:
        picture: The result.
        axes: The array's axis that gives the rows, that which gives the columns, and the fixed axis
            if there are three.
        place: The place along the fixed axis, or 0 if there is none.
        rows: The vertical axis of the plot.
        columns: The horizontal axis of the plot.

    Returns:
        The fields `values`, `found` and `borders` of a `Plane`.
    """

    def plane_of(array: NDArray[Any]) -> NDArray[Any]:
        plane = np.atleast_3d(array.transpose(axes))[..., place]
        return np.asarray(plane[np.ix_(rows.order, columns.order)])

    # Both arrays alternate between a horizontal and a vertical entry.
    corners = layout.outline(plane_of(picture.labels > 0))
    borders = np.empty(corners.shape)
    borders[:, 0::2] = columns.edges[corners[:, 0::2]]
    borders[:, 1::2] = rows.edges[corners[:, 1::2]]
    return plane_of(picture.heights), plane_of(picture.rejected), borders


def _slices_through_peaks(picture: Picture) -> list[list[Plane]]:
    """Lay out a row of three slices through the peak of each of the largest regions.

    Without a region, one row goes through the most extreme unit.
    """
    magnitudes = picture.magnitudes.ravel()
    labels = picture.labels.ravel()
    region_sizes = np.bincount(labels)[1:]
    largest_regions = 1 + np.argsort(-region_sizes, kind="stable")[:_MAX_SLICED_REGIONS]

    peak_by_prefix = {}
    for region in largest_regions.tolist():
        peak_by_prefix[f"region {region}, "] = np.where(labels == region, magnitudes, 0).argmax()
    if not peak_by_prefix:
        peak_by_prefix[""] = magnitudes.argmax()

    rows_of_slices = []
    for prefix, peak in peak_by_prefix.items():
        voxel = np.array(np.unravel_index(peak, picture.x.shape))
        rows_of_slices.append(list(_slices_through(picture, voxel, prefix).values()))
    return rows_of_slices


def _slices_through(picture: Picture, voxel: IntArray, prefix: str = "") -> dict[int, Plane]:
    """Lay out the three planes through one voxel, with a cross on it.

    Args:
        picture: A result with three axes.
        voxel: Shape (3,). Its place along each axis.
        prefix: The beginning of each plane's name.

    Returns:
        The planes, by the axis that is fixed in each. With an affine, they come in the order
        sagittal, coronal and axial.
    """
    axes, rulers = _volume_rulers(picture, voxel)
    coordinates = np.array(
        [ruler.centres[ruler.order == place][0] for ruler, place in zip(rulers, voxel, strict=True)]
    )
    is_in_mm = picture.affine is not None

    planes = {}
    for fixed_axis in axes:
        title = rulers[fixed_axis].title
        if is_in_mm:  # The title begins with the letter of its direction.
            name = f"{prefix}{title[0]} = {coordinates[fixed_axis]:.0f} mm"
        else:
            name = f"{prefix}{title} = {coordinates[fixed_axis]:.4g}"

        column_axis, row_axis = (axis for axis in axes if axis != fixed_axis)
        rows = rulers[row_axis]
        columns = rulers[column_axis]
        values, is_discovery, borders = _contents(
            picture, (row_axis, column_axis, fixed_axis), voxel[fixed_axis], rows, columns
        )
        planes[fixed_axis] = Plane(
            name,
            values,
            is_discovery,
            borders,
            rows,
            columns,
            rises=True,
            is_to_scale=is_in_mm or not (rows.is_measured or columns.is_measured),
            peak=coordinates[[column_axis, row_axis]],
        )
    return planes


def _volume_rulers(picture: Picture, voxel: IntArray) -> tuple[list[int], list[Ruler]]:
    """Lay out the three axes of a volume.

    With an affine, each axis of the array is measured along the direction, x, y or z, in which it
    moves most. The millimetres are those of the line through the given voxel.

    Returns:
        The array's axes in the order of their directions, and the ruler of each axis of the array.
    """
    if picture.affine is None:
        axes = [0, 1, 2]
        return axes, [
            ruler_of(picture, axis, f"axis {axis + 1}", is_horizontal=True) for axis in axes
        ]

    directions = np.abs(picture.affine[:, :3]).argmax(axis=0)
    voxel_in_mm = picture.affine @ np.r_[voxel, 1]
    rulers = []
    for axis, direction in enumerate(directions.tolist()):
        steps_from_voxel = np.arange(picture.x.shape[axis]) - voxel[axis]
        millimetres = voxel_in_mm[direction] + picture.affine[direction, axis] * steps_from_voxel
        rulers.append(measured_ruler(f"{'xyz'[direction]} (mm)", millimetres))
    return np.argsort(directions, kind="stable").tolist(), rulers

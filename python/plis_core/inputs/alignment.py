"""Align one record to another by what both know: affines, the names of axes, and labels.

Alignment only transposes, flips and reorders. Nothing is resampled, so records whose places differ
are refused.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.containers import size_text
from plis_core.inputs.record import Axis, Record
from plis_core.inputs.space import plain_labels
from plis_core.support.arrays import IntArray
from plis_core.support.validation import listed, shown

# Affines that differ by at most this, in millimetres or in voxels, differ by rounding.
_AFFINE_ROUNDING = 1e-3
# Numeric labels are the same if they differ by at most this part of the largest, as they may after
# storage in single precision, and also by at most this part of the smallest step between labels.
_LABEL_ROUNDING = 1e-6
_MAX_PART_OF_STEP = 0.01


class MisalignedError(ValueError):
    """Two records lie in different spaces. The message says where they first differ.

    Attributes:
        what: The things that differ, in the plural, such as "shapes" or "channels".
    """

    def __init__(self, what: str, where: str) -> None:
        super().__init__(where)
        self.what = what


class Alignment(NamedTuple):
    """How to bring values into the order of another record.

    Attributes:
        axes: The order in which to take the axes.
        places: For each axis in that order, the places to take, or None if they are right.
        change: The first thing that has to move, in words, or None if nothing has to.
        caveat: Why matching by position may be wrong, if labels differ without settling it.
    """

    axes: list[int]
    places: list[IntArray | None]
    change: str | None = None
    caveat: str | None = None

    def apply(self, values: NDArray[Any]) -> NDArray[Any]:
        """Transpose and reorder an array that has the shape of the aligned record."""
        values = values.transpose(self.axes)
        for axis, places in enumerate(self.places):
            if places is not None:
                values = values.take(places, axis)
        return values


class _AxisMatch(NamedTuple):
    """The part of an `Alignment` for one axis. By default, the axis is matched by position."""

    places: IntArray | None = None
    change: str | None = None
    caveat: str | None = None


def find_alignment(record: Record, like: Record) -> Alignment:
    """Find how `record` must be transposed, flipped and reordered to lie in the space of `like`.

    Affines decide if both have one and they differ. Otherwise the axes are matched by their names,
    and then the places along each axis by their labels.

    Raises:
        MisalignedError: If no such change exists.
    """
    if record.measure and like.measure and record.measure != like.measure:
        where = f"the type is {shown(record.measure)}, not {shown(like.measure)}"
        raise MisalignedError("types", where)
    by_affine = _align_by_affine(record, like)
    if by_affine is not None:
        return by_affine

    axes, change = _order_of_axes(record, like)
    places: list[IntArray | None] = []
    caveat = None
    if len(axes) == len(like.axes):  # Otherwise the shapes differ, which is reported below.
        for axis, like_axis in zip(axes, like.axes, strict=True):
            match = _match_labels(record.axes[axis], like_axis)
            places.append(match.places)
            change = change or match.change
            caveat = caveat or match.caveat
    if _transposed_shape(record, axes) != like.shape:
        where = f"there is {size_text(record.shape)}, not {size_text(like.shape)}"
        raise MisalignedError("shapes", where)
    return Alignment(axes, places, change, caveat)


def _transposed_shape(record: Record, axes: list[int]) -> tuple[int, ...]:
    """Return the shape of a record whose axes are taken in this order."""
    return tuple(record.shape[axis] for axis in axes)


def _align_by_affine(record: Record, like: Record) -> Alignment | None:
    """Align two volumes that store one grid in different ways, such as left to right and back.

    Returns:
        None unless both records have affines and those differ.

    Raises:
        MisalignedError: If the grids differ.
    """
    affine = (record.geometry or {}).get("affine")
    wanted = (like.geometry or {}).get("affine")
    if affine is None or wanted is None or np.abs(affine - wanted).max() <= _AFFINE_ROUNDING:
        return None
    row, column = np.argwhere(np.abs(affine - wanted) > _AFFINE_ROUNDING)[0]
    where = (
        f"the affine's row {row + 1}, column {column + 1} has {affine[row, column]:g}, not "
        f"{wanted[row, column]:g}"
    )
    if len(record.shape) != 3 or len(like.shape) != 3:
        raise MisalignedError("affines", where)

    # Shape (3, 4). This takes the record's voxel numbers (i, j, k, 1) to those of `like`. On one
    # grid it only permutes the axes, and counts some of them backwards from their last voxel.
    voxel_transform = (np.linalg.pinv(wanted) @ affine)[:3]
    axes = np.abs(voxel_transform[:, :3]).argmax(axis=1).tolist()
    directions = np.sign(voxel_transform[range(3), axes])
    first_voxels = np.where(directions < 0, np.array(like.shape) - 1, 0)
    on_one_grid = np.column_stack([directions[:, None] * np.eye(3)[axes], first_voxels])
    is_one_grid = np.abs(voxel_transform - on_one_grid).max() <= _AFFINE_ROUNDING
    if not is_one_grid or _transposed_shape(record, axes) != like.shape:
        raise MisalignedError("affines", where)
    flips = [np.arange(first, -1, -1) if first > 0 else None for first in first_voxels]
    return Alignment(axes, flips, change=where)


def _order_of_axes(record: Record, like: Record) -> tuple[list[int], str | None]:
    """Match the axes by name if both records have the same distinct names, or else by position.

    Returns:
        The order in which to take the record's axes, and in words what that changes, or None.
    """
    names = [axis.name for axis in record.axes]
    wanted = [axis.name for axis in like.axes]
    are_distinct = len(set(names)) == len(names)
    if names != wanted and are_distinct and set(names) == set(wanted):
        change = f"the axes are {listed(names)}, not {listed(wanted)}"
        return [names.index(name) for name in wanted], change
    return list(range(len(names))), None


def _match_labels(axis: Axis, like: Axis) -> _AxisMatch:
    """Match the places along one axis by their labels, if both records have any.

    Raises:
        MisalignedError: If the labels show that the places differ, or repeat and are reordered.
    """
    if axis.labels is None or like.labels is None or axis.labels is like.labels:
        return _AxisMatch()
    labels = plain_labels(axis.labels)
    wanted = plain_labels(like.labels)
    difference = _first_difference(labels, wanted)
    if difference is None:
        return _AxisMatch()
    name = like.name or axis.name
    of_axis = f" of {shown(name)}" if name else ""
    where = f"among the labels{of_axis}, {difference}"

    places = _reordering(labels, wanted)
    if axis.may_be_row_numbers or like.may_be_row_numbers:
        # What is left of a table's row numbers is too weak a reason to move or refuse anything.
        return _AxisMatch(caveat=None if places is None else where)
    if places is not None and np.unique(labels).size == labels.size:
        return _AxisMatch(places, change=where)
    overlap = labels.dtype.kind == wanted.dtype.kind and np.isin(labels, wanted).any()
    if places is None and not overlap and not axis.is_coordinate:
        # Headers with nothing in common may be other names for the same places.
        return _AxisMatch(caveat=where if labels.size > 1 else None)

    what = f"{name.removesuffix('s')}s" if name else "labels"
    if like.unit:
        what += f" ({like.unit})"
    raise MisalignedError(what, where)


def _reordering(labels: NDArray[Any], wanted: NDArray[Any]) -> IntArray | None:
    """Return the places for which labels[places] are the wanted ones, or None if there are none."""
    if labels.size != wanted.size:
        return None
    places = np.empty(wanted.size, np.intp)
    places[wanted.argsort(kind="stable")] = labels.argsort(kind="stable")
    return places if _first_difference(labels[places], wanted) is None else None


def _first_difference(labels: NDArray[Any], wanted: NDArray[Any]) -> str | None:
    """Say in words where two arrays of labels first differ by more than rounding, if they do."""
    n_common = min(labels.size, wanted.size)
    first, second = labels[:n_common], wanted[:n_common]
    if _is_numeric(labels) and _is_numeric(wanted):
        is_same = np.abs(first - second.astype(np.float64)) <= _label_tolerance(labels, wanted)
    elif labels.dtype.kind == wanted.dtype.kind:
        is_same = first == second
    else:
        is_same = first.astype(str) == second.astype(str)
    if not is_same.all():
        place = int(is_same.argmin())
        return f"{_shown_label(labels[place])} stands in place of {_shown_label(wanted[place])}"
    if labels.size != wanted.size:
        return f"there are {labels.size}, not {wanted.size}"
    return None


def _label_tolerance(labels: NDArray[Any], wanted: NDArray[Any]) -> float:
    """Return how far two numeric labels may differ and still be the same. Integers may not."""
    if "f" not in (labels.dtype.kind, wanted.dtype.kind) or wanted.size == 0:
        return 0.0
    smallest_step = np.diff(np.unique(wanted)).astype(np.float64).min(initial=np.inf)
    return float(min(_LABEL_ROUNDING * np.abs(wanted).max(), _MAX_PART_OF_STEP * smallest_step))


def _is_numeric(labels: Any) -> bool:
    """Tell whether a NumPy array or scalar holds integers or floats."""
    return labels.dtype.kind in "iuf"


def _shown_label(label: Any) -> str:
    """Write one entry of an array of labels for a message, as a number or in quotes."""
    return shown(label.item() if _is_numeric(label) else str(label))

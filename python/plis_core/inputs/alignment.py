"""Align one record to another by what both know: affines, the names of axes, and labels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.containers import size_text
from plis_core.inputs.record import Axis, Record
from plis_core.inputs.space import plain_labels
from plis_core.support.arrays import IntArray
from plis_core.support.validation import listed, shown

# Affines that differ by less than this, in millimetres or in voxels, differ by rounding.
_AFFINE_ROUNDING = 1e-3


class MisalignedError(ValueError):
    """Two records lie in different spaces. `what` names the thing that differs, in the plural."""

    def __init__(self, what: str, where: str) -> None:
        super().__init__(where)
        self.what = what


class Alignment(NamedTuple):
    """How to bring values into the order of another record.

    Attributes:
        axes: The order in which to take the axes.
        places: For each axis in that order, the places to take, or None if they are right.
        change: The first thing that has to move, in words, or None if nothing has to.
        doubt: Why matching by position may be wrong, if labels differ without settling it.
    """

    axes: list[int]
    places: list[IntArray | None]
    change: str | None = None
    doubt: str | None = None

    def apply(self, values: NDArray[Any]) -> NDArray[Any]:
        values = values.transpose(self.axes)
        for axis, places in enumerate(self.places):
            values = values if places is None else values.take(places, axis)
        return values


def alignment(record: Record, like: Record) -> Alignment:
    """Find how `record` must be turned, flipped and reordered to lie in the space of `like`.

    Raises:
        MisalignedError: If no such change exists.
    """
    if record.measure and like.measure and record.measure != like.measure:
        where = f"the type is {shown(record.measure)}, not {shown(like.measure)}"
        raise MisalignedError("types", where)
    if (by_affine := _by_affine(record, like)) is not None:
        return by_affine
    axes, change, doubt = list(range(len(record.axes))), None, None
    names, wanted = ([axis.name for axis in one.axes] for one in (record, like))
    if names != wanted and len(set(names)) == len(names) and set(names) == set(wanted):
        axes = [names.index(name) for name in wanted]
        change = f"the axes are {listed(names)}, not {listed(wanted)}"
    places: list[IntArray | None] = [None] * len(axes)
    for number, like_axis in enumerate(like.axes if len(axes) == len(like.axes) else ()):
        places[number], moved, unsettled = _by_labels(record.axes[axes[number]], like_axis)
        change, doubt = change or moved, doubt or unsettled
    if tuple(record.shape[axis] for axis in axes) != like.shape:
        where = f"there is {size_text(record.shape)}, not {size_text(like.shape)}"
        raise MisalignedError("shapes", where)
    return Alignment(axes, places, change, doubt)


def _by_affine(record: Record, like: Record) -> Alignment | None:
    """None unless both have affines and those differ. The same grid may be stored another way."""
    own, wanted = ((one.geometry or {}).get("affine") for one in (record, like))
    if own is None or wanted is None or np.abs(own - wanted).max() <= _AFFINE_ROUNDING:
        return None
    row, column = np.argwhere(np.abs(own - wanted) > _AFFINE_ROUNDING)[0]
    where = (
        f"the affine's row {row + 1}, column {column + 1} has {own[row, column]:g}, not "
        f"{wanted[row, column]:g}"
    )
    if len(record.shape) == len(like.shape) == 3:
        # This maps the voxel numbers of the record to those of `like`.
        voxel_map = (np.linalg.pinv(wanted) @ own)[:3]
        axes = np.abs(voxel_map[:, :3]).argmax(axis=1)
        signs = np.sign(voxel_map[range(3), axes])
        corner = (signs < 0) * (np.array(like.shape) - 1)
        same_grid = np.column_stack([signs[:, None] * np.eye(3)[axes], corner])
        has_same_shape = tuple(record.shape[axis] for axis in axes) == like.shape
        if has_same_shape and np.abs(voxel_map - same_grid).max() <= _AFFINE_ROUNDING:
            flips = [np.arange(last, -1, -1) if last else None for last in corner]
            return Alignment(axes.tolist(), flips, where)
    raise MisalignedError("affines", where)


def _by_labels(axis: Axis, like: Axis) -> tuple[IntArray | None, str | None, str | None]:
    """The places to take along one axis, what moves, and any doubt."""
    if axis.labels is None or like.labels is None or axis.labels is like.labels:
        return None, None, None
    own, wanted = plain_labels(axis.labels), plain_labels(like.labels)
    if (difference := _first_difference(own, wanted)) is None:
        return None, None, None
    name = like.name or axis.name
    where = f"among the labels{f' of {shown(name)}' if name else ''}, {difference}"
    places = np.empty(wanted.size, np.intp)
    if own.size == wanted.size:
        places[wanted.argsort(kind="stable")] = own.argsort(kind="stable")
    is_reordered = own.size == wanted.size and _first_difference(own[places], wanted) is None
    if axis.may_be_row_numbers or like.may_be_row_numbers:
        return None, None, where if is_reordered else None
    if is_reordered and np.unique(own).size == own.size:
        return places, where, None
    shares_labels = own.dtype.kind == wanted.dtype.kind and np.isin(own, wanted).any()
    if not (axis.is_coordinate or shares_labels or is_reordered):
        return None, None, where if own.size > 1 else None
    plural = f"{name.removesuffix('s')}s" if name else "labels"
    raise MisalignedError(plural + (f" ({like.unit})" if like.unit else ""), where)


def _first_difference(own: NDArray[Any], wanted: NDArray[Any]) -> str | None:
    """Where two arrays of labels first differ by more than rounding, in words."""
    count = min(own.size, wanted.size)
    if own.dtype.kind in "iuf" and wanted.dtype.kind in "iuf":
        same = np.abs(own[:count] - wanted[:count].astype(np.float64)) <= _rounding(own, wanted)
    elif own.dtype.kind == wanted.dtype.kind:
        same = own[:count] == wanted[:count]
    else:
        same = own[:count].astype(str) == wanted[:count].astype(str)
    if not same.all():
        pair = [labels[int(same.argmin())] for labels in (own, wanted)]
        first, second = (shown(one.item() if one.dtype.kind in "iuf" else str(one)) for one in pair)
        return f"{first} stands in place of {second}"
    return None if own.size == wanted.size else f"there are {own.size}, not {wanted.size}"


def _rounding(own: NDArray[Any], wanted: NDArray[Any]) -> float:
    """What single precision may change in a label, but always far less than one step."""
    if "f" not in (own.dtype.kind, wanted.dtype.kind) or not wanted.size:
        return 0.0
    smallest_step = np.diff(np.unique(wanted)).astype(np.float64).min(initial=np.inf)
    return float(min(1e-6 * np.abs(wanted).max(), 0.01 * smallest_step))

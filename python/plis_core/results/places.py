"""Regions in the user's coordinates: channels, times, names and millimetres."""

from typing import Any

import numpy as np

from plis_core.inputs.positions import unit_positions
from plis_core.inputs.space import Space, has_names, kind_of, labels_along, name_along
from plis_core.inputs.structure import Structure
from plis_core.results.regions import Columns, members
from plis_core.support.arrays import FloatArray, IntArray

_MILLIMETRES = {"meter": 1000.0, "micron": 0.001}


def place_columns(
    labels: IntArray,
    peaks: IntArray,
    structure: Structure,
    space: Space | None,
    positions: FloatArray | None,
) -> Columns:
    """For each named axis a region's members and its peak; for a numbered one, its ends too."""
    columns: Columns = {}
    units, size = members(labels)
    firsts, places = np.cumsum(size) - size, np.unravel_index(units, structure.shape)
    at_peak = np.unravel_index(peaks, structure.shape)
    if kind_of(space) == "connectivity":
        return _connection_columns(np.column_stack(places), firsts, at_peak, space)
    for axis, length in enumerate(structure.shape):
        own, name = labels_along(space, axis), axis_name(space, structure, axis)
        if positions is not None and axis == structure.lattice_axes[-1]:
            columns["peak_position"] = np.atleast_1d(positions)[at_peak[axis]]
        elif axis == structure.graph_axis or has_names(space, axis):
            own = np.arange(length) if own is None else own
            columns[f"{name}s"] = np.empty(size.size, dtype=object)
            for region, part in enumerate(np.split(places[axis], firsts[1:])[: size.size]):
                columns[f"{name}s"][region] = own[np.unique(part)].tolist()
            columns[f"peak_{name}"] = own[at_peak[axis]]
        elif own is not None:
            columns[f"start_{name}"] = np.minimum.reduceat(own[places[axis]], firsts)
            columns[f"end_{name}"] = np.maximum.reduceat(own[places[axis]], firsts)
            columns[f"peak_{name}"] = own[at_peak[axis]]
    return columns


def _connection_columns(
    ends: IntArray, firsts: IntArray, at_peak: tuple[IntArray, ...], space: Space | None
) -> Columns:
    """Each region's nodes and connections. `ends` has the two nodes of each of their units."""
    names = labels_along(space, 0)
    names = np.arange(ends.max(initial=0) + 1) if names is None else names
    columns: Columns = {name: np.empty(firsts.size, object) for name in ("nodes", "connections")}
    for region, pairs in enumerate(np.split(ends, firsts[1:])[: firsts.size]):
        columns["nodes"][region] = names[np.unique(pairs)].tolist()
        columns["connections"][region] = list(map(tuple, names[pairs].tolist()))
    return columns | {"peak_from": names[at_peak[0]], "peak_to": names[at_peak[1]]}


def unit_places(
    structure: Structure, space: Space | None, positions: FloatArray | None, taken: set[str]
) -> Columns:
    """Each unit's label along each axis, and its position. A name that is `taken` gets "_label"."""
    shape = structure.shape
    located: Columns = {}
    # The labels of a single axis are the table's index, if the container had one.
    has_labels = len(shape) > 1 or kind_of(space) is not None
    for axis, at in enumerate(np.ix_(*map(np.arange, shape)) if has_labels else ()):
        if (own := labels_along(space, axis)) is not None:
            name = axis_name(space, structure, axis)
            name = ("from", "to")[axis] if kind_of(space) == "connectivity" else name
            name += "_label" if name in {*taken, *located, "i", "j", "k"} else ""
            located[name] = np.broadcast_to(own[at], shape)
    if positions is not None:
        located["position"] = unit_positions(positions, structure).reshape(shape)
    return located


def axis_name(space: Space | None, structure: Structure, axis: int) -> str:
    if given := name_along(space, axis):
        return given.removesuffix("s") if has_names(space, axis) else given
    is_channel = axis == structure.graph_axis or (axis == 0 and has_names(space, 0))
    return (
        "channel"
        if is_channel
        else "position"
        if axis == len(structure.shape) - 1
        else f"axis_{axis + 1}"
    )


def affine_in_mm(geometry: dict[str, Any] | None, shape: tuple[int, ...]) -> FloatArray | None:
    """That of a volume, or None for anything else."""
    if geometry is None or "affine" not in geometry or len(shape) != 3:
        return None
    return np.asarray(geometry["affine"][:3] * _MILLIMETRES.get(geometry.get("unit", "mm"), 1.0))


def peak_millimetres(peaks: IntArray, shape: tuple[int, ...], affine: FloatArray | None) -> Columns:
    if affine is None:
        return {}
    world = affine @ np.vstack([*np.unravel_index(peaks, shape), np.ones(peaks.size)])
    return {f"peak_{axis}_mm": values for axis, values in zip("xyz", world, strict=True)}

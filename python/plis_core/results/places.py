"""Where units and regions lie in the user's terms: channels, times, names and millimetres."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.labels import are_default_labels
from plis_core.inputs.positions import unit_positions
from plis_core.inputs.space import Space, has_names, kind_of, labels_along, name_along, unit_along
from plis_core.inputs.structure import Structure
from plis_core.results.regions import Columns, first_members, members, split_by_region
from plis_core.support.arrays import FloatArray, IntArray

# The names of the index of a table of units, for arrays with up to three axes.
INDEX_NAMES = ("i", "j", "k")
# The length in millimetres of the other units of length that a NIfTI header can state.
_MILLIMETRES_PER_UNIT = {"meter": 1000.0, "micron": 0.001}
# R has no field for the unit of measurement, so there it is part of the name, as in "time (ms)".
_NAME_WITH_UNIT = re.compile(r".+ \((\w+)\)")


class Placement(NamedTuple):
    """The fields of a result that say where its units lie.

    Attributes:
        structure: The shape of the units, the starts of the segments and the graph.
        space: The names and labels of the axes, or None.
        positions: The positions along the last axis of the lattice, or None.
        order: The unit at each place of `structure`, or None if that is the user's order.
        index: The index of a pandas input, or None.
        segment_labels: The label of each segment in order, or None.
        affine: Shape (3, 4). The map from a volume's voxels to millimetres, or None.
    """

    structure: Structure
    space: Space | None
    positions: FloatArray | None
    order: IntArray | None
    index: Any
    segment_labels: list[Any] | None
    affine: FloatArray | None

    @property
    def is_network(self) -> bool:
        """Whether the units are the connections between pairs of nodes."""
        return kind_of(self.space) == "connectivity"

    def positions_along(self, axis: int) -> FloatArray | None:
        """Return the `positions` if they were given and belong to this axis, and else None."""
        if self.positions is None or axis != self.structure.lattice_axes[-1]:
            return None
        return self.positions

    def axis_name(self, axis: int) -> str:
        """Return what one place along an axis is called in the tables, such as "channel"."""
        given_name = name_along(self.space, axis)
        if given_name and has_names(self.space, axis):
            return given_name.removesuffix("s")
        if given_name:
            return given_name
        if axis == self.structure.graph_axis or (axis == 0 and has_names(self.space, 0)):
            return "channel"
        if axis == len(self.structure.shape) - 1:
            return "position"
        return f"axis_{axis + 1}"


def affine_in_mm(geometry: dict[str, Any] | None, shape: tuple[int, ...]) -> FloatArray | None:
    """Return the map from a volume's voxels to millimetres, with shape (3, 4).

    It is None unless the units are a volume with an affine.
    """
    if geometry is None or "affine" not in geometry or len(shape) != 3:
        return None
    millimetres_per_unit = _MILLIMETRES_PER_UNIT.get(geometry.get("unit", "mm"), 1.0)
    return np.asarray(geometry["affine"][:3] * millimetres_per_unit)


def unit_places(placement: Placement, taken_names: set[str]) -> Columns:
    """Return each unit's label along each axis, and its position.

    Args:
        placement: Where the units lie.
        taken_names: The names of the table's other columns. The column of an axis with such a name
            gets the ending "_label".

    Returns:
        Columns that are shaped like the units.
    """
    shape = placement.structure.shape
    columns: Columns = {}
    # The labels of a plain sequence are the table's index, if its container had any.
    if len(shape) > 1 or kind_of(placement.space) is not None:
        for axis, places in enumerate(np.indices(shape, sparse=True)):
            labels = labels_along(placement.space, axis)
            if labels is None:
                continue
            name = ("from", "to")[axis] if placement.is_network else placement.axis_name(axis)
            if name in {*taken_names, *columns, *INDEX_NAMES}:
                name += "_label"
            columns[name] = np.broadcast_to(labels[places], shape)
    if placement.positions is not None:
        positions = unit_positions(placement.positions, placement.structure)
        columns["position"] = positions.reshape(shape)
    return columns


def region_places(labels: IntArray, peaks: IntArray, placement: Placement) -> Columns:
    """Return the columns that say where each region and its peak lie.

    Args:
        labels: Shape (n_units,). The number of each unit's region, or 0.
        peaks: Shape (n_regions,). The unit at the peak of each region.
        placement: Where the units lie.
    """
    shape = placement.structure.shape
    units, sizes = members(labels)
    member_places = np.unravel_index(units, shape)
    peak_places = np.unravel_index(peaks, shape)

    columns: Columns = {}
    if placement.is_network:
        columns |= _network_columns(member_places, peak_places, sizes, placement.space)
    else:
        for axis in range(len(shape)):
            columns |= _axis_columns(axis, member_places[axis], peak_places[axis], sizes, placement)

    if placement.affine is not None:
        x_mm, y_mm, z_mm = placement.affine @ np.vstack([*peak_places, np.ones(peaks.size)])
        columns |= {"peak_x_mm": x_mm, "peak_y_mm": y_mm, "peak_z_mm": z_mm}
    has_unit_names = placement.index is not None and not are_default_labels(placement.index)
    if has_unit_names and placement.positions is None:
        columns["peak_name"] = placement.index.to_numpy()[peaks]
    return columns


def _axis_columns(
    axis: int, member_places: IntArray, peak_places: IntArray, sizes: IntArray, placement: Placement
) -> Columns:
    """Describe the regions along one axis.

    Along channels or other named places, a region has a list of those that it includes. Along an
    axis that is labelled by numbers or dates, it has a start and an end.

    Args:
        axis: The axis.
        member_places: Shape (n_members,). The place along it of the units of all regions.
        peak_places: Shape (n_regions,). The place along it of each region's peak.
        sizes: Shape (n_regions,).
        placement: Where the units lie.
    """
    positions = placement.positions_along(axis)
    if positions is not None:
        # The start and the end in positions are among a region's first columns.
        return {"peak_position": np.atleast_1d(positions)[peak_places]}

    name = placement.axis_name(axis)
    labels = labels_along(placement.space, axis)
    if axis == placement.structure.graph_axis or has_names(placement.space, axis):
        if labels is None:
            labels = np.arange(placement.structure.shape[axis])
        included = [
            labels[np.unique(places)].tolist() for places in split_by_region(member_places, sizes)
        ]
        return {f"{name}s": _column_of_lists(included), f"peak_{name}": labels[peak_places]}

    if labels is None:
        return {}
    firsts = first_members(sizes)
    return {
        f"start_{name}": np.minimum.reduceat(labels[member_places], firsts),
        f"end_{name}": np.maximum.reduceat(labels[member_places], firsts),
        f"peak_{name}": labels[peak_places],
    }


def _network_columns(
    member_places: tuple[IntArray, ...],
    peak_places: tuple[IntArray, ...],
    sizes: IntArray,
    space: Space | None,
) -> Columns:
    """List the nodes and connections of each region of a network, and the pair at its peak.

    Args:
        member_places: Two arrays with shape (n_members,). The nodes that each unit connects.
        peak_places: Two arrays with shape (n_regions,). The nodes that each peak connects.
        sizes: Shape (n_regions,).
        space: It may hold the names of the nodes. Otherwise they are numbered.
    """
    node_pairs = np.column_stack(member_places)
    node_names = labels_along(space, 0)
    if node_names is None:
        node_names = np.arange(node_pairs.max(initial=0) + 1)
    nodes = []
    connections = []
    for pairs in split_by_region(node_pairs, sizes):
        nodes.append(node_names[np.unique(pairs)].tolist())
        connections.append([tuple(pair) for pair in node_names[pairs].tolist()])
    return {
        "nodes": _column_of_lists(nodes),
        "connections": _column_of_lists(connections),
        "peak_from": node_names[peak_places[0]],
        "peak_to": node_names[peak_places[1]],
    }


def _column_of_lists(lists: list[list[Any]]) -> NDArray[Any]:
    """Return a vector with one list per entry. `np.array` would make a matrix of equal lists."""
    column = np.empty(len(lists), dtype=object)
    for row, entries in enumerate(lists):
        column[row] = entries
    return column


def region_extents(columns: Columns, placement: Placement) -> Columns:
    """Compute each region's size in the user's units of measurement.

    An extent is the distance from a region's first unit to its last along one axis. It is named by
    the axis's unit of measurement if that is known, as in `extent_ms`, and else by the axis.

    Args:
        columns: The regions' `size`, and their start and end along each axis that has numbers.
        placement: Where the units lie.
    """
    extents: Columns = {}
    for axis in placement.structure.lattice_axes:
        name, column_name = _extent_names(placement, axis)
        if f"start_{name}" not in columns:
            continue
        if column_name in extents:  # An earlier axis has the same unit of measurement.
            column_name = f"extent_{name}"
        extents[column_name] = columns[f"end_{name}"] - columns[f"start_{name}"]
    if placement.affine is not None:
        voxel_volume = abs(np.linalg.det(placement.affine[:, :3]))
        extents["volume_mm3"] = columns["size"] * voxel_volume
    return extents


def _extent_names(placement: Placement, axis: int) -> tuple[str, str]:
    """Return the name of an axis in its columns of starts and ends, and that of its extent."""
    name = placement.axis_name(axis)
    measured_in = unit_along(placement.space, axis)
    if measured_in is None and (name_with_unit := _NAME_WITH_UNIT.fullmatch(name)):
        measured_in = name_with_unit[1]
    positions = placement.positions_along(axis)
    if positions is None:
        return name, f"extent_{measured_in or name}"

    # Positions are known to have the axis's unit of measurement only if they are its labels.
    labels = labels_along(placement.space, axis)
    if measured_in and labels is not None and np.array_equal(labels, positions):
        return "position", f"extent_{measured_in}"
    return "position", "extent"

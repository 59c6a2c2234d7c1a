"""Read `positions` and `max_gap`, and move values between the user's order and the working one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.containers import as_vector
from plis_core.inputs.structure import Structure
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


def read_positions(positions: Any, structure: Structure, name: str) -> FloatArray:
    """Read one finite number for each place along the last axis of the lattice, in any order.

    Args:
        positions: The argument.
        structure: Which units are neighbours. A sequence counts as a lattice with one axis.
        name: The tested argument, for messages.
    """
    if not structure.lattice_axes:
        raise ValueError(f"`positions` needs a sequence, and `{name}` is a graph. Drop it.")
    values = as_vector(positions, "positions")
    n_places = structure.shape[structure.lattice_axes[-1]]
    if values.size != n_places:
        where = "" if structure.is_chain else " along its last axis"
        raise ValueError(
            f"`positions` has length {values.size}, but `{name}` has length {n_places}{where}. "
            "The lengths must match: give one number for each."
        )
    if not np.isfinite(values).all():
        raise ValueError("`positions` has missing or infinite values. Drop those units.")
    return values


def unit_positions(positions: FloatArray, structure: Structure) -> FloatArray:
    """Repeat the positions of the last lattice axis along the others, to shape (n_units,)."""
    shape_along_axis = [1] * len(structure.shape)
    shape_along_axis[structure.lattice_axes[-1]] = -1
    return np.broadcast_to(np.reshape(positions, shape_along_axis), structure.shape).ravel()


def run_starts(
    structure: Structure,
    positions: FloatArray | None,
    order: IntArray | None,
    max_gap: float | None,
) -> BoolArray:
    """Mark where a region must begin anew: at each segment, and after each gap above `max_gap`.

    Args:
        structure: Which units are neighbours, in the working order.
        positions: Those of the places along the last lattice axis, in the user's order; or None.
        order: The user's unit at each place of the working order, or None if they are the same.
        max_gap: The largest distance that a region may cross, or None for any.

    Returns:
        Shape (n_units,), in the working order.
    """
    if positions is None or max_gap is None:
        return structure.starts
    ordered = to_working_order(unit_positions(positions, structure), order).reshape(structure.shape)
    axis = structure.lattice_axes[-1]
    gaps_before = np.diff(ordered, axis=axis, prepend=ordered.take([0], axis))
    return np.asarray(structure.starts | (gaps_before.ravel() > max_gap))


def to_working_order(values: NDArray[Any], order: IntArray | None) -> NDArray[Any]:
    """Bring values from the user's order of the units into the working order.

    Args:
        values: Shape (..., n_units).
        order: The user's unit at each place of the working order. With None the two orders are the
            same, and the values are returned without a copy.
    """
    return values if order is None else values[..., order]


def to_user_order(values: NDArray[Any], order: IntArray | None) -> NDArray[Any]:
    """Bring values from the working order into the user's, which undoes `to_working_order`."""
    if order is None:
        return values
    restored = np.empty_like(values)
    restored[..., order] = values
    return restored

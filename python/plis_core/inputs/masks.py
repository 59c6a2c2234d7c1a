"""Read what is given for each unit beside the data, such as a mask, in the user's order."""

from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.alignment import MisalignedError, find_alignment
from plis_core.inputs.containers import as_floats, is_vector, size_text
from plis_core.inputs.readers.choice import read_map
from plis_core.inputs.record import Record, placeholder
from plis_core.support.arrays import BoolArray

# A mask's values may miss 0 and 1 by this much. An image that is stored as scaled integers comes
# back with 1 as 0.99999998 or so.
_ROUNDING = 1e-4


def read_mask(mask: Any) -> Record:
    """Read logical values, or zeros and ones, as a record of booleans. NaN counts as outside."""
    record = read_map(mask, "mask", logical=True)
    values = np.nan_to_num(as_floats(record.values, "mask", logical=True))
    is_inside = np.abs(values - 1) <= _ROUNDING
    # Without any ones, tiny values are not rounded zeros but something else, such as p-values.
    is_outside = np.abs(values) <= (_ROUNDING if is_inside.any() else 0)
    if not np.all(is_inside | is_outside):
        raise ValueError(
            "`mask` holds values other than true and false, or 1 and 0. Give a logical array, such "
            "as labels == 2, and not positions, labels or probabilities."
        )
    return replace(record, values=is_inside)


def aligned_mask(mask: Record, units: Record, of: str) -> tuple[BoolArray, list[str]]:
    """Apply `aligned_values` to the argument `mask`, as `read_mask` has read it."""
    return aligned_values(mask, units, "mask", of)


def aligned_values(given: Record, units: Record, name: str, of: str) -> tuple[Any, list[str]]:
    """Bring one value per unit into the shape and order of the units.

    Args:
        given: The values, loaded.
        units: The shape and labels of the units.
        name: The argument that holds the values, for messages.
        of: What the units belong to, as messages should spell it.

    Returns:
        The array, and a list with a warning if it was matched by position despite its labels.

    Raises:
        ValueError: If the values lie in another space.
    """
    shape = units.shape
    if given.shape != shape and is_vector(given.shape) and is_vector(shape):
        given = _flattened(given)
        units = _flattened(units)
    try:
        alignment = find_alignment(given, units)
    except MisalignedError as error:
        if error.what == "shapes":
            raise ValueError(
                f"`{name}` has {size_text(given.shape)}, but the units have {size_text(shape)}. "
                "Give one value per unit, in that shape."
            ) from None
        raise ValueError(
            f"`{name}` is not in the space of {of}: {error}. Resample or reindex it to that."
        ) from None
    values = np.ascontiguousarray(alignment.apply(given.values)).reshape(shape)
    if alignment.caveat is None:
        return values, []
    warning = f"`{name}` was matched to {of} by position, but {alignment.caveat}. Check its labels."
    return values, [warning]


def _flattened(record: Record) -> Record:
    """Drop the axes of length 1 from the record of a single row or column."""
    long_axis = int(np.argmax(record.shape))
    return replace(record, values=np.ravel(record.values), axes=(record.axes[long_axis],))


def check_same_space(value: Any, name: str, units: Record, of: str) -> None:
    """Refuse an array that is matched to the units by position, if its labels say otherwise.

    Vectors are left to `check_same_order`, and an array of another shape to its reader.

    Args:
        value: The array, which may have a further last axis with several values per unit.
        name: The argument that holds it, for messages.
        units: The shape and labels of the units.
        of: The argument that holds those, for messages.
    """
    n_axes = len(units.shape)
    if n_axes < 2 or len(getattr(value, "shape", ())) < n_axes:
        return
    record = read_map(value, name, logical=True)
    unit_shape = record.shape[:n_axes]
    if sorted(unit_shape) != sorted(units.shape):
        return
    units_of_value = replace(record, values=placeholder(unit_shape), axes=record.axes[:n_axes])
    try:
        difference = find_alignment(units_of_value, units).change
    except MisalignedError as error:
        difference = None if error.what == "shapes" else str(error)
    if difference:
        raise ValueError(
            f"`{name}` is not in the space of `{of}`: {difference}. Reindex it like `{of}`."
        )

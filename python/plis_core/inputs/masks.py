"""Read what is given for each unit beside the data, such as a mask, in the data's own order."""

from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.alignment import MisalignedError, alignment
from plis_core.inputs.containers import as_floats, is_vector, size_text
from plis_core.inputs.readers.choice import read_map
from plis_core.inputs.record import Record
from plis_core.support.arrays import BoolArray

# An image that is stored as scaled integers comes back with 1 as 0.99999998 or so.
_ROUNDING = 1e-4


def read_mask(mask: Any) -> Record:
    """A record of logical values, from those, zeros and ones, or an image. NaN is outside."""
    record = read_map(mask, "mask", logical=True)
    values = np.nan_to_num(as_floats(record.values, "mask", logical=True))
    is_inside = np.abs(values - 1) <= _ROUNDING
    if not np.all(is_inside | (np.abs(values) <= (_ROUNDING if is_inside.any() else 0))):
        raise ValueError(
            "`mask` holds values other than true and false, or 1 and 0. Give a logical array, such "
            "as labels == 2, and not positions, labels or probabilities."
        )
    return replace(record, values=is_inside)


def aligned_mask(mask: Record, units: Record, of: str) -> tuple[BoolArray, list[str]]:
    """The mask in the shape and order of the units, and any warning about how it was matched."""
    return aligned_values(mask, units, "mask", of)


def aligned_values(given: Record, units: Record, name: str, of: str) -> tuple[Any, list[str]]:
    """One value per unit, in the units' shape and order, and any warning about the matching.

    In messages, `name` is the argument and `of` is the owner of the units.
    """
    shape = units.shape
    if given.shape != shape and is_vector(given.shape) and is_vector(shape):
        given, units = _as_vector(given), _as_vector(units)
    try:
        found = alignment(given, units)
    except MisalignedError as error:
        if error.what == "shapes":
            raise ValueError(
                f"`{name}` has {size_text(given.shape)}, but the units have {size_text(shape)}. "
                "Give one value per unit, in that shape."
            ) from None
        raise ValueError(
            f"`{name}` is not in the space of {of}: {error}. Resample or reindex it to that."
        ) from None
    doubt = f"`{name}` was matched to {of} by position, but {found.doubt}. Check its labels."
    values = np.ascontiguousarray(found.apply(given.values)).reshape(shape)
    return values, [doubt] if found.doubt else []


def _as_vector(record: Record) -> Record:
    longest = int(np.argmax(record.shape))
    return replace(record, values=np.ravel(record.values), axes=(record.axes[longest],))


def check_same_space(value: Any, name: str, units: Record, of: str) -> None:
    """Refuse an array that is matched to the units by position, if its labels say otherwise."""
    n_axes = len(units.shape)
    if n_axes < 2 or len(getattr(value, "shape", ())) < n_axes:
        return
    record = read_map(value, name, logical=True)
    if sorted(record.shape[:n_axes]) != sorted(units.shape):
        return
    # A further axis holds several values for each unit.
    leading = np.broadcast_to(np.nan, record.shape[:n_axes])
    try:
        change = alignment(replace(record, values=leading, axes=record.axes[:n_axes]), units).change
    except MisalignedError as error:
        change = None if error.what == "shapes" else str(error)
    if change:
        raise ValueError(
            f"`{name}` is not in the space of `{of}`: {change}. Reindex it like `{of}`."
        )

"""Choose the reader of a container, and stack a list of replicates."""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.alignment import MisalignedError, alignment
from plis_core.inputs.containers import as_floats, check_is_array, check_size, is_from
from plis_core.inputs.readers import frames, images, recordings
from plis_core.inputs.record import Axis, Record
from plis_core.support.arrays import BoolArray

_READERS = (frames.read_table, images.read_image, recordings.read_recording)


class LabelledList(list[Any]):
    """Replicates with a label for each, as in a named list from R."""

    def __init__(self, parts: list[Any], labels: list[str] | None) -> None:
        super().__init__(parts)
        self.labels = labels


def read_map(value: Any, name: str, *, logical: bool = False) -> Record:
    """Read a container whose axes are all axes of units: a map, a mask or one replicate."""
    return _read(value, name, is_study=False, logical=logical)


def read_replicates(value: Any, name: str) -> Record:
    """Read a container whose first axis runs over the replicates."""
    return _read(value, name, is_study=True, logical=False)


def _read(value: Any, name: str, is_study: bool, logical: bool) -> Record:
    record = value if isinstance(value, Record) else None
    for reader in _READERS:
        record = record or reader(value, name, is_study)
    if record is not None:
        frames.check_not_results(record, name)
        return record
    check_is_array(value, name)
    if not hasattr(value, "shape") or hasattr(value, "tocoo"):
        value = as_floats(value, name, logical=logical)
    return Record.unlabelled(value)


def listed_replicates(value: Any) -> list[Any] | None:
    """The replicates, if the value is a list of containers or of their paths. Otherwise None."""
    if isinstance(value, LabelledList):
        return value
    is_vector = is_from("pandas", value, "Series") or (
        isinstance(value, np.ndarray) and value.ndim == 1
    )
    if not (isinstance(value, list | tuple) or is_vector) or len(value) == 0:
        return None
    first = next(iter(value))
    is_container = (hasattr(first, "shape") and len(first.shape) > 0) or (
        images.is_image(first) or recordings.is_from_mne(first) or isinstance(first, os.PathLike)
    )
    return list(value) if is_container else None


def stacked(parts: list[Any], first: Record, name: str, inside: BoolArray | None) -> Record:
    """Read each replicate, align it to the first, and stack them.

    Args:
        parts: The containers, one a replicate.
        first: The record of the first.
        name: The argument, for messages.
        inside: If given, only the units that it marks are kept, as one axis.
    """
    shape = first.shape if inside is None else (int(inside.sum()),)
    check_size(len(parts) * math.prod(shape), name)
    values, doubts = np.empty((len(parts), *shape)), []
    for number, part in enumerate(parts, 1):
        record = first if number == 1 else read_map(part, name)
        try:
            found = alignment(record, first)
        except MisalignedError as error:
            raise ValueError(_misaligned(name, number, error, record, first)) from None
        if found.doubt:
            doubts.append(
                f"The replicates in `{name}` were matched by position, but in number {number}, "
                f"{found.doubt}. Give them all the same labels, or none."
            )
        own = found.apply(as_floats(record.values, name))
        values[number - 1] = own if inside is None else own[inside]
    files = [images.file_of(part) for part in parts]
    rows = Axis(labels=getattr(parts, "labels", None if None in files else files))
    units = first.axes if inside is None else (Axis(),)
    # Checkpoints identify tests by their index and geometry, and a list had only an affine.
    affine = first.geometry if "affine" in (first.geometry or {}) else None
    return replace(
        first,
        values=values,
        axes=(rows, *units),
        geometry=affine,
        index=None,
        sheet=None,
        doubts=tuple(doubts[:1]),
    )


def _misaligned(
    name: str, number: int, error: MisalignedError, record: Record, first: Record
) -> str:
    remedy = "Resample or reindex them to one, with NaN or NA for what a replicate lacks."
    if first.kind == "recording":
        remedy = "Give all the same ones, and mark a channel that one lacks as bad."
    elif error.what == "shapes" and len(first.shape) > 1 and record.shape[1:] == first.shape[1:]:
        remedy = (
            "If each holds the rows of one group or subject, concatenate them, and say whose each "
            "row is in `predictor` or `subject`. Otherwise resample them to one shape."
        )
    return (
        f"`{name}` holds replicates in different spaces, whose {error.what} differ: in number "
        f"{number}, {error}. {remedy}"
    )

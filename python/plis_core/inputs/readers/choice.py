"""Choose the reader of a container, and stack a list of replicates."""

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.alignment import MisalignedError, find_alignment
from plis_core.inputs.containers import as_floats, check_is_array, check_size, is_pandas
from plis_core.inputs.readers import frames, images, recordings
from plis_core.inputs.record import Axis, Record
from plis_core.support.arrays import BoolArray

_READERS = (frames.read_table, images.read_image, recordings.read_recording)


class LabelledList(list[Any]):
    """A list of replicates, as it comes from R.

    Attributes:
        labels: The name of each replicate, or None if the list has no names.
    """

    def __init__(self, parts: list[Any], labels: list[str] | None) -> None:
        super().__init__(parts)
        self.labels = labels


def read_map(value: Any, name: str, *, logical: bool = False) -> Record:
    """Read a container whose axes are all axes of units: a map, a mask or one replicate.

    Args:
        value: The container.
        name: The argument, for messages.
        logical: Whether a plain list may hold true and false.
    """
    return _read(value, name, is_study=False, logical=logical)


def read_replicates(value: Any, name: str) -> Record:
    """Read a container whose first axis runs over the replicates."""
    return _read(value, name, is_study=True, logical=False)


def _read(value: Any, name: str, is_study: bool, logical: bool) -> Record:
    """Read a container with its labels, or else as a plain array, which may stay on disk."""
    record = _read_known_container(value, name, is_study)
    if record is not None:
        frames.check_not_results(record, name)
        return record
    check_is_array(value, name)
    # The conversion gives a list its shape, and refuses a sparse matrix.
    if not hasattr(value, "shape") or hasattr(value, "tocoo"):
        value = as_floats(value, name, logical=logical)
    return Record.unlabelled(value)


def _read_known_container(value: Any, name: str, is_study: bool) -> Record | None:
    """Return the record from the first reader that knows the value, or None if none does."""
    if isinstance(value, Record):
        return value
    for reader in _READERS:
        record = reader(value, name, is_study)
        if record is not None:
            return record
    return None


def listed_replicates(value: Any) -> list[Any] | None:
    """Return the replicates if the value is a list of containers or of their paths, or else None.

    A pandas column or a NumPy vector of such objects counts as a list. The first item decides.
    """
    if isinstance(value, LabelledList):
        return value
    is_numpy_vector = isinstance(value, np.ndarray) and value.ndim == 1
    is_list = isinstance(value, list | tuple) or is_pandas(value, "Series") or is_numpy_vector
    if not is_list or len(value) == 0:
        return None
    return list(value) if _is_container(next(iter(value))) else None


def _is_container(item: Any) -> bool:
    """Tell whether an item of a list is an array, an image, an object of MNE or a path."""
    is_array = hasattr(item, "shape") and len(item.shape) > 0
    return (
        is_array
        or images.is_image(item)
        or recordings.is_from_mne(item)
        or isinstance(item, os.PathLike)
    )


def stacked(parts: list[Any], first: Record, name: str, inside: BoolArray | None) -> Record:
    """Read each replicate, align it to the first, and stack them into the record of a study.

    Only one replicate is loaded at a time, beside the stack.

    Args:
        parts: One container per replicate.
        first: The record of the first of them.
        name: The argument, for messages.
        inside: A mask in the shape of the first, or None. Only the units that it marks are kept,
            as one axis.

    Raises:
        ValueError: If a replicate lies in another space than the first.
    """
    unit_shape = first.shape if inside is None else (int(inside.sum()),)
    check_size(len(parts) * math.prod(unit_shape), name)
    values = np.empty((len(parts), *unit_shape))
    warning = None
    for row, part in enumerate(parts):
        record = first if row == 0 else read_map(part, name)
        try:
            alignment = find_alignment(record, first)
        except MisalignedError as error:
            raise ValueError(_misalignment_text(name, row + 1, error, record, first)) from None
        if alignment.caveat is not None and warning is None:
            warning = (
                f"The replicates in `{name}` were matched by position, but in number {row + 1}, "
                f"{alignment.caveat}. Give them all the same labels, or none."
            )
        aligned = alignment.apply(as_floats(record.values, name))
        values[row] = aligned if inside is None else aligned[inside]

    unit_axes = first.axes if inside is None else (Axis(),)
    # Checkpoints identify tests by their index and geometry. Those of released versions have no
    # index for a list of replicates, and no geometry but an affine.
    has_affine = first.geometry is not None and "affine" in first.geometry
    return replace(
        first,
        values=values,
        axes=(Axis(labels=_labels_of_replicates(parts)), *unit_axes),
        geometry=first.geometry if has_affine else None,
        index=None,
        sheet=None,
        warnings=() if warning is None else (warning,),
    )


def _labels_of_replicates(parts: list[Any]) -> list[Any] | None:
    """Return the names of a list from R, or else the replicates' paths if all of them have one."""
    if isinstance(parts, LabelledList):
        return parts.labels
    paths = [images.path_of(part) for part in parts]
    return None if None in paths else paths


def _misalignment_text(
    name: str, number: int, error: MisalignedError, record: Record, first: Record
) -> str:
    """Word the error for a replicate, counted from 1, that cannot be aligned to the first."""
    only_rows_differ = len(first.shape) > 1 and record.shape[1:] == first.shape[1:]
    if first.kind == "recording":
        remedy = "Give all the same ones, and mark a channel that one lacks as bad."
    elif error.what == "shapes" and only_rows_differ:
        remedy = (
            "If each holds the rows of one group or subject, concatenate them, and say whose each "
            "row is in `predictor` or `subject`. Otherwise resample them to one shape."
        )
    else:
        remedy = "Resample or reindex them to one, with NaN or NA for what a replicate lacks."
    return (
        f"`{name}` holds replicates in different spaces, whose {error.what} differ: in number "
        f"{number}, {error}. {remedy}"
    )

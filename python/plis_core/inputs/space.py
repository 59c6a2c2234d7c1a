"""The names and labels of the axes of units, as plain data that results keep."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.containers import is_pandas
from plis_core.inputs.geometry import Geometry
from plis_core.inputs.labels import label_text, only_count
from plis_core.inputs.record import Axis, Record

# A space has the keys "names" and "labels", each with an entry for every axis, which may be None.
# It may also have "units" (the axes' units of measurement), "graph" (an edge list on the first
# axis) and "kind" (as in `Record.kind`).
Space = dict[str, Any]


def space_of(record: Record) -> Space | None:
    """The space of a record whose axes are all axes of units, or None if it says nothing."""
    if record.kind is None and len(record.axes) == 1 and not _may_be_numbers(record.axes[0].labels):
        # The names of a sequence's units are its index, and there may be millions.
        return None
    labels = [None if axis.labels is None else plain_labels(axis.labels) for axis in record.axes]
    if record.kind is None and all(own is None for own in labels):
        return None
    space: Space = {"names": [axis.name for axis in record.axes], "labels": labels}
    if any(axis.unit for axis in record.axes):
        space["units"] = [axis.unit for axis in record.axes]
    if record.kind is not None:
        space["kind"] = record.kind
    if record.neighbours is not None:
        space["graph"] = record.neighbours()
    return space


def _may_be_numbers(labels: Any) -> bool:
    return labels is not None and plain_labels(labels[:20]).dtype.kind not in "OU"


def is_ordered(labels: NDArray[Any] | None) -> bool:
    """Whether these are numbers or dates that rise or fall, as times do and IDs seldom do."""
    if labels is None or labels.dtype.kind in "OU" or labels.size < 2:
        return False
    return bool(np.all(labels[1:] > labels[:-1]) or np.all(labels[1:] < labels[:-1]))


def is_sorted_as_text(labels: NDArray[Any]) -> bool:
    """Whether these are numbers in an order such as 1, 10, 2, which a pivot of text gives."""
    if labels.dtype.kind not in "iuf" or is_ordered(labels) or labels.size < 4:
        return False
    texts = list(map(label_text, labels[:1000].tolist()))
    steps = np.diff(np.sort(labels))
    # Only evenly spaced numbers are surely places, and not IDs.
    return texts == sorted(texts) and steps.min() > 0 and bool(np.allclose(steps, steps[0], 0.01))


def record_of_units(
    shape: tuple[int, ...], space: Space | None, geometry: Geometry, index: Any
) -> Record:
    """What a result knows about its units, as a record that others can be aligned to."""
    axes = [Axis()] * len(shape)
    if index is not None and (len(index),) == shape and not only_count(index):
        axes = [Axis(labels=index)]
    elif space is not None and len(space["labels"]) == len(shape):
        axes = [Axis(name_along(space, a), labels_along(space, a)) for a in range(len(shape))]
    return Record(np.broadcast_to(np.nan, shape), tuple(axes), geometry, kind=kind_of(space))


def plain_labels(labels: Any) -> NDArray[Any]:
    """Numbers, also if they were written as text, as R's are; or dates; or else text."""
    if is_pandas(labels, "MultiIndex"):
        return np.array([", ".join(map(str, parts)) for parts in labels])
    if is_pandas(labels, "DatetimeIndex"):
        return np.asarray(labels.tz_localize(None))
    values = np.atleast_1d(labels)
    values = np.array(values.tolist()) if values.dtype.kind == "O" else values
    if values.dtype.kind in "iufmM" and values.ndim == 1:
        return values.copy()
    texts = values if values.dtype.kind == "U" else np.array(list(map(str, np.atleast_1d(labels))))
    try:
        numbers = texts.astype(np.float64)
    except ValueError:
        return texts
    # Python reads "1_2" as 12, and long IDs would lose their last digits.
    is_exact = np.all(np.abs(numbers) < 2.0**53) and np.all(np.char.find(texts, "_") < 0)
    return numbers if is_exact else texts


def labels_along(space: Space | None, axis: int) -> NDArray[Any] | None:
    labels = None if space is None else space["labels"][axis]
    return None if labels is None else np.atleast_1d(labels)


def name_along(space: Space | None, axis: int) -> str | None:
    return _text_along(space, "names", axis)


def unit_along(space: Space | None, axis: int) -> str | None:
    """The unit of measurement. Recordings that were stored in format 3 have times in ms."""
    if space is not None and "graph" in space and "kind" not in space:
        return "ms" if name_along(space, axis) == "time" else None
    return _text_along(space, "units", axis)


def axis_title(space: Space | None, axis: int) -> str | None:
    """The name of an axis with its unit of measurement, such as "time (ms)"."""
    name, unit = name_along(space, axis), unit_along(space, axis)
    return f"{name} ({unit})" if name and unit else name


def _text_along(space: Space | None, key: str, axis: int) -> str | None:
    # A list of one text comes back from R as that text.
    texts = None if space is None else space.get(key)
    text = None if texts is None else np.atleast_1d(texts)[axis]
    return str(text) if text else None


def kind_of(space: Space | None) -> str | None:
    """What the units are, as in `Record.kind`.

    A space that was stored in format 3 has no kind, and only a recording had the entry "graph".
    """
    return None if space is None else space.get("kind", "recording" if "graph" in space else None)


def has_names(space: Space | None, axis: int) -> bool:
    labels = labels_along(space, axis)
    return labels is not None and labels.dtype.kind in "OU"


def along_one_axis(space: Space, axis: int) -> Space:
    """The space of one axis, where all the others have length 1."""
    return {
        "names": [name_along(space, axis)],
        "labels": [labels_along(space, axis)],
        "units": [unit_along(space, axis)],
        "kind": kind_of(space),
    }

"""The names and labels of the axes of units, as plain data that results keep.

A space is a dict, since it is stored and crosses to R. Its keys are:

    "names"   for each axis, its name or None
    "labels"  for each axis, an array of its labels or None
    "units"   (optional) for each axis, its unit of measurement or None
    "kind"    (optional) as in `Record.kind`
    "graph"   (optional) the edges along the first axis, with shape (n_edges, 2), or None

Read a space through the functions here. They allow for None, for older formats, and for what the
way through R does to a list.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.containers import is_pandas
from plis_core.inputs.geometry import Geometry
from plis_core.inputs.labels import are_default_labels, label_text
from plis_core.inputs.record import Axis, Record, placeholder

Space = dict[str, Any]

# So many of the first labels decide whether all may be numbers, and whether they are sorted as
# text. That bounds the time, as there may be millions.
_N_LABELS_FOR_TYPE = 20
_N_LABELS_FOR_TEXT_ORDER = 1000
# Fewer labels than this may be in the order of text by chance.
_MIN_LABELS_FOR_TEXT_ORDER = 4
# Numbers are evenly spaced if their steps differ by at most this proportion, which allows for
# labels that were rounded.
_STEP_TOLERANCE = 0.01
# Beyond this, double precision cannot hold every whole number.
_MAX_EXACT_INTEGER = 2.0**53


def space_of(record: Record) -> Space | None:
    """Make the space of a record whose axes are all axes of units, or None if it says nothing."""
    if record.kind is None and len(record.axes) == 1 and not _may_be_numbers(record.axes[0].labels):
        # The names of a sequence's units are kept as its index, and there may be millions.
        return None
    labels = [None if axis.labels is None else plain_labels(axis.labels) for axis in record.axes]
    if record.kind is None and all(of_axis is None for of_axis in labels):
        return None
    space: Space = {"names": [axis.name for axis in record.axes], "labels": labels}
    if any(axis.unit for axis in record.axes):
        space["units"] = [axis.unit for axis in record.axes]
    if record.kind is not None:
        space["kind"] = record.kind
    if record.neighbours is not None:
        space["graph"] = record.neighbours()
    return space


def record_of_units(
    shape: tuple[int, ...], space: Space | None, geometry: Geometry, index: Any
) -> Record:
    """Make a record without values from what is known of some units, to align others to it.

    Args:
        shape: That of the units.
        space: Their space, or None.
        geometry: Their geometry, or None.
        index: Their labels as a pandas index, or None. For a vector it outranks the space.
    """
    n_axes = len(shape)
    if index is not None and (len(index),) == shape and not are_default_labels(index):
        axes = [Axis(labels=index)]
    elif space is not None and len(space["labels"]) == n_axes:
        axes = [Axis(name_along(space, axis), labels_along(space, axis)) for axis in range(n_axes)]
    else:
        axes = [Axis()] * n_axes
    return Record(placeholder(shape), tuple(axes), geometry, kind=kind_of(space))


def along_one_axis(space: Space, axis: int) -> Space:
    """Return the space of one axis alone, for an array whose other axes have length 1."""
    return {
        "names": [name_along(space, axis)],
        "labels": [labels_along(space, axis)],
        "units": [unit_along(space, axis)],
        "kind": kind_of(space),
    }


def kind_of(space: Space | None) -> str | None:
    """Return what the units are, as in `Record.kind`."""
    if space is None:
        return None
    return "recording" if _is_old_recording(space) else space.get("kind")


def labels_along(space: Space | None, axis: int) -> NDArray[Any] | None:
    """Return the labels of an axis as a vector, or None if it has none."""
    labels = None if space is None else space["labels"][axis]
    return None if labels is None else np.atleast_1d(labels)


def has_names(space: Space | None, axis: int) -> bool:
    """Tell whether the labels of an axis are text, as against numbers, dates or none."""
    labels = labels_along(space, axis)
    return labels is not None and _is_text(labels)


def name_along(space: Space | None, axis: int) -> str | None:
    """Return the name of an axis, such as "time", or None."""
    return _text_along(space, "names", axis)


def unit_along(space: Space | None, axis: int) -> str | None:
    """Return the unit of measurement of an axis, such as "ms", or None."""
    if space is not None and _is_old_recording(space):
        return "ms" if name_along(space, axis) == "time" else None
    return _text_along(space, "units", axis)


def axis_title(space: Space | None, axis: int) -> str | None:
    """Return the name of an axis with its unit of measurement, such as "time (ms)", or None."""
    name = name_along(space, axis)
    unit = unit_along(space, axis)
    return f"{name} ({unit})" if name and unit else name


def _is_old_recording(space: Space) -> bool:
    """Tell whether a space is that of a recording in format 3, whose times are in milliseconds.

    That format has neither a kind nor units of measurement, and only a recording has a graph.
    """
    return "graph" in space and "kind" not in space


def _text_along(space: Space | None, key: str, axis: int) -> str | None:
    """Return an axis's entry in one of the space's lists of texts, or None if it is empty."""
    texts = None if space is None else space.get(key)
    if texts is None:
        return None
    text = np.atleast_1d(texts)[axis]  # A list of one text comes back from R as that text.
    return str(text) if text else None


def plain_labels(labels: Any) -> NDArray[Any]:
    """Convert labels to a NumPy vector of numbers, of dates or durations, or else of text.

    Numbers that were written as text, as R's names are, become numbers again. The parts of a
    MultiIndex are joined by commas, and dates lose their time zone.
    """
    if is_pandas(labels, "MultiIndex"):
        return np.array([", ".join(map(str, parts)) for parts in labels])
    if is_pandas(labels, "DatetimeIndex"):
        return np.asarray(labels.tz_localize(None))
    values = np.atleast_1d(labels)
    if values.dtype.kind == "O":
        values = np.array(values.tolist())  # NumPy then finds the objects' common type.
    if values.dtype.kind in "iufmM" and values.ndim == 1:
        return values.copy()
    if values.dtype.kind == "U":
        return _as_numbers_if_exact(values)
    return _as_numbers_if_exact(np.array([str(label) for label in np.atleast_1d(labels)]))


def _as_numbers_if_exact(texts: NDArray[Any]) -> NDArray[Any]:
    """Convert texts to numbers if all of them are numbers and none would change."""
    try:
        numbers = texts.astype(np.float64)
    except ValueError:
        return texts
    # Long IDs would lose their last digits, and Python reads "1_2" as 12.
    keeps_digits = np.all(np.abs(numbers) < _MAX_EXACT_INTEGER)
    return numbers if keeps_digits and np.all(np.char.find(texts, "_") < 0) else texts


def is_ordered(labels: NDArray[Any] | None) -> bool:
    """Tell whether labels are numbers or dates that rise or fall, as times do and IDs seldom do."""
    if labels is None or _is_text(labels) or labels.size < 2:
        return False
    return bool(np.all(labels[1:] > labels[:-1]) or np.all(labels[1:] < labels[:-1]))


def is_sorted_as_text(labels: NDArray[Any]) -> bool:
    """Tell whether labels are numbers in an order such as 1, 10, 2, which a pivot of text gives."""
    is_numeric = labels.dtype.kind in "iuf"
    if not is_numeric or labels.size < _MIN_LABELS_FOR_TEXT_ORDER or is_ordered(labels):
        return False
    texts = [label_text(label) for label in labels[:_N_LABELS_FOR_TEXT_ORDER].tolist()]
    if texts != sorted(texts):
        return False
    # Only evenly spaced numbers are surely places, and not IDs.
    steps = np.diff(np.sort(labels))
    return bool(steps.min() > 0 and np.allclose(steps, steps[0], rtol=_STEP_TOLERANCE))


def _may_be_numbers(labels: Any) -> bool:
    """Tell whether there are labels, and the first of them are numbers or dates."""
    return labels is not None and not _is_text(plain_labels(labels[:_N_LABELS_FOR_TYPE]))


def _is_text(labels: NDArray[Any]) -> bool:
    """Tell whether an array of labels holds strings or other objects."""
    return labels.dtype.kind in "OU"

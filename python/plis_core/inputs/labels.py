"""Match the labelled rows of a graph or a matrix to the units of x."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.containers import is_from, is_pandas
from plis_core.support.arrays import IntArray
from plis_core.support.validation import shown

Labels = Sequence[Any] | None


class Units(NamedTuple):
    """What other arguments are matched to: the tested argument's name, length and labels."""

    name: str
    size: int
    labels: Labels = None


def frame_labels(table: Any) -> tuple[Labels, Labels]:
    """Those of the rows and of the columns, where the table has any."""
    if is_from("xarray", table, "DataArray") and table.ndim == 2:
        table = table.to_pandas()
    if is_pandas(table, "DataFrame"):
        rows, columns = (None if only_count(axis) else list(axis) for axis in table.axes)
        return rows, columns
    return None, (table.columns if is_from("polars", table, "DataFrame") else None)


def axis_labels(rows: Labels, columns: Labels, shape: tuple[int, ...]) -> tuple[Labels, Labels]:
    """Labels for both axes of a square matrix. File readers often drop or garble one set."""
    if len(set(shape)) > 1 or (rows is not None and columns is not None and {*rows} == {*columns}):
        return rows, columns
    return (columns, columns) if rows is None else (rows, rows)


def places_of(labels: Labels, units: Units, name: str) -> IntArray | None:
    """The position in x of each label, -1 for one that x lacks; None to match by position."""
    if labels is None:
        return None
    own, known = list(labels), list(range(units.size) if units.labels is None else units.labels)
    if own == known:
        return None
    place, distinct = {unit: position for position, unit in enumerate(known)}, set(own)
    strays = [label for label in own if label not in place]
    if len(strays) == len(own) and not only_count(own) and not only_count(known):
        # A file reader turns numbers into text.
        place = {str(unit): position for unit, position in place.items()}
        own = [str(label) for label in own]
        distinct, strays = set(own), [label for label in own if label not in place]
    if strays and (len(strays) == len(own) or only_count(own) or only_count(known)):
        return None
    if len(place) < units.size or len(distinct) < len(own):
        raise ValueError(
            f"`{name}` is matched to `{units.name}` by label, but labels repeat. Make them unique, "
            "or drop them to match by position."
        )
    if strays and not distinct >= place.keys():
        raise ValueError(
            f"`{name}` has labels that `{units.name}` lacks, such as {shown(strays[0])}, and "
            f"`{units.name}` has labels that `{name}` lacks. Check their spelling, or keep only "
            f"the part that is in `{units.name}`."
        )
    return np.array([place.get(label, -1) for label in own], dtype=np.intp)


def only_count(labels: Any) -> bool:
    """Whether the labels only count the rows, as the default ones of Python and of R do."""
    if is_pandas(labels, "Index") and labels.dtype.kind in "iu":
        return bool(np.array_equal(labels, np.arange(len(labels))))
    return all(
        str(label) == str(position + (1 if isinstance(label, str) else 0))
        for position, label in enumerate(labels)
    )


def is_default_index(index: Any) -> bool:
    """Whether a pandas index only counts from 0 and has no name, so that it labels nothing."""
    return index.name is None and index.dtype.kind in "iu" and only_count(index)


def label_text(label: object) -> str:
    """The text of a label or a level. A whole number has no decimals, whatever its type."""
    return f"{label:.15g}" if isinstance(label, float | np.floating) else str(label)


def natural_order(label: Any) -> list[Any]:
    """A key for sorting, by which chr2 comes before chr10."""
    parts = re.split(r"(\d+)", label_text(label))
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]

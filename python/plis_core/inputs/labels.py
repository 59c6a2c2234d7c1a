"""Read labels, and match the labelled rows of a graph or a matrix to the units of x."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.containers import is_from, is_pandas
from plis_core.support.arrays import IntArray
from plis_core.support.validation import shown

Labels = Sequence[Any] | None


class Units(NamedTuple):
    """What other arguments are matched to.

    Attributes:
        name: The tested argument, for messages.
        size: The number of its units.
        labels: One label per unit in the user's order, or None.
    """

    name: str
    size: int
    labels: Labels = None


def frame_labels(table: Any) -> tuple[Labels, Labels]:
    """Return the labels of a table's rows and of its columns, each None if it has none.

    Labels of pandas or xarray that only count the rows or the columns are taken as none.
    """
    if is_from("xarray", table, "DataArray") and table.ndim == 2:
        table = table.to_pandas()
    if is_pandas(table, "DataFrame"):
        rows = None if are_default_labels(table.index) else list(table.index)
        columns = None if are_default_labels(table.columns) else list(table.columns)
        return rows, columns
    if is_from("polars", table, "DataFrame"):
        return None, table.columns
    return None, None


def matrix_labels(rows: Labels, columns: Labels, shape: tuple[int, ...]) -> tuple[Labels, Labels]:
    """Choose the labels by which the rows and the columns of a matrix are matched.

    File readers often drop or garble one set. So unless a square matrix has the same set on both
    axes, those of its rows serve for both, or those of its columns if the rows have none.
    """
    is_square = len(set(shape)) <= 1
    if not is_square:
        return rows, columns
    if rows is None:
        return columns, columns
    if columns is not None and set(rows) == set(columns):
        return rows, columns
    return rows, rows


def positions_in_units(labels: Labels, units: Units, name: str) -> IntArray | None:
    """Find the position in x of each label of another argument.

    Args:
        labels: The labels of that argument's rows or columns, or None.
        units: The name, length and labels of x. Without labels, its units count from 0.
        name: That argument, for messages.

    Returns:
        Shape (n_labels,), with -1 for a label that x lacks. None says to match by position: if
        there are no labels, if they are those of x in its order, if none of them is in x, or if
        some are not and either set only counts.

    Raises:
        ValueError: If labels repeat, or if each side has some that the other lacks.
    """
    if labels is None:
        return None
    given = list(labels)
    unit_labels = list(range(units.size) if units.labels is None else units.labels)
    if given == unit_labels:
        return None
    position_of = {label: position for position, label in enumerate(unit_labels)}
    unknown = [label for label in given if label not in position_of]
    if (
        len(unknown) == len(given)
        and not are_default_labels(given)
        and not are_default_labels(unit_labels)
    ):
        # A file reader turns numbers into text, so the two sets are compared as text.
        position_of = {str(label): position for label, position in position_of.items()}
        given = [str(label) for label in given]
        unknown = [label for label in given if label not in position_of]
    if unknown and (
        len(unknown) == len(given) or are_default_labels(given) or are_default_labels(unit_labels)
    ):
        return None

    distinct = set(given)
    if len(position_of) < units.size or len(distinct) < len(given):
        raise ValueError(
            f"`{name}` is matched to `{units.name}` by label, but labels repeat. Make them unique, "
            "or drop them to match by position."
        )
    covers_all_units = distinct >= position_of.keys()
    if unknown and not covers_all_units:
        raise ValueError(
            f"`{name}` has labels that `{units.name}` lacks, such as {shown(unknown[0])}, and "
            f"`{units.name}` has labels that `{name}` lacks. Check their spelling, or keep only "
            f"the part that is in `{units.name}`."
        )
    return np.array([position_of.get(label, -1) for label in given], dtype=np.intp)


def are_default_labels(labels: Any) -> bool:
    """Tell whether labels only count the rows, as Python's 0, 1, ... and R's "1", "2", ... do."""
    if is_pandas(labels, "Index") and labels.dtype.kind in "iu":
        return bool(np.array_equal(labels, np.arange(len(labels))))
    for position, label in enumerate(labels):
        default_label = position + 1 if isinstance(label, str) else position
        if str(label) != str(default_label):
            return False
    return True


def is_default_index(index: Any) -> bool:
    """Tell whether a pandas index only counts from 0 and has no name, so that it labels nothing."""
    return index.name is None and index.dtype.kind in "iu" and are_default_labels(index)


def label_text(label: object) -> str:
    """Write a label or a factor level as text. A whole number has no decimals, even as a float."""
    return f"{label:.15g}" if isinstance(label, float | np.floating) else str(label)


def natural_order(label: Any) -> list[Any]:
    """Make a key for sorting labels, by which chr2 comes before chr10."""
    # The split keeps the runs of digits, which are its odd parts.
    parts = re.split(r"(\d+)", label_text(label))
    return [int(part) if number % 2 else part for number, part in enumerate(parts)]

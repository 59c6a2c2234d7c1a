"""Read the sample sheet, and match its rows to those of the data."""

import difflib
import math
import re
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column, named_columns, read_column
from plis_core.inputs.containers import index_of
from plis_core.inputs.labels import Labels, only_count
from plis_core.replicates.reading.cleaning import cleaned
from plis_core.support.arrays import IntArray
from plis_core.support.checks import listed, shown


class Sheet(NamedTuple):
    """Columns by name, as the user gave them; and the labels of their rows."""

    columns: dict[str, Any]
    labels: Labels = None

    @property
    def size(self) -> int:
        """The number of rows."""
        first = next(iter(self.columns.values()))
        return len(first.values if isinstance(first, Column) else first)

    def column(self, name: str, argument: str) -> Column:
        if name not in self.columns:
            near = difflib.get_close_matches(
                name.lower(), lowered := {n.lower(): n for n in self.columns}, 1
            )
            raise ValueError(
                f"`{argument}` names the column {shown(name)}, which `sheet` lacks. "
                + (f"Did you mean {shown(lowered[near[0]])}? " if near else "")
                + f"Its columns are {listed(self.columns)}."
            )
        return cleaned(read_column(self.columns[name], "sheet", name))._replace(labels=None)


def read_sheet(sheet: Any) -> Sheet:
    if isinstance(sheet, Sheet):
        return sheet
    named = named_columns(sheet)
    if not named:
        raise TypeError(
            f"`sheet` must be a data frame with one row a replicate, but it is {shown(sheet)}."
        )
    columns = {str(name): values for name, values in named}
    if len(columns) < len(named) or len({np.shape(values)[:1] for values in columns.values()}) > 1:
        raise ValueError("`sheet` must have columns of one length, each with a name of its own.")
    index = index_of(sheet)
    for place, name in enumerate(getattr(index, "names", [])):
        if name is not None:
            columns.setdefault(str(name), index.get_level_values(place))
    return Sheet(columns, index)


def matched_rows(sheet: Sheet, rows: Labels, count: int) -> IntArray:
    """For each row of the data its row of the sheet: by labels if they share any, else in order."""
    own = _keys(rows)
    best, name, labels = 0.0, "", []
    for title, values in [("its row labels", sheet.labels), *sheet.columns.items()] if own else []:
        keys = _keys(
            values if title not in sheet.columns else _as_labels(sheet.column(title, "sheet"))
        )
        share = len(set(own) & set(keys)) / len(set(own))
        # A column of numbers, such as ages, may meet a few labels by chance.
        if share > best and (share >= 0.5 or not all(map(str.isdigit, keys))):
            best, name, labels = share, title, keys
    if best and own != labels:
        where = f"the column {shown(name)}" if name in sheet.columns else name
        if strays := [
            str(row)
            for row, key in zip(list(rows if rows is not None else []), own, strict=True)
            if key not in set(labels)
        ]:
            raise ValueError(
                f"`sheet` matches the labels of `data` only in part: {listed(strays)} not found "
                f"in {where}. Mend the labels, or drop those rows of `data`."
            )
        if len(set(labels)) < len(labels):
            raise ValueError(
                f"`sheet` is matched to `data` by {where}, but labels repeat there, in another "
                "order. Give each row a label of its own, or put both in one order."
            )
        place = {key: row for row, key in enumerate(labels)}
        return np.array([place[key] for key in own])
    size = sheet.column(next(iter(sheet.columns)), "sheet").values.size
    if size != count:
        raise ValueError(
            f"`sheet` has {size} rows, but `data` has {count}, and they share no labels. Give one "
            "row a replicate in both; `data` may be transposed."
        )
    return np.arange(count)


def check_labels(column: Column, argument: str, rows: Labels) -> list[str]:
    """A column that is given directly is matched by position. Refuse it if its labels disagree."""
    if rows is None or column.labels is None or len(rows) != len(column.labels):
        return []
    ours, theirs = _keys(rows), _keys(column.labels)
    shared = set(ours) & set(theirs)
    differ = [row for row, pair in enumerate(zip(ours, theirs, strict=False)) if pair[0] != pair[1]]
    if not shared or not differ:
        return []
    pair = (shown(str(list(labels)[differ[0]])) for labels in (rows, column.labels))
    first = "where `data` has {}, it has {}".format(*pair)
    if any(ours[row] in shared or theirs[row] in shared for row in differ):
        raise ValueError(
            f"`{argument}` has the index labels of `data` in another order: {first}. Reindex it "
            "like `data`, or give `sheet`, whose rows are matched by label."
        )
    return [f"`{argument}` was matched to `data` by position, but {first}. Check those labels."]


def _as_labels(column: Column) -> list[Any]:
    if column.levels is None:
        return [f"{value:.15g}" for value in column.values]
    return [np.nan if math.isnan(code) else column.levels[int(code)] for code in column.values]


def _keys(labels: Labels) -> list[str]:
    """Labels without what file readers change in them, if that keeps them apart."""
    if labels is None or (only_count(labels) and not isinstance(labels, list)):
        return []
    plain = [f"{label:.15g}" if isinstance(label, float) else str(label) for label in labels]
    # R puts an X before a number and dots for other signs; spreadsheets drop leading zeros.
    keys = [
        re.sub(r"^x?0*(?=\d)", "", re.sub(r"[\W_]+", ".", text.strip().casefold()))
        for text in plain
    ]
    return keys if len(set(keys)) == len(set(plain)) else plain

"""The sample sheet: its columns by name, and the labels of its rows."""

import difflib
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.inputs.columns import Column, named_columns, read_column
from plis_core.inputs.containers import index_of, is_missing, loaded
from plis_core.inputs.labels import Labels, is_default_index, label_text
from plis_core.replicates.reading.cleaning import cleaned, stripped
from plis_core.replicates.reading.levels import as_categories, with_levels
from plis_core.support.arrays import BoolArray
from plis_core.support.validation import listed, shown

# Double precision holds every whole number up to this one.
_LARGEST_EXACT = 2.0**53


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table that describes the rows of the data.

    Attributes:
        columns: By name, as the user gave them.
        labels: Those of the rows, or None if they have only their default numbers.
        argument: The argument that gave the table, for messages.
    """

    columns: dict[str, Any]
    labels: Labels = None
    argument: str = "sheet"

    @property
    def size(self) -> int:
        """The number of rows."""
        first = next(iter(self.columns.values()))
        return len(first.values if isinstance(first, Column) else first)

    def column(self, name: str, argument: str) -> Column:
        """The cleaned column that `argument` names."""
        if name not in self.columns:
            raise ValueError(
                f"`{argument}` names the column {shown(name)}, which `{self.argument}` lacks. "
                f"{self._hint(name)}Its columns are {listed(self.columns)}."
            )
        given = self.columns[name]
        column = cleaned(read_column(given, self.argument, name))._replace(labels=None)
        return as_labels(column, given) if argument in ("subject", "match") else column

    def _hint(self, name: str) -> str:
        """A sentence on why a column may be absent, or nothing."""
        lowered = {own.lower(): own for own in self.columns}
        if len(lowered) == 1 and re.search(r"[;,\t]|^sep=", next(iter(lowered))):
            return "It has only one column, so its file was read with the wrong separator. "
        if near := difflib.get_close_matches(name.lower(), lowered, 1):
            return f"Did you mean {shown(lowered[near[0]])}? "
        if any(re.match(r"unnamed: |_duplicated_|x\.\d+$", own) for own in lowered):
            return "Some columns have no name, so its file may have rows above the header. "
        return ""

    def texts(self, name: str) -> list[str | None]:
        """A column as labels, with None for a missing one."""
        return self.texts_of(self.column(name, "match"))

    def texts_of(self, column: Column) -> list[str | None]:
        """The same for a column of this sheet that has been read already."""
        column = as_labels(column, self.columns[column.name])
        levels: list[str | None] = [level or None for level in column.levels or []]
        return [None if np.isnan(code) else levels[int(code)] for code in column.values.tolist()]

    def empty_rows(self) -> BoolArray:
        """Which rows have no entry at all, as spreadsheets save them below a table."""
        is_empty = np.ones(self.size, bool)
        for name in self.columns:
            is_empty &= np.array([text is None for text in self.texts(name)])
            if not is_empty.any():
                break
        return is_empty


def as_labels(column: Column, given: Any) -> Column:
    """A column of IDs as categories. Long whole numbers keep the digits that a float would lose."""
    is_long = column.levels is None and np.any(np.abs(column.values) >= _LARGEST_EXACT)
    if not is_long or isinstance(given, Column):
        return as_categories(column)
    entries = given if isinstance(given, list | tuple) else loaded(given).ravel().tolist()
    texts = [None if is_missing(entry) else label_text(entry) for entry in entries]
    return with_levels(column, texts)


def read_sheet(sheet: Any, argument: str = "sheet") -> Sheet:
    """Read a data frame or a dict of columns. The named levels of an index count as columns."""
    if isinstance(sheet, Sheet):
        return Sheet(_also_without_spaces(sheet.columns), sheet.labels, argument)
    named = named_columns(sheet)
    if not named:
        raise TypeError(f"`{argument}` must be a data frame, but it is {shown(sheet)}.")
    columns = {str(name): values for name, values in named}
    lengths = {np.shape(values)[:1] for values in columns.values()}
    if len(columns) < len(named) or len(lengths) > 1 or lengths == {()}:
        raise ValueError(
            f"`{argument}` must have columns of one length, each with a name of its own."
        )
    index = index_of(sheet)
    names = [name for name in getattr(index, "names", []) if name is not None]
    for name in names:
        columns.setdefault(str(name), index.get_level_values(name))
    is_default = index is None or is_default_index(index)
    return Sheet(_also_without_spaces(columns), None if is_default else index, argument)


def _also_without_spaces(columns: dict[str, Any]) -> dict[str, Any]:
    """A header such as "age " also answers to "age"."""
    aliases = {stripped(name): values for name, values in columns.items()}
    return columns | {name: values for name, values in aliases.items() if name not in columns}

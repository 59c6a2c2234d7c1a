"""Read the sample sheet: its columns by name, and the labels of its rows."""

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
# What is left in the only header of a file that was read with the wrong separator.
_SEPARATOR = re.compile(r"[;,\t]|^sep=")
# How pandas, polars and R begin the name of a column that has no header.
_MADE_UP_NAME = re.compile(r"unnamed: |_duplicated_|x\.\d+$")


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table that describes the rows of the data.

    Attributes:
        columns: The columns by name, as the user gave them.
        labels: The labels of the rows, or None if they have only their default numbers.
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
        """Read and clean a column.

        Args:
            name: The column's name.
            argument: The argument that names it. For "subject" and "match", numbers are IDs, and
                so become categories.
        """
        if name not in self.columns:
            raise ValueError(
                f"`{argument}` names the column {shown(name)}, which `{self.argument}` lacks. "
                f"{self._why_absent(name)}Its columns are {listed(self.columns)}."
            )
        given = self.columns[name]
        column = cleaned(read_column(given, self.argument, name))._replace(labels=None)
        return as_labels(column, given) if argument in ("subject", "match") else column

    def _why_absent(self, name: str) -> str:
        """Write a sentence on why a column may be absent, or return the empty text."""
        by_lower_case = {header.lower(): header for header in self.columns}
        headers = list(by_lower_case)
        if len(headers) == 1 and _SEPARATOR.search(headers[0]):
            return "It has only one column, so its file was read with the wrong separator. "
        similar = difflib.get_close_matches(name.lower(), headers, n=1)
        if similar:
            return f"Did you mean {shown(by_lower_case[similar[0]])}? "
        if any(_MADE_UP_NAME.match(header) for header in headers):
            return "Some columns have no name, so its file may have rows above the header. "
        return ""

    def texts(self, name: str) -> list[str | None]:
        """Read a column as one text per row, with None for a missing or blank entry."""
        return self.texts_of(self.column(name, "match"))

    def texts_of(self, column: Column) -> list[str | None]:
        """Convert a column that was read from this sheet to one text per row, as `texts` does."""
        categories = as_labels(column, self.columns[column.name])
        levels: list[str | None] = [level or None for level in categories.levels or []]
        codes = categories.values.tolist()
        return [None if np.isnan(code) else levels[int(code)] for code in codes]

    def empty_rows(self) -> BoolArray:
        """Mark the rows that have no entry at all, as spreadsheets save them below a table."""
        is_empty = np.ones(self.size, bool)
        for name in self.columns:
            is_empty &= np.array([text is None for text in self.texts(name)])
            if not is_empty.any():
                break
        return is_empty


def read_sheet(sheet: Any, argument: str = "sheet") -> Sheet:
    """Read a data frame or a dict of columns. The named levels of an index count as columns."""
    if isinstance(sheet, Sheet):
        return Sheet(_with_stripped_aliases(sheet.columns), sheet.labels, argument)
    named = named_columns(sheet)
    if not named:
        raise TypeError(f"`{argument}` must be a data frame, but it is {shown(sheet)}.")
    columns = {str(name): values for name, values in named}
    # A single value in place of a column has the shape ().
    lengths = {np.shape(values)[:1] for values in columns.values()}
    has_repeated_name = len(columns) < len(named)
    if has_repeated_name or len(lengths) > 1 or lengths == {()}:
        raise ValueError(
            f"`{argument}` must have columns of one length, each with a name of its own."
        )
    index = index_of(sheet)
    for name in getattr(index, "names", []):
        if name is not None:
            columns.setdefault(str(name), index.get_level_values(name))
    has_labels = index is not None and not is_default_index(index)
    return Sheet(_with_stripped_aliases(columns), index if has_labels else None, argument)


def _with_stripped_aliases(columns: dict[str, Any]) -> dict[str, Any]:
    """Let a column with a header such as "age " also answer to "age", unless that is taken."""
    aliases = {stripped(name): values for name, values in columns.items()}
    return columns | {name: values for name, values in aliases.items() if name not in columns}


def as_labels(column: Column, given: Any) -> Column:
    """Convert a column of IDs to categories.

    Args:
        column: The column as it was read.
        given: The same as the user gave it. Long whole numbers get back from it the digits that a
            float has lost.
    """
    has_lost_digits = column.levels is None and np.any(np.abs(column.values) >= _LARGEST_EXACT)
    if not has_lost_digits or isinstance(given, Column):
        return as_categories(column)
    entries = given if isinstance(given, list | tuple) else loaded(given).ravel().tolist()
    texts = [None if is_missing(entry) else label_text(entry) for entry in entries]
    return with_levels(column, texts)


def as_names(given: Any) -> list[str]:
    """Read one name of a column or several as a list. Anything else gives an empty list."""
    if isinstance(given, str):
        return [given]
    names = list(given) if np.iterable(given) else []
    return names if all(isinstance(name, str) for name in names) else []

"""Find the columns of a sample sheet that may hold the labels of the data's rows, and rank them.

`matching.py` decides what to do with them.
"""

import enum
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.record import Axis
from plis_core.replicates.reading.cleaning import as_number, is_number
from plis_core.replicates.reading.row_keys import Key, find_contained, keys_of
from plis_core.replicates.reading.sheet import Sheet
from plis_core.support.validation import shown

# Names such as "id", "subject_no", "sample name", "mouseID" and "pid".
_ID_NAME = re.compile(
    r"(.*[\W_])?(ids?|subj(ect)?|sub|participant|patient|donor|animal|individual|person|sample)"
    r"[\W_]?(id|no|nr|num|number|code|name)?|.*(?-i:[a-z](ID|Id))|[sp]id",
    re.IGNORECASE,
)
# A column of numbers, such as ages, may have a few of the labels by chance, and so may words within
# longer labels. Those count only if they account for at least this proportion of the labels.
_MIN_PROPORTION_FOUND = 0.5


class Reason(enum.IntEnum):
    """Why a column may hold the labels of the data's rows, from the best reason to the worst."""

    SAME_NAME = enum.auto()
    TEXT = enum.auto()
    NAMED_LIKE_AN_ID = enum.auto()
    NUMBERS = enum.auto()


class LabelColumn(NamedTuple):
    """A column of the sheet in which labels of the data's rows were sought.

    Attributes:
        name: The column's name, or None for the sheet's row labels.
        reason: Why it may hold the data's labels.
        rows: For each row of the data, the row of the sheet that has its label, or None.
        repeats: Whether the column has one of those labels more than once.
    """

    name: str | None
    reason: Reason
    rows: list[int | None]
    repeats: bool = False

    @property
    def title(self) -> str:
        """What a message calls the column."""
        return "its row labels" if self.name is None else f"the column {shown(self.name)}"

    @property
    def proportion_found(self) -> float:
        """The proportion of the data's rows whose label the column has."""
        return 1 - self.rows.count(None) / len(self.rows)

    @property
    def has_all(self) -> bool:
        """Whether the column has every label of the data."""
        return None not in self.rows

    @property
    def is_usable(self) -> bool:
        """Whether the column has each label of the data exactly once."""
        return self.has_all and not self.repeats

    @property
    def keeps_the_order(self) -> bool:
        """Whether every label that was found is in the same row of the sheet as of the data."""
        return all(sheet_row in (None, row) for row, sheet_row in enumerate(self.rows))

    @property
    def rank(self) -> tuple[bool, bool, float, Reason]:
        """A key that is smallest for the column that was most likely meant.

        The name of the data's index counts first, then having each label once, then having more of
        the labels, and then the reason.
        """
        has_other_name = self.reason is not Reason.SAME_NAME
        return has_other_name, not self.is_usable, -self.proportion_found, self.reason


def columns_with_equal_labels(
    sheet: Sheet, row_axis: Axis, keys: list[Key], subject: str | None
) -> list[LabelColumn]:
    """Find the columns whose entries equal some of the data's labels.

    Args:
        sheet: The sample sheet.
        row_axis: The name and the labels of the data's rows.
        keys: Those labels, as `keys_of` gives them.
        subject: The name of the subjects' column, if one was given.
    """
    label_numbers = _numbers_among(list(row_axis.labels), keys)

    def has_a_label(column: Column) -> bool:
        return bool(np.isin(column.values, label_numbers).any())

    found = []
    for name, entries in _columns_as_labels(sheet, has_a_label):
        sheet_keys = keys_of(entries)
        if set(sheet_keys).isdisjoint(filter(None, keys)):
            continue
        reason = _reason_for(name, sheet_keys, keys, row_axis.name, subject)
        column = look_up_keys(name, reason, keys, sheet_keys)
        if reason <= Reason.TEXT or column.proportion_found >= _MIN_PROPORTION_FOUND:
            found.append(column)
    return found


def columns_with_parts_of_labels(
    sheet: Sheet, labels: list[Any], subject: str | None
) -> list[LabelColumn]:
    """Find the columns of distinct IDs that the labels contain, or that contain the labels.

    A column of bare numbers counts only if it is named like an ID.
    """

    def is_id(column: Column) -> bool:
        return _is_named_like_an_id(column.name, subject)

    found = []
    for name, entries in _columns_as_labels(sheet, is_id):
        texts = [str(entry) for entry in entries if entry is not None]
        are_distinct = len(texts) > 1 and len(set(texts)) == len(texts)
        is_numeric = all(text.isdigit() for text in texts)
        if not are_distinct or (is_numeric and not _is_named_like_an_id(name, subject)):
            continue
        column = look_up_parts(name, entries, labels)
        if column.proportion_found >= _MIN_PROPORTION_FOUND:
            reason = Reason.NAMED_LIKE_AN_ID if is_numeric else Reason.TEXT
            found.append(column._replace(reason=reason))
    return found


def look_up_keys(
    name: str | None, reason: Reason, keys: list[Key], sheet_keys: list[Key]
) -> LabelColumn:
    """Find each of the data's keys among those of one column."""
    n_rows = len(keys)
    if sheet_keys[:n_rows] == keys and not any(sheet_keys[n_rows:]):
        # The same labels in the same order match row by row, even if they repeat.
        return LabelColumn(name, reason, list(range(n_rows)))
    row_of: dict[Key, int] = {key: row for row, key in enumerate(sheet_keys) if key is not None}
    counts = Counter(sheet_keys)
    repeats = any(counts[key] > 1 for key in keys if key is not None)
    return LabelColumn(name, reason, [row_of.get(key) for key in keys], repeats)


def look_up_parts(name: str | None, entries: Sequence[Any], labels: list[Any]) -> LabelColumn:
    """Find a column's entries within the data's labels, or else the labels within the entries."""
    entries_in_labels = LabelColumn(name, Reason.TEXT, find_contained(labels, entries))
    if entries_in_labels.has_all:
        return entries_in_labels

    data_rows = find_contained(entries, labels)
    counts = Counter(data_rows)
    sheet_row_of = {row: sheet_row for sheet_row, row in enumerate(data_rows) if counts[row] == 1}
    sheet_rows = [sheet_row_of.get(row) for row in range(len(labels))]
    labels_in_entries = LabelColumn(name, Reason.TEXT, sheet_rows)
    return max(entries_in_labels, labels_in_entries, key=lambda column: column.proportion_found)


def _columns_as_labels(
    sheet: Sheet, wants_numeric: Callable[[Column], bool]
) -> Iterator[tuple[str | None, Sequence[Any]]]:
    """Yield the sheet's row labels under the name None, and then its columns as text.

    Converting numbers to text is slow, so a numeric column is yielded only if it is wanted.
    """
    if sheet.labels is not None:
        yield None, list(sheet.labels)
    for name in sheet.columns:
        try:
            column = sheet.column(name, "sheet")
        except (TypeError, ValueError):
            # A column that cannot be read, such as one of lists, holds no labels.
            continue
        if column.levels is not None or wants_numeric(column):
            yield name, sheet.texts_of(column)


def _numbers_among(labels: list[Any], keys: list[Key]) -> list[float]:
    """List the numbers that the labels may stand for, also where R has put an X before them."""
    texts = {*map(str, labels), *filter(None, keys)}
    return [as_number(text) for text in texts if is_number(text)]


def _reason_for(
    name: str | None,
    sheet_keys: list[Key],
    keys: list[Key],
    axis_name: str | None,
    subject: str | None,
) -> Reason:
    """Give the best reason to think that a column with some of the data's keys holds its labels."""
    is_row_labels = name is None
    if name is not None and axis_name is not None and name.casefold() == axis_name.casefold():
        return Reason.SAME_NAME
    is_numeric = all(key is None or key.isdigit() for key in sheet_keys)
    # Row labels that equal the data's throughout are as convincing as text.
    if not is_numeric or (is_row_labels and sheet_keys == keys):
        return Reason.TEXT
    if is_row_labels or _is_named_like_an_id(name, subject):
        return Reason.NAMED_LIKE_AN_ID
    return Reason.NUMBERS


def _is_named_like_an_id(name: str | None, subject: str | None) -> bool:
    """Tell whether a column is that of the subjects, or has a usual name for IDs."""
    return name is not None and (name == subject or bool(_ID_NAME.fullmatch(name)))

"""Find the row of the sample sheet that belongs to each row of the data.

"How rows are matched" in docs/sheets.md gives the rules.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.record import Axis
from plis_core.replicates.reading.label_columns import (
    LabelColumn,
    Reason,
    columns_with_equal_labels,
    columns_with_parts_of_labels,
    look_up_keys,
    look_up_parts,
)
from plis_core.replicates.reading.row_keys import Key, keys_of
from plis_core.replicates.reading.sheet import Sheet, as_names
from plis_core.support.arrays import IntArray
from plis_core.support.validation import listed, shown

_BY_POSITION = "match by position, with match=False (FALSE in R)"


class Matching(NamedTuple):
    """How the rows of the data were matched to those of the sheet.

    Attributes:
        sheet_rows: For each row of the data, its row of the sheet.
        how: The rule that was used, in words, such as "by position".
        warnings: Warnings that another reading is possible.
    """

    sheet_rows: IntArray
    how: str
    warnings: tuple[str, ...] = ()


def match_rows(
    sheet: Sheet, row_axis: Axis, n_rows: int, match: Any, subject: str | None
) -> Matching:
    """Match by the column that `match` names, by position if it is False, or as the labels allow.

    Args:
        sheet: The sample sheet.
        row_axis: The name and the labels of the data's rows, if they have any.
        n_rows: The number of the data's rows.
        match: The argument of `replicate_tests`.
        subject: The name of the subjects' column, if one was given.
    """
    if match is False:
        return _by_position(sheet, n_rows)
    if match is not None:
        return _by_named_columns(sheet, row_axis, names_in_match(match))
    if row_axis.labels is None:
        return _by_position(sheet, n_rows)
    # A pandas index may have several named levels, such as the subject and the visit.
    index_names = [str(name) for name in getattr(row_axis.labels, "names", [])]
    if len(index_names) > 1 and set(index_names) <= sheet.columns.keys():
        return _by_named_columns(sheet, row_axis, index_names)

    labels = list(row_axis.labels)
    keys = keys_of(labels)
    columns = columns_with_equal_labels(sheet, row_axis, keys, subject)
    has_same_name = any(column.reason is Reason.SAME_NAME for column in columns)
    if _count_the_rows(keys) and not has_same_name:
        return _by_counting_labels(sheet, row_axis, keys, columns)
    if not columns:
        return _by_parts_of_labels(sheet, labels, subject)
    best = _best_column(columns)
    matching = _by_column(best, labels)
    return matching._replace(warnings=_leftover_row_numbers(best, row_axis, keys, sheet))


def names_in_match(match: Any) -> list[str]:
    """Read the argument `match` as the names of one or more columns."""
    names = as_names(match)
    if not names:
        raise TypeError(
            "`match` must name the column that holds the labels of the rows, or be false to match "
            f"by position, but it is {shown(match)}."
        )
    return names


def _by_position(sheet: Sheet, n_rows: int) -> Matching:
    """Match the rows in order. A longer sheet loses its empty rows at the end, or else all."""
    sheet_rows = np.arange(sheet.size)
    if sheet.size > n_rows:
        is_empty = sheet.empty_rows()
        sheet_rows = sheet_rows[:n_rows] if is_empty[n_rows:].all() else sheet_rows[~is_empty]
    if sheet_rows.size != n_rows:
        raise ValueError(
            f"`sheet` has {sheet.size} rows, but `data` has {n_rows}, and they share no labels. "
            "Give one row per replicate in both; `data` may be transposed."
        )
    return Matching(sheet_rows, "by position")


def _by_column(column: LabelColumn, labels: list[Any]) -> Matching:
    """Match by a column, which must have each of the data's labels exactly once."""
    absent = [str(label) for label, row in zip(labels, column.rows, strict=True) if row is None]
    if absent:
        raise ValueError(
            f"`sheet` matches the labels of `data` only in part: {listed(absent)} not found in "
            f"{column.title}. Correct the labels, or drop those rows of `data`. If the labels mean "
            f"nothing, {_BY_POSITION}."
        )
    if column.repeats:
        raise ValueError(
            f"`sheet` is matched to `data` by {column.title}, but labels repeat there, in another "
            "order. Give each row a label of its own, or put both in one order."
        )
    return Matching(np.array(column.rows, np.intp), f"by {column.title}")


def _by_named_columns(sheet: Sheet, row_axis: Axis, names: list[str]) -> Matching:
    """Match by these columns together: by equal labels, or else by parts of the labels."""
    texts_by_column = [sheet.texts(name) for name in names]
    if row_axis.labels is None:
        raise ValueError(
            "`match` names a column, but the rows of `data` have no labels. Give them labels, as "
            "an index in Python or as row names in R, or drop `match`."
        )
    labels = list(row_axis.labels)
    entries = texts_by_column[0] if len(names) == 1 else list(zip(*texts_by_column, strict=True))
    name = " + ".join(names)
    by_equality = look_up_keys(name, Reason.SAME_NAME, keys_of(labels), keys_of(entries))
    if not by_equality.has_all:
        by_parts = look_up_parts(name, entries, labels)
        if by_parts.has_all:
            return _by_column(by_parts, labels)
    return _by_column(by_equality, labels)


def _by_counting_labels(
    sheet: Sheet, row_axis: Axis, keys: list[Key], columns: list[LabelColumn]
) -> Matching:
    """Match labels that count the rows, which may be IDs or mere row numbers.

    A column of IDs with every number is used, and otherwise the position. The two differ only if
    the sheet has the numbers in another order, and then there is a warning.
    """
    labels = list(row_axis.labels)
    same_length = sheet.size == len(labels)
    usable = [column for column in columns if column.is_usable]
    # If the lengths differ, even a plain column of numbers is a better guide than the position.
    ids = [column for column in usable if column.reason < Reason.NUMBERS or not same_length]
    if ids:
        best = _best_column(ids)
        matching = _by_column(best, labels)
        if not same_length:
            return matching._replace(warnings=_leftover_row_numbers(best, row_axis, keys, sheet))
        showing_order = [best]
    else:
        matching = _by_position(sheet, len(labels))
        # An ID column with a typing error has only most of the labels, but it shows the order too.
        showing_order = usable + [
            column for column in columns if column.reason < Reason.NUMBERS and not column.repeats
        ]

    for column in showing_order:
        if not column.keeps_the_order:
            warning = (
                "The labels of `data` count its rows, and `sheet` has them in another order in "
                f"{column.title}. The rows were matched {matching.how}. {_how_to_settle(column)}"
            )
            return matching._replace(warnings=(warning,))
    return matching


def _by_parts_of_labels(sheet: Sheet, labels: list[Any], subject: str | None) -> Matching:
    """Match IDs to the names of files that contain them, or else go by position."""
    columns = columns_with_parts_of_labels(sheet, labels, subject)
    if not columns:
        return _by_position(sheet, len(labels))
    best = _best_column(columns)
    same_length = sheet.size == len(labels)
    is_one_to_one = best.has_all and len(set(best.rows)) == len(labels)
    if is_one_to_one or not same_length:
        matching = _by_column(best, labels)
        # A number in a name such as "scan12" need not be an ID, so position remains possible.
        is_certain = best.reason is Reason.TEXT or not same_length
    else:
        matching = _by_position(sheet, len(labels))
        is_certain = False
    if is_certain or best.keeps_the_order:
        return matching
    warning = (
        f"The labels of `data`, such as {shown(str(labels[0]))}, resemble {best.title} of `sheet`, "
        f"which is in another order. The rows were matched {matching.how}. {_how_to_settle(best)}"
    )
    return matching._replace(warnings=(warning,))


def _best_column(columns: list[LabelColumn]) -> LabelColumn:
    """Choose the column with the best rank. Refuse two equally good ones that disagree."""
    best = min(columns, key=lambda column: column.rank)
    if not best.is_usable:
        return best
    for other in columns:
        if other.rank == best.rank and other.rows != best.rows:
            raise ValueError(
                f"`sheet` has the labels of the rows of `data` both in {best.title} and in "
                f"{other.title}, in different orders. Name the right column in `match`, or "
                f"{_BY_POSITION}."
            )
    return best


def _count_the_rows(keys: Sequence[Key]) -> bool:
    """Tell whether the labels are 1 to n, or 0 to n - 1, in that order."""
    return any(
        all(key == str(number) for number, key in enumerate(keys, start)) for start in (0, 1)
    )


def _leftover_row_numbers(
    column: LabelColumn, row_axis: Axis, keys: list[Key], sheet: Sheet
) -> tuple[str, ...]:
    """Warn if numeric labels could be the numbers of the sheet's rows, and would match others.

    The numbers that are left when rows are dropped from a table are no IDs, but look like them.
    """
    if column.name is None or column.reason <= Reason.TEXT:
        return ()
    # pandas counts rows from 0, and R, whose row names are text, from 1.
    first_number = 0 if row_axis.may_be_row_numbers else 1
    rows = [int(key or 0) - first_number for key in keys]
    could_be_rows = len(set(rows)) == len(rows) and min(rows) >= 0 and max(rows) < sheet.size
    if not could_be_rows or rows == column.rows:
        return ()
    warning = (
        f"The rows of `data` were matched to `sheet` by {column.title}. But their labels could "
        "also be row numbers that are left from a larger table, and then the order is wrong. "
        f"{_how_to_settle(column)}"
    )
    return (warning,)


def _how_to_settle(column: LabelColumn) -> str:
    """Tell the user how to choose between matching by this column and by position."""
    if column.name is None:
        if_ids = "put them in a column and name it in `match`"
    else:
        if_ids = f"give match={shown(column.name)}"
    return f"If the labels are IDs, {if_ids}. If not, put both in one order and {_BY_POSITION}."


def check_labels(column: Column, argument: str, row_axis: Axis) -> list[str]:
    """Compare the labels of a column that was given directly, and so is matched by position.

    Returns:
        A warning if some of its labels are the data's, and the others are different ones.

    Raises:
        ValueError: If it has labels of the data in other rows.
    """
    data_labels = row_axis.labels
    if data_labels is None or column.labels is None or len(data_labels) != len(column.labels):
        return []
    data_keys = keys_of(data_labels)
    column_keys = keys_of(column.labels)
    shared = set(data_keys) & set(column_keys)
    differing = [row for row in range(len(data_keys)) if data_keys[row] != column_keys[row]]
    if not shared or not differing:
        return []
    # Default row numbers say nothing, unless the other labels are the same numbers reordered.
    has_default_labels = _count_the_rows(data_keys) or _count_the_rows(column_keys)
    if has_default_labels and set(data_keys) != set(column_keys):
        return []

    in_data = shown(str(list(data_labels)[differing[0]]))
    in_column = shown(str(list(column.labels)[differing[0]]))
    example = f"where `data` has {in_data}, it has {in_column}"
    if any(data_keys[row] in shared or column_keys[row] in shared for row in differing):
        raise ValueError(
            f"`{argument}` has the index labels of `data` in another order: {example}. Reindex it "
            "like `data`, or give `sheet`, whose rows are matched by label."
        )
    return [f"`{argument}` was matched to `data` by position, but {example}. Check those labels."]

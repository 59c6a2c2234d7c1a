"""Read a study: its data, and the terms of its model with an entry for each row of the data."""

from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column, named_columns, read_column, read_columns
from plis_core.inputs.containers import check_same_order, index_of, is_pandas
from plis_core.inputs.readers.frames import chosen_assay
from plis_core.replicates.reading.cleaning import cleaned
from plis_core.replicates.reading.formulas import Terms, named_terms
from plis_core.replicates.reading.limits import MAX_COLUMNS
from plis_core.replicates.reading.long_table import pivoted
from plis_core.replicates.reading.matching import (
    Matching,
    check_labels,
    matched_rows,
    names_in_match,
)
from plis_core.replicates.reading.sheet import Sheet, as_labels, read_sheet
from plis_core.replicates.reading.stack import Stack
from plis_core.replicates.reading.terms import Term, at_rows
from plis_core.support.arrays import IntArray


class Study(NamedTuple):
    """What the user gave, row by row.

    Attributes:
        stack: The data.
        terms: Those of `predictor`, `adjust`, `subject` and `strata`, by those names.
        sheet: The sample sheet, if there is one.
        sheet_rows: Each row's row of the sheet.
        from_sheet: The arguments whose terms come from the sheet.
        notes: Lines for the printed model, on how the data and the sheet were read.
        doubts: Warnings about that.
    """

    stack: Stack
    terms: dict[str, list[Term]]
    sheet: Sheet | None
    sheet_rows: IntArray
    from_sheet: set[str]
    notes: list[str]
    doubts: list[str]


def read_study(
    data: Any,
    given: dict[str, Any],
    sheet: Any,
    match: Any,
    mask: Any,
    assay: Any,
    value: Any,
    unit: Any,
) -> Study:
    """Read the arguments of `replicate_tests`. `given` holds those of the model by name."""
    if value is None and unit is None:
        return _read_wide_study(data, given, sheet, match, mask, assay)
    if sheet is not None or assay is not None:
        raise ValueError(
            "`sheet` and `assay` conflict with a long table, which is its own sample sheet. Join "
            "the sheet's columns to `data`, and drop the argument."
        )
    return _read_long_study(data, given, value, unit, match, mask)


def _read_wide_study(
    data: Any, given: dict[str, Any], sheet: Any, match: Any, mask: Any, assay: Any
) -> Study:
    """Read data with one row a replicate."""
    stack = Stack(chosen_assay(data, assay), mask)
    record, notes = stack.record, stack.notes.copy()
    table, matching = None, Matching(np.arange(stack.n_rows), "")
    if sheet is not None:
        table = read_sheet(sheet)
        if match is None and is_pandas(data, "DataFrame") and record.axes[0].labels is None:
            check_same_order(sheet, "sheet", data.index, "data")
        subject = given["subject"] if isinstance(given["subject"], str) else None
        matching = matched_rows(table, record.axes[0], stack.n_rows, match, subject)
        notes.append(f"Rows: matched to the sheet {matching.how}")
    elif match not in (None, False):
        raise ValueError("`match` names a column of `sheet`. Give that too.")
    elif record.sheet is not None:
        table = read_sheet(record.sheet)

    terms, from_sheet, doubts = {}, set(), [*stack.doubts, *matching.doubts]
    for argument, value in given.items():
        named = None
        if table is not None and value is not None:
            named = named_terms(value, argument, table, stack.n_rows)
        if named is not None:
            terms[argument] = at_rows(named, matching.order)
            from_sheet.add(argument)
            continue
        if match is not False:
            _check_order_of_parts(value, argument, index_of(data))
        columns = _given_columns(value, argument, stack)
        terms[argument] = [(column,) for column in columns]
        for column in columns if match is not False else []:
            doubts += check_labels(column, argument, record.axes[0])
    return Study(stack, terms, table, matching.order, from_sheet, notes, doubts)


def _read_long_study(
    data: Any, given: dict[str, Any], value: Any, unit: Any, match: Any, mask: Any
) -> Study:
    """Read a long table, in which `value` holds the measurements and `unit` places them."""
    table, terms = read_sheet(data, "data"), {}
    for argument, own in given.items():
        named = [] if own is None else named_terms(own, argument, table, table.size)
        if named is None:
            raise TypeError(
                f"`{argument}` must name columns of `data`, since that is a long table. Add it to "
                "the table as a column."
            )
        terms[argument] = named
    ids = [term[0] for term in terms["subject"]]
    ids += [table.column(name, "match") for name in names_in_match(match)] if match else []
    if not ids:
        raise ValueError(
            "`data` is a long table, so it needs `subject`: the name of the column that says which "
            "subject each value belongs to. If every curve or sample is independent, give the "
            "column of their IDs."
        )
    design = [column for own in terms.values() for term in own for column in term]
    record, order = pivoted(table, value, unit, ids, design, bool(terms["subject"]))
    stack = Stack(record, mask)
    terms = {argument: at_rows(own, order) for argument, own in terms.items()}
    return Study(stack, terms, table, order, set(terms), stack.notes, stack.doubts)


def _check_order_of_parts(value: Any, argument: str, index: Any) -> None:
    """Even the default index of a data frame shows that a sorted column is out of step."""
    for _, part in named_columns(value) or [(None, value)]:
        check_same_order(part, argument, index, "data")


def _given_columns(value: Any, argument: str, stack: Stack) -> list[Column]:
    if value is None:
        return []
    if isinstance(value, str | Terms):
        raise ValueError(
            f"`{argument}` is a name or a formula, which needs `sheet`. Give that too."
        )
    if argument == "adjust":
        columns = read_columns(value, argument, (stack.n_rows,), "replicate", MAX_COLUMNS)
        return list(map(cleaned, columns))
    column = cleaned(read_column(value, argument, argument))
    if (size := column.values.size) != stack.n_rows:
        is_transposed = size in (stack.units.shape[0], stack.units.shape[-1])
        raise ValueError(
            f"`{argument}` has length {size}, but `data` has {stack.n_rows} rows. "
            + ("`data` seems to be transposed: " if is_transposed else "The lengths must match: ")
            + "give one row a replicate."
        )
    return [as_labels(column, value) if argument == "subject" else column]

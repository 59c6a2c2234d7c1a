"""Read a study: its data, and the terms of its model with an entry for each row of the data."""

from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column, named_columns, read_column, read_columns
from plis_core.inputs.containers import check_same_order, index_of, is_pandas
from plis_core.inputs.readers.frames import chosen_assay
from plis_core.replicates.reading.cleaning import cleaned
from plis_core.replicates.reading.formulas import Terms, named_terms
from plis_core.replicates.reading.limits import MAX_COLUMNS
from plis_core.replicates.reading.long_table import pivot_to_wide
from plis_core.replicates.reading.matching import Matching, check_labels, match_rows, names_in_match
from plis_core.replicates.reading.sheet import Sheet, as_labels, read_sheet
from plis_core.replicates.reading.stack import Stack
from plis_core.replicates.reading.terms import Term, at_rows, columns_in
from plis_core.support.arrays import IntArray


class Study(NamedTuple):
    """What the user gave, row by row.

    Attributes:
        stack: The data.
        terms: The terms of `predictor`, `adjust`, `subject` and `strata`, by those names.
        sheet: The sample sheet, if there is one.
        sheet_rows: For each row of the data, its row of the sheet.
        from_sheet: The arguments whose terms come from the sheet.
        notes: Lines for the printed model, on how the data and the sheet were read.
        warnings: The warnings about how they were read.
    """

    stack: Stack
    terms: dict[str, list[Term]]
    sheet: Sheet | None
    sheet_rows: IntArray
    from_sheet: set[str]
    notes: list[str]
    warnings: list[str]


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
    """Read the arguments of `replicate_tests`, for wide data or for a long table.

    `given` holds `predictor`, `adjust`, `subject` and `strata`, by those names.
    """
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
    """Read data with one row per replicate, and a model that names columns or gives them."""
    stack = Stack(chosen_assay(data, assay), mask)
    table, matching = _read_and_match_sheet(sheet, match, data, stack, given["subject"])
    notes = stack.notes.copy()
    if sheet is not None:
        notes.append(f"Rows: matched to the sheet {matching.how}")
    warnings = [*stack.warnings, *matching.warnings]

    terms = {}
    from_sheet = set()
    checks_labels = match is not False
    for argument, value in given.items():
        sheet_terms = None
        if table is not None and value is not None:
            sheet_terms = named_terms(value, argument, table, stack.n_rows)
        if sheet_terms is not None:
            terms[argument] = at_rows(sheet_terms, matching.sheet_rows)
            from_sheet.add(argument)
            continue

        # The argument holds the values themselves, which are matched by position.
        if checks_labels:
            _check_order_of_columns(value, argument, index_of(data))
        columns = _read_given_columns(value, argument, stack)
        terms[argument] = [(column,) for column in columns]
        if checks_labels:
            for column in columns:
                warnings += check_labels(column, argument, stack.record.axes[0])
    return Study(stack, terms, table, matching.sheet_rows, from_sheet, notes, warnings)


def _read_and_match_sheet(
    sheet: Any, match: Any, data: Any, stack: Stack, subject: Any
) -> tuple[Sheet | None, Matching]:
    """Read the sample sheet, and match its rows to those of the data.

    Without the argument `sheet`, one that came in the data's container is used, if there is any.
    That one is in the data's order already.
    """
    record = stack.record
    if sheet is None:
        if match not in (None, False):
            raise ValueError("`match` names a column of `sheet`. Give that too.")
        in_container = None if record.sheet is None else read_sheet(record.sheet)
        return in_container, Matching(np.arange(stack.n_rows), how="")

    table = read_sheet(sheet)
    row_axis = record.axes[0]
    if match is None and is_pandas(data, "DataFrame") and row_axis.labels is None:
        check_same_order(sheet, "sheet", data.index, "data")
    subject_name = subject if isinstance(subject, str) else None
    return table, match_rows(table, row_axis, stack.n_rows, match, subject_name)


def _read_long_study(
    data: Any, given: dict[str, Any], value: Any, unit: Any, match: Any, mask: Any
) -> Study:
    """Read a long table, in which `value` holds the measurements and `unit` places them."""
    table = read_sheet(data, "data")
    long_terms = {
        argument: _terms_in_long_table(names, argument, table) for argument, names in given.items()
    }
    ids = [term[0] for term in long_terms["subject"]]
    if match:
        ids += [table.column(name, "match") for name in names_in_match(match)]
    if not ids:
        raise ValueError(
            "`data` is a long table, so it needs `subject`: the name of the column that says which "
            "subject each value belongs to. If every curve or sample is independent, give the "
            "column of their IDs."
        )
    design = [column for terms in long_terms.values() for column in columns_in(terms)]
    wide = pivot_to_wide(table, value, unit, ids, design, has_subject=bool(long_terms["subject"]))
    stack = Stack(wide.record, mask)
    return Study(
        stack=stack,
        terms={argument: at_rows(terms, wide.first_rows) for argument, terms in long_terms.items()},
        sheet=table,
        sheet_rows=wide.first_rows,
        from_sheet=set(given),
        notes=stack.notes,
        warnings=stack.warnings,
    )


def _terms_in_long_table(names: Any, argument: str, table: Sheet) -> list[Term]:
    """Read one argument of the model, which for a long table must be names or a formula."""
    if names is None:
        return []
    terms = named_terms(names, argument, table, table.size)
    if terms is None:
        raise TypeError(
            f"`{argument}` must name columns of `data`, since that is a long table. Add it to "
            "the table as a column."
        )
    return terms


def _check_order_of_columns(value: Any, argument: str, index: Any) -> None:
    """Refuse a column, or any column of a table, that has the data's index in another order.

    Even the default index of a data frame shows that a sorted column is out of step.
    """
    named = named_columns(value)
    columns = [column for _, column in named] if named else [value]
    for column in columns:
        check_same_order(column, argument, index, "data")


def _read_given_columns(value: Any, argument: str, stack: Stack) -> list[Column]:
    """Read an argument that holds values. Only `adjust` may have several columns."""
    if value is None:
        return []
    if isinstance(value, str | Terms):
        raise ValueError(
            f"`{argument}` is a name or a formula, which needs `sheet`. Give that too."
        )
    if argument == "adjust":
        columns = read_columns(value, argument, (stack.n_rows,), "replicate", MAX_COLUMNS)
        return [cleaned(column) for column in columns]

    column = cleaned(read_column(value, argument, argument))
    length = column.values.size
    if length != stack.n_rows:
        is_transposed = length in (stack.units.shape[0], stack.units.shape[-1])
        cause = "`data` seems to be transposed" if is_transposed else "The lengths must match"
        raise ValueError(
            f"`{argument}` has length {length}, but `data` has {stack.n_rows} rows. {cause}: "
            "give one row per replicate."
        )
    return [as_labels(column, value) if argument == "subject" else column]

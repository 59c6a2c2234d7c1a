"""Read a study's design: `predictor`, `adjust`, `sheet`, `subject` and `compare`."""

import re
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column, named_columns, read_column, read_columns
from plis_core.inputs.containers import check_same_order
from plis_core.inputs.labels import only_count
from plis_core.replicates.reading.cleaning import cleaned, stripped
from plis_core.replicates.reading.entries import Entries
from plis_core.replicates.reading.formulas import Terms, named_terms
from plis_core.replicates.reading.levels import as_categories, present_levels, recoded
from plis_core.replicates.reading.limits import MAX_COLUMNS, check_size_of_model
from plis_core.replicates.reading.sheet import Sheet, check_labels, matched_rows, read_sheet
from plis_core.replicates.reading.stack import Stack
from plis_core.replicates.reading.terms import Term, at_rows
from plis_core.support.arrays import BoolArray, IntArray
from plis_core.support.checks import listed, shown
from plis_core.support.text import counted

_SUBJECT_NAMES = r"(subject|subj|participant|patient|donor|animal|individual|person)[\W_]?(id)?"


class StudyDesign(NamedTuple):
    """The terms and subjects of the rows that are `kept`: those with data and a whole design."""

    tested: list[Term]
    adjusted: list[Term]
    subject: Column | None
    kept: BoolArray
    left_out: list[str]
    doubts: list[str]


def read_study(given: dict[str, Any], sheet: Any, compare: Any, stack: Stack) -> StudyDesign:
    """`given` holds the predictor, `adjust` and the subject, by the names of their arguments."""
    count, doubts, terms = stack.shape[0], [], {}
    has_values = stack.rows_with_values()
    table = (
        None
        if sheet is None and stack.sheet is None
        else read_sheet(stack.sheet if sheet is None else sheet)
    )
    if stack.rows is not None and only_count(stack.rows):
        check_same_order(sheet, "sheet", stack.rows, "data")
    order = np.arange(count) if table is None else matched_rows(table, stack.rows, count)
    for argument, value in given.items():
        named = (
            None if table is None or value is None else named_terms(value, argument, table, count)
        )
        if named is not None:
            terms[argument] = [tuple(c._replace(values=c.values[order]) for c in t) for t in named]
        else:
            terms[argument] = [
                (cleaned(column),) for column in _given_columns(value, argument, stack)
            ]
            doubts += [
                text for (c,) in terms[argument] for text in check_labels(c, argument, stack.rows)
            ]
        if argument == "predictor" and compare is not None:
            terms[argument], compared = _compared(terms[argument], compare)
        for term in terms[argument]:
            for column in term:
                doubts += Entries(column, argument, None if named is None else order).doubts()
    if sum(map(len, terms["subject"])) > 1:
        raise ValueError("`subject` must be one column. Join several into one label a subject.")

    is_compared = np.ones(count, dtype=bool) if compare is None else compared
    is_wanted = is_compared & has_values
    if not is_wanted.any():
        raise ValueError(
            "`data` has no value in any of the rows to be tested: all are NaN or NA. Check how it "
            "was read, and `mask` if you gave one."
        )
    columns = [column for own in terms.values() for term in own for column in term]
    kept = is_wanted & ~np.isnan([np.zeros(count), *(c.values for c in columns)]).any(axis=0)
    for argument, own in terms.items():
        if empty := [c.name for term in own for c in term if np.isnan(c.values[is_wanted]).all()]:
            which = "" if empty[0] == argument else f" ({empty[0]})"
            raise ValueError(
                f"`{argument}`{which} is missing in every row, which leaves too few replicates: "
                "0 usable. Fill it in, or drop it."
            )
    causes = {
        "not in `compare`": np.sum(~is_compared),
        "with no value in `data`": np.sum(is_compared & ~has_values),
        "with a missing entry": np.sum(is_wanted & ~kept),
    }
    left_out = [
        f"{counted(int(number), 'row')} {cause}" for cause, number in causes.items() if number
    ]
    if table is not None and not terms["subject"]:
        doubts += _unnamed_subjects(table, order[kept], {column.name for column in columns})
    tested, adjusted, subject = (at_rows(own, kept) for own in terms.values())
    check_size_of_model({"predictor": tested, "adjust": adjusted}, int(kept.sum()))
    subjects = as_categories(subject[0][0]) if subject else None
    return StudyDesign(tested, adjusted, subjects, kept, left_out, list(dict.fromkeys(doubts)))


def _given_columns(value: Any, argument: str, stack: Stack) -> list[Column]:
    count = stack.shape[0]
    if value is None:
        return []
    if isinstance(value, str | Terms):
        raise ValueError(
            f"`{argument}` is a name or a formula, which needs `sheet`. Give that too."
        )
    for _, part in named_columns(value) or [(None, value)]:
        check_same_order(part, argument, stack.rows, "data")
    if argument == "adjust":
        return read_columns(value, argument, (count,), "replicate", MAX_COLUMNS)
    column = read_column(value, argument, argument)
    if (size := column.values.size) != count:
        is_transposed = size in (stack.shape[1], stack.shape[-1])
        raise ValueError(
            f"`{argument}` has length {size}, but `data` has {count} rows. "
            + ("`data` seems to be transposed: " if is_transposed else "The lengths must match: ")
            + "give one row a replicate."
        )
    return [column]


def _compared(tested: list[Term], compare: Any) -> tuple[list[Term], BoolArray]:
    """The terms with the two levels alone, the second as the reference; and their rows."""
    pair = [] if isinstance(compare, str) or not np.iterable(compare) else list(compare)
    wanted = [
        f"{level:.15g}" if isinstance(level, float) else stripped(str(level)) for level in pair
    ]
    if len(set(wanted)) != 2 or len(wanted) != 2 or not tested:
        raise ValueError(
            '`compare` must give two levels of `predictor`, such as "treated" and "control".'
        )
    columns = [as_categories(column) for term in tested for column in term]
    found = {c.name: c for c in columns if set(wanted) <= set(present_levels(c)[0])}
    if len(found) != 1:
        raise ValueError(
            f"`compare` names {listed(wanted)}, which must be levels of one column of `predictor`. "
            f"Its levels are {listed(level for c in columns for level in present_levels(c)[0])}."
        )
    (whole,) = found.values()
    chosen = recoded(whole, wanted[::-1])._replace(is_text=False)
    terms = [tuple(chosen if c.name == chosen.name else c for c in term) for term in tested]
    return terms, ~np.isnan(chosen.values) | np.isnan(whole.values)


def _unnamed_subjects(sheet: Sheet, rows: IntArray, used: set[str]) -> list[str]:
    for name in sheet.columns:
        if name not in used and re.fullmatch(_SUBJECT_NAMES, name, re.IGNORECASE):
            values = sheet.column(name, "sheet").values[rows]
            if 1 < np.unique(values).size < values.size:
                return [
                    f"The column {shown(name)} of `sheet` repeats, so the rows are not independent "
                    f"and the FDR can be far above alpha. Give subject={shown(name)}."
                ]
    return []

"""A study's design: which rows are used, and the terms of the model in those rows."""

import re
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.compared_levels import compared, other_contrasts
from plis_core.replicates.reading.entries import Entries
from plis_core.replicates.reading.levels import as_categories
from plis_core.replicates.reading.limits import check_size_of_model
from plis_core.replicates.reading.study import Study
from plis_core.replicates.reading.terms import Term, at_rows
from plis_core.support.arrays import BoolArray
from plis_core.support.text import counted
from plis_core.support.validation import shown

_SUBJECT_NAME = r"(subject|subj|participant|patient|donor|animal|individual|person)[\W_]?(id)?"
_FIXED_TRAIT_NAME = r"sex|gender|dob|(date.?of.?)?birth.?(date|year)?"


class StudyDesign(NamedTuple):
    """The model in the rows that are `kept`: those with data and a whole design.

    Attributes:
        tested: The terms of `predictor`.
        adjusted: The terms of `adjust`.
        other_contrasts: If `compare` has weights, the other contrasts among its levels.
        fitted_after: Terms that take their part out of the error, but are not adjusted for.
        subject: Each row's subject, if given.
        strata: Each row's stratum, if given.
        kept: Which rows of the data are used.
        left_out: How many of the others there are, for each cause.
        doubts: Warnings about the design.
    """

    tested: list[Term]
    adjusted: list[Term]
    other_contrasts: list[Term]
    fitted_after: list[Term]
    subject: Column | None
    strata: Column | None
    kept: BoolArray
    left_out: list[str]
    doubts: list[str]


def design_of(study: Study, compare: Any) -> StudyDesign:
    terms, doubts = study.terms.copy(), study.doubts.copy()
    for argument, noun in (("subject", "subject"), ("strata", "stratum")):
        if sum(map(len, terms[argument])) > 1:
            raise ValueError(
                f"`{argument}` must be one column. Join several into one label a {noun}."
            )
    is_compared = np.ones(study.stack.n_rows, dtype=bool)
    if compare is not None:
        terms["predictor"], is_compared = compared(terms["predictor"], compare)
    for argument, own in terms.items():
        rows = study.sheet_rows if argument in study.from_sheet else None
        source = "sheet" if study.sheet is None else study.sheet.argument
        for column in {column.name: column for term in own for column in term}.values():
            doubts += Entries(column, argument, rows, source).doubts()

    has_values = study.stack.rows_with_values()
    kept = _complete_rows(terms, is_compared & has_values)
    causes = {
        "not in `compare`": ~is_compared,
        "with no value in `data`": is_compared & ~has_values,
        "with a missing entry": is_compared & has_values & ~kept,
    }
    left_out = [
        f"{counted(int(rows.sum()), 'row')} {cause}" for cause, rows in causes.items() if rows.any()
    ]
    terms = {argument: at_rows(own, kept) for argument, own in terms.items()}
    subject, strata = (
        as_categories(terms[argument][0][0]) if terms[argument] else None
        for argument in ("subject", "strata")
    )
    tested, adjusted = terms["predictor"], terms["adjust"]
    of_strata: list[Term] = [] if strata is None else [(strata,)]
    model = {"predictor": tested, "adjust": adjusted, "strata": of_strata}
    check_size_of_model(model, int(kept.sum()))
    doubts += _related_rows(study, kept) if subject is None else _two_people(study, kept, subject)
    doubts = list(dict.fromkeys(doubts))
    others = other_contrasts(tested)
    return StudyDesign(tested, adjusted, others, [], subject, strata, kept, left_out, doubts)


def _complete_rows(terms: dict[str, list[Term]], is_wanted: BoolArray) -> BoolArray:
    """Those of the wanted rows that have an entry in every column."""
    if not is_wanted.any():
        raise ValueError(
            "`data` has no value in any of the rows to be tested: all are NaN or NA. Check how it "
            "was read, and `mask` if you gave one."
        )
    kept = is_wanted.copy()
    for argument, own in terms.items():
        for column in (column for term in own for column in term):
            kept &= ~np.isnan(column.values)
            if not kept.any():
                which = "" if column.name == argument else f" ({column.name})"
                where = "row" if np.isnan(column.values[is_wanted]).all() else "remaining row"
                raise ValueError(
                    f"`{argument}`{which} is missing in every {where}, which leaves too few "
                    "replicates: 0 usable. Fill it in, or drop it."
                )
    return kept


def _related_rows(study: Study, kept: BoolArray) -> list[str]:
    """Without `subject`, look for signs that several rows come from one."""
    if study.sheet is None:
        return []
    rows = study.sheet_rows[kept]
    if np.unique(rows).size < rows.size:
        return [
            "Several rows of `data` are matched to the same row of `sheet`, so they are not "
            "independent, and the FDR can be far above alpha. Give their label's column as "
            "`subject`."
        ]
    used = {column.name for own in study.terms.values() for term in own for column in term}
    for name in study.sheet.columns:
        if name not in used and re.fullmatch(_SUBJECT_NAME, name, re.IGNORECASE):
            values = study.sheet.column(name, "subject").values[rows]
            if 1 < np.unique(values).size < values.size:
                return [
                    f"The column {shown(name)} of the sheet repeats, so the rows are not "
                    f"independent and the FDR can be far above alpha. Give subject={shown(name)}."
                ]
    return []


def _two_people(study: Study, kept: BoolArray, subject: Column) -> list[str]:
    """Look for a subject with two sexes or birthdays, as when each group is numbered from 1."""
    is_person = re.fullmatch(f"{_SUBJECT_NAME}|id", subject.name, re.IGNORECASE)
    if study.sheet is None or "subject" not in study.from_sheet or not is_person:
        return []
    for name in study.sheet.columns:
        if re.fullmatch(_FIXED_TRAIT_NAME, name, re.IGNORECASE):
            trait = study.sheet.column(name, "sheet").values[study.sheet_rows[kept]]
            owners = np.unique(np.c_[subject.values, trait][~np.isnan(trait)], axis=0)[:, 0]
            if (twice := owners[1:][np.diff(owners) == 0]).size:
                label = (subject.levels or [])[int(twice[0])]
                return [
                    f"The subject {shown(label)} has two values of {shown(name)}, so its rows may "
                    "come from two people. If `subject` numbers them anew in each group, give "
                    "each a label of its own."
                ]
    return []

"""Find a study's design: which rows are used, and the terms of the model in those rows."""

import re
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.compared_levels import apply_compare, other_contrasts
from plis_core.replicates.reading.entries import Entries
from plis_core.replicates.reading.levels import as_categories, level_of
from plis_core.replicates.reading.limits import check_size_of_model
from plis_core.replicates.reading.study import Study
from plis_core.replicates.reading.terms import (
    Term,
    argument_text,
    at_rows,
    columns_in,
    distinct_columns,
)
from plis_core.support.arrays import BoolArray
from plis_core.support.text import counted
from plis_core.support.validation import shown

# The cause in `StudyDesign.left_out` for rows whose design is incomplete.
MISSING_ENTRY = "with a missing entry"
# The names of columns that identify a subject, and of those that cannot change within one.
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
        left_out: How many of the others there are, in a phrase for each cause.
        warnings: The warnings about how the study was read, and about its design.
    """

    tested: list[Term]
    adjusted: list[Term]
    other_contrasts: list[Term]
    fitted_after: list[Term]
    subject: Column | None
    strata: Column | None
    kept: BoolArray
    left_out: list[str]
    warnings: list[str]


def design_of(study: Study, compare: Any) -> StudyDesign:
    """Apply the argument `compare`, check the model's entries, and keep the rows that are whole."""
    terms = study.terms.copy()
    _check_one_column(terms["subject"], "subject", noun="subject")
    _check_one_column(terms["strata"], "strata", noun="stratum")
    is_compared = np.ones(study.stack.n_rows, dtype=bool)
    if compare is not None:
        terms["predictor"], is_compared = apply_compare(terms["predictor"], compare)
    warnings = study.warnings + _check_entries(study, terms)

    has_values = study.stack.rows_with_values()
    kept = _complete_rows(terms, is_compared & has_values)
    tested = at_rows(terms["predictor"], kept)
    adjusted = at_rows(terms["adjust"], kept)
    subject = _labels_in_rows(terms["subject"], kept)
    strata = _labels_in_rows(terms["strata"], kept)

    strata_terms: list[Term] = [] if strata is None else [(strata,)]
    model = {"predictor": tested, "adjust": adjusted, "strata": strata_terms}
    check_size_of_model(model, int(kept.sum()))
    if subject is None:
        warnings += _related_rows(study, kept)
    else:
        warnings += _subject_of_two_people(study, kept, subject)
    return StudyDesign(
        tested=tested,
        adjusted=adjusted,
        other_contrasts=other_contrasts(tested),
        fitted_after=[],
        subject=subject,
        strata=strata,
        kept=kept,
        left_out=_count_left_out(is_compared, has_values, kept),
        warnings=list(dict.fromkeys(warnings)),
    )


def _check_one_column(terms: list[Term], argument: str, noun: str) -> None:
    """Refuse several columns for an argument that gives one label per row."""
    if len(columns_in(terms)) > 1:
        raise ValueError(
            f"`{argument}` must be one column. Join several into one label per {noun}."
        )


def _check_entries(study: Study, terms_by_argument: dict[str, list[Term]]) -> list[str]:
    """Check every column of the model for entry errors, and return the warnings."""
    source = "sheet" if study.sheet is None else study.sheet.argument
    warnings = []
    for argument, terms in terms_by_argument.items():
        sheet_rows = study.sheet_rows if argument in study.from_sheet else None
        for column in distinct_columns(terms):
            warnings += Entries(column, argument, sheet_rows, source).check()
    return warnings


def _complete_rows(terms_by_argument: dict[str, list[Term]], is_wanted: BoolArray) -> BoolArray:
    """Mark those of the wanted rows that have an entry in every column. There must be some."""
    if not is_wanted.any():
        raise ValueError(
            "`data` has no value in any of the rows to be tested: all are NaN or NA. Check how it "
            "was read, and `mask` if you gave one."
        )
    kept = is_wanted.copy()
    for argument, terms in terms_by_argument.items():
        for column in columns_in(terms):
            is_missing = np.isnan(column.values)
            kept &= ~is_missing
            if not kept.any():
                where = "row" if is_missing[is_wanted].all() else "remaining row"
                raise ValueError(
                    f"{argument_text(argument, column.name)} is missing in every {where}, which "
                    "leaves too few replicates: 0 usable. Fill it in, or drop it."
                )
    return kept


def _labels_in_rows(terms: list[Term], kept: BoolArray) -> Column | None:
    """Return the one column of `subject` or `strata` as categories, or None if there is none."""
    if not terms:
        return None
    column = terms[0][0]
    return as_categories(column._replace(values=column.values[kept]))


def _count_left_out(is_compared: BoolArray, has_values: BoolArray, kept: BoolArray) -> list[str]:
    """Count the rows that are left out, each under its first cause."""
    causes = {
        "not in `compare`": ~is_compared,
        "with no value in `data`": is_compared & ~has_values,
        MISSING_ENTRY: is_compared & has_values & ~kept,
    }
    return [
        f"{counted(int(rows.sum()), 'row')} {cause}" for cause, rows in causes.items() if rows.any()
    ]


def _related_rows(study: Study, kept: BoolArray) -> list[str]:
    """Warn if several rows seem to come from one subject, although `subject` was not given."""
    if study.sheet is None:
        return []
    rows = study.sheet_rows[kept]
    if np.unique(rows).size < rows.size:
        return [
            "Several rows of `data` are matched to the same row of `sheet`, so they are not "
            "independent, and the FDR can be far above alpha. Give their label's column as "
            "`subject`."
        ]
    used_names = {column.name for terms in study.terms.values() for column in columns_in(terms)}
    for name in study.sheet.columns:
        if name in used_names or not re.fullmatch(_SUBJECT_NAME, name, re.IGNORECASE):
            continue
        ids = study.sheet.column(name, "subject").values[rows]
        if 1 < np.unique(ids).size < ids.size:
            return [
                f"The column {shown(name)} of the sheet repeats, so the rows are not "
                f"independent and the FDR can be far above alpha. Give subject={shown(name)}."
            ]
    return []


def _subject_of_two_people(study: Study, kept: BoolArray, subject: Column) -> list[str]:
    """Warn of a subject with two sexes or birthdays, as when each group is numbered from 1."""
    is_person = re.fullmatch(f"{_SUBJECT_NAME}|id", subject.name, re.IGNORECASE)
    if study.sheet is None or "subject" not in study.from_sheet or not is_person:
        return []
    for name in study.sheet.columns:
        if not re.fullmatch(_FIXED_TRAIT_NAME, name, re.IGNORECASE):
            continue
        trait = study.sheet.column(name, "sheet").values[study.sheet_rows[kept]]
        pairs = np.column_stack([subject.values, trait])[~np.isnan(trait)]
        subject_of_pair = np.unique(pairs, axis=0)[:, 0]
        codes, n_values = np.unique(subject_of_pair, return_counts=True)
        inconsistent = codes[n_values > 1]
        if inconsistent.size:
            label = level_of(subject, inconsistent[0])
            return [
                f"The subject {shown(label)} has two values of {shown(name)}, so its rows may "
                "come from two people. If `subject` numbers them anew in each group, give "
                "each a label of its own."
            ]
    return []

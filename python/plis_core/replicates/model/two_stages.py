"""Split a model of repeated measures into two stages.

The first stage reduces each subject's rows to a mean or to effects. The second tests those, with
the subjects as the replicates. "Repeated measures" in docs/designs.md gives the rules.
"""

import math
from typing import NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.model.first_stage import MIN_SUBJECTS, first_stage
from plis_core.replicates.model.subject_rows import NEGLIGIBLE_DIFFERENCE, SubjectRows
from plis_core.replicates.model.subjects import Subjects
from plis_core.replicates.reading.levels import present_levels
from plis_core.replicates.reading.terms import (
    Term,
    at_rows,
    centred_where_free,
    factors_of,
    name_of,
    name_of_sum,
    names_in,
    parts_of,
    term_matrix,
)
from plis_core.support.validation import listed

EFFECTS = ("auto", "within", "between")
# The subjects' means of a column are rounded to this many decimals, or to more if that would keep
# fewer than this many digits of the column's range.
_MIN_MEAN_DECIMALS = 12
_MIN_DIGITS_OF_RANGE = 9
# The rounding error of a mean, as a proportion of the column's largest absolute value.
_ROUNDING_OF_MEAN = 1e-14


class TwoStages(NamedTuple):
    """A model for repeated measures.

    Attributes:
        subjects: The first stage, which gives each subject's mean or effects.
        tested: The terms that the second stage tests, with one row per subject.
        adjusted: The terms that it adjusts for, with one row per subject.
        within: The tested terms that the first stage fits. It has none if it takes means.
        absorbed: The names of the terms of `adjust` that neither stage uses.
        n_left_out: How many subjects lack the rows to give their effects.
    """

    subjects: Subjects
    tested: list[Term]
    adjusted: list[Term]
    within: list[Term]
    absorbed: list[str]
    n_left_out: int


def two_stages(subject: Column, tested: list[Term], adjusted: list[Term], effect: str) -> TwoStages:
    """Split a model into what is fitted within each subject and what is tested between them.

    Args:
        subject: Each row's subject.
        tested: The terms to test, with one entry per row of the data.
        adjusted: The terms to adjust for, likewise.
        effect: One of `EFFECTS`, as in `replicate_tests`.
    """
    subject_rows = SubjectRows(subject)
    varies_within = any(subject_rows.within(term) for term in tested)
    if effect == "within" and not varies_within:
        raise ValueError(
            '`effect` is "within", but `predictor` does not vary within any subject. Check '
            "`subject`, or drop `effect` to compare the subjects' means."
        )
    if effect == "between" or not varies_within:
        return _stages_for_means(subject_rows, tested, adjusted)
    adjusted = centred_where_free(adjusted, [])
    tested = centred_where_free(tested, adjusted)
    return _stages_for_effects(subject_rows, tested, adjusted)


def within_parts(subject: Column, terms: list[Term]) -> frozenset[str]:
    """Name the parts of these terms that vary within subjects."""
    subject_rows = SubjectRows(subject)
    return frozenset(part for term in terms for part in parts_of(subject_rows.within(term)))


def in_second_stage(subject: Column, stages: TwoStages, terms: list[Term]) -> list[Term]:
    """Reduce terms that contain the tested ones to one row per subject, for the second stage."""
    subject_rows = SubjectRows(subject)
    if not stages.within:
        return _subject_means(terms, subject_rows)
    return at_rows(map(subject_rows.between, terms), stages.subjects.first_rows)


def _stages_for_means(
    subject_rows: SubjectRows, tested: list[Term], adjusted: list[Term]
) -> TwoStages:
    """Design the test of the subjects' means, in which every term enters by its means too."""
    tested_means = _subject_means(tested, subject_rows)
    if tested and not tested_means:
        raise ValueError(
            '`effect` is "between", but every subject has the same mean of `predictor`, so there '
            "is nothing to compare. Drop `effect` to test it within subjects."
        )
    adjusted_means: list[Term] = []
    absorbed = []
    constant_first = sorted(adjusted, key=lambda term: bool(subject_rows.within(term)))
    for term in constant_first:
        means = _subject_means([term], subject_rows)
        adjusted_means += means
        if not means:
            absorbed.append(name_of(term))
    n_rows = sum(map(len, subject_rows.rows))
    return TwoStages(
        subjects=Subjects(subject_rows.rows, design=np.ones((n_rows, 1)), transform=np.eye(1)),
        tested=tested_means,
        adjusted=adjusted_means,
        within=[],
        absorbed=absorbed,
        n_left_out=0,
    )


def _subject_means(terms: list[Term], subject_rows: SubjectRows) -> list[Term]:
    """Reduce terms to one row per subject. One that is constant within subjects keeps its form."""
    reduced = []
    for term in terms:
        if subject_rows.within(term):
            reduced += _means_of_columns(term, subject_rows)
        else:
            reduced += at_rows([term], subject_rows.first_rows)
    return reduced


def _means_of_columns(term: Term, subject_rows: SubjectRows) -> list[Term]:
    """Make a covariate of the subjects' means for each column of a term, unless all are equal."""
    covariates: list[Term] = []
    for column in term_matrix(term).T:
        column_range = np.ptp(column)
        if column_range == 0:
            continue
        # Equal means must stay equal, whatever the order in which their rows were added.
        magnitude = math.floor(math.log10(column_range))
        decimals = max(_MIN_MEAN_DECIMALS, _MIN_DIGITS_OF_RANGE - magnitude)
        means = np.array([column[rows].mean() for rows in subject_rows.rows]).round(decimals)
        tolerance = NEGLIGIBLE_DIFFERENCE * column_range + _ROUNDING_OF_MEAN * np.abs(column).max()
        if np.ptp(means) > tolerance:
            covariates.append((Column(name_of(term), means),))
    return covariates


def _stages_for_effects(
    subject_rows: SubjectRows, tested: list[Term], adjusted: list[Term]
) -> TwoStages:
    """Design the test of effects that are fitted within each subject.

    For the predictor condition:group, the first stage fits the condition, and the second compares
    its effect between the groups. For the condition alone, the second is a one-sample test.
    """
    within, between = _split_tested(subject_rows, tested)
    adjustments = _split_adjusted(subject_rows, adjusted, within, between)
    subjects, deferred = first_stage(subject_rows, within, adjustments.first_stage)
    _check_enough_subjects(subjects, subject_rows, within)
    _check_groups_remain(subjects, within, between)
    covariates = at_rows(adjustments.second_stage, subjects.first_rows)
    return TwoStages(
        subjects=subjects,
        tested=at_rows([between], subjects.first_rows) if between else [],
        adjusted=covariates + _effects_as_covariates(deferred, subjects),
        within=within,
        absorbed=adjustments.absorbed,
        n_left_out=subject_rows.n_subjects - len(subjects.rows),
    )


def _split_tested(subject_rows: SubjectRows, tested: list[Term]) -> tuple[list[Term], Term]:
    """Split the tested terms into their columns within subjects and those between subjects.

    Returns:
        The distinct terms within subjects. Then the columns between subjects, which must be the
        same in every tested term, and may be none.
    """
    within = {names_in(term): term for term in map(subject_rows.within, tested)}
    between = {names_in(term): term for term in map(subject_rows.between, tested)}
    if len(between) > 1 or not all(within.values()):
        raise ValueError(
            "`predictor` mixes terms that vary within subjects with terms that do not. Test one at "
            'a time: for an interaction, "condition:group" with "condition + group" in `adjust`.'
        )
    (shared_between,) = between.values()
    return list(within.values()), shared_between


class _Adjustments(NamedTuple):
    """The adjusted terms by stage. They still have one entry per row of the data.

    Attributes:
        first_stage: The terms to fit within each subject.
        second_stage: The terms to adjust the subjects' effects for.
        absorbed: The names of the terms that cancel in those effects, and that neither stage uses.
    """

    first_stage: list[Term]
    second_stage: list[Term]
    absorbed: list[str]


def _split_adjusted(
    subject_rows: SubjectRows, adjusted: list[Term], within: list[Term], between: Term
) -> _Adjustments:
    """Assign each adjusted term to a stage. `within` and `between` come from `_split_tested`."""
    tested_within = [names_in(term) for term in within]
    for_first_stage = []
    for_second_stage = []
    cancelled = []
    for term in adjusted:
        varying = subject_rows.within(term)
        constant = subject_rows.between(term)
        if not varying:
            # A main effect of the compared groups cancels too, but it belongs in their model.
            if not names_in(term) <= names_in(between):
                cancelled.append(name_of(term))
            continue
        # A term such as condition:age says that the effect of the condition depends on age. A
        # one-sample second stage tests that effect at a reference, which a factor must be given.
        has_reference = all(factor.reference is not None for factor in factors_of(constant))
        can_modify_effect = bool(between) or (bool(constant) and has_reference)
        if names_in(varying) in tested_within and can_modify_effect:
            if constant:
                for_second_stage.append(constant)
        else:
            for_first_stage.append(varying)
    second_stage_names = set(map(name_of, for_second_stage))
    absorbed = [name for name in cancelled if name not in second_stage_names]
    return _Adjustments(for_first_stage, for_second_stage, absorbed)


def _effects_as_covariates(terms: list[Term], subjects: Subjects) -> list[Term]:
    """Fit the first stage to each column of these terms, and make a covariate of each effect."""
    covariates: list[Term] = []
    for term in terms:
        columns = term_matrix(term)
        # A shift changes no effect, and this one keeps a large origin out of the arithmetic.
        effects = subjects.effects(columns - columns[0]).reshape(len(subjects.rows), -1)
        covariates += [(Column(name_of(term), effect),) for effect in effects.T]
    return covariates


def _check_enough_subjects(
    subjects: Subjects, subject_rows: SubjectRows, within: list[Term]
) -> None:
    """Refuse a design in which too few subjects can give their effects."""
    if len(subjects.rows) < MIN_SUBJECTS:
        raise ValueError(
            f"`predictor` ({name_of_sum(within)}) varies within subjects, but only "
            f"{len(subjects.rows)} of the {subject_rows.n_subjects} have the rows to give its "
            "effect. Check `subject`, and whether each subject has every condition. To compare "
            'the subjects\' means, as for families or cages, give effect="between".'
        )


def _check_groups_remain(subjects: Subjects, within: list[Term], between: Term) -> None:
    """Refuse to compare effects between groups if only one group's subjects can give them."""
    named = name_of_sum(within)
    used_rows = np.concatenate(subjects.rows)
    for factor in factors_of(between):
        remaining = present_levels(factor._replace(values=factor.values[used_rows]))
        lost = [level for level in present_levels(factor) if level not in remaining]
        if lost and len(remaining) == 1:
            raise ValueError(
                f"`predictor` compares the effect of {named} between the levels of {factor.name}, "
                f"but no subject of {listed(lost)} has the rows to give that effect, so all of "
                f"them would be left out. Test {named} in the other subjects alone."
            )

"""Repeated measures: which terms are fitted within each subject, and which between subjects."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.model.linear_model import independent_columns
from plis_core.replicates.model.regression import orthonormal
from plis_core.replicates.model.subjects import Subjects
from plis_core.replicates.reading.levels import present_levels
from plis_core.replicates.reading.terms import (
    FAR_FROM_ZERO,
    Term,
    at_rows,
    centred_where_free,
    factors_of,
    name_of,
    names_in,
    parts_of,
    term_matrix,
)
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, in_order_of_appearance
from plis_core.support.validation import listed

EFFECTS = ("auto", "within", "between")
# A difference below this share of a column's range is rounding error.
_NEGLIGIBLE = 1e-9
_FEWEST_SUBJECTS = 3


class TwoStages(NamedTuple):
    """A model for repeated measures.

    Attributes:
        subjects: The first stage, which gives each subject's mean or effects.
        tested: The terms that the second stage tests, with one row a subject.
        adjusted: Those that it adjusts for.
        within: The tested terms that the first stage fits. It has none if it takes means.
        absorbed: The names of the terms of `adjust` that neither stage uses.
        left_out: How many subjects lack the rows to give their effects.
    """

    subjects: Subjects
    tested: list[Term]
    adjusted: list[Term]
    within: list[Term]
    absorbed: list[str]
    left_out: int


class _Grouping:
    """The rows of each subject. Subjects come in order of appearance, as in every language."""

    def __init__(self, subject: Column) -> None:
        numbers = in_order_of_appearance(subject.values)
        ends = np.cumsum(np.bincount(numbers))
        self.rows: list[IntArray] = np.split(np.argsort(numbers, kind="stable"), ends[:-1])
        self._first_of_row = np.array([rows[0] for rows in self.rows])[numbers]

    def changes(self, values: FloatArray) -> FloatArray:
        """Each row's values less those of its subject's first row."""
        return np.asarray(values - values[self._first_of_row])

    def largest_changes(self, columns: FloatArray) -> FloatArray:
        """The largest change of each column in each subject, with shape (n_subjects, n_columns)."""
        starts = np.cumsum([0, *map(len, self.rows[:-1])])
        changes = np.abs(self.changes(columns))[np.concatenate(self.rows)]
        return np.asarray(np.maximum.reduceat(changes, starts))

    def varies(self, column: Column) -> bool:
        return bool(np.abs(self.changes(column.values)).max() > _NEGLIGIBLE * np.ptp(column.values))

    def within(self, term: Term) -> Term:
        """The term's columns that vary within subjects."""
        return tuple(column for column in term if self.varies(column))

    def between(self, term: Term) -> Term:
        """The term's columns that are constant within each subject."""
        return tuple(column for column in term if not self.varies(column))


def two_stages(subject: Column, tested: list[Term], adjusted: list[Term], effect: str) -> TwoStages:
    """Split a model into what is fitted within each subject and what is tested between them."""
    grouping = _Grouping(subject)
    varies = any(map(grouping.within, tested))
    if effect == "within" and not varies:
        raise ValueError(
            '`effect` is "within", but `predictor` does not vary within any subject. Check '
            "`subject`, or drop `effect` to compare the subjects' means."
        )
    if varies and effect != "between":
        adjusted = centred_where_free(adjusted, [])
        return _within_subjects(grouping, centred_where_free(tested, adjusted), adjusted)
    return _between_subjects(grouping, tested, adjusted)


def within_parts(subject: Column, terms: list[Term]) -> frozenset[str]:
    """The names of the parts of these terms that vary within subjects."""
    grouping = _Grouping(subject)
    return frozenset(part for term in terms for part in parts_of(grouping.within(term)))


def in_second_stage(subject: Column, stages: TwoStages, terms: list[Term]) -> list[Term]:
    """Terms that contain the tested ones, as the second stage sees them: one row per subject."""
    grouping = _Grouping(subject)
    if not stages.within:
        return [own for term in terms for own in _by_subject(term, grouping)]
    firsts = np.array([rows[0] for rows in stages.subjects.rows])
    return at_rows(map(grouping.between, terms), firsts)


def _by_subject(term: Term, grouping: _Grouping) -> list[Term]:
    """A term's value for each subject, which is its mean if it varies within them."""
    if grouping.within(term):
        return _means(term, grouping)
    return at_rows([term], np.array([rows[0] for rows in grouping.rows]))


def _between_subjects(grouping: _Grouping, tested: list[Term], adjusted: list[Term]) -> TwoStages:
    """Test the subjects' means. A term that varies within subjects enters by its means too."""
    tested_means = [own for term in tested for own in _by_subject(term, grouping)]
    if tested and not tested_means:
        raise ValueError(
            '`effect` is "between", but every subject has the same mean of `predictor`, so there '
            "is nothing to compare. Drop `effect` to test it within subjects."
        )
    constant_first = sorted(adjusted, key=lambda term: bool(grouping.within(term)))
    means = [(name_of(term), _by_subject(term, grouping)) for term in constant_first]
    return TwoStages(
        subjects=Subjects(grouping.rows, np.ones((sum(map(len, grouping.rows)), 1)), np.eye(1)),
        tested=tested_means,
        adjusted=[term for _, terms in means for term in terms],
        within=[],
        absorbed=[name for name, terms in means if not terms],
        left_out=0,
    )


def _means(term: Term, grouping: _Grouping) -> list[Term]:
    """The subjects' means of each of the term's columns, unless they are all the same."""
    terms: list[Term] = []
    for column in term_matrix(term).T:
        if spread := np.ptp(column):
            # Equal means must stay equal, whatever the order in which their rows were added.
            decimals = max(12, 9 - math.floor(math.log10(spread)))
            means = np.array([column[rows].mean() for rows in grouping.rows]).round(decimals)
            if np.ptp(means) > _NEGLIGIBLE * spread + 1e-14 * np.abs(column).max():
                terms.append((Column(name_of(term), means),))
    return terms


def _within_subjects(grouping: _Grouping, tested: list[Term], adjusted: list[Term]) -> TwoStages:
    """Fit the predictor within each subject, and test those effects."""
    within = list({names_in(own): own for own in map(grouping.within, tested)}.values())
    between = {names_in(own): own for own in map(grouping.between, tested)}
    if len(between) > 1 or not all(within):
        raise ValueError(
            "`predictor` mixes terms that vary within subjects with terms that do not. Test one at "
            'a time: for an interaction, "condition:group" with "condition + group" in `adjust`.'
        )
    (across,) = between.values()

    # A term such as condition:age says that the effect of the condition depends on age.
    first_stage, second_stage, absorbed = [], [], []
    for term in adjusted:
        varying, constant = grouping.within(term), grouping.between(term)
        is_tested = names_in(varying) in map(names_in, within)
        has_reference = all(factor.reference is not None for factor in factors_of(constant))
        if not varying:
            absorbed += [] if names_in(term) <= names_in(across) else [name_of(term)]
        elif is_tested and (across or (constant and has_reference)):
            second_stage += [constant] if constant else []
        else:
            first_stage.append(varying)
    second_stage_names = set(map(name_of, second_stage))

    subjects, changing = _first_stage(grouping, within, first_stage)
    _check_enough_subjects(subjects, grouping, within, across)
    firsts = np.array([rows[0] for rows in subjects.rows])
    covariates = at_rows(second_stage, firsts) + _effects_of(changing, subjects)
    return TwoStages(
        subjects=subjects,
        tested=at_rows([across] if across else [], firsts),
        adjusted=covariates,
        within=within,
        absorbed=[name for name in absorbed if name not in second_stage_names],
        left_out=len(grouping.rows) - len(subjects.rows),
    )


def _first_stage(
    grouping: _Grouping, within: list[Term], nuisance: list[Term]
) -> tuple[Subjects, list[Term]]:
    """The subjects who can give their effects, and the terms left for the second stage.

    Two visits cannot give both a change and the slope on a covariate. If most subjects would be
    lost like that, the change in the covariate is adjusted for between subjects, as in `lm`.
    """
    subjects = _regression(grouping, within, nuisance)
    factors = [term for term in nuisance if len(factors_of(term)) == len(term)]
    for kept in (factors, []):
        if len(subjects.rows) >= max(len(grouping.rows) / 2, _FEWEST_SUBJECTS):
            break
        if len(kept) < len(nuisance):
            simpler = _regression(grouping, within, kept)
            if len(simpler.rows) >= len(grouping.rows) / 2:
                names = set(map(name_of, kept))
                return simpler, [term for term in nuisance if name_of(term) not in names]
    return subjects, []


def _regression(grouping: _Grouping, within: list[Term], nuisance: list[Term]) -> Subjects:
    """The regression within each subject, for those who have the rows for it."""
    n_rows = within[0][0].values.size
    ones = np.ones((n_rows, 1))
    others = np.hstack([ones[:, :0], *map(term_matrix, nuisance)])
    of_others = _rescaled(others, grouping)
    centred_others = others - others.mean(axis=0) * of_others.is_rescaled
    basis = orthonormal(np.hstack([ones, centred_others]))
    effects = independent_columns(within, basis, nuisance)
    n_effects = effects.shape[1]

    # The cells of the design, which define the contrasts, need one origin for all subjects.
    of_effects = _rescaled(effects, grouping)
    scales = of_effects.scales
    centred = (effects - effects.mean(axis=0) * of_effects.is_rescaled) / scales
    cells = np.unique(np.hstack([basis * math.sqrt(n_rows), centred]).round(9), axis=0)
    cell_contrasts, triangle = np.linalg.qr(cells)
    turn = np.eye(1) / scales if n_effects == 1 else triangle[-n_effects:, -n_effects:]
    conditions = cell_contrasts[:, -n_effects:] if len(cells) == n_effects + 1 > 2 else None

    own_basis = orthonormal(np.hstack([ones, of_others.columns]))
    design = np.hstack([own_basis * math.sqrt(n_rows), of_effects.columns])
    subjects = Subjects(grouping.rows, design, turn, conditions)
    return replace(subjects, rows=list(itertools.compress(grouping.rows, subjects.are_estimable())))


class _Rescaled(NamedTuple):
    """Columns of a regression within subjects, brought to an origin and scale that are safe.

    Attributes:
        columns: Shape (n_rows, n_columns).
        is_rescaled: Shape (n_columns,). Which were changed.
        scales: Shape (n_columns,). What each was divided by, or 1.
    """

    columns: FloatArray
    is_rescaled: BoolArray
    scales: FloatArray


def _rescaled(columns: FloatArray, grouping: _Grouping) -> _Rescaled:
    """Subtract each subject's first row and divide by the largest change, where that is needed.

    A date is large beside its changes within a subject, and a dose in moles is tiny. Either would
    make the regression ill-conditioned. Each subject has an intercept, so no slope changes.
    """
    by_subject = grouping.largest_changes(columns)
    changes = by_subject.max(axis=0)
    smallest = np.where(by_subject > _NEGLIGIBLE * changes, by_subject, np.inf).min(axis=0)
    is_large = np.abs(columns).max(axis=0) > FAR_FROM_ZERO * np.minimum(smallest, 10)
    is_needed = np.any((changes > 0) & (is_large | (changes < 1 / FAR_FROM_ZERO)))
    # All columns are rescaled if one is, since a date and its square are nearly collinear.
    is_rescaled = (changes > 0) & is_needed
    scales = np.where(is_rescaled, changes, 1.0)
    rescaled = np.where(is_rescaled, grouping.changes(columns) / scales, columns)
    return _Rescaled(rescaled, is_rescaled, scales)


def _effects_of(terms: list[Term], subjects: Subjects) -> list[Term]:
    """The subjects' effects on each column of these terms, as covariates of the second stage."""
    covariates: list[Term] = []
    for term in terms:
        columns = term_matrix(term)
        effects = subjects.effects(columns - columns[0]).reshape(len(subjects.rows), -1)
        covariates += [(Column(name_of(term), effect),) for effect in effects.T]
    return covariates


def _check_enough_subjects(
    subjects: Subjects, grouping: _Grouping, within: list[Term], across: Term
) -> None:
    named = " + ".join(map(name_of, within))
    if len(subjects.rows) < _FEWEST_SUBJECTS:
        raise ValueError(
            f"`predictor` ({named}) varies within subjects, but only {len(subjects.rows)} of the "
            f"{len(grouping.rows)} have the rows to give its effect. Check `subject`, and whether "
            "each subject has every condition. To compare the subjects' means, as for families or "
            'cages, give effect="between".'
        )
    used = np.concatenate(subjects.rows)
    for factor in factors_of(across):
        remaining = present_levels(factor._replace(values=factor.values[used]))[0]
        lost = [level for level in present_levels(factor)[0] if level not in remaining]
        if lost and len(remaining) == 1:
            raise ValueError(
                f"`predictor` compares the effect of {named} between the levels of {factor.name}, "
                f"but no subject of {listed(lost)} has the rows to give that effect, so all of "
                f"them would be left out. Test {named} in the other subjects alone."
            )

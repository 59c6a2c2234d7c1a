"""Design the regression within each subject, which gives that subject's effects."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plis_core.replicates.model.linear_model import independent_columns
from plis_core.replicates.model.regression import orthonormal
from plis_core.replicates.model.subject_rows import NEGLIGIBLE_DIFFERENCE, SubjectRows
from plis_core.replicates.model.subjects import Subjects
from plis_core.replicates.reading.terms import (
    FAR_FROM_ZERO,
    Term,
    factors_of,
    name_of,
    term_matrix,
)
from plis_core.support.arrays import BoolArray, FloatArray

# The fewest subjects whose effects can be tested. Their mean then has two error df.
MIN_SUBJECTS = 3
# Rows of the design that agree to this many decimals are the same cell.
_CELL_DECIMALS = 9
# A column is rescaled if its values exceed `FAR_FROM_ZERO` times its changes, or times this if that
# is less. So values that are huge beside the intercept are rescaled even if they change greatly.
_MAX_COUNTED_CHANGE = 10


class FirstStage(NamedTuple):
    """The regression within subjects, and what it leaves to the second stage.

    Attributes:
        subjects: The regression, for the subjects who can give their effects.
        deferred: The terms that it should adjust for, but for which the subjects have too few rows.
    """

    subjects: Subjects
    deferred: list[Term]


def first_stage(subject_rows: SubjectRows, tested: list[Term], adjusted: list[Term]) -> FirstStage:
    """Design the regression within subjects, with as many of the adjusted terms as they allow.

    Two visits cannot give both a change and the slope on a covariate. If most subjects would be
    lost like that, the change in the covariate is adjusted for between subjects, as in `lm`. The
    terms with a covariate are deferred first, and the factors only if that is not enough.

    Args:
        subject_rows: The rows of each subject.
        tested: The terms whose effects are estimated. They vary within subjects.
        adjusted: The terms to adjust those effects for. They vary within subjects too.
    """
    half_of_subjects = subject_rows.n_subjects / 2
    complete = _regression_within_subjects(subject_rows, tested, adjusted)
    if len(complete.rows) >= max(half_of_subjects, MIN_SUBJECTS):
        return FirstStage(complete, deferred=[])

    factor_terms = [term for term in adjusted if len(factors_of(term)) == len(term)]
    for kept in (factor_terms, []):
        if len(kept) == len(adjusted):
            continue
        simpler = _regression_within_subjects(subject_rows, tested, kept)
        if len(simpler.rows) >= half_of_subjects:
            kept_names = set(map(name_of, kept))
            deferred = [term for term in adjusted if name_of(term) not in kept_names]
            return FirstStage(simpler, deferred)
    return FirstStage(complete, deferred=[])


def _regression_within_subjects(
    subject_rows: SubjectRows, tested: list[Term], adjusted: list[Term]
) -> Subjects:
    """Design the regression on an intercept, `adjusted` and `tested`, for those it can fit."""
    n_rows = tested[0][0].values.size
    intercept = np.ones((n_rows, 1))
    adjusted_columns = np.hstack([np.empty((n_rows, 0)), *map(term_matrix, adjusted)])
    rescaled_adjusted = _rescale(adjusted_columns, subject_rows)

    # The effects and their contrasts are defined with one origin for all subjects.
    common_nuisance = orthonormal(np.hstack([intercept, rescaled_adjusted.centred]))
    tested_columns = independent_columns(tested, common_nuisance, adjusted)
    rescaled_tested = _rescale(tested_columns, subject_rows)
    transform, conditions = _define_effects(common_nuisance, rescaled_tested)

    # They are estimated with each subject's first row as the origin, where that is needed. The
    # factor sqrt(n_rows) gives the orthonormal columns entries of about 1.
    nuisance = orthonormal(np.hstack([intercept, rescaled_adjusted.columns]))
    design = np.hstack([nuisance * math.sqrt(n_rows), rescaled_tested.columns])
    all_subjects = Subjects(subject_rows.rows, design, transform, conditions)
    estimable_rows = list(itertools.compress(subject_rows.rows, all_subjects.are_estimable()))
    return replace(all_subjects, rows=estimable_rows)


class _Rescaled(NamedTuple):
    """Columns of a regression within subjects, brought to an origin and scale that are safe.

    Attributes:
        columns: Shape (n_rows, n_columns). Those that need it are changes from the subject's first
            row, divided by `scales`.
        centred: The same shape. Those that need it have their overall mean subtracted instead, and
            are not divided.
        scales: Shape (n_columns,). The largest change of each column that needs it, otherwise 1.
    """

    columns: FloatArray
    centred: FloatArray
    scales: FloatArray


def _rescale(columns: FloatArray, subject_rows: SubjectRows) -> _Rescaled:
    """Subtract each subject's first row and divide by the largest change, where that is needed.

    A date is large beside its changes within a subject, and a dose in moles is tiny. Either would
    make the regression ill-conditioned. Each subject has an intercept, so no slope changes. Other
    designs are left as they are, because checkpoints identify their tests by the last bit.
    """
    changes_by_subject = subject_rows.largest_changes(columns)
    is_rescaled = _needs_rescaling(columns, changes_by_subject)
    scales = np.where(is_rescaled, changes_by_subject.max(axis=0), 1.0)
    return _Rescaled(
        columns=np.where(is_rescaled, subject_rows.changes(columns) / scales, columns),
        centred=columns - columns.mean(axis=0) * is_rescaled,
        scales=scales,
    )


def _needs_rescaling(columns: FloatArray, changes_by_subject: FloatArray) -> BoolArray:
    """Mark the columns to rescale: all that vary within subjects, if any is far from 0 or tiny.

    They are rescaled together, since a date and its square are nearly collinear.

    Args:
        columns: Shape (n_rows, n_columns).
        changes_by_subject: Shape (n_subjects, n_columns). Each subject's largest change.

    Returns:
        Shape (n_columns,).
    """
    largest_change = changes_by_subject.max(axis=0)
    is_real_change = changes_by_subject > NEGLIGIBLE_DIFFERENCE * largest_change
    smallest_change = np.where(is_real_change, changes_by_subject, np.inf).min(axis=0)
    counted_change = np.minimum(smallest_change, _MAX_COUNTED_CHANGE)

    varies = largest_change > 0
    is_far_from_zero = np.abs(columns).max(axis=0) > FAR_FROM_ZERO * counted_change
    is_tiny = largest_change < 1 / FAR_FROM_ZERO
    return np.asarray(varies & np.any(varies & (is_far_from_zero | is_tiny)))


def _define_effects(
    nuisance: FloatArray, tested: _Rescaled
) -> tuple[FloatArray, FloatArray | None]:
    """Define the effects as orthonormal contrasts among the cells of the design.

    The cells are the distinct rows of the nuisance and the tested columns. Let Q R be their QR
    decomposition. The last columns of Q are the contrasts, and the last block of R converts the
    tested coefficients to the values of those contrasts. A single effect is left as a coefficient,
    so that it is a difference or a slope in the data's units.

    Args:
        nuisance: Shape (n_rows, n_nuisance), orthonormal.
        tested: The tested columns, one for each effect.

    Returns:
        The fields `transform` and `conditions` of `Subjects`.
    """
    n_rows, n_effects = tested.columns.shape
    if n_effects == 1:
        return np.eye(1) / tested.scales, None
    design = np.hstack([nuisance * math.sqrt(n_rows), tested.centred / tested.scales])
    cells = np.unique(design.round(_CELL_DECIMALS), axis=0)
    contrasts, triangle = np.linalg.qr(cells)
    transform = triangle[-n_effects:, -n_effects:]
    are_all_contrasts = len(cells) == n_effects + 1
    return transform, contrasts[:, -n_effects:] if are_all_contrasts else None

"""Convert a study's design to the linear model that is fitted at every unit."""

from typing import NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.model.linear_model import (
    LinearModel,
    linear_model,
    with_terms_fitted_after,
)
from plis_core.replicates.model.strata import (
    check_varies_within_strata,
    strata_as_term,
    strata_of_subjects,
)
from plis_core.replicates.model.two_stages import TwoStages, in_second_stage, two_stages
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.terms import Term, centred_where_free, columns_in
from plis_core.support.arrays import IntArray, combinations_of


class Specification(NamedTuple):
    """The model, whose rows are the subjects if there are any and otherwise the rows of the data.

    Attributes:
        model: What is tested and what is adjusted for, as matrices.
        stages: With `subject`, how the subjects' rows become their means or effects.
        strata: The stratum of each row of the model, if given.
        components: How many effects each subject has.
        cells: If only factors are tested, the number of each row's combination of their levels.
    """

    model: LinearModel
    stages: TwoStages | None
    strata: Column | None
    components: int
    cells: IntArray | None


def specify_model(design: StudyDesign, effect: str, variance: str) -> Specification:
    """Build the model of a design. `effect` and `variance` are those of `replicate_tests`."""
    tested = design.tested
    adjusted = design.adjusted + design.other_contrasts
    fitted_after = centred_where_free(design.fitted_after, tested + adjusted)
    strata = design.strata
    stages = None
    n_replicates = int(design.kept.sum())
    components = 1

    if design.subject is not None:
        # From here on, the terms and the strata have one row per subject.
        stages = two_stages(design.subject, tested, adjusted, effect)
        tested = stages.tested
        adjusted = stages.adjusted
        if fitted_after:
            fitted_after = in_second_stage(design.subject, stages, fitted_after)
        if strata is not None:
            strata = strata_of_subjects(strata, stages.subjects.rows)
        n_replicates = len(stages.subjects.rows)
        components = stages.subjects.n_effects
    elif effect != "auto":
        raise ValueError(f'`effect` "{effect}" needs `subject`. Give that too, or drop `effect`.')

    if strata is not None:
        check_varies_within_strata(tested, strata)
        adjusted = [*adjusted, strata_as_term(strata)]

    model = linear_model(tested, adjusted, n_replicates)
    if fitted_after:
        model = with_terms_fitted_after(model, fitted_after)
    _check_variance(variance, tested, adjusted + fitted_after, components)
    return Specification(model, stages, strata, components, _tested_cells(tested, n_replicates))


def _tested_cells(tested: list[Term], n_replicates: int) -> IntArray | None:
    """Number each replicate's combination of the tested levels, if only factors are tested."""
    columns = columns_in(tested)
    if not columns or any(column.levels is None for column in columns):
        return None
    return combinations_of([column.values for column in columns], n_replicates)


def _check_variance(
    variance: str, tested: list[Term], adjusted: list[Term], components: int
) -> None:
    """Refuse Welch's test or a moderated test for a model that does not allow it."""
    if variance != "auto" and components > 1:
        raise ValueError(
            f'`variance` "{variance}" conflicts with a test of several effects within subjects, '
            "which has its own correction. Drop it, or choose two levels with `compare`."
        )
    if variance == "unequal" and (adjusted or not _is_one_grouping(tested)):
        raise ValueError(
            '`variance` "unequal" is Welch\'s test. It needs groups of two or more as '
            "`predictor`, nothing in `adjust` or `strata`, and no weights in `compare`. "
            'Otherwise use "auto", for which permutation_plis allows for unequal variances too.'
        )


def _is_one_grouping(tested: list[Term]) -> bool:
    """Tell whether one column is tested, and it makes groups of at least two replicates each.

    A numeric column makes groups only if it has two values.
    """
    columns = columns_in(tested)
    if len(columns) != 1:
        return False
    group_sizes = np.unique(columns[0].values, return_counts=True)[1]
    is_grouping = columns[0].levels is not None or group_sizes.size <= 2
    return is_grouping and bool(group_sizes.min() >= 2)

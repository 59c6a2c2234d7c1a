"""From a study's design to the linear model that is fitted at every unit."""

from typing import NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.model.linear_model import (
    LinearModel,
    linear_model,
    with_terms_fitted_after,
)
from plis_core.replicates.model.strata import check_comparable, strata_as_term, strata_of_subjects
from plis_core.replicates.model.two_stages import TwoStages, in_second_stage, two_stages
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.terms import Term, centred_where_free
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


def specified(design: StudyDesign, effect: str, variance: str) -> Specification:
    tested, adjusted = design.tested, design.adjusted + design.other_contrasts
    stages, strata, n_replicates, components = None, design.strata, int(design.kept.sum()), 1
    later = centred_where_free(design.fitted_after, tested + adjusted)
    if design.subject is not None:
        stages = two_stages(design.subject, tested, adjusted, effect)
        tested, adjusted, subjects = stages.tested, stages.adjusted, stages.subjects
        later = in_second_stage(design.subject, stages, later) if later else []
        n_replicates, components = len(subjects.rows), len(subjects.turn)
        strata = None if strata is None else strata_of_subjects(strata, subjects.rows)
    elif effect != "auto":
        raise ValueError(f'`effect` "{effect}" needs `subject`. Give that too, or drop `effect`.')
    if strata is not None:
        check_comparable(tested, strata)
        adjusted = [*adjusted, strata_as_term(strata)]
    model = linear_model(tested, adjusted, n_replicates)
    model = with_terms_fitted_after(model, later) if later else model
    _check_variance(variance, tested, adjusted + later, components)
    return Specification(model, stages, strata, components, _cells(tested, n_replicates))


def _cells(tested: list[Term], n_replicates: int) -> IntArray | None:
    columns = [column for term in tested for column in term]
    if not columns or any(column.levels is None for column in columns):
        return None
    return combinations_of([column.values for column in columns], n_replicates)


def _check_variance(
    variance: str, tested: list[Term], adjusted: list[Term], components: int
) -> None:
    if variance != "auto" and components > 1:
        raise ValueError(
            f'`variance` "{variance}" conflicts with a test of several effects within subjects, '
            "which has its own correction. Drop it, or choose two levels with `compare`."
        )
    if variance == "unequal":
        columns = [column for term in tested for column in term]
        counts = np.unique(columns[0].values, return_counts=True)[1] if len(columns) == 1 else [0]
        if adjusted or min(counts) < 2 or (columns[0].levels is None and len(counts) > 2):
            raise ValueError(
                '`variance` "unequal" is Welch\'s test. It needs groups of two or more as '
                "`predictor`, nothing in `adjust` or `strata`, and no weights in `compare`. "
                'Otherwise use "auto", for which permutation_plis allows for unequal variances too.'
            )

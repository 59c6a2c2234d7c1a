"""Warnings about a model that can be fitted, but may not answer its owner's question."""

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import residual_columns
from plis_core.replicates.model.regression import f_test, orthonormal
from plis_core.replicates.model.two_stages import TwoStages
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.terms import Term, cells_of, factors_of, name_of, names_in
from plis_core.support.arrays import evenly_spaced
from plis_core.support.validation import listed, shown

# Conditions are unbalanced if the most frequent has this many times the rows of the rarest.
_UNBALANCED = 1.5
_MOST_LEFT_OUT = 0.25


def doubts_about_model(study: StudyDesign, stages: TwoStages | None) -> list[str]:
    doubts = _missing_main_effects(study, stages) + _tested_far_from_the_data(study)
    if stages is not None and stages.within:
        doubts += _many_left_out(stages) + _absorbed(stages) + _unbalanced(study, stages)
    return doubts


def _missing_main_effects(study: StudyDesign, stages: TwoStages | None) -> list[str]:
    """An interaction without its main effects tests those too."""
    present = {name_of(term) for term in study.tested + study.adjusted}
    for term in study.tested if stages is None else stages.within + stages.tested:
        lacking = [column.name for column in term if column.name not in present]
        if len(term) > 1 and lacking:
            return [
                f"`predictor` has the interaction {name_of(term)} without {listed(lacking)} in "
                "`adjust`, so main effects count as signals too. To test the interaction alone, "
                f"give adjust={shown(' + '.join(column.name for column in term))}."
            ]
    return []


def _tested_far_from_the_data(study: StudyDesign) -> list[str]:
    """A mean, and an effect that interacts with a covariate, are tested where that is 0."""
    tested = [names_in(term) for term in study.tested]
    for term in study.adjusted:
        if tested and not any(names < names_in(term) for names in tested):
            continue
        for column in term:
            lowest, highest = column.values.min(), column.values.max()
            is_covariate = column.levels is None and not any(column.name in own for own in tested)
            if is_covariate and lowest < highest and not lowest <= 0 <= highest:
                named = "the covariate" if column.name == "adjust" else column.name
                return [
                    f"The {'effect' if tested else 'mean'} is tested where {named} is 0, but its "
                    f"values in `adjust` run from {lowest:.4g} to {highest:.4g}. To test it for an "
                    f"average subject, centre {named} by subtracting its mean."
                ]
    return []


def _many_left_out(stages: TwoStages) -> list[str]:
    total = stages.left_out + len(stages.subjects.rows)
    if stages.left_out <= _MOST_LEFT_OUT * total:
        return []
    return [
        f"{stages.left_out:,} of the {total:,} subjects were left out, because they lack the rows "
        f"to give the effect of {' + '.join(map(name_of, stages.within))}. If `subject` numbers "
        "them anew in each group, give each a label of its own. To compare the subjects' means, "
        'as for families or cages, give effect="between".'
    ]


def _absorbed(stages: TwoStages) -> list[str]:
    """A covariate of subjects cancels in their effects, and so does not adjust their comparison."""
    if not (stages.tested and stages.absorbed):
        return []
    within, covariate = name_of(stages.within[0]), stages.absorbed[0]
    return [
        f"The effect of {within} was compared without adjusting for {listed(stages.absorbed)}: "
        "what is constant within a subject cancels in that effect. To adjust the effect, add "
        f"{within}:{covariate} to `adjust`; otherwise drop {covariate}."
    ]


def _unbalanced(study: StudyDesign, stages: TwoStages) -> list[str]:
    """With unequal numbers of trials, an additive model weighs the cells by those numbers."""
    tested = [factor for term in stages.within for factor in factors_of(term)]
    if len(stages.within[0]) > 1 or not tested:
        return []
    first_subjects = stages.subjects.rows[:100]
    for term in study.adjusted:
        if len(term) > 1 or not factors_of(term) or term[0].name in names_in(tested):
            continue
        crossed: Term = (tested[0], term[0])
        cells, cell_of_row = cells_of(crossed)
        # Only a factor whose every cell a subject has is crossed with the tested one.
        is_crossed = len(cells) == np.prod(cells.max(axis=0) + 1) and any(
            np.unique(cell_of_row[rows]).size == len(cells) for rows in first_subjects
        )
        counts = np.bincount(cell_of_row)
        if is_crossed and cells[:, 1].any() and counts.max() > _UNBALANCED * counts.min():
            return [
                f"The cells of {tested[0].name} by {term[0].name} have unequal numbers of rows "
                f"({counts.min():,} to {counts.max():,}), and the larger cells get more weight. An "
                "interaction can then show as a main effect. For the main effect of an ANOVA, "
                "first average each subject's rows in each cell."
            ]
    return []


def repeated_in_adjust(tests: ReplicateTests, adjusted: list[Term]) -> list[str]:
    """Whether the effect differs between the levels of a column, as it does between subjects."""
    units = np.flatnonzero(~np.isnan(tests.z.ravel()))
    factors = [term[0] for term in adjusted if len(term) == 1 and term[0].levels is not None]
    if tests.groups is None or not tests.is_signed or not units.size:
        return []
    for column in factors:
        model = np.column_stack([tests.nuisance, tests.contrast])
        slopes = tests.contrast[:, None] * (column.values[:, None] == np.unique(column.values))
        basis = orthonormal(np.round(slopes - model @ (model.T @ slopes), 12))
        if not 1 < basis.shape[1] <= len(model) - model.shape[1] - 2:
            continue
        values = residual_columns(tests, units[evenly_spaced(units.size, 500)]).astype(np.float64)
        p = np.nan_to_num(f_test(values, basis, model).p, nan=0.5)
        # Half of the units below 0.01 is rare by chance, however they are correlated.
        if np.median(p) < 0.01 or (units.size >= 100 and np.quantile(p, 0.75) < 0.1):
            return [
                f"The effect differs between the levels of {shown(column.name)} in `adjust`. If "
                "those are subjects, their rows are not independent, and the FDR can be far above "
                "alpha. Give that column as `subject`, and use permutation_plis."
            ]
    return []

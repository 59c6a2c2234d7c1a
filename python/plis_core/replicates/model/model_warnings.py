"""Warn about a model that can be fitted, but may not answer the user's question.

Each function returns a list of warnings. A private one gives at most one.
"""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import residual_columns
from plis_core.replicates.model.regression import f_test, orthonormal
from plis_core.replicates.model.two_stages import TwoStages
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.terms import (
    Term,
    cells_of,
    factors_of,
    name_of,
    name_of_sum,
    names_in,
)
from plis_core.support.arrays import IntArray, evenly_spaced
from plis_core.support.validation import listed, shown

# Leaving out a larger proportion of the subjects than this draws a warning.
_MAX_PROPORTION_LEFT_OUT = 0.25
# Cells are unbalanced if the largest has more than this many times the rows of the smallest.
_MAX_CELL_RATIO = 1.5
# To save time, only this many subjects are searched for one who has every cell.
_MAX_SUBJECTS_SEARCHED = 100
# An interaction of the predictor with an adjusted factor is tested at this many units at most.
_MAX_UNITS_TESTED = 500
# Its columns are rounded to this many decimals, so that one which the model spans is exactly 0.
_INTERACTION_DECIMALS = 12
# It is reported if the median p-value is below the first limit, which is rare by chance however
# the units are correlated. With many units, an upper quartile below the second is enough.
_MAX_MEDIAN_P = 0.01
_MAX_UPPER_QUARTILE_P = 0.1
_MIN_UNITS_FOR_QUARTILE = 100
# A unit without a test of the interaction counts with the median p-value of a null unit.
_NEUTRAL_P = 0.5


def model_warnings(
    design: StudyDesign, stages: TwoStages | None, tests: ReplicateTests
) -> list[str]:
    """Collect all the warnings about a model, after it has been fitted as `tests`."""
    warnings = _missing_main_effects(design, stages) + _tested_far_from_data(design)
    if stages is None:
        warnings += _subjects_in_adjust(tests, design.adjusted)
    elif stages.within:
        warnings += _many_subjects_left_out(stages)
        warnings += _absorbed_covariates(stages)
        warnings += _unbalanced_cells(design, stages)
    return warnings


def _missing_main_effects(design: StudyDesign, stages: TwoStages | None) -> list[str]:
    """Warn of an interaction without its main effects, whose test includes those too."""
    in_model = {name_of(term) for term in design.tested + design.adjusted}
    tested = design.tested if stages is None else stages.within + stages.tested
    for term in tested:
        names = [column.name for column in term]
        lacking = [name for name in names if name not in in_model]
        if len(term) > 1 and lacking:
            return [
                f"`predictor` has the interaction {name_of(term)} without {listed(lacking)} in "
                "`adjust`, so main effects count as signals too. To test the interaction alone, "
                f"give adjust={shown(' + '.join(names))}."
            ]
    return []


def _tested_far_from_data(design: StudyDesign) -> list[str]:
    """Warn if the test is made where a covariate is 0, and 0 lies outside its range.

    That concerns a mean, and an effect whose interaction with the covariate is adjusted for.
    """
    tested_names = [names_in(term) for term in design.tested]
    for term in design.adjusted:
        contains_tested = any(names < names_in(term) for names in tested_names)
        if design.tested and not contains_tested:
            continue
        for column in term:
            if column.levels is not None or any(column.name in names for names in tested_names):
                continue
            lowest = column.values.min()
            highest = column.values.max()
            if lowest < highest and not lowest <= 0 <= highest:
                what = "effect" if design.tested else "mean"
                named = "the covariate" if column.name == "adjust" else column.name
                return [
                    f"The {what} is tested where {named} is 0, but its "
                    f"values in `adjust` run from {lowest:.4g} to {highest:.4g}. To test it for an "
                    f"average subject, centre {named} by subtracting its mean."
                ]
    return []


def _many_subjects_left_out(stages: TwoStages) -> list[str]:
    """Warn if many subjects lack the rows to give their effects."""
    n_subjects = stages.n_left_out + len(stages.subjects.rows)
    if stages.n_left_out <= _MAX_PROPORTION_LEFT_OUT * n_subjects:
        return []
    return [
        f"{stages.n_left_out:,} of the {n_subjects:,} subjects were left out, because they lack "
        f"the rows to give the effect of {name_of_sum(stages.within)}. If `subject` numbers "
        "them anew in each group, give each a label of its own. To compare the subjects' means, "
        'as for families or cages, give effect="between".'
    ]


def _absorbed_covariates(stages: TwoStages) -> list[str]:
    """Warn that a covariate of subjects cancels in their effects, and so adjusts no comparison."""
    if not stages.tested or not stages.absorbed:
        return []
    within = name_of(stages.within[0])
    covariate = stages.absorbed[0]
    return [
        f"The effect of {within} was compared without adjusting for {listed(stages.absorbed)}: "
        "what is constant within a subject cancels in that effect. To adjust the effect, add "
        f"{within}:{covariate} to `adjust`; otherwise drop {covariate}."
    ]


def _unbalanced_cells(design: StudyDesign, stages: TwoStages) -> list[str]:
    """Warn if a main effect within subjects weights its cells by unequal numbers of trials.

    The cells are those of the tested factor by an adjusted factor that is crossed with it.
    """
    tested_factors = [factor for term in stages.within for factor in factors_of(term)]
    if len(stages.within[0]) > 1 or not tested_factors:
        return []
    tested = tested_factors[0]
    adjusted_factors = [term[0] for term in design.adjusted if len(term) == 1 and factors_of(term)]
    for adjusted in adjusted_factors:
        if adjusted.name in names_in(tested_factors):
            continue
        cells, cell_of_row = cells_of((tested, adjusted))
        counts = np.bincount(cell_of_row)
        is_unbalanced = counts.max() > _MAX_CELL_RATIO * counts.min()
        if is_unbalanced and _is_crossed_within_subjects(cells, cell_of_row, stages):
            return [
                f"The cells of {tested.name} by {adjusted.name} have unequal numbers of rows "
                f"({counts.min():,} to {counts.max():,}), and the larger cells get more weight. An "
                "interaction can then show as a main effect. For the main effect of an ANOVA, "
                "first average each subject's rows in each cell."
            ]
    return []


def _is_crossed_within_subjects(cells: IntArray, cell_of_row: IntArray, stages: TwoStages) -> bool:
    """Tell whether some subject has every combination of two factors, of which the second varies.

    `cells` and `cell_of_row` are as `cells_of` gives them.
    """
    n_first_levels, n_second_levels = cells.max(axis=0) + 1
    if n_second_levels == 1 or len(cells) < n_first_levels * n_second_levels:
        return False
    searched = stages.subjects.rows[:_MAX_SUBJECTS_SEARCHED]
    return any(np.unique(cell_of_row[rows]).size == len(cells) for rows in searched)


def _subjects_in_adjust(tests: ReplicateTests, adjusted: list[Term]) -> list[str]:
    """Warn if the effect differs between the levels of a factor, as it does between subjects."""
    units = np.flatnonzero(~np.isnan(tests.z.ravel()))
    if tests.groups is None or not tests.is_signed or units.size == 0:
        return []
    factors = [term[0] for term in adjusted if len(term) == 1 and term[0].levels is not None]
    for factor in factors:
        if _interacts_at_most_units(tests, factor, units):
            return [
                f"The effect differs between the levels of {shown(factor.name)} in `adjust`. If "
                "those are subjects, their rows are not independent, and the FDR can be far above "
                "alpha. Give that column as `subject`, and use permutation_plis."
            ]
    return []


def _interacts_at_most_units(tests: ReplicateTests, factor: Column, units: IntArray) -> bool:
    """Tell whether F-tests find that the predictor's slope depends on the factor at most units.

    The answer is no unless the interaction and its error each have at least two df.
    """
    model = np.column_stack([tests.nuisance, tests.contrast])
    indicators = factor.values[:, None] == np.unique(factor.values)
    interaction = tests.contrast[:, None] * indicators
    outside_model = interaction - model @ (model.T @ interaction)
    basis = orthonormal(outside_model.round(_INTERACTION_DECIMALS))
    interaction_df = basis.shape[1]
    error_df = len(model) - model.shape[1] - interaction_df
    if interaction_df < 2 or error_df < 2:
        return False

    sample = units[evenly_spaced(units.size, _MAX_UNITS_TESTED)]
    residuals = residual_columns(tests, sample).astype(np.float64)
    p = np.nan_to_num(f_test(residuals, basis, model).p, nan=_NEUTRAL_P)
    if np.median(p) < _MAX_MEDIAN_P:
        return True
    has_many_units = units.size >= _MIN_UNITS_FOR_QUARTILE
    return has_many_units and bool(np.quantile(p, 0.75) < _MAX_UPPER_QUARTILE_P)

"""Describe the model that was fitted, in words."""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.model.linear_model import linear_model
from plis_core.replicates.model.specification import Specification
from plis_core.replicates.model.two_stages import TwoStages
from plis_core.replicates.reading.design import MISSING_ENTRY, StudyDesign
from plis_core.replicates.reading.levels import contrast_text, levels_text, present_levels
from plis_core.replicates.reading.terms import (
    Term,
    at_rows,
    distinct_columns,
    factors_of,
    name_of,
    name_of_sum,
)
from plis_core.support.text import counted

# A level's weight in an estimate is rounded to this many decimals, so that rounding error is 0.
_WEIGHT_DECIMALS = 6


def name_of_effect(design: StudyDesign, specification: Specification, null_value: float) -> str:
    """Say what is tested, in a few words. For one degree of freedom, they give the sign."""
    if not design.tested:
        return f"the mean minus {null_value:.15g}" if null_value else "the mean"
    is_t_test = specification.model.contrast.ndim == 1 and specification.components == 1
    if is_t_test:
        return _name_of_estimate(design, specification.stages)
    names = name_of_sum(design.tested)
    return "the predictor" if names == "predictor" else names


def description(design: StudyDesign, specification: Specification, effect_name: str) -> str:
    """Add to the name of the effect how it is tested.

    Checkpoints identify replicate tests by this text too, so it must stay as it was released.
    """
    stages = specification.stages
    text = effect_name
    if design.tested:
        if stages is not None and stages.within:
            text += ", within subjects"
        if design.adjusted:
            text += ", adjusted"
    elif design.adjusted:
        text += _reference_text(design.adjusted)
    if design.strata is not None:
        text += ", in strata"

    n_left_out = int(np.sum(~design.kept))
    only_for_missing_entries = all(MISSING_ENTRY in cause for cause in design.left_out)
    if n_left_out and stages is None and only_for_missing_entries:
        text += f" ({n_left_out} left out for a missing predictor or `adjust`)"
    return text


def _reference_text(adjusted: list[Term]) -> str:
    """Say where an adjusted mean is taken."""
    references = [factor.reference for term in adjusted for factor in factors_of(term)]
    if any(weights is not None and np.count_nonzero(weights) > 1 for weights in references):
        return ", adjusted, as the intercept that the factors' contrasts define"
    return " where `adjust` is 0 or at its first level"


def _name_of_estimate(design: StudyDesign, stages: TwoStages | None) -> str:
    """Name the estimate of a t-test, such as "treated minus control"."""
    tested = _in_used_rows(design.tested, stages)
    adjusted = design.adjusted
    if design.strata is not None:
        adjusted = [*adjusted, (design.strata,)]
    adjusted = _in_used_rows(adjusted, stages)

    if stages is not None and not stages.within:
        # A factor that varies within subjects has become the subjects' proportions of its rows.
        became_numeric = stages.tested[0][0].levels is None
        if became_numeric and any(column.levels for column in tested[0]):
            return f"{_estimate_of_term(tested[0])}, between subjects"
        tested = stages.tested
        adjusted = stages.adjusted

    has_two_levels = [len(present_levels(factor)) == 2 for factor in factors_of(tested[0])]
    if len(tested) == 1 and all(has_two_levels):
        return _estimate_of_term(tested[0])
    return _name_of_remaining_column(tested, adjusted)


def _name_of_remaining_column(tested: list[Term], adjusted: list[Term]) -> str:
    """Name the estimate if several columns were to be tested, and `adjust` determines all but one.

    The estimate is c'y / c'c for the contrast c. So a level's mean has the weight sum(c) / c'c over
    its rows, and the slope on a column x has the weight c'x / c'c.
    """
    n_rows = tested[0][0].values.size
    contrast = linear_model(tested, adjusted, n_rows).contrast
    if contrast.ndim == 1:
        squared_length = contrast @ contrast
        main_effects = [term[0] for term in tested if len(term) == 1]
        for column in main_effects:
            if column.levels is not None:
                sums = np.bincount(column.values.astype(np.intp), contrast, len(column.levels))
                weights = np.round(sums / squared_length, _WEIGHT_DECIMALS)
                if weights.any():
                    return contrast_text(column.levels, weights)
            elif np.isclose(column.values @ contrast, squared_length):
                return _estimate_of_column(column)
    return f"the part of {name_of_sum(tested)} that `adjust` does not determine"


def _estimate_of_term(term: Term) -> str:
    """Name the estimate of a term with one degree of freedom, such as "(b minus a) by (...)"."""
    if len(term) == 1:
        return _estimate_of_column(term[0])
    return " by ".join(f"({_estimate_of_column(column)})" for column in term)


def _estimate_of_column(column: Column) -> str:
    """Name the slope, the contrast or the difference of two levels that one column estimates."""
    if column.levels is None:
        name = "the predictor" if column.name == "predictor" else column.name
        return f"the slope on {name}"
    if column.scores is not None:
        weights = column.scores / (column.scores @ column.scores)
        return contrast_text(column.levels, weights)
    levels = present_levels(column)
    return f"{levels[1]} minus {levels[0]}"


def _in_used_rows(terms: list[Term], stages: TwoStages | None) -> list[Term]:
    """Drop from the terms the rows of the subjects who were left out."""
    if stages is None:
        return terms
    return at_rows(terms, np.concatenate(stages.subjects.rows))


def model_lines(design: StudyDesign, specification: Specification) -> list[str]:
    """Write one line each on the terms, the strata, the subjects, and what was left out."""
    stages = specification.stages
    strata = specification.strata
    unused = _unused_terms(design, stages)
    adjusted = [term for term in design.adjusted if name_of(term) not in unused]
    left_out = design.left_out.copy()
    if stages is not None and stages.n_left_out:
        left_out.append(f"{counted(stages.n_left_out, 'subject')} that cannot give the effect")
    lines = {
        "Tested": _terms_text(_in_used_rows(design.tested, stages)),
        "Adjusted for": _terms_text(_in_used_rows(adjusted, stages)),
        "Also removed from the error": name_of_sum(design.fitted_after),
        "Strata": "" if strata is None else _terms_text([(strata,)]),
        "Not in the model": "; ".join(f"{name}, which {why}" for name, why in unused.items()),
        "Subjects": "" if stages is None else _subjects_text(stages),
        "Left out": ", ".join(left_out),
    }
    return [f"{title}: {text}" for title, text in lines.items() if text]


def _unused_terms(design: StudyDesign, stages: TwoStages | None) -> dict[str, str]:
    """Give the reason why each term of `adjust` that is not in the model is not, by its name."""
    reasons = {}
    if stages is not None:
        reason = "is constant within subjects" if stages.within else "has one mean in all subjects"
        for name in map(name_of, design.adjusted):
            if name in stages.absorbed:
                reasons[name] = reason
    for term in design.adjusted:
        if all(np.ptp(column.values) == 0 for column in term):
            reasons[name_of(term)] = "has one value only"
    return reasons


def _terms_text(terms: list[Term]) -> str:
    """List the terms' columns with their levels, after the formula if it has an interaction."""
    columns = distinct_columns(terms)
    levels = "; ".join(f"{column.name}: {levels_text(column)}" for column in columns)
    is_additive = all(len(term) == 1 for term in terms)
    return levels if is_additive else f"{name_of_sum(terms)}, with {levels}"


def _subjects_text(stages: TwoStages) -> str:
    """Count the subjects and their rows, and say what the first stage does with them."""
    rows = stages.subjects.rows
    how = "the effect is fitted within each" if stages.within else "their means are tested"
    return f"{len(rows):,}, with {counted(sum(map(len, rows)), 'row')}; {how}"

"""The model that was fitted, in words."""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.model.linear_model import linear_model
from plis_core.replicates.model.specification import Specification
from plis_core.replicates.model.two_stages import TwoStages
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.levels import contrast_text, levels_text, present_levels
from plis_core.replicates.reading.terms import Term, at_rows, factors_of, name_of
from plis_core.support.text import counted


def name_of_effect(study: StudyDesign, specification: Specification, null_value: float) -> str:
    """What is tested, in a few words. For one degree of freedom, it gives the sign."""
    if not study.tested:
        return "the mean" + (f" minus {null_value:.15g}" if null_value else "")
    if specification.model.contrast.ndim == 1 and specification.components == 1:
        return _direction(study, specification.stages)
    named = " + ".join(map(name_of, study.tested))
    return "the predictor" if named == "predictor" else named


def description(study: StudyDesign, specification: Specification, effect_name: str) -> str:
    """The name of the effect, and how it is tested."""
    stages, text = specification.stages, effect_name
    if not study.tested:
        text += _reference(study.adjusted)
    else:
        text += ", within subjects" if stages is not None and stages.within else ""
        text += ", adjusted" if study.adjusted else ""
    text += "" if study.strata is None else ", in strata"
    # Checkpoints identify replicate tests by this text too, so it stays as it was released.
    is_plain = stages is None and all("missing entry" in cause for cause in study.left_out)
    dropped = int(np.sum(~study.kept)) * is_plain
    return text + (f" ({dropped} left out for a missing predictor or `adjust`)" if dropped else "")


def _reference(adjusted: list[Term]) -> str:
    """Where an adjusted mean is taken."""
    references = [factor.reference for term in adjusted for factor in factors_of(term)]
    if any(own is not None and np.count_nonzero(own) > 1 for own in references):
        return ", adjusted, as the intercept that the factors' contrasts define"
    return " where `adjust` is 0 or at its first level" if adjusted else ""


def _direction(study: StudyDesign, stages: TwoStages | None) -> str:
    """The estimate of a t-test."""
    adjusted = study.adjusted + ([] if study.strata is None else [(study.strata,)])
    tested, adjusted = (_of_used_rows(terms, stages) for terms in (study.tested, adjusted))
    if stages is not None and not stages.within:
        if stages.tested[0][0].levels is None and any(c.levels for c in tested[0]):
            return f"{_of_term(tested[0])}, between subjects"
        tested, adjusted = stages.tested, stages.adjusted
    if len(tested) == 1 and all(len(present_levels(c)[0]) == 2 for c in factors_of(tested[0])):
        return _of_term(tested[0])

    # Several columns were to be tested, and `adjust` determines all but one. See which.
    contrast = linear_model(tested, adjusted, tested[0][0].values.size).contrast
    for term in tested if contrast.ndim == 1 else []:
        if len(term) == 1 and term[0].levels is not None:
            sums = np.bincount(term[0].values.astype(np.intp), contrast, len(term[0].levels))
            if np.any(weights := np.round(sums / (contrast @ contrast), 6)):
                return contrast_text(term[0].levels, weights)
        elif len(term) == 1 and np.isclose(term[0].values @ contrast, contrast @ contrast):
            return _of_term(term)
    return f"the part of {' + '.join(map(name_of, tested))} that `adjust` does not determine"


def _of_term(term: Term) -> str:
    parts = list(map(_of_column, term))
    return " by ".join(parts if len(parts) == 1 else (f"({part})" for part in parts))


def _of_column(column: Column) -> str:
    if column.levels is None:
        return f"the slope on {'the predictor' if column.name == 'predictor' else column.name}"
    if column.scores is not None:
        return contrast_text(column.levels, column.scores / (column.scores @ column.scores))
    return "{1} minus {0}".format(*present_levels(column)[0])


def _of_used_rows(terms: list[Term], stages: TwoStages | None) -> list[Term]:
    return terms if stages is None else at_rows(terms, np.concatenate(stages.subjects.rows))


def model_lines(study: StudyDesign, specification: Specification) -> list[str]:
    """A line each on the terms, the strata, the subjects, and what was left out."""
    stages, strata = specification.stages, specification.strata
    unused = {
        name_of(term): "has one value only"
        for term in study.adjusted
        if not any(np.ptp(column.values) for column in term)
    }
    if stages is not None:
        absorbed = [name for name in map(name_of, study.adjusted) if name in stages.absorbed]
        cause = "is constant within subjects" if stages.within else "has one mean in all subjects"
        unused = dict.fromkeys(absorbed, cause) | unused
    adjusted = [term for term in study.adjusted if name_of(term) not in unused]
    lines = {
        "Tested": _terms_text(_of_used_rows(study.tested, stages)),
        "Adjusted for": _terms_text(_of_used_rows(adjusted, stages)),
        "Also removed from the error": " + ".join(map(name_of, study.fitted_after)),
        "Strata": "" if strata is None else _terms_text([(strata,)]),
        "Not in the model": "; ".join(f"{name}, which {why}" for name, why in unused.items()),
    }
    left_out = study.left_out.copy()
    if stages is not None:
        how = "the effect is fitted within each" if stages.within else "their means are tested"
        rows = stages.subjects.rows
        lines["Subjects"] = f"{len(rows):,}, with {counted(sum(map(len, rows)), 'row')}; {how}"
        if stages.left_out:
            left_out.append(f"{counted(stages.left_out, 'subject')} that cannot give the effect")
    lines["Left out"] = ", ".join(left_out)
    return [f"{title}: {text}" for title, text in lines.items() if text]


def _terms_text(terms: list[Term]) -> str:
    columns = {column.name: column for term in terms for column in term}
    levels = "; ".join(f"{name}: {levels_text(column)}" for name, column in columns.items())
    is_additive = all(len(term) == 1 for term in terms)
    return levels if is_additive else f"{' + '.join(map(name_of, terms))}, with {levels}"

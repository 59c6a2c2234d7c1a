"""The model as it was read, in words."""

import numpy as np

from plis_core.replicates.model.subjects import Subjects
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.levels import levels_text, present_levels
from plis_core.replicates.reading.terms import Term, name_of
from plis_core.support.checks import listed, shown
from plis_core.support.text import counted


def description(study: StudyDesign, subjects: Subjects | None, is_f: bool) -> str:
    """What is tested. For one term with one degree of freedom, it gives the sign."""
    is_adjusted = bool(study.adjusted)
    if not study.tested:
        text = "the mean" + (" where `adjust` is 0 or at its first level" if is_adjusted else "")
    else:
        named = " + ".join(map(name_of, study.tested))
        text = (
            ("the predictor" if named == "predictor" else named)
            if is_f
            else _direction(study.tested[-1])
        )
        text += ", within subjects" if subjects is not None and subjects.within else ""
        text += ", adjusted" if is_adjusted else ""
    # Checkpoints identify replicate tests by this text too, so it stays as it was released.
    is_plain = subjects is None and all("missing entry" in cause for cause in study.left_out)
    dropped = int(np.sum(~study.kept)) * is_plain
    return text + (f" ({dropped} left out for a missing predictor or `adjust`)" if dropped else "")


def _direction(term: Term) -> str:
    parts = [
        f"the slope on {'the predictor' if column.name == 'predictor' else column.name}"
        if column.levels is None
        else "{1} minus {0}".format(*present_levels(column)[0])
        for column in term
    ]
    return " by ".join(parts if len(parts) == 1 else (f"({part})" for part in parts))


def model_lines(study: StudyDesign, subjects: Subjects | None) -> list[str]:
    def terms(own: list[Term]) -> str:
        columns = {column.name: column for term in own for column in term}
        if subjects is not None:
            used = np.concatenate(subjects.rows)
            columns = {name: c._replace(values=c.values[used]) for name, c in columns.items()}
        levels = "; ".join(f"{name}: {levels_text(c)}" for name, c in columns.items())
        is_plain = all(len(term) == 1 for term in own)
        return levels if is_plain else f"{' + '.join(map(name_of, own))}, with {levels}"

    parts = {"Tested": terms(study.tested), "Adjusted for": terms(study.adjusted)}
    left_out = study.left_out.copy()
    if subjects is not None:
        how = "the effect is fitted within each" if subjects.within else "their means are tested"
        rows = counted(sum(map(len, subjects.rows)), "row")
        parts["Subjects"] = f"{len(subjects.rows):,}, with {rows}; {how}"
        if subjects.left_out:
            left_out.append(f"{counted(subjects.left_out, 'subject')} that cannot give the effect")
    parts["Left out"] = ", ".join(left_out)
    return [f"{title}: {text}" for title, text in parts.items() if text]


def missing_main_effects(study: StudyDesign, subjects: Subjects | None) -> list[str]:
    """An interaction without its main effects tests those too."""
    present = {name_of(term) for term in study.tested + study.adjusted}
    for term in study.tested if subjects is None else subjects.within + subjects.tested:
        lacking = [column.name for column in term if column.name not in present]
        if len(term) > 1 and lacking:
            return [
                f"`predictor` has the interaction {name_of(term)} without {listed(lacking)} in "
                "`adjust`, so main effects count as signals too. To test the interaction alone, "
                f"give adjust={shown(' + '.join(column.name for column in term))}."
            ]
    return []

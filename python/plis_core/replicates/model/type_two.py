"""Type II tests: each term of a model, adjusted for all the terms that do not contain it."""

from plis_core.replicates.model.two_stages import within_parts
from plis_core.replicates.reading.compared_levels import other_contrasts
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.terms import Term, parts_of


def designs_by_term(design: StudyDesign, effect: str) -> dict[str, StudyDesign]:
    """One design for each term of `predictor`, by the term's name.

    As in `car::Anova`, a term's error is the residual of the whole model. So the terms that
    contain it are fitted too, but after it. With repeated measures, each combination of the
    within-subject factors has an error of its own, and the terms of a higher one do not bear on it.
    """
    by_parts: dict[frozenset[str], list[Term]] = {}
    for term in design.tested:
        by_parts.setdefault(frozenset(parts_of(term)), []).append(term)
    varying: frozenset[str] = frozenset()
    if design.subject is not None and effect != "between":
        varying = within_parts(design.subject, design.tested)

    designs = {}
    for parts, tested in by_parts.items():
        lower: list[Term] = []
        higher: list[Term] = []
        for other_parts, terms in by_parts.items():
            has_higher_error = other_parts & varying > parts & varying
            # A test of the subjects' means keeps the conditions, whose rows may be unbalanced.
            is_kept = not parts & varying and other_parts <= varying
            cancels = parts <= varying and not other_parts & varying
            if (has_higher_error and not is_kept) or cancels:
                continue
            if other_parts > parts:
                higher += terms
            elif other_parts != parts:
                lower += terms
        designs[":".join(parts_of(tested[0]))] = design._replace(
            tested=tested,
            adjusted=lower + design.adjusted,
            other_contrasts=other_contrasts(tested + lower),
            fitted_after=higher + other_contrasts(higher),
        )
    return designs

"""Design type II tests: each term of a model, adjusted for all the terms that do not contain it."""

from plis_core.replicates.model.two_stages import within_parts
from plis_core.replicates.reading.compared_levels import other_contrasts
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.terms import Term, parts_of

# A term of the formula, as the names of its parts. With a part such as poly(age, 2), which has
# several columns, it stands for several `Term`s.
_Parts = frozenset[str]


def designs_by_term(design: StudyDesign, effect: str) -> dict[str, StudyDesign]:
    """Make one design for each term of `predictor`.

    As in `car::Anova`, a term's error is the residual of the whole model. So the terms that
    contain it are fitted too, but after it. With repeated measures, each combination of the
    within-subject factors has a separate error, and the terms of a higher one do not bear on it.

    Args:
        design: The design with all the terms as `tested`.
        effect: That of `replicate_tests`. With "between", no factor is a repeated measure.

    Returns:
        The designs, by the name of the term that each tests.
    """
    terms_by_parts: dict[_Parts, list[Term]] = {}
    for term in design.tested:
        terms_by_parts.setdefault(frozenset(parts_of(term)), []).append(term)
    repeated: _Parts = frozenset()
    if design.subject is not None and effect != "between":
        repeated = within_parts(design.subject, design.tested)

    designs = {}
    for parts, tested in terms_by_parts.items():
        fitted_before: list[Term] = []
        fitted_after: list[Term] = []
        for other_parts, other_terms in terms_by_parts.items():
            if other_parts == parts or not _bears_on(other_parts, parts, repeated):
                continue
            if other_parts > parts:
                fitted_after += other_terms
            else:
                fitted_before += other_terms
        name = ":".join(parts_of(tested[0]))
        designs[name] = design._replace(
            tested=tested,
            adjusted=fitted_before + design.adjusted,
            other_contrasts=other_contrasts(tested + fitted_before),
            fitted_after=fitted_after + other_contrasts(fitted_after),
        )
    return designs


def _bears_on(other: _Parts, tested: _Parts, repeated: _Parts) -> bool:
    """Tell whether another term belongs in the model of the tested one.

    Args:
        other: The other term.
        tested: The tested term.
        repeated: The parts that vary within subjects. Without any, every term belongs.
    """
    tested_within = tested & repeated
    other_within = other & repeated
    if tested <= repeated and not other_within:
        # A term between subjects cancels in an effect that lies wholly within subjects.
        return False
    if not tested_within and other <= repeated:
        # A test of the subjects' means keeps the conditions, whose rows may be unbalanced.
        return True
    has_higher_error = other_within > tested_within
    return not has_higher_error

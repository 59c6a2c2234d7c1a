"""A table of terms: `permutation_plis` for the type II test of each term of a model."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation.anova_result import COVARIATES, AnovaResult
from plis_core.procedures.permutation.procedure import permutation_plis
from plis_core.replicates.model.type_two import designs_by_term
from plis_core.replicates.procedure import fitted_design, read_choices
from plis_core.replicates.reading.design import design_of
from plis_core.replicates.reading.study import read_study
from plis_core.replicates.reading.terms import parts_of
from plis_core.support import validation
from plis_core.support.errors import issue_warnings, without_warnings
from plis_core.support.text import joined


def permutation_anova(
    data: Any,
    predictor: Any,
    alpha: float = 0.05,
    *,
    adjust: Any = None,
    sheet: Any = None,
    subject: Any = None,
    compare: Any = None,
    variance: str = "auto",
    mask: Any = None,
    match: Any = None,
    value: str | None = None,
    unit: Any = None,
    strata: Any = None,
    effect: str = "auto",
    assay: str | None = None,
    alternative: str = "two-sided",
    segments: ArrayLike | None = None,
    graph: Any = None,
    positions: ArrayLike | None = None,
    max_gap: float | None = None,
    threshold: float | str = "auto",
    permutations: int = 1000,
    seed: int | None = 0,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> AnovaResult:
    """Test each term of a model at every unit, for a between, within or mixed design.

    Each term gets the type II test of R's `car::Anova`: it is adjusted for all the terms that do
    not contain it, and its error is that of the whole model. Those tests then go through
    `permutation_plis`. The error rates hold for each term apart, and are not corrected for the
    number of terms.

    Args:
        data: The study, in any form that `replicate_tests` takes.
        predictor: The terms to test, as a formula such as "group * sex" or a list of names of the
            sheet's columns. With `subject`, a factor that varies within subjects is a repeated
            measure.
        alpha: The false discovery rate to hold for each term.
        adjust: Covariates that every test is adjusted for, and that get no row of their own. This
            and the arguments up to `assay` are those of `replicate_tests`.
        alternative: This and the later arguments are those of `permutation_plis`. All terms use
            the same seed.

    Returns:
        A mapping from each term's name to its result of `permutation_plis`. Its `to_frame()` has
        one row per term.

    Examples:
        >>> import numpy as np
        >>> sheet = {"group": np.repeat(["a", "b"], 12), "sex": np.tile(["f", "m"], 12)}
        >>> data = np.random.default_rng(1).normal(size=(24, 200))
        >>> data[12:, 80:120] += 1.5
        >>> terms = permutation_anova(data, "group * sex", sheet=sheet, permutations=200)
        >>> terms.to_frame()[["term", "regions"]].to_numpy().tolist()
        [['group', 1], ['sex', 0], ['group:sex', 0]]
        >>> terms["group"].p_any < 0.01
        True
    """
    alpha = validation.error_rate(alpha)
    tests = type_two_tests(
        data, predictor, adjust=adjust, sheet=sheet, subject=subject, compare=compare,
        variance=variance, mask=mask, match=match, value=value, unit=unit, strata=strata,
        effect=effect, assay=assay,
    )  # fmt: skip
    return analysed_terms(
        tests, alpha, seed, alternative=alternative, segments=segments, graph=graph,
        positions=positions, max_gap=max_gap, threshold=threshold, permutations=permutations,
        n_jobs=n_jobs, progress=progress,
    )  # fmt: skip


def type_two_tests(
    data: Any,
    predictor: Any = None,
    *,
    adjust: Any = None,
    sheet: Any = None,
    subject: Any = None,
    compare: Any = None,
    variance: str = "auto",
    mask: Any = None,
    match: Any = None,
    value: str | None = None,
    unit: Any = None,
    strata: Any = None,
    effect: str = "auto",
    assay: str | None = None,
) -> dict[str, ReplicateTests]:
    """The type II tests of each term, by its name. All use the rows that have the whole design."""
    variance, effect = read_choices(variance, effect)
    given = {"predictor": predictor, "adjust": adjust, "subject": subject, "strata": strata}
    study = read_study(data, given, sheet, match, mask, assay, value, unit)
    design = design_of(study, compare)
    if not design.tested:
        raise ValueError(
            "`predictor` has no term. Give a formula such as group * sex. To test a mean, use "
            "replicate_tests and permutation_plis."
        )
    if design.adjusted:
        names = dict.fromkeys(":".join(parts_of(term)) for term in design.adjusted)
        study = study._replace(notes=[*study.notes, f"{COVARIATES}: {joined(list(names))}"])
    # In a mixed design, "within" cannot hold for every term.
    effect = "auto" if effect == "within" and design.subject is not None else effect
    designs = designs_by_term(design, effect)
    return {term: fitted_design(study, own, effect, variance) for term, own in designs.items()}


def analysed_terms(
    tests: Mapping[str, ReplicateTests], alpha: float, seed: int | None, **options: Any
) -> AnovaResult:
    """Run `permutation_plis` on each term's tests, and give each warning once."""
    seed = validation.seed_or_new(seed)
    with without_warnings():
        results = {
            term: permutation_plis(own, alpha, seed=seed, **options) for term, own in tests.items()
        }
    analysis = AnovaResult(results)
    issue_warnings(analysis.warnings)
    return analysis

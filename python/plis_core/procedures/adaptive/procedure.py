"""Adaptive PLIS: reflections in place of random draws, and a model that learns as it unmasks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.unintended import unintended_discoveries
from plis_core.inputs.options import Options, read_draws
from plis_core.inputs.problem import prepare
from plis_core.procedures.adaptive.choice_of_k import choose_draws
from plis_core.procedures.adaptive.given_covariates import independent_covariates, read_covariates
from plis_core.procedures.adaptive.ranker import needs_of, ranker_for
from plis_core.procedures.adaptive.result import AdaptiveResult, covariate_curves, has_crowded_end
from plis_core.procedures.adaptive.unmasking import held_back, path_qvalues, unmask_in_rounds
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.reflection.reflections import reflect
from plis_core.reflection.ties import randomised_values
from plis_core.results.discoveries import shared_fields
from plis_core.support import validation
from plis_core.support.arrays import FloatArray, evenly_spaced
from plis_core.support.normal import p_values

_ORDER_IGNORED = (
    "seems to be sorted by its own values, or by another outcome such as a fold "
    "change. That order would make noise look like a cluster, so it was ignored."
)


def adaptive_plis(
    x: ArrayLike,
    alpha: float = 0.05,
    *,
    kind: str = "z",
    alternative: str = "two-sided",
    null: Any = None,
    segments: ArrayLike | None = None,
    model: Any = "auto",
    graph: Any = None,
    covariates: Any = None,
    draws: int | str = "auto",
    positions: ArrayLike | None = None,
    max_gap: float | None = None,
) -> AdaptiveResult:
    """Find signals with the help of neighbours and covariates. There is no seed, and no tuning.

    The FDR is at most alpha in finite samples if the null values follow the stated null and are
    independent of each other, of the signals and of the covariates. For correlated noise, use
    `permutation_plis` with replicates, or `conditional_plis` with one map. If x is sorted by its
    own values, the call warns and ignores the order.

    Args:
        x: One value a hypothesis: a vector, or an array for an image. NaN marks a missing one.
        alpha: The false discovery rate to hold. The q-values do not depend on it.
        kind: "z" for test statistics; "p" for p-values.
        alternative: "two-sided", "greater" or "less".
        null: The null law of x, as in `plis`.
        segments: A label a unit, such as the chromosome. Neighbours end where it changes.
        model: "auto" follows the shape of x, or `graph`. "two_group" ignores the order of the
            units. The other names and objects are those of `plis`.
        graph: The neighbours, as in `plis`.
        covariates: Up to 20 columns, numeric or categorical, with one row a unit: a vector, a
            matrix, a data frame or a dict. They may have missing values. They must be independent
            of a null value, as a gene's mean count is and its fold change is not.
        draws: K, the number of reflections of each value. "auto" chooses it from the masked data.
        positions: Where each unit lies, as in `plis`.
        max_gap: The largest distance between `positions` that a region may span.

    Returns:
        The decisions and q-values. Print it for a summary.

    References:
        Lei and Fithian (2018), JRSS B 80, 649-679: AdaPT, for masking by reflection.
        Chao and Fithian (2021), arXiv:2106.15812: AdaPT-GMM, for uneven masking and the mixture.
        Leung and Sun, arXiv:2108.12623: ZAP, for masking that keeps the sign.

    Examples:
        >>> from plis_core.studies import simulate
        >>> data = simulate("hmm", seed=1)
        >>> bool(adaptive_plis(data.x).rejected[data.truth].mean() > 0.8)
        True
    """
    options = Options(
        kind=kind, alternative=alternative, null=null, segments=segments, model=model, graph=graph,
        positions=positions, max_gap=max_gap,
    )  # fmt: skip
    return run_adaptive(x, "x", validation.error_rate(alpha), options, covariates, draws)


def run_adaptive(
    x: Any, name: str, alpha: float, options: Options, covariates: Any, draws: int | str
) -> AdaptiveResult:
    """The steps of the method. Messages call x by the `name` of its argument."""
    model, kind, given_draws = options.model, options.kind, read_draws(draws)
    layout, reads_order = needs_of(model, covariates is not None)
    problem = prepare(x, options, layout, name)
    columns, checks = read_covariates(covariates, problem), AssumptionChecks.of(problem)
    structure, side = problem.structure, problem.alternative
    is_sorted = reads_order and any(finding.failed for finding in checks.order())

    values = randomised_values(problem, [column.values for column in columns])
    reflections = given_draws or max(choose_draws(values.tails), values.fewest_draws())
    tails = values.tails(reflections)
    folded, stratum = reflect(tails, reflections)
    likelihoods = MaskedLikelihoods(folded)
    ranker = ranker_for(model, likelihoods, None if is_sorted else structure, columns, side)

    may_turn = tails.is_signed and values.kind != "discrete" and not _is_conservative(checks.z)
    rounds = list(unmask_in_rounds(likelihoods, ranker, tails.z_of, may_turn))
    is_hit = stratum == likelihoods.nominee
    path = np.concatenate([np.empty(0, np.intp), *(done.units for done in rounds)])
    qvalues = path_qvalues(path, is_hit, problem.observed, reflections)
    rejected = qvalues <= alpha

    p = problem.x if kind == "p" else p_values(problem.z, checks.signs)
    findings = [
        finding._replace(cause=f"`{name}` {_ORDER_IGNORED}") if finding.name == "order" else finding
        for finding in checks.for_independent_noise(reads_order=reads_order)
    ]
    findings += independent_covariates(p, columns)
    if kind != "p":
        findings += unintended_discoveries(problem, problem.z, rejected)

    return AdaptiveResult(
        **shared_fields(checks, findings, rejected, alpha),
        options=options.settings("kind", "alternative") | {"null": problem.null.name},
        value_kind=values.kind,
        has_crowded_end=has_crowded_end(tails.p, reflections),
        qvalues=problem.shaped(qvalues),
        p=problem.shaped(p),
        held_back=0 if rejected.any() else held_back(path, is_hit, p, alpha, reflections),
        draws=reflections,
        covariates=covariate_curves(columns, ranker, rounds, rejected, problem.order),
        model=ranker.record(),
    )


def _is_conservative(z: FloatArray) -> bool:
    """Whether plainly more values lie near 0 than the null allows."""
    sizes = np.abs(z[evenly_spaced(z.size, 50_000)])
    count = np.count_nonzero(~np.isnan(sizes))
    return bool(np.count_nonzero(sizes < 0.6745) > count / 2 + 2.5 * count**0.5)

"""Regions, with the false discovery rate held over regions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.unintended import unintended_discoveries
from plis_core.inputs.options import Options
from plis_core.inputs.problem import prepare
from plis_core.neighbours.design_effect import global_design_effect_of_replicates
from plis_core.procedures.regions.binomial import propose_and_test
from plis_core.procedures.regions.from_replicates import (
    Clustering,
    cluster_and_test,
    enough_permutations,
)
from plis_core.procedures.regions.result import RegionsResult
from plis_core.reflection.ties import randomised_values
from plis_core.replicates.model.variances import with_equal_variances
from plis_core.replicates.permuting.permutations import MAX_PERMUTATIONS, permutations_of
from plis_core.results.discoveries import shared_fields
from plis_core.support import validation

_TO_REPLICATES = "Give permutation_plis the replicates, through replicate_tests."


def plis_regions(
    x: ArrayLike,
    alpha: float = 0.05,
    *,
    kind: str = "z",
    alternative: str = "two-sided",
    null: Any = None,
    segments: ArrayLike | None = None,
    graph: Any = None,
    positions: ArrayLike | None = None,
    permutations: int = 1000,
    seed: int | None = None,
    max_gap: float | None = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> RegionsResult:
    """Find regions that hold signals, with the expected share of false regions at most alpha.

    A region is false if it holds no signal. For z- or p-values with independent noise this has a
    finite-sample proof. For correlated noise give replicates, which are permuted: that is exact
    if there is no signal at all, and otherwise supported by simulation.

    Args:
        x: One value a unit, as a vector or an image; or the result of `replicate_tests`.
        alpha: The false discovery rate to hold, over regions.
        kind: "z" for test statistics; "p" for p-values.
        alternative: "two-sided", "greater" or "less".
        null: The null law of x, as in `plis`.
        segments: A label a unit, such as the chromosome. No region spans two.
        graph: The neighbours, as in `plis`.
        positions: Where each unit lies, such as base pairs, in any order.
        permutations: For replicates, at most 100,000. If fewer exist, all are used.
        seed: For the permutations. Without one, a new seed is drawn and recorded.
        max_gap: The largest distance between `positions` that a region may span.
        n_jobs: Workers for the permutations; -1 is one a processor. It never changes the result.
        progress: Whether to show progress; by default, when the run is long and interactive.

    Returns:
        The regions, as `region_table()`, `region_labels` and `to_bed(path)`.

    References:
        Lei and Fithian (2018), JRSS B 80, 649-679: AdaPT, for masking by reflection.
        Maris and Oostenveld (2007), J. Neurosci. Methods 164, 177-190: cluster masses.
        Tusher, Tibshirani and Chu (2001), PNAS 98, 5116-5121: SAM, for the permutation FDR.
        Dekker, Krackhardt and Snijders (2007), Psychometrika 72, 563-581: permuting residuals.
        Wallace (1959), Ann. Math. Statist. 30, 1121-1130: from t to z.

    Examples:
        >>> from plis_core.studies import simulate
        >>> data = simulate("few_clusters", clusters=3, size=40, mu=3, seed=1)
        >>> len(plis_regions(data.x).regions)
        3
    """
    alpha, seed, n_jobs = (
        validation.error_rate(alpha),
        validation.seed_or_new(seed),
        validation.job_count(n_jobs),
    )
    options = Options(
        kind=kind, alternative=alternative, null=null, segments=segments, graph=graph,
        positions=positions, max_gap=max_gap,
    )  # fmt: skip
    wanted = validation.integer(permutations, "permutations", 1, MAX_PERMUTATIONS)
    x, variance_ratio = with_equal_variances(x)
    problem = prepare(x, options)
    structure, replicates, checks = (
        problem.structure,
        problem.replicates,
        AssumptionChecks.of(problem),
    )
    starts = problem.run_starts

    permuted = value_kind = None
    if replicates is None:
        values = randomised_values(problem, [])
        clusters, tests = propose_and_test(values.tails(2), structure, starts, alpha)
        findings, value_kind = checks.for_independent_noise(remedy=_TO_REPLICATES), values.kind
    else:
        permuted = permutations_of(replicates, wanted, len(checks.signs) == 2, seed)
        clustering = Clustering.of(replicates, checks.signs, structure, starts)
        clusters, tests = cluster_and_test(clustering, permuted, n_jobs, progress)
        findings = checks.for_replicates(replicates, global_design_effect_of_replicates(replicates))
        findings.append(enough_permutations(permuted, alpha))

    passes, sign = tests.q <= alpha, np.zeros(tests.q.size + 1, np.intp)
    sign[clusters.labels] = clusters.sides
    labels = np.r_[0, np.cumsum(passes) * passes].astype(np.intp)[clusters.labels]
    if replicates is None and problem.alternative == "two-sided":
        findings += unintended_discoveries(problem, problem.z, labels > 0)
    too_short = int(np.count_nonzero(np.isnan(tests.q)))
    return RegionsResult(
        **shared_fields(checks, findings, labels > 0, alpha),
        options=options.settings("kind", "alternative") | {"null": problem.null.name},
        labels=problem.shaped(labels),
        tests={"sign": sign[1:][passes], "p": tests.p[passes], "q": tests.q[passes]},
        proposed=tests.q.size - too_short,
        too_short=too_short,
        value_kind=value_kind,
        arrangements=None if permuted is None else permuted.count,
        is_exact=None if permuted is None else permuted.is_exact,
        seed=seed if permuted is not None and permuted.every is None else None,
        variance_ratio=variance_ratio,
    )

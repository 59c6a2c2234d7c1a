"""Permutation PLIS: units, regions and bounds from one set of permutations of the replicates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plis_core.diagnostics.data import Examination
from plis_core.inputs.options import Options
from plis_core.inputs.problem import prepare
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.structure import Structure
from plis_core.models.protocol import ModelFit
from plis_core.neighbours.components import Adjacency
from plis_core.procedures.permutation.bounds import false_positive_envelope, shifted_simes_template
from plis_core.procedures.permutation.checks import enough_replicates
from plis_core.procedures.permutation.clusters import Clustering
from plis_core.procedures.permutation.constants import CLUSTERED_LEVEL, THRESHOLDS
from plis_core.procedures.permutation.evidence import local_design_effect, neighbour_evidence
from plis_core.procedures.permutation.global_null import global_test
from plis_core.procedures.permutation.grid import NORMAL_TAILS, counts_beyond, grid_cells
from plis_core.procedures.permutation.null_distribution import null_distribution
from plis_core.procedures.permutation.regions import reported_regions, tested_regions
from plis_core.procedures.permutation.resampling import Permuted
from plis_core.procedures.permutation.result import PermutationResult
from plis_core.procedures.permutation.units import Shifts, fit_shifts, two_stage_qvalues, widened
from plis_core.procedures.permutation.variances import deflated
from plis_core.replicates.permutations import MAX_PERMUTATIONS, permutations_of
from plis_core.replicates.statistic import Statistic
from plis_core.replicates.variances import design_effect_of_replicates
from plis_core.results.discoveries import shared_fields
from plis_core.support import checks


def permutation_plis(
    tests: ReplicateTests,
    alpha: float = 0.05,
    *,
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
) -> PermutationResult:
    """Find the units and regions with an effect, in a study of subjects or samples.

    The p-value for any signal, the regions' family-wise p-values and the bounds on the number of
    signals have proofs, for exchangeable subjects or, in a one-sample test, symmetric noise. So has
    the FDR if there is no signal at all. Otherwise the FDR is supported by simulation.

    Args:
        tests: The result of `replicate_tests`.
        alpha: The false discovery rate to hold, over units and over regions. The bounds have
            confidence 1 - alpha.
        alternative: "two-sided", "greater" or "less".
        segments: A label a unit, such as the chromosome. Neighbours end where it changes.
        graph: The neighbours, as in `plis`.
        positions: Where each unit lies, such as base pairs or milliseconds.
        max_gap: The largest distance between `positions` that a region may span.
        threshold: The z-value beyond which neighbours form a cluster. "auto" tries 1.5, 2.3 and
            3.1, and pays for the choice. It does not bear on the units' own tests.
        permutations: At most 100,000. If fewer exist, all are used.
        seed: For the permutations. With None, a new seed is drawn and recorded.
        n_jobs: Workers; -1 is one a processor. It never changes the result.
        progress: Whether to show progress; by default, when the run is long and interactive.

    Returns:
        `p_any`, `rejected` and `qvalues`, `region_table()`, and `signals_at_least(mask)`. Print it
        for a summary that says what each rests on.

    References:
        Benjamini, Krieger and Yekutieli (2006), Biometrika 93, 491-507: the two stages.
        Fithian and Lei (2022), Ann. Statist. 50, 3091-3118: dBH, for conditioning.
        Tusher, Tibshirani and Chu (2001), PNAS 98, 5116-5121: SAM, for the permutation FDR.
        Dekker, Krackhardt and Snijders (2007), Psychometrika 72, 563-581: permuting residuals.
        Blanchard, Neuvial and Roquain (2020), Ann. Statist. 48, 1281-1303: the bounds.
        Andreella and others (2023), Stat. Med. 42, 2311-2340: their shifted line.

    Examples:
        >>> import numpy as np
        >>> from plis_core import replicate_tests
        >>> data = np.random.default_rng(1).normal(size=(20, 300))
        >>> data[:, 100:140] += 1.5
        >>> result = permutation_plis(replicate_tests(data))
        >>> [(region.start, region.stop) for region in result.regions]
        [(100, 140)]
    """
    if not isinstance(tests, ReplicateTests):
        raise TypeError(
            "`tests` must be the result of replicate_tests, since the subjects are permuted. Call "
            "that on your data first. For z-values alone, use conditional_plis or adaptive_plis."
        )
    alpha, seed, n_jobs = checks.level(alpha), checks.seed_or_new(seed), checks.job_count(n_jobs)
    options = Options(
        alternative=alternative,
        segments=segments,
        graph=graph,
        positions=positions,
        max_gap=max_gap,
    )
    thresholds = _read_threshold(threshold)
    wanted = checks.integer(permutations, "permutations", 1, MAX_PERMUTATIONS)
    problem = prepare(tests, options, name="tests", takes_f=True)
    structure, exam = problem.structure, Examination.of(problem)
    tests, signs = problem.replicates or tests, exam.signs

    # 1. The statistic, and the resamples.
    statistic = Statistic.of(tests, signs)
    units, basis = statistic.units, tests._basis().T
    permuted = permutations_of(tests, wanted, len(signs) == 2, seed)
    correlations = statistic.correlations(basis[None])
    scheme = Permuted(statistic, basis, correlations[0], permuted.count, permuted)
    bases = scheme.directions(range(scheme.count))
    observed, inflation = deflated(statistic.exceedances(correlations, 0.0), statistic, bases)
    observed_z = np.zeros(units.size)
    observed_z[observed.units] = np.take(signs, observed.maps) * observed.z
    own = np.zeros(problem.z.size)
    own[units] = observed_z
    own[~problem.observed] = np.nan

    # 2. The null distribution, and the test of the global null.
    clustering = Clustering(Adjacency.of(structure, units, problem.run_starts), thresholds)
    template = shifted_simes_template(units.size, structure)
    null = null_distribution(scheme, clustering, template, np.ones(units.size), n_jobs, progress)
    counts = counts_beyond(grid_cells(observed.z), 0 * observed.maps, (1,))[0]
    lowered = [np.max(counts / NORMAL_TAILS[: counts.size])]
    lowered += [clusters.masses.max(initial=0) for clusters in clustering.clusters(observed)]
    p, p_clustered = global_test(null, np.array(lowered), statistic, bases)

    # 3. Each unit's own test, on the scale of the pooled null distribution.
    tails = null.tail_weights / max(int(np.sum(~null.is_identity)) * units.size, 1)
    z = widened(problem.z, own, dict(zip(signs, tails, strict=True)))

    # 4 and 5. The neighbourhood statistics and the prior odds.
    intercept_only, with_covariates = _shifts(statistic, tests, structure)
    shifts, model = with_covariates if p_clustered <= CLUSTERED_LEVEL else intercept_only

    # 6. The units.
    design_effect = design_effect_of_replicates(tests)
    qvalues = np.full(z.size, np.nan)
    if problem.observed.any():
        found = two_stage_qvalues(z[problem.observed], shifts, signs, design_effect)
        qvalues[problem.observed] = np.maximum(found, p)

    # 7 and 8. The regions and the bounds.
    candidates = tested_regions(observed, observed_z, clustering, [null])
    allowed = false_positive_envelope(null.pivotal_stats, template, alpha if p <= alpha else 0)
    regions = reported_regions(candidates, units, own, allowed, p, alpha)

    findings = exam.for_permutations(tests, design_effect)
    findings.append(enough_replicates(permuted, int(null.is_identity.sum()), alpha))
    return PermutationResult(
        **shared_fields(exam, findings, qvalues <= alpha, alpha),
        options=options.settings("alternative") | {"threshold": threshold},
        qvalues=problem.shaped(qvalues),
        labels=problem.shaped(regions.labels),
        tests=regions.tests,
        p_any=p,
        permutations=permuted.count,
        is_exact=permuted.is_exact and tests.variance == "auto",
        assumption="symmetric noise" if permuted.flips else "exchangeable subjects",
        bound={"statistic": problem.shaped(own), "allowed": allowed},
        inflation=inflation,
        model=model,
        seed=seed if permuted.every is None else None,
    )


def _read_threshold(threshold: object) -> tuple[float, ...]:
    if isinstance(threshold, str):
        checks.choice(threshold, "threshold", ["auto"])
        return THRESHOLDS
    value = checks.number(threshold, "threshold")
    if not 0.5 <= value <= 8:
        raise ValueError(
            f"`threshold` is {value:g}, but it must be a z-value from 0.5 to 8, not a p-value. For "
            "a two-sided p of 0.05 give 1.96, and for 0.001 give 3.29."
        )
    return (value,)


def _shifts(
    statistic: Statistic, tests: ReplicateTests, structure: Structure
) -> tuple[Shifts, Shifts]:
    if np.isnan(tests.z).all():
        none = Shifts(np.empty(0), ModelFit("prior_odds", {"slopes": []}))
        return none, none
    basis = tests._basis().T
    rows = neighbour_evidence(statistic, basis, structure)
    design_effect = local_design_effect(statistic, basis, structure)
    z = tests.z.ravel()[statistic.units]
    return fit_shifts(z[~np.isnan(z)], rows[:, ~np.isnan(z)], design_effect, tests.is_signed)

"""Conditional PLIS: the neighbours' evidence, freed of the unit's own noise, sets its level."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.replicate_checks import few_replicates, unconfirmed_discoveries
from plis_core.fdr.bh import bh_qvalues
from plis_core.inputs.given_correlation import Entries, read_correlation
from plis_core.inputs.options import Options
from plis_core.inputs.positions import to_users
from plis_core.inputs.problem import prepare
from plis_core.procedures.conditional.constants import BH_SHARE
from plis_core.procedures.conditional.covariates import neighbour_evidence
from plis_core.procedures.conditional.fallback import least_alpha, with_fallback
from plis_core.procedures.conditional.one_map import for_correlated_map, uneven_correlation
from plis_core.procedures.conditional.result import ConditionalResult
from plis_core.procedures.conditional.thresholds import level_qvalues
from plis_core.procedures.conditional.working_model import fit_prior_odds
from plis_core.replicates.model.variances import with_equal_variances
from plis_core.replicates.permuting.leverage import tail_factor
from plis_core.results.discoveries import shared_fields
from plis_core.support import validation
from plis_core.support.normal import p_values

_UNEVEN = "the correlation differs from place to place, and one map cannot show how"
_UNCLEAR = "the data show too little signal, for noise so correlated, to learn where it clusters"


def conditional_plis(
    x: ArrayLike,
    alpha: float = 0.05,
    *,
    correlation: Any = "auto",
    alternative: str = "two-sided",
    segments: ArrayLike | None = None,
    graph: Any = None,
    positions: ArrayLike | None = None,
    max_gap: float | None = None,
) -> ConditionalResult:
    """Find signals that cluster, when the noise is correlated too. There is no seed.

    The FDR is supported by simulation, not by a proof. With replicates, `studies.run_study`
    measures it on your own noise.

    Args:
        x: The result of `replicate_tests`, or signed z-values: a vector for a sequence or a graph,
            an array for an image. NaN marks a missing one.
        alpha: The false discovery rate to hold.
        correlation: That of the noise. "auto" takes it from the replicates, or else from x, as
            the same everywhere. Or give autocorrelations from lag 0 (for an image, one vector for
            all axes or a list with one an axis), or a correlation matrix, dense or sparse, with
            an image's units in row-major order and at most 50,000,000 entries.
        alternative: "two-sided", "greater" or "less".
        segments: A label a unit, such as the chromosome. Neighbours end where it changes.
        graph: The neighbours, as in `plis`.
        positions: Where each unit lies, as in `plis`.
        max_gap: The largest distance between `positions` that a region may span.

    Returns:
        The decisions and q-values. The summary says if BH was used instead, and why.

    References:
        Fithian and Lei (2022), Ann. Statist. 50, 3091-3118: dBH, for conditioning.
        Storey (2002), JRSS B 64, 479-498: counting the nulls by the quiet values.
        Wallace (1959), Ann. Math. Statist. 30, 1121-1130: from t to z.

    Examples:
        >>> from plis_core.studies import simulate
        >>> data = simulate("ar_noise", rho=0.8, seed=1)
        >>> result = conditional_plis(data.x)
        >>> bool(result.rejected[data.truth].mean() > 0.4)
        True
    """
    alpha = validation.error_rate(alpha)
    options = Options(
        alternative=alternative,
        segments=segments,
        graph=graph,
        positions=positions,
        max_gap=max_gap,
    )
    x, variance_ratio = with_equal_variances(x)
    problem = prepare(x, options)
    structure, tests, checks = problem.structure, problem.replicates, AssumptionChecks.of(problem)
    widening = 1.0 if tests is None else tail_factor(tests)
    z = problem.z if widening == 1 else problem.z / widening
    given = read_correlation(
        correlation, structure, to_users(problem.observed, problem.order), problem.units
    )
    if isinstance(given, Entries) and problem.order is not None:
        given = given._replace(pairs=np.argsort(problem.order)[given.pairs])

    evidence = neighbour_evidence(z, structure, tests, given)
    model = fit_prior_odds(z, evidence)
    local = float(np.mean(evidence.design_effect))
    design_effect = evidence.overall or local

    evenness = uneven_correlation(checks) if tests is None and given is None else []
    is_uneven = any(finding.failed for finding in evenness)
    least = math.inf if is_uneven else least_alpha(model.gain, z, local, evidence.overall)
    # Moderated tests are the route for a few samples, where BH alone has little to spare.
    bh_share = 1.0 if tests is not None and tests.variance == "moderated" else BH_SHARE
    qvalues = with_fallback(
        level_qvalues(z, model, checks.signs, local, evidence.memory),
        bh_qvalues(p_values(z, checks.signs)),
        least,
        bh_share,
    )

    if tests is None:
        findings = for_correlated_map(checks, design_effect, evenness)
    else:
        findings = checks.for_replicates(tests, design_effect) + few_replicates(tests, widening)
        findings += unconfirmed_discoveries(tests, int(np.sum(qvalues <= alpha)))

    return ConditionalResult(
        **shared_fields(checks, findings, qvalues <= alpha, alpha),
        options=options.settings("alternative") | {"correlation": evidence.source},
        bh_level=bh_share * alpha,
        qvalues=problem.shaped(qvalues),
        fallback=_UNEVEN if is_uneven else _UNCLEAR if alpha < least else None,
        design_effect=design_effect,
        variance_ratio=variance_ratio,
        tail_factor=widening,
        model=model.record,
    )

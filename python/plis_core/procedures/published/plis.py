"""The PLIS procedure: Algorithms 1 and 2 of the paper."""

from typing import Any

from numpy.typing import ArrayLike

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.unintended import unintended_discoveries
from plis_core.fdr.mirror import Mirror
from plis_core.inputs.options import Options
from plis_core.inputs.problem import prepare
from plis_core.models.resolve import layout_of, resolve_model
from plis_core.procedures.published.noise import read_noise_ar
from plis_core.procedures.published.result import PlisResult
from plis_core.procedures.published.steps import (
    applied_options,
    assumptions,
    calibrate_and_score,
    convergence,
)
from plis_core.results.discoveries import shared_fields
from plis_core.support import validation


def plis(
    x: ArrayLike,
    alpha: float = 0.05,
    *,
    kind: str = "z",
    alternative: str = "two-sided",
    null: Any = None,
    null_samples: ArrayLike | None = None,
    calibration: ArrayLike | None = None,
    segments: ArrayLike | None = None,
    model: Any = "hmm",
    baseline: str = "max_abs",
    rule: str = "plis",
    score: str = "lis",
    draws: int = 1,
    noise_ar: ArrayLike | str | None = None,
    graph: Any = None,
    seed: int | None = None,
    positions: ArrayLike | None = None,
    max_gap: float | None = None,
) -> PlisResult:
    """Find signals that cluster, with the false discovery rate held at alpha in finite samples.

    The guarantee needs null values that follow the stated null and are independent of each other
    and of the signals. It does not need the working model to be right.

    Args:
        x: One value a hypothesis, in order. NaN marks a missing one.
        alpha: The false discovery rate to hold.
        kind: "z" for test statistics; "p" for p-values, of which small ones are evidence.
        alternative: "two-sided", "greater" or "less".
        null: The null law of x, if not standard normal: a continuous SciPy distribution or a CDF.
            Its parameters may differ from unit to unit.
        null_samples: Measurements known to be null, in their own order, when the null law is
            unknown. At least 10 more than `draws` for each test; twice the tests is a good number.
        calibration: Your own draws from the null, one a unit, on the scale of x.
        segments: A label a unit, such as the chromosome. The chain restarts where it changes.
        model: "hmm", "two_group", "lattice" or "graph"; an `HMM`, `TwoGroup`, `Lattice` or
            `Graph`; an hmmlearn estimator; or your own `WorkingModel`.
        baseline: How a value and its calibration are masked: "max_abs" keeps the more extreme
            one; "sum" adds them, for comparison.
        rule: "plis", or for comparison "cbh" (conformal BH) or "sym" (score differences).
        score: "lis", the paper's; or "mlr", which has the same guarantee and more power.
        draws: Calibration values a unit. No fewer than 1 / (draws * alpha) discoveries can be
            made, so raise it when few signals are expected. Choose it before seeing the result.
        noise_ar: The autoregressive coefficients of the noise, or "auto" to estimate them. This
            mode is supported by simulation only.
        graph: For model="graph": an adjacency matrix, dense or sparse; an edge list of positions
            from 0, or of labels; a mesh's triangles; a networkx or igraph graph; or a dict of
            neighbours. For an array it joins the axis that it fits, such as the channels.
        seed: An integer from 0 to 2**31 - 1. Without one, a new seed is drawn and recorded.
        positions: Where each unit lies, such as base pairs or milliseconds, in any order. They put
            the units in order, and label regions, tables and plots. For an array, its last axis.
        max_gap: The largest distance between `positions` that a region may span.

    Returns:
        The decisions, q-values, e-values and scores. Print it for a summary.

    Warns:
        PlisWarning: When the data put the guarantee in doubt, or the fit did not converge.

    References:
        Zhao and Sun (2025), JASA 120, 805-817: PLIS.
        Marandon, Lei, Mary and Roquain (2024), arXiv:2208.06685: AdaDetect, for null samples.
        Gimenez and Zou (2019), PMLR 89, 2184-2192: multiple knockoffs, for several draws.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(1).normal(size=1000)
        >>> x[400:460] += 4
        >>> result = plis(x, 0.05, seed=1)
        >>> bool(result.rejected[400:460].mean() > 0.9)
        True
    """
    alpha, seed = validation.error_rate(alpha), validation.seed_or_new(seed)
    options = Options(
        kind=kind, alternative=alternative, null=null, null_samples=null_samples,
        calibration=calibration, segments=segments, model=model, baseline=baseline, rule=rule,
        score=score, draws=draws, noise_ar=noise_ar, graph=graph, positions=positions,
        max_gap=max_gap,
    )  # fmt: skip
    working_model = resolve_model(model)
    problem = prepare(x, options, layout_of(working_model))
    law, structure = problem.null, problem.structure

    noise = read_noise_ar(noise_ar, problem.z, structure.starts)
    pairs, sx, sy, fit = calibrate_and_score(problem, working_model, noise, seed)

    mirror = Mirror(sx, sy, rule)
    cut = mirror.cut(alpha)
    rejected = mirror.rejected(cut)

    checks = AssumptionChecks.of(problem)
    findings = assumptions(checks, working_model, noise)
    findings += [convergence([fit]), *unintended_discoveries(problem, pairs.x, rejected)]

    return PlisResult(
        **shared_fields(checks, findings, rejected, alpha),
        options=applied_options(problem, noise),
        qvalues=problem.shaped(mirror.qvalues()),
        evalues=problem.shaped(mirror.evalues(cut)),
        threshold=-cut.threshold if rule == "sym" else cut.threshold,
        held_back=0 if cut.discoveries else mirror.held_back(pairs.x, alpha),
        sx=problem.shaped(sx),
        sy=problem.shaped_draws(sy),
        calibration=problem.shaped_draws(pairs.y_as_given(law.scale)),
        seed=seed,
        model=fit,
    )

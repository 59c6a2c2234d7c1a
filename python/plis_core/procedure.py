"""The PLIS procedure: Algorithms 1 and 2 of the paper."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plis_core import checks, diagnostics
from plis_core.arrays import FloatArray
from plis_core.mirror import Mirror
from plis_core.options import Options
from plis_core.pipeline import run_once
from plis_core.problem import Problem, prepare
from plis_core.reporting import by_unit, held_back, problem_fields
from plis_core.result import PlisResult


class Scores(NamedTuple):
    """The test scores and the calibration scores. Small means evidence."""

    sx: FloatArray
    sy: FloatArray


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
        graph: For model="graph": a SciPy sparse adjacency matrix, or pairs of positions from 0.
        seed: An integer from 0 to 2**31 - 1. Without one, a new seed is drawn and recorded.

    Returns:
        The decisions, q-values, e-values and scores. Print it for a summary.

    Warns:
        PlisWarning: When the data put the guarantee in doubt, or the fit did not converge.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(1).normal(size=1000)
        >>> x[400:460] += 4
        >>> result = plis(x, 0.05, seed=1)
        >>> bool(result.rejected[400:460].mean() > 0.9)
        True
    """
    alpha, seed = checks.level(alpha), checks.seed_or_new(seed)
    options = Options(
        kind, alternative, null, null_samples, calibration, segments, model,
        baseline, rule, score, draws, noise_ar, graph,
    )  # fmt: skip
    result = solve(prepare(x, options), alpha, seed)
    diagnostics.announce(result.warnings)
    return result


def plis_scores(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    model: Any = "hmm",
    score: str = "lis",
    baseline: str = "max_abs",
    alternative: str = "two-sided",
    segments: ArrayLike | None = None,
    graph: Any = None,
    seed: int | None = None,
) -> Scores:
    """The pairwise exchangeable scores of x and of its calibration values y.

    By default a score is the working model's probability that the unit is null, were its value
    put in the place of its baseline. The options are those of `plis`.

    Args:
        x: z-values.
        y: Null z-values, shaped like x or with one more axis for several draws. By default they
            are drawn from the standard normal law, as `plis` draws them under the same seed.
        model: The working model.
        score: "lis" or "mlr".
        baseline: "max_abs" or "sum".
        alternative: "two-sided", "greater" or "less".
        segments: A label a unit.
        graph: The neighbours, for model="graph".
        seed: For y and for a model that needs random numbers.

    Examples:
        >>> from plis_core import HMM
        >>> model = HMM(a00=0.9, a11=0.8, mean=3, sd=1)
        >>> sx, sy = plis_scores([0.1, 3.2, 2.9], [-0.4, 0.3, 1.0], model=model)
        >>> (sx < sy).tolist()
        [True, True, True]
    """
    options = Options(
        alternative=alternative,
        calibration=y,
        segments=segments,
        model=model,
        baseline=baseline,
        score=score,
        graph=graph,
    )
    # With y given, the scores must not vary between calls that name no seed.
    seed = checks.seed_or_new(0 if seed is None and y is not None else seed)
    problem = prepare(x, options, calibration_name="y")
    scored = run_once(problem, seed)
    doubts = diagnostics.doubts_about_data(problem) if y is None else []
    diagnostics.announce(doubts + diagnostics.doubts_about_fits([scored.fit]))
    shape = problem.structure.shape
    return Scores(scored.sx.reshape(shape), by_unit(scored.sy, shape))


def solve(problem: Problem, alpha: float, seed: int) -> PlisResult:
    """`plis` on checked input. Warnings are recorded in the result, not issued."""
    scored = run_once(problem, seed)
    shape, rule, pairs = problem.structure.shape, problem.options.rule, scored.pairs
    mirror = Mirror(scored.sx, scored.sy, rule)
    cut = mirror.cut(alpha)
    rejected = mirror.rejected(cut)
    calibration = problem.scale.from_z(pairs.y) if pairs.given is None else pairs.given
    calibration[:, mirror.missing] = np.nan
    return PlisResult(
        **problem_fields(problem),
        rejected=rejected.reshape(shape),
        qvalues=mirror.qvalues().reshape(shape),
        evalues=mirror.evalues(cut).reshape(shape),
        threshold=-cut.threshold if rule == "sym" else cut.threshold,
        sx=scored.sx.reshape(shape),
        sy=by_unit(scored.sy, shape),
        calibration=by_unit(calibration, shape),
        alpha=alpha,
        seed=seed,
        model=scored.fit,
        held_back=0 if cut.discoveries else held_back(mirror, pairs.x, alpha),
        warnings=[
            *diagnostics.doubts_about_data(problem),
            *diagnostics.doubts_about_fits([scored.fit]),
            *diagnostics.doubts_about_discoveries(problem, pairs.x, rejected),
        ],
    )

"""Derandomized PLIS: Algorithm 3 of the paper."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plis_core import checks, diagnostics
from plis_core.arrays import FloatArray, IntArray
from plis_core.decisions import ebh
from plis_core.inputs import as_vector
from plis_core.mirror import Mirror
from plis_core.models.protocol import ModelFit
from plis_core.options import Options
from plis_core.pipeline import run_once
from plis_core.problem import Problem, prepare
from plis_core.reporting import held_back, problem_fields
from plis_core.result import DerandomizedResult
from plis_core.workers import spread, with_progress

DEFAULT_RUNS = 30


class _Run(NamedTuple):
    discoveries: IntArray
    evalue: float
    fit: ModelFit
    held_back: int
    doubts: list[str]


def derandomized_plis(
    x: ArrayLike,
    alpha: float = 0.05,
    *,
    runs: int = DEFAULT_RUNS,
    run_alpha: ArrayLike | None = None,
    n_jobs: int = 1,
    kind: str = "z",
    alternative: str = "two-sided",
    null: Any = None,
    null_samples: ArrayLike | None = None,
    segments: ArrayLike | None = None,
    model: Any = "hmm",
    baseline: str = "max_abs",
    rule: str = "plis",
    score: str = "lis",
    draws: int = 1,
    noise_ar: ArrayLike | str | None = None,
    graph: Any = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> DerandomizedResult:
    """Average the e-values of many PLIS runs and apply e-BH, so that the seed matters less.

    The guarantee is that of `plis`, and so are the options that are not listed here.

    Args:
        x: One value a hypothesis, in order.
        alpha: The false discovery rate to hold.
        runs: How many runs, each with new calibration values.
        run_alpha: The level of every run, or one level a run; by default alpha / 2. Levels of
            alpha or more seldom leave any discovery.
        n_jobs: Workers, through joblib; -1 is one a processor. It never changes the result.
        progress: Whether to show progress; by default, when the run is long and interactive.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(1).normal(size=1000)
        >>> x[400:500] += 4
        >>> result = derandomized_plis(x, 0.1, runs=10, seed=1)
        >>> bool(result.frequency[400:500].mean() > 0.9)
        True
    """
    alpha, seed = checks.level(alpha), checks.seed_or_new(seed)
    levels, n_jobs = run_levels(run_alpha, runs, alpha), checks.job_count(n_jobs)
    options = Options(
        kind, alternative, null, null_samples, None, segments, model,
        baseline, rule, score, draws, noise_ar, graph,
    )  # fmt: skip
    result = solve_derandomized(prepare(x, options), alpha, seed, levels, n_jobs, progress)
    diagnostics.announce(result.warnings)
    return result


def solve_derandomized(
    problem: Problem,
    alpha: float,
    seed: int,
    levels: FloatArray,
    n_jobs: int = 1,
    progress: bool | None = False,
) -> DerandomizedResult:
    """`derandomized_plis` on checked input. Warnings are recorded in the result, not issued."""
    if problem.options.rule == "cbh":
        raise ValueError(
            '`rule` "cbh" conflicts with derandomization: it gives no valid e-values. Use "plis".'
        )
    tasks = ((problem, seed, run, level) for run, level in enumerate(levels.tolist()))
    finished = with_progress(spread(_run, tasks, n_jobs), levels.size, "PLIS runs", progress)
    return _combine(problem, list(finished), levels, alpha, seed)


def run_levels(run_alpha: ArrayLike | None, runs: int, alpha: float) -> FloatArray:
    """The level of each run."""
    runs = checks.integer(runs, "runs", 1, 100_000)
    if run_alpha is None:
        return np.full(runs, alpha / 2)
    levels = np.array([checks.level(a, "run_alpha") for a in as_vector(run_alpha, "run_alpha")])
    if levels.size not in (1, runs):
        raise ValueError(
            f"`run_alpha` has {levels.size} levels, but `runs` is {runs}. The lengths must match: "
            f"give one level, or set runs={levels.size}."
        )
    return np.broadcast_to(levels, runs).copy()


def _run(problem: Problem, seed: int, run: int, level: float) -> _Run:
    scored = run_once(problem, seed, run)
    mirror = Mirror(scored.sx, scored.sy, problem.options.rule)
    cut = mirror.cut(level)
    return _Run(
        mirror.ranked_units[: cut.discoveries].copy(),
        mirror.evalue(cut),
        scored.fit,
        0 if cut.discoveries else held_back(mirror, scored.pairs.x, level),
        diagnostics.doubts_about_discoveries(problem, scored.pairs.x, mirror.rejected(cut)),
    )


def _combine(
    problem: Problem, runs: list[_Run], levels: FloatArray, alpha: float, seed: int
) -> DerandomizedResult:
    shape = problem.structure.shape
    total = np.where(problem.observed, 0.0, np.nan)
    count = total.copy()
    for run in runs:
        total[run.discoveries] += run.evalue
        count[run.discoveries] += 1
    evalues = total / len(runs)
    rejected = ebh(evalues, alpha)
    fits = [run.fit for run in runs]
    return DerandomizedResult(
        **problem_fields(problem),
        rejected=rejected.reshape(shape),
        evalues=evalues.reshape(shape),
        frequency=(count / len(runs)).reshape(shape),
        alpha=alpha,
        seed=seed,
        run_alpha=levels,
        run_discoveries=np.array([run.discoveries.size for run in runs]),
        models=fits,
        held_back=0 if rejected.any() else sorted(run.held_back for run in runs)[len(runs) // 2],
        warnings=[
            *diagnostics.doubts_about_data(problem),
            *diagnostics.doubts_about_fits(fits),
            *next((run.doubts for run in runs if run.doubts), []),
        ],
    )

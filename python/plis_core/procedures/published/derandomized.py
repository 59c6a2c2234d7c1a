"""Derandomized PLIS: Algorithm 3 of the paper."""

import inspect
from statistics import median_high
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.check import CheckResult, worst
from plis_core.diagnostics.unintended import unintended_discoveries
from plis_core.fdr.bh import ebh
from plis_core.fdr.mirror import Mirror
from plis_core.inputs.containers import as_vector
from plis_core.inputs.options import Options
from plis_core.inputs.problem import Problem, prepare
from plis_core.models.protocol import ModelFit, WorkingModel
from plis_core.models.resolve import layout_of, resolve_model
from plis_core.procedures.published.noise import Autoregression, read_noise_ar
from plis_core.procedures.published.plis import plis
from plis_core.procedures.published.result import DerandomizedResult
from plis_core.procedures.published.steps import (
    applied_options,
    assumptions,
    calibrate_and_score,
    convergence,
)
from plis_core.results.discoveries import shared_fields
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.signatures import takes_options_of
from plis_core.support.workers import parallel_map, with_progress

DEFAULT_RUNS = 30


@takes_options_of(plis, but="calibration")
def derandomized_plis(
    x: ArrayLike,
    alpha: float = 0.05,
    *,
    runs: int = DEFAULT_RUNS,
    run_alpha: ArrayLike | None = None,
    n_jobs: int = 1,
    seed: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> DerandomizedResult:
    """Average the e-values of many PLIS runs and apply e-BH, so that the seed matters less.

    The guarantee is that of `plis`.

    Args:
        x: One value a hypothesis, in order.
        alpha: The false discovery rate to hold.
        runs: How many runs, each with new calibration values.
        run_alpha: The level of every run, or one level a run; by default alpha / 2. Levels of
            alpha or more seldom leave any discovery.
        n_jobs: Workers, through joblib; -1 is one a processor. It never changes the result.
        seed: As in `plis`.
        progress: Whether to show progress; by default, when the run is long and interactive.
        **options: Those of `plis`, apart from `calibration`.

    Examples:
        >>> import numpy as np
        >>> x = np.random.default_rng(1).normal(size=1000)
        >>> x[400:500] += 4
        >>> result = derandomized_plis(x, 0.1, runs=10, seed=1)
        >>> bool(result.frequency[400:500].mean() > 0.9)
        True
    """
    alpha, seed = validation.error_rate(alpha), validation.seed_or_new(seed)
    levels, n_jobs = run_levels(run_alpha, runs, alpha), validation.job_count(n_jobs)
    inspect.signature(derandomized_plis).bind(x, **options)  # Refuses any other option.
    chosen = Options(**options)
    model = resolve_model(chosen.model)
    problem = prepare(x, chosen, layout_of(model))
    z, structure = problem.z, problem.structure
    if chosen.rule == "cbh":
        raise ValueError(
            '`rule` "cbh" conflicts with derandomization: it gives no valid e-values. Use "plis".'
        )

    noise = read_noise_ar(chosen.noise_ar, z, structure.starts)
    tasks = ((problem, model, noise, seed, run, level) for run, level in enumerate(levels.tolist()))
    done = list(
        with_progress(parallel_map(_run, tasks, n_jobs), levels.size, "PLIS runs", progress)
    )

    found = [run.discoveries for run in done]
    evalues = _mean_over_runs(found, [run.evalue for run in done], problem.observed)
    rejected = ebh(evalues, alpha)

    fits = [run.fit for run in done]
    checks = AssumptionChecks.of(problem)
    findings = assumptions(checks, model, noise)
    findings += [convergence(fits), *map(worst, zip(*(run.findings for run in done), strict=True))]

    return DerandomizedResult(
        **shared_fields(checks, findings, rejected, alpha),
        options=applied_options(problem, noise),
        evalues=problem.shaped(evalues),
        frequency=problem.shaped(_mean_over_runs(found, [1.0] * len(done), problem.observed)),
        held_back=0 if rejected.any() else median_high(run.held_back for run in done),
        seed=seed,
        run_alpha=levels,
        run_discoveries=np.array([units.size for units in found]),
        models=fits,
    )


class _Run(NamedTuple):
    """The little that is kept of a run, so that many fit in memory."""

    discoveries: IntArray
    evalue: float
    fit: ModelFit
    held_back: int
    findings: list[CheckResult]


def _run(
    problem: Problem,
    model: WorkingModel,
    noise: Autoregression | None,
    seed: int,
    run: int,
    level: float,
) -> _Run:
    """The steps of `plis` from calibration to selection, as one task for a worker."""
    pairs, sx, sy, fit = calibrate_and_score(problem, model, noise, seed, run)
    mirror = Mirror(sx, sy, problem.options.rule)
    cut = mirror.cut(level)
    return _Run(
        mirror.ranked_units[: cut.discoveries].copy(),
        mirror.evalue(cut),
        fit,
        0 if cut.discoveries else mirror.held_back(pairs.x, level),
        unintended_discoveries(problem, pairs.x, mirror.rejected(cut)),
    )


def _mean_over_runs(found: list[IntArray], values: list[float], observed: BoolArray) -> FloatArray:
    """Each run gives its value to its discoveries, and 0 to the other units."""
    total = np.where(observed, 0.0, np.nan)
    for units, value in zip(found, values, strict=True):
        total[units] += value
    return total / len(found)


def run_levels(run_alpha: ArrayLike | None, runs: int, alpha: float) -> FloatArray:
    """The level of each run."""
    runs = validation.integer(runs, "runs", 1, 100_000)
    if run_alpha is None:
        return np.full(runs, alpha / 2)
    levels = np.array(
        [validation.error_rate(a, "run_alpha") for a in as_vector(run_alpha, "run_alpha")]
    )
    if levels.size not in (1, runs):
        raise ValueError(
            f"`run_alpha` has {levels.size} levels, but `runs` is {runs}. The lengths must match: "
            f"give one level, or set runs={levels.size}."
        )
    return np.broadcast_to(levels, runs).copy()

"""The steps of PLIS up to its scores, and its checks, for the three functions that take them."""

from typing import Any

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.check import CheckResult
from plis_core.diagnostics.dependence import LONG_LAGS, AssumedNoise
from plis_core.inputs.options import SETTINGS
from plis_core.inputs.problem import Problem
from plis_core.models.masking import mask_values, unmask_scores
from plis_core.models.protocol import ModelFit, WorkingModel
from plis_core.models.resolve import reads_order
from plis_core.models.scoring import fit_and_score
from plis_core.procedures.published.draws import Calibrated, calibrate
from plis_core.procedures.published.noise import Autoregression, autocorrelations
from plis_core.support.arrays import FloatArray


def calibrate_and_score(
    problem: Problem, model: WorkingModel, noise: Autoregression | None, seed: int, run: int = 0
) -> tuple[Calibrated, FloatArray, FloatArray, ModelFit]:
    """Algorithm 1, steps 1 to 3: the calibration values, sx, sy and the fit."""
    options = problem.options
    pairs = calibrate(problem.z, problem.null, options.draws, noise, seed, run)
    masked = mask_values(
        pairs.x, pairs.y, problem.structure, problem.alternative, training=pairs.training,
        baseline=options.baseline, score=options.score, seed=seed, run=run,
    )  # fmt: skip
    scores, fit = fit_and_score(model, masked)
    return (
        pairs,
        unmask_scores(scores, masked, pairs.x),
        unmask_scores(scores, masked, pairs.y),
        fit,
    )


def assumptions(
    checks: AssumptionChecks, model: WorkingModel, noise: Autoregression | None
) -> list[CheckResult]:
    assumed = None
    if noise is not None:
        assumed = AssumedNoise(noise.coefficients, autocorrelations(noise.coefficients, LONG_LAGS))
    return checks.for_independent_noise(assumed, reads_order=reads_order(model))


def convergence(fits: list[ModelFit]) -> CheckResult:
    unsettled = [fit for fit in fits if not fit.converged]
    runs = f" in {len(unsettled)} of {len(fits)} runs" if len(fits) > 1 else ""
    cause = (
        f"The working model did not converge{runs} (iterations: "
        f"{(unsettled or fits)[0].iterations}). The guarantee still holds, but power may be lost."
    )
    remedy = "Raise the model's max_iter (hmmlearn: n_iter), or choose a simpler model."
    return CheckResult("convergence", len(unsettled), 0, cause, remedy)


def applied_options(problem: Problem, noise: Autoregression | None) -> dict[str, Any]:
    used = {"null": problem.null.name, "noise_ar": noise and noise.coefficients.tolist()}
    return problem.options.settings(*SETTINGS) | used

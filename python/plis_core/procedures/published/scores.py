"""The first half of PLIS alone: from values to scores."""

from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.check import report
from plis_core.inputs.options import Options
from plis_core.inputs.problem import prepare
from plis_core.models.resolve import layout_of, resolve_model
from plis_core.procedures.published.steps import assumptions, calibrate_and_score, convergence
from plis_core.support import validation
from plis_core.support.arrays import FloatArray
from plis_core.support.errors import issue_warnings


class Scores(NamedTuple):
    """The test scores and the calibration scores. Small means evidence."""

    sx: FloatArray
    sy: FloatArray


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
        calibration=y, model=model, score=score, baseline=baseline, alternative=alternative,
        segments=segments, graph=graph,
    )  # fmt: skip
    working_model = resolve_model(model)
    # With y given, the scores must not vary between calls that name no seed.
    seed = validation.seed_or_new(0 if seed is None and y is not None else seed)
    problem = prepare(x, options, layout_of(working_model), calibration_name="y")
    _, sx, sy, fit = calibrate_and_score(problem, working_model, None, seed)
    findings = assumptions(AssumptionChecks.of(problem), working_model, None) if y is None else []
    issue_warnings(report([*findings, convergence([fit])])[1])
    return Scores(problem.shaped(sx), problem.shaped_draws(sy))

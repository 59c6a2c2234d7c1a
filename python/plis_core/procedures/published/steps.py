"""Steps 2 and 3 of Algorithm 1, which `plis`, `plis_scores` and `derandomized_plis` share."""

from plis_core.inputs.problem import Problem
from plis_core.models.masking import Masked, mask_values, unmask_scores
from plis_core.models.protocol import ModelFit, WorkingModel
from plis_core.models.scoring import fit_and_score
from plis_core.procedures.published.draws import Calibrated
from plis_core.support.arrays import FloatArray


def hide_observed_values(values: Calibrated, problem: Problem, seed: int, run: int = 0) -> Masked:
    """Hide which of each unit's values was observed, and form the baseline data W (step 2).

    Args:
        values: The observed values and the calibration values.
        problem: The arrangement of the units, and the options of the call.
        seed: The seed of the call, from which the working model's seed is derived.
        run: The number of the run.

    Returns:
        All that the working model may see.
    """
    return mask_values(
        values.x,
        values.y,
        problem.structure,
        problem.alternative,
        training=values.training,
        baseline=problem.options.baseline,
        score=problem.options.score,
        seed=seed,
        run=run,
    )


def score_values(
    values: Calibrated, masked: Masked, model: WorkingModel
) -> tuple[FloatArray, FloatArray, ModelFit]:
    """Fit the working model to the masked data, and score every value with it (step 3).

    The model scores each unit's candidates in their sorted order. Only afterwards are the scores
    matched with x and y. So swapping a unit's x and y swaps its two scores and changes no other.

    Args:
        values: The observed values and the calibration values.
        masked: The same values after masking.
        model: The working model.

    Returns:
        The test scores sx with shape (m,), the calibration scores sy with shape (draws, m), and the
        record of the fit. Missing units have NaN scores.
    """
    candidate_scores, fit = fit_and_score(model, masked)
    sx = unmask_scores(candidate_scores, masked, values.x)
    sy = unmask_scores(candidate_scores, masked, values.y)
    return sx, sy, fit

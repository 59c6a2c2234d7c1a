"""Fit a working model to the masked data, and turn its log odds into conformity scores."""

import numpy as np

from plis_core.models.masking import Masked, read_only
from plis_core.models.protocol import FittedModel, ModelFit, WorkingModel
from plis_core.models.resolve import model_name, record_fit
from plis_core.support.arrays import FloatArray, in_chunks

# Log odds are clipped here. The odds are then below 1e300, so a sum of many is still finite.
_MAX_LOG_ODDS = 690.0


def fit_and_score(model: WorkingModel, masked: Masked) -> tuple[FloatArray, ModelFit]:
    """Fit the working model, and score every candidate of every unit (Algorithm 1, step 3).

    Args:
        model: The working model. It is not fitted if every unit is missing.
        masked: The masked data. Its field `score` chooses the kind of score.

    Returns:
        The scores of the sorted candidates, with shape (draws + 1, m), and the record of the fit. A
        small score speaks against the null hypothesis.
    """
    candidates = masked.candidates.T
    if not masked.observed.any():
        return np.full(candidates.shape, np.nan), ModelFit(model_name(model))

    fitted = model.fit(masked)
    if not isinstance(fitted, FittedModel):
        raise TypeError("`model` returned no fitted model. Its fit must return one with log_odds.")

    log_odds = np.empty(candidates.shape)
    for rank, values in enumerate(candidates):
        log_odds[rank] = _checked_log_odds(fitted.log_odds(read_only(values)), masked)

    to_scores = _lis_scores if masked.score == "lis" else _mlr_scores
    scores = in_chunks(to_scores, log_odds, out=log_odds)
    return scores, record_fit(model, fitted)


def _checked_log_odds(returned: object, masked: Masked) -> FloatArray:
    """Convert what a model's `log_odds` returned to one float per unit, or raise."""
    log_odds = np.asarray(returned, dtype=np.float64)
    if log_odds.shape != masked.observed.shape:
        raise ValueError(
            f"`model` returned log odds of shape {log_odds.shape} for {masked.observed.size} "
            "units. Its log_odds must return a vector with one number per unit."
        )
    if (np.isnan(log_odds) & masked.observed).any():
        raise ValueError(
            "`model` returned NaN log odds for units that are not missing. Its log_odds must "
            "return a number for every z from -1e6 to 1e6."
        )
    return log_odds


def _lis_scores(log_odds: FloatArray) -> FloatArray:
    """Compute the paper's score, the probability that the unit is null: 1 / (1 + odds)."""
    return 1.0 / _one_plus_odds(log_odds)


def _mlr_scores(log_odds: FloatArray) -> FloatArray:
    """Compute the probability that a candidate is not the observed one (Spector and Fithian).

    Under the model, a candidate is the observed one with a probability proportional to its weight,
    1 + odds. Its score is the sum of the other candidates' weights over the sum of all. The others
    are added up, because subtracting a large weight from the total would round small scores to 0.

    Args:
        log_odds: Shape (draws + 1, n_units). The log odds of each sorted candidate.

    Returns:
        The scores, in the same shape.
    """
    weights = _one_plus_odds(log_odds)
    n_candidates = len(weights)

    # First add the weights of the earlier candidates, and then those of the later ones.
    other_weights = np.zeros_like(weights)
    for rank in range(1, n_candidates):
        other_weights[rank] = other_weights[rank - 1] + weights[rank - 1]
    running_total = weights[-1].copy()
    for rank in reversed(range(n_candidates - 1)):
        other_weights[rank] += running_total
        running_total += weights[rank]

    scores: FloatArray = np.divide(other_weights, running_total, out=other_weights)
    return scores


def _one_plus_odds(log_odds: FloatArray) -> FloatArray:
    """Compute 1 + exp(log_odds) without overflow."""
    result: FloatArray = np.exp(np.clip(log_odds, -_MAX_LOG_ODDS, _MAX_LOG_ODDS))
    result += 1.0
    return result

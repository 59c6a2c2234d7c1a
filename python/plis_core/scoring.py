"""Score the sorted candidates with a working model, then hand the scores back to x and y."""

import numpy as np

from plis_core.arrays import FloatArray, in_chunks
from plis_core.masking import Masked, read_only
from plis_core.models.protocol import FittedModel

SCORES = ("lis", "mlr")
# Sums of many odds this large are still finite.
_MAX_LOG_ODDS = 690.0


def score_candidates(fitted: FittedModel, masked: Masked) -> FloatArray:
    """The score of each sorted candidate, with shape (draws + 1, m). Small means evidence."""
    ordered = masked.candidates.T
    log_odds = np.empty(ordered.shape)
    for rank, values in enumerate(ordered):
        log_odds[rank] = _checked(fitted.log_odds(read_only(values)), masked)
    to_scores = _null_probability if masked.score == "lis" else _masked_ratio
    return in_chunks(to_scores, log_odds, out=log_odds)


def _checked(returned: object, masked: Masked) -> FloatArray:
    log_odds = np.asarray(returned, dtype=np.float64)
    if log_odds.shape != masked.observed.shape:
        raise ValueError(
            f"`model` returned log odds of shape {log_odds.shape} for {masked.observed.size} "
            "units. Its log_odds must return a vector with one number a unit."
        )
    if (np.isnan(log_odds) & masked.observed).any():
        raise ValueError(
            "`model` returned NaN log odds for units that are not missing. Its log_odds must "
            "return a number for every z from -1e6 to 1e6."
        )
    return log_odds


def _one_plus_odds(log_odds: FloatArray) -> FloatArray:
    weights: FloatArray = np.exp(np.clip(log_odds, -_MAX_LOG_ODDS, _MAX_LOG_ODDS))
    weights += 1.0
    return weights


def _null_probability(log_odds: FloatArray) -> FloatArray:
    return 1.0 / _one_plus_odds(log_odds)


def _masked_ratio(log_odds: FloatArray) -> FloatArray:
    """The chance that another candidate is the observed one, summed so that nothing cancels."""
    weights = _one_plus_odds(log_odds)
    others = np.zeros_like(weights)
    for rank in range(1, len(weights)):
        others[rank] = others[rank - 1] + weights[rank - 1]
    later = weights[-1].copy()
    for rank in range(len(weights) - 2, -1, -1):
        others[rank] += later
        later += weights[rank]
    others /= later
    return others


def hand_back(scores: FloatArray, masked: Masked, values: FloatArray) -> FloatArray:
    """The scores of `values`, whose rows hold one candidate of each unit; NaN where it is missing.

    Equal candidates get the score of the first of them, so a tie stays a tie.
    """

    def pick(scores: FloatArray, ordered: FloatArray, values: FloatArray) -> FloatArray:
        position = np.arange(values.shape[-1])
        for smaller in ordered[:-1]:
            position = position + (smaller < values) * values.shape[-1]
        return scores.take(position)

    picked = in_chunks(pick, scores, masked.candidates.T, values)
    picked[..., np.flatnonzero(~masked.observed)] = np.nan
    return picked

"""Recalibrate a model's prior odds with the likelihood ratios in wider and wider neighbourhoods.

A hidden Markov chain or field looks only a few units away. Where the proportion of signals drifts
slowly, as along a covariate, distant units say more. A logistic regression of each unit's hidden
state on the model's log odds, and on estimates of that proportion around the unit, learns how
much more. Those estimates leave out the unit itself.

The constants were set by judgement. They bear on the power alone, since only masked data are read.
"""

from typing import NamedTuple

import numpy as np

from plis_core.models.masking import Masked
from plis_core.neighbours.sums import sums_over_others
from plis_core.support.arrays import FloatArray, IntArray, in_chunks

# To save time, the regression is fitted to at most this many evenly spaced units.
_MAX_FIT_UNITS = 20_000
# The recalibrated log odds are clipped here, which keeps the odds positive and finite.
_MAX_LOG_ODDS = 25.0
# As a feature, the model's log odds are clipped here, so that no unit has an extreme leverage.
_MAX_FEATURE_LOG_ODDS = 10
# A local proportion of signals is kept from the overall one over _MAX_PROPORTION_DROP up to
# _MAX_LOCAL_PROPORTION. Its estimate is linear, and could otherwise fall outside 0 and 1.
_MAX_PROPORTION_DROP = 10
_MAX_LOCAL_PROPORTION = 0.9
# The standard deviation of the coefficients' normal prior, which is centred on no correction.
_PRIOR_SD = 3.0
# Each iteration of the fit takes the first of these proportions of a full step that improves it.
_STEP_SIZES = (1.0, 0.3, 0.1, 0.02)
# The fit ends when the penalised log likelihood rises by less than this, or at the latest after
# _MAX_ITERATIONS.
_TOLERANCE = 0.02
_MAX_ITERATIONS = 30


def recalibrated_odds(odds: FloatArray, ratio: FloatArray, masked: Masked) -> FloatArray:
    """Recalibrate each unit's prior odds of a signal with its wider neighbourhoods.

    The new log odds are the old ones plus a linear function of `_Features`. They are used only if
    they raise the penalised log likelihood by at least 1 per coefficient, as in Akaike's criterion.

    Args:
        odds: Shape (n_units,). The model's odds of a signal at each unit, given all other units.
        ratio: Shape (n_units,). Each unit's likelihood ratio of a signal to the null, from the
            masked data. It is 1 for a missing unit.
        masked: The masked data, for their structure and their missing units.

    Returns:
        Shape (n_units,). The recalibrated odds, or else `odds` itself.
    """
    observed_units = np.flatnonzero(masked.observed)
    sample = observed_units[:: 1 + observed_units.size // _MAX_FIT_UNITS]
    features = _Features(odds, ratio, masked, sample)

    coefficients, improvement = _fit_coefficients(
        features.at(sample), np.log(odds[sample]), ratio[sample]
    )
    if improvement < coefficients.size:
        return odds

    def recalibrated(units: IntArray) -> FloatArray:
        correction = np.einsum("k,kn->n", coefficients, features.at(units))
        return _bounded_odds(np.log(odds[units]) + correction)

    return in_chunks(recalibrated, np.arange(odds.size))


class _Features:
    """The features of the regression: 1, the model's log odds, and one for each scale.

    Let p be the overall proportion of signals, and L a unit's likelihood ratio. The gradient of the
    unit's log likelihood log(1 - p + p L) with respect to p is g = (L - 1) / (1 + p (L - 1)). It is
    bounded, has the mean 0 where the proportion is p, and rises with the proportion. The mean of
    its square estimates a unit's Fisher information I. With weights w on the other units of a
    neighbourhood, one step of Fisher scoring from p estimates the local proportion as

        p + sum(w g) / (I sum(w) + 1 / p).

    The term 1 / p draws it towards p, as a prior with the variance p would. The feature for that
    scale is its logit. The logit of p is subtracted from all features but the first.
    """

    def __init__(
        self, odds: FloatArray, ratio: FloatArray, masked: Masked, sample: IntArray
    ) -> None:
        """Estimate p and I from the units in `sample`. The rest are as in `recalibrated_odds`."""
        posterior_odds = odds[sample] * ratio[sample]
        expected_signals = float(np.sum(posterior_odds / (1 + posterior_odds)))
        # A pseudo-count of one signal and one null keeps the proportion away from 0 and 1.
        proportion = (expected_signals + 1) / (sample.size + 2)
        gradients = in_chunks(lambda part: (part - 1) / (1 + proportion * (part - 1)), ratio)
        present = masked.observed.astype(np.float64)

        self._odds = odds
        self._proportion = proportion
        self._information = float(np.mean(gradients[sample] ** 2)) + 1e-12
        self._gradient_sums = sums_over_others(gradients, present, masked.structure)

    def at(self, units: IntArray) -> FloatArray:
        """Compute the features of some units, with shape (2 + n_scales, units.size)."""
        overall = self._proportion
        overall_log_odds = _logit(overall)
        log_odds = np.clip(np.log(self._odds[units]), -_MAX_FEATURE_LOG_ODDS, _MAX_FEATURE_LOG_ODDS)
        features = [np.ones(units.size), log_odds - overall_log_odds]
        for total, weight in self._gradient_sums(units):
            local = overall + total / (self._information * weight + 1 / overall)
            local = np.clip(local, overall / _MAX_PROPORTION_DROP, _MAX_LOCAL_PROPORTION)
            features.append(_logit(local) - overall_log_odds)
        return np.stack(features)


class _Evaluation(NamedTuple):
    """The regression at one value of its coefficients.

    Attributes:
        coefficients: Shape (n_features,).
        objective: The penalised log likelihood.
        unit_gradients: Shape (n_features, n_units). The gradient of each unit's log likelihood.
    """

    coefficients: FloatArray
    objective: float
    unit_gradients: FloatArray


def _fit_coefficients(
    features: FloatArray, log_odds: FloatArray, ratio: FloatArray
) -> tuple[FloatArray, float]:
    """Maximise the penalised likelihood of each unit given the others, by BHHH with backtracking.

    With the odds o = exp(log_odds + coefficients @ features), a unit's log likelihood relative to
    the null is log((1 + o * ratio) / (1 + o)). BHHH is Newton's method with the sum of the outer
    products of the units' gradients in place of the negative Hessian.

    Args:
        features: Shape (n_features, n_units).
        log_odds: Shape (n_units,). The model's log odds, which are the regression's offset.
        ratio: Shape (n_units,). The likelihood ratios.

    Returns:
        The coefficients, and how much they raise the penalised log likelihood above that at 0.
    """
    precision = _PRIOR_SD**-2

    def evaluate(coefficients: FloatArray) -> _Evaluation:
        odds = _bounded_odds(log_odds + np.einsum("k,kn->n", coefficients, features))
        posterior_odds = odds * ratio
        log_likelihood = float(np.log((1 + posterior_odds) / (1 + odds)).sum())
        penalty = precision * float(np.sum(coefficients**2)) / 2
        posterior_minus_prior = posterior_odds / (1 + posterior_odds) - odds / (1 + odds)
        return _Evaluation(coefficients, log_likelihood - penalty, features * posterior_minus_prior)

    def improved(current: _Evaluation) -> _Evaluation:
        """Take one step, or stay if no step size raises the objective."""
        information = np.einsum("kn,ln->kl", current.unit_gradients, current.unit_gradients)
        information += precision * np.eye(len(features))
        gradient = current.unit_gradients.sum(axis=1) - precision * current.coefficients
        full_step = np.linalg.solve(information, gradient)
        for step_size in _STEP_SIZES:
            trial = evaluate(current.coefficients + step_size * full_step)
            if trial.objective > current.objective:
                return trial
        return current

    fit = evaluate(np.zeros(len(features)))
    initial_objective = fit.objective
    for _ in range(_MAX_ITERATIONS):
        previous_objective = fit.objective
        fit = improved(fit)
        if fit.objective - previous_objective < _TOLERANCE:
            break
    return fit.coefficients, fit.objective - initial_objective


def _logit(probability: FloatArray | float) -> FloatArray:
    """Return the log odds. SciPy's `logit` rounds differently near 1/2, which would move scores."""
    return np.asarray(np.log(probability / (1 - probability)))


def _bounded_odds(log_odds: FloatArray) -> FloatArray:
    """Return the odds for these log odds, clipped so that they stay positive and finite."""
    odds: FloatArray = np.exp(np.clip(log_odds, -_MAX_LOG_ODDS, _MAX_LOG_ODDS))
    return odds

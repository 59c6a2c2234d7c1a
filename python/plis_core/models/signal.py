"""The normal distribution of non-null values, which the chain and the fields share.

In both families a null value is N(0, 1), and there is one kind of signal for each sign that is
fitted. They differ only in how a unit's prior odds follow from the other units.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from plis_core.models.masking import Masked
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, in_chunks

# A fit sees the values clipped to this size, so that one spike cannot drag the parameters.
FIT_LIMIT = 10.0
# EM starts a signal's mean at this distance from zero. Set by judgement.
INITIAL_MEAN = 2.5
# For each score, the least distance of a fitted mean from zero. The score "lis" is usually fitted
# to W, the more extreme of two values. The null distribution of W has a shoulder on each side, and
# a signal with a freer mean would fit that shoulder. Set by simulation on the paper's scenarios.
MIN_MEAN = {"lis": 2.5, "mlr": 1.0}
# A fitted signal is at least as variable as the noise, for the same reason.
_MIN_VARIANCE = 1.0
# The M step adds one pseudo-observation with this mean and variance, which steadies a fit to few
# signals. Set by judgement.
_PRIOR_MEAN = 3.0
_PRIOR_VARIANCE = 1.0
# A kind of signal has a mean, a standard deviation, and two parameters for how often it occurs and
# how much it clusters.
_PARAMETERS_PER_SIGNAL = 4

# In a fit, a log likelihood ratio is clipped to this size. That is enough to settle a unit's state,
# and the product of two such ratios is still finite.
_MAX_LOG_RATIO_IN_FIT = 100.0
# In a score it is clipped only to prevent overflow, so that extreme values keep their order.
_MAX_LOG_RATIO_IN_SCORE = 600.0

# The outlier component stands for a rare, strong signal. Its prior odds are such that it expects
# this many signals among all the units, counting at least the given number of units. More signals,
# or a smaller mean, would let weaker values on its side rank high. Set by judgement.
_OUTLIER_MEAN = 4.0
_OUTLIER_SD = 1.5
_EXPECTED_OUTLIERS = 0.5
_MIN_UNITS_FOR_OUTLIERS = 100


@dataclass(frozen=True)
class Signal:
    """The distribution N(mean, sd^2) of one kind of non-null value.

    Attributes:
        mean: The mean, on the z scale.
        sd: The standard deviation.
        one_sided: With sd above 1, the likelihood ratio has a minimum and rises again on the far
            side of zero. If this is true, it is held at that minimum there, so that it stands for
            signals of one sign only.
    """

    mean: float
    sd: float = 1.0
    one_sided: bool = True

    @property
    def sign(self) -> int:
        """The sign of the mean, which is 1 for a mean of zero."""
        return 1 if self.mean >= 0 else -1

    def log_ratio(self, z: FloatArray) -> FloatArray:
        """Compute the log likelihood ratio of this distribution to N(0, 1), at each z.

        With the precision p = 1 / sd^2, it is

            (1 - p) / 2 * z^2 + mean * p * z - (mean^2 * p / 2 + log(sd)).
        """
        precision = self.sd**-2
        if self.one_sided and self.sd > 1:
            z_at_minimum = -self.mean * precision / (1 - precision)
            z = np.maximum(z, z_at_minimum) if self.sign > 0 else np.minimum(z, z_at_minimum)

        # Horner's rule, in place.
        log_ratio = z * (0.5 * (1 - precision))
        log_ratio += self.mean * precision
        log_ratio *= z
        log_ratio -= 0.5 * self.mean**2 * precision + math.log(self.sd)
        return log_ratio

    def ratio(self, z: FloatArray) -> FloatArray:
        """Compute the likelihood ratio at each z, within the range that a fit can multiply."""
        log_ratio = self.log_ratio(z)
        log_ratio.clip(-_MAX_LOG_RATIO_IN_FIT, _MAX_LOG_RATIO_IN_FIT, out=log_ratio)
        ratio: FloatArray = np.exp(log_ratio, out=log_ratio)
        return ratio


@dataclass(frozen=True)
class UnitValues:
    """The values that a model reads of each unit: W alone, or all of the unit's candidates.

    Attributes:
        z: Shape (1, n_units) for W, or (draws + 1, n_units) for the candidates.
        observed: Shape (n_units,). False where the unit is missing.
    """

    z: FloatArray
    observed: BoolArray

    @classmethod
    def of_baseline(cls, masked: Masked) -> UnitValues:
        """Take W, which a model then treats as if it were the observed data."""
        return cls(masked.baseline[None], masked.observed)

    @classmethod
    def of_candidates(cls, masked: Masked) -> UnitValues:
        """Take all the candidates, of which a model knows that one per unit was observed."""
        return cls(masked.candidates.T, masked.observed)

    def for_fit(self, units: IntArray | None = None) -> UnitValues:
        """Return the values of these units, or of all, clipped to FIT_LIMIT."""
        chosen = slice(None) if units is None else units
        clipped = np.ascontiguousarray(np.clip(self.z[:, chosen], -FIT_LIMIT, FIT_LIMIT))
        return UnitValues(clipped, self.observed[chosen])

    def likelihood_ratios(self, signal: Signal, out: FloatArray | None = None) -> FloatArray:
        """Compute each unit's likelihood ratio of `signal` to the null, with shape (n_units,)."""

        def of_chunk(z: FloatArray, observed: BoolArray) -> FloatArray:
            return unit_likelihood_ratios(signal.ratio(z), observed)

        return in_chunks(of_chunk, self.z, self.observed, out=out)


def unit_likelihood_ratios(value_ratios: FloatArray, observed: BoolArray) -> FloatArray:
    """Combine the likelihood ratios of each unit's values into one for the unit.

    Any one of the candidates may be the observed value, and the others are then null. So the unit's
    likelihood ratio is the mean of theirs.

    Args:
        value_ratios: Shape (n_values, n_units). The likelihood ratio of each value.
        observed: Shape (n_units,). False where the unit is missing.

    Returns:
        Shape (n_units,). A missing unit has the ratio 1, which favours no state.
    """
    ratios: FloatArray = value_ratios.sum(axis=0)
    ratios *= 1 / len(value_ratios)
    ratios[~observed] = 1.0
    return ratios


def update_signal(
    signal: Signal,
    values: UnitValues,
    value_ratios: FloatArray,
    signal_probabilities: FloatArray,
    min_mean: float | None,
) -> Signal:
    """Take the M step of EM for a signal's mean and standard deviation.

    A unit's probability of being a signal is divided among its values in proportion to their
    likelihood ratios. The new parameters are the moments of the values under those weights, with
    one pseudo-observation added, and within the limits on the mean and the variance.

    Args:
        signal: The current distribution, whose sign is kept.
        values: The values of the units.
        value_ratios: Shaped like `values.z`. The likelihood ratio of each value under `signal`.
        signal_probabilities: Shape (n_units,). Each unit's posterior probability of being this kind
            of signal, multiplied by its sampling weight if it has one.
        min_mean: The least distance of the new mean from zero, or None to hold the mean fixed.

    Returns:
        The new distribution.
    """
    weights = (signal_probabilities * values.observed)[None]
    if len(value_ratios) > 1:
        weights = value_ratios * (weights / value_ratios.sum(axis=0))
    total_weight = float(weights.sum()) + 1  # The 1 is the pseudo-observation.

    weighted_z = np.multiply(weights, values.z, out=weights)
    sum_of_z = float(weighted_z.sum())
    sum_of_squares = float(np.einsum("kn,kn->", weighted_z, values.z))
    first_moment = (sum_of_z + signal.sign * _PRIOR_MEAN) / total_weight
    second_moment = (sum_of_squares + _PRIOR_MEAN**2 + _PRIOR_VARIANCE) / total_weight

    if min_mean is None:
        mean = signal.mean
    else:
        mean = signal.sign * max(signal.sign * first_moment, min_mean)
    # The mean square about `mean`, which need not be the first moment.
    variance = second_moment - 2 * mean * first_moment + mean**2
    return Signal(mean, math.sqrt(max(variance, _MIN_VARIANCE)), signal.one_sided)


def bic_penalty(n_units: int) -> float:
    """Return the log likelihood ratio that one kind of signal must exceed to be kept, by BIC."""
    return _PARAMETERS_PER_SIGNAL / 2 * math.log(n_units)


def reported_values(by_kind: list[float]) -> float | list[float]:
    """Return a parameter as a result reports it: a number for one kind of signal, else a list."""
    return by_kind[0] if len(by_kind) == 1 else by_kind


@dataclass(frozen=True, eq=False)
class SignalOdds:
    """A fitted chain or field, which is a `FittedModel`.

    Attributes:
        signals: The distribution of each kind of signal.
        prior_odds: For each kind, shape (m,). Each unit's odds of being that kind of signal rather
            than null, given all the other units.
        parameters: The parameters that the result reports.
        converged: Whether the fit met its stopping rule.
        iterations: The number of iterations that the fit took.
    """

    signals: list[Signal]
    prior_odds: list[FloatArray]
    parameters: dict[str, Any] = field(default_factory=dict)
    converged: bool = True
    iterations: int = 0

    def log_odds(self, z: FloatArray) -> FloatArray:
        """Compute each unit's log odds of being non-null if its value is z, by Bayes' rule.

        The odds are the sum, over the kinds of signal, of the prior odds times the likelihood ratio
        at z. The prior odds leave the unit's values out. So this gives the paper's substitution
        of z[i] for W[i] at all units at once, without running the model again for each.

        Args:
            z: Shape (m,). One candidate of each unit.

        Returns:
            Shape (m,). The log odds.
        """
        return in_chunks(self._log_odds_of_chunk, z, *self.prior_odds)

    def _log_odds_of_chunk(self, z: FloatArray, *prior_odds: FloatArray) -> FloatArray:
        """Compute `log_odds` for some of the units, given their part of each kind's prior odds."""
        odds = np.zeros(z.size)
        for signal, prior in zip(self.signals, prior_odds, strict=True):
            log_ratio = signal.log_ratio(z)
            np.clip(log_ratio, -_MAX_LOG_RATIO_IN_SCORE, _MAX_LOG_RATIO_IN_SCORE, out=log_ratio)
            odds += prior * np.exp(log_ratio, out=log_ratio)
        log_odds: FloatArray = np.log(odds, out=odds)
        return log_odds


def with_outlier_components(fitted: SignalOdds, masked: Masked) -> SignalOdds:
    """Add a rare, strong signal in each tested direction for which the fit has no signal.

    Without it, a two-sided test of mostly positive signals would pass over a lone z of -8.
    """
    fitted_signs = {signal.sign for signal in fitted.signals}
    absent_signs = [sign for sign in masked.signs if sign not in fitted_signs]
    outliers = [Signal(_OUTLIER_MEAN * sign, _OUTLIER_SD) for sign in absent_signs]

    n_units = masked.observed.size
    odds = _EXPECTED_OUTLIERS / max(n_units, _MIN_UNITS_FOR_OUTLIERS)
    outlier_odds = [np.broadcast_to(odds, n_units) for _ in outliers]
    return replace(
        fitted, signals=fitted.signals + outliers, prior_odds=fitted.prior_odds + outlier_odds
    )

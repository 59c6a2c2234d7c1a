"""Loopy belief propagation with EM, for a two-state Markov random field on any graph.

The field extends the chain to graphs. Every unit is a signal with the probability `rate`, and the
states of any two neighbours have the same `correlation`. On a tree belief propagation is exact.
With loops it is approximate, which costs power but never validity. A sweep takes a time that is
linear in the numbers of units and edges.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plis_core.models.signal import Signal, UnitValues, unit_likelihood_ratios, update_signal
from plis_core.support.arrays import CHUNK, FloatArray, IntArray

# The neighbours may change a unit's log odds by at most this much, which keeps the odds finite.
_MAX_LOG_MESSAGE_PRODUCT = 30.0
# EM starts from these values. Set by judgement.
_INITIAL_RATE = 0.05
_INITIAL_CORRELATION = 0.3
# Pseudo-counts steady a fit to few signals. The rate has 10 units, of which 0.5 are signals. The
# correlation has 2 neighbours of signals, of which 1 is a signal too.
_PSEUDO_UNITS = 10
_PSEUDO_SIGNALS = 0.5
_PSEUDO_NEIGHBOURS = 2
_PSEUDO_SIGNAL_NEIGHBOURS = 1
# The fit has converged when its log likelihood ratio changes by less than the absolute tolerance
# plus the relative one times its size. Smaller values would take more sweeps. Set by judgement.
_ABSOLUTE_TOLERANCE = 0.05
_RELATIVE_TOLERANCE = 1e-3


class _EdgeCounts(NamedTuple):
    """Expected counts over the edges, under the posterior.

    Attributes:
        signal_pairs: The number of edges whose two units are both signals.
        signal_ends: The number of ends of edges that are signals.
    """

    signal_pairs: float
    signal_ends: float


@dataclass
class Field:
    """The field of one kind of signal, and the state of its fit.

    Attributes:
        values: The values of the units.
        edges: Shape (2, n_edges). Every pair of neighbours, once.
        signal: The distribution of a signal's value.
        min_mean: The least distance of its fitted mean from zero.
        max_correlation: The largest value that `correlation` may take.
        rate: The probability that a unit is a signal.
        correlation: The correlation between the states of two neighbours.
        log_likelihood_ratio: The sum, over the units, of the log likelihood ratio of the unit's
            values given all other units, against the null distribution. It is a pseudo-likelihood.
        iterations: The number of sweeps so far.
        converged: Whether the last sweep met the tolerance.
    """

    values: UnitValues
    edges: IntArray
    signal: Signal
    min_mean: float
    max_correlation: float
    rate: float = _INITIAL_RATE
    correlation: float = _INITIAL_CORRELATION
    log_likelihood_ratio: float = -np.inf
    iterations: int = 0
    converged: bool = False

    def __post_init__(self) -> None:
        self.correlation = min(self.correlation, self.max_correlation)
        # A message is a factor on the odds of the unit that receives it. Row 0 has those from each
        # edge's first unit to its second, and row 1 those in the other direction.
        self._messages = np.ones(self.edges.shape)
        # For each unit, the log of the product of the messages that it receives.
        self._log_message_product = np.zeros(self.values.observed.size)

    def leave_one_out_odds(self) -> FloatArray:
        """Compute each unit's odds of being a signal given all the other units, with shape (m,)."""
        limit = _MAX_LOG_MESSAGE_PRODUCT
        odds: FloatArray = np.exp(np.clip(self._log_message_product, -limit, limit))
        odds *= self.rate / (1 - self.rate)
        return odds

    def sweep_until_converged(self, max_iterations: int) -> None:
        """Go on sweeping until the fit converges, or has had this many sweeps in all."""
        while not self.converged and self.iterations < max_iterations:
            self.sweep()

    def sweep(self) -> None:
        """Pass every message once, and take one EM step."""
        # E step: each unit's posterior odds, from the messages of the last sweep.
        prior_odds = self.leave_one_out_odds()
        value_ratios = self.signal.ratio(self.values.z)
        posterior_odds = prior_odds * unit_likelihood_ratios(value_ratios, self.values.observed)
        log_likelihood_ratio = float(np.log((1 + posterior_odds) / (1 + prior_odds)).sum())
        edge_counts = self._pass_messages(posterior_odds)

        # M step.
        signal_probabilities = posterior_odds / (1 + posterior_odds)
        self.signal = update_signal(
            self.signal, self.values, value_ratios, signal_probabilities, self.min_mean
        )
        self._update_rate(signal_probabilities)
        self._update_correlation(edge_counts)

        change = abs(log_likelihood_ratio - self.log_likelihood_ratio)
        tolerance = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * abs(log_likelihood_ratio)
        self.converged = change < tolerance
        self.log_likelihood_ratio = log_likelihood_ratio
        self.iterations += 1

    def _update_rate(self, signal_probabilities: FloatArray) -> None:
        """Set the rate to the expected proportion of signals among the observed units."""
        n_signals = float(np.sum(signal_probabilities * self.values.observed))
        n_observed = float(self.values.observed.sum())
        self.rate = (n_signals + _PSEUDO_SIGNALS) / (n_observed + _PSEUDO_UNITS)

    def _update_correlation(self, counts: _EdgeCounts) -> None:
        """Set the correlation from the expected proportion of signals among signals' neighbours.

        In the model, that proportion is rate + correlation * (1 - rate).
        """
        n_signal_neighbours = 2 * counts.signal_pairs + _PSEUDO_SIGNAL_NEIGHBOURS
        n_neighbours = counts.signal_ends + _PSEUDO_NEIGHBOURS
        correlation = (n_signal_neighbours / n_neighbours - self.rate) / (1 - self.rate)
        self.correlation = min(max(correlation, 0.0), self.max_correlation)

    def _pass_messages(self, posterior_odds: FloatArray) -> _EdgeCounts:
        """Update all the messages at once, by the sum-product rule.

        An edge's potential is the joint probability of its two states over the product of their
        marginal probabilities. A unit's cavity odds c are its posterior odds without the message
        that came along the edge. With the potentials below, it sends back the message

            (one_signal + two_signals * c) / (no_signal + one_signal * c).

        Args:
            posterior_odds: Shape (m,). Each unit's odds given its values and its current messages.

        Returns:
            The expected counts that the M step needs.
        """
        rate_odds = self.rate / (1 - self.rate)
        no_signal = 1 + self.correlation * rate_odds
        one_signal = 1 - self.correlation
        two_signals = 1 + self.correlation / rate_odds

        signal_pairs = 0.0
        signal_ends = 0.0
        for start in range(0, self.edges.shape[1], CHUNK):
            chunk = slice(start, start + CHUNK)
            sent = self._messages[:, chunk]
            received = sent[::-1]
            cavity_odds = posterior_odds[self.edges[:, chunk]] / received

            # Each edge's posterior weights of having two signals, one signal or none.
            weight_of_two = two_signals * cavity_odds[0] * cavity_odds[1]
            weight_of_one = one_signal * (cavity_odds[0] + cavity_odds[1])
            total_weight = no_signal + weight_of_one + weight_of_two
            signal_pairs += float((weight_of_two / total_weight).sum())
            signal_ends += float(((weight_of_one + 2 * weight_of_two) / total_weight).sum())

            if_receiver_is_signal = one_signal + two_signals * cavity_odds
            if_receiver_is_null = no_signal + one_signal * cavity_odds
            np.divide(if_receiver_is_signal, if_receiver_is_null, out=sent)

        n_units = posterior_odds.size
        self._log_message_product = np.zeros(n_units)
        for receivers, messages in zip(self.edges[::-1], self._messages, strict=True):
            self._log_message_product += np.bincount(receivers, np.log(messages), n_units)
        return _EdgeCounts(signal_pairs, signal_ends)

"""Belief propagation and EM for a two-state field on any graph, linear in its edges.

The field is the chain's natural extension: every edge has the same joint law of its two states.
On a tree the result is exact. With loops it is approximate, which costs power, never validity.
"""

from dataclasses import dataclass

import numpy as np

from plis_core.models.signal import Evidence, Signal, pooled
from plis_core.support.arrays import CHUNK, FloatArray, IntArray

_MAX_LOG_ODDS = 30.0


@dataclass
class Field:
    """One kind of signal. `correlation` is that between the states of two neighbours."""

    evidence: Evidence
    edges: IntArray
    signal: Signal
    min_mean: float
    max_correlation: float
    rate: float = 0.05
    correlation: float = 0.3
    gain: float = -np.inf
    iterations: int = 0
    converged: bool = False

    def __post_init__(self) -> None:
        self.correlation = min(self.correlation, self.max_correlation)
        # Row 0 goes from an edge's first unit to its second, as a factor on the odds.
        self._messages = np.ones(self.edges.shape)
        self._support = np.zeros(self.evidence.present.size)

    @property
    def odds(self) -> FloatArray:
        """The cavity field: each unit's odds given all other units."""
        odds: FloatArray = np.exp(np.clip(self._support, -_MAX_LOG_ODDS, _MAX_LOG_ODDS))
        odds *= self.rate / (1 - self.rate)
        return odds

    def sweep(self) -> None:
        """Pass every message once, and take an EM step."""
        evidence, prior = self.evidence, self.odds
        ratios = self.signal.ratio(evidence.values)
        odds = prior * pooled(ratios, evidence.present)
        gain = float(np.log((1 + odds) / (1 + prior)).sum())
        both, ends = self._pass_messages(odds)
        posterior = odds / (1 + odds)
        self.signal = evidence.refitted(self.signal, ratios, posterior, self.min_mean)
        signals = float(np.sum(posterior * evidence.present))
        self.rate = (signals + 0.5) / (float(evidence.present.sum()) + 10)
        # Two imagined edges, as in the chain's fit.
        stays = (2 * both + 1) / (ends + 2)
        correlation = (stays - self.rate) / (1 - self.rate)
        self.correlation = min(max(correlation, 0.0), self.max_correlation)
        self.converged = abs(gain - self.gain) < 0.05 + 1e-3 * abs(gain)
        self.gain, self.iterations = gain, self.iterations + 1

    def _pass_messages(self, odds: FloatArray) -> tuple[float, float]:
        """Returns the expected numbers of edges with two signals, and of edge ends with one."""
        rate_odds = self.rate / (1 - self.rate)
        # The joint law of two neighbours over the product of its margins.
        nulls, mixed = 1 + self.correlation * rate_odds, 1 - self.correlation
        signals = 1 + self.correlation / rate_odds
        both = ends = 0.0
        for start in range(0, self.edges.shape[1], CHUNK):
            messages = self._messages[:, start : start + CHUNK]
            cavity = odds[self.edges[:, start : start + CHUNK]] / messages[::-1]
            two, one = signals * cavity[0] * cavity[1], mixed * (cavity[0] + cavity[1])
            total = nulls + one + two
            both += float((two / total).sum())
            ends += float(((one + 2 * two) / total).sum())
            messages[:] = (mixed + signals * cavity) / (nulls + mixed * cavity)
        self._support = np.zeros(odds.size)
        for receivers, messages in zip(self.edges[::-1], self._messages, strict=True):
            self._support += np.bincount(receivers, np.log(messages), odds.size)
        return both, ends

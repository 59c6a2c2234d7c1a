"""A hidden Markov chain of null and signal states, fitted to masked likelihoods."""

from typing import Any

import numpy as np

from plis_core.models.block_sample import sample_by_excess
from plis_core.models.forward_backward import Chain
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.support.arrays import BoolArray, FloatArray

_STEPS = 40
_SIZES = np.array([0.03, 0.15, 0.32, 0.3, 0.15, 0.05])


class MaskedChain:
    """State 0 is null, and the others are the sides. A signal has any of the tabulated sizes.

    A sticky chain is held to long runs of clear signals, as a proposal of regions needs.
    """

    def __init__(
        self, likelihoods: MaskedLikelihoods, starts: BoolArray, *, is_sticky: bool = False
    ) -> None:
        self._likelihoods, self._starts, sides = likelihoods, starts, len(likelihoods.ratios)
        excess = np.log1p(0.02 * likelihoods.ratios.mean(axis=1)).clip(0, 8)
        self._sample = sample_by_excess(
            starts, range(sides), lambda s: excess[s][likelihoods.codes]
        )
        # Imagined counts, which keep a fit to few signals sensible.
        self._moves = np.diag([250.0, *[40.0] * sides] if is_sticky else [10.0, *[2.0] * sides])
        self._moves[0, 1:], self._moves[1:, 0] = (0.5, 2.0) if is_sticky else (0.2, 0.5)
        self._allowed = np.r_[0.0 if is_sticky else 1.0, np.ones(_SIZES.size - 1)]
        self._sizes = np.tile(_SIZES * self._allowed, (sides, 1))
        # A sticky chain proposes whole regions, not pieces.
        self._least_stay = 0.9 if is_sticky else 0.0
        self.chain = Chain(self._moves / self._moves.sum(axis=1, keepdims=True))

    def emissions(self) -> FloatArray:
        """For each state and code."""
        ratios = np.einsum("sk,skc->sc", self._sizes, self._likelihoods.ratios).clip(1e-6, 1e12)
        table = np.vstack([np.ones(ratios.shape[1]), ratios])
        return np.asarray(table / table.max(axis=0))

    def leave_one_out(self) -> FloatArray:
        emissions = self.emissions().take(self._likelihoods.codes, axis=1)
        return self.chain.leave_one_out(emissions, self._starts)

    def fit(self) -> float:
        """Go on with EM. Gives the log likelihood over that of independent states."""
        sample, last = self._sample, -np.inf
        codes = self._likelihoods.codes[sample.units]
        for _ in range(_STEPS):
            table, start = self.emissions(), self.chain.start
            found = self.chain.posterior(table.take(codes, axis=1), sample.restarts, sample.weights)
            self._update_moves(found.transitions + self._moves)
            for side, states in enumerate(found.states[1:]):
                self._update_sizes(side, np.bincount(codes, states, table.shape[1]))
            gain = found.log_likelihood - float(np.sum(sample.weights * np.log(table[0][codes])))
            if abs(gain - last) < 0.05 + 1e-3 * abs(gain):
                break
            last = gain
        alone = np.einsum("s,sc->c", start, table)
        return found.log_likelihood - float(np.sum(sample.weights * np.log(alone[codes])))

    def _update_moves(self, counts: FloatArray) -> None:
        leaving = counts.sum(axis=1) - counts.diagonal()
        least = leaving * self._least_stay / (1 - self._least_stay)
        np.fill_diagonal(counts, np.maximum(counts.diagonal(), least))
        self.chain = Chain(counts / counts.sum(axis=1, keepdims=True))

    def _update_sizes(self, side: int, by_code: Any) -> None:
        sizes, ratios = self._sizes[side], self._likelihoods.ratios[side]
        for _ in range(3):
            shares = np.einsum("kc,c->k", ratios, by_code / np.einsum("k,kc->c", sizes, ratios))
            parts = sizes * shares + 0.3 * self._allowed
            sizes[:] = parts / parts.sum()

"""A hidden Markov chain of null and signal states, fitted to masked likelihoods by EM.

Any function of the masked data is a valid fit, so the constants here bear on power alone. They were
set by judgement.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.models.block_sample import sample_by_excess
from plis_core.models.forward_backward import Chain
from plis_core.reflection.likelihoods import SIGNAL_SIZES, MaskedLikelihoods
from plis_core.support.arrays import BoolArray, FloatArray

# EM stops once the log likelihood ratio changes by less than the absolute tolerance plus the
# relative tolerance times its size.
_MAX_EM_STEPS = 40
_ABSOLUTE_TOLERANCE = 0.05
_RELATIVE_TOLERANCE = 1e-3

# The proportion of signals of each of SIGNAL_SIZES, at the start of the fit.
_INITIAL_SIZE_WEIGHTS = np.array([0.03, 0.15, 0.32, 0.3, 0.15, 0.05])
# Added to the expected count of each size, so that no weight falls to 0.
_SIZE_PSEUDO_COUNT = 0.3
# The weights are updated this often per E step, since that needs no pass over the units.
_SIZE_UPDATES = 3

# Likelihood ratios are kept within these limits, so that no single unit rules out a state.
_MIN_RATIO = 1e-6
_MAX_RATIO = 1e12

# A long sequence is fitted to a sample of blocks. They are ranked by the sum over their units of
# log(1 + odds * likelihood ratio). The cap keeps one extreme unit from outranking a run.
_SAMPLING_PRIOR_ODDS = 0.02
_MAX_SAMPLING_TERM = 8


class ChainPrior(NamedTuple):
    """What a chain is drawn towards, which keeps a fit to few signals sensible.

    Attributes:
        null_stays: The pseudo-count of transitions from null to null.
        signal_begins: That from null to each signal state.
        signal_stays: That from each signal state to itself.
        signal_ends: That from each signal state to null.
        min_stay_probability: The least probability with which any state follows itself.
        has_weakest_size: Whether a signal may have the smallest of SIGNAL_SIZES.
    """

    null_stays: float
    signal_begins: float
    signal_stays: float
    signal_ends: float
    min_stay_probability: float
    has_weakest_size: bool


# For ranking units: a weak prior, which lets the data decide how long the runs are.
FLEXIBLE_PRIOR = ChainPrior(
    null_stays=10.0,
    signal_begins=0.2,
    signal_stays=2.0,
    signal_ends=0.5,
    min_stay_probability=0.0,
    has_weakest_size=True,
)
# For proposing regions: long runs of clear signals, so that a region comes whole and not in pieces.
LONG_RUNS_PRIOR = ChainPrior(
    null_stays=250.0,
    signal_begins=0.5,
    signal_stays=40.0,
    signal_ends=2.0,
    min_stay_probability=0.9,
    has_weakest_size=False,
)


class MaskedChain:
    """A hidden Markov model in which state 0 is null, and there is one signal state per side.

    A signal state emits a mixture over SIGNAL_SIZES. The parameters are the transition matrix and
    each side's weights of the sizes.

    Args:
        likelihoods: The data. Units that are revealed later count in later fits.
        starts: Shape (n_units,). True where the chain begins anew.
        prior: The pseudo-counts and constraints.

    Attributes:
        chain: The Markov chain of the current fit.
    """

    def __init__(
        self, likelihoods: MaskedLikelihoods, starts: BoolArray, prior: ChainPrior
    ) -> None:
        n_sides = len(likelihoods.ratios)
        self._likelihoods = likelihoods
        self._starts = starts
        self._min_stay_probability = prior.min_stay_probability

        mean_ratios = likelihoods.ratios.mean(axis=1)
        sampling_terms = np.log1p(_SAMPLING_PRIOR_ODDS * mean_ratios).clip(0, _MAX_SAMPLING_TERM)
        self._sample = sample_by_excess(
            starts, range(n_sides), lambda side: sampling_terms[side][likelihoods.codes]
        )

        self._pseudo_counts = np.diag([prior.null_stays] + [prior.signal_stays] * n_sides)
        self._pseudo_counts[0, 1:] = prior.signal_begins
        self._pseudo_counts[1:, 0] = prior.signal_ends
        self.chain = _chain_of(self._pseudo_counts)

        self._is_size_allowed = np.ones(SIGNAL_SIZES.size, dtype=bool)
        self._is_size_allowed[0] = prior.has_weakest_size
        self._size_weights = np.tile(_INITIAL_SIZE_WEIGHTS * self._is_size_allowed, (n_sides, 1))

    def emissions(self) -> FloatArray:
        """Compute the likelihood of each code in each state.

        Returns:
            Shape (n_states, n_codes). Each column is scaled so that its largest entry is 1.
        """
        ratios = np.einsum("sk,skc->sc", self._size_weights, self._likelihoods.ratios)
        table = np.vstack([np.ones(ratios.shape[1]), ratios.clip(_MIN_RATIO, _MAX_RATIO)])
        return np.asarray(table / table.max(axis=0))

    def leave_one_out(self) -> FloatArray:
        """Compute each unit's state probabilities given all other units: (n_states, n_units)."""
        emissions = self.emissions().take(self._likelihoods.codes, axis=1)
        return self.chain.leave_one_out(emissions, self._starts)

    def state_probabilities(self) -> FloatArray:
        """Compute each unit's state probabilities given all units: (n_states, n_units)."""
        probabilities = self.leave_one_out()
        # In place and state by state, which saves an array of this size.
        for of_state, emissions in zip(probabilities, self.emissions(), strict=True):
            of_state *= emissions[self._likelihoods.codes]
        probabilities /= probabilities.sum(axis=0)
        return probabilities

    def fit(self) -> float:
        """Run EM (the Baum-Welch algorithm), starting from the current parameters.

        Returns:
            The log likelihood ratio, at the last E step, of the chain against independent states
            with its stationary distribution. It measures how much the order of the units tells.
        """
        sample = self._sample
        codes = self._likelihoods.codes[sample.units]

        def log_likelihood_if_independent(likelihood_of_code: FloatArray) -> float:
            return float(np.sum(sample.weights * np.log(likelihood_of_code[codes])))

        previous = -np.inf
        for _ in range(_MAX_EM_STEPS):
            emissions = self.emissions()
            stationary = self.chain.start
            posterior = self.chain.posterior(
                emissions.take(codes, axis=1), sample.restarts, sample.weights
            )
            self._update_transitions(posterior.transitions)
            for side, probabilities in enumerate(posterior.states[1:]):
                signals_by_code = np.bincount(codes, probabilities, emissions.shape[1])
                self._update_size_weights(side, signals_by_code)

            # The scale of the emissions changes from step to step, and cancels in this ratio.
            against_null = posterior.log_likelihood - log_likelihood_if_independent(emissions[0])
            tolerance = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * abs(against_null)
            if abs(against_null - previous) < tolerance:
                break
            previous = against_null

        marginal = np.einsum("s,sc->c", stationary, emissions)
        return posterior.log_likelihood - log_likelihood_if_independent(marginal)

    def _update_transitions(self, expected_counts: FloatArray) -> None:
        """Take the M step for the transition matrix, from counts of shape (n_states, n_states)."""
        counts = expected_counts + self._pseudo_counts
        n_leaving = counts.sum(axis=1) - counts.diagonal()
        min_staying = n_leaving * self._min_stay_probability / (1 - self._min_stay_probability)
        np.fill_diagonal(counts, np.maximum(counts.diagonal(), min_staying))
        self.chain = _chain_of(counts)

    def _update_size_weights(self, side: int, signals_by_code: NDArray[Any]) -> None:
        """Take EM steps for one side's weights of the sizes, in place.

        With the ratios L and n_c expected signals of code c, each step sets the weight w_k in
        proportion to w_k sum_c n_c L_kc / (sum_j w_j L_jc), plus the pseudo-count.

        Args:
            side: The number of the side, from 0.
            signals_by_code: Shape (n_codes,). The n_c of this side.
        """
        weights = self._size_weights[side]
        ratios = self._likelihoods.ratios[side]
        for _ in range(_SIZE_UPDATES):
            mixture_ratio = np.einsum("k,kc->c", weights, ratios)
            expected = weights * np.einsum("kc,c->k", ratios, signals_by_code / mixture_ratio)
            counts = expected + _SIZE_PSEUDO_COUNT * self._is_size_allowed
            weights[:] = counts / counts.sum()


def _chain_of(transition_counts: FloatArray) -> Chain:
    """Return the Markov chain whose transition probabilities are in proportion to these counts."""
    return Chain(transition_counts / transition_counts.sum(axis=1, keepdims=True))

"""EM (the Baum-Welch algorithm) for the hidden Markov working model.

State 0 is null, with standard normal values. Each further state is one kind of signal.
"""

from dataclasses import dataclass, replace

import numpy as np

from plis_core.models.block_sample import Sample
from plis_core.models.forward_backward import Chain
from plis_core.models.signal import Signal, UnitValues, unit_likelihood_ratios, update_signal
from plis_core.support.arrays import FloatArray

# The transition matrix from which EM usually starts, for one kind of signal and for two. About one
# unit in twenty is a signal, in runs of about three. Set by judgement.
_TYPICAL_TRANSITION = {
    1: np.array([[0.98, 0.02], [0.35, 0.65]]),
    2: np.array([[0.98, 0.01, 0.01], [0.34, 0.65, 0.01], [0.34, 0.01, 0.65]]),
}
# The M step adds this many pseudo-counts to each state's transitions, in the typical proportions.
# They steady a fit to few signals. Set by simulation on the paper's scenarios.
_PSEUDO_COUNTS = 2.0
# The tolerance of EM grows with the log likelihood ratio, and is doubled at 1 / this value. A fit
# to many signals then takes fewer steps. Set by judgement.
_TOLERANCE_GROWTH = 1e-3

# The start for rare signals expects this many strong runs in the whole sequence, but at most one
# per 100 units. Their mean length is 1 / (1 - a11) = 4. Set by judgement.
_RARE_RUNS = 10
_MAX_RARE_ONSET_PROBABILITY = 0.01
_RARE_A11 = 0.75
_RARE_MEAN = 3.5


@dataclass(frozen=True)
class FixedParameters:
    """The parameters of `HMM` that the user fixed. Each of the others is None."""

    a00: float | None = None
    a11: float | None = None
    mean: float | None = None
    sd: float | None = None

    def transition(self, free: FloatArray) -> FloatArray:
        """Return a copy of the transition matrix `free`, with the fixed diagonal entries put in.

        The other entries of such a row keep their proportions, and are scaled so that it sums to 1.
        """
        matrix = free.copy()
        for state, row in enumerate(matrix):
            stay_probability = self.a00 if state == 0 else self.a11
            if stay_probability is not None:
                row[state] = 0.0
                row *= (1 - stay_probability) / row.sum()
                row[state] = stay_probability
        return matrix

    def signal(self, free: Signal) -> Signal:
        """Return the distribution `free`, with the fixed mean and standard deviation put in."""
        mean = free.mean if self.mean is None else self.mean
        if self.sd is None:
            return Signal(mean, free.sd, free.one_sided)
        # A given sd is taken literally, even where its likelihood ratio is not monotone.
        return Signal(mean, self.sd, one_sided=False)


@dataclass(frozen=True)
class ChainFit:
    """The parameters of a chain, at the start of EM or after some steps.

    Attributes:
        transition: Shape (n_states, n_states). Entry [i, j] is the probability that state i is
            followed by state j.
        signals: The distribution of the values in each state but the first.
        log_likelihood_ratio: The log likelihood ratio of the chain to the model in which every unit
            is null. It comes from the last E step, so it lags the parameters by one M step.
        iterations: The number of EM steps that were taken.
        converged: Whether EM met its tolerance.
    """

    transition: FloatArray
    signals: list[Signal]
    log_likelihood_ratio: float = -np.inf
    iterations: int = 0
    converged: bool = False


def usual_start(signals: list[Signal], fixed: FixedParameters) -> ChainFit:
    """Return a start for EM with these signals and the typical transition matrix."""
    transition = fixed.transition(_TYPICAL_TRANSITION[len(signals)])
    return ChainFit(transition, [fixed.signal(signal) for signal in signals])


def rare_signal_start(sign: int, n_units: int, fixed: FixedParameters) -> ChainFit:
    """Return a start for EM with a few runs of strong signals of one sign among all the units."""
    onset_probability = min(_RARE_RUNS / n_units, _MAX_RARE_ONSET_PROBABILITY)
    transition = np.array([[1 - onset_probability, onset_probability], [1 - _RARE_A11, _RARE_A11]])
    signal = Signal(_RARE_MEAN * sign)
    return ChainFit(fixed.transition(transition), [fixed.signal(signal)])


@dataclass(frozen=True)
class ChainEM:
    """The EM algorithm on one sample of the units.

    Attributes:
        values: The values of the sampled units.
        sample: Where the chain restarts among those units, and their weights.
        fixed: The parameters that the user fixed.
        min_mean: The least distance of a fitted mean from zero.
        max_iter: The largest number of steps in one run.
    """

    values: UnitValues
    sample: Sample
    fixed: FixedParameters
    min_mean: float
    max_iter: int

    def run(self, start: ChainFit, tolerance: float) -> ChainFit:
        """Take EM steps until the log likelihood changes by less than about the tolerance."""
        fit = start
        previous = -np.inf
        iterations = 0
        converged = False
        while not converged and iterations < self.max_iter:
            fit = self._step(fit)
            current = fit.log_likelihood_ratio
            converged = abs(current - previous) < tolerance * (1 + _TOLERANCE_GROWTH * abs(current))
            previous = current
            iterations += 1
        return replace(fit, iterations=iterations, converged=converged)

    def _step(self, fit: ChainFit) -> ChainFit:
        """Take one E step and one M step."""
        n_kinds = len(fit.signals)

        # E step: the posterior of the states. Likelihoods are relative to that of the null state.
        value_ratios = [signal.ratio(self.values.z) for signal in fit.signals]
        emission = np.ones((1 + n_kinds, self.sample.units.size))
        for state, ratios in enumerate(value_ratios, start=1):
            emission[state] = unit_likelihood_ratios(ratios, self.values.observed)
        chain = Chain(fit.transition)
        posterior = chain.posterior(emission, self.sample.restarts, self.sample.weights)

        # M step for the transition matrix.
        counts = posterior.transitions + _PSEUDO_COUNTS * _TYPICAL_TRANSITION[n_kinds]
        transition = self.fixed.transition(counts / counts.sum(axis=1, keepdims=True))

        # M step for each kind of signal.
        min_mean = self.min_mean if self.fixed.mean is None else None
        signals = []
        for signal, ratios, probabilities in zip(
            fit.signals, value_ratios, posterior.states[1:], strict=True
        ):
            updated = update_signal(signal, self.values, ratios, probabilities, min_mean)
            signals.append(self.fixed.signal(updated))

        return ChainFit(transition, signals, log_likelihood_ratio=posterior.log_likelihood)

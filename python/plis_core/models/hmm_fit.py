"""EM for a chain with a standard normal null state and one state for each kind of signal."""

from dataclasses import dataclass

import numpy as np

from plis_core.models.block_sample import Sample
from plis_core.models.forward_backward import Chain
from plis_core.models.signal import Evidence, Signal, pooled
from plis_core.support.arrays import FloatArray

# Each row of the transition matrix is steadied by this many imagined moves.
_PRIOR_MOVES = 2.0


@dataclass(frozen=True)
class FixedParameters:
    """The parameters that the user fixed."""

    a00: float | None = None
    a11: float | None = None
    mean: float | None = None
    sd: float | None = None

    def transition(self, free: FloatArray) -> FloatArray:
        """The transition matrix nearest to `free` that keeps the held diagonal entries."""
        matrix = free.copy()
        for state, row in enumerate(matrix):
            stay = self.a11 if state else self.a00
            if stay is not None:
                row[state] = 0.0
                row *= (1 - stay) / row.sum()
                row[state] = stay
        return matrix

    def signal(self, free: Signal) -> Signal:
        mean = free.mean if self.mean is None else self.mean
        # A given sd is taken literally, even where its likelihood ratio is not monotone.
        if self.sd is not None:
            return Signal(mean, self.sd, False)
        return Signal(mean, free.sd, free.one_sided)


@dataclass(frozen=True)
class ChainFit:
    """Parameters, with their log likelihood ratio to the chain that has no signal."""

    transition: FloatArray
    signals: list[Signal]
    gain: float = -np.inf
    iterations: int = 0
    converged: bool = False


def typical_transition(kinds: int) -> FloatArray:
    """Where EM starts, and where it leans when the data say little."""
    if kinds == 1:
        return np.array([[0.98, 0.02], [0.35, 0.65]])
    return np.array([[0.98, 0.01, 0.01], [0.34, 0.65, 0.01], [0.34, 0.01, 0.65]])


def initial_fit(signals: list[Signal], held: FixedParameters) -> ChainFit:
    transition = held.transition(typical_transition(len(signals)))
    return ChainFit(transition, [held.signal(signal) for signal in signals])


def rare_fit(sign: int, size: int, held: FixedParameters) -> ChainFit:
    """A start with a handful of strong clusters among all the units."""
    onset = min(10 / size, 0.01)
    transition = held.transition(np.array([[1 - onset, onset], [0.25, 0.75]]))
    return ChainFit(transition, [held.signal(Signal(3.5 * sign))])


@dataclass(frozen=True)
class Climber:
    """EM on one sample of the evidence."""

    evidence: Evidence
    sample: Sample
    held: FixedParameters
    min_mean: float

    def climb(self, fit: ChainFit, tolerance: float, max_iter: int) -> ChainFit:
        """Take EM steps until the log likelihood moves by less than the tolerance."""
        gain, iterations, settled = -np.inf, 0, False
        while not settled and iterations < max_iter:
            fit = self._step(fit)
            settled = abs(fit.gain - gain) < tolerance * (1 + 1e-3 * abs(fit.gain))
            gain, iterations = fit.gain, iterations + 1
        return ChainFit(fit.transition, fit.signals, gain, iterations, settled)

    def _step(self, fit: ChainFit) -> ChainFit:
        evidence, sample = self.evidence, self.sample
        ratios = [signal.ratio(evidence.values) for signal in fit.signals]
        emission = np.ones((len(ratios) + 1, sample.units.size))
        for row, ratio in zip(emission[1:], ratios, strict=True):
            row[:] = pooled(ratio, evidence.present)
        posterior = Chain(fit.transition).posterior(emission, sample.restarts, sample.weights)
        moves = posterior.transitions + _PRIOR_MOVES * typical_transition(len(ratios))
        min_mean = self.min_mean if self.held.mean is None else None
        signals = [
            self.held.signal(evidence.refitted(signal, ratio, weights, min_mean))
            for signal, ratio, weights in zip(
                fit.signals, ratios, posterior.states[1:], strict=True
            )
        ]
        transition = self.held.transition(moves / moves.sum(axis=1, keepdims=True))
        return ChainFit(transition, signals, posterior.log_likelihood)

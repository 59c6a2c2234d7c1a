"""The hidden Markov working model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from plis_core.models.block_sample import sample_blocks
from plis_core.models.forward_backward import Chain
from plis_core.models.hmm_fit import ChainFit, Climber, FixedParameters, initial_fit, rare_fit
from plis_core.models.masking import Masked
from plis_core.models.signal import Evidence, Signal, SignalOdds
from plis_core.models.wide_neighbourhoods import sharpened
from plis_core.support import validation

# W is wider than a null value, and a signal with a free mean or sd would fit that width.
_MIN_MEAN = {"lis": 2.5, "mlr": 1.0}
_ROUGH, _FINE = 0.3, 0.01
_CLEAR = 10
# The share of units that a state takes when it fits W's shoulder. EM on W loses signals that are
# rarer than this, so for them the fit stays on the candidates.
_SHOULDER_SHARE = 0.03


@dataclass(frozen=True)
class HMM:
    """A Markov chain of null and non-null states with normal values; the default working model.

    Parameters that are given are held fixed, and the others are fitted by EM on the masked
    data. Unless `mean` is given, the fit chooses among positive signals, negative ones and both.
    Each segment starts from the chain's stationary law. Wrong values cost power, not validity.

    Attributes:
        a00: The chance that a null unit is followed by a null one.
        a11: The chance that a non-null unit is followed by another of its kind.
        mean: The mean of a non-null value, on the z scale.
        sd: Its standard deviation.
        max_iter: The most EM steps in one fit.
    """

    a00: float | None = None
    a11: float | None = None
    mean: float | None = None
    sd: float | None = None
    max_iter: int = 500

    def __post_init__(self) -> None:
        ranges = {"a00": (0, 1), "a11": (0, 1), "mean": (-1e3, 1e3), "sd": (1e-3, 1e3)}
        for name, (low, high) in ranges.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, validation.number(value, name, low, high))
        object.__setattr__(self, "max_iter", validation.integer(self.max_iter, "max_iter", 1))

    def fit(self, masked: Masked) -> SignalOdds:
        """Fit the chain, and find each unit's odds with its own value left out."""
        if self.mean is not None and Signal(self.mean).sign not in masked.signs:
            raise ValueError(
                f"`model` has mean {self.mean:g}, which conflicts with testing for "
                f'"{masked.alternative}" values. Change the sign of the mean, or `alternative`.'
            )
        held = FixedParameters(self.a00, self.a11, self.mean, self.sd)
        is_fixed = None not in (self.a00, self.a11, self.mean, self.sd)
        # With many draws W is mostly noise, and only the candidates' likelihood finds the signal.
        reads_candidates = masked.score == "mlr" or (masked.draws > 1 and not is_fixed)
        evidence = Evidence.of(masked, candidates=reads_candidates)
        if is_fixed:
            fit = replace(initial_fit([Signal(1.0)], held), converged=True)
        else:
            fit = self._fit_chain(masked, evidence, held)
        emission = np.ones((1 + len(fit.signals), masked.observed.size))
        ratios = [evidence.ratio(s, row) for s, row in zip(fit.signals, emission[1:], strict=True)]
        states = Chain(fit.transition).leave_one_out(emission, masked.structure.starts)
        odds = [np.divide(state, states[0], out=state) for state in states[1:]]
        if masked.score == "mlr" and held == FixedParameters():
            odds = [sharpened(*pair, masked) for pair in zip(odds, ratios, strict=True)]
        fitted = SignalOdds(fit.signals, odds, _parameters(fit), fit.converged, fit.iterations)
        return fitted.with_strays(masked) if self.mean is None else fitted

    def _fit_chain(self, masked: Masked, evidence: Evidence, held: FixedParameters) -> ChainFit:
        sample = sample_blocks(masked)
        # Directions are chosen on the candidates. On W, whose null law has shoulders, a state
        # that fits a shoulder would win on every long sequence.
        candidates = Evidence.of(masked, candidates=True).for_fit(sample.units)
        scout = Climber(candidates, sample, held, _MIN_MEAN["mlr"])
        signs = masked.signs if self.mean is None else (Signal(self.mean).sign,)
        weight = float(sample.weights.max())
        # BIC for a state's four parameters, plus the noise that a weighted sample adds.
        penalty = 2 * math.log(masked.observed.size) + weight - 1

        def scouted(start: Callable[[int], ChainFit]) -> list[ChainFit]:
            return [scout.climb(start(sign), _ROUGH * weight, self.max_iter) for sign in signs]

        sides = scouted(lambda sign: initial_fit([Signal(2.5 * sign)], held))
        # From its usual start, EM may settle on faint noise before it reaches very rare signals.
        if max(side.gain for side in sides) < _CLEAR * penalty:
            rare = scouted(lambda sign: rare_fit(sign, masked.observed.size, held))
            sides = [
                other if other.gain > max(side.gain, penalty) else side
                for side, other in zip(sides, rare, strict=True)
            ]
        best = max(sides, key=lambda side: side.gain)
        if len(sides) == 2 and min(side.gain for side in sides) > penalty:
            best = initial_fit([side.signals[0] for side in sides], held)
        shares = [Chain(side.transition).start[1] for side in sides if side.gain > penalty]
        if shares and sum(shares) < _SHOULDER_SHARE:
            # Smaller gains than a sampled block's weight come from fitting the sample's noise.
            return scout.climb(best, _FINE * weight, self.max_iter)
        climber = Climber(evidence.for_fit(sample.units), sample, held, _MIN_MEAN[masked.score])
        return climber.climb(best, _FINE, self.max_iter)


def _parameters(fit: ChainFit) -> dict[str, Any]:
    """a11, mean and sd are numbers, or pairs (positive, negative) when both signs are fitted."""

    def by_kind(values: list[float]) -> float | list[float]:
        return values[0] if len(values) == 1 else values

    return {
        "a00": float(fit.transition[0, 0]),
        "a11": by_kind(fit.transition.diagonal()[1:].tolist()),
        "mean": by_kind([signal.mean for signal in fit.signals]),
        "sd": by_kind([signal.sd for signal in fit.signals]),
        "transition": fit.transition,
    }

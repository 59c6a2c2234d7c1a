"""Fit the prior odds to the neighbours' evidence, with an intercept for each sign."""

from dataclasses import dataclass

import numpy as np

from plis_core.models.protocol import ModelFit
from plis_core.neighbours.prior_odds import mixture_gain, mixture_terms
from plis_core.procedures.conditional import constants
from plis_core.procedures.conditional.covariates import NeighbourEvidence
from plis_core.support.arrays import FloatArray, in_chunks, weighted_sample


@dataclass(frozen=True, eq=False)
class PriorOdds:
    """A unit's log odds against null are `up + mean * shift`, and `down - mean * shift`.

    Attributes:
        mean: The size of a signal.
        gain: The log likelihood over that of no signal, tempered and less the prior's penalty.
    """

    up: float
    down: float
    mean: float
    shift: FloatArray
    gain: float
    record: ModelFit

    def offsets(self, signs: tuple[int, ...]) -> dict[int, float]:
        """Those of the tested sides, in units of z."""
        return {sign: (self.up if sign > 0 else self.down) / self.mean for sign in signs}


def fit_prior_odds(z: FloatArray, evidence: NeighbourEvidence) -> PriorOdds:
    """Each unit counts one over its design effect. Free slopes would fit the noise."""
    from scipy.optimize import minimize

    count = len(evidence.rows)
    weights = np.where(np.isnan(z), 0.0, 1 / evidence.design_effect)
    values = np.clip(np.where(np.isnan(z), 0.0, z), -constants.MAX_Z, constants.MAX_Z)
    interest = (1 + (values * values) ** 2 / 3 + np.square(evidence.rows[:3].mean(0) ** 2)) * (
        weights > 0
    )
    units, repeats = weighted_sample(interest, constants.FIT_SAMPLE)
    sample = values[units], evidence.rows[:, units].astype(np.float64), weights[units] * repeats
    priors = [constants.LOG_ODDS] * 2 + [constants.SIGNAL_MEAN] + [constants.SLOPES] * count
    centres, precisions, bounds = zip(*priors, strict=True)
    start, precision = np.array(centres) / np.r_[1, 1, 1, [count] * count], np.array(precisions)

    def penalty(parameters: FloatArray) -> float:
        return float(precision @ (parameters - start) ** 2) / 2

    def loss(parameters: FloatArray) -> tuple[float, FloatArray]:
        gain, gradient = mixture_gain(parameters, *sample)
        return penalty(parameters) - gain, precision * (parameters - start) - gradient

    best = minimize(loss, start, jac=True, bounds=bounds, options={"ftol": 1e-8})
    up, down, mean, *slopes = best.x.tolist()
    shift = in_chunks(lambda rows: np.einsum("k,km->m", best.x[3:], rows), evidence.rows)
    gain = -float(best.fun)
    if units.size < np.count_nonzero(weights):
        ratios = in_chunks(lambda v, s: mixture_terms(up, down, mean, v, s)[0], values, shift)
        gain = float(np.sum(weights * ratios)) - penalty(best.x)
    parameters = {"mean": mean, "slopes": slopes, "log_odds": [up, down], "gain": gain}
    # Results have been released with this name for the model.
    record = ModelFit("leaning", parameters, best.status != 1, best.nit)
    return PriorOdds(up, down, mean, shift / mean, gain, record)

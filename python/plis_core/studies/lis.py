"""The LIS procedure (Sun and Cai, 2009), which trusts its HMM and so has no guarantee."""

import math

import numpy as np

from plis_core.inputs.options import SIGNS
from plis_core.inputs.problem import Problem
from plis_core.inputs.zscale import learn_map
from plis_core.models.forward_backward import Chain
from plis_core.models.hmm import HMM
from plis_core.models.hmm_fit import FixedParameters
from plis_core.models.resolve import resolve_model
from plis_core.models.signal import FIT_LIMIT, Signal
from plis_core.support.arrays import BoolArray, FloatArray

_TOLERANCE = 1e-4


def lis(problem: Problem, alpha: float) -> BoolArray:
    """Reject the smallest LIS values for as long as their mean is at most alpha."""
    values = lis_values(problem)[problem.observed]
    order = np.argsort(values, kind="stable")
    rejected = np.empty(values.size, dtype=bool)
    rejected[order] = np.cumsum(values[order]) <= alpha * np.arange(1, values.size + 1)
    return rejected


def lis_values(problem: Problem) -> FloatArray:
    """P(null | all of x) under a two-state chain, fitted by plain maximum likelihood."""
    model = resolve_model(problem.options.model)
    if not isinstance(model, HMM):
        raise TypeError('`model` must be an HMM for the method "lis".')
    z = problem.z
    if problem.null.samples is not None:
        z = learn_map(problem.null.scale.forward(problem.null.samples))(z)
    z = np.clip(np.nan_to_num(z), -FIT_LIMIT, FIT_LIMIT)
    held = FixedParameters(model.a00, model.a11, model.mean, model.sd)
    sign = max(SIGNS[problem.alternative], key=lambda sign: sign * float(np.sum(z**3)))
    transition, signal = np.array([[0.95, 0.05], [0.2, 0.8]]), Signal(2.0 * sign, 1.0, False)
    restarts, ones = np.flatnonzero(problem.structure.starts), np.ones(z.size)
    previous = -math.inf
    for _ in range(model.max_iter):
        emission = np.stack([ones, np.where(problem.observed, held.signal(signal).ratio(z), 1.0)])
        posterior = Chain(held.transition(transition)).posterior(emission, restarts, ones)
        if abs(posterior.log_likelihood - previous) < _TOLERANCE:
            break
        previous = posterior.log_likelihood
        moves, weights = (
            posterior.transitions + 1e-9,
            posterior.states[1] * problem.observed + 1e-12,
        )
        transition = moves / moves.sum(axis=1, keepdims=True)
        mean = float(np.average(z, weights=weights)) if model.mean is None else model.mean
        sd = math.sqrt(np.average((z - mean) ** 2, weights=weights))
        signal = Signal(mean, max(sd, 0.1), False)
    values: FloatArray = posterior.states[0]
    return values

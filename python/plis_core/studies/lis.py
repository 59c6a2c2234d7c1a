"""Run the LIS procedure of Sun and Cai (2009).

A unit's local index of significance (LIS) is its posterior probability of being null under a
two-state hidden Markov model. Unlike PLIS, the procedure trusts that model, so it has no
finite-sample guarantee.
"""

import math

import numpy as np

from plis_core.inputs.options import SIGNS
from plis_core.inputs.problem import Problem
from plis_core.inputs.zscale import learn_transform
from plis_core.models.forward_backward import Chain
from plis_core.models.hmm import HMM
from plis_core.models.hmm_fit import FixedParameters
from plis_core.models.resolve import resolve_model
from plis_core.models.signal import FIT_LIMIT, Signal
from plis_core.studies.peers import PeerInput
from plis_core.support.arrays import BoolArray, FloatArray

# EM starts from these values, which were set by judgement. State 0 is null, and state 1 a signal.
_INITIAL_TRANSITION = ((0.95, 0.05), (0.2, 0.8))
_INITIAL_SIGNAL_MEAN = 2.0
_INITIAL_SIGNAL_SD = 1.0
# EM stops when the log likelihood changes by less than this.
_TOLERANCE = 1e-4
# These are added to the expected counts, so that a state that is never visited divides by no zero.
_TRANSITION_PSEUDO_COUNT = 1e-9
_WEIGHT_PSEUDO_COUNT = 1e-12
# Without a lower limit, the signals' distribution could collapse onto one value.
_MIN_SIGNAL_SD = 0.1


def lis(given: PeerInput) -> BoolArray:
    """Reject the units with the smallest LIS, for as long as their mean LIS is at most alpha."""
    values = _lis_values(given.problem)[given.problem.observed]
    order = np.argsort(values, kind="stable")
    n_rejected = np.arange(1, values.size + 1)
    rejected = np.empty(values.size, dtype=bool)
    rejected[order] = np.cumsum(values[order]) <= given.alpha * n_rejected
    return rejected


def _lis_values(problem: Problem) -> FloatArray:
    """Fit the hidden Markov model by EM (Baum-Welch), and return each unit's LIS.

    Nulls are standard normal, and signals are normal with an unknown mean and standard deviation.
    The parameters that the user's `HMM` states stay fixed, and the others maximise the likelihood.

    Returns:
        Shape (n_units,), with the missing units. The probability of being null given all values.
    """
    model = resolve_model(problem.options.model)
    if not isinstance(model, HMM):
        raise TypeError('`model` must be an HMM for the method "lis".')
    fixed = FixedParameters(model.a00, model.a11, model.mean, model.sd)
    z = _standardised_values(problem)
    segment_starts = np.flatnonzero(problem.structure.starts)
    ones = np.ones(z.size)

    transition = np.array(_INITIAL_TRANSITION)
    initial_mean = _INITIAL_SIGNAL_MEAN * _sign_of_signals(z, problem.alternative)
    signal = _normal_signal(initial_mean, _INITIAL_SIGNAL_SD)
    previous_log_likelihood = -math.inf
    for _ in range(model.max_iter):
        # E step. Likelihoods are relative to the null's, and a missing unit favours neither state.
        likelihood_ratios = np.where(problem.observed, fixed.signal(signal).ratio(z), 1.0)
        emission = np.stack([ones, likelihood_ratios])
        posterior = Chain(fixed.transition(transition)).posterior(emission, segment_starts, ones)
        if abs(posterior.log_likelihood - previous_log_likelihood) < _TOLERANCE:
            break
        previous_log_likelihood = posterior.log_likelihood

        # M step.
        transition_counts = posterior.transitions + _TRANSITION_PSEUDO_COUNT
        transition = transition_counts / transition_counts.sum(axis=1, keepdims=True)
        signal_weights = posterior.states[1] * problem.observed + _WEIGHT_PSEUDO_COUNT
        signal = _fit_signal(z, signal_weights, model.mean)
    null_probabilities: FloatArray = posterior.states[0]
    return null_probabilities


def _standardised_values(problem: Problem) -> FloatArray:
    """Return bounded values whose nulls are about standard normal, with 0 for the missing."""
    z = problem.z
    if problem.null.samples is not None:
        to_standard_normal = learn_transform(problem.null.scale.forward(problem.null.samples))
        z = to_standard_normal(z)
    return np.clip(np.nan_to_num(z), -FIT_LIMIT, FIT_LIMIT)


def _sign_of_signals(z: FloatArray, alternative: str) -> int:
    """Choose the side of the signals: that of the alternative, or else that of the values' skew."""
    sum_of_cubes = float(np.sum(z**3))
    return max(SIGNS[alternative], key=lambda sign: sign * sum_of_cubes)


def _fit_signal(z: FloatArray, weights: FloatArray, fixed_mean: float | None) -> Signal:
    """Estimate the signals' normal distribution by the weighted mean and standard deviation."""
    mean = float(np.average(z, weights=weights)) if fixed_mean is None else fixed_mean
    sd = math.sqrt(np.average((z - mean) ** 2, weights=weights))
    return _normal_signal(mean, max(sd, _MIN_SIGNAL_SD))


def _normal_signal(mean: float, sd: float) -> Signal:
    """Return a normal distribution whose likelihood ratio is used as it is, on both sides."""
    is_one_sided = False
    return Signal(mean, sd, is_one_sided)

"""Correct a model's prior odds with the evidence in wider and wider surroundings.

A chain or a field looks only a few units away. Where the rate of signals drifts slowly, as along
a covariate, distant units know more. A logistic regression of each unit's state on the model's
own odds and on averages around the unit learns how much; the unit's own values never enter.
"""

import math
from collections.abc import Callable

import numpy as np

from plis_core.inputs.structure import Structure
from plis_core.models.masking import Masked
from plis_core.support.arrays import FloatArray, IntArray, in_chunks

_CHAIN_REACHES = (3, 10, 30, 100, 300)
_LATTICE_REACHES = (1.0, 2.0, 4.0)
_GRAPH_STEPS = (1, 3, 8)
_GRAPH_FOLDS = 11
_MAX_FIT_UNITS = 20_000
_MAX_LOG_ODDS = 25.0
# The standard deviation of the coefficients' prior, which is centred on no correction.
_PRIOR_SD = 3.0

Sums = Callable[[IntArray], list[tuple[FloatArray, FloatArray]]]


def sharpened(odds: FloatArray, ratio: FloatArray, masked: Masked) -> FloatArray:
    """The corrected odds, or `odds` itself unless the correction clearly predicts better."""
    seen = np.flatnonzero(masked.observed)
    units = seen[:: 1 + seen.size // _MAX_FIT_UNITS]
    posterior = odds[units] * ratio[units]
    rate = (float(np.sum(posterior / (1 + posterior))) + 1) / (units.size + 2)
    present = masked.observed.astype(np.float64)
    # A bounded, unbiased sign of signal: its mean is 0 at the overall rate and rises with it.
    excess = in_chunks(lambda r: (r - 1) / (1 + rate * (r - 1)), ratio)
    information = float(np.mean(excess[units] ** 2)) + 1e-12
    sums = _surrounding_sums(excess, present, masked.structure)

    def features(units: IntArray) -> FloatArray:
        rows = [np.ones(units.size), np.clip(np.log(odds[units]), -10, 10) - _logit(rate)]
        for total, weight in sums(units):
            local_rate = rate + total / (information * weight + 1 / rate)
            rows.append(_logit(np.clip(local_rate, rate / 10, 0.9)) - _logit(rate))
        return np.stack(rows)

    coefficients, gain = _regress(features(units), np.log(odds[units]), ratio[units])
    if gain < coefficients.size:
        return odds

    def corrected(units: IntArray) -> FloatArray:
        shift = np.einsum("k,kn->n", coefficients, features(units))
        return _bounded_odds(np.log(odds[units]) + shift)

    return in_chunks(corrected, np.arange(odds.size))


def _logit(rate: FloatArray | float) -> FloatArray:
    return np.asarray(np.log(rate / (1 - rate)))


def _bounded_odds(log_odds: FloatArray) -> FloatArray:
    odds: FloatArray = np.exp(np.clip(log_odds, -_MAX_LOG_ODDS, _MAX_LOG_ODDS))
    return odds


def _regress(
    features: FloatArray, offset: FloatArray, ratio: FloatArray
) -> tuple[FloatArray, float]:
    """Maximise the penalised likelihood of each unit given the others, by Fisher scoring."""
    penalty = _PRIOR_SD**-2

    def assess(coefficients: FloatArray) -> tuple[float, FloatArray]:
        odds = _bounded_odds(offset + np.einsum("k,kn->n", coefficients, features))
        fit = float(np.log((1 + odds * ratio) / (1 + odds)).sum())
        residual = odds * ratio / (1 + odds * ratio) - odds / (1 + odds)
        return fit - penalty * float(np.sum(coefficients**2)) / 2, features * residual

    coefficients = np.zeros(len(features))
    value, gradients = assess(coefficients)
    start = value
    for _ in range(30):
        curvature = np.einsum("kn,ln->kl", gradients, gradients) + penalty * np.eye(len(features))
        step = np.linalg.solve(curvature, gradients.sum(axis=1) - penalty * coefficients)
        trials = ((size, *assess(coefficients + size * step)) for size in (1.0, 0.3, 0.1, 0.02))
        size, better, gradients = next((t for t in trials if t[1] > value), (0.0, value, gradients))
        coefficients, improvement, value = coefficients + size * step, better - value, better
        if improvement < 0.02:
            break
    return coefficients, value - start


def _surrounding_sums(values: FloatArray, present: FloatArray, structure: Structure) -> Sums:
    """For chosen units, the sums of `values` and of `present` over others, at several reaches."""
    if structure.is_chain:
        return _chain_sums(values, present, structure)
    smooth = _lattice_sums if structure.graph_edges is None else _graph_sums
    pairs = list(zip(smooth(values, structure), smooth(present, structure), strict=True))
    return lambda units: [(total[units], weight[units]) for total, weight in pairs]


def _chain_sums(values: FloatArray, present: FloatArray, structure: Structure) -> Sums:
    totals, counts = (np.concatenate([[0.0], np.cumsum(array)]) for array in (values, present))
    bounds = np.append(np.flatnonzero(structure.starts), values.size)

    def sums(units: IntArray) -> list[tuple[FloatArray, FloatArray]]:
        segment = bounds.searchsorted(units, "right")
        first, stop = bounds[segment - 1], bounds[segment]
        own_value, own_count = values[units], present[units]
        windows = (
            (np.maximum(units - reach, first), np.minimum(units + reach + 1, stop))
            for reach in _CHAIN_REACHES
        )
        return [
            (totals[high] - totals[low] - own_value, counts[high] - counts[low] - own_count)
            for low, high in windows
        ]

    return sums


def _lattice_sums(values: FloatArray, structure: Structure) -> list[FloatArray]:
    from scipy.ndimage import correlate1d

    sums = []
    for reach in _LATTICE_REACHES:
        offsets = np.arange(-math.ceil(3 * reach), math.ceil(3 * reach) + 1)
        total = values.reshape(structure.shape)
        for axis in range(total.ndim):
            total = correlate1d(total, np.exp(-0.5 * (offsets / reach) ** 2), axis, mode="constant")
        sums.append(total.ravel() - values)
    return sums


def _graph_sums(values: FloatArray, structure: Structure) -> list[FloatArray]:
    """Sums spread by a random walk. A walk can return, so each unit's own fold is left out."""
    from scipy.sparse import csr_matrix

    size, edges = values.size, structure.edges()
    ends = np.hstack([edges, edges[::-1], np.tile(np.arange(size), (2, 1))])
    reach = np.bincount(ends[0])
    walk = csr_matrix((1 / reach[ends[0]], tuple(ends)), shape=(size, size))
    sums = [np.empty(size) for _ in _GRAPH_STEPS]
    for fold in range(_GRAPH_FOLDS):
        own = np.s_[fold::_GRAPH_FOLDS]
        spread = values.copy()
        spread[own] = 0
        for steps in range(1, max(_GRAPH_STEPS) + 1):
            spread = walk @ spread
            if steps in _GRAPH_STEPS:
                sums[_GRAPH_STEPS.index(steps)][own] = spread[own] * reach[own] * steps
    return sums

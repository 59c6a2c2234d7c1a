"""Measure the correlation of the noise, told apart from that of clustered signal."""

import functools
import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from plis_core.inputs.structure import Structure
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced

MAX_PAIRS = 20_000
_CENTRE = 1.5
_LIMIT = 8.0
_MIN_MEAN = 1.5
# The states of a pair's two units: null (0), positive (1) or negative (2).
_FIRST, _SECOND = np.array([[0, 1, 2, 0, 1, 0, 2], [0, 1, 2, 1, 0, 2, 0]])


def stretches(size: int, limit: int = 32_768, length: int = 512) -> tuple[IntArray, BoolArray]:
    """At most `limit` positions in evenly spread runs, and where each run begins."""
    if size <= limit:
        return np.arange(size), np.arange(size) == 0
    firsts = evenly_spaced(size - length, limit // length)
    return (firsts[:, None] + np.arange(length)).ravel(), np.arange(limit) % length == 0


def sampled_lines(z: FloatArray, structure: Structure) -> list[tuple[FloatArray, BoolArray]]:
    """A sample of the sequence, or of a lattice's lines along each axis, and where lines begin."""
    if structure.graph_edges is not None:
        return []
    units, breaks = stretches(z.size)
    if structure.is_chain:
        return [(z[units], structure.starts[units] | breaks)]
    found = []
    for axis, length in enumerate(structure.shape):
        turned = np.moveaxis(z.reshape(structure.shape), axis, -1)
        found.append((turned.flat[units], breaks | (units % length == 0)))
    return found


def lagged_pairs(z: FloatArray, starts: BoolArray, lag: int) -> tuple[FloatArray, FloatArray]:
    """The values of pairs of units that lie `lag` apart in one segment."""
    first = evenly_spaced(max(z.size - lag, 0), MAX_PAIRS)
    for step in range(1, lag + 1):
        first = first[~starts[first + step]]
    return complete_pairs(z, first, first + lag)


def complete_pairs(
    z: FloatArray, first: IntArray, second: IntArray
) -> tuple[FloatArray, FloatArray]:
    complete = ~(np.isnan(z[first]) | np.isnan(z[second]))
    return z[first[complete]], z[second[complete]]


def central_correlation(first: FloatArray, second: FloatArray) -> tuple[float, int]:
    """A quick look: the correlation of the pairs near zero, and their number.

    Few signals lie there. Cutting off the tails shrinks a true 0.5 to about 0.3.
    """
    central = (np.abs(first) < _CENTRE) & (np.abs(second) < _CENTRE)
    first, second = first[central], second[central]
    if first.size < 10:
        return 0.0, 0
    first, second = first - first.mean(), second - second.mean()
    spread = math.sqrt(float(np.sum(first**2) * np.sum(second**2)))
    return (float(np.sum(first * second)) / spread if spread > 1e-9 else 0.0), first.size


def central_autocorrelations(z: FloatArray, starts: BoolArray, lags: int) -> FloatArray:
    """The noise's correlation at lags 1, 2, ..., from the values near zero; NaN if they are few."""
    central = np.abs(z) < _CENTRE
    values = np.where(central, z - (z[central].mean() if central.any() else 0.0), 0.0)
    segment = np.cumsum(starts, dtype=np.int32) + 1

    def ahead(row: NDArray[Any]) -> NDArray[Any]:
        return sliding_window_view(np.concatenate([row, np.zeros(lags, row.dtype)]), z.size)[1:]

    both = ahead(segment * central) == np.where(central, segment, -1)
    weights = both.astype(np.float64)
    first = np.einsum("ln,n->l", weights, values**2)
    weights *= ahead(values)
    spread = np.sqrt(first * np.einsum("ln,ln->l", weights, weights))
    spread[(both.sum(axis=1) < 10) | (spread <= 1e-9)] = np.nan
    return corrected_for_truncation(np.einsum("ln,n->l", weights, values) / spread)


def corrected_for_truncation(central: FloatArray) -> FloatArray:
    """The correlations that show as these among the pairs near zero."""
    return np.asarray(np.interp(central, *_shrinkage()))


@functools.cache
def _shrinkage() -> tuple[FloatArray, FloatArray]:
    """The correlation within normal pairs near zero, for a range of true correlations."""
    true, grid = np.linspace(-0.99, 0.99, 45), (np.arange(60) - 29.5) * _CENTRE / 30
    a, b, rho = grid[:, None, None], grid[:, None], true
    density = np.exp(-(a**2 - 2 * rho * a * b + b**2) / (2 * (1 - rho**2)))
    central = (a * b * density).sum(axis=(0, 1)) / (a**2 * density).sum(axis=(0, 1))
    return np.r_[-1, central, 1], np.r_[-1, true, 1]


def noise_correlation(first: FloatArray, second: FloatArray) -> float:
    """The correlation within pairs whose units are both null, from a mixture fitted by EM.

    Each unit is null, positive or negative. A pair's sum and difference are independent given
    the states, with variances 1 + rho and 1 - rho. Signals may vary in size, which widens the
    sum, and the difference too where only one unit is a signal.
    """
    first, second = np.clip(first, -_LIMIT, _LIMIT), np.clip(second, -_LIMIT, _LIMIT)
    rotated = np.stack([first + second, first - second]) / math.sqrt(2)
    terms = np.vstack([np.ones(first.size), rotated, rotated**2])
    quick = min(max(1.5 * central_correlation(first, second)[0], -0.9), 0.9)
    variances = np.tile([1 + quick, 1 - quick], (_FIRST.size, 1))
    shares = np.array([0.82, 0.05, 0.05, 0.02, 0.02, 0.02, 0.02])
    levels, previous = np.array([0.0, 2.8, -2.8]), -math.inf
    for _ in range(100):
        one, other = levels[_FIRST], levels[_SECOND]
        means = np.column_stack([one + other, one - other]) / math.sqrt(2)
        moments, likelihood = _expect(terms, shares, means, variances)
        counts = moments[:, :1] + 1e-9
        squares = moments[:, 3:] - 2 * means * moments[:, 1:3] + counts * means**2
        shares = (counts[:, 0] + 0.01) / (counts + 0.01).sum()
        variances = _variances(squares, counts)
        levels = _levels(moments, variances)
        if abs(likelihood - previous) < 2e-5 * first.size:
            break
        previous = likelihood
    along, across = variances[0]
    return float((along - across) / (along + across))


def _expect(
    terms: FloatArray, shares: FloatArray, means: FloatArray, variances: FloatArray
) -> tuple[FloatArray, float]:
    """Each component's weighted sums of the terms, and the log likelihood."""
    constant = np.log(shares) - 0.5 * (np.log(variances) + means**2 / variances).sum(axis=1)
    weights = np.einsum(
        "ck,kn->cn", np.column_stack([constant, means / variances, -0.5 / variances]), terms
    )
    top = weights.max(axis=0)
    weights = np.exp(np.maximum(weights - top, -200))
    total = weights.sum(axis=0)
    return np.einsum("cn,kn->ck", weights / total, terms), float(np.sum(top + np.log(total)))


def _variances(squares: FloatArray, counts: FloatArray) -> FloatArray:
    """The null pairs' variances, and for the others at least as much."""
    null = np.maximum((squares[0] + 1) / (counts[0] + 1), 1e-3)
    variances: FloatArray = np.maximum((squares + 10 * null) / (counts + 10), null)
    variances[0] = null
    return variances


def _levels(moments: FloatArray, variances: FloatArray) -> FloatArray:
    """The means of the three states, by weighted least squares on the sums."""
    levels = np.zeros(3)
    for state, sign in ((1, 1), (2, -1)):
        loading = ((state == _FIRST) * 1.0 + (state == _SECOND)) / math.sqrt(2)
        weight = loading / variances[:, 0]
        mean = (weight @ moments[:, 1] + 3.0 * sign) / (weight @ (loading * moments[:, 0]) + 1)
        levels[state] = sign * max(sign * mean, _MIN_MEAN)
    return levels


def sampled_edges(structure: Structure, limit: int) -> IntArray:
    """The same ones whether the structure is given as a lattice or as a graph."""
    edges, size = structure.edges(), structure.starts.size
    is_taken = np.zeros(size, dtype=bool)
    is_taken[evenly_spaced(size, max(limit * size // max(edges.shape[1], 1), 1))] = True
    return edges[:, is_taken[edges[0]]]

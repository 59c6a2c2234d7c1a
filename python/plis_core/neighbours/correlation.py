"""Estimate the correlation of the noise in one map, apart from that of clustered signals.

There are two ways to keep the signals out. The quick one reads only the *central* values, which lie
near 0, where signals are few. The slower one, `noise_correlation`, fits a mixture to all pairs.

The constants were set by judgement.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from plis_core.inputs.structure import Structure
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced

# A correlation is estimated from at most this many pairs. If they are independent, that gives it a
# standard error of about 0.007.
MAX_PAIRS = 20_000
# To save time, autocorrelations are estimated from at most this many units, in stretches that are
# far longer than the lags.
_MAX_LINE_UNITS = 32_768
_STRETCH_LENGTH = 512

# A z-value is central if it lies within this of 0, as 87% of null values do.
_CENTRAL_Z = 1.5
# No correlation is estimated from fewer central pairs than this, or from values that hardly vary.
_MIN_CENTRAL_PAIRS = 10
_MIN_SUM_OF_SQUARES = 1e-9
# The effect of truncation is tabulated for this many true correlations, up to this size. Each is
# an integral by the midpoint rule, with this many points on each axis.
_N_TABULATED = 45
_MAX_TABULATED = 0.99
_N_MIDPOINTS = 60

# The mixture's components are the states of a pair's two units: null (0), positive (1) or negative
# (2). The first component is the null pair. No component has signals of opposite signs.
_FIRST_STATES = np.array([0, 1, 2, 0, 1, 0, 2])
_SECOND_STATES = np.array([0, 1, 2, 1, 0, 2, 0])
_SIGN_OF_STATE = {1: 1, 2: -1}
# EM starts from mostly null pairs, and from signals of a moderate size.
_INITIAL_PROPORTIONS = (0.82, 0.05, 0.05, 0.02, 0.02, 0.02, 0.02)
_INITIAL_STATE_MEANS = (0.0, 2.8, -2.8)
# It starts from the central correlation times this factor, which roughly undoes the truncation,
# but from no more than _MAX_INITIAL_CORRELATION in size.
_TRUNCATION_FACTOR = 1.5
_MAX_INITIAL_CORRELATION = 0.9
# Values are clipped here, so that a few extreme ones cannot set a component's mean and variance.
_MAX_Z = 8.0
# A signal's mean is at least this in size. With a smaller one, its component would fit the noise.
_MIN_SIGNAL_MEAN = 1.5
# Pseudo-observations steady the components that have few pairs. Each proportion gets a small count,
# each signal's mean one observation at _PRIOR_SIGNAL_MEAN, and the variances of each component
# with a signal _PSEUDO_NULL_PAIRS pairs with the null variances.
_PSEUDO_COUNT = 0.01
_PRIOR_SIGNAL_MEAN = 3.0
_PSEUDO_NULL_PAIRS = 10
# This keeps the null variances positive if neighbours are equal.
_MIN_VARIANCE = 1e-3
# A component's log density is raised to within this of the largest, so that it does not underflow.
_MAX_LOG_DENSITY_GAP = 200
# EM ends when the log likelihood changes by less than this per pair, or after _MAX_ITERATIONS.
_TOLERANCE_PER_PAIR = 2e-5
_MAX_ITERATIONS = 100


# Samples of neighbouring values


def sampled_lines(z: FloatArray, structure: Structure) -> list[tuple[FloatArray, BoolArray]]:
    """Sample stretches of consecutive values along each axis of a sequence or a lattice.

    Args:
        z: Shape (n_units,).
        structure: The neighbours.

    Returns:
        For each axis, the sampled values laid end to end, and an array that is True wherever a
        stretch, a segment or a line of the lattice begins. For a graph, the list is empty.
    """
    if structure.graph_edges is not None:
        return []
    places, begins_stretch = _sampled_stretches(z.size)
    if structure.is_chain:
        return [(z[places], structure.starts[places] | begins_stretch)]
    by_axis = []
    for axis, length in enumerate(structure.shape):
        lines = np.moveaxis(z.reshape(structure.shape), axis, -1)
        begins_line = places % length == 0
        by_axis.append((lines.flat[places], begins_stretch | begins_line))
    return by_axis


def _sampled_stretches(size: int) -> tuple[IntArray, BoolArray]:
    """Choose evenly spaced stretches of places, or all if they are few, and mark their starts."""
    if size <= _MAX_LINE_UNITS:
        places = np.arange(size)
        return places, places == 0
    firsts = evenly_spaced(size - _STRETCH_LENGTH, _MAX_LINE_UNITS // _STRETCH_LENGTH)
    places = (firsts[:, None] + np.arange(_STRETCH_LENGTH)).ravel()
    return places, np.arange(_MAX_LINE_UNITS) % _STRETCH_LENGTH == 0


def sampled_edges(structure: Structure, limit: int) -> IntArray:
    """Sample about `limit` pairs of neighbours, with shape (2, n_pairs).

    They are all the edges that start at some evenly spaced units. So the sample does not depend on
    the order of the edges, and is the same for a lattice and for the same units as a graph.
    """
    edges = structure.edges()
    n_units = structure.starts.size
    n_sampled_units = max(limit * n_units // max(edges.shape[1], 1), 1)
    is_sampled = np.zeros(n_units, dtype=bool)
    is_sampled[evenly_spaced(n_units, n_sampled_units)] = True
    return edges[:, is_sampled[edges[0]]]


def lagged_pairs(z: FloatArray, starts: BoolArray, lag: int) -> tuple[FloatArray, FloatArray]:
    """Sample at most MAX_PAIRS pairs of values that lie `lag` apart in one segment.

    Args:
        z: Shape (n_units,). Pairs with a NaN are left out.
        starts: Shape (n_units,). True at the first unit of each segment.
        lag: The distance between the two units.

    Returns:
        The earlier and the later value of each pair.
    """
    first = evenly_spaced(max(z.size - lag, 0), MAX_PAIRS)
    for step in range(1, lag + 1):
        first = first[~starts[first + step]]
    return complete_pairs(z, first, first + lag)


def complete_pairs(
    z: FloatArray, first: IntArray, second: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Return the values of the pairs of units (first[i], second[i]) in which neither is NaN."""
    is_complete = ~(np.isnan(z[first]) | np.isnan(z[second]))
    return z[first[is_complete]], z[second[is_complete]]


# The correlation of the central values


class CentralCorrelation(NamedTuple):
    """The correlation within the pairs whose values are both central, and their number."""

    correlation: float
    n_pairs: int


def central_correlation(first: FloatArray, second: FloatArray) -> CentralCorrelation:
    """Compute the sample correlation of the pairs whose values are both central.

    Leaving out the tails shrinks a true correlation of 0.5 to about 0.3. The function
    `corrected_for_truncation` undoes that.

    Args:
        first: Shape (n_pairs,). One z-value of each pair.
        second: Shape (n_pairs,). The other.

    Returns:
        The correlation and the number of central pairs. Both are 0 if those are too few.
    """
    is_central = (np.abs(first) < _CENTRAL_Z) & (np.abs(second) < _CENTRAL_Z)
    n_pairs = int(np.count_nonzero(is_central))
    if n_pairs < _MIN_CENTRAL_PAIRS:
        return CentralCorrelation(0.0, 0)
    first_centred = _centred(first[is_central])
    second_centred = _centred(second[is_central])
    sum_of_squares = math.sqrt(float(np.sum(first_centred**2) * np.sum(second_centred**2)))
    if sum_of_squares <= _MIN_SUM_OF_SQUARES:
        return CentralCorrelation(0.0, n_pairs)
    sum_of_products = float(np.sum(first_centred * second_centred))
    return CentralCorrelation(sum_of_products / sum_of_squares, n_pairs)


def _centred(values: FloatArray) -> FloatArray:
    """Subtract the mean."""
    return np.asarray(values - values.mean())


def central_autocorrelations(z: FloatArray, starts: BoolArray, lags: int) -> FloatArray:
    """Estimate the autocorrelations of the noise from the pairs whose values are both central.

    Args:
        z: Shape (n_units,), with NaN for a missing value.
        starts: Shape (n_units,). True at the first unit of each segment. No pair spans two.
        lags: The largest lag.

    Returns:
        Shape (lags,), for the lags 1, 2, ..., and corrected for the truncation. An entry is NaN if
        the pairs at that lag are too few, or hardly vary.
    """
    is_central = np.abs(z) < _CENTRAL_Z
    mean = z[is_central].mean() if is_central.any() else 0.0
    centred = np.where(is_central, z - mean, 0.0)

    # The segments' numbers are positive. A unit that is not central gets 0 as the later one of a
    # pair and -1 as the earlier one, so one comparison finds the central pairs within a segment.
    segments = np.cumsum(starts, dtype=np.int32) + 1
    is_pair = _lagged(segments * is_central, lags) == np.where(is_central, segments, -1)

    # One array of shape (lags, n_units) first marks the pairs, and then takes their later values.
    pair_indicators = is_pair.astype(np.float64)
    earlier_squares = np.einsum("ln,n->l", pair_indicators, centred**2)
    later_values = np.multiply(pair_indicators, _lagged(centred, lags), out=pair_indicators)
    later_squares = np.einsum("ln,ln->l", later_values, later_values)
    sums_of_products = np.einsum("ln,n->l", later_values, centred)

    sums_of_squares = np.sqrt(earlier_squares * later_squares)
    has_few_pairs = is_pair.sum(axis=1) < _MIN_CENTRAL_PAIRS
    sums_of_squares[has_few_pairs | (sums_of_squares <= _MIN_SUM_OF_SQUARES)] = np.nan
    return corrected_for_truncation(sums_of_products / sums_of_squares)


def _lagged(values: NDArray[Any], lags: int) -> NDArray[Any]:
    """Return a view whose entry (k, j) is values[j + k + 1], or 0 beyond the end, for k < lags."""
    padded = np.concatenate([values, np.zeros(lags, values.dtype)])
    return sliding_window_view(padded, values.size)[1:]


def corrected_for_truncation(central: FloatArray) -> FloatArray:
    """Find the correlations of standard normal pairs whose central pairs have these ones."""
    tabulated_central, tabulated_true = _truncation_table()
    return np.asarray(np.interp(central, tabulated_central, tabulated_true))


@functools.cache
def _truncation_table() -> tuple[FloatArray, FloatArray]:
    """Tabulate the correlation of a standard normal pair (x, y), given that both are central.

    By symmetry it is E(x y) / E(x^2) under the bivariate normal density on the central square.

    Returns:
        The central correlations, and the true correlations that give them. Both run from -1 to 1.
    """
    true = np.linspace(-_MAX_TABULATED, _MAX_TABULATED, _N_TABULATED)
    steps_from_zero = np.arange(_N_MIDPOINTS) - (_N_MIDPOINTS - 1) / 2
    midpoints = steps_from_zero * _CENTRAL_Z / (_N_MIDPOINTS / 2)
    # The three axes are x, y and the true correlation.
    x = midpoints[:, None, None]
    y = midpoints[:, None]
    density = np.exp(-(x**2 - 2 * true * x * y + y**2) / (2 * (1 - true**2)))
    central = (x * y * density).sum(axis=(0, 1)) / (x**2 * density).sum(axis=(0, 1))
    return np.r_[-1, central, 1], np.r_[-1, true, 1]


# The correlation of the null pairs in a mixture


class _Moments(NamedTuple):
    """The E step's sums over the pairs, weighted by each component's posterior probability.

    Attributes:
        counts: Shape (n_components, 1). The expected number of pairs.
        sums: Shape (n_components, 2). The sums of u and of v, as `noise_correlation` defines them.
        squares: Shape (n_components, 2). The sums of their squares.
    """

    counts: FloatArray
    sums: FloatArray
    squares: FloatArray


def noise_correlation(first: FloatArray, second: FloatArray) -> float:
    """Estimate the correlation within the pairs whose units are both null, by EM for a mixture.

    Each unit is null, positive or negative. Given the states of a pair (x, y), the rotated values
    u = (x + y) / sqrt(2) and v = (x - y) / sqrt(2) are independent and normal. For a null pair
    their variances are in the ratio of 1 + rho to 1 - rho. Signals may vary in size, so each
    other component has variances of its own, which are at least those of a null pair.

    Args:
        first: Shape (n_pairs,), without NaN. One z-value of each pair.
        second: Shape (n_pairs,). The other.

    Returns:
        The estimate of rho.
    """
    first = np.clip(first, -_MAX_Z, _MAX_Z)
    second = np.clip(second, -_MAX_Z, _MAX_Z)
    rotated = np.stack([first + second, first - second]) / math.sqrt(2)
    powers = np.vstack([np.ones(first.size), rotated, rotated**2])

    initial = _TRUNCATION_FACTOR * central_correlation(first, second).correlation
    initial = min(max(initial, -_MAX_INITIAL_CORRELATION), _MAX_INITIAL_CORRELATION)
    variances = np.tile([1 + initial, 1 - initial], (_FIRST_STATES.size, 1))
    proportions = np.array(_INITIAL_PROPORTIONS)
    state_means = np.array(_INITIAL_STATE_MEANS)

    previous_log_likelihood = -math.inf
    for _ in range(_MAX_ITERATIONS):
        means = _component_means(state_means)
        moments, log_likelihood = _expected_moments(powers, proportions, means, variances)
        proportions, variances = _updated_proportions_and_variances(moments, means)
        state_means = _updated_state_means(moments, variances)
        if abs(log_likelihood - previous_log_likelihood) < _TOLERANCE_PER_PAIR * first.size:
            break
        previous_log_likelihood = log_likelihood

    u_variance, v_variance = variances[0]
    return float((u_variance - v_variance) / (u_variance + v_variance))


def _component_means(state_means: FloatArray) -> FloatArray:
    """Compute each component's means of u and v, with shape (n_components, 2)."""
    first = state_means[_FIRST_STATES]
    second = state_means[_SECOND_STATES]
    return np.asarray(np.column_stack([first + second, first - second]) / math.sqrt(2))


def _expected_moments(
    powers: FloatArray, proportions: FloatArray, means: FloatArray, variances: FloatArray
) -> tuple[_Moments, float]:
    """Take the E step.

    Args:
        powers: Shape (5, n_pairs). The rows are 1, u, v, u^2 and v^2. A component's log density
            is linear in them.
        proportions: Shape (n_components,).
        means: Shape (n_components, 2), of u and v.
        variances: Shape (n_components, 2), of u and v.

    Returns:
        The moments, and the log likelihood up to a constant.
    """
    intercepts = np.log(proportions) - 0.5 * (np.log(variances) + means**2 / variances).sum(axis=1)
    coefficients = np.column_stack([intercepts, means / variances, -0.5 / variances])
    log_densities = np.einsum("ck,kn->cn", coefficients, powers)

    largest = log_densities.max(axis=0)
    log_densities -= largest
    posterior = np.exp(np.maximum(log_densities, -_MAX_LOG_DENSITY_GAP, out=log_densities))
    total = posterior.sum(axis=0)
    posterior /= total

    sums = np.einsum("cn,kn->ck", posterior, powers)
    moments = _Moments(counts=sums[:, :1], sums=sums[:, 1:3], squares=sums[:, 3:])
    return moments, float(np.sum(largest + np.log(total)))


def _updated_proportions_and_variances(
    moments: _Moments, means: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Take the M step for the proportions, and for the variances about the current means."""
    counts = moments.counts + 1e-9
    proportions = (counts[:, 0] + _PSEUDO_COUNT) / (counts + _PSEUDO_COUNT).sum()

    squared_deviations = moments.squares - 2 * means * moments.sums + counts * means**2
    # The null pairs get one pseudo-observation with the variance 1.
    null_variances = np.maximum((squared_deviations[0] + 1) / (counts[0] + 1), _MIN_VARIANCE)
    pseudo_deviations = _PSEUDO_NULL_PAIRS * null_variances
    variances = (squared_deviations + pseudo_deviations) / (counts + _PSEUDO_NULL_PAIRS)
    variances = np.maximum(variances, null_variances)
    variances[0] = null_variances
    return proportions, variances


def _updated_state_means(moments: _Moments, variances: FloatArray) -> FloatArray:
    """Update the means of the three states, by weighted least squares on u. The null's stays 0."""
    state_means = np.zeros(len(_INITIAL_STATE_MEANS))
    for state, sign in _SIGN_OF_STATE.items():
        # A component's mean of u is its loading times the mean of this state.
        n_units_in_state = np.add(state == _FIRST_STATES, state == _SECOND_STATES, dtype=float)
        loadings = n_units_in_state / math.sqrt(2)
        weights = loadings / variances[:, 0]
        weighted_sum = weights @ moments.sums[:, 0] + _PRIOR_SIGNAL_MEAN * sign
        precision = weights @ (loadings * moments.counts[:, 0]) + 1
        size = sign * (weighted_sum / precision)
        state_means[state] = sign * max(size, _MIN_SIGNAL_MEAN)
    return state_means

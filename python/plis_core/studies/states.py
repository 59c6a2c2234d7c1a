"""The hidden states of each scenario. Parameters have the paper's names and values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.spatial import KDTree
from scipy.special import pdtr

from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.streams import Stream

BURN_IN = 1000


@dataclass(frozen=True, eq=False)
class States:
    """Which units are signals, their mean, and the graph if there is one."""

    truth: BoolArray
    mean: FloatArray | float
    graph: IntArray | None = None


def _markov_chain(stream: Stream, m: int, a00: float, a11: FloatArray | float) -> BoolArray:
    """A chain that starts null. Each draw sets the state, copies the last or flips it."""
    draws = stream.uniform(m)
    from_null, from_signal = draws < 1 - a00, draws < a11
    from_null[0] = from_signal[0] = False
    last_set = np.maximum.accumulate(np.arange(m) * (from_null == from_signal))
    flips = np.cumsum(from_null & ~from_signal)
    truth: BoolArray = from_null[last_set] ^ ((flips - flips[last_set]) % 2 == 1)
    return truth


def _positions(m: int) -> FloatArray:
    return np.arange(1.0, m + 1)


def _within(m: int, *spans: tuple[int, int]) -> BoolArray:
    """The paper's spans are for m = 3000, and stretch with m."""
    s = _positions(m) * 3000 / m
    return np.asarray(np.any([(s > first - 1) & (s <= last) for first, last in spans], axis=0))


def hmm(
    stream: Stream, m: int = 2000, mu: float = 2.6, a00: float = 0.95, a11: float = 0.8
) -> States:
    return States(_markov_chain(stream, m, a00, a11), mu)


def decaying_hmm(
    stream: Stream, m: int = 2000, mu: float = 2.6, a00: float = 0.95, a11: float = 0.9
) -> States:
    return States(_markov_chain(stream, m, a00, a11 * np.exp(-_positions(m) / 1000)), mu)


def periodic_hmm(stream: Stream, m: int = 2000, mu: float = 2.6, a00: float = 0.95) -> States:
    return States(_markov_chain(stream, m, a00, 0.4 * (1 + np.sin(_positions(m) / 100))), mu)


def two_layer(stream: Stream, m: int = 2000, mu: float = 2.8, c: float = 0.3) -> States:
    layer = lfilter([1, 0.1], [1, -1, 0.5], 0.5 * stream.normal(m + BURN_IN))[BURN_IN:]
    return States(layer + 2 * c < 0, mu)


def renewal(stream: Stream, m: int = 2000, mu: float = 2.8, lam: float = 2.0) -> States:
    cycles = m // 3 + 1
    null_runs = 2 + (19 * stream.uniform(cycles)).astype(np.intp)
    poisson_cdf = pdtr(np.arange(int(lam + 10 * lam**0.5 + 20)), lam)
    signal_runs = 1 + poisson_cdf.searchsorted(stream.uniform(cycles))
    ends = np.cumsum(np.column_stack([null_runs, signal_runs]))
    return States(ends.searchsorted(np.arange(m), "right") % 2 == 1, mu)


def covariate_wave(stream: Stream, m: int = 3000, mu: float = 2.6) -> States:
    s = _positions(m)
    active = _within(m, (201, 500), (801, 1100), (1501, 1800), (2101, 2400))
    rate = np.where(active, 0.4 * (1 + np.sin(0.2 * s)), 0.02)
    return States(stream.uniform(m) < rate, mu + 0.2 * np.sin(0.6 * s))


def covariate_blocks(stream: Stream, m: int = 3000, mu: float = 2.8, pi: float = 0.3) -> States:
    dense, sparse = _within(m, (201, 350), (1501, 1650)), _within(m, (801, 1000), (2101, 2300))
    return States(stream.uniform(m) < np.select([dense, sparse], [2 * pi, pi], 0.02), mu)


def two_group(stream: Stream, m: int = 2000, mu: float = 2.6, pi: float = 0.2) -> States:
    return States(stream.uniform(m) < pi, mu)


def few_clusters(
    stream: Stream, m: int = 2000, mu: float = 4.5, clusters: int = 2, size: int = 5
) -> States:
    room = m // clusters
    if room < size:
        raise ValueError("`clusters` times `size` exceeds `m`. Ask for fewer or smaller clusters.")
    offsets = (stream.uniform(clusters) * (room - size + 1)).astype(np.intp)
    truth = np.zeros(m, dtype=bool)
    truth[(np.arange(clusters) * room + offsets)[:, None] + np.arange(size)] = True
    return States(truth, mu)


def _in_discs(stream: Stream, points: FloatArray, side: float, clusters: int) -> BoolArray:
    """Discs of radius 4 to 8, which may overlap but lie inside the square."""
    truth = np.zeros(len(points), dtype=bool)
    for radius in 4 + 4 * stream.uniform(clusters):
        centre = radius + (side - 1 - 2 * radius) * stream.uniform(points.shape[1])
        truth |= ((points - centre) ** 2).sum(axis=1) <= radius**2
    return truth


def discs(
    stream: Stream, side: int = 80, mu: float = 2.0, clusters: int = 6, dimensions: int = 2
) -> States:
    shape = (side,) * dimensions
    points = np.indices(shape, dtype=np.float64).reshape(dimensions, -1).T
    return States(_in_discs(stream, points, side, clusters).reshape(shape), mu)


def network(stream: Stream, m: int = 3000, mu: float = 2.0, clusters: int = 4) -> States:
    """Random points of unit density, joined when near enough to give about six neighbours."""
    points = stream.uniform(2 * m).reshape(m, 2) * m**0.5
    edges = KDTree(points).query_pairs(1.4, output_type="ndarray")
    edges = edges[np.lexsort(edges.T[::-1])].astype(np.intp)
    return States(_in_discs(stream, points, m**0.5, clusters), mu, edges)


STATES: dict[str, Callable[..., States]] = {
    generator.__name__: generator
    for generator in (
        hmm,
        decaying_hmm,
        periodic_hmm,
        two_layer,
        renewal,
        covariate_wave,
        covariate_blocks,
        two_group,
        few_clusters,
        discs,
        network,
    )
}

"""Draw the hidden states of the named scenarios: which units are signals, and how strong.

Each generator takes a stream of random numbers and then the scenario's parameters, whose names and
defaults are read from its signature. `m` is the number of units and `mu` is the mean of a signal.
Where a section of the paper (Zhao and Sun, 2025) is cited, the names and the numbers are from that
section. The numbers of the other scenarios were set by judgement. All of them are part of what a
seed means, so none may change.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.spatial import KDTree
from scipy.special import pdtr

from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.streams import Stream

# The ARMA process starts at zero, and this many values are discarded so that it forgets its start.
_BURN_IN = 1000
# In the renewal process, a run of nulls has from 2 to 20 units.
_SHORTEST_NULL_RUN = 2
_LONGEST_NULL_RUN = 20
# The covariate models have this many units in the paper, and this probability of a signal outside
# their active spans.
_PAPER_COVARIATE_UNITS = 3000
_BACKGROUND_PROBABILITY = 0.02
_MIN_DISC_RADIUS = 4
_MAX_DISC_RADIUS = 8
# Points of a network are joined within this distance. At one point per unit of area, that gives
# about pi * 1.4**2 = 6 neighbours.
_JOINING_DISTANCE = 1.4


@dataclass(frozen=True, eq=False)
class States:
    """The hidden states of one data set.

    Attributes:
        truth: True for each signal, in the shape of the data.
        mean: The mean of a signal: one number, or one for each unit with shape (m,).
        graph: Shape (n_edges, 2). The pairs of neighbours, for a scenario on a graph.
    """

    truth: BoolArray
    mean: FloatArray | float
    graph: IntArray | None = None


def hmm(
    stream: Stream, m: int = 2000, mu: float = 2.6, a00: float = 0.95, a11: float = 0.8
) -> States:
    """Draw a Markov chain in which a null stays null with probability a00, and a signal with a11.

    This is section 4.1.
    """
    return States(_markov_chain(stream, m, a00, a11), mu)


def decaying_hmm(
    stream: Stream, m: int = 2000, mu: float = 2.6, a00: float = 0.95, a11: float = 0.9
) -> States:
    """Draw a Markov chain whose clusters get shorter along the sequence (section 4.2).

    A signal continues into unit k with probability a11 exp(-k / 1000).
    """
    stay_signal = a11 * np.exp(-_positions(m) / 1000)
    return States(_markov_chain(stream, m, a00, stay_signal), mu)


def periodic_hmm(stream: Stream, m: int = 2000, mu: float = 2.6, a00: float = 0.95) -> States:
    """Draw a Markov chain whose clusters get longer and shorter periodically (section E.3).

    A signal continues into unit k with probability 0.4 (1 + sin(k / 100)).
    """
    stay_signal = 0.4 * (1 + np.sin(_positions(m) / 100))
    return States(_markov_chain(stream, m, a00, stay_signal), mu)


def two_layer(stream: Stream, m: int = 2000, mu: float = 2.8, c: float = 0.3) -> States:
    """Put signals where a hidden ARMA(2, 1) process is negative (section E.3).

    The process is Z_t = c + Z_{t-1} - 0.5 Z_{t-2} + e_t + 0.1 e_{t-1}, where the e_t are normal
    with standard deviation 0.5. Its mean is c / (1 - 1 + 0.5) = 2c.
    """
    innovations = 0.5 * stream.normal(m + _BURN_IN)
    moving_average = [1, 0.1]
    autoregression = [1, -1, 0.5]
    centred = lfilter(moving_average, autoregression, innovations)[_BURN_IN:]
    return States(centred + 2 * c < 0, mu)


def renewal(stream: Stream, m: int = 2000, mu: float = 2.8, lam: float = 2.0) -> States:
    """Draw runs of nulls and of signals in alternation, beginning with nulls (section E.3).

    A run of nulls has a length that is uniform on 2, ..., 20, and a run of signals has the length
    1 + Poisson(lam).
    """
    # This many pairs of runs cover all the units, even if every run is as short as it can be.
    n_pairs = m // (_SHORTEST_NULL_RUN + 1) + 1
    n_null_lengths = _LONGEST_NULL_RUN - _SHORTEST_NULL_RUN + 1
    null_lengths = _SHORTEST_NULL_RUN + (n_null_lengths * stream.uniform(n_pairs)).astype(np.intp)
    signal_lengths = 1 + _poisson(stream, n_pairs, lam)

    run_ends = np.cumsum(np.column_stack([null_lengths, signal_lengths]))
    run_of_unit = run_ends.searchsorted(np.arange(m), "right")
    return States(run_of_unit % 2 == 1, mu)


def covariate_wave(stream: Stream, m: int = 3000, mu: float = 2.6) -> States:
    """Draw independent states whose probability oscillates in four spans (section 4.3, case i).

    In those spans, unit s is a signal with probability 0.4 (1 + sin(0.2 s)). A signal at unit s has
    the mean mu + 0.2 sin(0.6 s).
    """
    positions = _positions(m)
    is_active = _in_spans(m, (201, 500), (801, 1100), (1501, 1800), (2101, 2400))
    probability = np.where(is_active, 0.4 * (1 + np.sin(0.2 * positions)), _BACKGROUND_PROBABILITY)
    means = mu + 0.2 * np.sin(0.6 * positions)
    return States(stream.uniform(m) < probability, means)


def covariate_blocks(stream: Stream, m: int = 3000, mu: float = 2.8, pi: float = 0.3) -> States:
    """Draw independent states whose probability is raised in four spans (section 4.3, case ii).

    The probability of a signal is 2 pi in two of the spans, and pi in the other two.
    """
    is_dense = _in_spans(m, (201, 350), (1501, 1650))
    is_sparse = _in_spans(m, (801, 1000), (2101, 2300))
    probability = np.select([is_dense, is_sparse], [2 * pi, pi], _BACKGROUND_PROBABILITY)
    return States(stream.uniform(m) < probability, mu)


def two_group(stream: Stream, m: int = 2000, mu: float = 2.6, pi: float = 0.2) -> States:
    """Make each unit a signal with probability pi, independently of the others (section E.6)."""
    return States(stream.uniform(m) < pi, mu)


def few_clusters(
    stream: Stream, m: int = 2000, mu: float = 4.5, clusters: int = 2, size: int = 5
) -> States:
    """Divide the sequence into `clusters` equal parts, and put a run of `size` signals in each."""
    part_length = m // clusters
    if part_length < size:
        raise ValueError("`clusters` times `size` exceeds `m`. Ask for fewer or smaller clusters.")
    offsets = (stream.uniform(clusters) * (part_length - size + 1)).astype(np.intp)
    first_units = np.arange(clusters) * part_length + offsets
    truth = np.zeros(m, dtype=bool)
    truth[first_units[:, None] + np.arange(size)] = True
    return States(truth, mu)


def discs(
    stream: Stream, side: int = 80, mu: float = 2.0, clusters: int = 6, dimensions: int = 2
) -> States:
    """Put discs of signals in a square image, or balls of signals in a cubic volume."""
    shape = (side,) * dimensions
    points = np.indices(shape, dtype=np.float64).reshape(dimensions, -1).T
    truth = _in_random_discs(stream, points, side, clusters)
    return States(truth.reshape(shape), mu)


def network(stream: Stream, m: int = 3000, mu: float = 2.0, clusters: int = 4) -> States:
    """Put discs of signals on a random geometric graph.

    The units are uniform random points in a square of area m, and near points are joined.
    """
    side = m**0.5
    points = stream.uniform(2 * m).reshape(m, 2) * side
    pairs = KDTree(points).query_pairs(_JOINING_DISTANCE, output_type="ndarray")
    # The tree gives the pairs in no stated order, so sort them by first and then by second unit.
    edges = pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))].astype(np.intp)
    return States(_in_random_discs(stream, points, side, clusters), mu, edges)


STATE_GENERATORS: dict[str, Callable[..., States]] = {
    "hmm": hmm,
    "decaying_hmm": decaying_hmm,
    "periodic_hmm": periodic_hmm,
    "two_layer": two_layer,
    "renewal": renewal,
    "covariate_wave": covariate_wave,
    "covariate_blocks": covariate_blocks,
    "two_group": two_group,
    "few_clusters": few_clusters,
    "discs": discs,
    "network": network,
}


def _markov_chain(
    stream: Stream, m: int, stay_null: float, stay_signal: FloatArray | float
) -> BoolArray:
    """Draw a two-state Markov chain that starts null, without a loop over the units.

    One uniform draw per unit decides its state for both states of the unit before. If the two
    outcomes agree, the draw *resets* the chain to that state. Otherwise it either copies the state
    before or *flips* it. So a unit's state is that of the last reset, flipped once for each flip
    since then.

    Args:
        stream: The source of m uniform draws.
        m: The number of units.
        stay_null: The probability that a null follows a null.
        stay_signal: The probability that a signal follows a signal: one number, or shape (m,).

    Returns:
        Shape (m,). True for each signal.
    """
    draws = stream.uniform(m)
    is_signal_after_null = draws < 1 - stay_null
    is_signal_after_signal = draws < stay_signal
    is_signal_after_null[0] = False
    is_signal_after_signal[0] = False

    is_reset = is_signal_after_null == is_signal_after_signal
    last_reset = np.maximum.accumulate(np.where(is_reset, np.arange(m), 0))
    n_flips = np.cumsum(is_signal_after_null & ~is_signal_after_signal)
    is_flipped = (n_flips - n_flips[last_reset]) % 2 == 1
    truth: BoolArray = is_signal_after_null[last_reset] ^ is_flipped
    return truth


def _poisson(stream: Stream, size: int, mean: float) -> IntArray:
    """Draw Poisson counts, with shape (size,), by inverting their distribution function."""
    # The table ends ten standard deviations and 20 counts above the mean, where the tail is
    # negligible.
    table_length = int(mean + 10 * mean**0.5 + 20)
    cumulative_probabilities = pdtr(np.arange(table_length), mean)
    return np.asarray(cumulative_probabilities.searchsorted(stream.uniform(size)))


def _positions(m: int) -> FloatArray:
    """Return the numbers of the units as the paper counts them, from 1 to m."""
    return np.arange(1.0, m + 1)


def _in_spans(m: int, *spans: tuple[int, int]) -> BoolArray:
    """Mark the units in any of the spans, which are stretched from the paper's 3,000 units to m.

    A span is given by its first and its last unit, counted from 1.
    """
    positions = _positions(m) * _PAPER_COVARIATE_UNITS / m
    is_inside = np.zeros(m, dtype=bool)
    for first, last in spans:
        is_inside |= (positions > first - 1) & (positions <= last)
    return is_inside


def _in_random_discs(stream: Stream, points: FloatArray, side: float, n_discs: int) -> BoolArray:
    """Mark the points in any of several discs with random radii and centres.

    The discs may overlap. Each lies wholly inside the square if that is large enough to hold it.

    Args:
        stream: The source of the radii and the centres.
        points: Shape (n_units, n_dimensions). The coordinates of the units.
        side: The side of the square or the cube. Discs lie between 0 and side - 1 on each axis.
        n_discs: The number of discs.

    Returns:
        Shape (n_units,).
    """
    n_units, n_dimensions = points.shape
    radii = _MIN_DISC_RADIUS + (_MAX_DISC_RADIUS - _MIN_DISC_RADIUS) * stream.uniform(n_discs)
    is_inside = np.zeros(n_units, dtype=bool)
    for radius in radii:
        centre = radius + (side - 1 - 2 * radius) * stream.uniform(n_dimensions)
        is_inside |= ((points - centre) ** 2).sum(axis=1) <= radius**2
    return is_inside

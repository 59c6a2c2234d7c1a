"""Each kind of neighbourhood sum equals the product with its matrix, written out in full."""

import numpy as np
import pytest
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose
from plis_core import Structure
from plis_core.inputs.structure import graph_by_lattice, unbroken
from plis_core.neighbours.sums import neighbourhood_sums, neighbourhoods, sums_over_others

N_CHANNELS, N_TIMES = 20, 50
PATH = np.array([np.arange(N_CHANNELS - 1), np.arange(1, N_CHANNELS)])
CHANNELS_BY_TIMES = graph_by_lattice((N_CHANNELS, N_TIMES), 0, PATH)
ROWS = np.random.default_rng(0).normal(size=(3, N_CHANNELS * N_TIMES)).astype(np.float32)
SEGMENTS = Structure((60,), np.isin(np.arange(60), [0, 1, 7, 50]))


def band(size, radius):
    return 1.0 * (abs(np.subtract.outer(range(size), range(size))) <= radius)


def walk_on_path(n_steps):
    links = band(N_CHANNELS, 1)
    return matrix_power(links / links.sum(axis=1, keepdims=True), n_steps)


def test_on_channels_by_times_the_radius_of_the_channels_doubles_at_every_second_box():
    radii = [(1, 1), (1, 2), (2, 4), (2, 8)]
    found = neighbourhoods(CHANNELS_BY_TIMES).sums(ROWS)
    for sums, (of_channels, of_times) in zip(found, radii, strict=True):
        matrix = np.kron(band(N_CHANNELS, of_channels), band(N_TIMES, of_times))
        assert_allclose(sums, ROWS @ matrix.T, atol=1e-4)


def test_rows_of_channels_by_times_are_summed_by_each_walk_in_every_second_box():
    units = np.flatnonzero(np.arange(N_CHANNELS * N_TIMES) % 7)
    scales = [(radius, n_steps) for radius in (2, 8) for n_steps in (0, 1, 4)]
    found = neighbourhood_sums(CHANNELS_BY_TIMES, units, ROWS[:, units])
    for sums, (radius, n_steps) in zip(found, scales, strict=True):
        matrix = np.kron(walk_on_path(n_steps), band(N_TIMES, radius))[np.ix_(units, units)]
        assert_allclose(sums, ROWS[:, units] @ matrix.T, atol=1e-4)


def test_rows_on_a_graph_are_averaged_by_random_walks():
    rows = ROWS[:, :N_CHANNELS]
    found = neighbourhood_sums(unbroken((N_CHANNELS,), PATH), np.arange(N_CHANNELS), rows)
    for means, n_steps in zip(found, (1, 4, 16, 64), strict=True):
        assert_allclose(means, rows @ walk_on_path(n_steps).T, atol=1e-5)


@pytest.mark.parametrize("structure", [SEGMENTS, unbroken((6, 10)), unbroken((N_CHANNELS,), PATH)])
def test_a_value_counts_for_its_neighbour_and_never_for_its_unit(structure):
    size, unit = structure.starts.size, 12
    spike = 1.0 * (np.arange(size) == unit)
    for total, _ in sums_over_others(spike, np.ones(size), structure)(np.arange(size)):
        assert total[unit] == pytest.approx(0, abs=1e-12)
        assert total[unit + 1] > 0.1


def test_sums_over_others_stop_at_the_end_of_a_segment():
    values, present = np.arange(60.0), np.ones(60)
    segments = np.cumsum(SEGMENTS.starts)
    found = sums_over_others(values, present, SEGMENTS)(np.arange(60))
    for (total, weight), radius in zip(found, (3, 10, 30, 100, 300), strict=True):
        matrix = band(60, radius) * (segments[:, None] == segments) - np.eye(60)
        assert_allclose(total, matrix @ values)
        assert_allclose(weight, matrix @ present)

"""The neighbourhood statistics match their definition, and are uncorrelated with the unit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plis_core import Structure, replicate_tests
from plis_core.inputs.given_correlation import read_correlation
from plis_core.inputs.labels import Units
from plis_core.inputs.structure import unbroken
from plis_core.neighbours.sums import neighbourhoods
from plis_core.procedures.conditional.covariates import neighbourhood_statistics
from plis_core.studies import simulate
from scipy import sparse, stats

RING = np.sort([np.arange(60), (np.arange(60) + 1) % 60], axis=0)
STRUCTURES = [
    unbroken((60,)),
    Structure((60,), np.isin(np.arange(60), [0, 1, 7, 50])),
    unbroken((6, 10)),
    unbroken((3, 4, 5)),
    unbroken((60,), RING),
]


def within(structure, radius):
    if len(structure.shape) > 1:
        places = np.indices(structure.shape).reshape(-1, 60)
        return abs(places[:, :, None] - places[:, None]).max(axis=0) <= radius
    edges = structure.edges()
    links = sparse.csr_matrix((np.ones(edges.shape[1]), tuple(edges)), (60, 60))
    return sparse.csgraph.shortest_path(links, directed=False) <= radius


@pytest.mark.parametrize("structure", STRUCTURES)
def test_with_a_matrix_it_is_the_standardised_residual_of_the_neighbours_sum(structure):
    rng = np.random.default_rng(0)
    matrix, z = np.corrcoef(rng.normal(size=(60, 90))), rng.normal(size=60)
    z[3], seen = np.nan, np.arange(60) != 3
    given = read_correlation(matrix, structure, seen, Units("x", 60))
    rows = neighbourhood_statistics(z, structure, None, given).statistics
    for row, radius in zip(rows, neighbourhoods(structure).radii, strict=True):
        near = (within(structure, radius) & seen & ~np.eye(60, dtype=bool)) * 1.0
        weights = near - np.diag(np.diag(near @ matrix))
        sd = np.sqrt(np.diag(weights @ matrix @ weights.T)) + 1e-12
        assert_allclose(row[seen], (weights @ np.nan_to_num(z) / sd)[seen], atol=1e-4)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_with_replicates_it_is_the_t_test_of_the_neighbours_given_the_unit(structure):
    data, group = np.random.default_rng(0).normal(size=(30, 60)).cumsum(1), np.arange(30) % 2
    tests = replicate_tests(data.reshape(30, *structure.shape), group)
    row = neighbourhood_statistics(tests.z.ravel(), structure, tests, None).statistics[0]
    for unit in (2, 30, 59):
        others = within(structure, 1)[unit] & (np.arange(60) != unit)
        near = stats.zscore(data)[:, others].sum(axis=1, keepdims=True)
        expected = replicate_tests(near, group, adjust=data[:, unit]).z[0]
        assert row[unit] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("rho", [-0.5, 0.5, 0.9])
@pytest.mark.parametrize("is_given", [False, True])
def test_from_one_map_it_is_uncorrelated_with_the_unit(rho, is_given):
    z, chain = simulate("ar_noise", m=100_000, mu=0, rho=rho, seed=1).x, unbroken((100_000,))
    given = read_correlation(
        rho ** np.arange(200) if is_given else "auto", chain, z == z, Units("x", z.size)
    )
    found = neighbourhood_statistics(z, chain, None, given)
    assert abs(np.corrcoef(z, found.statistics)[0, 1:]).max() < 0.05
    assert found.unit_design_effects[0] == pytest.approx((1 + rho**2) / (1 - rho**2), rel=0.1)

"""Replacing values by their reflections changes nothing that a model or a rule may see."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import HMM, adaptive_plis
from plis_core.inputs.columns import Column
from plis_core.inputs.options import Options
from plis_core.inputs.problem import prepare
from plis_core.procedures.adaptive.ranker import ranker_for
from plis_core.procedures.adaptive.revealing import reveal_in_rounds
from plis_core.procedures.regions.proposal import propose_regions
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.reflection.reflections import candidate_z_values, reflect
from plis_core.reflection.ties import randomised_values
from plis_core.studies import simulate
from scipy import stats

NETWORK = simulate("network", m=500, clusters=2, mu=2.5, seed=1)
DATA = {
    "chain": (simulate("hmm", m=600, signs="random", seed=1).x, {}),
    "one side": (-simulate("hmm", m=600, seed=2).x, {"alternative": "less"}),
    "image": (simulate("discs", side=24, clusters=2, seed=1).x, {}),
    "graph": (NETWORK.x, {"graph": NETWORK.graph}),
}


def masked(x, options, draws):
    problem = prepare(x, Options(**options))
    observed = randomised_values(problem, []).p_values_for(draws)
    return problem, observed, *reflect(observed, draws)


def swapped(x, options, draws, units):
    values = candidate_z_values(masked(x, options, draws)[2])
    changed = x.copy()
    changed.flat[units] = values[
        np.random.default_rng(0).integers(draws + 1, size=units.size), units
    ]
    return changed


def path_of(x, options, draws, model, columns):
    problem, observed, masked_p, _ = masked(x, options, draws)
    likelihoods = MaskedLikelihoods(masked_p)
    ranker = ranker_for(model, likelihoods, problem.structure, columns, problem.alternative)
    rounds = list(reveal_in_rounds(likelihoods, ranker, observed.z_of, observed.is_signed))
    return rounds, likelihoods.rejectable


@pytest.mark.parametrize("draws", [1, 2, 3, 23])
def test_a_null_value_is_each_of_its_reflections_equally_often(draws):
    z = np.random.default_rng(0).normal(size=20_000)
    _, _, masked_p, interval = masked(z, {}, draws)
    assert_allclose(candidate_z_values(masked_p)[interval, np.arange(z.size)], z, atol=1e-9)
    cell = (masked_p.p * (draws + 1) * 3).astype(int) + 3 * (masked_p.sign > 0)
    table = stats.contingency.crosstab(cell, interval).count
    assert stats.chisquare(table.ravel()).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "draws", "model", "has_covariate"),
    [
        *((name, 1, "auto", False) for name in DATA),
        ("chain", 3, "auto", True),
        ("one side", 1, "two_group", True),
        ("one side", 2, HMM(), False),
    ],
)
def test_every_fit_is_the_same_until_a_swapped_unit_is_unmasked(name, draws, model, has_covariate):
    x, options = DATA[name]
    columns = [Column("c", np.sin(np.arange(x.size) / 40))] * has_covariate
    rounds, rejectable = path_of(x, options, draws, model, columns)
    late = np.concatenate([done.units for done in rounds[4:]])
    changed = swapped(x, options, draws, late)
    assert np.count_nonzero(abs(changed - x) > 0.1) > 10
    again, same_rejectable = path_of(changed, options, draws, model, columns)
    assert_array_equal(same_rejectable, rejectable)
    for before, after in zip(rounds[:5], again, strict=False):
        assert_array_equal(before.units, after.units)
        assert_allclose(before.log_odds, after.log_odds, atol=1e-6)


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
def test_the_choice_of_k_is_the_same_after_any_swap():
    chosen = set()
    for clusters, mu in ((1, 6), (6, 4), (14, 3.5), (80, 3)):
        x = simulate("few_clusters", clusters=clusters, size=3, mu=mu, seed=1).x
        chosen.add(draws := adaptive_plis(x).draws)
        for units in (np.arange(x.size), np.flatnonzero(x > 2)):
            assert adaptive_plis(swapped(x, {}, draws, units)).draws == draws
    assert len(chosen) >= 3


@pytest.mark.parametrize("name", DATA)
def test_the_proposed_regions_are_the_same_after_any_swap(name):
    x, options = DATA[name]
    proposals = []
    for values in (x, swapped(x, options, 2, np.arange(x.size))):
        problem, _, masked_p, _ = masked(values, options, 2)
        proposals.append(
            propose_regions(
                MaskedLikelihoods(masked_p), problem.structure, problem.structure.starts
            )
        )
    assert proposals[0].labels.any()
    assert_array_equal(*proposals)


@pytest.mark.parametrize("kind", ["z", "p"])
def test_rounded_null_values_become_uniform(kind):
    z = np.random.default_rng(0).normal(size=20_000)
    x = z.round(0) if kind == "z" else stats.norm.sf(z).round(1)
    assert stats.kstest(masked(x, {"kind": kind}, 1)[1].p, "uniform").pvalue > 1e-3

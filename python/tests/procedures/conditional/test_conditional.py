import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import PlisWarning, conditional_plis, plis, replicate_tests
from plis_core.procedures.conditional.thresholds import model_qvalues
from plis_core.procedures.conditional.working_model import FittedOdds
from plis_core.studies import run_study, simulate
from scipy import sparse, stats


def curves(seed, sizes=(8, 8), sd=1.0):
    group = np.repeat([0, 1], sizes)
    noise = simulate("ar_noise", m=400 * group.size, mu=0, rho=0.8, seed=seed).x.reshape(-1, 400)
    return replicate_tests(noise * np.where(group, 1, sd)[:, None], group)


def unequal(seed):
    return curves(seed, (6, 18), 2.5), np.zeros(400)


@pytest.mark.parametrize(
    ("scenario", "grid", "gain"),
    [("ar_noise", {"rho": 0.8, "m": 2000}, 0.1), (curves(1), {"z": 3, "size": 25}, 0.15)],
    ids=["map", "replicates"],
)
def test_most_of_alpha_is_spent_and_no_more_and_bh_is_beaten(scenario, grid, gain):
    ours, bh = run_study(scenario, grid, ["conditional_plis", "bh"], reps=200, seed=1).itertuples()
    assert ours.fdr_se < 0.004
    assert 0.025 < ours.fdr <= 0.05 + 2.5 * ours.fdr_se
    assert ours.power > bh.power + gain


@pytest.mark.parametrize(
    "noise",
    [
        lambda seed: simulate("ar_noise", m=400, mu=0, rho=0.8, seed=seed).x,
        curves,
        lambda seed: unequal(seed)[0],
    ],
    ids=["map", "replicates", "unequal variances"],
)
@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
def test_with_no_signal_at_most_alpha_of_the_runs_find_anything(noise):
    """At level 0.2, 400 runs notice an excess of a quarter."""
    found = [conditional_plis(noise(seed), 0.2).rejected.any() for seed in range(400)]
    assert np.mean(found) <= 0.2 + 2.5 * np.sqrt(0.2 * 0.8 / 400)


def test_the_estimate_of_false_discoveries_sums_over_the_units_in_storeys_window():
    rng = np.random.default_rng(0)
    shift = rng.uniform(-1, 1, 3000)
    z = rng.normal(size=3000) + 3 * (shift > 0.6)
    score, in_window = np.where(z > 0.7, z + shift, -np.inf), (z > -1) & (z < 0.8)
    thresholds = np.sort(score)[::-1][:900]
    passing = stats.norm.sf(np.maximum(thresholds[:, None] - shift, 0.7))
    false = (passing[:, in_window].sum(1) + passing.max(1)) / np.diff(stats.norm.cdf([-1, 0.8]))
    false = np.minimum(false, passing.sum(1))
    rates = 1.03 * (false + np.minimum(false / 4, 0.2)) / np.arange(1, 901)
    found = np.sort(model_qvalues(z, FittedOdds(3, {1: 0}, shift, 0), (1,), 1.0, 0.0))
    assert_allclose(found[:700], np.minimum.accumulate(rates[::-1])[::-1][:700], rtol=0.03)


def test_q_values_give_the_decisions_at_every_level_and_on_either_side():
    x = simulate("ar_noise", seed=1).x
    qvalues = conditional_plis(x).qvalues
    for alpha in (0.001, 0.2):
        assert_array_equal(conditional_plis(x, alpha).rejected, qvalues <= alpha)
    up, down = conditional_plis(x, alternative="greater"), conditional_plis(-x, alternative="less")
    assert_allclose(up.qvalues, down.qvalues, atol=1e-3)
    assert (x[up.rejected] > 0).all()


def test_uneven_correlation_draws_a_warning_and_bh_unless_the_matrix_is_given():
    data = simulate("ar_noise", m=1500, mu=0, rho=0.8, seed=1)
    signs, lags = sparse.diags(np.sign(data.x[::-1])), np.arange(-30, 31)
    truth = simulate("hmm", m=1500, seed=2).truth
    x = signs @ data.x + 3 * truth
    with pytest.warns(PlisWarning, match="BH was used instead.*correlation matrix"):
        blind = conditional_plis(x)
    assert "differs from place to place" in blind.fallback
    matrix = signs @ sparse.diags(0.8 ** abs(lags), lags, (1500, 1500)) @ signs
    told = conditional_plis(x, correlation=matrix)
    assert told.rejected[truth].mean() > blind.rejected[truth].mean() + 0.1
    names = [f"rs{number}" for number in range(1500)]
    labelled = pd.DataFrame(matrix.toarray(), names, names).sort_index().sort_index(axis=1)
    by_label = conditional_plis(pd.Series(x, names), correlation=labelled)
    assert_array_equal(by_label.rejected, told.rejected)


@pytest.mark.parametrize(
    ("correlation", "text"),
    [
        ([0.5, 0.25], "begin with 1"),
        (2 * np.eye(5), "not covariances"),
        (np.zeros((5, 5)), "diagonal"),
        (np.triu(np.ones((5, 5))), "not symmetric"),
        (np.eye(4), "`x` has length 5"),
        ("Auto", "Did you mean"),
        (np.broadcast_to(0.0, (10**4, 10**4)), "limit"),
    ],
)
def test_a_bad_correlation_is_refused(correlation, text):
    with pytest.raises(ValueError, match=f"`correlation`.*{text}"):
        conditional_plis(np.arange(5.0), correlation=correlation)


def test_what_replicates_show_is_named():
    rng = np.random.default_rng(0)
    with pytest.warns(PlisWarning, match="skewed"):
        conditional_plis(replicate_tests(rng.exponential(size=(12, 1000)) - 1))
    with pytest.warns(PlisWarning, match="not independent"):
        conditional_plis(replicate_tests(np.repeat(rng.normal(size=(8, 1000)), 4, axis=0)))
    with pytest.warns(PlisWarning) as caught:
        plis(unequal(1)[0], seed=1)
    assert "variance of the replicates changes" in str(caught[0].message)


def test_gaps_do_not_lower_the_correlation_that_replicates_show():
    data = simulate("ar_noise", m=20_000, mu=0, rho=0.8, seed=1).x.reshape(20, -1)
    data[np.random.default_rng(0).random(data.shape) < 0.3] = np.nan
    with pytest.warns(PlisWarning):
        result = plis(replicate_tests(data), seed=1)
    (row,) = (row for row in result.diagnostics if row.check == "correlation")
    assert row.estimate == pytest.approx(0.8, abs=0.05)


def test_an_image_that_is_smooth_along_one_axis_is_not_taken_for_uneven():
    noise = simulate("ar_noise", m=6400, mu=0, rho=0.9, seed=1).x.reshape(80, 80)
    truth = simulate("discs", seed=1).truth
    result = conditional_plis(noise + 3 * truth)
    assert result.fallback is None
    assert result.design_effect > (1 + 0.81) / (1 - 0.81) / 2
    assert result.rejected[truth].mean() > 0.7

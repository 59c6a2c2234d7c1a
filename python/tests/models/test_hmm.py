import itertools

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import HMM, plis, plis_scores
from plis_core.models import block_sample
from plis_core.studies import simulate
from plis_core.support.arrays import CHUNK
from scipy.stats import norm

FIXED = [(0.95, 0.8, 2.6, 1.0), (0.7, 0.3, -1.8, 1.6), (0.999, 0.99, 3.6, 0.7)]


def pair(m, seed):
    return simulate("hmm", m=m, seed=seed).x, np.random.default_rng(seed).normal(size=m)


@pytest.mark.parametrize("parameters", FIXED)
@pytest.mark.parametrize("lengths", [[1], [2], [97], [40, 1, 23]])
@pytest.mark.parametrize("baseline", ["max_abs", "sum"])
def test_scores_equal_substitution_into_hmmlearn(parameters, lengths, baseline):
    x, y = pair(sum(lengths), 1)
    w = x + y if baseline == "sum" else np.where(abs(x) >= abs(y), x, y)
    segments = np.repeat(np.arange(len(lengths)), lengths)
    scores = plis_scores(x, y, model=HMM(*parameters), segments=segments, baseline=baseline)
    chain = naive.gaussian_hmm(*parameters)
    for found, values in zip(scores, (x, y), strict=True):
        expected = naive.substituted_scores(chain, w, values, range(x.size), lengths)
        assert_allclose(found, expected, rtol=1e-9)


def test_scores_are_right_across_the_chunks_of_a_long_chain():
    x, y = pair(2 * CHUNK + 5, 2)
    units = [0, CHUNK - 1, CHUNK, 2 * CHUNK - 1, 2 * CHUNK, x.size - 1]
    sx, _ = plis_scores(x, y, model=HMM(*FIXED[0]), alternative="greater")
    expected = naive.substituted_scores(naive.gaussian_hmm(*FIXED[0]), np.maximum(x, y), x, units)
    assert_allclose(sx[units], expected, atol=1e-9)


@pytest.mark.parametrize("draws", [1, 2])
def test_mlr_is_the_chance_that_another_candidate_was_observed(draws):
    """The reference sums the likelihood over all state paths and choices of observed values."""
    values = np.random.default_rng(draws).normal(1, 2, (4, draws + 1))
    chain, ratio = naive.gaussian_hmm(*FIXED[0]), norm.pdf(values, 2.6) / norm.pdf(values)
    probability = np.zeros_like(values)
    for path in itertools.product((0, 1), repeat=4):
        prior = chain.startprob_[path[0]] * chain.transmat_[path[:-1], path[1:]].prod()
        for observed in itertools.product(range(draws + 1), repeat=4):
            probability[range(4), observed] += prior * (ratio[range(4), observed] ** path).prod()
    sx, sy = plis_scores(values[:, 0], values[:, 1:], model=HMM(*FIXED[0]), score="mlr")
    expected = 1 - probability / probability.sum(axis=1, keepdims=True)
    assert_allclose(np.column_stack([sx, sy]), expected, rtol=1e-9)


def test_a_missing_value_keeps_its_place_and_gives_no_evidence():
    x, y = pair(30, 3)
    neutral, missing = x.copy(), x.copy()
    # Halfway to the signal's mean the likelihood ratio is 1.
    neutral[10], y[10], missing[10] = 1.3, 1.3, np.nan
    model = HMM(*FIXED[0])
    expected = plis_scores(neutral, y, model=model).sx
    expected[10] = np.nan
    assert_allclose(plis_scores(missing, y, model=model).sx, expected, rtol=1e-12)


def test_a_tie_in_size_is_broken_by_value():
    x = np.array([2.0, -2.0, 0.5, -3.0])
    forward, backward = (plis_scores(s * x, -s * x, model=HMM(*FIXED[0])) for s in (1, -1))
    assert_array_equal(forward.sx, backward.sy)


def test_the_masked_fit_recovers_the_parameters():
    x = simulate("hmm", m=30_000, mu=-2.2, a00=0.97, a11=0.85, seed=4).x
    fit = plis(x, score="mlr", seed=1).model
    found = [fit.parameters[name] for name in ("a00", "a11", "mean", "sd")]
    assert fit.converged
    assert_allclose(found, [0.97, 0.85, -2.2, 1], rtol=0.04)


def test_both_signs_are_found_untold_and_one_sided_tests_keep_to_their_side():
    data = simulate("hmm", mu=4, signs="random", seed=5)
    up, down = data.truth & (data.x > 0), data.truth & (data.x < 0)
    assert plis(data.x, seed=1).rejected[data.truth].mean() > 0.9
    for model in ("hmm", "two_group"):
        for alternative, wanted, other in (("greater", up, down), ("less", down, up)):
            rejected = plis(data.x, alternative=alternative, model=model, seed=1).rejected
            assert rejected[wanted].mean() > 0.8
            assert not rejected[other].any()


def test_a_lone_signal_of_the_other_sign_is_found(chain):
    x = chain.x.copy()
    x[0] = -5.5
    assert plis(x, seed=1).rejected[0]


def test_given_parameters_are_held_and_the_rest_fitted(chain):
    parameters = plis(chain.x, model=HMM(a11=0.5, sd=1.2), seed=1).model.parameters
    assert (parameters["a11"], parameters["sd"]) == (0.5, 1.2)
    assert parameters["mean"] == pytest.approx(3, abs=0.5)


def test_a_sampled_fit_keeps_rare_clusters(monkeypatch):
    data = simulate("few_clusters", m=300_000, clusters=8, size=5, mu=4, seed=6)
    sampled = plis(data.x, seed=1).rejected[data.truth].sum()
    monkeypatch.setattr(block_sample, "FULL_FIT_SIZE", data.x.size)
    full = plis(data.x, seed=1).rejected[data.truth].sum()
    assert full >= 30
    assert sampled >= full - 1


def test_rare_signals_are_fitted_and_not_the_shoulder_of_the_baseline():
    data = simulate("few_clusters", m=30_000, clusters=6, size=5, mu=4, seed=6)
    parameters = plis(data.x, seed=1).model.parameters
    assert parameters["a00"] == pytest.approx(1 - 6 / 30_000, abs=2e-4)
    assert parameters["mean"] == pytest.approx(4, abs=0.6)


def test_very_rare_signals_have_about_the_power_of_the_true_model():
    data = simulate("few_clusters", m=10**6, clusters=20, size=5, mu=3.5, seed=1)
    fitted, true = (
        plis(data.x, model=model, seed=1).rejected[data.truth].mean()
        for model in (HMM(), HMM(1 - 2e-5, 0.8, 3.5, 1))
    )
    assert true > 0.9
    assert fitted > true - 0.05

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core import HMM, PlisWarning, conformal_qvalues, plis
from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.inputs.options import Options
from plis_core.inputs.problem import prepare
from plis_core.studies import simulate
from scipy.ndimage import gaussian_filter
from scipy.stats import binom, chi2, norm


def is_doubted(x):
    return any(f.failed for f in AssumptionChecks.of(prepare(x, Options())).for_independent_noise())


def count_warned(scenario, reps, **parameters):
    draws = (simulate(scenario, seed=seed, **parameters).x for seed in range(reps))
    return sum(map(is_doubted, draws))


@pytest.mark.parametrize(
    ("change", "options", "text"),
    [
        (lambda x: 2 * norm.sf(abs(x)), {}, 'set kind="p"'),
        (lambda x: x + 0.8, {}, "shifted from"),
        (lambda x: 1.6 * x, {}, "wider than"),
        (lambda x: 0.01 * x, {}, "narrower than"),
        (lambda x: 4000 + 30 * x, {}, "far from"),
        (lambda x: norm.sf(x + 1), {"kind": "p"}, "tests behind the p-values"),
        (lambda x: x, {"null_samples": norm.rvs(-1, size=4000, random_state=0)}, "same conditions"),
        (
            lambda x: x,
            {"calibration": norm.rvs(0, 0.5, size=2000, random_state=0)},
            "`calibration`",
        ),
        (lambda x: x, {"model": HMM(max_iter=2)}, "did not converge"),
        (lambda x: x, {"noise_ar": 0.7}, "coefficients imply another value"),
    ],
)
def test_one_warning_that_leaves_the_decisions_alone(change, options, text):
    with pytest.warns(PlisWarning, match=text) as caught:
        result = plis(change(simulate("hmm", seed=1).x), seed=1, **options)
    assert [str(warning.message) for warning in caught] == result.warnings
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert "Warning:" in result.summary()
    assert_array_equal(result.rejected, conformal_qvalues(result.sx, result.sy) <= 0.05)


@pytest.mark.parametrize("mu", [0, 2.6])
@pytest.mark.parametrize("rho", [0.5, 0.9])
def test_autoregressive_noise_is_noticed(mu, rho):
    assert count_warned("ar_noise", 20, mu=mu, rho=rho) >= binom.ppf(0.001, 20, 0.9)


@pytest.mark.parametrize("parameters", [{"a11": 0.3}, {"mu": 2}, {"signs": "random"}, {"mu": 0}])
def test_clustered_signal_is_left_alone(parameters):
    assert count_warned("hmm", 200, **parameters) <= binom.isf(0.001, 200, 0.04)


def test_a_long_sequence_of_weak_clusters_is_left_alone():
    assert count_warned("hmm", 2, m=200_000, mu=2, signs="random") == 0


def test_correlated_null_samples_are_noticed(chain):
    nulls = simulate("ar_noise", mu=0, seed=1).x
    with pytest.warns(PlisWarning, match="noise in `null_samples` is correlated"):
        plis(chain.x, null_samples=nulls, seed=1)


def test_a_smoothed_image_is_noticed():
    image = gaussian_filter(np.random.default_rng(0).normal(size=(60, 60)), (1, 0))
    with pytest.warns(PlisWarning, match="before any smoothing"):
        plis(image / image.std(), model="lattice", seed=1)


def test_discoveries_on_the_untested_side_are_noticed(chain):
    x = chain.x.copy()
    x[0] = -9
    with pytest.warns(PlisWarning, match="side that `alternative` does not test"):
        plis(x, alternative="greater", model=HMM(0.9, 0.8, 3, 3), seed=1)


def test_the_summary_names_the_minimum_only_when_it_is_the_reason():
    result = plis(simulate("few_clusters", mu=8, seed=1).x, seed=1)
    assert result.discoveries == 0
    assert result.held_back >= 10
    assert "draws=K" in result.summary()
    nulls = (simulate("hmm", m=300, mu=0, seed=seed).x for seed in range(60))
    blamed = sum("draws=K" in plis(x, seed=i).summary() for i, x in enumerate(nulls))
    assert blamed <= binom.isf(0.001, 60, 0.06)


def test_a_doubled_scale_is_noticed_in_a_short_sequence():
    draws = (2 * simulate("hmm", m=300, seed=seed).x for seed in range(50))
    assert sum(map(is_doubted, draws)) >= 45


NOISE = simulate("hmm", mu=0, seed=2).x
AR = simulate("ar_noise", mu=0, rho=0.85, seed=2).x
ALTERNATE = np.arange(2000) % 2 == 0
IN_BLOCK = np.arange(2000) // 100 == 9


@pytest.mark.parametrize(
    ("x", "options", "text"),
    [
        (NOISE[np.argsort(-abs(NOISE))], {}, "sorted by its own values"),
        (np.sort(norm.sf(NOISE)), {"kind": "p"}, "sorted by its own values"),
        (NOISE[np.argsort(abs(NOISE) + 0.1 * AR[::-1])], {}, "sorted by its own values"),
        (AR * np.sign(NOISE), {}, "alike in size"),
        (AR * np.sign(NOISE), {"noise_ar": "auto"}, "alike in size"),
        (np.where(ALTERNATE, AR, np.nan), {}, "correlated.*conditional_plis"),
        (np.where(ALTERNATE, AR, np.nan), {"noise_ar": "auto"}, "Drop the missing values"),
        (2 * norm.sf(abs(AR)), {"kind": "p"}, "give signed z-values"),
        (2 * norm.sf(abs(AR)), {"kind": "p", "noise_ar": "auto"}, "noise with signs"),
        (AR**2, {"null": chi2(1), "alternative": "greater", "noise_ar": "auto"}, "with signs"),
        (chi2(1).ppf(norm.cdf(NOISE - 4 * IN_BLOCK)), {"null": chi2(1)}, 'alternative="greater"'),
        (norm.sf(NOISE).round(1), {"kind": "p"}, "steps of 0.1"),
    ],
)
def test_what_turns_pure_noise_into_discoveries_is_noticed(x, options, text):
    with pytest.warns(PlisWarning, match=text) as caught:
        plis(x, seed=1, **options)
    assert len(caught) == 1


def test_sorting_is_harmless_under_the_two_group_model():
    assert plis(np.sort(simulate("hmm", seed=1).x), model="two_group", seed=1).warnings == []


def test_low_values_of_a_shifted_normal_null_are_ordinary_discoveries():
    result = plis(100 + 5 * (NOISE - 4 * IN_BLOCK), null=norm(100, 5), seed=1)
    assert result.discoveries > 80
    assert result.warnings == []

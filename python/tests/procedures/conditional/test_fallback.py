"""The model is used only for a log likelihood ratio that noise cannot give, and otherwise BH."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plis_core import conditional_plis, replicate_tests
from plis_core.procedures.conditional.fallback import min_alpha_for_model, with_fallback
from plis_core.studies import simulate
from scipy import stats

STANDARD = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)


def test_without_signal_bh_is_used_and_said():
    x = simulate("ar_noise", mu=0, seed=1).x
    result = conditional_plis(x)
    expected = stats.false_discovery_control(2 * stats.norm.sf(abs(x))) / 0.9
    assert_allclose(result.qvalues, np.minimum(expected, 1))
    assert "BH was used, at 0.045" in result.summary()


def test_the_required_log_ratio_is_the_manuals():
    required = 1.5 + 80 / (10 + 6)
    assert min_alpha_for_model(required - 0.01, STANDARD, 6, 6) == np.inf
    assert min_alpha_for_model(required + 2, STANDARD, 6, 6) == pytest.approx(
        0.05 * np.exp(-2), rel=0.01
    )
    assert min_alpha_for_model(85, STANDARD, 6, 30) == pytest.approx(
        0.05 * np.exp(required - 85 * 6 / 50), rel=0.02
    )


def test_a_slight_shift_counts_for_nothing_in_one_map():
    log_ratio = np.sum(
        stats.norm.logpdf(STANDARD + 0.25, 0.25) - stats.norm.logpdf(STANDARD + 0.25)
    )
    assert min_alpha_for_model(log_ratio + 5, STANDARD + 0.25, 1, None) == np.inf
    assert min_alpha_for_model(log_ratio + 5, STANDARD, 1, None) < 0.05


def test_q_values_are_bhs_below_the_smallest_alpha_and_never_below_it_otherwise():
    modelled, bh = np.array([0.001, 0.001, 0.04]), np.array([0.009, 0.09, 0.5])
    assert_allclose(with_fallback(modelled, bh, 0.02, 0.9), [0.01, 0.02, 0.04])


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
def test_noise_that_distant_units_share_is_not_taken_for_signal():
    def finds_any(seed):
        rng = np.random.default_rng(seed)
        data = rng.normal(size=(20, 500)) + rng.normal(size=(20, 1))
        return conditional_plis(replicate_tests(data)).rejected.any()

    assert np.mean([finds_any(seed) for seed in range(200)]) <= 0.05 + 2.5 * np.sqrt(0.0475 / 200)

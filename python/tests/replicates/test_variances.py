import numpy as np
import pytest
from plis_core import PlisWarning, conditional_plis, replicate_tests
from plis_core.replicates.model.variances import group_variances, with_equal_variances
from scipy import signal, stats


@pytest.mark.parametrize("ratio", [0.25, 1, 4])
def test_the_ratio_of_variances_is_found_for_small_groups(ratio):
    group = np.arange(14) < 4
    data = (
        np.random.default_rng(0).normal(size=(14, 4000)) * np.where(group, ratio**0.5, 1)[:, None]
    )
    assert group_variances(replicate_tests(data, group)).ratio == pytest.approx(ratio, rel=0.08)


@pytest.mark.parametrize(
    ("predictor", "adjusted"), [(range(4), 0), (range(6), 0), ([0] * 3 + [1] * 5, 2)]
)
def test_equal_variances_are_found_equal_in_a_small_regression(predictor, adjusted):
    rng, count = np.random.default_rng(0), len(predictor)
    adjust = rng.normal(size=(count, adjusted)) if adjusted else None
    tests = replicate_tests(rng.normal(size=(count, 4000)), list(predictor), adjust=adjust)
    assert group_variances(tests).ratio == pytest.approx(1, abs=0.1)
    assert conditional_plis(tests).variance_ratio is None


@pytest.mark.parametrize("sizes", [(8, 24), (2, 30)])
def test_variances_that_differ_at_some_units_only_are_named(sizes):
    rng, group = np.random.default_rng(0), np.repeat([0, 1], sizes)
    data = rng.normal(size=(32, 3000))
    rows = {row.check: row for row in conditional_plis(replicate_tests(data, group)).diagnostics}
    assert rows["unit variances"].estimate == pytest.approx(1, abs=0.12)
    data[group == 0, ::5] *= 3
    with pytest.warns(PlisWarning, match="At some units"):
        conditional_plis(replicate_tests(data, group))


def test_with_smooth_noise_alike_groups_are_seldom_weighted_and_unlike_ones_are():
    rng, group = np.random.default_rng(0), np.arange(20) < 5

    def weighted(scale, runs):
        curves = signal.lfilter([1], [1, -0.97], rng.normal(size=(runs, 20, 400)))[..., 150:]
        curves[:, group] *= scale
        return sum(with_equal_variances(replicate_tests(c, group))[1] is not None for c in curves)

    assert weighted(1, 150) <= stats.binom.isf(0.001, 150, 0.03)
    assert weighted(1.8, 40) >= stats.binom.ppf(0.001, 40, 0.97)

"""Where the calibration values come from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import plis, plis_scores
from plis_core.inputs.distribution import scale_of_null
from plis_core.inputs.zscale import learn_transform
from plis_core.studies import simulate
from scipy import stats


@pytest.mark.parametrize("seed", [0, 1, 42])
def test_calibration_is_standard_normal_and_apart_from_the_data_of_the_same_seed(seed):
    noises = [
        np.random.default_rng(seed).normal(size=4000),
        simulate("hmm", m=4000, mu=0, seed=seed).x,
    ]
    for x in noises:
        y = plis(x, seed=seed).calibration
        assert abs(np.corrcoef(x, y)[0, 1]) < 4 / np.sqrt(x.size)
        assert stats.kstest(y, "norm").pvalue > 1e-4


def test_the_recorded_seed_and_calibration_repeat_the_result(chain):
    result = plis(chain.x)
    assert_array_equal(plis(chain.x, seed=result.seed).qvalues, result.qvalues)
    assert_array_equal(plis(chain.x, calibration=result.calibration).qvalues, result.qvalues)
    assert_array_equal(plis_scores(chain.x, seed=result.seed).sx, result.sx)


def test_p_values_are_one_sided_z_values(chain):
    result = plis(stats.norm.sf(chain.x), kind="p", seed=1)
    expected = plis(chain.x, alternative="greater", seed=1)
    assert_array_equal(result.qvalues, expected.qvalues)
    assert_allclose(result.calibration, stats.norm.sf(expected.calibration))


@pytest.mark.parametrize("distribution", [stats.t(8), stats.chi2(3), stats.norm(1e4, 1e-3)])
@pytest.mark.parametrize("as_cdf", [False, True])
def test_a_stated_null_gives_the_result_of_its_z_values(chain, distribution, as_cdf):
    null = distribution.cdf if as_cdf else distribution
    result = plis(distribution.isf(stats.norm.sf(chain.x)), null=null, seed=1)
    expected = plis(chain.x, seed=1)
    assert_array_equal(result.qvalues, expected.qvalues)
    assert_allclose(
        distribution.cdf(result.calibration), stats.norm.cdf(expected.calibration), atol=1e-6
    )


def test_the_map_goes_through_the_nearer_tail():
    scale = scale_of_null(stats.norm(0, 2), np.ones(2, bool))
    assert_allclose(scale.to_z(np.array([-60.0, 60.0])), [-30, 30])


@pytest.mark.parametrize("null", [stats.poisson(3), stats.norm.pdf, stats.t, lambda q: 0.5, "t"])
def test_what_is_no_continuous_distribution_is_refused(null):
    with pytest.raises((TypeError, ValueError), match="`null`"):
        plis([1.0, 2.0], null=null)


def test_calibration_is_one_contiguous_run_from_a_seeded_offset(chain):
    firsts = set()
    for seed in range(5):
        y = plis(chain.x, null_samples=chain.null_samples, seed=seed).calibration
        first = int(np.flatnonzero(chain.null_samples == y[0])[0])
        assert_array_equal(y, chain.null_samples[first : first + y.size])
        firsts.add(first)
    assert len(firsts) > 1


@pytest.mark.parametrize(("location", "scale"), [(4000, 30), (0, 1e-9), (-1e9, 1e9)])
@pytest.mark.parametrize("model", ["hmm", "two_group"])
def test_raw_measurements_of_any_location_and_scale(chain, location, scale, model):
    raw = plis(
        location + scale * chain.x,
        null_samples=location + scale * chain.null_samples,
        model=model,
        seed=1,
    )
    expected = plis(chain.x, null_samples=chain.null_samples, model=model, seed=1)
    assert expected.rejected[chain.truth].mean() > 0.4
    assert_array_equal(raw.rejected, expected.rejected)


def test_the_learned_map_normalises_and_is_strictly_monotone():
    rng = np.random.default_rng(0)
    to_z = learn_transform(rng.exponential(size=5000))
    assert stats.kstest(to_z(rng.exponential(size=5000)), "norm").statistic < 0.04
    assert (np.diff(to_z(np.linspace(-50, 500, 10_000))) > 0).all()


@pytest.mark.parametrize("as_cdf", [False, True])
@pytest.mark.parametrize("shape", [(600,), (20, 30)])
def test_a_null_may_have_parameters_for_each_unit(chain, as_cdf, shape):
    z = chain.x.reshape(shape).copy()
    z.flat[5] = np.nan
    df = np.where(np.isnan(z), np.nan, 4 + np.arange(600).reshape(shape) % 20)
    distribution = stats.t(df)
    null = distribution.cdf if as_cdf else distribution
    model = "hmm" if len(shape) == 1 else "two_group"
    result = plis(distribution.isf(stats.norm.sf(z)), null=null, model=model, seed=1)
    assert_array_equal(result.rejected, plis(z, model=model, seed=1).rejected)
    with pytest.raises(ValueError, match="`null`"):
        plis(z.ravel()[:50], null=distribution)


def test_a_p_value_that_rounding_put_above_one_is_one(chain):
    p = stats.norm.sf(chain.x)
    rounded, exact = (plis(np.r_[p, last], kind="p", seed=1) for last in (1 + 2e-16, 1))
    assert_array_equal(rounded.qvalues, exact.qvalues)
    with pytest.raises(ValueError, match="outside"):
        plis(np.r_[p, 1.01], kind="p")

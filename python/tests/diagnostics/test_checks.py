"""Each cause fails the check that names it, and the table says what the warnings say."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plis_core import plis
from plis_core.studies import simulate
from scipy import ndimage, stats

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")

CLUSTERS = np.arange(4000) % 400 // 40 == 5


def failed(x, **options):
    return {row.check for row in plis(x, seed=1, **options).diagnostics if not row.passed}


def islands(rng):
    noise = rng.normal(size=(200, 20))
    noise[::5] = 0.8**0.5 * rng.normal(size=(40, 1)) + 0.2**0.5 * noise[::5]
    return noise.ravel()


def skewed(rng):
    x = rng.gamma(4, size=4000)
    return (x - np.median(x)) / stats.median_abs_deviation(x, scale="normal")


def by_fold_change(rng):
    z = rng.normal(size=4000) + rng.choice([-3, 0, 3], 4000, p=[0.05, 0.9, 0.05])
    return z[np.argsort(z * rng.lognormal(0, 0.5, z.size))]


def hits_first(rng):
    z = rng.normal(size=4000)
    return z[np.argsort(abs(z) < 1.96, kind="stable")]


def smooth(rng):
    x = ndimage.gaussian_filter1d(rng.normal(size=4000), 10)
    return x / x.std()


@pytest.mark.parametrize(
    ("draw", "options", "names"),
    [
        (lambda rng: rng.standard_t(4, 4000), {}, {"tails"}),
        (skewed, {}, {"skew"}),
        (islands, {}, {"islands"}),
        (by_fold_change, {}, {"order"}),
        (by_fold_change, {"noise_ar": "auto"}, {"order"}),
        (hits_first, {}, {"order"}),
        (smooth, {"noise_ar": "auto"}, {"noise model", "correlation"}),
    ],
)
def test_the_cause_is_named(draw, options, names):
    named = [failed(draw(np.random.default_rng(seed)), **options) & names for seed in range(20)]
    assert sum(map(bool, named)) >= stats.binom.ppf(0.001, 20, 0.9)


@pytest.mark.parametrize("fill", [0.0, -999.0, -9999.0, 1e20, 9.97e36])
def test_a_fill_value_is_named_and_nothing_else_is_blamed(chain, fill):
    result = plis(np.r_[chain.x, np.full(80, fill)], seed=1)
    (warning,) = result.warnings
    assert f"value {fill:.8g} in 80" in warning
    assert "NaN" in warning


@pytest.mark.parametrize("digits", [0, 1, 2])
def test_rounding_is_no_fill(digits):
    assert "fill values" not in failed(simulate("hmm", seed=1).x.round(digits))


def test_interleaved_segments_are_named():
    x = simulate("hmm", seed=1).x
    assert "segments" in failed(x, segments=np.arange(2000) % 5)
    assert "segments" not in failed(x, segments=np.arange(2000) // 400)


def test_discrete_and_conservative_p_values_pass():
    rng = np.random.default_rng(0)
    counts = rng.binomial(10, np.where(CLUSTERS, 0.7, 0.1))
    assert failed(stats.binom.sf(counts - 1, 10, 0.1), kind="p") == set()
    assert failed(stats.norm.sf(rng.normal(size=4000) + 4 * CLUSTERS - 1), kind="p") == set()


def test_the_table_the_summary_and_the_warnings_agree():
    result = plis(simulate("ar_noise", rho=0.6, seed=1).x, seed=1)
    table = result.diagnostics.to_frame().set_index("check")
    assert (table.passed == (table.estimate.abs() <= table.threshold)).all()
    assert table.estimate["correlation"] == pytest.approx(0.6, abs=0.1)
    assert [w.endswith(table.remedy["correlation"]) for w in result.warnings] == [True]
    text = " ".join(result.summary().split())
    assert "Checks failed: correlation" in text
    assert all(name in text for name in table.index)
    assert max(map(len, repr(result.diagnostics).splitlines())) <= 80


@pytest.mark.usefixtures("render_and_close")
def test_the_plot_shows_the_noise_apart_from_the_signals():
    result = plis(simulate("ar_noise", m=30_000, mu=5, rho=0.6, seed=1).x, seed=1)
    drawn = result.plot_diagnostics().axes[1].lines[0].get_ydata()
    assert_allclose(drawn[:4], 0.6 ** np.arange(1, 5), atol=0.06)

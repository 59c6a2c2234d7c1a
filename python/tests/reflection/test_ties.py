"""Stored digits, floors and lumps are told apart, and none of them tilts the mirror."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core import plis_adjust
from plis_core.inputs.options import Options
from plis_core.inputs.problem import prepare
from plis_core.reflection.reflections import fold
from plis_core.reflection.ties import randomised_values
from scipy import stats

Z = np.random.default_rng(0).normal(size=20_000)
P = stats.norm.sf(Z)
SIGNALS = Z[:2000] + 4 * (np.arange(2000) % 100 < 8)


def digits(x, count):
    return np.char.mod(f"%.{count}g", x).astype(float)


def read(x, kind):
    return randomised_values(prepare(x, Options(kind=kind)), [])


@pytest.mark.parametrize("precision", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("kind", "x"),
    [
        *(("p", digits(P, count)) for count in (1, 2, 3, 4)),
        *(("z", digits(Z, count)) for count in (1, 2, 3, 4)),
        ("p", P.round(4)),
        ("z", Z.round(3)),
        ("p", np.where(P < 0.001, digits(P, 3), P.round(3))),
        ("z", np.minimum(Z.round(1), np.pi)),
    ],
)
def test_stored_null_values_become_uniform_with_uniform_folds(kind, x, precision):
    values = read(x.astype(precision), kind)
    p = values.p_values_for(23).p
    assert values.kind == "rounded"
    assert np.unique(p).size == p.size
    assert stats.kstest(p, "uniform").pvalue > 1e-4
    assert stats.kstest(24 * fold(p, 24), "uniform").pvalue > 1e-4


@pytest.mark.parametrize("store", [lambda p: p, lambda p: p.round(2), lambda p: digits(p, 3)])
def test_lumps_are_not_taken_for_rounding(store):
    p = stats.binom.sf(np.random.default_rng(0).binomial(20, 0.3, 2000) - 1, 20, 0.3)
    assert read(store(p), "p").kind == "discrete"


def test_the_mirrors_of_discrete_values_are_independent_and_differ_between_data_sets():
    rng = np.random.default_rng(0)
    drawn = [
        read(rng.choice([0.01, 0.6, 0.7, 0.2], 500), "p").p_values_for(1).p for _ in range(200)
    ]
    # The least mirror decides whether a lone null is reported.
    least = [(1 - p.max()) * 2 * np.sum(p > 0.5) for p in drawn]
    assert stats.kstest(least, "expon").pvalue > 1e-3
    mirrors = np.concatenate([p[p > 0.5] for p in drawn])
    assert abs(np.corrcoef(mirrors[1:], mirrors[:-1])[0, 1]) < 4 / mirrors.size**0.5


@pytest.mark.parametrize("store", [lambda x: x, lambda x: digits(x, 3)])
@pytest.mark.parametrize(
    ("kind", "x", "low", "high"),
    [("p", stats.norm.sf(SIGNALS), 1 / 3001, 1), ("z", SIGNALS, -3, 3)],
)
def test_a_floor_or_a_cap_leaves_the_other_values_as_they_were(kind, x, low, high, store):
    x = store(x)
    others = (x > low) & (x < high)
    capped, whole = (read(values, kind).p_values_for(1).p for values in (np.clip(x, low, high), x))
    assert_array_equal(capped[others], whole[others])


def test_three_digits_keep_the_missing_values_and_the_discoveries():
    p = np.r_[np.nan, 0, 1, 1e-310, stats.norm.sf(SIGNALS)]
    stored, exact = plis_adjust(digits(p, 3)), plis_adjust(p)
    assert_array_equal(np.isnan(stored), np.isnan(p))
    assert np.sum((stored <= 0.1) != (exact <= 0.1)) < 0.05 * np.sum(exact <= 0.1)

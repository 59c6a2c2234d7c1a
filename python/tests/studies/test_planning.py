"""A plan's simulated studies have the stated effect, the pilot's design and its noise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plis_core import PlisWarning, permutation_plis, replicate_tests
from plis_core.studies import plan_study, plot_plan
from plis_core.studies.planning import read_plan, simulated_tests
from plis_core.support.streams import Purpose, Stream
from scipy import signal, stats

N_UNITS = 300
EFFECT = np.where(np.arange(N_UNITS) // 50 == 2, 0.4, 0)


def noise(rng, n_rows):
    return signal.lfilter([0.6], [1, -0.8], rng.normal(size=(n_rows, N_UNITS + 40)))[:, 40:]


def one_study(pilot, size, effect, **options):
    plan = read_plan(pilot, [size], effect, 1, 0.05, 99, 1, {"alternative": "two-sided", **options})
    return simulated_tests(plan, size, Stream(1, Purpose.PLANNING, 0))


ROWS = np.arange(24)
DESIGNS = {
    "one sample": {},
    "unequal groups": {"predictor": ROWS < 8},
    "a slope in days, adjusted": {"predictor": 100.0 * ROWS, "adjust": ROWS % 5},
    "a contrast": {"predictor": np.tile(list("abc"), 8), "compare": {"a": -2, "b": 1, "c": 1}},
    "a slope within subjects": {"predictor": 10.0 * (ROWS % 3), "subject": ROWS // 3},
    "strata": {"predictor": ROWS % 2, "strata": ROWS // 8},
    "Welch": {"predictor": ROWS < 8, "variance": "unequal"},
    "a mask": {"mask": np.arange(N_UNITS) % 7 > 0},
}


@pytest.mark.parametrize("design", DESIGNS)
def test_a_large_study_estimates_the_stated_effect_with_the_pilots_precision(design):
    rng = np.random.default_rng(1)
    pilot = replicate_tests(noise(rng, 24) * np.linspace(1, 50, N_UNITS), **DESIGNS[design])
    effect = np.nan_to_num(pilot.se) * np.cos(np.arange(N_UNITS))
    tests = one_study(pilot, 100 * len(pilot.contrast), effect, positions=-np.arange(N_UNITS))
    assert np.nanmax(np.abs(tests.estimate - effect) / tests.se) < 4.5
    assert np.nanmedian(10 * tests.se / pilot.se) == pytest.approx(1.06, abs=0.1)
    assert np.array_equal(np.isnan(tests.z), np.isnan(pilot.z))


def test_new_noise_is_as_smooth_as_the_pilots_but_has_more_dimensions():
    data = noise(np.random.default_rng(1), 10)
    data[:2, 0] = np.nan
    tests = one_study(replicate_tests(data), 100, 1e-9)
    residuals = tests.residuals[:, 1:]
    assert np.mean(np.sum(residuals[:, 1:] * residuals[:, :-1], axis=0)) == pytest.approx(
        0.78, abs=0.06
    )
    assert np.linalg.matrix_rank(residuals, 1e-3) > 90
    assert tests.df[0] == 79


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
def test_the_predicted_power_is_that_of_fresh_studies():
    rng = np.random.default_rng(1)
    pilots = (replicate_tests(noise(rng, 20)) for _ in range(12))
    plans = [
        plan_study(pilot, [60], effect=EFFECT, reps=4, permutations=59, seed=k)
        for k, pilot in enumerate(pilots)
    ]
    predicted, fresh = np.array([plan.power for plan in plans]), []
    for _ in range(48):
        tests = replicate_tests(noise(rng, 60) + EFFECT)
        found = (
            permutation_plis(tests, permutations=59).rejected,
            stats.false_discovery_control(tests.p) <= 0.05,
        )
        fresh.append([own[EFFECT != 0].mean() for own in found])
    error = np.hypot(stats.sem(predicted), stats.sem(fresh))
    assert np.all(np.abs(predicted.mean(axis=0) - np.mean(fresh, axis=0)) <= 0.05 + 3 * error)
    assert predicted.mean(axis=0)[0] > predicted.mean(axis=0)[1]


def test_the_table_depends_on_the_seed_alone_and_plots(render_and_close):
    pilot = replicate_tests(noise(np.random.default_rng(1), 12))
    arguments = {"effect": EFFECT, "reps": 3, "permutations": 59, "seed": 2}
    table = plan_study(pilot, [90, 20], **arguments)
    assert table.columns[:4].tolist() == ["size", "method", "power", "any"]
    assert table["size"].tolist() == [20, 20, 90, 90]
    assert table.equals(plan_study(pilot, [20, 90], n_jobs=2, **arguments))
    assert_allclose(plan_study(pilot, 90, **arguments).power, table.power[2:])
    assert_allclose(plot_plan(table).axes[0].lines[0].get_ydata().astype(float), table.power[::2])


def test_an_effect_is_aligned_by_its_labels():
    names = [f"site {number}" for number in range(N_UNITS)]
    pilot = replicate_tests(pd.DataFrame(noise(np.random.default_rng(1), 12), columns=names))
    by_label = one_study(pilot, 30, pd.Series(EFFECT, names)[::-1])
    assert_allclose(by_label.z, one_study(pilot, 30, EFFECT).z)


def test_the_pilots_own_estimate_draws_a_warning():
    pilot = replicate_tests(noise(np.random.default_rng(1), 12))
    with pytest.warns(PlisWarning, match="pilot's own estimate"):
        plan_study(pilot, 20, effect=pilot.estimate * (pilot.p < 0.05), reps=1, seed=1)

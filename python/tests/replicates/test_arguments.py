"""Long tables, strata, effects between subjects, contrast weights and chance levels."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import permutation_plis, replicate_tests
from plis_core.replicates.permuting.permutations import permutations_of
from scipy import stats

TIMES = 4.0 * np.arange(20) - 8
SHEET = pd.DataFrame(
    itertools.product([f"s{n}" for n in range(12)], ["a", "b", "c"]), columns=["id", "task"]
).assign(group=np.repeat(["control", "treated"], 18), site=np.tile(np.repeat(list("xyz"), 3), 4))
DATA = np.random.default_rng(1).normal(size=(36, 20))
LONG = SHEET.merge(pd.DataFrame({"time": TIMES}), how="cross").assign(force=DATA.ravel())
AS_LONG = {"value": "force", "unit": "time", "subject": "id"}


@pytest.mark.parametrize("library", [pd.DataFrame, lambda t: pl.DataFrame(t.to_dict("list"))])
@pytest.mark.parametrize(
    "model",
    [
        {},
        {"predictor": "group", "strata": "site"},
        {"predictor": "task"},
        {"predictor": "task:group", "adjust": "task + group"},
    ],
)
def test_a_shuffled_long_table_gives_the_tests_of_the_wide_one(library, model):
    long = library(LONG.sample(frac=1, random_state=2))
    tests = replicate_tests(long, **AS_LONG, match="task", **model)
    assert_allclose(tests.z, replicate_tests(DATA, sheet=SHEET, subject="id", **model).z)
    assert_array_equal(tests.to_frame().index, TIMES)


def test_trials_of_a_long_table_are_averaged_and_absent_rows_are_missing():
    long = LONG.drop(index=[5, 45, 100])
    means = long.pivot_table("force", "id", "time")
    assert_allclose(replicate_tests(long, **AS_LONG).p, stats.ttest_1samp(means, 0).pvalue)


def test_two_columns_of_units_give_two_labelled_axes():
    long = LONG[LONG.task != "c"].assign(task=lambda t: t.task.map({"a": "Fz", "b": "Cz"}))
    tests = replicate_tests(long, **AS_LONG | {"unit": ["task", "time"]})
    assert_allclose(tests.estimate, DATA.reshape(12, 3, 20)[:, :2].mean(axis=0))
    table = permutation_plis(tests, graph=[("Fz", "Cz")], permutations=200).to_frame()
    assert table.query("task == 'Cz' and time == 0").estimate.item() == tests.estimate[1, 2]


@pytest.mark.parametrize(
    ("long", "options", "text"),
    [
        (LONG, {"subject": None}, "needs `subject`"),
        (LONG, {"unit": None}, "needs `value`.*and `unit`"),
        (LONG, {"unit": "tiem"}, '`unit` names the column "tiem", which `data` lacks'),
        (LONG, {"subject": None, "match": "id"}, "second value.*row 21.*`subject`"),
        (LONG, {"adjust": "time"}, "in the model too"),
        (LONG, {"sheet": SHEET}, "its own sample sheet"),
        (LONG.assign(time=np.arange(720.0)), {}, "must share their units"),
        (LONG.assign(time=LONG.time.mask(LONG.index == 6)), {}, "value in row 7.*missing"),
        (LONG.assign(force=LONG.force.astype(object).mask(LONG.index == 2, "?")), {}, "row 3"),
    ],
)
def test_a_long_table_that_cannot_be_read_is_refused(long, options, text):
    with pytest.raises((TypeError, ValueError), match=text):
        replicate_tests(long, **AS_LONG | options)


SITE, ARM = np.repeat([0, 1, 0], [2, 5, 2]), np.array([0, 1, 0, 0, 0, 1, 1, 1, 1])


@pytest.mark.parametrize("wanted", [20, 1000])
def test_permutations_stay_within_the_strata(wanted):
    tests = replicate_tests(DATA[:9], ARM, strata=SITE)
    assert_allclose(tests.z, replicate_tests(DATA[:9], ARM, adjust=pd.Categorical(SITE)).z)
    permutations = permutations_of(tests, wanted, True, 1)
    orders = permutations.arrangements(range(permutations.count))
    assert_array_equal(SITE[orders], np.tile(SITE, (len(orders), 1)))
    assert_array_equal(np.sort(orders), np.tile(range(9), (len(orders), 1)))
    # There are 4 ways to place the control of one site, and 10 for those of the other.
    assert len(np.unique(ARM[orders], axis=0)) in ([40] if wanted > 40 else range(10, 22))
    assert permutations.is_exact


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
def test_strata_hold_the_level_when_sites_differ_in_level_noise_and_allocation():
    site = np.repeat([0, 1], 12)
    arm = np.r_[np.arange(12) < 3, np.arange(12) < 9]
    found = 0
    for seed in range(60):
        noise = np.random.default_rng(seed).exponential(size=(24, 40))
        tests = replicate_tests((noise * (1 + 3 * site[:, None])), arm, strata=site)
        found += permutation_plis(tests, permutations=99, seed=seed).p_any <= 0.05
    assert found <= stats.binom.ppf(0.999, 60, 0.05)


def test_a_mean_in_strata_is_that_of_all_replicates():
    assert_allclose(replicate_tests(DATA[:9], strata=SITE).estimate, DATA[:9].mean(axis=0))


def test_an_effect_between_subjects_is_the_slope_of_their_means():
    dose = np.random.default_rng(3).normal(size=36)
    tests = replicate_tests(DATA, dose, subject=SHEET.id, effect="between")
    means = DATA.reshape(12, 3, 20).mean(axis=1)
    fits = [stats.linregress(dose.reshape(12, 3).mean(axis=1), y) for y in means.T]
    assert_allclose([tests.estimate, tests.p], np.transpose([(f.slope, f.pvalue) for f in fits]))


WEIGHTS = {"a": -1, "b": 0.5, "c": 0.5}


def test_weights_test_their_contrast_with_the_error_of_all_levels():
    data, task = DATA[2:], SHEET.task[2:].to_numpy()
    tests = replicate_tests(data, task, compare=WEIGHTS)
    groups = {level: data[task == level] for level in WEIGHTS}
    estimate = sum(WEIGHTS[level] * rows.mean(axis=0) for level, rows in groups.items())
    variance = sum(len(rows) * rows.var(axis=0) for rows in groups.values()) / 31
    factor = sum(WEIGHTS[level] ** 2 / len(rows) for level, rows in groups.items())
    assert_allclose([tests.estimate, tests.se], [estimate, np.sqrt(variance * factor)])
    assert tests.description == "0.5 times b plus 0.5 times c minus a"


def test_weights_within_subjects_test_each_subjects_contrast():
    contrasts = np.einsum("stu,t->su", DATA.reshape(12, 3, 20), list(WEIGHTS.values()))
    design = {"sheet": SHEET, "subject": "id", "compare": WEIGHTS}
    assert_allclose(replicate_tests(DATA, "task", **design).p, stats.ttest_1samp(contrasts, 0)[1])
    tests = replicate_tests(DATA, "task:group", adjust="task + group", **design)
    assert_allclose(tests.statistic, stats.ttest_ind(contrasts[6:], contrasts[:6]).statistic)


def test_a_mean_is_compared_with_the_null_value():
    tests = replicate_tests(DATA, null_value=0.5)
    assert_allclose(tests.statistic, stats.ttest_1samp(DATA, 0.5).statistic)
    assert tests.description == "the mean minus 0.5"


def test_an_assay_is_a_variable_of_a_dataset_whose_coordinates_are_the_sheet():
    dims = ("row", "time")
    study = xarray.Dataset(
        {"raw": (dims, DATA**2), "clean": (dims, DATA), "g": ("row", SHEET.group)}
    )
    tests = replicate_tests(study, "g", assay="clean")
    assert_allclose(tests.statistic, stats.ttest_ind(DATA[18:], DATA[:18]).statistic)
    assert "Assay: clean" in tests.model
    with pytest.raises(ValueError, match=r'`assay` must name.*"raw", "clean"'):
        replicate_tests(study)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"predictor": "task", "compare": {"a": 1, "b": 1}}, "add up to 2"),
        ({"predictor": "task", "compare": {"a", "b"}}, "two levels of `predictor` in order"),
        ({"predictor": "task", "null_value": 1}, "`null_value`.*conflicts"),
        ({"predictor": "task", "effect": "between"}, "needs `subject`"),
        ({"predictor": "task", "subject": "id", "effect": "between"}, "same mean of `predictor`"),
        ({"predictor": "group", "subject": "id", "effect": "within"}, "does not vary within"),
        ({"predictor": "group", "subject": "id", "strata": "task"}, "one subject in both"),
        ({"predictor": "group", "strata": "id"}, "confounded with `strata`"),
        ({"assay": "counts"}, "`data` is neither"),
    ],
)
def test_arguments_that_conflict_are_refused(options, text):
    with pytest.raises(ValueError, match=text):
        replicate_tests(DATA, sheet=SHEET, **options)


def test_the_printed_tests_name_numeric_levels_and_count_units_with_gaps():
    data = np.where(np.arange(720).reshape(36, 20) < 3, np.nan, DATA)
    tests = replicate_tests(data, [1, 2, 3] * 12, compare={1: -1, 2: -1, 3: 2})
    assert tests.description == "2 times level 3 minus level 1 minus level 2"
    assert "Missing values: at 3 units, whose tests have fewer df" in repr(tests)

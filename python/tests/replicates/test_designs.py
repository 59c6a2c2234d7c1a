"""Each design against SciPy, or against its definition."""

import itertools

import numpy as np
import pandas as pd
import plis_core
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import PlisWarning, permutation_plis, replicate_tests
from scipy import stats

SHEET = pd.DataFrame(
    {
        "arm": np.repeat(["a", "b", "c"], [6, 8, 10]),
        "sex": list("fmffmm" + "ffmmmmfm" + "fffmffmfmf"),
        "age": np.random.default_rng(1).uniform(20, 70, 24),
    }
)
VISITS = pd.DataFrame(
    itertools.product(range(12), ["early", "late", "middle"], ["left", "right"]),
    columns=["id", "time", "side"],
).assign(group=lambda sheet: np.where(sheet["id"] < 5, "control", "patient"))


def noise(sheet, units=6, seed=2):
    """A subject's rows share a level and an effect of each condition."""
    rng = np.random.default_rng(seed)
    data = rng.normal(size=(len(sheet), units))
    for names in (["id"], ["id", "time"], ["id", "side"]) if "id" in sheet else ():
        codes = sheet.groupby(names).ngroup().to_numpy()
        data += 2 * rng.normal(size=(codes.max() + 1, units))[codes]
    return data


def with_gaps(data):
    data[[0, 7, 20], 1] = data[3, 2] = np.nan
    return data


def indicators(*columns):
    return pd.get_dummies(list(map(str, zip(*columns, strict=True)))).to_numpy(float)


def nested_f(y, null, added):
    rows = ~np.isnan(y)
    fits = [
        (np.sum((y[rows] - x @ np.linalg.lstsq(x, y[rows], rcond=None)[0]) ** 2), x)
        for x in (null[rows], np.column_stack([null, added])[rows])
    ]
    (before, df0), (after, df) = ((s, len(x) - np.linalg.matrix_rank(x)) for s, x in fits)
    f = (before - after) / (df0 - df) / (after / df)
    return f, df, stats.f.sf(f, df0 - df, df)


def cell_means(data, sheet, column):
    means = pd.DataFrame(data).groupby([sheet[column].to_numpy(), sheet["id"].to_numpy()]).mean()
    return {level: means.loc[level] for level in sheet[column].unique()}


def assert_t(tests, expected):
    assert_allclose(tests.statistic, expected.statistic)
    assert_allclose(tests.p, expected.pvalue)
    assert_allclose(tests.estimate / tests.se, expected.statistic)


@pytest.mark.parametrize(
    ("predictor", "adjust", "null", "added"),
    [
        ("arm", None, np.ones((24, 1)), indicators(SHEET.arm)),
        ("arm", ["sex", "age"], np.c_[indicators(SHEET.sex), SHEET.age], indicators(SHEET.arm)),
        (
            "arm:sex",
            "arm + sex",
            np.c_[indicators(SHEET.arm), indicators(SHEET.sex)],
            indicators(SHEET.arm, SHEET.sex),
        ),
        (
            "arm:age",
            "arm + age",
            np.c_[indicators(SHEET.arm), SHEET.age],
            indicators(SHEET.arm) * SHEET[["age"]].to_numpy(),
        ),
        (
            "np.log(age) + I(age**2)",
            "~ arm * sex",
            indicators(SHEET.arm, SHEET.sex),
            np.c_[np.log(SHEET.age), SHEET.age**2],
        ),
        ("poly(age, 2)", None, np.ones((24, 1)), np.c_[SHEET.age, SHEET.age**2]),
    ],
)
def test_f_tests_compare_nested_models(predictor, adjust, null, added):
    if not predictor.isalpha():
        pytest.importorskip("formulaic")
    data = with_gaps(noise(SHEET))
    tests = replicate_tests(data, predictor, adjust=adjust, sheet=SHEET)
    f, df, p = np.transpose([nested_f(y, null, added) for y in data.T])
    assert_allclose([tests.statistic, tests.df, tests.p, tests.z], [f, df, p, stats.norm.isf(p)])


@pytest.mark.parametrize("variance", ["auto", "unequal"])
@pytest.mark.parametrize("pair", [("a", "c"), ("c", "a")])
def test_compare_tests_the_first_level_less_the_second(pair, variance):
    data = with_gaps(noise(SHEET))
    tests = replicate_tests(data, "arm", sheet=SHEET, compare=pair, variance=variance)
    first, second = (data[SHEET.arm == level] for level in pair)
    assert_t(tests, stats.ttest_ind(first, second, equal_var=variance == "auto", nan_policy="omit"))
    assert_allclose(tests.estimate, np.nanmean(first, 0) - np.nanmean(second, 0))
    assert "Left out: 8 rows not in `compare`" in repr(tests)


def test_an_effect_within_subjects_is_a_paired_test_of_those_who_have_it():
    kept = ~((VISITS.id == 3) & (VISITS.side == "left")) & (VISITS.index != 8)
    data, sheet = noise(VISITS)[kept], VISITS[kept]
    data[0, 1] = data[(sheet.id == 5) & (sheet.side == "right"), 2] = np.nan
    tests = replicate_tests(data, "side", sheet=sheet, subject="id")
    means = cell_means(data, sheet, "side")
    assert_t(tests, stats.ttest_1samp(means["right"] - means["left"], 0, nan_policy="omit"))
    assert tests.df.tolist() == [10, 10, 9, 10, 10, 10]
    assert "Left out: 1 subject that cannot give the effect" in repr(tests)
    assert "side: left (32), right (33)" in repr(tests)


def test_groups_of_subjects_are_compared_on_their_means_or_effects():
    data = noise(VISITS)
    sides = cell_means(data, VISITS, "side")
    means, effects = (sides["right"] + sides["left"]) / 2, sides["right"] - sides["left"]
    tests = replicate_tests(data, "group", sheet=VISITS, subject="id")
    assert_t(tests, stats.ttest_ind(means[5:], means[:5]))
    pytest.importorskip("formulaic")
    tests = replicate_tests(data, "side:group", adjust="side + group", sheet=VISITS, subject="id")
    assert_t(tests, stats.ttest_ind(effects[5:], effects[:5]))


def test_a_slope_is_fitted_within_each_subject():
    sheet, data = VISITS.assign(dose=np.random.default_rng(3).random(72)), noise(VISITS)
    slopes = [np.polyfit(own.dose, data[own.index], 1)[0] for _, own in sheet.groupby("id")]
    tests = replicate_tests(data, "dose", sheet=sheet, subject="id")
    assert_t(tests, stats.ttest_1samp(slopes, 0))
    assert tests.description == "the slope on dose, within subjects"


def test_three_conditions_do_not_assume_sphericity():
    data = noise(VISITS)
    tests = replicate_tests(data, "time", sheet=VISITS, subject="id")
    for unit, y in enumerate(data.reshape(12, 3, 2, -1).mean(axis=2).transpose(2, 0, 1)):
        subjects, times = indicators(np.repeat(range(12), 3)), indicators([0, 1, 2] * 12)
        f = nested_f(y.ravel(), subjects, times)[0]
        centred = np.cov((y - y.mean(axis=1, keepdims=True)).T)
        epsilon = np.trace(centred) ** 2 / (2 * np.sum(centred**2))
        assert_allclose(
            [tests.statistic[unit], tests.epsilon[unit], tests.p[unit]],
            [f, epsilon, stats.f.sf(f, 2 * epsilon, 22 * epsilon)],
        )


def test_a_columns_name_and_content_are_never_evaluated():
    name, data = "1/0 + exit()", noise(SHEET)
    sheet = {name: np.where(SHEET.sex == "f", "abort()", "exit()"), "age (years)": SHEET.age}
    expected = replicate_tests(data, SHEET.sex, adjust=SHEET.age).z
    assert_allclose(replicate_tests(data, name, adjust="age (years)", sheet=sheet).z, expected)
    pytest.importorskip("formulaic")
    found = replicate_tests(data, f"`{name}`", adjust="I(2 * `age (years)`)", sheet=sheet)
    assert_allclose(found.z, expected)


DESIGNS = {
    "three groups": (SHEET, {"predictor": "arm"}),
    "adjusted": (SHEET, {"predictor": "arm", "adjust": ["sex", "age"]}),
    "interaction": (SHEET, {"predictor": "arm:sex", "adjust": ["arm", "sex"]}),
    "unequal": (SHEET, {"predictor": "arm", "variance": "unequal"}),
    "moderated": (SHEET, {"predictor": "arm", "compare": ["c", "b"], "variance": "moderated"}),
    "paired": (VISITS, {"predictor": "side", "subject": "id"}),
    "three conditions": (VISITS, {"predictor": "time", "subject": "id"}),
    "between subjects": (VISITS, {"predictor": "group", "subject": "id"}),
    "mixed": (VISITS, {"predictor": "time:group", "adjust": ["time", "group"], "subject": "id"}),
}


def decided(name, effect, seed):
    sheet, design = DESIGNS[name]
    if ":" in design["predictor"]:
        pytest.importorskip("formulaic")
    data, columns = noise(sheet, 60, seed), design["predictor"].split(":")
    is_last = np.all([sheet[column] == sheet[column].max() for column in columns], axis=0)
    data[is_last, 20:35] += effect
    if "sex" in design.get("adjust", ()):
        data[sheet.sex == "m"] += 10
    tests = replicate_tests(data, sheet=sheet, **design)
    return permutation_plis(tests, 0.1, permutations=99, seed=seed, progress=False).rejected


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
@pytest.mark.parametrize("name", DESIGNS)
def test_permutations_find_a_signal_and_hold_the_fdr_without_one(name):
    found = decided(name, 12, 0)
    assert found[20:35].mean() > 0.8
    assert found.sum() < 25
    false = sum(decided(name, 0, seed).any() for seed in range(25))
    assert false <= stats.binom.isf(0.001, 25, 0.1)


@pytest.mark.parametrize("name", ["plis", "adaptive_plis", "conditional_plis", "plis_regions"])
def test_other_procedures_send_f_tests_to_permutation_plis(name):
    with pytest.raises(ValueError, match=r"F-tests.*permutation_plis"):
        getattr(plis_core, name)(replicate_tests(noise(SHEET, 100), "arm", sheet=SHEET))


def test_three_samples_a_group_are_sent_to_moderated_tests():
    tests = replicate_tests(noise(range(6), 200), list("aaabbb"))
    with pytest.warns(
        PlisWarning, match=r"conditional_plis.*moderated|moderated.*conditional_plis"
    ):
        assert_array_equal(permutation_plis(tests, seed=1, progress=False).rejected, False)


@pytest.mark.parametrize(
    "formula",
    [
        "C(sex, Treatment('m'))",
        "C(sex, levels=['m', 'f'])",
        "C(sex, contr.sum)",
        "C(sex == 'f')",
        "C(`sex`, contr.treatment(base='m'))",
    ],
)
def test_a_formula_that_names_the_reference_sets_the_sign(formula):
    data = noise(SHEET)
    tests = replicate_tests(data, formula, sheet=SHEET)
    women, men = data[SHEET.sex == "f"], data[SHEET.sex == "m"]
    assert_t(tests, stats.ttest_ind(women, men))
    assert tests.description in ("f minus m", "True minus False")


@pytest.mark.parametrize(
    "adjust",
    ["sex/age", "age:sex", "sex/arm", "C(arm, contr.sum)", "C(arm, Treatment('b')) * age"],
)
def test_an_adjusted_mean_is_the_intercept_of_its_formula(adjust):
    data, sheet = noise(SHEET), SHEET.assign(age=SHEET.age - 40)
    design = pytest.importorskip("formulaic").model_matrix(adjust, sheet).to_numpy(float)
    tests = replicate_tests(data, adjust=adjust, sheet=sheet)
    assert_allclose(tests.estimate, np.linalg.lstsq(design, data, rcond=None)[0][0])
    assert tests.full_df == len(data) - design.shape[1]


def test_an_interaction_ignores_the_origin_of_its_covariate():
    near, far = (
        replicate_tests(noise(SHEET), "sex:age", adjust="sex + age", sheet=sheet)
        for sheet in (SHEET, SHEET.assign(age=SHEET.age + 1.7e9))
    )
    assert_allclose(far.z, near.z, atol=1e-5)


@pytest.mark.parametrize(
    ("adjust", "text"),
    [
        ("id", r"\(id\) has a different level in each of the 3,000 rows"),
        ("C(number)", "a different level in each"),
        ("pair", "1,500 columns, and the limit is 1,000.*`subject`"),
        ("a:b", r"\(a:b\) brings the model to"),
        (" * ".join("abcdefghijklmnopqrst"), "more than 1,000 terms"),
        ("(a + b + c + d + e + f + g + h + i)**9", "more than 1,000 terms"),
    ],
)
def test_a_huge_model_is_refused(adjust, text):
    rng, rows = np.random.default_rng(3), np.arange(3000)
    sheet = {"number": rows, "id": rows.astype(str), "pair": (rows // 2).astype(str)}
    sheet |= {name: rng.integers(60, size=3000) for name in "ab"}
    sheet = pd.DataFrame(sheet).astype(dict.fromkeys(["id", "pair", "a", "b"], "category"))
    with pytest.raises(ValueError, match=text):
        replicate_tests(rng.normal(size=(3000, 2)), rows % 2, adjust=adjust, sheet=sheet)


WEEKS = VISITS.index.to_numpy() % 6.0


@pytest.mark.parametrize("formula", ["week", "week + I(week**2)"])
@pytest.mark.parametrize(("origin", "scale"), [(2020, 1), (0, 1e-12), (0, 6e8), (1.7e9, 6e5)])
def test_a_slope_within_subjects_ignores_origin_and_scale(formula, origin, scale):
    plain, moved = (
        replicate_tests(noise(VISITS), formula, sheet=VISITS.assign(week=weeks), subject="id")
        for weeks in (WEEKS, origin + scale * WEEKS)
    )
    assert_allclose(moved.z, plain.z, atol=1e-5)
    if formula == "week":
        assert_allclose(moved.estimate * scale, plain.estimate)


def test_a_tiny_covariate_is_adjusted_for_between_subjects():
    data, baseline = noise(VISITS), np.random.default_rng(3).normal(size=len(VISITS))
    plain, tiny = (
        replicate_tests(data, VISITS.group, adjust=scale * baseline, subject=VISITS.id)
        for scale in (1, 1e-13)
    )
    assert tiny.full_df == 9
    assert_allclose(tiny.z, plain.z, atol=1e-6)


PAIRS = VISITS[VISITS.time == "early"].reset_index(drop=True)
PAIRS["age"] = np.repeat(SHEET.age.to_numpy()[:12], 2)


def test_a_covariate_that_changes_between_two_visits_is_fitted_as_by_lm():
    sheet, data = PAIRS.assign(speed=SHEET.age), noise(PAIRS)
    tests = replicate_tests(data, "side", adjust="speed", sheet=sheet, subject="id")
    null, added = np.c_[indicators(sheet.id), sheet.speed], indicators(sheet.side)
    assert_allclose(tests.p, [nested_f(y, null, added)[2] for y in data.T])


def test_a_covariate_of_subjects_is_printed_as_adjusted_for_only_if_it_was():
    data, design = noise(PAIRS), {"sheet": PAIRS, "subject": "id"}
    with pytest.warns(PlisWarning, match="add side:age to `adjust`"):
        tests = replicate_tests(data, "side:group", adjust="side + group + age", **design)
    assert "age" not in tests.model[1]
    assert tests.model[2] == "Not in the model: age, which is constant within subjects"

    tests = replicate_tests(data, "side:group", adjust="side * age + group", **design)
    null, added = np.c_[np.ones(12), PAIRS.age[::2]], indicators(PAIRS.group[::2])
    assert_allclose(tests.p, [nested_f(y, null, added)[2] for y in (data[1::2] - data[::2]).T])
    assert not any(line.startswith("Not in") for line in tests.model)


@pytest.mark.parametrize(("alone", "text"), [("a", "b minus c"), ("b", "c minus a")])
def test_the_description_names_the_difference_that_adjust_leaves(alone, text):
    data = noise(SHEET)
    tests = replicate_tests(data, "arm", adjust={"batch": SHEET.arm == alone}, sheet=SHEET)
    first, second = (data[SHEET.arm == level].mean(axis=0) for level in text.split(" minus "))
    assert tests.description == f"{text}, adjusted"
    assert_allclose(tests.estimate, first - second)


TRIALS = pd.concat([VISITS, *[VISITS[VISITS.time == "late"]] * 3], ignore_index=True)
RENUMBERED = VISITS.assign(id=np.where(VISITS.id < 5, VISITS.id, VISITS.id - 5))


@pytest.mark.parametrize(
    ("sheet", "design", "text"),
    [
        (SHEET, {"adjust": "age"}, "mean is tested where age is 0"),
        (SHEET, {"predictor": "sex", "adjust": "age + age:sex"}, "effect is tested where age is 0"),
        (RENUMBERED, {"predictor": "group", "subject": "id"}, "2 of the 7 subjects were left out"),
        (TRIALS, {"predictor": "side", "adjust": "time", "subject": "id"}, "unequal numbers"),
    ],
)
def test_a_model_that_may_answer_another_question_draws_a_warning(sheet, design, text):
    with pytest.warns(PlisWarning, match=text):
        replicate_tests(noise(sheet), sheet=sheet, **design)


def test_a_group_without_repeated_rows_is_named():
    sheet = PAIRS[(PAIRS.group == "patient") | (PAIRS.side == "left")]
    with pytest.raises(ValueError, match='no subject of "control" has the rows'):
        replicate_tests(
            noise(sheet), "side:group", adjust="side + group", sheet=sheet, subject="id"
        )


@pytest.mark.parametrize("n_groups", [2, 3])
def test_many_covariates_with_gaps_give_the_nested_models_of_each_units_rows(n_groups):
    rng, rows = np.random.default_rng(4), np.arange(60)
    data = 100 + rng.normal(size=(60, 8))
    # The first unit lacks a whole batch, and so has one nuisance column fewer.
    data[:3, 0] = data[7, 1] = np.nan
    data[:, 2:6][rng.random((60, 4)) < 0.3] = np.nan
    batch, group = pd.Categorical(rows // 3), pd.Categorical(rows % n_groups)
    tests = replicate_tests(data, group, adjust=batch)
    _, df, p = np.transpose([nested_f(y, indicators(batch), indicators(group)) for y in data.T])
    assert_allclose([tests.df, tests.p], [df, p], rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_moderated_tests_ignore_the_scale_of_the_data(scale):
    plain, scaled = (
        replicate_tests(factor * noise(SHEET, 100), SHEET.sex, variance="moderated")
        for factor in (1, scale)
    )
    assert_allclose(scaled.z, plain.z, atol=1e-6)


def test_plis_regions_clusters_moderated_tests_as_it_does_ordinary_ones():
    data = noise(SHEET, 200)
    data[SHEET.sex == "m", 50:80] += 2
    ordinary, moderated = (
        plis_core.plis_regions(replicate_tests(data, SHEET.sex, variance=variance), seed=1)
        for variance in ("auto", "moderated")
    )
    assert ordinary.discoveries > 0
    assert_array_equal(moderated.region_labels, ordinary.region_labels)

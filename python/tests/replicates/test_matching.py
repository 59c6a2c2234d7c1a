"""Rows are matched to the sheet as their labels say, and a second reading is always named."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from plis_core import PlisWarning, replicate_tests
from scipy import stats

NUMBERS = np.arange(1, 25)
GROUP = np.repeat(["control", "treated"], 12)
DATA = np.random.default_rng(1).normal(size=(24, 30)) + (GROUP == "treated")[:, None]
EXPECTED = stats.ttest_ind(DATA[12:], DATA[:12]).statistic
ORDER = np.random.default_rng(2).permutation(24)
NAMES = [f"P{number}" for number in NUMBERS]


def shuffled(**columns):
    return pd.DataFrame({**columns, "group": GROUP}).iloc[ORDER].reset_index(drop=True)


def matched(labels, sheet, **options):
    return replicate_tests(pd.DataFrame(DATA, labels), "group", sheet=sheet, **options)


@pytest.mark.parametrize(
    ("labels", "sheet", "column"),
    [
        (pd.Index(NUMBERS, name="id"), shuffled(run=ORDER + 1, id=NUMBERS), "id"),
        (pd.Index(NUMBERS - 1, name="code"), shuffled(code=NUMBERS - 1), "code"),
        (NUMBERS + 100, shuffled(well=ORDER + 101, subject_id=NUMBERS + 100), "subject_id"),
        (NAMES, shuffled(who=[f" {name.lower()} " for name in NAMES]), "who"),
        ([f"{name}_knee.csv" for name in NAMES], shuffled(id=NAMES), "id"),
        (
            [f"1/sub-{n:02d}_run-1" for n in NUMBERS],
            shuffled(id=[f"sub{n}" for n in NUMBERS]),
            "id",
        ),
        (NAMES, shuffled(file=[f"raw/{name}.bam" for name in NAMES]), "file"),
        (NUMBERS + 10**18, shuffled(barcode=NUMBERS + 10**18), "barcode"),
    ],
)
def test_the_column_that_holds_the_labels_is_found_and_printed(labels, sheet, column):
    tests = matched(labels, sheet)
    assert_allclose(tests.statistic, EXPECTED)
    assert tests.model[-1] == f'Rows: matched to the sheet by the column "{column}"'


def test_rows_with_two_labels_are_matched_by_both():
    labels = pd.MultiIndex.from_product([range(12), ["v1", "v2"]], names=["id", "visit"])
    sheet = shuffled(**labels.to_frame(index=False))
    assert_allclose(matched(labels, sheet).statistic, EXPECTED)


@pytest.mark.parametrize(
    ("labels", "sheet", "text"),
    [
        (NUMBERS, shuffled(id=NUMBERS), 'count its rows.*matched by the column "id"'),
        ([f"scan{n}" for n in NUMBERS], shuffled(id=NUMBERS), 'resemble the column "id"'),
    ],
)
def test_numbers_that_may_only_count_are_taken_as_ids_with_a_warning(labels, sheet, text):
    with pytest.warns(PlisWarning, match=text):
        assert_allclose(matched(labels, sheet).statistic, EXPECTED)
    assert_allclose(matched(labels, sheet, match="id").statistic, EXPECTED)


def test_a_run_order_is_not_taken_for_an_id():
    sheet = pd.DataFrame({"run": ORDER + 1, "group": GROUP})
    with pytest.warns(PlisWarning, match='matched by position.*match="run"'):
        assert_allclose(matched(NUMBERS, sheet).statistic, EXPECTED)
    assert_allclose(matched(NUMBERS, sheet, match=False).statistic, EXPECTED)


@pytest.mark.parametrize("dropped", [0, [0, 7]])
def test_row_numbers_that_are_left_over_draw_a_warning(dropped):
    sheet = pd.DataFrame({"id": NUMBERS, "group": GROUP})
    with pytest.warns(PlisWarning, match="could also be row numbers"):
        replicate_tests(pd.DataFrame(DATA).drop(index=dropped), "group", sheet=sheet)


def test_trials_that_share_a_row_of_the_sheet_need_a_subject():
    trials = np.repeat(DATA, 2, axis=0) + np.tile([[0.1], [-0.1]], (24, 1))
    data, sheet = pd.DataFrame(trials, np.repeat(NAMES, 2)), shuffled(id=NAMES)
    with pytest.warns(PlisWarning, match="same row of `sheet`.*`subject`"):
        replicate_tests(data, "group", sheet=sheet)
    assert_allclose(replicate_tests(data, "group", sheet=sheet, subject="id").statistic, EXPECTED)


@pytest.mark.parametrize("labels", [NAMES, None])
def test_empty_rows_of_the_sheet_are_passed_over(labels):
    text = pd.DataFrame({"id": NAMES, "group": GROUP}).to_csv(index=False) + ",\n,\n"
    assert_allclose(matched(labels, pd.read_csv(io.StringIO(text))).statistic, EXPECTED)


def test_a_subject_with_two_sexes_is_named():
    sheet = {"id": np.tile(range(12), 2), "group": GROUP, "sex": ["f"] * 23 + ["m"]}
    with pytest.warns(PlisWarning, match='subject "11" has two values of "sex"'):
        replicate_tests(DATA, "group", sheet=sheet, subject="id")


@pytest.mark.parametrize(
    ("labels", "options", "text"),
    [
        (NAMES, {}, 'both in the column "id" and in the column "twin".*`match`'),
        (NAMES, {"match": "ID"}, '`match` names the column "ID".*Did you mean "id"'),
        (NAMES, {"match": True}, "`match` must name the column"),
        (["Q1", *NAMES[1:]], {"match": "id"}, '"Q1" not found in the column "id"'),
        (None, {"match": "id"}, "rows of `data` have no labels"),
    ],
)
def test_a_match_that_cannot_be_made_is_refused(labels, options, text):
    with pytest.raises((TypeError, ValueError), match=text):
        matched(labels, shuffled(id=NAMES, twin=NAMES[::-1]), **options)


def test_a_mistyped_id_does_not_hide_that_the_sheet_is_in_another_order():
    with pytest.warns(PlisWarning, match='another order in the column "id".*by position'):
        matched(NUMBERS, shuffled(id=[*NUMBERS[:-1], 42]))

"""Rows that are empty, or on another scale than the rest."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from plis_core import PlisWarning, permutation_plis, replicate_tests

DATA = np.random.default_rng(1).normal(size=(24, 120)) + (np.arange(120) < 30)
GROUP = np.arange(24) % 2


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"predictor": GROUP},
        {"predictor": np.arange(24) // 12, "adjust": GROUP, "subject": np.arange(24) // 2},
        {"predictor": GROUP, "subject": np.arange(24) // 2},
    ],
)
def test_empty_rows_give_the_result_of_the_study_without_them(design):
    is_empty = np.isin(np.arange(24), [0, 2, 4])
    padded = replicate_tests(np.where(is_empty[:, None], np.nan, DATA), **design)
    clean = replicate_tests(DATA[~is_empty], **{k: v[~is_empty] for k, v in design.items()})
    assert "3 rows with no value" in " ".join(repr(padded).split())
    assert_array_equal(padded.z, clean.z)
    results = [permutation_plis(tests, 0.5, permutations=99) for tests in (padded, clean)]
    assert_array_equal(results[0].qvalues, results[1].qvalues)


def test_a_row_is_empty_only_if_it_has_no_value_in_any_block():
    data = np.random.default_rng(1).normal(size=(8, 40_000))
    data[0, :-1] = np.nan
    assert len(replicate_tests(data).contrast) == 8
    assert len(replicate_tests(data, mask=np.arange(40_000) < 100).contrast) == 7


def test_data_without_any_value_are_refused():
    with pytest.raises(ValueError, match="`data` has no value"):
        replicate_tests(np.full((8, 5), np.nan))


@pytest.mark.parametrize("factor", [1e6, 30, 1e-3])
def test_a_row_on_another_scale_is_named_by_its_label_or_its_number(factor):
    data = DATA * np.where(np.arange(24) == 5, factor, 1)[:, None]
    data[1] = np.nan
    with pytest.warns(PlisWarning, match="different scale: row number 6 is about"):
        replicate_tests(data)
    with pytest.warns(PlisWarning, match='different scale: row "s05" is about'):
        replicate_tests(pd.DataFrame(data, [f"s{number:02}" for number in range(24)]))


def test_a_noisy_subject_or_a_noisy_group_is_not_on_another_scale():
    assert replicate_tests(DATA * np.where(np.arange(24) == 5, 4, 1)[:, None]).warnings == []
    assert replicate_tests(DATA * np.where(GROUP, 20, 1)[:, None], GROUP).warnings == []

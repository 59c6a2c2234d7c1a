"""A table of terms. `shared-tests/test_against_car.py` compares its tests with R's."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import PlisWarning, permutation_anova, permutation_plis, replicate_tests
from scipy import stats

CELL = np.repeat(range(4), (5, 11, 9, 7))
SHEET = {"group": np.where(CELL < 2, "a", "b"), "sex": np.where(CELL % 2, "m", "f")}


def noise(seed=1, n_rows=32):
    return np.random.default_rng(seed).normal(size=(n_rows, 120))


def test_each_term_finds_its_own_effect_and_the_highest_is_the_test_of_replicate_tests():
    data = noise()
    data[:, :30] += 2.5 * (CELL >= 2)[:, None]
    data[:, 80:110] += 5 * (CELL == 3)[:, None]
    terms = permutation_anova(data, "group * sex", 0.1, sheet=SHEET, permutations=99, seed=4)
    assert terms["group"].rejected[:30].all()
    assert terms["group:sex"].rejected[80:110].all()
    assert terms["sex"].rejected[:30].mean() < 0.2

    tests = replicate_tests(data, "group:sex", adjust="group + sex", sheet=SHEET)
    alone = permutation_plis(tests, 0.1, permutations=99, seed=4)
    assert_array_equal(terms[" sex : group"].qvalues, alone.qvalues)

    stored = pickle.loads(pickle.dumps(terms))
    table = stored.to_frame()
    assert table.term.tolist() == list(stored) == ["group", "sex", "group:sex"]
    assert table.iloc[2, 1:6].tolist() == [
        1,
        28,
        alone.p_any,
        alone.discoveries,
        len(alone.regions),
    ]
    assert (
        stored.region_table().groupby("term", sort=False).size().tolist() == table.regions.tolist()
    )
    with pytest.raises(KeyError, match=r'no term "age".*"group", "sex"'):
        terms["age"]


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
def test_a_main_effect_holds_its_level_beside_another_in_an_unbalanced_design():
    def p_any(seed):
        data = noise(seed) + 3 * (CELL % 2)[:, None]
        return permutation_anova(data, "group * sex", sheet=SHEET, permutations=39)["group"].p_any

    assert sum(p_any(seed) <= 0.05 for seed in range(60)) <= stats.binom.isf(0.001, 60, 0.05)


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
def test_all_terms_use_the_rows_that_have_the_whole_design():
    sheet = SHEET | {"sex": [None, *SHEET["sex"][1:]], "age": np.arange(32) % 9}
    terms = permutation_anova(noise(), "group * sex", adjust="age", sheet=sheet, permutations=99)
    assert terms.to_frame().df2.tolist() == [26, 26, 26]
    paragraph = terms.methods_text()
    for part in ("type II", "31 replicates", "adjusted for age.", "1 row with a missing entry"):
        assert part in paragraph


def test_compare_chooses_the_levels_for_every_term():
    sheet = {"dose": np.tile(list("xyz"), 12), "sex": np.repeat(["f", "m"], (15, 21))}
    data, kept = noise(n_rows=36), sheet["dose"] != "y"
    terms = permutation_anova(data, "dose * sex", sheet=sheet, compare=("x", "z"), permutations=99)
    fewer = {name: values[kept] for name, values in sheet.items()}
    expected = permutation_anova(data[kept], "dose * sex", sheet=fewer, permutations=99)
    assert_allclose(terms["dose"].x, -expected["dose"].x)
    assert_allclose(terms["sex"].x, expected["sex"].x)


def test_a_warning_is_given_once_and_names_its_terms():
    with pytest.warns(PlisWarning) as caught:
        permutation_anova(noise(), "group + sex", sheet=SHEET, permutations=9)
    # Another check may fail by chance, so only this warning is counted.
    too_few = [str(w.message) for w in caught if "too few permutations" in str(w.message)]
    assert len(too_few) == 1
    assert too_few[0].startswith("There are too few permutations")
    data = np.exp(noise()) * np.where(CELL < 2, 4, 1)[:, None]
    with pytest.warns(PlisWarning) as caught:
        terms = permutation_anova(data - data.mean(), "group + sex", sheet=SHEET, permutations=99)
    assert [str(warning.message) for warning in caught] == terms.warnings
    assert terms.warnings[0].startswith("For group: ")

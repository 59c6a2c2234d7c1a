"""The lines that `replicate_tests` prints are read back as the design that they describe."""

import numpy as np
import pytest
from plis_core import replicate_tests
from plis_core.results import printed_model
from plis_core.results.printed_model import PrintedModel

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")

SHEET = {
    "id": np.arange(24) // 2,
    "row": np.arange(24),
    "task": np.tile(["a", "b"], 12),
    "group": np.repeat(["x", "y"], 12),
    "dose": np.repeat(["low", "mid", "high"], 8),
    "site": np.tile(["north", "north", "south", "south"], 6),
    "age": np.arange(24) % 7 + 20.5,
}


def model_of(predictor, **design):
    data = np.random.default_rng(1).normal(size=(24, 10))
    tests = replicate_tests(data, predictor, sheet=SHEET, **design)
    return PrintedModel({"model": tests.model, "replicates": len(tests.contrast)})


def test_each_line_becomes_a_sentence():
    model = model_of("dose", adjust="age + task", strata="site", compare=["low", "high"])
    predictor, adjustment, strata, left_out = model.sentences()
    assert predictor.startswith("The predictor was dose [")
    assert adjustment == "The tests were adjusted for age [numeric] and task [a (8), b (8)]."
    assert strata == "The strata were site [north (8), south (8)]."
    assert left_out == "We left out 8 rows of other levels."


def test_strata_are_no_further_term():
    assert model_of("group", adjust="age").has_other_terms
    stratified = model_of("group", strata="site")
    assert stratified.has_line(printed_model.STRATA)
    assert not stratified.has_other_terms


@pytest.mark.parametrize(
    ("predictor", "subject", "is_within", "has_several_rows"),
    [
        ("task", "id", True, True),
        ("group", "id", False, True),
        ("group", "row", False, False),
        ("group", None, False, False),
    ],
)
def test_the_line_on_subjects_says_how_their_rows_were_used(
    predictor, subject, is_within, has_several_rows
):
    model = model_of(predictor, subject=subject)
    assert model.is_within_subjects == is_within
    assert model.counts_differ_from_subjects == has_several_rows

"""What all procedures do alike."""

import inspect
import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core import (
    adaptive_plis,
    conditional_plis,
    derandomized_plis,
    permutation_plis,
    plis,
    plis_regions,
    replicate_tests,
)
from plis_core.studies import compare, run_study, simulate

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")

NOISE = simulate("hmm", m=240, mu=0, seed=1).x
# Twenty subjects, with a strong effect at 60 of 240 units.
IS_SIGNAL = (np.arange(240) >= 100) & (np.arange(240) < 160)
STUDY = replicate_tests(simulate("hmm", m=4800, mu=0, seed=1).x.reshape(20, 240) + 1.5 * IS_SIGNAL)
PROCEDURES_FOR_MAPS = [adaptive_plis, conditional_plis, plis_regions]
PROCEDURES = [*PROCEDURES_FOR_MAPS, permutation_plis]
AWKWARD = [
    3.0,
    [np.nan] * 3,
    [1.0, np.nan, -40],
    np.zeros(50),
    np.full(50, 1e300),
    np.r_[NOISE, np.inf, -np.inf],
    np.where(np.arange(240) % 2, NOISE, np.nan),
    NOISE.round(0),
    NOISE[:, None],
    NOISE.reshape(2, 120),
    NOISE.reshape(2, 3, 4, 10),
    np.full((4, 4), np.nan),
    replicate_tests(np.ones((6, 20))),
    replicate_tests(NOISE[:9, None]),
    replicate_tests(NOISE.reshape(4, 60), [0, 1, 1, 1]),
]


def run_on_study(procedure, **options):
    """Give the procedure the z-values alone, unless it needs the subjects."""
    return procedure(STUDY if procedure is permutation_plis else STUDY.z, **options)


@pytest.mark.parametrize(
    ("procedure", "x"),
    [
        *itertools.product(PROCEDURES_FOR_MAPS, AWKWARD),
        *((permutation_plis, x) for x in AWKWARD[-3:]),
    ],
)
def test_awkward_input_gives_a_whole_result(procedure, x):
    result = pickle.loads(pickle.dumps(procedure(x)))
    assert not result.rejected[np.isnan(result.x)].any()
    if hasattr(result, "qvalues"):
        assert_array_equal(np.isnan(result.qvalues), np.isnan(result.x))
    assert len(result.to_frame()) == np.size(np.asarray(x))
    assert len(result.region_table()) == len(result.regions)
    assert "FDR rests on" in result._repr_html_()


@pytest.mark.parametrize("procedure", PROCEDURES)
@pytest.mark.parametrize("options", [{"graph": []}, {"segments": np.arange(240)}])
def test_units_without_neighbours_are_tested_one_by_one(procedure, options):
    assert max(region.size for region in run_on_study(procedure).regions) >= IS_SIGNAL.sum()
    result = run_on_study(procedure, **options)
    if procedure is plis_regions:
        # It tests only regions, and one unit is too few for that.
        assert result.discoveries == 0
        return
    assert result.rejected[IS_SIGNAL].all()
    assert result.rejected[~IS_SIGNAL].sum() <= 6
    assert {region.size for region in result.regions} == {1}


@pytest.mark.usefixtures("render_and_close")
@pytest.mark.parametrize("procedure", [*PROCEDURES, plis])
def test_the_users_text_stays_text(procedure):
    result = run_on_study(procedure, segments=np.repeat(["<b>$a_$", "x & y"], 120))
    page = result._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert result.plot().get_xticklabels()[0].get_text() == r"<b>\$a_\$"
    assert len(result.plot_diagnostics().axes) == 2


def test_compare_gives_each_method_the_form_that_it_needs():
    image = simulate("discs", side=30, clusters=2, mu=3, seed=1).x
    for x, procedures in ((image, PROCEDURES_FOR_MAPS), (STUDY, PROCEDURES)):
        table = compare(x, 0.1, [procedure.__name__ for procedure in procedures], seed=0)
        for procedure in procedures:
            seed = {"seed": 0} if "seed" in inspect.signature(procedure).parameters else {}
            alone = procedure(x, 0.1, **seed)
            assert alone.discoveries > 0
            assert_array_equal(table.rejected[procedure.__name__], alone.rejected)


def test_compare_gives_null_samples_to_the_methods_that_can_use_them(chain):
    # The nulls are centred at 5, which only the null samples can tell a method.
    x, null_samples = chain.x + 5, chain.null_samples + 5
    table = compare(x, 0.1, ["conditional_plis", "plis_hmm"], null_samples=null_samples, seed=1)
    assert "needs a known null" in table.error[0]
    assert table.error.isna().tolist() == [False, True]
    alone = plis(x, 0.1, null_samples=null_samples, seed=1)
    assert alone.rejected[chain.truth].mean() > 0.5
    assert_array_equal(table.rejected["plis_hmm"], alone.rejected)


def test_tables_print_within_80_columns():
    methods = {"a long label " * 9: "bh", "failing": lambda x, alpha: 1 / 0}
    study = run_study("hmm", {"m": 50, "mu": [2, 3], "signs": "same"}, methods, reps=2, seed=1)
    for table in (study, compare(NOISE, 0.05, methods, truth=NOISE > 1)):
        assert max(map(len, repr(table).splitlines())) <= 80
        assert "failing: division by zero" in repr(table)
    assert f"{study.power[0]:.3f}" in repr(study)


@pytest.mark.parametrize("procedure", [*PROCEDURES, plis, derandomized_plis])
def test_options_list_only_the_calls_arguments(procedure):
    result = run_on_study(procedure)
    for options in (result.options, pickle.loads(pickle.dumps(result)).options):
        assert {"alternative"} <= options.keys() <= inspect.signature(procedure).parameters.keys()

"""The summary, the methods paragraph and the table of regions say what was done and found."""

import re
from pathlib import Path

import nibabel
import numpy as np
import plis_core
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import permutation_plis, plis, replicate_tests
from plis_core.procedures.permutation.explanations import explanations
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
ROOT = Path(__file__).parents[3]
GROUP = np.repeat(["control", "treated"], 10)


def curves(shift=2.0):
    data = np.random.default_rng(1).normal(size=(20, 100))
    data[10:, 30:50] += shift
    return data


def flat(text):
    return " ".join(text.split())


def test_the_published_call_says_that_it_is_random_unless_it_is_given_its_calibration(chain):
    summary = flat(plis(chain.x, seed=1).summary())
    assert re.search("This result is random.*adaptive_plis.*derandomized_plis", summary)
    given = plis(chain.x, calibration=chain.null_samples[:600], seed=1)
    assert "random" not in given.summary() + given.methods_text()


@pytest.mark.parametrize(
    ("options", "basis"),
    [
        ({}, "the finite-sample proof of Zhao and Sun"),
        ({"model": "two_group"}, "the finite-sample proof of Zhao and Sun"),
        ({"draws": 4}, "a finite-sample proof in the package's manual"),
        ({"score": "mlr"}, "a finite-sample proof in the package's manual"),
        ({"rule": "sym"}, "a finite-sample proof in the package's manual"),
        ({"baseline": "sum"}, "a finite-sample proof in the package's manual"),
        ({"noise_ar": [0.1]}, "simulation."),
    ],
)
def test_the_papers_proof_is_credited_only_for_the_papers_procedure(chain, options, basis):
    once = plis(chain.x, seed=1, **options)
    for result in (once, plis_core.derandomized_plis(chain.x, runs=2, seed=1, **options)):
        assert f"FDR rests on: {basis}" in flat(result.summary())
        assert f"FDR rests on {basis}" in result.methods_text()


PROCEDURES = {
    "plis": ({"seed": 7}, True),
    "derandomized_plis": ({"seed": 7, "runs": 2}, True),
    "adaptive_plis": ({}, True),
    "conditional_plis": ({}, False),
    "plis_regions": ({"seed": 7, "permutations": 99}, False),
    "permutation_plis": ({"seed": 7, "permutations": 99}, False),
}


@pytest.mark.parametrize("name", PROCEDURES)
def test_a_methods_paragraph_has_the_model_the_settings_and_the_sources(name):
    options, cites_the_paper = PROCEDURES[name]
    tests = replicate_tests(
        curves(), "group", adjust="age", sheet={"group": GROUP, "age": np.arange(20) % 7}
    )
    result = getattr(plis_core, name)(tests, 0.1, segments=np.arange(100) // 50, **options)
    assert result.version == plis_core.__version__
    assert result.summary().startswith(
        "Tested: treated minus control, adjusted, by two-sided t-tests"
    )
    paragraph, references = result.methods_text().split("\n\n")
    for part in (
        "treated minus control",
        "20 replicates",
        "adjusted for age",
        "2 segments",
        " 0.1 ",
    ):
        assert part in paragraph
    assert f"{name} of the package plis, version {plis_core.__version__}" in paragraph
    assert ("seed 7" in paragraph) == ("seed" in options)
    assert "plis contributors" in references
    assert ("Zhao" in references) == ("Zhao" in paragraph) == cites_the_paper


def test_a_methods_paragraph_claims_a_proof_only_where_there_is_one_and_names_a_failed_check():
    def paragraph(data, *design, **options):
        tests = replicate_tests(data, *design, **options)
        return permutation_plis(tests, permutations=99).methods_text()

    assert "have proofs" in paragraph(curves(), GROUP)
    welch = paragraph(curves(), GROUP, variance="unequal")
    assert "because the tests are Welch's t-tests" in welch
    unequal = paragraph(curves() * np.repeat([3, 1], 10)[:, None], GROUP)
    assert "because the noise differs in variance" in unequal
    skewed = paragraph(np.exp(curves(0)) - np.exp(0.5))
    assert "failed this check of the assumptions: skew" in skewed
    assert "logarithm" not in skewed
    assert not any("proof" in text for text in (welch, unequal, skewed))
    assert (
        "A failed check puts that in doubt"
        in plis(3 * curves()[0:5].ravel(), seed=1).methods_text()
    )


@pytest.mark.parametrize(
    ("p_any", "rejected", "labels", "n_signals", "expected"),
    [
        (0.3, [0, 0, 0], [0, 0, 0], 0, ["Nothing is reported because"]),
        (0.01, [0, 0, 0], [0, 0, 0], 0, ["a signal somewhere"]),
        (0.01, [0, 0, 0], [1, 0, 2], 0, ["no discovery in regions 1 and 2"]),
        (0.01, [0, 0, 0], [0, 0, 0], 2, ["exceeds the number of discoveries"]),
        (0.01, [1, 1, 1], [1, 0, 0], 1, ["2 discoveries lie in no region"]),
        (0.01, [1, 0, 0], [1, 0, 0], 0, ["is 0 despite the discoveries"]),
        (0.01, [1, 1, 0], [1, 1, 0], 1, []),
    ],
)
def test_outputs_that_seem_to_conflict_get_one_note(p_any, rejected, labels, n_signals, expected):
    regions = {"p_fwer": np.zeros(max(labels)), "signals_at_least": np.ones(max(labels))}
    notes = explanations(p_any, 0.05, np.array(rejected) > 0, np.array(labels), regions, n_signals)
    assert len(notes) == len(expected)
    assert all(part in note for part, note in zip(expected, notes, strict=True))


def test_a_region_has_its_number_its_peaks_t_and_its_extent():
    times = xarray.DataArray(4.0 * np.arange(100), dims="time", attrs={"units": "ms"})
    data = curves()
    tests = replicate_tests(
        xarray.DataArray(data, {"time": times}, ["row", "time"]), GROUP, variance="unequal"
    )
    result = permutation_plis(tests, permutations=99)
    (region,) = result.region_table().itertuples()
    peak = int(region.peak_time / 4)
    expected = stats.ttest_ind(data[10:, peak], data[:10, peak], equal_var=False)
    assert (region.peak_statistic, region.df) == pytest.approx((expected.statistic, expected.df))
    assert (region.region, region.extent_ms) == (1, 4 * (region.size - 1))


def test_a_unit_in_the_name_of_an_axis_names_the_extent():
    data = xarray.DataArray(curves(), {"time (ms)": np.arange(100)}, ["row", "time (ms)"])
    result = permutation_plis(replicate_tests(data, GROUP), permutations=99)
    assert result.region_table().extent_ms.tolist() == [result.regions[0].size - 1]
    assert "at 100 units along time (ms)" in flat(result.summary())
    assert "p = 0.01 (the smallest possible)" in result.summary()
    assert "The predictor had the levels control (10), treated (10)." in result.methods_text()


def test_the_peak_of_repeated_measures_has_the_df_of_its_p_value():
    data = np.random.default_rng(1).normal(size=(30, 60))
    data[::3, 20:40] = 3 + 2 * data[::3, 20:40]
    tests = replicate_tests(data, np.tile(list("abc"), 10), subject=np.arange(30) // 3)
    result = permutation_plis(tests, positions=np.arange(60)[::-1], permutations=99)
    region = result.region_table().iloc[0]
    assert region.df1 < 2
    p = tests.p[59 - int(region.peak_position)]
    assert stats.f.sf(region.peak_statistic, region.df1, region.df2) == pytest.approx(p)


def test_a_volume_has_its_size_in_cubic_millimetres_and_a_thresholded_map():
    data = np.random.default_rng(1).normal(size=(8, 8, 8, 12))
    data[2:6, 2:6, 2:6] -= 2
    affine = np.diag([-2.0, 3, 4, 1])
    result = permutation_plis(replicate_tests(nibabel.Nifti1Image(data, affine)), permutations=99)
    table = result.region_table()
    assert_allclose(table.volume_mm3, 24 * table["size"])
    image = result.to_nifti("thresholded")
    assert result.discoveries > 50
    assert_array_equal(image.get_fdata(), result.x * result.rejected)
    assert_array_equal(image.affine, affine)


def test_a_thresholded_map_of_p_values_holds_z_values(chain):
    result = plis_core.adaptive_plis(stats.norm.sf(chain.x), kind="p")
    assert result.discoveries > 0
    assert_allclose(result.thresholded(), chain.x * result.rejected)


@pytest.mark.parametrize("file", ["CITATION.bib", "CITATION.cff", "r-package/inst/CITATION"])
def test_the_citation_files_list_the_software_and_the_paper(file):
    text = (ROOT / file).read_text()
    for part in ("plis contributors", "Zhao", "do not cover permutation_plis"):
        assert part in text

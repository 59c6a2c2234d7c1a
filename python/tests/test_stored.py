"""What users stored with a released version opens whole. Add to `stored`, and change nothing."""

import dataclasses
import importlib
import pickle
import pickletools
import re
import shutil
from pathlib import Path

import numpy as np
import plis_core
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal, assert_equal
from plis_core import conformal_qvalues, ebh, studies
from plis_core.studies import run_study
from stored import write

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("name", ["chain", "derandomized", "image", "graph"])
def test_a_result_of_format_1_opens(name):
    result = pickle.loads((STORED / "results-1.pickle").read_bytes())[name]
    assert {field.name for field in dataclasses.fields(result)} == vars(result).keys()
    assert_array_equal(ebh(result.evalues, result.alpha), result.rejected)
    if name != "derandomized":
        assert_array_equal(conformal_qvalues(result.sx, result.sy), result.qvalues)
    assert result.discoveries > 0
    assert f"{result.discoveries} discoveries" in result.summary()
    assert sum(region.size for region in result.regions) == result.to_frame().rejected.sum()
    assert result.diagnostics == []
    pyplot.close(result.plot().figure)
    pyplot.close(result.plot_diagnostics())


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    folder = shutil.copytree(STORED / "checkpoint-1", tmp_path / "study")
    before = (folder / "records.jsonl").read_bytes()
    design = ("hmm", {"m": 200, "mu": [2, 3]}, ["bh", "plis_hmm"])
    resumed = run_study(*design, reps=3, checkpoint=folder)
    after = (folder / "records.jsonl").read_bytes()
    assert after.startswith(before)
    assert [len(list(filter(None, text.splitlines()))) for text in (before, after)] == [3, 6]
    fresh = run_study(*design, reps=3, seed=1)
    assert np.array_equal(resumed.power[resumed.method == "bh"], fresh.power[fresh.method == "bh"])


def test_the_later_results_of_format_2_open():
    stored = pickle.loads((STORED / "later-results-2.pickle").read_bytes())
    fresh = write.later_results()
    for name in ("conditional", "adaptive", "regions"):
        assert stored[name].discoveries > 0
        assert_array_equal(stored[name].rejected, fresh[name].rejected)
        assert len(stored[name].region_table()) == len(fresh[name].regions)
        assert [row.passed for row in stored[name].diagnostics].count(True) > 3
        pyplot.close(stored[name].plot_diagnostics())
    again = plis_core.conditional_plis(stored["tests"])
    assert_array_equal(again.rejected, stored["conditional"].rejected)
    assert "bh" in repr(stored["study"])


def words_after_what_was_tested(result):
    return set(re.split(r"\n(?=\S)", result.summary(), maxsplit=1)[1].replace(",", "").split())


@pytest.mark.parametrize("version", [2, 3])
def test_every_kind_of_result_opens_as_what_this_release_makes(version):
    stored = pickle.loads((STORED / f"kinds-{version}.pickle").read_bytes())
    fresh = write.results_of_every_kind()
    for name in ("groups", "adjusted"):
        tests = stored.pop(name)
        np.testing.assert_allclose(tests.z, fresh[name].z, atol=1e-9)
        assert tests.to_frame().shape == fresh[name].to_frame().shape
        assert plis_core.conditional_plis(tests).discoveries > 0
    for name, result in stored.items():
        assert result.discoveries > 0
        assert_array_equal(result.rejected, fresh[name].rejected)
        # A later release may run more checks, and knows more of what was tested.
        assert words_after_what_was_tested(result) <= words_after_what_was_tested(fresh[name])
        assert "version 0.3.0 or earlier" in result.methods_text()
        assert set(result.region_table()) <= set(fresh[name].region_table())
        assert vars(result).keys() == vars(fresh[name]).keys()
        assert {key: fresh[name].options[key] for key in result.options} == result.options
        pyplot.close(result.plot().figure)


def test_designs_and_spaces_of_format_3_open():
    stored = pickle.loads((STORED / "designs-3.pickle").read_bytes())
    # The method has been corrected since, so these are compared with what that release printed.
    printed = {"within": (15, 12), "masked": (17, 11)}
    for name, (_, fresh) in write.designs_and_spaces().items():
        tests, result = stored[name]
        assert (result.discoveries, result.signals_at_least()) == printed[name]
        assert_array_equal(result.rejected, result.qvalues <= result.alpha)
        assert f"{result.discoveries} discoveries" in result.summary()
        assert vars(result).keys() == vars(fresh).keys()
        of_the_peak = {"peak_statistic", "df", "df1", "df2"}
        assert list(result.region_table()) == [
            c for c in fresh.region_table() if c not in of_the_peak
        ]
        assert f"{result.permutations} permutations" in result.methods_text()
        assert len(result.to_frame()) == len(tests.to_frame()) == 120
        assert plis_core.permutation_plis(tests, permutations=200).p_any < 0.05
        pyplot.close(result.plot().figure)


def test_a_checkpoint_of_replicates_and_the_default_methods_resumes(tmp_path):
    folder = shutil.copytree(STORED / "checkpoint-replicates-2", tmp_path / "study")
    before = (folder / "records.jsonl").read_bytes()
    resumed = write.replicates_study(checkpoint=folder)
    assert resumed.power.tolist() == write.replicates_study().power.tolist()[:4]
    assert (folder / "records.jsonl").read_bytes().startswith(before)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_other_object_opens_as_what_this_release_makes(version):
    stored = pickle.loads((STORED / f"objects-{version}.pickle").read_bytes())
    fresh = write.objects()
    assert {n: type(v) for n, v in stored.items()} == {n: type(v) for n, v in fresh.items()}
    for name in ("models", "functions"):
        assert stored[name] == fresh[name]
    for name in ("simulation", "masked"):
        assert_equal(dataclasses.asdict(stored[name]), dataclasses.asdict(fresh[name]))
    for name in ("scores", "process"):
        np.testing.assert_allclose(stored[name], fresh[name], rtol=1e-6)
    assert stored["regions"] == stored["result"].regions
    assert stored["summary"].splitlines()[0] in stored["result"].summary().splitlines()
    assert_array_equal(stored["result"].qvalues, fresh["result"].qvalues)
    assert_array_equal(stored["derandomized"].evalues, fresh["derandomized"].evalues)
    assert_equal(stored["comparison"].rejected, fresh["comparison"].rejected)
    pyplot.close(studies.plot_comparison(stored["comparison"]))


@pytest.mark.filterwarnings("ignore:.*another version of Python")
@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_with_own_functions_resumes(tmp_path, version):
    folder = shutil.copytree(STORED / f"checkpoint-own-{version}", tmp_path / "study")
    before = (folder / "records.jsonl").read_bytes()
    assert write.own_study(checkpoint=folder).power.equals(write.own_study().power)
    assert (folder / "records.jsonl").read_bytes().startswith(before)


@pytest.mark.parametrize(
    ("path", "names"),
    {
        "result": "Discoveries PlisResult DerandomizedResult",
        "structure": "Structure",
        "regions": "Region",
        "procedure": "plis plis_scores Scores",
        "decisions": "ebh MirrorProcess",
        "models.protocol": "ModelFit",
        "models.hmm": "HMM",
        "models.two_group": "TwoGroup",
        "models.field": "Lattice Graph",
        "studies.scenarios": "Simulation",
        "studies.table": "Comparison",
        "calibration.masking": "Masked",
        "diagnostics.check": "Check Diagnostics",
        "inputs.replicates": "ReplicateTests",
        "procedures.adaptive": "adaptive_plis",
        "procedures.adjust": "plis_adjust",
        "procedures.conditional": "conditional_plis",
        "procedures.derandomized": "derandomized_plis",
        "procedures.plis": "plis",
        "procedures.regions": "plis_regions",
        "procedures.replicates": "replicate_tests",
        "procedures.scores": "plis_scores Scores",
        "replicates.testing": "replicate_tests",
        "results.adaptive": "AdaptiveResult",
        "results.conditional": "ConditionalResult",
        "results.plis": "PlisResult DerandomizedResult",
        "results.tested_regions": "RegionsResult",
        "selection.decisions": "ebh conformal_qvalues MirrorProcess",
    }.items(),
)
def test_released_paths_import(path, names):
    module = importlib.import_module(f"plis_core.{path}")
    home = studies if path.startswith("studies") else plis_core
    assert all(getattr(module, name) is getattr(home, name) for name in names.split())


def test_new_pickles_name_public_paths_alone():
    texts = {
        str(text)
        for _, text, _ in pickletools.genops(pickle.dumps([write.objects(), write.later_results()]))
    }
    assert {text for text in texts if "plis_core" in text} == {"plis_core", "plis_core.studies"}

"""What users stored with a released version opens whole. Add to `stored`, and change nothing."""

import dataclasses
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal
from plis_core import conformal_qvalues, ebh
from plis_core.studies import run_study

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
    pyplot.close(result.plot().figure)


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

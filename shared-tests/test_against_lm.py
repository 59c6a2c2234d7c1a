"""On random designs, both packages give the tests of R's lm and aov."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from plis_core import replicate_tests
from random_designs import random_design
from scipy import stats

N_DESIGNS = 180


def from_r(designs, folder):
    given, found = folder / "designs.json", folder / "outcomes.json"
    given.write_text(json.dumps(designs).replace("NaN", "null"))
    finished = subprocess.run(
        ["Rscript", Path(__file__).with_name("against_lm.R"), given, found],
        env=os.environ | {"RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return json.loads(found.read_text())


def from_python(design):
    sheet = pd.DataFrame(design["sheet"])
    has_ids = set(design["labels"]) == set(map(str, sheet["sample"]))
    data = pd.DataFrame(
        design["data"], pd.Index(design["labels"], name="sample" if has_ids else None)
    )
    subject = "id" if "id" in sheet else None
    return replicate_tests(
        data, design["predictor"], adjust=design["adjust"], sheet=sheet, subject=subject
    )


def test_both_languages_fit_the_model_that_lm_and_aov_fit(tmp_path):
    designs = [random_design(seed) for seed in range(N_DESIGNS)]
    for seed, (design, in_r) in enumerate(zip(designs, from_r(designs, tmp_path), strict=True)):
        p, df, t = np.array(in_r["expected"], dtype=float)
        tests = from_python(design)
        for language, found in (("Python", vars(tests)), ("R", in_r["found"])):
            which = f"{language}, seed {seed}: {design['predictor']} given {design['adjust']}"
            statistic = np.array(found["statistic"])
            f = statistic**2 if tests.is_signed else statistic
            assert_allclose(found["df"], df, err_msg=which)
            assert_allclose(stats.f.sf(f, tests.tested_df, df), p, 1e-4, err_msg=which)
            if not np.isnan(t).any():
                assert_allclose(statistic, t, atol=1e-4, err_msg=which)

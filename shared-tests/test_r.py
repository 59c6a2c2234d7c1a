"""Hand the cases and Python's outcomes to testthat, which runs them through the R package."""

import base64
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from cases import CASES, run
from datasets import datasets
from plis_core.bridge.spelling import in_r_spelling


def exact(value):
    """Numbers travel as their bytes, in R's order."""
    items = np.atleast_1d(np.asarray(value, dtype=object if isinstance(value, list) else None))
    if items.dtype.kind in "OU" and any(isinstance(item, str) for item in items.flat):
        return {"text": [item if isinstance(item, str) else None for item in items.tolist()]}
    if items.dtype.kind == "O":
        items = np.array([np.nan if pd.isna(item) else item for item in items], dtype=float)
    kind = {"b": "logical", "c": "complex"}.get(items.dtype.kind, "double")
    content = items.astype("<c16" if kind == "complex" else "<f8").tobytes(order="F")
    return {"kind": kind, "dim": items.shape, "bytes": base64.b64encode(content).decode()}


def for_r(name, value):
    """Messages are the same in both languages, apart from how they spell code."""
    if value is None or name.rpartition(".")[2] not in ("text", "methods", "error", "warnings"):
        return value
    if isinstance(value, list):
        return [for_r(name, item) for item in value]
    return in_r_spelling(value) if isinstance(value, str) else value


def handed_over(case):
    outcome = {name: for_r(name, value) for name, value in vars(run(case)).items()}
    fields = {name: exact(for_r(name, value)) for name, value in outcome["fields"].items()}
    return vars(case) | {"python": outcome | {"fields": fields}}


def test_r_gives_the_same_outcome_on_every_case(tmp_path):
    handover = tmp_path / "handover.json"
    arrays = {name: exact(value) for name, value in datasets().items()}
    handover.write_text(json.dumps({"datasets": arrays, "cases": list(map(handed_over, CASES))}))
    command = 'testthat::test_dir("r", reporter = "summary", stop_on_warning = TRUE)'
    finished = subprocess.run(
        ["Rscript", "-e", command],
        cwd=Path(__file__).parent,
        env=os.environ | {"PLIS_HANDOVER": str(handover), "RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert f"compared {len(CASES)} cases" in finished.stdout

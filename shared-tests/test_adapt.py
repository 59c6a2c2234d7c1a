"""AdaPT gives the same discoveries through rpy2 as in R."""

import os
import subprocess
from unittest.mock import patch

import numpy as np
import pytest
from plis_core.studies import compare, simulate
from plis_core.studies.adapt import load_adapt

IN_R = """
data <- plis::plis_simulate("covariate_blocks", m = 1000, mu = 3.2, seed = 3)
methods <- list(adapt = list(method = "adapt", df = 6))
table <- plis::plis_compare(data$x, 0.1, methods, covariate = %s, seed = 1)
cat(which(attr(table, "rejected")$adapt))
"""


@pytest.fixture(autouse=True)
def own_environment():
    """rpy2 sets LD_LIBRARY_PATH, which would give later tests' processes another libpython."""
    with patch.dict(os.environ):
        yield


@pytest.mark.parametrize(
    ("covariate", "in_r"), [(None, "NULL"), (np.arange(1, 1001) ** 2, "(1:1000)^2")]
)
def test_adapt_agrees(covariate, in_r):
    try:
        load_adapt()
    except ImportError:
        pytest.skip("adaptMT or rpy2 is not installed")
    data = simulate("covariate_blocks", m=1000, mu=3.2, seed=3)
    methods = {"adapt": {"method": "adapt", "df": 6}}
    found = compare(data.x, 0.1, methods, covariate=covariate, seed=1).rejected["adapt"]
    printed = subprocess.check_output(["Rscript", "-e", IN_R % in_r], text=True)
    assert found.sum() > 20
    assert (np.flatnonzero(found) + 1).tolist() == list(map(int, printed.split()))

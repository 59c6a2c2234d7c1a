"""A checkpoint is never stale, never shared by two designs, and never refused for the same call."""

import functools
import json
import threading
import types
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
from hmmlearn.hmm import GaussianHMM
from plis_core import PlisWarning
from plis_core.studies import run_study
from scipy import sparse, stats


def study(method, folder, seed=1, **arguments):
    methods = method if isinstance(method, list) else {"own": method}
    table = run_study("hmm", {"m": 60}, methods, reps=2, seed=seed, checkpoint=folder, **arguments)
    return table.power.tolist()


class Rule:
    def __init__(self, cut):
        self._cut = cut

    def cut(self):
        return self._cut


def module_with(cut):
    module = types.ModuleType("settings")
    module.cut = cut
    return module


def fitted(mean):
    model = GaussianHMM(2)
    model.means_ = np.array([[0.0], [mean]])
    return model


@pytest.mark.parametrize(
    "holding",
    [
        lambda cut: [cut],
        lambda cut: {cut, "a", "b"},
        lambda cut: {"deep": {1: [(cut,)]}},
        lambda cut: pd.Series({"z": cut}),
        lambda cut: pd.DataFrame({str(cut): [1]}),
        lambda cut: np.ma.masked_equal([2, 3], cut),
        lambda cut: sparse.eye(3) * cut,
        lambda cut: stats.norm(cut),
        lambda cut: np.random.default_rng(cut),
        lambda cut: types.SimpleNamespace(cut=cut),
        lambda cut: type("Settings", (), {"cut": cut}),
        lambda cut: functools.partial(max, cut),
        lambda cut: functools.cache(lambda: cut),
        lambda cut: lambda own=cut: own,
        lambda cut: Rule(cut).cut,
        module_with,
        fitted,
    ],
)
def test_whatever_a_function_reads_is_part_of_the_design(tmp_path, holding):
    def reading(held):
        return lambda x, alpha: x > (held.cut if x is None else 2)

    first = study(reading(holding(2)), tmp_path)
    assert study(reading(holding(2)), tmp_path) == first
    with pytest.raises(ValueError, match=r"another design.*methods > own > (held|settings)"):
        study(reading(holding(3)), tmp_path)


def test_two_functions_on_one_line_are_told_apart(tmp_path):
    first, second = (lambda x, alpha: x > 2), (lambda x, alpha: x < 2)
    study(first, tmp_path)
    with pytest.raises(ValueError, match="another design"):
        study(second, tmp_path)


def test_a_function_may_keep_state_but_its_settings_count(tmp_path):
    calls, held = [], {"cut": 2, "count": 0}

    def method(x, alpha):
        calls.append(alpha)
        held["count"] += 1
        return x > held["cut"]

    assert study(method, tmp_path) == study(method, tmp_path)
    assert len(calls) == 2
    calls.append(None)
    with pytest.warns(PlisWarning, match="cannot check: calls"):
        study(method, tmp_path)
    held["cut"] = 3
    with pytest.raises(ValueError, match="held > cut"):
        study(method, tmp_path)


def test_a_named_file_counts_and_reading_one_is_owned_up_to(tmp_path):
    file, lock = tmp_path / "cut.txt", threading.Lock()
    file.write_text("2")

    def method(x, alpha):
        with lock:
            return x > np.loadtxt(file)

    study(method, tmp_path / "study")
    with pytest.warns(PlisWarning, match="cannot tell.*lock.*loadtxt"):
        study(method, tmp_path / "study")
    file.write_text("3")
    with pytest.raises(ValueError, match="another design"):
        study(method, tmp_path / "study")


def test_another_version_of_python_resumes_with_a_warning(tmp_path):
    study(lambda x, alpha: x > 2, tmp_path)
    stored = json.loads((tmp_path / "design.json").read_text())
    stored["python"], stored["parts"]["methods > own > its code"] = "3.0", "other"
    (tmp_path / "design.json").write_text(json.dumps(stored))
    with pytest.warns(PlisWarning, match="another version of Python"):
        study(lambda x, alpha: x > 2, tmp_path)


def test_options_that_print_as_addresses_resume(tmp_path):
    first, second = ([{"null": stats.t(30)}, {"null": stats.t(40)}] for _ in range(2))
    assert study(first, tmp_path) == study(second, tmp_path)


def test_of_designs_that_start_at_once_one_is_accepted(tmp_path):
    start = threading.Barrier(4)

    def is_accepted(seed):
        start.wait()
        try:
            return bool(study(["bh"], tmp_path, seed))
        except ValueError as refusal:
            return "another design" not in str(refusal)

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(is_accepted, range(4))) == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["design.json", "records.jsonl"]


def test_an_empty_name_is_refused():
    with pytest.raises(ValueError, match="`checkpoint` is empty"):
        study(["bh"], "")


def test_a_backend_that_returns_everything_at_once_gives_the_same_table(tmp_path):
    with joblib.parallel_config(backend="multiprocessing"):
        assert study(["bh"], tmp_path, n_jobs=2) == study(["bh"], None)

import subprocess
import sys
import time

import joblib
import naive
import numpy as np
import pandas as pd
import plis_core
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import HMM, PlisWarning, plis
from plis_core.studies import compare, run_study, simulate
from plis_core.studies.catalogue import catalogue_name
from scipy import stats

GRID, METHODS = {"m": 300, "mu": [2.5, 3.5]}, ["plis_hmm", "bh"]


def study(**changes):
    arguments = {"scenario": "hmm", "grid": GRID, "methods": METHODS, "reps": 4, "seed": 1}
    return run_study(**arguments | changes).drop(columns="seconds")


def test_compare_reports_each_method_as_if_called_alone(chain):
    methods = {"mlr": {"score": "mlr"}, "bh": "bh", "own": lambda x, alpha: x > 3}
    table = compare(chain.x, 0.1, methods, truth=chain.truth, seed=3)
    expected = {
        "mlr": plis(chain.x, 0.1, score="mlr", seed=3).rejected,
        "bh": stats.false_discovery_control(2 * stats.norm.sf(abs(chain.x))) <= 0.1,
        "own": chain.x > 3,
    }
    for row, (label, rejected) in zip(table.itertuples(), expected.items(), strict=True):
        assert_array_equal(table.rejected[label], rejected)
        assert (row.method, row.discoveries) == (label, rejected.sum())
        assert_allclose(
            [row.fdp, row.power], [1 - chain.truth[rejected].mean(), rejected[chain.truth].mean()]
        )


def test_lis_with_given_parameters_is_the_step_up_rule_on_hmmlearns_posterior(chain):
    posterior = naive.gaussian_hmm(0.95, 0.7, 1.8, 1).predict_proba(chain.x[:, None])[:, 0]
    ordered = np.sort(posterior)
    last = max(k for k in range(600) if ordered[: k + 1].mean() <= 0.05)
    table = compare(chain.x, 0.05, {"lis": {"method": "lis", "model": HMM(0.95, 0.7, 1.8, 1)}})
    assert_array_equal(table.rejected["lis"], posterior <= ordered[last])


def test_adadetect_is_conformal_bh_on_the_pooled_density_ratio(chain):
    x, y = chain.x, plis(chain.x, seed=1).calibration
    pool = np.concatenate([x, y])
    width = 0.9 * min(pool.std(), stats.iqr(pool) / 1.34) * pool.size**-0.2
    density = stats.gaussian_kde(pool, width / pool.std(ddof=1))
    score_x, score_y = density(x) / stats.norm.pdf(x), density(y) / stats.norm.pdf(y)
    p = (1 + (score_y >= score_x[:, None]).sum(axis=1)) / 601
    rejected = compare(x, 0.1, "adadetect", seed=1).rejected["adadetect"]
    assert rejected.any()
    assert_array_equal(rejected, stats.false_discovery_control(p) <= 0.1)


def test_a_method_cannot_change_what_the_next_one_sees(chain):
    def vandal(x, alpha):
        x[:] = 0
        return x > 0

    assert compare(chain.x, 0.05, [vandal, "bh"]).discoveries[1] > 0


def test_the_table_is_the_mean_and_standard_error_over_the_generators_data():
    seen = []

    def generator(seed, shift):
        data = simulate("hmm", m=200, mu=shift, seed=seed)
        seen.append(data)
        return data.x, data.truth

    row = run_study(generator, {"shift": 3}, {"cut": lambda x, alpha: x > 2}, reps=6).iloc[0]
    fdp = [1 - data.truth[data.x > 2].mean() for data in seen]
    power = [(data.x[data.truth] > 2).mean() for data in seen]
    assert len(set(fdp)) > 1
    assert_allclose(
        [row.fdr, row.fdr_se, row.power, row.power_se],
        [np.mean(fdp), stats.sem(fdp), np.mean(power), stats.sem(power)],
    )


def test_a_failing_method_is_counted_and_reported():
    def moody(x, alpha):
        if x[0] > 0:
            raise ArithmeticError("out of sorts")
        return x > 3

    with pytest.warns(PlisWarning, match='"moody" failed in .* of 40 .* out of sorts'):
        table = study(methods=[moody, "bh"], reps=20)
    assert 0 < table.failures[0] < 20
    assert table.error[0] == "out of sorts"
    assert table.failures[1] == 0
    assert table.fdr.notna().all()


def test_workers_never_change_the_table():
    expected = study()
    pd.testing.assert_frame_equal(study(n_jobs=2), expected, check_exact=True)
    images = np.random.default_rng(1).normal(size=(14, 20, 30))
    images[:, 5:12, 10:20] += 1
    tests = plis_core.replicate_tests(images)
    alone = plis_core.permutation_plis(tests)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            pd.testing.assert_frame_equal(study(), expected, check_exact=True)
            shared = plis_core.permutation_plis(tests, n_jobs=2)
        assert np.array_equal(shared.qvalues, alone.qvalues)
        assert shared.regions == alone.regions != []
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_a_killed_study_resumes_to_the_same_table(tmp_path):
    code = (
        "import sys; from plis_core.studies import run_study;"
        f"run_study('hmm', {GRID}, {METHODS}, reps=100, seed=1, checkpoint=sys.argv[1])"
    )
    records = tmp_path / "records.jsonl"
    with subprocess.Popen([sys.executable, "-c", code, tmp_path]) as process:
        while process.poll() is None and not (records.exists() and records.stat().st_size > 999):
            time.sleep(0.005)
        process.kill()
    kept = records.read_bytes()[:-9]
    records.write_bytes(kept)
    assert 1 < len(kept.splitlines()) < 200
    resumed = study(reps=100, seed=None, checkpoint=tmp_path)
    pd.testing.assert_frame_equal(resumed, study(reps=100), check_exact=True)
    assert records.read_bytes().startswith(kept)
    assert len(records.read_bytes().splitlines()) == 202


def above(cut):
    return lambda x, alpha: x > cut


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"scenario": "renewal"}, "scenario"),
        ({"grid": {"m": 300, "mu": [2.5, 3.0]}}, "grid"),
        ({"methods": {"a": above(2), "b": {"model": HMM(a11=0.5)}}}, "methods"),
        ({"methods": {"a": above(3), "b": {"model": HMM(a11=0.6)}}}, "methods"),
        ({"alpha": 0.1}, "alpha"),
        ({"reps": 2}, "reps"),
        ({"seed": 2}, "seed"),
    ],
)
def test_a_checkpoint_of_another_design_is_refused_and_kept(tmp_path, change, name):
    same = {
        "methods": {"a": above(3), "b": {"model": HMM(a11=0.5)}},
        "reps": 1,
        "checkpoint": tmp_path,
    }
    expected = study(**same)
    with pytest.raises(ValueError, match=f"another design, which differs in: {name}\\."):
        study(**same | change)
    pd.testing.assert_frame_equal(study(**same), expected)


@pytest.mark.parametrize(
    ("module", "call", "command"),
    [
        ("rpy2", "studies.compare([1.0], 0.05, 'adapt')", 'pip install "rpy2'),
        ("pandas", "plis([1.0]).to_frame()", "pip install pandas"),
        ("matplotlib", "plis([1.0]).plot()", "pip install matplotlib"),
    ],
)
def test_a_missing_extra_gives_the_install_command(module, call, command):
    code = f"import sys; sys.modules[{module!r}] = None; import plis_core; plis_core.{call}"
    failed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert command in failed.stderr.splitlines()[-1]


CUTOFF = 1


def beyond_cutoff(values):
    return [value > CUTOFF for value in values]


def test_a_checkpoint_is_refused_when_a_global_of_a_helper_has_changed(tmp_path, monkeypatch):
    design = ("hmm", {"m": 50}, {"own": lambda x, alpha: beyond_cutoff(x)})
    run_study(*design, reps=2, seed=1, checkpoint=tmp_path)
    run_study(*design, reps=2, seed=1, checkpoint=tmp_path)
    monkeypatch.setitem(globals(), "CUTOFF", 3)
    with pytest.raises(ValueError, match="`checkpoint`"):
        run_study(*design, reps=2, seed=1, checkpoint=tmp_path)


def test_methods_answer_to_the_names_that_people_type(chain):
    typed = ["plis", "PLIS", "BH", "fdr_bh", "Benjamini-Hochberg", "plis_hmm", "bh"]
    table = compare(chain.x, 0.1, typed, seed=1)
    assert table.method.tolist() == typed
    for name in typed:
        released = "plis_hmm" if "plis" in name.lower() else "bh"
        assert_array_equal(table.rejected[name], table.rejected[released])
    assert table.discoveries[0] != table.discoveries[2]
    assert catalogue_name("adaptMT") == catalogue_name("AdaPT") == "adapt"


@pytest.mark.parametrize("seed", range(5))
def test_by_and_storey_follow_their_definitions(seed):
    rng = np.random.default_rng(seed)
    p = rng.permutation(np.r_[rng.uniform(size=150), rng.beta(0.1, 3, 150)])
    found = compare(p, 0.1, ["BY", "BH", "Storey"], kind="p").rejected
    assert_array_equal(found["BY"], stats.false_discovery_control(p, method="by") <= 0.1)
    n_nulls = (1 + np.sum(p > 0.5)) / 0.5
    threshold = max(t for t in p if t <= 0.5 and n_nulls * t / np.sum(p <= t) <= 0.1)
    assert_array_equal(found["Storey"], p <= threshold)
    assert found["BY"].sum() < found["BH"].sum() < found["Storey"].sum()

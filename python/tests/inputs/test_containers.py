"""Containers and extreme values. The wording of errors is tested in shared-tests."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from plis_core import PlisWarning, derandomized_plis, ebh, plis

CONTAINERS = {
    "list": lambda x: x.tolist(),
    "list with None": lambda x: [None if np.isnan(v) else v for v in x],
    "tuple": tuple,
    "float32": lambda x: x.astype(np.float32),
    "big-endian": lambda x: x.astype(">f8"),
    "strided": lambda x: np.repeat(x, 2)[::2],
    "masked": lambda x: np.ma.array(np.nan_to_num(x, nan=99), mask=np.isnan(x)),
    "column": lambda x: x[:, None],
    "row": lambda x: x[None],
    "series": pd.Series,
    "nullable series": lambda x: pd.Series(x).astype("Float64"),
    "object series": lambda x: pd.Series([pd.NA if np.isnan(v) else v for v in x], dtype=object),
    "frame": lambda x: pd.DataFrame({"z": x}),
    "nullable frame": lambda x: pd.DataFrame({"z": x}).astype("Float64"),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers_give_the_result_of_the_clean_vector(chain, name):
    clean = chain.x.astype(np.float32).astype(float)
    clean[[0, 17]] = np.nan
    given = CONTAINERS[name](clean)
    before = repr(copy.deepcopy(given))
    assert_array_equal(plis(given, seed=1).qvalues, plis(clean, seed=1).qvalues)
    assert repr(given) == before


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
@pytest.mark.parametrize("dtype", ["int8", "int64", "Int64"])
def test_integers(chain, dtype):
    whole = np.round(chain.x)
    assert_array_equal(plis(pd.Series(whole).astype(dtype), seed=1).sx, plis(whole, seed=1).sx)


def test_inputs_are_neither_changed_nor_shared(chain):
    x, y = chain.x.copy(), chain.null_samples[:600].copy()
    x[5] = np.nan
    result = plis(x, calibration=y)
    assert_array_equal(y, chain.null_samples[:600])
    assert not np.shares_memory(result.x, x)
    assert not np.shares_memory(result.calibration, y)


@pytest.mark.parametrize(
    "convert",
    [list, np.array, pd.Series, pd.Categorical, lambda s: pd.Series(s, dtype="category")],
)
def test_segments_of_any_type(chain, convert):
    labels = ["chr2"] * 200 + ["chr1"] * 250 + ["chr2"] * 150
    result = plis(chain.x, segments=convert(labels), seed=1)
    assert result.segment_labels == ["chr2", "chr1", "chr2"]
    assert_array_equal(
        result.sx, plis(chain.x, segments=np.repeat([1, 2, 3], [200, 250, 150]), seed=1).sx
    )


@pytest.mark.parametrize(
    "labels",
    [
        ["a", None, "b"],
        ["a", np.nan, "b"],
        ("a", np.nan, "b"),
        np.array([1, np.nan, 2]),
        pd.Series(["a", None, "b"], dtype="string"),
        pd.Categorical(["a", None, "b"]),
    ],
)
def test_missing_segment_labels_are_refused(labels):
    with pytest.raises(ValueError, match="`segments` has missing labels"):
        plis([1.0, 2.0, 3.0], segments=labels)


def test_a_series_in_another_order_is_refused():
    x = pd.Series([1.0, 2.0, 3.0], index=list("abc"))
    with pytest.raises(ValueError, match="`segments` has the index labels of `x` in another order"):
        plis(x, segments=pd.Series([1, 1, 2], index=list("cba")))


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (pd.Series([1, 2], dtype="category"), "categories"),
        (pd.Series([True, None], dtype="boolean"), "logical"),
        (pd.Series(["1.5", "2"]), "text"),
        (pd.date_range("2020", periods=2), "dates"),
        ({1: 2.0}, "vector or array"),
        ((v for v in [1.0]), "generator"),
        ([[1.0], [1.0, 2.0]], "rows of different lengths"),
    ],
)
def test_what_is_not_numbers_is_refused(x, cause):
    with pytest.raises((TypeError, ValueError), match=f"`x`.*{cause}"):
        plis(x)


@pytest.mark.parametrize("x", [np.broadcast_to(0.0, 10**11), range(10**11)])
def test_the_size_limit_is_checked_before_allocating(x):
    with pytest.raises(ValueError, match="limit is 500,000,000"):
        plis(x)


AWKWARD = {
    "one": [3.0],
    "two": [0.5, -4.0],
    "constant": [2.0] * 60,
    "zeros": [0.0] * 60,
    "all missing": [np.nan] * 6,
    "one observed": [np.nan, 1.0, np.nan],
    "infinite": [np.inf, -np.inf] * 30,
    "huge": [1e308, -1e308, 1e-320, 40.0] * 15,
    "ties": [0.0, 1.0, 1.0, 5.0] * 15,
}
VARIANTS = [
    {},
    {"score": "mlr"},
    {"model": "two_group"},
    {"model": "two_group", "score": "mlr", "alternative": "less"},
    {"draws": 25, "score": "mlr"},
    {"noise_ar": "auto"},
    {"noise_ar": [0.5, 0.2]},
    {"baseline": "sum", "rule": "sym"},
    {"rule": "cbh"},
    {"null_samples": np.zeros(100)},
    {"null_samples": np.tile([1e308, -np.inf, 0, 1, -1e308], 20)},
    {"model": "graph", "graph": [[0, 0]], "score": "mlr"},
    {"model": "lattice", "score": "mlr"},
]


def assert_valid(result):
    missing = np.isnan(result.x)
    assert_array_equal(np.isnan(result.qvalues), missing)
    assert_array_equal(np.isnan(result.sx), missing)
    assert_array_equal(result.rejected, result.qvalues <= result.alpha)
    assert_array_equal(result.rejected.ravel(), ebh(result.evalues, result.alpha).ravel())
    assert sum(region.size for region in result.regions) == result.discoveries
    assert f"{result.discoveries} discover" in repr(result)


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("options", VARIANTS)
def test_awkward_input_gives_a_valid_result(name, options):
    x = np.array(AWKWARD[name])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PlisWarning)
        assert_valid(plis(x[None] if options.get("model") == "lattice" else x, seed=1, **options))


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
@pytest.mark.parametrize(("p", "found"), [(0.0, 50), (1e-320, 50), (1e-8, 50), (1.0, 0)])
def test_p_values_at_the_ends(p, found):
    result = plis(np.full(50, p), kind="p", seed=1)
    assert_valid(result)
    assert result.discoveries == found


@pytest.mark.parametrize("spike", [40.0, 1e300, np.inf, -np.inf])
@pytest.mark.parametrize("model", ["hmm", "two_group"])
def test_one_spike_is_found_and_does_not_wreck_the_fit(chain, spike, model):
    x = chain.x.copy()
    x[0] = spike
    result = plis(x, model=model, seed=1)
    assert result.rejected[0]
    assert result.discoveries >= 0.9 * plis(chain.x, model=model, seed=1).discoveries


def test_missing_values_do_not_count_in_m(chain):
    result = plis(np.concatenate([chain.x, np.full(400, np.nan)]), seed=1)
    mirrors = np.sum((result.sy < result.sx) & (result.sy <= result.threshold))
    assert np.nanmax(result.evalues) == 600 / (1 + mirrors)
    assert np.isnan(derandomized_plis([np.nan] * 3, runs=2).frequency).all()

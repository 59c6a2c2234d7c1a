import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal, assert_equal
from plis_core import Region, derandomized_plis, plis
from plis_core.studies import simulate
from scipy import ndimage


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
def test_regions_cross_missing_values_but_not_segments():
    x, labels = np.zeros(100), ["a"] * 50 + ["b"] * 50
    x[40:70], x[45], x[90] = 9, np.nan, 11
    result = plis(x, calibration=np.zeros(100), segments=labels)
    assert result.regions == [
        Region(40, 50, 9, 9.0, "a"),
        Region(50, 70, 20, 9.0, "b"),
        Region(90, 91, 1, 11.0, "b"),
    ]
    assert "30 discoveries among 99 tests (1 missing), in 3" in repr(result)


def test_regions_of_an_image_are_its_connected_sets():
    result = plis(simulate("discs", mu=3, seed=1).x, model="lattice", seed=1)
    labels, count = ndimage.label(result.rejected)
    assert count > 3
    assert_array_equal(result.region_labels, labels)
    boxes = [tuple(map(slice, region.start, region.stop)) for region in result.regions]
    assert boxes == ndimage.find_objects(labels)
    assert result.to_frame().loc[(3, 7), "x"] == result.x[3, 7]


@pytest.mark.parametrize("as_frame", [False, True])
def test_the_table_keeps_the_index(chain, as_frame):
    x = pd.Series(chain.x, index=[f"probe{i}" for i in range(600)])
    result = plis(x.to_frame() if as_frame else x, segments=np.arange(600) // 200, seed=1)
    table = result.to_frame()
    assert table.index.equals(x.index)
    assert list(table) == ["segment", "x", "rejected", "qvalue", "evalue", "sx", "sy"]
    assert_array_equal(table.qvalue, result.qvalues)
    assert table.segment["probe200"] == 1


def test_a_multi_index_is_kept(chain):
    x = pd.Series(chain.x, pd.MultiIndex.from_product([["a", "b"], range(300)]))
    assert plis(x, seed=1).to_frame().index.equals(x.index)


class Local:
    def fit(self, masked):
        self.log_odds = lambda z: z
        return self


@pytest.mark.parametrize("function", [plis, derandomized_plis])
def test_results_pickle_whatever_made_them(chain, function):
    result = function(chain.x, model=Local(), null=lambda q: 1 / (1 + np.exp(-1.7 * q)), seed=1)
    restored = pickle.loads(pickle.dumps(result))
    assert_equal(dataclasses.asdict(restored), dataclasses.asdict(result))
    assert repr(restored) == repr(result)


def test_a_result_from_a_later_format_is_refused(chain):
    later = dataclasses.replace(plis(chain.x, seed=1), format_version=99)
    with pytest.raises(ValueError, match="newer plis_core"):
        pickle.loads(pickle.dumps(later))

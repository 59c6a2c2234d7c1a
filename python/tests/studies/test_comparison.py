"""A comparison gives each method's own decisions, and draws them on the data's own axes."""

import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_array_equal
from plis_core import adaptive_plis, conditional_plis, permutation_plis, replicate_tests
from plis_core.studies import compare
from scipy import stats

pytestmark = [
    pytest.mark.filterwarnings("ignore::plis_core.PlisWarning"),
    pytest.mark.usefixtures("render_and_close"),
]
SHUFFLED = np.random.default_rng(1).permutation(240)
CHAIN_OF_SIX = np.column_stack([np.arange(5), np.arange(1, 6)])
TIMES = 4.0 * np.arange(40) - 20
NAMES = [f"site {number}" for number in range(240)]


def made_data(*shape):
    """Twelve subjects, with an effect at units 50 to 99."""
    data = np.random.default_rng(2).normal(size=(12, 240))
    data[:, 50:100] += 1.5
    return data.reshape(12, *shape)


def recording():
    coordinates = {"channel": list("fedcba"), "time": ("time", TIMES, {"units": "ms"})}
    return xarray.DataArray(made_data(6, 40), coordinates, ("subject", "channel", "time"))


ARRANGEMENTS = {
    "a sequence": lambda: (made_data(240), {}),
    "shuffled positions": lambda: (made_data(240)[:, SHUFFLED], {"positions": 10 * SHUFFLED}),
    "shuffled segments": lambda: (
        made_data(240)[:, SHUFFLED],
        {"segments": SHUFFLED // 80, "positions": SHUFFLED % 80},
    ),
    "channels by times": lambda: (made_data(6, 40), {"graph": CHAIN_OF_SIX}),
    "times by channels": lambda: (made_data(6, 40).swapaxes(1, 2), {"graph": CHAIN_OF_SIX}),
    "labelled channels": lambda: (recording(), {"graph": CHAIN_OF_SIX}),
    "a graph of names": lambda: (
        pd.DataFrame(made_data(240), columns=NAMES).iloc[:, SHUFFLED],
        {"graph": np.column_stack([NAMES[:-1], NAMES[1:]])},
    ),
    "a volume": lambda: (made_data(4, 6, 10), {}),
}


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_each_method_decides_as_it_does_when_called_alone(arrangement):
    data, options = ARRANGEMENTS[arrangement]()
    tests = replicate_tests(data)
    procedures = [permutation_plis, conditional_plis, adaptive_plis]
    table = compare(tests, 0.05, [*(one.__name__ for one in procedures), "BH"], seed=1, **options)
    for procedure in procedures:
        seed = {"seed": 1} if procedure is permutation_plis else {}
        alone = procedure(tests, 0.05, **options, **seed)
        assert alone.discoveries > 30
        assert_array_equal(table.rejected[procedure.__name__], alone.rejected)
    assert_array_equal(
        table.rejected["BH"].ravel(), stats.false_discovery_control(tests.p, axis=None) <= 0.05
    )

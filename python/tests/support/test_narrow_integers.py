"""NumPy 1 on Windows has default integers of 32 bits. These tests make them so everywhere."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core import adaptive_plis, conditional_plis
from plis_core.studies import simulate
from plis_core.support.arrays import evenly_spaced, midpoints


def narrow(monkeypatch):
    def narrowed(function):
        def call(*args, **options):
            values = function(*args, **options)
            keeps_width = "dtype" in options or getattr(args[0], "dtype", None) == np.int64
            is_default = getattr(values, "dtype", None) == np.int64 and not keeps_width
            return values.astype(np.int32) if is_default else values

        return call

    for name in ("arange", "cumsum", "prod", "sum"):
        monkeypatch.setattr(np, name, narrowed(getattr(np, name)))
    assert (np.arange(3) * 2**20).dtype == np.int32


@pytest.mark.parametrize("size", [200_000, 500_000_000])
def test_samples_are_evenly_spread(monkeypatch, size):
    narrow(monkeypatch)
    assert evenly_spaced(size, 50_000).tolist() == list(range(0, size, size // 50_000))
    assert midpoints(size, 10_000).tolist() == list(range(size // 20_000, size, size // 10_000))


@pytest.mark.parametrize("procedure", [adaptive_plis, conditional_plis])
def test_decisions_do_not_depend_on_the_width(monkeypatch, procedure):
    x = simulate("hmm", m=100_000, seed=1).x
    expected = procedure(x)
    narrow(monkeypatch)
    found = procedure(x)
    assert_array_equal(found.rejected, expected.rejected)
    assert repr(found.diagnostics) == repr(expected.diagnostics)

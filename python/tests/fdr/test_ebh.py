"""e-BH against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core import ebh


def naive_ebh(e, alpha):
    """Reject the most units, k, that all have an e-value of at least m / (alpha k)."""
    m = np.sum(~np.isnan(e))
    for k in range(m, 0, -1):
        passes = e >= m / (alpha * k)
        if passes.sum() >= k:
            return passes
    return np.zeros(e.size, dtype=bool)


def test_an_e_value_of_zero_counts_as_a_test_and_a_missing_one_does_not():
    assert not ebh([15, 0], 0.1)[0]
    assert ebh([15, np.nan], 0.1)[0]


@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_the_decisions_follow_the_definition_among_zeros_and_missing_values(alpha):
    rng = np.random.default_rng(0)
    for _ in range(50):
        e = rng.lognormal(3, 2, 40) * rng.choice([1, 0, np.nan], 40, p=[0.4, 0.5, 0.1])
        assert_array_equal(ebh(e, alpha), naive_ebh(e, alpha))

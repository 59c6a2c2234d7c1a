import numpy as np
from numpy.testing import assert_array_equal
from plis_core.support.arrays import sort_with_order


def test_the_packed_sort_orders_values_that_differ_in_their_last_bits():
    rng = np.random.default_rng(0)
    close = 0.5 + rng.integers(0, 10**5, 30_000) * 2.0**-53
    values = rng.permutation(np.concatenate([rng.random(30_000), close, [0.0, -0.0, np.inf]]))
    ordered, order = sort_with_order(values)
    assert_array_equal(ordered, np.sort(values))
    assert_array_equal(values[order], ordered)
    assert np.unique(order).size == values.size

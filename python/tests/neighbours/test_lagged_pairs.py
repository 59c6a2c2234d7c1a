"""The pairs from which the correlation of the noise is estimated."""

import numpy as np
import pytest
from plis_core.neighbours.correlation import lagged_pairs


@pytest.mark.parametrize("lag", [1, 2, 3, 7])
def test_they_are_the_complete_pairs_at_that_lag_within_one_segment(lag):
    segment = np.repeat(np.arange(5), [6, 1, 2, 12, 9])
    z = np.random.default_rng(0).normal(size=segment.size)
    z[[3, 14]] = np.nan
    expected = [
        (z[unit], z[unit + lag])
        for unit in range(z.size - lag)
        if segment[unit] == segment[unit + lag] and not np.isnan(z[unit] + z[unit + lag])
    ]
    earlier, later = lagged_pairs(z, np.diff(segment, prepend=-1) > 0, lag)
    assert list(zip(earlier, later, strict=True)) == expected

"""The selection among regions, against the table of weights in docs/regions.md."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core.procedures.regions.selection import region_qvalues
from scipy import stats


def naive_selection(p, n_trials, alpha):
    """Up to the usual levels: BH, with the largest equal weights that no higher level lowers."""
    entry_levels = 2 * 3.0**-n_trials
    # The weight level / (regions entered) falls only where a region enters.
    levels = [alpha, *entry_levels[(entry_levels > alpha) & (n_trials >= 4)]]
    weight = min(level / np.sum(entry_levels <= level) for level in levels)
    has_entered = entry_levels <= alpha
    passes = np.zeros(p.size, dtype=bool)
    passes[has_entered] = (
        stats.false_discovery_control(p[has_entered]) <= weight * has_entered.sum()
    )
    return passes


@pytest.mark.parametrize("alpha", [0.001, 0.002, 0.005, 0.01, 0.02, 0.05])
@pytest.mark.parametrize("n_short", [0, 3, 40])
def test_no_weight_exceeds_that_at_any_higher_level(alpha, n_short):
    """Many short regions, which enter late, hold down the weights at all the levels below."""
    rng = np.random.default_rng(0)
    n_trials = np.r_[np.full(n_short, 4), 2, 3, 5, 6, 7, 9, 12]
    for _ in range(40):
        p = (3.0**-n_trials) ** rng.uniform(0.5, 1, n_trials.size)
        passes = region_qvalues(p, n_trials) <= alpha
        assert_array_equal(passes, naive_selection(p, n_trials, alpha))

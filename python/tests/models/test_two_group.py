"""The two-group model, on samples whose density is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plis_core import TwoGroup
from plis_core.inputs.structure import unbroken
from plis_core.models.masking import mask_values
from scipy import stats


def normal_quantiles(size):
    return stats.norm.ppf((np.arange(size) + 0.5) / size)


@pytest.mark.parametrize("draws", [1, 2, 9])
def test_the_pooled_candidates_give_the_local_fdr_whatever_the_number_of_draws(draws):
    """Where signals dominate, the model's odds are 1 / (local FDR) - 2."""
    x = np.r_[normal_quantiles(16_000), 4 + normal_quantiles(4000)]
    y = np.tile(normal_quantiles(x.size), (draws, 1))
    masked = mask_values(x, y, unbroken(x.shape), "two-sided", score="mlr")
    z = np.array([2.8, 3.0, 3.5, 4.0])
    odds = np.exp(TwoGroup(bandwidth=0.3).fit(masked).log_odds(z))

    # The kernel widens both groups.
    sd = np.hypot(1, 0.3)
    null, signal = 0.8 * stats.norm.pdf(z, 0, sd), 0.2 * stats.norm.pdf(z, 4, sd)
    assert_allclose(odds, (null + signal) / null - 2, rtol=0.02)

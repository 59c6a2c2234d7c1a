import numpy as np
import pytest
from plis_core.diagnostics.order import check_order
from scipy import stats


@pytest.mark.parametrize("size", [150, 400])
def test_a_true_ramp_passes_and_a_noisy_sorting_fails(size):
    rng, starts = np.random.default_rng(0), np.arange(size) == 0
    noise = rng.normal(size=(200, size))
    ramps = noise + np.linspace(-1.5, 2.5, size)
    ordered = np.take_along_axis(noise, np.argsort(noise + 0.7 * rng.normal(size=noise.shape)), 1)
    false, true = (
        sum(check_order(z, starts, True, "x", "").failed for z in rows) for rows in (ramps, ordered)
    )
    assert false <= stats.binom.isf(0.001, 200, 0.01)
    assert true >= stats.binom.ppf(0.001, 200, 0.95)

"""The null samples are split, so that a working model never trains on a calibration value."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core import plis

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")


class KeepsTrainingData:
    def __init__(self):
        self.seen = []

    def fit(self, masked):
        self.seen.append(masked.training)
        return self

    def log_odds(self, z):
        return abs(z)


@pytest.mark.parametrize("draws", [1, 3])
def test_the_training_data_are_just_the_samples_that_do_not_calibrate(draws):
    rng = np.random.default_rng(0)
    x, samples = np.r_[np.nan, rng.normal(size=100)], rng.normal(size=500)
    model = KeepsTrainingData()
    result = plis(x, null_samples=samples, model=model, draws=draws, seed=1)
    calibrates = np.isin(samples, result.calibration)
    assert calibrates.sum() == 100 * draws

    plis(x, null_samples=np.where(calibrates, -samples, samples), model=model, draws=draws, seed=1)
    before, after = model.seen
    assert_array_equal(after, before)
    # The transformation to the z scale keeps the order.
    assert_array_equal(np.argsort(before), np.argsort(samples[~calibrates]))

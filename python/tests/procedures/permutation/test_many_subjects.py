"""Large studies keep every step, and their memory grows no faster than their data."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import permutation_plis, replicate_tests
from plis_core.replicates.permuting.permutations import permutations_of
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")


def peak_bytes(n_subjects, has_groups, permutations):
    data = np.random.default_rng(1).normal(size=(n_subjects, 20))
    tests = replicate_tests(data, np.arange(n_subjects) % 2 if has_groups else None)
    tracemalloc.start()
    try:
        permutation_plis(tests, permutations=permutations)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("has_groups", [False, True])
def test_memory_grows_neither_with_the_square_of_the_subjects_nor_with_permutations(has_groups):
    peak_bytes(20, has_groups, 50)
    assert peak_bytes(4000, has_groups, 50) < 6 * peak_bytes(1000, has_groups, 50)
    assert peak_bytes(600, has_groups, 8000) < 2 * peak_bytes(600, has_groups, 1000)


def test_denoising_still_works_with_many_subjects():
    """Shared noise with rough loadings hides the block from BH and from the raw neighbours."""
    rng, is_signal = np.random.default_rng(1), np.arange(1000) // 100 == 4
    data = rng.normal(size=(700, 1000)) + rng.normal(size=(700, 4)) @ rng.normal(2, 1, (4, 1000))
    tests = replicate_tests(data + 2.2 * data.std(axis=0) / np.sqrt(700) * is_signal)
    result = permutation_plis(tests, permutations=199)
    slopes = result.model.parameters["slopes"]
    assert sum(slopes[1::2]) > sum(slopes[::2])
    assert result.p_any == pytest.approx(1 / 200)
    assert result.rejected[is_signal].sum() > np.sum(stats.false_discovery_control(tests.p) <= 0.05)


@pytest.mark.parametrize("predictor", [None, np.arange(30) % 3])
def test_permutations_do_not_depend_on_how_they_are_batched(predictor):
    tests = replicate_tests(np.random.default_rng(1).normal(size=(30, 5)), predictor)
    permutations = permutations_of(tests, 99, True, 1)
    batches = [permutations.arrangements(range(*ends)) for ends in ((0, 1), (1, 40), (40, 100))]
    assert_array_equal(np.vstack(batches), permutations.arrangements(range(100)))
    assert_allclose(permutations.bases(range(1))[0, 0], tests.contrast, atol=1e-12)

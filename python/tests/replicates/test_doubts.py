"""Studies whose t-tests are wrong get a warning that names the right call. Sound ones get none."""

import tracemalloc
import warnings

import nibabel
import numpy as np
import pytest
from plis_core import adaptive_plis, conditional_plis, plis, replicate_tests

GROUP = np.arange(10) % 2


def said(data, *design, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        conditional_plis(replicate_tests(data, *design, **options))
    return " ".join(str(one.message) for one in caught)


def test_few_samples_of_piled_shares_are_sent_to_permutations():
    false_alarms = 0
    for rng in map(np.random.default_rng, range(20)):
        noise = rng.normal(0, 0.005, (10, 1000))
        piles = np.where(rng.random((10, 1000)) < 0.5, 0.02, 0.98)
        assert "Use permutation_plis" in said(piles + noise, GROUP)
        false_alarms += said(rng.uniform(0.2, 0.8, 1000) + noise, GROUP) != ""
    assert false_alarms <= 2


def test_welch_warns_of_skew_of_either_sign():
    rng, group = np.random.default_rng(1), np.arange(60) < 15
    scales = np.where(group, 2, 1)[:, None] * rng.choice([-1, 1], 500)
    skewed, normal = rng.exponential(size=(60, 500)) - 1, rng.normal(size=(60, 500))
    assert "Welch's test is then too liberal" in said(scales * skewed, group, variance="unequal")
    assert said(scales * normal, group, variance="unequal") == ""


@pytest.mark.parametrize("seed", range(3))
def test_trials_with_their_subject_in_adjust_are_sent_to_subject(seed):
    rng = np.random.default_rng(seed)
    person, task = np.repeat(np.arange(8), 12), np.arange(96) % 2
    data = rng.normal(size=(96, 200)) + rng.normal(size=(16, 200))[2 * person + task]
    names = np.array([f"p{one}" for one in person])
    assert "`subject`" in said(data, task, adjust=names)
    assert said(data, task, subject=names) == ""


def test_one_image_is_no_stack():
    image = nibabel.Nifti1Image(np.random.default_rng(1).normal(size=(9, 8, 7)), np.eye(4))
    with pytest.raises(ValueError, match=r"`data` .*image"):
        replicate_tests(image)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: replicate_tests([np.broadcast_to(0.0, 10**8)] * 6), "`data`"),
        (lambda: plis(np.broadcast_to(0.0, 3 * 10**8), draws=2), "`draws`"),
        (lambda: adaptive_plis(np.ones(900), covariates=np.broadcast_to(0, (900, 10**5))), "20"),
    ],
)
def test_limits_are_checked_before_anything_is_allocated(call, text):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=text):
            call()
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_a_lone_discovery_from_three_samples_per_group_is_in_doubt():
    """A unit with two modes that happen to match the groups looks just like a strong signal."""
    rng, group = np.random.default_rng(1), np.arange(6) % 2
    data = rng.normal(size=(6, 500))
    assert said(data, group, variance="moderated") == ""
    data[:, 100] += 8 * group
    assert "skewed or have two modes" in said(data, group, variance="moderated")
    data[:, 200:250] += 3 * group[:, None]
    assert said(data, group, variance="moderated") == ""

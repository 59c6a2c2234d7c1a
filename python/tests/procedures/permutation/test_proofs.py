"""The exact statements, against every permutation of small studies."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plis_core import permutation_plis, replicate_tests
from plis_core.studies import simulate
from scipy import ndimage, special, stats

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
NOISE = simulate("ar_noise", m=8 * 40, mu=0, rho=0.7, seed=1).x.reshape(8, 40)
GAPPY = np.where(NOISE[::-1, ::-1] > 1, np.nan, NOISE)
SIGNAL = np.arange(40) < 12
SIGNS = np.array(list(itertools.product([1, -1], repeat=7)))
LEVELS = (0.05, 0.1, 0.25)


def equally_likely_studies(kind, height, noise=NOISE):
    """The noise under every relabelling, with the signal added afterwards."""
    if kind == "signs":
        return [
            replicate_tests(noise[:7] * signs[:, None] + height * SIGNAL)
            for signs in SIGNS[: 64 if height == 0 else 128]
        ]
    group = np.arange(8) < 3
    chosen = (np.isin(np.arange(8), three) for three in itertools.combinations(range(8), 3))
    return [
        replicate_tests(np.vstack([noise[c], noise[~c]]) + height * np.outer(group, SIGNAL), group)
        for c in chosen
    ]


@pytest.mark.parametrize("kind", ["signs", "labels"])
@pytest.mark.parametrize("noise", [NOISE, GAPPY], ids=["whole", "gappy"])
def test_with_no_signal_p_any_is_uniform_and_decides_whether_anything_is_found(kind, noise):
    results = [permutation_plis(tests, 0.25) for tests in equally_likely_studies(kind, 0, noise)]
    p = np.sort([result.p_any for result in results])
    uniform = np.arange(1, p.size + 1) / p.size
    assert (p >= uniform - 1e-12).all()
    if kind == "signs":
        assert_allclose(p[:10], uniform[:10], atol=2 / p.size)
    else:
        # The wild bootstrap makes some p-values larger than the permutations alone do.
        assert np.mean(p <= 0.25) >= 0.125
    for result in results:
        found = result.discoveries + len(result.regions) + result.signals_at_least()
        assert result.p_any <= 0.25 or found == 0


@pytest.mark.parametrize("kind", ["signs", "labels"])
@pytest.mark.parametrize("threshold", ["auto", 1.5])
def test_beside_a_signal_false_regions_and_wrong_bounds_are_rare(kind, threshold):
    results = [
        permutation_plis(t, 0.25, threshold=threshold) for t in equally_likely_studies(kind, 1.5)
    ]
    least = np.array(
        [min((r.p_fwer for r in result.regions if r.start >= 12), default=1) for result in results]
    )
    assert np.mean([any(r.start < 12 for r in result.regions) for result in results]) > 0.5
    assert all(np.mean(least <= alpha) <= alpha for alpha in LEVELS)
    # Some false regions are reported at this lax level, so the line above has values to judge.
    assert least.min() < 1
    assert 0 < np.mean([result.signals_at_least(~SIGNAL) > 0 for result in results]) <= 0.25
    assert np.mean([result.signals_at_least(SIGNAL) for result in results]) > 2


def flipped_z(data):
    t = stats.ttest_1samp(SIGNS[:, :, None] * data, 0, axis=1).statistic
    return np.sign(t) * np.sqrt(5.5 * np.log1p(t**2 / 6))


def masses(z, threshold):
    labelled = ((side * z, *ndimage.label(side * z > threshold)) for side in (1, -1))
    return [
        np.sum(own[labels == k + 1] - threshold)
        for own, labels, count in labelled
        for k in range(count)
    ]


@pytest.mark.parametrize(("threshold", "price"), [("auto", 3), (2.0, 1)])
def test_p_fwer_is_the_share_of_permutations_with_as_heavy_a_cluster(threshold, price):
    data = NOISE[:7] + 1.3 * SIGNAL - 1.5 * (np.arange(40) > 33)
    every, result = (
        flipped_z(data),
        permutation_plis(replicate_tests(data), 0.5, threshold=threshold),
    )
    assert len(result.regions) >= 2
    for region in result.regions:
        mass = np.sum(abs(every[0, region.start : region.stop]) - region.threshold)
        assert np.isclose(masses(every[0], region.threshold), mass).any()
        heaviest = np.array([max(masses(z, region.threshold), default=0) for z in every])
        assert region.p_fwer == pytest.approx(min(price * np.mean(heaviest >= mass - 1e-9), 1))


def test_the_bound_is_the_fewest_signals_that_the_permutations_allow():
    """A set of nulls is plausible if, on each side, it keeps to the line as 90% of them do."""
    data = NOISE[:7, :12] + 2.5 * np.where(np.arange(12) < 7, 1, -1) * (np.arange(12) != 5)
    every, cuts = flipped_z(data), 1.5 + np.arange(1024) / 128

    def slope(z):
        counts = np.maximum(*((side * z[:, None] >= cuts).sum(axis=0) for side in (1, -1)))
        return np.max(np.clip(counts - 1, 0, 4) / special.ndtr(-cuts))

    limit = np.sort([slope(z) for z in every])[-1 - int(0.1 * 128)]
    sets = np.array(list(itertools.product([False, True], repeat=12)))
    plausible = sets[[slope(every[0, nulls]) <= limit for nulls in sets]]
    result = permutation_plis(replicate_tests(data), 0.1)
    found = [result.signals_at_least(mask) for mask in sets[::37]]
    assert found == [np.sum(mask & ~plausible, axis=1).min() for mask in sets[::37]]
    assert max(found) >= 5

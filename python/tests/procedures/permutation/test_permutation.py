import warnings
from collections import namedtuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import PlisWarning, conditional_plis, permutation_plis, plis_regions, replicate_tests
from plis_core.inputs.structure import unbroken
from plis_core.procedures.permutation.covariates import neighbourhood_statistics
from plis_core.procedures.permutation.reduction import ReducedStudy
from plis_core.procedures.permutation.units import weighted_qvalues
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.studies import run_study, simulate
from scipy import stats

TRUTH = np.isin(np.arange(400) // 25, [3, 11])
BOUNDED_TRUTH = np.isin(np.arange(400), range(1, 40, 2))
Rates = namedtuple("Rates", "fdr power")


def noise(seed, rows, rho=0.7):
    return simulate("ar_noise", m=400 * rows, mu=0, rho=rho, seed=seed).x.reshape(rows, 400)


def quietly(tests, **options):
    """In a loop over many data sets, a check is bound to fail by chance now and then."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PlisWarning)
        return permutation_plis(tests, **options)


def shared_noise(seed):
    data = noise(seed, 20) + np.outer(
        noise(seed + 999, 1, 0)[0, :20], 0.5 + np.cos(np.arange(400) / 40)
    )
    return data + 0.9 * TRUTH, None


def bounded_values(seed):
    """Every second unit holds proportions near 0 or 1, whose t-values have very heavy tails."""
    rng, group = np.random.default_rng(seed), np.arange(10) % 2
    data = np.abs((rng.random((10, 400)) < 0.5) - rng.exponential(0.01, (10, 400)))
    data[:, 1::2] = rng.normal(0.5, 0.1, (10, 200))
    data[1::2, BOUNDED_TRUTH] += 0.4
    return data, group


def unequal_variances(seed):
    group = np.arange(24) < 6
    return noise(seed, 24) * np.where(group, 2, 1)[:, None] + 2.5 * np.outer(group, TRUTH), group


def rates(study, truth, runs):
    """Each run's false share and power, of the units, of the regions and of BH."""
    found = []
    for seed in range(runs):
        tests = replicate_tests(*study(seed))
        result = permutation_plis(tests, 0.1, permutations=130, seed=seed)
        bh = stats.false_discovery_control(2 * stats.norm.sf(abs(tests.z))) <= 0.1
        labels = result.region_labels
        is_real = np.bincount(labels, truth)[1:] > 0
        row = [
            [np.sum(f & ~truth) / max(f.sum(), 1), f[truth].mean()] for f in (result.rejected, bh)
        ]
        found.append([*row, [np.sum(~is_real) / max(is_real.size, 1), (labels > 0)[truth].mean()]])
    return np.mean(found, axis=0), stats.sem(found)


def checked_rates(study, truth):
    """The mean FDR and power of our units and of BH, after checking that our two FDRs hold."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PlisWarning)
        (ours, bh, regions), errors = rates(study, truth, 120)
    assert ours[0] <= 0.1 + 2.5 * errors[0, 0]
    assert regions[0] <= 0.1 + 2.5 * errors[2, 0]
    return Rates(*ours), Rates(*bh)


def test_in_shared_noise_the_fdr_holds_and_bh_is_beaten():
    ours, bh = checked_rates(shared_noise, TRUTH)
    assert ours.power > bh.power + 0.2


def test_among_bounded_values_the_fdr_holds_where_that_of_bh_fails_and_signals_are_found():
    ours, bh = checked_rates(bounded_values, BOUNDED_TRUTH)
    assert bh.fdr > 0.15
    # The heavy tails of the other units make the pooled null distribution cautious.
    assert ours.power > 0.1


def test_with_unequal_variances_the_fdr_holds_where_that_of_bh_fails_and_signals_are_found():
    ours, bh = checked_rates(unequal_variances, TRUTH)
    assert bh.fdr > 0.15
    assert ours.power > 0.5


def test_a_lone_spike_is_found_beside_clusters_and_alone():
    for height in (0, 1):
        data = noise(1, 20, 0.95) + height * TRUTH + 4 * (np.arange(400) == 200)
        assert permutation_plis(replicate_tests(data)).rejected[200]


def test_a_lone_unit_that_bh_finds_is_found_with_four_subjects_per_group():
    found = []
    for rng in map(np.random.default_rng, range(40)):
        data, group = rng.normal(size=(8, 500)), np.arange(8) % 2
        data[:, 100] += 9 * group
        tests = replicate_tests(data, group)
        if stats.false_discovery_control(tests.p)[100] <= 0.05:
            found.append(quietly(tests, permutations=100).rejected[100])
    assert len(found) >= 25
    assert np.mean(found) >= 0.9


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_summary_says_why_a_unit_that_bh_finds_is_withheld(alternative):
    """Eight units separate other splits of the subjects better than the signal does its own."""
    rng, group = np.random.default_rng(1), np.arange(8) % 2
    data = rng.normal(size=(8, 200))
    data[:, :160:20] += 100 * rng.permuted(np.tile(np.arange(8) // 4, (8, 1)), axis=1).T
    data[:, 190] += 15 * group
    result = quietly(replicate_tests(data, group), alternative=alternative)
    p_values = stats.ttest_ind(data[1::2], data[::2], alternative=alternative).pvalue
    n_by_bh = np.sum(stats.false_discovery_control(p_values) <= 0.05)
    summary = " ".join(result.summary().split())
    assert (result.discoveries, n_by_bh) == (0, alternative != "less")
    assert ("alone would report 1 unit." in summary) == (n_by_bh == 1)
    assert ("smallest possible p-value is 0.029" in summary) == (alternative == "two-sided")


def test_thirty_strong_units_do_not_hide_the_weak_ones():
    alone, beside = 0, 0
    for seed in range(6):
        data = noise(seed, 12, 0.5) + 0.8 * TRUTH
        alone += quietly(replicate_tests(data), permutations=200).rejected[TRUTH].sum()
        data[:, 150:180] += 10
        beside += quietly(replicate_tests(data), permutations=200).rejected[TRUTH].sum()
    assert alone > 150
    assert beside >= 0.9 * alone


def test_a_broad_effect_of_one_sign_gives_far_more_than_bh():
    ours, bh = 0, 0
    for seed in range(6):
        tests = replicate_tests(noise(seed, 20) + 0.4)
        ours += quietly(tests, permutations=200).discoveries
        bh += np.sum(stats.false_discovery_control(tests.p) <= 0.05)
    assert ours > 1.5 * bh > 0


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.2])
def test_with_equal_weights_it_is_storeys_procedure_at_nine_tenths_of_alpha(alpha):
    z = np.random.default_rng(0).normal(size=2000) + 3 * (np.arange(2000) % 4 == 0)
    p, cut = stats.norm.sf(z), stats.norm.sf(0.7)
    null_share = (np.sum(p >= cut) / (1 - cut) + 1) / p.size
    expected = stats.false_discovery_control(p) * null_share <= 0.9 * alpha
    assert_array_equal(weighted_qvalues(z, np.ones((1, z.size)), (1,), 1) <= alpha, expected)


@pytest.mark.parametrize(("design_effect", "estimate"), [(3.7, "low"), (150, "high")])
def test_with_unequal_weights_the_q_values_follow_their_definition(design_effect, estimate):
    rng = np.random.default_rng(0)
    z = rng.normal(size=300) + 3.5 * rng.choice([0, 1, -1], 300, p=[0.6, 0.3, 0.1])
    weights = rng.exponential(size=(2, 300)) + 3 * np.array([z > 2, z < -2])
    toward_tail = np.array([z, -z])
    largest = np.sort(weights.max(axis=0))[-int(design_effect) :]
    null_weights = {
        "all": weights.sum(),
        "low": weights[toward_tail <= 0.7].sum() / stats.norm.cdf(0.7) + largest.sum(),
        "high": 1.2 * weights[toward_tail <= 2].sum() / stats.norm.cdf(2),
    }
    assert min(null_weights, key=null_weights.get) == estimate

    weighted_p = np.where(toward_tail > 0.7, stats.norm.sf(toward_tail) / weights, np.inf).min(0)
    fdr_at = [null_weights[estimate] * t / np.sum(weighted_p <= t) / 0.9 for t in weighted_p]
    expected = [min(1, np.min(np.compress(weighted_p >= t, fdr_at))) for t in weighted_p]
    assert_allclose(weighted_qvalues(z, weights, (1, -1), design_effect), expected)


def test_the_common_scale_of_the_data_changes_nothing():
    data, group = unequal_variances(1)
    plain, tiny = (permutation_plis(replicate_tests(scale * data, group)) for scale in (1, 1e-170))
    assert plain.discoveries > 0
    assert_allclose(tiny.qvalues, plain.qvalues, rtol=0.01)


def test_q_values_give_the_decisions_at_every_level_and_only_the_seed_changes_them():
    tests = replicate_tests(shared_noise(1)[0])
    lax, strict = (permutation_plis(tests, alpha) for alpha in (0.3, 0.02))
    assert_array_equal(strict.rejected, lax.qvalues <= 0.02)
    assert [r[:2] for r in strict.regions] == [r[:2] for r in lax.regions if r.q <= 0.02] != []
    shared = permutation_plis(tests, 0.3, n_jobs=2)
    assert_array_equal(shared.qvalues, lax.qvalues)
    assert shared.regions == lax.regions != permutation_plis(tests, 0.3, seed=1).regions


def test_workers_change_nothing_although_they_read_larger_blocks():
    images = np.random.default_rng(1).normal(size=(12, 100, 100))
    for corner in range(0, 90, 10):
        images[:, corner : corner + 4, corner : corner + 4] += 0.5 + corner / 100
    alone, shared = (permutation_plis(replicate_tests(images), 0.5, n_jobs=n) for n in (1, 2))
    assert_array_equal(shared.qvalues, alone.qvalues)
    assert shared.regions == alone.regions != []


def test_many_true_regions_do_not_crowd_each_other_out():
    data = np.random.default_rng(1).normal(size=(9, 200, 12))
    data[:, :, :5] += 2.5
    labels = quietly(replicate_tests(data.reshape(9, -1))).region_labels
    assert labels.reshape(200, 12)[:, :5].any(axis=1).all()


@pytest.mark.parametrize("kind", ["plain", "unequal groups", "centred beforehand"])
def test_the_neighbours_say_nothing_of_a_units_own_noise(kind):
    """Otherwise a unit's own noise would raise its weight, and with it the FDR."""
    agreements = []
    for rng in map(np.random.default_rng, range(30)):
        waves = np.cos(rng.normal(0, 0.15, (60, 1)) * np.arange(1500) + rng.uniform(0, 7, (60, 1)))
        data = rng.normal(size=(18, 60)) @ waves / 4 + 0.5 * rng.normal(size=(18, 1500))
        group = np.arange(18) < 9 if kind == "unequal groups" else None
        if kind == "unequal groups":
            data[group] *= 3
        if kind == "centred beforehand":
            data = (data - data.mean(axis=0)) * rng.choice([-1, 1], (18, 1))
        tests = replicate_tests(data, group)
        study = ReducedStudy.of(Statistic.of(tests, (1, -1)), tests.contrast[None])
        rows = neighbourhood_statistics(study, unbroken((1500,)), np.arange(1500))
        agreements.append(rows @ tests.z / 1500)
    assert (np.mean(agreements, axis=0) < 3 * stats.sem(agreements)).all()


def test_one_side_finds_only_that_side():
    data = noise(1, 20) + 1.2 * TRUTH * np.where(np.arange(400) < 200, 1, -1)
    up = permutation_plis(replicate_tests(data), alternative="greater")
    down = permutation_plis(replicate_tests(-data), alternative="less")
    assert up.rejected[75:100].all()
    assert not up.rejected[275:300].any()
    assert_allclose(up.qvalues, down.qvalues, atol=1e-3)
    assert (
        permutation_plis(replicate_tests(noise(1, 20) - 2 * TRUTH), alternative="greater").p_any
        > 0.05
    )


@pytest.mark.parametrize(
    ("group", "text"), [(None, "needs 6 subjects"), ([0, 0, 0, 1, 1, 1], "4 subjects in each")]
)
def test_too_few_subjects_are_told_how_many_are_needed_and_what_to_use(group, text):
    with pytest.warns(PlisWarning, match=f"too few permutations.*{text}.*conditional_plis"):
        result = permutation_plis(replicate_tests(noise(1, 6 if group else 5) + 9 * TRUTH, group))
    assert result.discoveries == 0


@pytest.mark.parametrize(("mask", "text"), [([1, 5], "logical array"), ([True], "length 400")])
def test_a_bad_mask_is_refused(mask, text):
    with pytest.raises(ValueError, match=f"`mask`.*{text}"):
        permutation_plis(replicate_tests(noise(1, 8))).signals_at_least(mask)


def test_the_other_procedures_point_here_and_studies_of_replicates_run_it():
    tests = replicate_tests(noise(1, 8))
    assert all("permutation_plis" in f(tests).summary() for f in (conditional_plis, plis_regions))
    assert run_study(tests, reps=1, seed=1).method.tolist()[-1] == "permutation_plis"

import itertools
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import PlisWarning, Structure, plis, plis_regions, replicate_tests
from plis_core.fdr.bh import bh_qvalues
from plis_core.procedures.regions.from_replicates import Z_THRESHOLD, Clustering
from plis_core.procedures.regions.selection import region_qvalues
from plis_core.replicates.permuting.permutations import permutations_of
from plis_core.studies import compare, run_study, simulate
from scipy import ndimage, stats

NOISE = simulate("hmm", m=600, mu=0, seed=1).x
TRUTH = np.isin(np.arange(600) // 20, [3, 14, 15, 25])
X = NOISE + 4 * TRUTH * np.where(np.arange(600) < 400, 1, -1)
CURVES = simulate("ar_noise", m=12 * 120, mu=0, rho=0.7, seed=1).x.reshape(12, 120)


def test_a_regions_p_value_is_the_binomial_tail_of_its_extreme_values():
    result = plis_regions(X)
    is_extreme = 2 * stats.norm.sf(abs(X)) < 1 / 3
    assert [region.sign for region in result.regions] == [1, 1, -1]
    for region in result.regions:
        part = np.s_[region.start : region.stop]
        trials = is_extreme[part][(region.sign * X[part] > 0) == is_extreme[part]]
        test = stats.binomtest(trials.sum(), trials.size, 1 / 3, "greater")
        assert region.p == pytest.approx(test.pvalue)
        assert region.peak == region.sign * (region.sign * X[part]).max()


def test_the_region_fdr_over_every_equally_likely_outcome_is_at_most_alpha():
    """Five null units look like a region, whichever of their three reflections was observed."""
    near = stats.norm.isf(1 / 3)
    found = []
    for outcome in itertools.product([5.0, -near - 1e-6, -near + 1e-6], repeat=5):
        x = np.r_[NOISE[:4] / 9, np.nan, np.array(outcome) + np.arange(5) * 1e-9]
        result = plis_regions(x, segments=np.arange(10) // 5)
        assert result.proposed == 1
        found.append(result.rejected.any())
    assert np.mean(found) == pytest.approx(stats.binom.sf(3, 5, 1 / 3))


def test_regions_come_whole_and_the_fdr_holds():
    grid = {"clusters": 10, "size": 20, "mu": 2}
    ours, runs = run_study(
        "few_clusters", grid, ["plis_regions", "plis_mlr"], reps=40, seed=1
    ).itertuples()
    assert ours.region_fdr <= 0.05
    assert ours.region_power >= 0.97 - 3 * ours.region_power_se
    assert ours.region_precision > 0.9
    assert ours.region_pieces < 1.05 < runs.region_pieces


def test_regions_are_scored_as_defined():
    decided = np.isin(np.arange(600), [10, 11, 58, 59, 60, 280, 290])
    row = compare(X, 0.05, lambda x, alpha: decided, truth=TRUTH).iloc[0]
    assert_allclose(
        [row.regions, row.region_fdp, row.region_power, row.region_precision, row.region_pieces],
        [4, 1 / 4, 2 / 3, 3 / 7, 3 / 2],
    )


def test_a_region_too_short_to_pass_is_mentioned():
    result = plis_regions(NOISE + 9 * (np.arange(600) // 2 == 100))
    assert result.regions == []
    assert "too short ever to pass" in " ".join(result.summary().split())


@pytest.mark.parametrize("shape", [(120,), (10, 12)])
@pytest.mark.parametrize("adjust", [None, np.arange(12.0) ** 2])
def test_masses_are_those_of_the_tests_of_a_permuted_predictor(shape, adjust):
    group = np.arange(12) % 2
    tests = replicate_tests(CURVES.reshape(12, *shape), group, adjust=adjust)
    structure = Structure(shape, np.arange(120) == 0)
    permutations = permutations_of(tests, 50, True, 1)
    found = Clustering.of(tests, (1, -1), structure, structure.starts).permuted(
        permutations, range(1, 4)
    )
    for number, masses in enumerate(found, 1):
        moved = tests.contrast[permutations.separate_arrangement(number)]
        z = replicate_tests(CURVES.reshape(12, *shape), moved, adjust=adjust).z
        labelled = (ndimage.label(sign * z > Z_THRESHOLD) for sign in (1, -1))
        sums = [np.sum(z[labels == k + 1] ** 2) for labels, count in labelled for k in range(count)]
        assert_allclose(masses, sorted(sums, reverse=True), rtol=0.02)


@pytest.mark.parametrize("gaps", [False, True])
def test_with_no_signal_at_most_alpha_of_all_permutations_report_a_region(gaps):
    data = np.where(gaps & (CURVES[::-1] > 1.5), np.nan, CURVES)[:7]
    least = []
    for signs in itertools.product([1, -1], repeat=6):
        result = plis_regions(replicate_tests(data * np.r_[1, signs][:, None]), 0.5)
        assert (result.arrangements, result.seed) == (128, None)
        least.append(min((region.q for region in result.regions), default=1))
    for alpha in (0.05, 0.1, 0.25):
        assert alpha / 3 < np.mean(np.array(least) <= alpha) <= alpha


def test_few_permutations_are_enumerated_and_too_few_are_named():
    assert plis_regions(replicate_tests(CURVES[:9], np.arange(9) < 4)).arrangements == 126
    with pytest.warns(PlisWarning, match=r"too few permutations \(20\).*below 0.1,"):
        plis_regions(replicate_tests(CURVES[:6], np.arange(6) < 3))


def test_the_seed_matters_and_the_workers_do_not():
    tests = replicate_tests(CURVES + 0.9 * (np.arange(120) // 15 == 3))
    first, shared, other = (
        plis_regions(tests, 0.3, seed=seed, n_jobs=jobs).regions
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert first == shared != other


@pytest.mark.skipif(not shutil.which("bedtools"), reason="bedtools is not installed")
def test_a_gap_ends_a_region_and_bedtools_reads_the_file(tmp_path):
    positions = 10.0 * np.arange(1, 601) + 5000 * (np.arange(600) >= 300)
    segments = np.where(np.arange(600) < 400, "chr1", "chrX")
    result = plis_regions(X, segments=segments, positions=positions, max_gap=100)
    assert [(region.start, region.stop) for region in result.regions][1:3] == [
        (280, 300),
        (300, 320),
    ]
    result.to_bed(tmp_path / "regions.bed")
    sites = "".join(
        f"{s}\t{p - 1:.0f}\t{p:.0f}\n" for s, p in zip(segments, positions, strict=True)
    )
    command = ["bedtools", "intersect", "-c", "-a", "-", "-b", tmp_path / "regions.bed"]
    counts = subprocess.check_output(command, input=sites, text=True).split()[3::4]
    assert_array_equal(np.array(counts) == "1", result.rejected)


@pytest.mark.parametrize("label", ["a\tb", "a\nb", "", "#1"])
def test_a_label_that_would_break_a_bed_file_is_refused(tmp_path, label):
    with pytest.raises(ValueError, match="`segments` has the label"):
        plis_regions(X, segments=[label] * 600).to_bed(tmp_path / "regions.bed")
    assert not list(tmp_path.iterdir())


def test_the_runs_of_other_procedures_are_labelled_and_located():
    result = plis(X, positions=np.arange(600) / 4, seed=1)
    assert "only runs of discoveries" in result.summary()
    assert all(region.end_position == (region.stop - 1) / 4 for region in result.regions)


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
def test_units_that_the_observed_labels_leave_untested_still_count_in_permutations():
    data = np.where(CURVES[::-1] > 0.8, np.nan, CURVES)
    found = [plis_regions(replicate_tests(data, np.arange(12) == one), 0.5) for one in range(12)]
    least = np.array([min((r.q for r in result.regions), default=1) for result in found])
    assert all(np.sum(least <= rank / 12) <= rank for rank in range(1, 7))
    assert least.min() == pytest.approx(1 / 12)


def test_one_runs_q_values_give_the_regions_at_every_level():
    x = NOISE + 5 * (np.arange(600) % 60 < np.repeat([2, 3, 3, 3, 4, 4, 5, 7, 12, 25], 60))
    lax, counts = plis_regions(x, 0.5).regions, set()
    for alpha in (0.001, 0.01, 0.05, 0.1, 0.3):
        found = plis_regions(x, alpha).regions
        assert found == [region for region in lax if region.q <= alpha]
        counts.add(len(found))
    assert len(counts) > 2


def test_region_q_values_are_bh_at_the_usual_level_and_where_no_share_would_fall():
    rng = np.random.default_rng(0)
    for _ in range(100):
        sizes = rng.integers(0, 9, 12)
        p = stats.binom.sf(rng.binomial(sizes, 0.9) - 1, sizes, 1 / 3)
        q = region_qvalues(p, sizes)
        assert (q >= np.minimum(2 * 3.0**-sizes, 1)).all()
        for alpha in (0.03, 0.05, 0.07, *[0.21] * int(np.sum(sizes == 3) < np.sum(sizes > 3))):
            bh = bh_qvalues(np.where(3.0**-sizes <= alpha / 2, p, np.nan))
            assert_array_equal(q <= alpha, bh <= alpha)


@pytest.mark.parametrize("alpha", [0.005, 0.02, 0.05, 0.08, 0.15, 0.25, 0.7])
def test_the_regions_shares_sum_to_at_most_alpha(alpha):
    """Among p-values of 1, a region passes just if its own is at most its share."""
    sizes = np.array([1, 2, 2, 3, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 9])
    total = 0.0
    for size, count in zip(*np.unique(sizes, return_counts=True), strict=True):
        region, low, high = np.argmax(sizes == size), 0.0, 1.0
        for _ in range(25):
            p = np.where(np.arange(sizes.size) == region, (low + high) / 2, 1.0)
            passes = region_qvalues(p, sizes)[region] <= alpha
            low, high = (p[region], high) if passes else (low, p[region])
        total += count * low
    assert 0 < total <= alpha

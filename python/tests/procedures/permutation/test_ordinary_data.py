"""On data that are not exchangeable, every statement holds its level or a warning says why not."""

import numpy as np
import pytest
from plis_core import permutation_plis, replicate_tests
from plis_core.neighbours.prior_odds import Covariates
from plis_core.procedures.permutation.schemes import resampling_schemes
from plis_core.procedures.permutation.weights import hypothesis_weights, leave_one_out_probabilities
from plis_core.procedures.permutation.wild_residuals import weighted_residuals
from plis_core.procedures.permutation.working_model import fit_prior_odds
from plis_core.replicates.permuting.permutations import permutations_of
from plis_core.replicates.permuting.statistic import Statistic
from scipy import signal, stats

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
N_UNITS = 200
CONDITIONS = {"predictor": np.tile(list("abc"), 12), "subject": np.repeat(range(12), 3)}


def normal(rng, n_rows, rho=0.0):
    draws = rng.normal(size=(n_rows, N_UNITS + 50))
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], draws)[:, 50:]


def skewed(rng, n_rows):
    return rng.exponential(size=(n_rows, N_UNITS)) - 1


def groups(data, sizes, first_sd=1, **options):
    data[: sizes[0]] *= first_sd
    return replicate_tests(data, np.repeat(list("abc")[: len(sizes)], sizes), **options)


def interaction(rng):
    cell = np.repeat(range(4), (5, 10, 10, 15))
    data = normal(rng, 40) * np.where(cell == 0, 3, 1)[:, None]
    sheet = {"group": cell < 2, "sex": cell % 2 == 0}
    return replicate_tests(data, cell == 0, adjust=["group", "sex"], sheet=sheet)


def matched_sets(rng, n_sets, size):
    """Each set has one noisy case. Adjusting for the set passes its noise on to the controls."""
    rows = np.arange(n_sets * size)
    data = normal(rng, rows.size) * np.where(rows % size == 0, 3, 1)[:, None]
    return replicate_tests(data, rows % size == 0, strata=rows // size)


def years(rng, rho=0.3):
    return signal.lfilter([1], [1, -rho], rng.normal(size=(60, N_UNITS)), axis=0)


def analysed(make_tests, runs):
    return [
        permutation_plis(make_tests(np.random.default_rng(seed)), permutations=59, seed=seed)
        for seed in range(runs)
    ]


def most_by_chance(runs):
    """A count that a probability of 0.05 exceeds in one of a thousand simulations."""
    return stats.binom.isf(0.001, runs, 0.05)


def failed_checks(result):
    return [row.check for row in result.diagnostics if not row.passed]


VALID = {
    "equal groups, unequal variances": lambda rng: groups(normal(rng, 16), (8, 8), 3),
    "a small noisy group": lambda rng: groups(normal(rng, 24), (6, 18), 3),
    "a small smooth group": lambda rng: groups(
        np.vstack([normal(rng, 8, 0.95), normal(rng, 24, 0.3)]), (8, 24)
    ),
    "Welch's test": lambda rng: groups(normal(rng, 24), (6, 18), 2, variance="unequal"),
    "an F-test": lambda rng: groups(normal(rng, 30), (6, 12, 12), 3),
    "an interaction with a small noisy cell": interaction,
    "matched sets with a noisy case": lambda rng: matched_sets(rng, 8, 4),
    "so many sets that not all are refitted": lambda rng: matched_sets(rng, 40, 3),
    "groups that are skewed alike": lambda rng: groups(skewed(rng, 24), (6, 18)),
    "conditions that are skewed alike": lambda rng: replicate_tests(
        rng.lognormal(size=(36, 600)), **CONDITIONS
    ),
    "one sample with heavy tails": lambda rng: replicate_tests(rng.standard_t(3, (20, N_UNITS))),
}


@pytest.mark.parametrize("design", VALID)
def test_the_level_holds_without_a_warning(design):
    """No other statement is made unless `p_any` passes."""
    results = analysed(VALID[design], 100)
    assert sum(result.p_any <= 0.05 for result in results) <= most_by_chance(100)
    assert sum(bool(result.warnings) for result in results) <= most_by_chance(100)


def widening_slope(rng):
    dose = np.linspace(0, 1, 24) ** 5
    return normal(rng, 24) * (1 + 5 * dose[:, None]), dose, rng.normal(size=(24, 2))


def adjusted_groups(rng):
    group = np.repeat(list("abc"), (6, 12, 12))
    return normal(rng, 30) * np.where(group == "a", 3, 1)[:, None], group, rng.normal(size=(30, 3))


@pytest.mark.parametrize("design", [widening_slope, adjusted_groups])
def test_the_bootstrap_has_tails_as_heavy_as_the_true_null(design):
    """A small excess of false findings takes thousands of studies to see, but this shows it."""
    observed, resampled = [], []
    for seed in range(150):
        data, predictor, covariates = design(np.random.default_rng(seed))
        tests = replicate_tests(data, predictor, adjust=covariates)
        statistic = Statistic.of(tests, (1, -1) if tests.is_signed else (1,))
        scheme = resampling_schemes(tests, statistic, permutations_of(tests, 20, True, seed), 20)[1]
        sizes = np.abs(scheme.resamples(range(21)).correlations)
        observed.append(sizes[0])
        resampled.append(sizes[1:])
    limit = np.quantile(observed, 0.99)
    shortfall = np.mean(np.array(observed) > limit, 1) - np.mean(
        np.array(resampled) > limit, (1, 2)
    )
    assert shortfall.mean() <= 3 * stats.sem(shortfall)


def test_weighted_residuals_are_those_of_weighted_least_squares():
    rng = np.random.default_rng(1)
    basis, values = np.linalg.qr(rng.normal(size=(60, 25)))[0], rng.normal(size=(60, 8))
    roots = rng.lognormal(size=values.shape) * (rng.random(values.shape) > 0.1)
    found = weighted_residuals(values, basis, roots**2)
    for column, root, residuals in zip(values.T, roots.T, found.T, strict=True):
        coefficients = np.linalg.lstsq(basis * root[:, None], column * root, rcond=None)[0]
        np.testing.assert_allclose(residuals, column - basis @ coefficients, atol=1e-3)


def test_beside_a_signal_unequal_variances_make_no_false_statements():
    is_signal = np.arange(N_UNITS) < 30

    def make_tests(rng):
        return groups(normal(rng, 24) + 2 * np.outer(np.arange(24) < 6, is_signal), (6, 18), 3)

    results = analysed(make_tests, 80)
    assert np.mean([result.rejected[is_signal].mean() for result in results]) > 0.5
    false_shares = [r.rejected[~is_signal].sum() / max(r.discoveries, 1) for r in results]
    assert np.mean(false_shares) <= 0.05 + 3 * stats.sem(false_shares)
    false_regions = [any(r.start >= 30 and r.p_fwer <= 0.05 for r in x.regions) for x in results]
    assert sum(false_regions) <= most_by_chance(80)
    assert sum(result.signals_at_least(~is_signal) > 0 for result in results) <= most_by_chance(80)


def test_beside_a_signal_a_smoother_group_does_not_raise_the_fdr():
    is_signal = np.arange(N_UNITS) < 20

    def make_tests(rng):
        small = normal(rng, 10, 0.9) + 1.5 * is_signal
        return groups(np.vstack([small, normal(rng, 30, 0.5)]), (10, 30))

    results = analysed(make_tests, 100)
    assert np.mean([result.rejected[is_signal].mean() for result in results]) > 0.5
    false_shares = [r.rejected[~is_signal].sum() / max(r.discoveries, 1) for r in results]
    assert np.mean(false_shares) <= 0.05 + 3 * stats.sem(false_shares)


def log_ratios(rng):
    return 0.5 * rng.normal(size=(20, N_UNITS))


def log_groups(rng):
    return rng.normal(size=(30, N_UNITS)) * np.repeat([1, 0.5], 15)[:, None]


def log_conditions(rng):
    return rng.normal(size=(36, N_UNITS)) * np.tile([1, 0.3, 0.3], 12)[:, None]


def families(rng, has_subject):
    family = rng.permutation(np.arange(48) // 3)
    data = normal(rng, 16)[family] + normal(rng, 48)
    return replicate_tests(data, family % 2, subject=family if has_subject else None)


def dropouts(rng, mask):
    data = skewed(rng, 30)
    data[:15, :100][rng.random((15, 100)) < 0.6] = np.nan
    return groups(data, (15, 15), mask=mask)


# For each fault: the check that finds it, the faulty study, and the study after the remedy.
FAULTS = {
    "one sample, skewed to either side": (
        "skew",
        lambda rng: replicate_tests(np.expm1(log_ratios(rng)) * np.resize([1, -1], N_UNITS)),
        lambda rng: replicate_tests(log_ratios(rng)),
    ),
    "skewed groups with unequal variances": (
        "skew",
        lambda rng: groups(np.exp(log_groups(rng)), (15, 15)),
        lambda rng: groups(log_groups(rng), (15, 15)),
    ),
    "a few skewed units, and unequal variances": (
        "skew",
        lambda rng: groups(np.c_[normal(rng, 80), rng.lognormal(size=(80, 5)) - 1.65], (20, 60), 2),
        lambda rng: groups(np.c_[normal(rng, 80), rng.normal(size=(80, 5))], (20, 60), 2),
    ),
    "Welch's F-test of skewed groups": (
        "skew",
        lambda rng: groups(skewed(rng, 48), (8, 20, 20), 2, variance="unequal"),
        lambda rng: groups(normal(rng, 48), (8, 20, 20), 2, variance="unequal"),
    ),
    "skewed conditions with unequal variances": (
        "skew",
        lambda rng: replicate_tests(np.exp(log_conditions(rng)), **CONDITIONS),
        lambda rng: replicate_tests(log_conditions(rng), **CONDITIONS),
    ),
    "correlated years": (
        "serial correlation",
        lambda rng: replicate_tests(years(rng), np.arange(60.0)),
        lambda rng: replicate_tests(years(rng)[::5], np.arange(60.0)[::5]),
    ),
    "correlated years of smooth noise": (
        "serial correlation",
        lambda rng: replicate_tests(years(rng, 0.2).cumsum(axis=1), np.arange(60.0)),
        lambda rng: replicate_tests(years(rng, 0.2).cumsum(axis=1)[::3], np.arange(60.0)[::3]),
    ),
    "families in any order": (
        "related rows",
        lambda rng: families(rng, has_subject=False),
        lambda rng: families(rng, has_subject=True),
    ),
    "values missing in one group": (
        "missing values",
        lambda rng: dropouts(rng, None),
        lambda rng: dropouts(rng, np.arange(N_UNITS) >= 100),
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_and_its_remedy_works(fault):
    check, faulty, mended = FAULTS[fault]
    results = analysed(faulty, 8)
    assert sum(check in failed_checks(result) for result in results) >= 7
    assert not any(result.is_exact or "proof" in result.summary() for result in results)
    results = analysed(mended, 40)
    assert sum(bool(result.warnings) for result in results) <= most_by_chance(40)
    assert sum(result.p_any <= 0.05 for result in results) <= most_by_chance(40)


def test_correlated_years_are_found_in_shuffled_rows_and_told_how_far_to_thin():
    rng = np.random.default_rng(1)
    order = rng.permutation(60)
    result = permutation_plis(replicate_tests(years(rng)[order], order * 1.0), permutations=59)
    assert "consecutive values of the predictor" in result.warnings[0]
    assert "one row in every 5" in result.warnings[0] or "every 4" in result.warnings[0]


def test_two_noisy_subjects_with_high_leverage_do_not_look_like_a_time_series():
    dose = np.r_[np.linspace(0, 1.5, 28), 4.0, 4.1]

    def independent_subjects(rng):
        return replicate_tests(normal(rng, 30).cumsum(axis=1) * (1 + dose[:, None] ** 2), dose)

    alarms = ["serial correlation" in failed_checks(r) for r in analysed(independent_subjects, 40)]
    assert sum(alarms) <= most_by_chance(40)


def test_a_time_series_is_noticed_when_its_years_are_given_as_subjects():
    data = np.repeat(years(np.random.default_rng(1)), 2, axis=0)
    data += np.random.default_rng(2).normal(size=data.shape)
    result = permutation_plis(replicate_tests(data, subject=np.arange(120) // 2), permutations=59)
    assert "serial correlation" in failed_checks(result)


def test_the_fdr_holds_beside_a_lone_signal_in_smooth_noise():
    """The signal passes the test of the global null, which then no longer guards the rest."""

    def with_a_spike(rng):
        return replicate_tests(normal(rng, 16, 0.95) + 3 * (np.arange(N_UNITS) == 100))

    results = analysed(with_a_spike, 150)
    assert np.mean([result.rejected[100] for result in results]) > 0.95
    proportions = [1 - r.rejected[100] / r.discoveries if r.discoveries else 0 for r in results]
    assert np.mean(proportions) <= 0.05 + 3 * stats.sem(proportions)


def test_a_null_unit_does_not_raise_its_own_weight():
    """The weighted BH procedure holds its level if a null unit's weight ignores its z-value."""
    rng = np.random.default_rng(1)

    def weight_of_the_first(z, covariates):
        model, _ = fit_prior_odds(z, covariates, 1.0, True)
        probabilities = leave_one_out_probabilities(model, z, covariates, 1.0, True)
        return hypothesis_weights(probabilities, (1, -1))[0, 0]

    weights = []
    for _ in range(300):
        covariates = Covariates(rng.normal(size=(4, N_UNITS)), 0.3 * rng.normal(size=(2, N_UNITS)))
        z = np.r_[3.6, 6, rng.normal(size=N_UNITS - 2)]
        weights.append(weight_of_the_first(z, covariates))
    assert 0.4 < np.mean(weights) <= 1 + 3 * stats.sem(weights)


def test_the_fdr_holds_beside_an_effect_if_the_noise_grows_with_the_predictor():
    """The largest doses give many null units a large z-value, and those must stay in the pool."""
    is_signal, is_noisy = np.arange(N_UNITS) >= 185, np.arange(N_UNITS) < 40

    def with_an_effect(rng):
        dose = rng.exponential(size=(30, 1))
        data = normal(rng, 30) * (1 + 2 * dose * is_noisy) + 8 * dose * is_signal
        return replicate_tests(data, dose[:, 0])

    results = analysed(with_an_effect, 200)
    assert np.mean([result.rejected[is_signal] for result in results]) > 0.95
    proportions = [r.rejected[~is_signal].sum() / max(r.discoveries, 1) for r in results]
    assert np.mean(proportions) <= 0.05 + 2.5 * stats.sem(proportions)


def test_strong_units_in_a_group_of_four_do_not_hide_the_weak_ones():
    """If they stayed in the pool, the wild bootstrap would take their effect for noise."""
    group = np.arange(24) < 4

    def weak_discoveries(height):
        def with_effects(rng):
            data = normal(rng, 24)
            data[group, :40] += 1.6
            data[group, 100:110] += height
            return replicate_tests(data, group)

        return sum(result.rejected[:40].sum() for result in analysed(with_effects, 20))

    assert weak_discoveries(20) > 0.75 * weak_discoveries(0) > 100


def test_a_proof_is_claimed_only_for_a_design_that_has_one():
    def result(first_sd=1, **options):
        tests = groups(normal(np.random.default_rng(1), 24), (8, 16), first_sd, **options)
        return permutation_plis(tests, permutations=99)

    assert result().is_exact
    assert "have proofs" in " ".join(result().summary().split())
    for other in (result(3), result(variance="unequal"), result(adjust=np.arange(24.0) % 5)):
        assert (other.is_exact, other.warnings) == (False, [])
        assert "proof" not in other.summary()
    assert result(3).inflation > 1.5
    assert "too liberal" in result(3).summary()


def test_wide_z_values_are_blamed_on_the_rows_only_if_those_look_related():
    rng = np.random.default_rng(1)
    broad = permutation_plis(replicate_tests(normal(rng, 20) + 1), permutations=59)
    assert broad.warnings == []
    assert "More than half of the units" in broad.summary()
    repeated = np.tile(normal(rng, 6), (6, 1)) + 0.3 * normal(rng, 36)
    assert "spread" in failed_checks(permutation_plis(replicate_tests(repeated), permutations=59))


def test_z_values_that_happen_to_lie_between_0_and_1_are_not_taken_for_p_values():
    data = np.random.default_rng(1).normal(size=(12, 20))
    result = permutation_plis(replicate_tests(data - data.mean(axis=0) + 0.1))
    assert "kind" not in failed_checks(result)

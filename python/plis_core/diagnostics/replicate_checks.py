"""Check the assumption that the replicates' noise is normal enough for their t-tests.

These are the checks "leverage", "skew", "few replicates" and "few discoveries". Below, c is the
contrast, of length 1, so that a t-test's numerator is sum_i c_i y_i. Their random numbers have a
fixed seed, so each check depends on the data alone.

Unless a comment gives a reason, each constant was set by judgement: a higher threshold gives fewer
false alarms and more misses.
"""

import math

import numpy as np
from scipy.special import ndtri

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult
from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.model.variances import sampled_errors
from plis_core.replicates.permuting.leverage import tail_factor
from plis_core.replicates.permuting.permutations import Permutations, permutations_of
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.streams import Purpose, Stream

# Beyond this factor, about twice too many null z-values lie where discoveries are decided.
_HARMFUL_TAIL_FACTOR = 1.05

# The skewness of a statistic that passes at least, and the allowance for chance in standard errors.
_HARMFUL_SKEWNESS = 0.15
_SKEWNESS_ERRORS = 3.5
# For Welch's test, the skewness of the data is compared with that of so many simulated normal
# units. Chance explains a multiple of their mean, or a quantile of the means of small sets of them.
_N_NORMAL_UNITS = 3000
_NORMAL_MEAN_MULTIPLE = 2
_NORMAL_MEAN_QUANTILE = 0.99
# Keeps divisions finite where the residuals are 0.
_TINY = 1e-12

# Studies with at most this many replicates are checked by permuting their labels.
_FEW_REPLICATES = 20
# That takes at most this many permutations. They cover all 128 sign flips of seven replicates, and
# all 126 splits of nine into four and five.
_N_PERMUTATIONS = 130
# A permutation is left out if its contrast has at least this |correlation| with the observed one,
# since it would show the true effects too.
_MAX_CONTRAST_CORRELATION = 0.75
# About this many statistics are held at a time, which bounds the memory.
_STATISTICS_PER_BLOCK = 1 << 20
# These checks are made at the usual level, whatever the call's alpha is.
_LEVEL = 0.05
# A proportion of 0.05 among n permutations has a standard error of 0.22 / sqrt(n). So this number
# over sqrt(n) is about four of those.
_PROPORTION_ALLOWANCE = 0.9

# Up to this many discoveries are in question.
_FEW_DISCOVERIES = 5
# A p-value is small if it is below 0.01, so that its |z| is beyond this.
_SMALL_P_Z = 2.576
# The observed labels stand out if no others give more than this proportion as many small p-values.
_MAX_SMALL_P_RATIO = 2 / 3


def check_leverage(tests: ReplicateTests) -> CheckResult:
    """Check that no outliers meet a small group or an extreme value of the predictor.

    The estimate is `tail_factor`: how many times farther out than normal ones the most extreme
    z-values lie when the predictor is permuted. The threshold is _HARMFUL_TAIL_FACTOR.
    """
    cause = (
        "The replicates have outliers, and `predictor` gives a few replicates much of the weight. "
        f"That makes the t-tests too liberal, {GUARANTEE_FAILS}"
    )
    remedy = "Use permutation_plis or conditional_plis, which allow for it, or give ranks."
    return CheckResult("leverage", tail_factor(tests), _HARMFUL_TAIL_FACTOR, cause, remedy)


def check_symmetry(tests: ReplicateTests, design_effect: float) -> CheckResult:
    """Check that skewed noise does not make the statistic of a pooled t-test skewed.

    Noise with the skewness g gives the numerator the skewness g sum_i c_i^3, which is 0 for two
    equal groups. The estimate is that, with the mean of the units' sample skewnesses for g. For n
    normal replicates, a sample skewness has a variance of about 6 / n. So with u independent units,
    the threshold is

        max(_HARMFUL_SKEWNESS, _SKEWNESS_ERRORS |sum_i c_i^3| sqrt(6 / (n u))).

    Args:
        tests: The t-tests.
        design_effect: The global design effect, by which the number of units is divided.
    """
    residuals = sampled_errors(tests)
    n_replicates = len(tests.contrast)
    n_sampled = max(residuals.shape[1], 1)
    # Each unit's residuals have length 1, so their skewness is sqrt(n) times their sum of cubes.
    noise_skewness = math.sqrt(n_replicates) * float(np.sum(residuals**3)) / n_sampled
    part_passed_on = float(np.sum(tests.contrast**3))

    n_independent = min(tests.z.size / design_effect, n_sampled)
    standard_error = math.sqrt(6 / n_replicates / n_independent)
    threshold = max(_HARMFUL_SKEWNESS, _SKEWNESS_ERRORS * abs(part_passed_on) * standard_error)
    cause = (
        "The replicates are skewed, which makes one tail of this t-test too heavy. The FDR can be "
        "far above alpha."
    )
    remedy = "Transform the data (a logarithm or a logit often helps), or use groups of equal size."
    return CheckResult("skew", noise_skewness * part_passed_on, threshold, cause, remedy)


def check_welch_symmetry(tests: ReplicateTests, design_effect: float = 1.0) -> CheckResult:
    """Check that skewed noise, of either sign, does not make the statistic of Welch's test skewed.

    The most skewed units do the harm. So the skewness g of the noise is the fourth root of the mean
    fourth power of the units' sample skewnesses, after what chance explains is subtracted. The
    noisier group passes on more of it: with w_i = c_i times the standard deviation of replicate i's
    group, the estimate is

        g |sum_i w_i^3| / (sum_i w_i^2)^(3/2).

    It already allows for chance, so the threshold is _HARMFUL_SKEWNESS.

    Args:
        tests: Welch's tests of two groups.
        design_effect: The global design effect. If it is large, few units are independent, and
            chance explains more.
    """
    residuals = sampled_errors(tests)
    groups = np.asarray(tests.groups)
    n_sampled = max(residuals.shape[1], 1)
    mean_fourth_power = _skewness_to_the_fourth(residuals, groups).sum() / n_sampled
    by_chance = _fourth_power_by_chance(groups, tests.residuals.shape[1], design_effect)
    noise_skewness = max(mean_fourth_power - by_chance, 0) ** 0.25

    weights = tests.contrast.copy()
    for in_group in (groups, ~groups):
        weights[in_group] *= math.sqrt(np.sum(residuals[in_group] ** 2) / in_group.sum() + _TINY)
    part_passed_on = abs(np.sum(weights**3)) / np.sum(weights**2) ** 1.5
    estimate = float(noise_skewness * part_passed_on)
    cause = (
        "Some units are skewed, and the groups differ in size or variance. Welch's test is then "
        "too liberal, also when it is permuted, and the FDR can be above alpha."
    )
    remedy = "Transform the data, or use their ranks at each unit."
    return CheckResult("skew", estimate, _HARMFUL_SKEWNESS, cause, remedy)


def _skewness_to_the_fourth(values: FloatArray, groups: BoolArray) -> FloatArray:
    """Standardise each unit within each group, and compute the fourth power of its skewness.

    Args:
        values: Shape (n_replicates, n_units).
        groups: Shape (n_replicates,). True for the replicates of one of the two groups.

    Returns:
        Shape (n_units,).
    """
    standardised = []
    for in_group in (groups, ~groups):
        centred = values[in_group] - values[in_group].mean(axis=0)
        standardised.append(centred / (centred.std(axis=0) + _TINY))
    skewness = np.mean(np.vstack(standardised) ** 3, axis=0)
    return np.asarray(skewness**4)


def _fourth_power_by_chance(groups: BoolArray, n_units: int, design_effect: float) -> float:
    """Simulate how large the mean of `_skewness_to_the_fourth` can be for normal noise."""
    draws = Stream(0, Purpose.PERMUTATION).normal(groups.size * _N_NORMAL_UNITS)
    fourth_powers = _skewness_to_the_fourth(draws.reshape(groups.size, _N_NORMAL_UNITS), groups)
    by_chance = _NORMAL_MEAN_MULTIPLE * fourth_powers.mean()
    if design_effect > 1:
        # Split the simulated units into studies, each with as many as are independent in the data.
        n_independent = min(math.ceil(n_units / design_effect), _N_NORMAL_UNITS)
        n_studies = _N_NORMAL_UNITS // n_independent
        by_study = fourth_powers[: n_studies * n_independent].reshape(n_studies, n_independent)
        by_chance = max(by_chance, np.quantile(by_study.mean(axis=1), _NORMAL_MEAN_QUANTILE))
    return float(by_chance)


def check_few_replicates(tests: ReplicateTests, null_scale: float) -> list[CheckResult]:
    """Check that random labels seldom give a discovery in a small study.

    With few samples, data that pile up at their bounds give a huge t whenever the piles match the
    groups. The estimate is the proportion of the permutations in which some unit passes the
    two-sided Bonferroni test at _LEVEL. That is at most _LEVEL for valid tests. So with n
    permutations, the threshold is _LEVEL + _PROPORTION_ALLOWANCE / sqrt(n).

    Args:
        tests: The t-tests.
        null_scale: The standard deviation that the procedure allows null z-values to have.

    Returns:
        The one result, or none if the study is not small or no unit has a test.
    """
    if not _is_small_study(tests):
        return []
    n_tests = np.count_nonzero(~np.isnan(tests.z))
    bonferroni_z = -ndtri(_LEVEL / 2 / n_tests) * null_scale
    counts = _count_exceedances(tests, _other_labels(tests), bonferroni_z)
    n_permutations = max(counts.size, 1)
    proportion = np.count_nonzero(counts) / n_permutations
    threshold = _LEVEL + _PROPORTION_ALLOWANCE / math.sqrt(n_permutations)
    cause = (
        "With so few replicates of such data (bounded, piled up or skewed), the t-test is too "
        f"liberal: {proportion:.0%} of random labels give a discovery. The FDR can be far "
        "above alpha."
    )
    remedy = (
        "Use permutation_plis, which allows for it, or transform the data (a logit often helps)."
    )
    return [CheckResult("few replicates", proportion, threshold, cause, remedy)]


def check_few_discoveries(tests: ReplicateTests, n_discoveries: int) -> list[CheckResult]:
    """Check that the few discoveries of a very small study are more than other labels would give.

    So few samples cannot show whether the noise is normal, and permutations cannot reach the
    level. If one unit has two modes, they can match the groups: with three samples per group, one
    split in ten does. Such accidents are a small part of the discoveries if the observed labels
    give clearly more small p-values than any others. So the estimate is

        (1 + the most small p-values of other labels) / (1 + those of the observed labels),

    or 0 if there are no discoveries or more than a few. The threshold is _MAX_SMALL_P_RATIO.

    Returns:
        The one result, or none if a permutation test could reach _LEVEL or no unit has a test.
    """
    if not _is_small_study(tests):
        return []
    permutations = _other_labels(tests)
    smallest_p_value = permutations.n_equivalent / permutations.count
    if smallest_p_value <= _LEVEL:
        return []
    ratio = 0.0
    if 0 < n_discoveries <= _FEW_DISCOVERIES:
        n_by_chance = int(_count_exceedances(tests, permutations, _SMALL_P_Z).max(initial=0))
        n_observed = int(np.sum(np.abs(tests.z) > _SMALL_P_Z))
        ratio = (n_by_chance + 1) / (n_observed + 1)
    cause = (
        f"With only {len(tests.contrast)} samples, these discoveries rest on the noise being "
        "normal, which so few samples cannot show. Random labels give about as many small "
        "p-values. If some units are skewed or have two modes, the FDR can be twice alpha or more."
    )
    remedy = (
        "Confirm the discoveries in new samples. With four samples per group, or six for a "
        "one-sample test, use permutation_plis, which does not assume normal noise."
    )
    return [CheckResult("few discoveries", ratio, _MAX_SMALL_P_RATIO, cause, remedy)]


def _is_small_study(tests: ReplicateTests) -> bool:
    """Tell whether there are few replicates, and at least one unit has a test."""
    return len(tests.contrast) <= _FEW_REPLICATES and not np.isnan(tests.z).all()


def _other_labels(tests: ReplicateTests) -> Permutations:
    """Return the permutations, or sign flips, with which the observed labels are compared."""
    return permutations_of(tests, _N_PERMUTATIONS, is_two_sided=True, seed=0)


def _count_exceedances(
    tests: ReplicateTests, permutations: Permutations, threshold: float
) -> IntArray:
    """Count the |z| beyond a threshold, under each permutation that is unlike the observed labels.

    Returns:
        Shape (n_kept_permutations,).
    """
    statistic = Statistic.of(tests, (1, -1))
    all_contrasts = permutations.bases(range(permutations.count))
    is_unlike_observed = np.abs(all_contrasts[:, 0] @ tests.contrast) < _MAX_CONTRAST_CORRELATION
    contrasts = all_contrasts[is_unlike_observed]

    counts = np.zeros(len(contrasts), np.intp)
    block_size = max(_STATISTICS_PER_BLOCK // statistic.units.size, 1)
    for start in range(0, len(contrasts), block_size):
        block = slice(start, start + block_size)
        correlations = statistic.correlations(contrasts[block])
        n_in_block = len(correlations)
        # A map's number is tail * n_in_block + permutation.
        permutation_numbers = statistic.exceedances(correlations, threshold).maps % n_in_block
        counts[block] = np.bincount(permutation_numbers, minlength=n_in_block)
    return counts

"""The checks of what the resampling assumes."""

import math

import numpy as np

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.check import CheckResult, worst
from plis_core.diagnostics.replicate_checks import check_welch_symmetry
from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation.calibration import likely_nulls
from plis_core.procedures.permutation.checked_sample import Errors, sampled_errors
from plis_core.procedures.permutation.constants import MAX_CHECKED_Z, SUSPECT_RELATED_Z
from plis_core.procedures.permutation.exchangeability import (
    missing_values,
    noise_differs_between_conditions,
    noise_differs_between_groups,
)
from plis_core.procedures.permutation.independence import related_rows, serial_correlation
from plis_core.procedures.permutation.null_distribution import NullDistribution
from plis_core.procedures.permutation.resampling import Scheme
from plis_core.procedures.permutation.skew import skew_of_the_estimate
from plis_core.replicates.permuting.permutations import Permutations, equal_rows
from plis_core.support.arrays import FloatArray


def assumption_checks(
    checks: AssumptionChecks,
    tests: ReplicateTests,
    schemes: list[Scheme],
    z: FloatArray,
    design_effect: float,
) -> tuple[list[CheckResult], bool]:
    """Look for what no null distribution allows for.

    Args:
        checks: The checks that all procedures share.
        tests: The tests.
        schemes: The permutations, and the second scheme if there is one.
        z: Shape (n_units,). The observed statistics.
        design_effect: The global design effect.

    Returns:
        The checks, and whether the subjects' noise looks alike for all values of the predictor.
    """
    statistic = schemes[0].statistic
    # An effect of a predictor often changes the variance and skew too, which does no harm. In a
    # one-sample test, choosing the units by their means would itself make them look skewed.
    is_checked = likely_nulls(z, MAX_CHECKED_Z, tests.is_signed) | statistic.flips
    errors = sampled_errors(tests, statistic, np.flatnonzero(is_checked))
    groups_differ = noise_differs_between_groups(errors, tests)

    related = related_rows(errors, tests)
    check_results = [
        _skew(errors, tests, schemes, groups_differ, design_effect),
        serial_correlation(errors, tests),
        related,
    ]
    if tests.is_signed and checks.has_usable_values:
        too_wide = checks.spread(tests, design_effect)
        # A broad effect widens the z-values too, so this check needs some sign of related rows.
        if related.estimate <= SUSPECT_RELATED_Z:
            too_wide = too_wide._replace(threshold=math.inf)
        check_results.append(too_wide)
    check_results += missing_values(tests, statistic)
    return checks.for_permutations(design_effect) + check_results, not groups_differ


def _skew(
    errors: Errors,
    tests: ReplicateTests,
    schemes: list[Scheme],
    groups_differ: bool,
    design_effect: float,
) -> CheckResult:
    """Check the skew against the schemes whose assumptions the noise seems to meet."""
    permutes_conditions = schemes[0].statistic.flips and len(schemes) > 1
    # Permutations allow for skew only if they exchange noise that is alike.
    if groups_differ:
        schemes = schemes[1:]
    elif permutes_conditions and noise_differs_between_conditions(errors, schemes[1]):
        schemes = schemes[:1]
    skew = skew_of_the_estimate(errors, tests, schemes)

    is_two_groups = tests.is_signed and equal_rows(tests.contrast).max() == 1
    if groups_differ and is_two_groups:
        # A few very skewed units hardly move a mean over all units, but this check stresses them.
        at_few_units = check_welch_symmetry(tests, design_effect)
        return worst([skew, at_few_units._replace(cause=skew.cause, remedy=skew.remedy)])
    return skew


def enough_permutations(
    permutations: Permutations, nulls: list[NullDistribution], alpha: float
) -> CheckResult:
    """Check whether the smallest possible p-value is at most alpha.

    That p-value is the proportion of the resamples that repeat the observed tests, in the null
    distribution where it is largest.
    """
    is_identity = max((null.is_identity for null in nulls), key=lambda marks: marks.mean())
    smallest_p = float(is_identity.mean())
    cause = (
        f"There are too few permutations ({is_identity.size:,}) to reach the level {alpha:g}: no "
        f"p-value can be below {smallest_p:.2g}, so nothing can be found."
    )
    if permutations.every is None:
        remedy = f"Raise `permutations` to at least {math.ceil(10 / alpha):,}."
    else:
        needed = _subjects_needed(permutations.flips, int(is_identity.sum()), alpha)
        remedy = (
            f"This level needs {needed}. With fewer, give conditional_plis the result of "
            'replicate_tests(..., variance="moderated").'
        )
    return CheckResult("permutations", smallest_p, alpha, cause, remedy)


def _subjects_needed(flips: bool, n_identities: int, alpha: float) -> str:
    """Say how many subjects give so many resamples that the identities are at most alpha of them.

    With n subjects there are 2^n sign flips. Two groups of n have C(2n, n) splits.
    """
    if flips:
        return f"{math.ceil(math.log2(n_identities / alpha) - 1e-9)} subjects"
    group_size = 2
    # Swapping two equal groups repeats a two-sided test, so there are at least two identities.
    while math.comb(2 * group_size, group_size) * alpha < max(n_identities, 2):
        group_size += 1
    return f"{group_size} subjects in each of two groups"

"""The checks of what the resampling assumes."""

import itertools
import math

import numpy as np

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.check import CheckResult, worst
from plis_core.diagnostics.replicate_checks import welch_symmetry
from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation.calibration import likely_nulls
from plis_core.procedures.permutation.checked_sample import sampled_errors
from plis_core.procedures.permutation.constants import (
    MAX_CHECKED_Z,
    SUSPECT_RELATED_Z,
)
from plis_core.procedures.permutation.exchangeability import (
    missing_values,
    noise_differs_between_conditions,
    noise_differs_between_groups,
    related_rows,
    serial_correlation,
)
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
    # Permutations allow for skew only if they exchange noise that is alike.
    if groups_differ:
        schemes = schemes[1:]
    elif statistic.flips and schemes[1:] and noise_differs_between_conditions(errors, schemes[1]):
        schemes = schemes[:1]
    skew = skew_of_the_estimate(errors, tests, schemes)
    is_two_groups = tests.is_signed and equal_rows(tests.contrast).max() == 1
    if groups_differ and is_two_groups:
        # A few very skewed units hardly move a mean over all units, but this check stresses them.
        at_few_units = welch_symmetry(tests, design_effect)
        skew = worst([skew, at_few_units._replace(cause=skew.cause, remedy=skew.remedy)])
    related = related_rows(errors, tests)
    findings = [skew, serial_correlation(errors, tests), related]
    if tests.is_signed and checks.can_go_on:
        spread = checks.spread(tests, design_effect)
        # A broad effect widens the z-values too, so this check needs some sign of related rows.
        is_suspect = related.estimate > SUSPECT_RELATED_Z
        findings.append(spread if is_suspect else spread._replace(threshold=math.inf))
    findings += missing_values(tests, statistic)
    return checks.for_permutations(design_effect) + findings, not groups_differ


def enough_permutations(
    permutations: Permutations, nulls: list[NullDistribution], alpha: float
) -> CheckResult:
    """Whether the smallest possible p-value reaches the level."""
    identity_shares = [float(null.is_identity.mean()) for null in nulls]
    smallest_p = max(identity_shares)
    limiting = nulls[int(np.argmax(identity_shares))].is_identity
    cause = (
        f"There are too few permutations ({limiting.size:,}) to reach the level {alpha:g}: no "
        f"p-value can be below {smallest_p:.2g}, so nothing can be found."
    )
    remedy = f"Raise `permutations` to at least {math.ceil(10 / alpha):,}."
    if permutations.every is not None:
        n_identities = int(limiting.sum())
        if permutations.flips:
            needed = f"{math.ceil(math.log2(n_identities / alpha) - 1e-9)} subjects"
        else:
            size = next(
                n for n in itertools.count(2) if math.comb(2 * n, n) * alpha >= max(n_identities, 2)
            )
            needed = f"{size} subjects in each of two groups"
        remedy = (
            f"This level needs {needed}. With fewer, give conditional_plis the result of "
            'replicate_tests(..., variance="moderated").'
        )
    return CheckResult("permutations", smallest_p, alpha, cause, remedy)

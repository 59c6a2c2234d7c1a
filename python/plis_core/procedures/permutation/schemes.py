"""Choose the schemes of resampling that a design gets."""

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import tested_basis
from plis_core.procedures.permutation.resampling import Permuted, PermutedConditions, Scheme
from plis_core.procedures.permutation.wild_bootstrap import wild_bootstrap
from plis_core.replicates.permuting.permutations import Permutations
from plis_core.replicates.permuting.statistic import Statistic


def resampling_schemes(
    tests: ReplicateTests, statistic: Statistic, permutations: Permutations, wanted: int
) -> list[Scheme]:
    """Set up the permutations and, where they assume too much, a second scheme of resampling.

    Permuting a predictor assumes that all subjects' noise is alike, so the wild bootstrap joins
    it. Flipping the effects of three or more conditions assumes that they are symmetric, so
    permutations of the conditions join it, unless the effects are adjusted for covariates.

    Args:
        tests: The tests, which hold the design.
        statistic: What is computed from each resample.
        permutations: The permutations or sign flips.
        wanted: How many random resamples the second scheme draws.
    """
    basis = tested_basis(tests).T
    observed = statistic.correlations(basis[None])[0]
    schemes: list[Scheme] = [Permuted(statistic, basis, observed, permutations.count, permutations)]
    # A result from all permutations records no seed, so nothing in it may depend on one.
    second_seed = permutations.seed if permutations.every is None else 0
    if not permutations.flips:
        schemes.append(wild_bootstrap(schemes[0], tests, wanted, second_seed))
    elif tests.conditions is not None and tests.nuisance.size == 0:
        schemes.append(
            PermutedConditions(
                statistic, basis, observed, wanted + 1, tests.conditions, second_seed
            )
        )
    return schemes

"""Check the assumptions that the noise of the units, and of the replicates, is independent.

These are the checks "correlation", "shared noise" and "spread" of replicate tests. Residuals show
the noise apart from the signals, which one map cannot. Unless a comment derives it, each constant
was set by judgement: a higher threshold gives fewer false alarms and more misses.
"""

import math

import numpy as np

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.structure import Structure
from plis_core.neighbours.correlation import sampled_edges
from plis_core.replicates.model.variances import errors_in
from plis_core.support.arrays import FloatArray, evenly_spaced

# The sizes of the samples of pairs of neighbours and of z-values, which bound the time.
_MAX_PAIRS = 3000
_MAX_VALUES = 50_000

# The correlation that passes at least, and the allowance for chance in standard errors.
_HARMFUL_CORRELATION = 0.15
_CORRELATION_ERRORS = 3.5
# Keeps the correlation finite where the residuals are 0.
_TINY = 1e-12

# The global design effect that passes is the sum of three terms: a constant, an allowance for
# chance that is divided by the degrees of freedom, and a mean squared correlation per unit.
_HARMLESS_DESIGN_EFFECT = 1.5
_DESIGN_EFFECT_ALLOWANCE = 8
_HARMLESS_SQUARED_CORRELATION = 0.001

# The scale of z is read from this quantile of |z|, which is low so that few signals lie below it.
# For a standard normal z, the quantile is Phi^-1(0.625).
_SCALE_PROBABILITY = 0.25
_NULL_QUANTILE = 0.3186
# The scale that passes at least. Strong signals at a proportion q of the units give about
# 1 / (1 - q), so this allows for some 30% of them. The allowance for chance on the log scale is
# the second number over the square root of the number of independent units.
_HARMLESS_SCALE = 1.45
_SCALE_ALLOWANCE = 3.5

_USE_REPLICATES = "Use permutation_plis or conditional_plis, which take it from the replicates."


def check_residual_correlation(tests: ReplicateTests, structure: Structure) -> CheckResult:
    """Check that the residuals of neighbouring units are uncorrelated.

    The estimate is their correlation, pooled over a sample of the pairs, in the direction where its
    absolute value is largest. With n sampled pairs in the last direction that has any, and df
    degrees of freedom per unit, the threshold is

        max(_HARMFUL_CORRELATION, _CORRELATION_ERRORS / sqrt(n df)).
    """
    strongest = 0.0
    threshold = 1.0
    for edges in structure.edges_by_direction():
        first_units, second_units = edges[:, evenly_spaced(edges.shape[1], _MAX_PAIRS)]
        first = errors_in(tests, first_units)
        second = errors_in(tests, second_units)
        n_pairs = np.count_nonzero(first.any(axis=0) & second.any(axis=0))
        if n_pairs == 0:
            continue
        strongest = max(strongest, _pooled_correlation(first, second), key=abs)
        by_chance = _CORRELATION_ERRORS / math.sqrt(n_pairs * tests.full_df)
        threshold = max(_HARMFUL_CORRELATION, by_chance)
    cause = (
        f"The replicates' noise is correlated between neighbours (about {strongest:.2f}), "
        f"{GUARANTEE_FAILS}"
    )
    return CheckResult("correlation", strongest, threshold, cause, _USE_REPLICATES)


def _pooled_correlation(first: FloatArray, second: FloatArray) -> float:
    """Correlate two arrays of residuals over the entries that both have. A missing one is 0."""
    first_squares = np.sum(first**2 * (second != 0))
    second_squares = np.sum(second**2 * (first != 0))
    return float(np.sum(first * second)) / math.sqrt(first_squares * second_squares + _TINY)


def check_shared_noise(tests: ReplicateTests, design_effect: float) -> CheckResult:
    """Check that the noise of all units is uncorrelated, however far apart they lie.

    The estimate is the global design effect: a unit's summed squared correlations with all units,
    which is 1 for independent noise. With m units and df degrees of freedom, the threshold is

        _HARMLESS_DESIGN_EFFECT + _DESIGN_EFFECT_ALLOWANCE / df + _HARMLESS_SQUARED_CORRELATION m.
    """
    threshold = (
        _HARMLESS_DESIGN_EFFECT
        + _DESIGN_EFFECT_ALLOWANCE / tests.full_df
        + _HARMLESS_SQUARED_CORRELATION * tests.z.size
    )
    cause = (
        f"The replicates' noise is shared: {design_effect:.3g} units are worth one independent "
        f"unit, {GUARANTEE_FAILS}"
    )
    return CheckResult("shared noise", design_effect, threshold, cause, _USE_REPLICATES)


def check_independent_replicates(tests: ReplicateTests, design_effect: float) -> CheckResult:
    """Check that replicates with the same predictor share no noise, as rows of one subject would.

    Residuals cannot show noise that lies along the predictor itself. But such noise makes the
    z-values too wide everywhere, also near 0 where signals are few. So the estimate is the lower
    quartile of |z| over its null value. With n independent units, the threshold is

        _HARMLESS_SCALE exp(_SCALE_ALLOWANCE / sqrt(n)).

    Args:
        tests: The t-tests.
        design_effect: How many units count as one independent unit.
    """
    sample = tests.z.ravel()[evenly_spaced(tests.z.size, _MAX_VALUES)]
    sizes = np.abs(sample[~np.isnan(sample)])
    scale = float(np.quantile(sizes, _SCALE_PROBABILITY)) / _NULL_QUANTILE if sizes.size else 1.0
    n_independent = max(min(tests.z.size / design_effect, sizes.size), 1)
    threshold = _HARMLESS_SCALE * math.exp(_SCALE_ALLOWANCE / math.sqrt(n_independent))
    cause = (
        f"Nearly all z-values are too large ({scale:.2g} times, near 0). Unless most units are "
        "signals, the replicates are not independent or share a batch with the predictor, and the "
        "FDR can be far above alpha."
    )
    remedy = "Mark repeated rows with `subject`, and put batches into `adjust`."
    return CheckResult("spread", scale, threshold, cause, remedy)


def edge_correlations(tests: ReplicateTests, structure: Structure) -> FloatArray:
    """Correlate the residuals of the two units of each edge in a sample.

    Returns:
        Shape (n_edges,), for the sampled edges whose units both have residuals.
    """
    first_units, second_units = sampled_edges(structure, _MAX_PAIRS)
    first = errors_in(tests, first_units)
    second = errors_in(tests, second_units)
    has_both = first.any(axis=0) & second.any(axis=0)
    # Each column has length 1, so the inner products are correlations.
    return np.asarray(np.sum(first * second, axis=0)[has_both])

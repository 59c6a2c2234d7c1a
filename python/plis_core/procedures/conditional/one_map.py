"""The assumption checks for z-values that come without their replicates."""

import numpy as np

from plis_core.diagnostics.assumption_checks import NATURAL_ORDER, AssumptionChecks
from plis_core.diagnostics.check import CheckResult
from plis_core.diagnostics.dependence import sample_neighbour_values
from plis_core.diagnostics.local_correlation import Whitening
from plis_core.neighbours.correlation import corrected_for_truncation
from plis_core.procedures.conditional.constants import ORDER_LIMIT_PER_DESIGN_EFFECT

_BH_WAS_USED = "BH was used instead. For more power, give the replicates or the correlation matrix."
_IF_P_VALUES = "If they are p-values, give signed z-values instead, or use plis_adjust."


def checks_of_map(checks: AssumptionChecks, design_effect: float) -> list[CheckResult]:
    """Check how a map was entered, the order of its units, and its null distribution.

    The limits of the last two allow for noise with this design effect.
    """
    # The usual remedy for p-values names an argument that this procedure does not have.
    of_entry = [
        result._replace(remedy=_IF_P_VALUES) if result.name == "kind" else result
        for result in checks.entry
    ]
    order_limit = ORDER_LIMIT_PER_DESIGN_EFFECT * design_effect
    of_order = [
        result._replace(threshold=max(result.threshold, order_limit))
        for result in checks.order(NATURAL_ORDER)
    ]
    # The check takes a correlation of neighbours, which rises from 0 to 1 with the design effect.
    correlation = (design_effect - 1) / design_effect
    of_null_distribution = checks.null_distribution(correlation, expects_clusters=True)
    return [*of_entry, *of_order, *of_null_distribution]


def checks_of_even_correlation(checks: AssumptionChecks) -> list[CheckResult]:
    """Check that one correlation, estimated from the map itself, fits everywhere."""
    if not checks.has_usable_values:
        return []
    structure = checks.problem.structure
    directions = sample_neighbour_values(checks.z, structure)
    central_correlations = np.array([pairs.central[0] for pairs in directions])
    by_axis = corrected_for_truncation(central_correlations).tolist()
    if structure.is_chain:
        # A sequence with many gaps has two estimates, with and without the pairs across the gaps.
        by_axis = [min(by_axis, key=abs)]
    whitening = [Whitening.from_neighbours(correlation) for correlation in by_axis]
    return checks.evenness(whitening, _BH_WAS_USED, directions)

"""The checks of z-values that come without their replicates."""

import numpy as np

from plis_core.diagnostics.assumption_checks import NATURAL_ORDER, AssumptionChecks
from plis_core.diagnostics.check import CheckResult
from plis_core.diagnostics.dependence import neighbours
from plis_core.diagnostics.local_correlation import Whitening
from plis_core.neighbours.correlation import corrected_for_truncation

_BH_WAS_USED = "BH was used instead. For more power, give the replicates or the correlation matrix."


def for_correlated_map(
    checks: AssumptionChecks, design_effect: float, evenness: list[CheckResult]
) -> list[CheckResult]:
    """All its checks."""
    order = [
        f._replace(threshold=max(f.threshold, design_effect / 4))
        for f in checks.order(NATURAL_ORDER)
    ]
    law = checks.law((design_effect - 1) / design_effect, expects_clusters=True)
    remedy = "If they are p-values, give signed z-values instead, or use plis_adjust."
    entry = [f._replace(remedy=remedy) if f.name == "kind" else f for f in checks.entry]
    return [*entry, *order, *law, *evenness]


def uneven_correlation(checks: AssumptionChecks) -> list[CheckResult]:
    """Whether one correlation, taken from the map itself, fits everywhere."""
    if not checks.can_go_on:
        return []
    directions = neighbours(checks.z, checks.problem.structure)
    quick = corrected_for_truncation(np.array([pairs.central[0] for pairs in directions]))
    by_axis = [min(quick, key=abs)] if checks.problem.structure.is_chain else quick
    fits = [Whitening.from_neighbours(float(correlation)) for correlation in by_axis]
    return checks.evenness(fits, _BH_WAS_USED, directions)

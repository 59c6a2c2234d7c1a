"""Check the data against the assumptions. A procedure that acts on a check says so."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.diagnostics import dependence, replicate_checks
from plis_core.diagnostics.central_values import Bulk
from plis_core.diagnostics.check import CheckResult
from plis_core.diagnostics.dependence import AssumedNoise
from plis_core.diagnostics.fill import fill_values, piles
from plis_core.diagnostics.local_correlation import Whitening, islands
from plis_core.diagnostics.neighbour_checks import neighbours, segment_labels
from plis_core.diagnostics.order import outcome_order
from plis_core.diagnostics.profile import profile_of
from plis_core.diagnostics.stated_null import given_calibration, null_law
from plis_core.inputs.options import SIGNS
from plis_core.inputs.problem import Problem
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.structure import unbroken
from plis_core.inputs.zscale import STANDARD_NORMAL, learn_map
from plis_core.neighbours.design_effect import (
    global_design_effect_of_replicates,
    local_design_effect_from_edges,
)
from plis_core.support.arrays import FloatArray, evenly_spaced

_FEWEST = 10
NATURAL_ORDER = "Restore the natural order."
RESTORE_ORDER = 'Restore the natural order, or use model="two_group" if there is none.'


@dataclass(frozen=True, eq=False)
class AssumptionChecks:
    """The checks that a procedure chooses from. Fill values count as missing in all of them.

    Attributes:
        z: x on the z scale.
        reference: The user's null values on that scale, if any.
        entry: The findings on how the data were entered.
    """

    problem: Problem
    z: FloatArray
    reference: FloatArray | None
    entry: list[CheckResult]

    @classmethod
    def of(cls, problem: Problem) -> "AssumptionChecks":
        null, z, reference, entry = problem.null, problem.z, None, []
        is_p, raw = null.scale.is_for_p_values, null.samples
        if null.calibration is not None:
            raw = null.calibration[:, problem.observed].ravel()
            reference = null.scale.to_z(null.calibration)[:, problem.observed].ravel()
        elif raw is not None:
            reference = null.scale.forward(raw)
        if reference is not None and reference.size:
            to_z = learn_map(reference)
            z, reference = to_z(z), to_z(reference)
        has_piles = raw is not None and bool(piles(raw))
        fill, filled = fill_values(problem.x, z, problem.units.name, is_p=is_p, has_piles=has_piles)
        if null.samples is not None and reference is not None and not fill.failed:
            fill = fill_values(null.samples, reference, "null_samples", is_p=is_p, has_piles=True)[
                0
            ]
        z = z if filled is None else np.where(filled, np.nan, z)
        entry.append(fill)
        if problem.segment_labels is not None:
            entry.append(segment_labels(problem.structure.starts, problem.segment_labels))
        entry += neighbours(z, problem.structure, problem.space)
        could_be_p = problem.replicates is None and null.is_known and null.scale is STANDARD_NORMAL
        if could_be_p and _look_like_p_values(z):
            cause = (
                "Every value of `x` lies between 0 and 1, so they look like p-values, but they "
                "were tested as z-values."
            )
            entry.append(CheckResult("kind", 1, 0, cause, 'If they are p-values, set kind="p".'))
        return cls(problem, z, reference, entry)

    @property
    def name(self) -> str:
        return self.problem.units.name

    @property
    def signs(self) -> tuple[int, ...]:
        return SIGNS[self.problem.alternative]

    @property
    def can_go_on(self) -> bool:
        """Whether there are enough values, of the right kind, for the other checks."""
        enough = np.count_nonzero(~np.isnan(self.z)) >= _FEWEST
        return bool(enough) and self.entry[-1].name != "kind"

    def order(self, remedy: str = RESTORE_ORDER) -> list[CheckResult]:
        structure, is_signed = self.problem.structure, not self.problem.null.scale.starts_at_zero
        if not (structure.is_chain and self.can_go_on):
            return []
        return [outcome_order(self.z, structure.starts, is_signed, self.name, remedy)]

    def law(self, correlation: float, *, expects_clusters: bool) -> list[CheckResult]:
        if not self.can_go_on:
            return []
        null, structure = self.problem.null, self.problem.structure
        if correlation > 0 and not structure.is_chain:
            # From the edges alone, so that an image and the same units as a graph agree.
            effect = local_design_effect_from_edges(
                dependence.edge_correlations(self.z, structure), structure
            )
            correlation = (effect - 1) / effect
        bulk = Bulk(self.z, self.reference, correlation)
        found = null_law(bulk, null, self.signs, expects_clusters, self.name)
        if null.calibration is not None and not any(finding.failed for finding in found):
            found.append(given_calibration(Bulk(null.scale.to_z(null.calibration[0]), None, 0.5)))
        return found

    def independence(self, ar: AssumedNoise | None = None, remedy: str = "") -> list[CheckResult]:
        """The checks up to the first that fails, since that one would fail the later ones."""
        if not self.can_go_on:
            return []
        null, structure, z = self.problem.null, self.problem.structure, self.z
        advice = remedy or dependence.remedy_for_correlation(null, structure)
        directions = dependence.neighbours(z, structure)
        found = [dependence.neighbour_correlation(directions, f"`{self.name}`", advice, ar)]
        if null.samples is not None and self.reference is not None:
            pairs = dependence.neighbours(self.reference, unbroken(self.reference.shape))
            if (own := dependence.neighbour_correlation(pairs, "`null_samples`", advice)).failed:
                return [own]
        if ar is not None and not found[-1].failed:
            found.append(dependence.noise_model(z, structure, null, ar))
        fits = None if ar is None else [Whitening(ar.coefficients)]
        return found if found[-1].failed else found + self.evenness(fits, remedy, directions)

    def evenness(
        self,
        fits: list[Whitening] | None,
        remedy: str = "",
        directions: list[dependence.NeighbourValues] | None = None,
    ) -> list[CheckResult]:
        """Whether the correlation, if there is any, is the same from place to place."""
        structure, remedy = self.problem.structure, remedy or dependence.FROM_REPLICATES
        directions = directions or dependence.neighbours(self.z, structure)
        found = [
            dependence.sizes_alike(
                directions, self.name, f"Restore the natural order if need be. {remedy}"
            )
        ]
        if not found[0].failed and structure.graph_edges is None and not _is_coarse(self.z):
            fits = fits or [Whitening(np.empty(0))] * len(structure.shape)
            found.append(islands(self.z, structure, self.signs, self.name, remedy, fits))
        return found

    def profile(self) -> dict[str, Any]:
        return profile_of(self.z, self.reference, self.problem.structure)

    def for_independent_noise(
        self, ar: AssumedNoise | None = None, *, reads_order: bool = True, remedy: str = ""
    ) -> list[CheckResult]:
        """All the checks of a procedure whose proof needs independent noise."""
        order, tests = self.order(), self.problem.replicates
        noise_checks = [] if any(f.failed for f in order) else self._noise(ar, remedy)
        correlation = correlation_in(noise_checks) + (0 if ar is None else ar.autocorrelations[0])
        law = self.law(correlation, expects_clusters=reads_order)
        own = (
            []
            if tests is None
            else replicate_checks.valid_t_tests(tests) + replicate_checks.few_replicates(tests, 1)
        )
        return [*self.entry, *(order if reads_order else []), *own, *law, *noise_checks]

    def _noise(self, ar: AssumedNoise | None, remedy: str) -> list[CheckResult]:
        """Replicates show the noise apart from the signals, so they are asked first."""
        tests, structure = self.problem.replicates, self.problem.structure
        if tests is None or ar is not None:
            return self.independence(ar, remedy)
        effect = global_design_effect_of_replicates(tests)
        found = replicate_checks.residual_correlation(tests, structure, effect)
        # Strong signals from few replicates are alike in z, and would pass for islands.
        is_settled = found[-1].failed or effect < 1.2 + 4 / tests.full_df
        return found if is_settled else found + self.evenness(None)

    def for_permutations(self, design_effect: float) -> list[CheckResult]:
        """The checks of how the data were entered and ordered, which resampling cannot mend."""
        # Smooth noise looks like a trend, so only a plain sorting is named.
        order = [
            finding._replace(threshold=max(finding.threshold, design_effect))
            for finding in self.order(NATURAL_ORDER)
        ]
        return [*self.entry, *order]

    def spread(self, tests: ReplicateTests, design_effect: float) -> CheckResult:
        """Whether the z-values of t-tests are too wide even near 0."""
        structure = self.problem.structure
        correlations = replicate_checks.edge_correlations(tests, structure)
        local = min(local_design_effect_from_edges(correlations, structure), design_effect)
        return replicate_checks.distinct_replicates(tests, local)

    def for_replicates(self, tests: ReplicateTests, design_effect: float) -> list[CheckResult]:
        """All the checks of a procedure that takes the noise from the replicates' t-tests."""
        if not self.can_go_on:
            return self.entry
        own = (
            replicate_checks.welch_symmetry(tests)
            if tests.variance == "unequal"
            else replicate_checks.symmetry(tests, design_effect),
            self.spread(tests, design_effect),
            *replicate_checks.unit_variances(tests),
        )
        return [*self.for_permutations(design_effect), *own]


def correlation_in(findings: list[CheckResult]) -> float:
    """The correlation of neighbours, as far as failed checks show it."""
    failed = [finding for finding in findings if finding.failed]
    return max((f.estimate if f.name == "correlation" else 0.5 for f in failed), default=0.0)


def _look_like_p_values(z: FloatArray) -> bool:
    low, high = np.fmin.reduce(z), np.fmax.reduce(z)
    return bool(0 <= low < high <= 1 and np.count_nonzero(~np.isnan(z)) >= 8)


def _is_coarse(z: FloatArray) -> bool:
    """With so few distinct values, equal neighbours are no sign of correlation."""
    sample = z[evenly_spaced(z.size, 2000)]
    counts = np.unique(sample[~np.isnan(sample)], return_counts=True)[1]
    return bool(counts.max(initial=0) > 0.2 * counts.sum())

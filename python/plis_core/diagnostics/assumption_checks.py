"""Choose the checks that each kind of procedure runs, and feed each its data.

A procedure makes one `AssumptionChecks`, and then calls the method whose name begins with `for_`
and fits it. The other methods give one group of checks each.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.diagnostics import dependence, replicate_checks, residual_checks, variance_checks
from plis_core.diagnostics.check import CheckResult, any_failed
from plis_core.diagnostics.departures import Departures
from plis_core.diagnostics.dependence import AssumedNoise, NeighbourValues
from plis_core.diagnostics.fill import FillValues, find_fill_values, point_mass
from plis_core.diagnostics.local_correlation import NO_WHITENING, Whitening, check_islands
from plis_core.diagnostics.neighbour_checks import check_neighbours, check_segments
from plis_core.diagnostics.order import check_order
from plis_core.diagnostics.profile import profile_of
from plis_core.diagnostics.stated_null import check_given_calibration, check_null_distribution
from plis_core.inputs.options import SIGNS
from plis_core.inputs.problem import Problem
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.structure import unbroken
from plis_core.inputs.zscale import STANDARD_NORMAL, learn_transform
from plis_core.neighbours.design_effect import (
    global_design_effect_of_replicates,
    local_design_effect_from_edges,
)
from plis_core.support.arrays import FloatArray, evenly_spaced

# With fewer values than this, only the entry of the data is checked. Set by judgement.
_MIN_VALUES = 10
# This many standard normal values all lie between 0 and 1 with a probability of about 0.0002.
_MIN_VALUES_FOR_KIND = 8
# Where the noise may be correlated but no estimate exists, the thresholds allow for this much.
# It triples the variances of counts, and was set by judgement.
_UNMEASURED_CORRELATION = 0.5
# Residuals show independent noise if their global design effect is below the first number plus the
# second over the degrees of freedom. That is stricter than "shared noise", and set by judgement.
_INDEPENDENT_DESIGN_EFFECT = 1.2
_DESIGN_EFFECT_ALLOWANCE = 4
# Values are coarse if one of them makes up more than this proportion of a sample of this size.
_COARSE_PROPORTION = 0.2
_COARSE_SAMPLE_SIZE = 2000

NATURAL_ORDER = "Restore the natural order."
_NATURAL_OR_NO_ORDER = 'Restore the natural order, or use model="two_group" if there is none.'


@dataclass(frozen=True, eq=False)
class AssumptionChecks:
    """The data of one call, ready for the checks that a procedure chooses from.

    Attributes:
        problem: The checked input.
        z: Shape (n_units,), in the working order. The values on the z scale. Fill values are NaN
            here, so that they cannot fail the other checks too.
        reference: The user's null samples or calibration values on that scale, flat; or None.
        entry: The results of the checks of how the data were entered: "fill values", and where
            they apply "segments", "neighbours" and "kind". Every procedure reports these.
    """

    problem: Problem
    z: FloatArray
    reference: FloatArray | None
    entry: list[CheckResult]

    @classmethod
    def of(cls, problem: Problem) -> "AssumptionChecks":
        """Bring the values to the z scale, and check how they were entered."""
        z, reference = _on_z_scale(problem)
        fill_check, is_filled = _find_fill_values(problem, z, reference)
        if is_filled is not None:
            z = np.where(is_filled, np.nan, z)
        entry = [fill_check]
        if problem.segment_labels is not None:
            entry.append(check_segments(problem.structure.starts, problem.segment_labels))
        entry += check_neighbours(z, problem.structure, problem.space)
        entry += _check_kind(problem, z)
        return cls(problem, z, reference, entry)

    @property
    def name(self) -> str:
        """The name of the tested argument, for messages."""
        return self.problem.units.name

    @property
    def signs(self) -> tuple[int, ...]:
        """The tested sides of the z scale."""
        return SIGNS[self.problem.alternative]

    @property
    def has_usable_values(self) -> bool:
        """Whether there are enough values, of the right kind, for checks beyond `entry`."""
        n_values = np.count_nonzero(~np.isnan(self.z))
        is_wrong_kind = any(result.name == "kind" for result in self.entry)
        return bool(n_values >= _MIN_VALUES) and not is_wrong_kind

    def for_independent_noise(
        self, ar: AssumedNoise | None = None, *, reads_order: bool = True, remedy: str = ""
    ) -> list[CheckResult]:
        """Run all the checks of a procedure whose proof needs independent noise.

        Args:
            ar: The autoregression that the procedure allows for, if any.
            reads_order: Whether the procedure uses the order of the units, and so expects the
                signals to cluster.
            remedy: The advice on correlated noise in one map, in place of the usual one.
        """
        of_order = self.order()
        # Sorted values look correlated, whatever their noise is.
        of_noise = [] if any_failed(of_order) else self._independence(ar, remedy)
        correlation = _correlation_shown_by(of_noise)
        if ar is not None:
            correlation += ar.autocorrelations[0]
        of_distribution = self.null_distribution(correlation, expects_clusters=reads_order)

        check_results = list(self.entry)
        if reads_order:
            check_results += of_order
        if self.problem.replicates is not None:
            check_results += _check_t_tests(self.problem.replicates)
        return [*check_results, *of_distribution, *of_noise]

    def for_permutations(self, design_effect: float) -> list[CheckResult]:
        """Run the checks of how the data were entered and ordered, which resampling cannot correct.

        Args:
            design_effect: The global design effect. Smooth noise looks like a trend, so the
                threshold of "order" is raised to this, and only an obvious sorting fails.
        """
        of_order = [
            result._replace(threshold=max(result.threshold, design_effect))
            for result in self.order(NATURAL_ORDER)
        ]
        return [*self.entry, *of_order]

    def for_replicates(self, tests: ReplicateTests, design_effect: float) -> list[CheckResult]:
        """Run all the checks of a procedure that takes the noise's correlation from t-tests.

        Args:
            tests: The t-tests, in the working order.
            design_effect: Their global design effect.
        """
        if not self.has_usable_values:
            return self.entry
        if tests.variance == "unequal":
            of_skew = replicate_checks.check_welch_symmetry(tests)
        else:
            of_skew = replicate_checks.check_symmetry(tests, design_effect)
        return [
            *self.for_permutations(design_effect),
            of_skew,
            self.spread(tests, design_effect),
            *variance_checks.check_unit_variances(tests),
        ]

    def order(self, remedy: str = _NATURAL_OR_NO_ORDER) -> list[CheckResult]:
        """Check that the units are not sorted by their results. Only a sequence can be."""
        structure = self.problem.structure
        if not (structure.is_chain and self.has_usable_values):
            return []
        is_signed = not self.problem.null.scale.starts_at_zero
        return [check_order(self.z, structure.starts, is_signed, self.name, remedy)]

    def null_distribution(self, correlation: float, *, expects_clusters: bool) -> list[CheckResult]:
        """Check that the null distribution is the stated one.

        Args:
            correlation: That of neighbouring noise, for which the thresholds allow. On a lattice or
                a graph, a positive one is replaced by an estimate from all the edges.
            expects_clusters: Whether the signals are expected to cluster.
        """
        if not self.has_usable_values:
            return []
        null = self.problem.null
        structure = self.problem.structure
        if correlation > 0 and not structure.is_chain:
            # From the edges alone, so that an image and the same units as a graph agree.
            along_edges = dependence.pooled_edge_correlation(self.z, structure)
            local_design_effect = local_design_effect_from_edges(along_edges, structure)
            correlation = (local_design_effect - 1) / local_design_effect
        departures = Departures(self.z, self.reference, correlation)
        check_results = check_null_distribution(
            departures, null, self.signs, expects_clusters, self.name
        )
        if null.calibration is not None and not any_failed(check_results):
            first_draw = null.scale.to_z(null.calibration[0])
            of_calibration = Departures(first_draw, None, _UNMEASURED_CORRELATION)
            check_results.append(check_given_calibration(of_calibration))
        return check_results

    def evenness(
        self,
        whitening: list[Whitening] | None,
        remedy: str = "",
        directions: list[NeighbourValues] | None = None,
    ) -> list[CheckResult]:
        """Check that the noise's correlation, if there is any, is the same from place to place.

        Args:
            whitening: For each axis, the filter that removes the correlation that is allowed for.
                None stands for independent noise.
            remedy: What the warnings advise, in place of the usual advice.
            directions: The pairs of neighbours, if the caller has sampled them already.

        Returns:
            "sizes" and, if that passed, "islands". The second is left out on a graph, which has no
            windows, and for coarse values, whose equal neighbours are no sign of correlation.
        """
        structure = self.problem.structure
        remedy = remedy or dependence.FROM_REPLICATES
        directions = directions or dependence.sample_neighbour_values(self.z, structure)
        of_sizes = dependence.check_sizes(
            directions, self.name, f"Restore the natural order if need be. {remedy}"
        )
        if of_sizes.failed or structure.graph_edges is not None or _is_coarse(self.z):
            return [of_sizes]
        whitening = whitening or [NO_WHITENING] * len(structure.shape)
        of_islands = check_islands(self.z, structure, self.signs, self.name, remedy, whitening)
        return [of_sizes, of_islands]

    def spread(self, tests: ReplicateTests, design_effect: float) -> CheckResult:
        """Check that the z-values of t-tests are not too wide even near 0.

        Args:
            tests: The t-tests, in the working order.
            design_effect: Their global design effect. The threshold allows for this or for the
                local one, whichever is smaller.
        """
        structure = self.problem.structure
        correlations = residual_checks.edge_correlations(tests, structure)
        local_design_effect = local_design_effect_from_edges(correlations, structure)
        return residual_checks.check_independent_replicates(
            tests, min(local_design_effect, design_effect)
        )

    def profile(self) -> dict[str, Any]:
        """Compute the numbers from which the plot of the diagnostics is drawn."""
        return profile_of(self.z, self.reference, self.problem.structure)

    def _independence(self, ar: AssumedNoise | None, remedy: str) -> list[CheckResult]:
        """Check that the noise is independent, or follows `ar`.

        The checks stop at the first that fails, since its cause would fail the later ones too.
        Replicates show the noise apart from the signals, so they are used where they can be.
        """
        tests = self.problem.replicates
        if tests is None or ar is not None:
            return self._independence_in_map(ar, remedy)
        return self._independence_in_residuals(tests)

    def _independence_in_map(self, ar: AssumedNoise | None, remedy: str) -> list[CheckResult]:
        """Check "correlation", "noise model", "sizes" and "islands" from the z-values."""
        if not self.has_usable_values:
            return []
        null = self.problem.null
        structure = self.problem.structure
        advice = remedy or dependence.remedy_for_correlation(null, structure)
        if null.samples is not None and self.reference is not None:
            null_pairs = dependence.sample_neighbour_values(
                self.reference, unbroken(self.reference.shape)
            )
            of_null_samples = dependence.check_correlation(null_pairs, "`null_samples`", advice)
            if of_null_samples.failed:
                return [of_null_samples]

        directions = dependence.sample_neighbour_values(self.z, structure)
        check_results = [dependence.check_correlation(directions, f"`{self.name}`", advice, ar)]
        if ar is not None and not any_failed(check_results):
            check_results.append(dependence.check_noise_model(self.z, structure, null, ar))
        if not any_failed(check_results):
            whitening = None if ar is None else [Whitening(ar.coefficients)]
            check_results += self.evenness(whitening, remedy, directions)
        return check_results

    def _independence_in_residuals(self, tests: ReplicateTests) -> list[CheckResult]:
        """Check "correlation" and "shared noise" from the residuals, and the map if need be."""
        of_neighbours = residual_checks.check_residual_correlation(tests, self.problem.structure)
        if of_neighbours.failed:
            return [of_neighbours]
        design_effect = global_design_effect_of_replicates(tests)
        check_results = [of_neighbours, residual_checks.check_shared_noise(tests, design_effect)]
        # Strong signals from few replicates are alike in z, and would fail "islands". So the map is
        # checked only if the residuals leave room for some correlation.
        independent_below = _INDEPENDENT_DESIGN_EFFECT + _DESIGN_EFFECT_ALLOWANCE / tests.full_df
        if any_failed(check_results) or design_effect < independent_below:
            return check_results
        return check_results + self.evenness(None)


def _on_z_scale(problem: Problem) -> tuple[FloatArray, FloatArray | None]:
    """Return the z-values and the user's null values, on a scale where those are about normal."""
    null = problem.null
    if null.calibration is not None:
        reference = null.scale.to_z(null.calibration)[:, problem.observed].ravel()
    elif null.samples is not None:
        reference = null.scale.forward(null.samples)
    else:
        return problem.z, None
    if reference.size == 0:
        return problem.z, reference
    to_z = learn_transform(reference)
    return to_z(problem.z), to_z(reference)


def _find_fill_values(problem: Problem, z: FloatArray, reference: FloatArray | None) -> FillValues:
    """Look for fill values in x and, if it has none, in the null samples.

    Only units of x are marked as filled. A point mass in x is no fault if the user's null values
    have one too.
    """
    null = problem.null
    is_p = null.scale.is_for_p_values
    null_values = null.samples
    if null.calibration is not None:
        null_values = null.calibration[:, problem.observed].ravel()
    null_has_point_mass = null_values is not None and point_mass(null_values) is not None
    in_x = find_fill_values(
        problem.x, z, problem.units.name, is_p=is_p, allows_point_mass=null_has_point_mass
    )
    if in_x.check_result.failed or null.samples is None or reference is None:
        return in_x
    in_samples = find_fill_values(
        null.samples, reference, "null_samples", is_p=is_p, allows_point_mass=True
    )
    return in_x._replace(check_result=in_samples.check_result)


def _check_kind(problem: Problem, z: FloatArray) -> list[CheckResult]:
    """Check that values that are tested as standard normal ones are not p-values.

    Returns:
        One failed check if enough values lie from 0 to 1 and none outside, or else no check.
    """
    null = problem.null
    if problem.replicates is not None or not null.is_known or null.scale is not STANDARD_NORMAL:
        return []
    # Unlike nanmin and nanmax, these do not warn if all values are missing.
    smallest = np.fmin.reduce(z)
    largest = np.fmax.reduce(z)
    if not 0 <= smallest < largest <= 1 or np.count_nonzero(~np.isnan(z)) < _MIN_VALUES_FOR_KIND:
        return []
    cause = (
        "Every value of `x` lies between 0 and 1, so they look like p-values, but they were tested "
        "as z-values."
    )
    return [CheckResult("kind", 1, 0, cause, 'If they are p-values, set kind="p".')]


def _check_t_tests(tests: ReplicateTests) -> list[CheckResult]:
    """Check that t-tests are valid, for a procedure that takes their z-values as they are."""
    check_results = []
    if tests.groups is not None and tests.variance != "unequal":
        of_variances = variance_checks.check_group_variances(tests)
        check_results.append(of_variances)
        if not of_variances.failed:
            check_results += variance_checks.check_unit_variances(tests)
        check_results.append(replicate_checks.check_leverage(tests))
    return check_results + replicate_checks.check_few_replicates(tests, null_scale=1)


def _correlation_shown_by(check_results: list[CheckResult]) -> float:
    """Return the correlation of neighbouring noise that the failed checks show, or else 0."""
    correlations = [
        result.estimate if result.name == "correlation" else _UNMEASURED_CORRELATION
        for result in check_results
        if result.failed
    ]
    return max(correlations, default=0.0)


def _is_coarse(z: FloatArray) -> bool:
    """Tell whether one value makes up a large proportion of the z-values."""
    sample = z[evenly_spaced(z.size, _COARSE_SAMPLE_SIZE)]
    _, counts = np.unique(sample[~np.isnan(sample)], return_counts=True)
    return bool(counts.max(initial=0) > _COARSE_PROPORTION * counts.sum())

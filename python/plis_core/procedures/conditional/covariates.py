"""Step 1: the neighbourhood statistics, and the design effects.

A unit's neighbours are high partly because its own noise is. So the sum over each neighbourhood is
regressed on the unit, and the residual is standardised. Where there is no signal, the result is
about standard normal, and about independent of the unit's z-value. The regression needs the
correlation of the noise, which comes from replicates, from the user, or from the map itself.
"""

import math
from typing import NamedTuple

import numpy as np

from plis_core.inputs.given_correlation import Autocorrelations, Entries
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import residual_rows
from plis_core.inputs.structure import Structure
from plis_core.neighbours.design_effect import (
    Ring,
    global_design_effect_of_replicates,
    local_design_effect_from_autocorrelations,
    local_design_effect_from_axes,
    local_design_effect_from_rings,
    local_design_effects_from_matrix,
)
from plis_core.neighbours.sum_moments import sum_moments
from plis_core.neighbours.sums import Boxes, GraphByBoxes, Hops, neighbourhoods
from plis_core.procedures.conditional import constants
from plis_core.support.arrays import Float32Array, FloatArray, IntArray, evenly_spaced
from plis_core.support.normal import squared_z

# The median absolute deviation of a standard normal variable.
_NORMAL_MEDIAN_DEVIATION = 0.6745


class Neighbourhoods(NamedTuple):
    """What the neighbours say of each unit, and how strongly the noise is correlated.

    Attributes:
        statistics: Shape (n_radii, n_units), in single precision to save memory.
        unit_design_effects: Shape (n_units,). Each unit's local design effect. They are all the
            same unless a matrix was given.
        source: Where the correlation came from, in the words of the summary.
        global_design_effect: The global design effect, or None if the source does not show it.
        long_range_correlation: The correlation that is left in the outermost rings. It is 0 with
            replicates or a matrix.
    """

    statistics: Float32Array
    unit_design_effects: FloatArray
    source: str
    global_design_effect: float | None = None
    long_range_correlation: float = 0.0


def neighbourhood_statistics(
    z: FloatArray,
    structure: Structure,
    replicates: ReplicateTests | None,
    given: Entries | Autocorrelations | None,
) -> Neighbourhoods:
    """Compute each unit's statistics at the radii 1, 2, 4, ..., and the design effects.

    Args:
        z: Shape (n_units,), with NaN for a missing unit.
        structure: The neighbours.
        replicates: The tests that z came from, or None.
        given: The user's correlation, or None. It takes precedence over the replicates'.
    """
    if isinstance(given, Entries):
        return _from_matrix(z, structure, given)
    if given is None and replicates is not None:
        return _from_replicates(replicates, structure)
    return _from_map(z, structure, given)


def clipped_z(z: FloatArray) -> FloatArray:
    """Prepare z-values for sums and for the fit: missing ones become 0, and extreme ones MAX_Z."""
    return np.clip(np.where(np.isnan(z), 0.0, z), -constants.MAX_Z, constants.MAX_Z)


def _clipped_in_place(statistics: Float32Array) -> Float32Array:
    """Clip the statistics, so that no unit's neighbours can settle its test alone."""
    limit = constants.MAX_NEIGHBOURHOOD_Z
    return np.clip(statistics, -limit, limit, out=statistics)


# From replicates


class _InnerProducts(NamedTuple):
    """Inner products over the replicates, of the residuals under the null hypothesis.

    Here c is the predictor and e is a unit's column, both with length 1, and x is the sum of the
    columns of the unit's neighbours, without the unit itself.

    Attributes:
        predictor_unit: Shape (n_units,). c'e, which is the unit's correlation with the predictor.
        sum_sum: Shape (n_radii, n_units). x'x.
        sum_unit: Shape (n_radii, n_units). x'e, which is the regression slope of x on e.
    """

    predictor_unit: FloatArray
    sum_sum: Float32Array
    sum_unit: Float32Array


def _from_replicates(tests: ReplicateTests, structure: Structure) -> Neighbourhoods:
    """Test the predictor on the neighbours' sum, with the unit's column as a covariate."""
    windows = neighbourhoods(structure)
    products = _inner_products(tests, windows)
    rings = _rings_of_replicates(tests, windows, products)
    local_effect = local_design_effect_from_rings(rings, constants.MIN_RING_CORRELATION)
    global_effect = max(global_design_effect_of_replicates(tests), local_effect)
    # The adjustment for the unit takes one degree of freedom.
    statistics = _partial_correlation_z(products, windows, tests.full_df - 1)
    return Neighbourhoods(
        statistics=_clipped_in_place(statistics),
        unit_design_effects=np.broadcast_to(local_effect, tests.z.size),
        source="the replicates",
        global_design_effect=global_effect,
    )


def _inner_products(tests: ReplicateTests, windows: Boxes | Hops | GraphByBoxes) -> _InnerProducts:
    """Accumulate the inner products over blocks of replicates, to bound the memory."""
    n_units = tests.z.size
    predictor_unit = np.zeros(n_units)
    sum_sum = np.zeros((len(windows.radii), n_units), dtype=np.float32)
    sum_unit = np.zeros_like(sum_sum)
    rows_at_once = max(constants.VALUES_AT_ONCE // n_units, 1)
    for first in range(0, len(tests.residuals), rows_at_once):
        block = slice(first, first + rows_at_once)
        rows = residual_rows(tests, block)
        predictor_unit += np.einsum("a,am->m", tests.contrast[block], rows)
        for scale, sums in enumerate(windows.sums(rows)):
            sums -= rows
            sum_sum[scale] += np.einsum("am,am->m", sums, sums)
            sum_unit[scale] += np.einsum("am,am->m", sums, rows)
    return _InnerProducts(predictor_unit, sum_sum, sum_unit)


def _rings_of_replicates(
    tests: ReplicateTests, windows: Boxes | Hops | GraphByBoxes, products: _InnerProducts
) -> list[Ring]:
    """Compute each ring's mean correlation and mean size, over the units with a test.

    The product x'e is the sum of a unit's correlations with its neighbours. So its increase from
    one radius to the next is the sum over one ring.
    """
    present = (~np.isnan(tests.z.ravel())).astype(np.float32)
    pairs_within_radius = [
        np.sum((counts - 1) * present, dtype=np.float64) for counts in windows.sums(present)
    ]
    total_within_radius = products.sum_unit.sum(axis=1, dtype=np.float64)
    pairs_in_ring = np.diff(pairs_within_radius, prepend=0.0)
    total_in_ring = np.diff(total_within_radius, prepend=0.0)
    correlations = total_in_ring / np.maximum(pairs_in_ring, 1)
    sizes = pairs_in_ring / max(present.sum(), 1)
    return [Ring(*ring) for ring in zip(correlations, sizes, strict=True)]


def _partial_correlation_z(
    products: _InnerProducts, windows: Boxes | Hops | GraphByBoxes, df: int
) -> Float32Array:
    """Convert the partial correlations of the sums with the predictor, given the unit, to z-values.

    In the notation of `_InnerProducts`, the partial correlation is

        (c'x - (x'e) (c'e)) / sqrt((x'x - (x'e)^2) (1 - (c'e)^2)).

    Returns:
        Shape (n_radii, n_units). The z-values come from Wallace's (1959) approximation.
    """
    unit_correlations = products.predictor_unit
    statistics = np.empty_like(products.sum_sum)
    # The product c'x is linear in x, so it is a sum of the neighbours' c'e.
    for scale, summed_correlations in enumerate(windows.sums(unit_correlations)):
        sum_sum = products.sum_sum[scale]
        slopes = products.sum_unit[scale]
        covariance = summed_correlations - unit_correlations - slopes * unit_correlations
        min_variance = constants.MIN_UNEXPLAINED_IN_REPLICATES * sum_sum + constants.MIN_VARIANCE
        sum_variance = np.maximum(sum_sum - slopes**2, min_variance)
        predictor_variance = np.maximum(1 - unit_correlations**2, constants.MIN_VARIANCE)
        squared_correlations = covariance**2 / (sum_variance * predictor_variance)
        statistics[scale] = np.sign(covariance) * np.sqrt(squared_z(squared_correlations, df))
    return statistics


# From a given matrix


def _from_matrix(z: FloatArray, structure: Structure, correlations: Entries) -> Neighbourhoods:
    """Compute (S - b z) / sqrt(Var(S) - b^2) for each sum S, where b = Cov(S, z) is its slope."""
    values = clipped_z(z)
    # A graph along one axis is treated as one graph over all units.
    windows = Boxes(structure) if structure.graph_edges is None else Hops(structure)
    statistics = np.empty((len(windows.radii), z.size), dtype=np.float32)
    by_radius = zip(windows.sums(values), sum_moments(windows, correlations), strict=True)
    for scale, (sums, moments) in enumerate(by_radius):
        slopes = moments.covariance
        min_variance = (
            constants.MIN_UNEXPLAINED_IN_MATRIX * np.abs(moments.variance) + constants.MIN_VARIANCE
        )
        residual_variance = np.maximum(moments.variance - slopes**2, min_variance)
        statistics[scale] = (sums - slopes * values) / np.sqrt(residual_variance)

    design_effects = local_design_effects_from_matrix(
        correlations, z.size, constants.MIN_MATRIX_CORRELATION
    )
    return Neighbourhoods(
        statistics=_clipped_in_place(statistics),
        unit_design_effects=design_effects,
        source="the given matrix",
        # A matrix holds the distant pairs too, so the two design effects are the same.
        global_design_effect=float(design_effects.mean()),
    )


# From the map itself, or from given autocorrelations


class _CentralValues(NamedTuple):
    """A sample of the units whose z-values lie near 0, and those values minus their mean."""

    units: IntArray
    centred: FloatArray

    @classmethod
    def of(cls, z: FloatArray) -> "_CentralValues":
        """Take an evenly spaced sample of the central values, or all if they are few."""
        central_units = np.flatnonzero(np.abs(z) < constants.CENTRAL_Z)
        units = central_units[evenly_spaced(central_units.size, constants.MAX_CENTRAL_VALUES)]
        mean = z[units].mean() if units.size else 0.0
        return cls(units, z[units] - mean)


def _from_map(
    z: FloatArray, structure: Structure, given: Autocorrelations | None
) -> Neighbourhoods:
    """Compute the statistics and the local design effect, for the same correlation everywhere."""
    statistics, rings = _statistics_ring_by_ring(z, structure, given)
    if given is None:
        source = "`x` itself"
        local_effect = _local_design_effect_of_map(z, structure, rings)
    else:
        source = "the given autocorrelations"
        local_effect = local_design_effect_from_autocorrelations(given)
    outer_correlation = min(ring.correlation for ring in rings[-constants.N_OUTER_RINGS :])
    return Neighbourhoods(
        statistics=_clipped_in_place(statistics),
        unit_design_effects=np.broadcast_to(max(local_effect, 1.0), z.size),
        source=source,
        long_range_correlation=max(outer_correlation, 0.0),
    )


def _statistics_ring_by_ring(
    z: FloatArray, structure: Structure, given: Autocorrelations | None
) -> tuple[Float32Array, list[Ring]]:
    """Compute the standardised residuals S - b z of the sums S, from the narrowest radius outwards.

    A unit's slope b starts at 1, for the unit itself. Each ring adds its mean correlation times the
    number of its units that are not missing.

    Returns:
        The statistics, with shape (n_radii, n_units), and the ring at each radius.
    """
    windows = neighbourhoods(structure)
    central = _CentralValues.of(z)
    values = clipped_z(z).astype(np.float32)
    present = (~np.isnan(z)).astype(np.float32)
    statistics = np.empty((len(windows.radii), z.size), dtype=np.float32)
    rings = []

    slopes = present.copy()
    inner_counts = present
    by_radius = zip(windows.radii, windows.sums(values), windows.sums(present), strict=True)
    for scale, (radius, sums, counts) in enumerate(by_radius):
        ring_sizes = counts - inner_counts
        if given is None:
            correlation = _estimated_ring_correlation(sums, slopes, values, ring_sizes, central)
        else:
            correlation = _given_ring_correlation(given, structure.shape, radius)
        rings.append(Ring(correlation, float(ring_sizes.mean())))
        slopes += correlation * ring_sizes
        # The root of the number of neighbours puts the units near edges and gaps on the same scale.
        statistics[scale] = (sums - slopes * values) / np.sqrt(np.maximum(counts - 1, 1))
        statistics[scale] *= _standardising_factor(statistics[scale], slopes, counts, central.units)
        inner_counts = counts
    return statistics, rings


def _estimated_ring_correlation(
    sums: Float32Array,
    inner_slopes: Float32Array,
    values: Float32Array,
    ring_sizes: Float32Array,
    central: _CentralValues,
) -> float:
    """Estimate a ring's mean correlation, by regressing the sums on the central units' values.

    Selecting units by their own value does not bias a regression on that value.

    Args:
        sums: Shape (n_units,), like the next three. The sums out to and including this ring.
        inner_slopes: The part of their slopes that the unit and the inner rings account for.
        values: The clipped z-values.
        ring_sizes: How many units each unit's ring has.
        central: The units to read.
    """
    units = central.units
    unexplained = sums[units] - inner_slopes[units] * values[units]
    sum_of_products = float(np.sum(unexplained * central.centred))
    sum_of_squares = float(np.sum(ring_sizes[units] * central.centred**2))
    return sum_of_products / max(sum_of_squares, 1e-9)


def _given_ring_correlation(given: Autocorrelations, shape: tuple[int, ...], radius: int) -> float:
    """Average the given correlations at distances above half the radius, and up to the radius."""
    outer_total, outer_size = _correlation_in_box(given, shape, radius)
    inner_total, inner_size = _correlation_in_box(given, shape, radius // 2)
    return float((outer_total - inner_total) / max(outer_size - inner_size, 1))


def _correlation_in_box(
    given: Autocorrelations, shape: tuple[int, ...], radius: int
) -> tuple[float, int]:
    """Sum a unit's correlations over a box around it, and count the units of that box."""
    total = 1.0
    size = 1
    for autocorrelations, length in zip(given.by_axis, shape, strict=True):
        max_lag = min(radius, length - 1)
        # Every lag counts on both sides of the unit, except lag 0.
        total *= 2 * autocorrelations[: max_lag + 1].sum() - 1
        size *= 2 * max_lag + 1
    return total, size


def _standardising_factor(
    residuals: Float32Array, slopes: Float32Array, counts: Float32Array, central_units: IntArray
) -> float:
    """Return 1 over the residuals' standard deviation, or 0 if that cannot be estimated.

    The estimate is the median absolute deviation at the central units, scaled for normal values.
    In very smooth noise so little is left after the regression that an error in the slope would
    make up most of it. So the variance that such an error would cause is added.

    Args:
        residuals: Shape (n_units,), like the next two. S - b z, over the root of the number of
            neighbours.
        slopes: The slopes b.
        counts: The number of units in each sum, including the unit itself.
        central_units: The units to read.
    """
    if central_units.size < constants.MIN_CENTRAL_VALUES:
        return 0.0
    central_residuals = residuals[central_units]
    median_deviation = np.median(np.abs(central_residuals - np.median(central_residuals)))
    if median_deviation <= constants.MIN_MEDIAN_DEVIATION:
        return 0.0
    neighbours_slope = np.mean(slopes[central_units] - 1)
    max_neighbours = max(counts.max() - 1, 1)
    slope_error = constants.SLOPE_ERROR * neighbours_slope / math.sqrt(max_neighbours)
    return 1 / math.hypot(median_deviation / _NORMAL_MEDIAN_DEVIATION, slope_error)


def _local_design_effect_of_map(z: FloatArray, structure: Structure, rings: list[Ring]) -> float:
    """Estimate the local design effect from the rings and, in an image, from the axes too."""
    from_rings = local_design_effect_from_rings(rings, constants.MIN_RING_CORRELATION)
    is_image = len(structure.shape) > 1 and structure.graph_edges is None
    if not is_image:
        return from_rings
    from_axes = local_design_effect_from_axes(
        z, structure, constants.MAX_AXIS_LAG, constants.MIN_RING_CORRELATION
    )
    return max(from_rings, constants.AXES_DISCOUNT * from_axes)

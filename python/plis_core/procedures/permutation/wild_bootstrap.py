"""The wild bootstrap, a null distribution that lets the subjects' noise differ between groups.

It flips the sign of each subject's residuals and leaves the subject in place. So each group keeps
its variance, its smoothness and its missing values, which a permutation would mix.
"""

from dataclasses import dataclass

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.resampling import Resamples, Scheme
from plis_core.procedures.permutation.wild_residuals import (
    confounded_nuisance,
    restricted_residuals,
    retained_variances,
    variance_groups,
    with_intercept_first,
)
from plis_core.replicates.model.welch import group_members
from plis_core.replicates.permuting.permutations import Permutations, sign_flips
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import Float32Array, FloatArray
from plis_core.support.streams import Stream

# A contrast with a smaller squared length over the present subjects is constant, and explains 0.
_CONSTANT_CONTRAST = 1e-6


@dataclass(frozen=True, eq=False)
class WildBootstrap(Scheme):
    """Sign flips of the residuals under the null, tested against the unchanged predictor.

    The arrays have one column for each pair of a component and a unit, in that order.

    Attributes:
        flips: The signs.
        contrast: Shape (n_subjects, n_contrasts), orthonormal.
        refitted: Shape (n_subjects, n_directions), orthonormal. The directions of the nuisance,
            beside the intercept, that are fitted again in each resample.
        error_scales: Shape (n_units,), from `error_scales`. None if all directions are fitted.
        restricted: Shape (n_subjects, n_columns), from `restricted_residuals`.
        squares: Shape (n_columns,). The sum of squares of each column.
        n_present: Shape (n_columns,). The number of values that are present.
        contrast_means: Shape (n_contrasts, n_columns). The contrast's mean over those values.
        contrast_scales: The same shape. One over the length of the centred contrast there.
    """

    flips: Permutations
    contrast: Float32Array
    refitted: Float32Array
    error_scales: Float32Array | None
    restricted: Float32Array
    squares: Float32Array
    n_present: Float32Array
    contrast_means: Float32Array
    contrast_scales: Float32Array

    @property
    def name(self) -> str:
        """What the resamples are called, in the plural."""
        return "wild bootstrap resamples"

    def directions(self, numbers: range) -> FloatArray:
        """Flip the signs of each subject's part of `basis`."""
        components = self.basis.shape[1] // len(self.contrast)
        signs = self.flips.arrangements(numbers).repeat(components, axis=1)
        return np.asarray(signs[:, None] * self.basis)

    def resampled(self, values: FloatArray, stream: Stream) -> FloatArray:
        """Flip the signs of the subjects' values at random."""
        return np.asarray(values * np.sign(stream.normal(len(values)))[:, None, None])

    def resamples(self, numbers: range) -> Resamples:
        """Compute the statistic of the flipped residuals at every unit."""
        signs = self.flips.arrangements(numbers).astype(np.float32)
        correlations = self._correlations(signs)
        is_identity = (signs == signs[:, :1]).all(axis=1)
        if len(self.statistic.signs) == 1 and self.statistic.tested_df == 1:
            is_identity &= signs[:, 0] > 0
        correlations[is_identity] = self.observed
        return Resamples(correlations, is_identity)

    def robust_scores(self) -> Float32Array:
        """Compute the sum of squares that the predictor explains, over its mean under sign flips.

        With the contrast C and a unit's residuals e, that is |C'e|^2 / sum_i |C_i|^2 e_i^2. For a
        t-test it is the squared score statistic with a heteroscedasticity-consistent variance. It
        cannot exceed the number of subjects who contribute to the estimate.

        Returns:
            Shape (n_units,).
        """
        n_units = self.statistic.units.size
        leverages = np.sum(self.contrast**2, axis=1)
        explained = (self.contrast.T @ self.restricted) ** 2
        expected = np.einsum("a,am,am->m", leverages, self.restricted, self.restricted)
        explained_by_unit = explained.reshape(-1, n_units).sum(axis=0)
        expected_by_unit = expected.reshape(-1, n_units).sum(axis=0)
        return np.asarray(explained_by_unit / (expected_by_unit + np.float32(1e-20)))

    def _correlations(self, signs: Float32Array) -> Float32Array:
        """Regress the flipped residuals on the contrast, an intercept and the refitted nuisance.

        `signs` has shape (n_resamples, n_subjects), and the result (n_resamples, n_units).
        """
        statistic = self.statistic
        sums = signs @ self.restricted
        projections = self._projections(signs, sums)
        if statistic.welch_groups is not None:
            members = group_members(statistic.welch_groups, self.basis[None]).astype(np.float32)
            sizes = statistic.welch_correlations(members, members * signs, self.restricted)
            return np.asarray(np.sign(projections) * sizes)

        # The sum of squares that the intercept and the refitted nuisance leave.
        squares = self.squares - sums**2 / self.n_present
        for direction in self.refitted.T:
            squares -= ((signs * direction) @ self.restricted) ** 2
        total = squares.reshape(len(signs), -1, statistic.units.size).sum(axis=1)
        if self.error_scales is not None:
            total = projections**2 + (total - projections**2) * self.error_scales
        if statistic.shrinkage is not None:
            total += statistic.shrinkage

        correlations = np.divide(projections, np.sqrt(np.maximum(total, 1e-12)), out=projections)
        if self.error_scales is None:
            return np.asarray(correlations)
        return self._for_adjusted_df(correlations)

    def _projections(self, signs: Float32Array, sums: Float32Array) -> Float32Array:
        """Project the flipped residuals on the contrast, centred over the present subjects.

        Args:
            signs: Shape (n_resamples, n_subjects).
            sums: Shape (n_resamples, n_columns). The sums of the flipped residuals.

        Returns:
            Shape (n_resamples, n_units). For a t-test, the signed projection. For an F-test, the
            length of the projection on all tested directions.
        """
        statistic = self.statistic
        n_resamples, n_subjects = signs.shape
        directions = (signs[:, None] * self.contrast.T).reshape(-1, n_subjects)
        projections = (directions @ self.restricted).reshape(n_resamples, -1, sums.shape[1])
        if statistic.incomplete.size:
            projections -= sums[:, None] * self.contrast_means
            projections *= self.contrast_scales
        by_unit = projections.reshape(n_resamples, -1, statistic.units.size)
        if statistic.tested_df == 1:
            return np.asarray(by_unit[:, 0])
        return np.asarray(np.sqrt(np.einsum("bdm,bdm->bm", by_unit, by_unit)))

    def _for_adjusted_df(self, r: Float32Array) -> Float32Array:
        """Convert correlations to those with about the same z-values at the adjusted test's df.

        The resamples are not adjusted for the rest of the nuisance, so they have more df. A squared
        z-value is about -df log(1 - r^2), so that logarithm is multiplied by the ratio of the df.
        """
        statistic = self.statistic
        components = self.basis.shape[1] // len(self.contrast)
        extra_df = statistic.nuisance.shape[1] - components * (1 + self.refitted.shape[1])
        ratios = (1 + extra_df / (statistic.df + statistic.tested_df / 2 - 1)).astype(np.float32)
        log_unexplained = np.log1p(-np.minimum(r**2, np.float32(1 - 1e-7)))
        return np.asarray(np.sign(r) * np.sqrt(-np.expm1(ratios * log_unexplained)))


def wild_bootstrap(
    permuted: Scheme, tests: ReplicateTests, wanted: int, seed: int
) -> WildBootstrap:
    """Set up the wild bootstrap for the same tests as a scheme of permutations."""
    statistic = permuted.statistic
    contrast = tests.contrast.reshape(len(tests.contrast), -1).astype(np.float32)
    n_present, contrast_means, contrast_scales = _contrast_where_present(
        contrast, statistic, tests.components
    )
    groups = variance_groups(tests)
    refitted = confounded_nuisance(tests, groups)
    residuals = restricted_residuals(tests, statistic, groups, refitted)
    if tests.nuisance.size <= constants.MAX_REFITTED_VALUES:
        refitted = with_intercept_first(tests.nuisance)
    flips = sign_flips(tests.contrast, tests.nuisance, wanted, len(statistic.signs) == 2, seed)
    return WildBootstrap(
        statistic=statistic,
        basis=permuted.basis,
        observed=permuted.observed,
        count=flips.count,
        flips=flips,
        contrast=contrast,
        refitted=refitted[:, 1:].astype(np.float32),
        error_scales=error_scales(tests, refitted, residuals),
        restricted=residuals,
        squares=np.einsum("am,am->m", residuals, residuals),
        n_present=n_present,
        contrast_means=contrast_means,
        contrast_scales=contrast_scales,
    )


def _contrast_where_present(
    contrast: Float32Array, statistic: Statistic, components: int
) -> tuple[Float32Array, Float32Array, Float32Array]:
    """Find how to centre and scale the contrast over the subjects who are present in each column.

    Returns:
        The `n_present`, `contrast_means` and `contrast_scales` of a `WildBootstrap`.
    """
    n_subjects, n_contrasts = contrast.shape
    n_columns = components * statistic.units.size
    n_present = np.full(n_columns, n_subjects, np.float32)
    means = np.zeros((n_contrasts, n_columns), np.float32)
    scales = np.ones_like(means)
    if statistic.incomplete.size == 0:
        return n_present, means, scales

    # A subject's components are present or missing together.
    present = statistic.present[::components]
    counts = present.sum(axis=0)
    centres = contrast.T @ present / counts
    squared_lengths = contrast.T**2 @ present - counts * centres**2
    squared_lengths[squared_lengths < _CONSTANT_CONTRAST] = np.inf

    columns = np.arange(n_columns).reshape(components, -1)[:, statistic.incomplete]
    n_present[columns] = counts
    means[:, columns] = centres[:, None]
    scales[:, columns] = 1 / np.sqrt(squared_lengths)[:, None]
    return n_present, means, scales


def error_scales(
    tests: ReplicateTests, refitted: FloatArray, residuals: Float32Array
) -> Float32Array | None:
    """Compute how the error variance would change if all of the nuisance were fitted again.

    On average over the flips, a fit retains the proportion 1 - leverage of each squared residual.
    So the estimated variance is a mean of the squared residuals, weighted by those proportions. The
    scale is that mean under the full model, over that under the refitted directions.

    Args:
        tests: The tests, which hold the design.
        refitted: Shape (n_subjects, n_directions). The refitted nuisance, with the intercept.
        residuals: Shape (n_subjects, n_columns), from `restricted_residuals`.

    Returns:
        Shape (n_units,), or None if all of the nuisance is fitted again.
    """
    if refitted.shape[1] == tests.nuisance.shape[1]:
        return None
    under_full = retained_variances(tests)
    under_refitted = under_full + np.sum(tests.nuisance**2, axis=1) - np.sum(refitted**2, axis=1)

    def mean_squares(retained: FloatArray) -> Float32Array:
        weights = (retained / retained.sum()).astype(np.float32)
        by_column = np.einsum("a,am,am->m", weights, residuals, residuals)
        return np.asarray(by_column.reshape(tests.components, -1).sum(axis=0))

    return mean_squares(under_full) / (mean_squares(under_refitted) + np.float32(1e-20))

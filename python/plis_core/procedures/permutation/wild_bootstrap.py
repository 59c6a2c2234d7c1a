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
    residual_shares,
    restricted_residuals,
    variance_groups,
    with_intercept_first,
)
from plis_core.replicates.model.welch import group_members
from plis_core.replicates.permuting.permutations import Permutations, sign_flips
from plis_core.support.arrays import Float32Array, FloatArray
from plis_core.support.streams import Stream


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
        return "wild bootstrap resamples"

    def directions(self, numbers: range) -> FloatArray:
        components = self.basis.shape[1] // len(self.contrast)
        signs = self.flips.arrangements(numbers).repeat(components, axis=1)
        return np.asarray(signs[:, None] * self.basis)

    def resampled(self, values: FloatArray, stream: Stream) -> FloatArray:
        return np.asarray(values * np.sign(stream.normal(len(values)))[:, None, None])

    def resamples(self, numbers: range) -> Resamples:
        signs = self.flips.arrangements(numbers).astype(np.float32)
        correlations = self._correlations(signs)
        is_identity = (signs == signs[:, :1]).all(axis=1)
        if len(self.statistic.signs) == 1 and self.statistic.tested_df == 1:
            is_identity &= signs[:, 0] > 0
        correlations[is_identity] = self.observed
        return Resamples(correlations, is_identity)

    def robust_scores(self) -> Float32Array:
        """The sum of squares that the predictor explains, over its mean under sign flips.

        With the contrast C and a unit's residuals e, that is |C'e|^2 / sum_i |C_i|^2 e_i^2. For a
        t-test it is the squared score statistic with a heteroscedasticity-consistent variance. It
        cannot exceed the number of subjects who contribute to the estimate.

        Returns:
            Shape (n_units,).
        """
        n_units, leverages = self.statistic.units.size, np.sum(self.contrast**2, axis=1)
        explained = (self.contrast.T @ self.restricted) ** 2
        expected = np.einsum("a,am,am->m", leverages, self.restricted, self.restricted)
        explained_by_unit = explained.reshape(-1, n_units).sum(axis=0)
        expected_by_unit = expected.reshape(-1, n_units).sum(axis=0)
        return np.asarray(explained_by_unit / (expected_by_unit + np.float32(1e-20)))

    def _correlations(self, signs: Float32Array) -> Float32Array:
        """Regress the flipped residuals on the contrast, an intercept and the refitted nuisance.

        `signs` has shape (n_resamples, n_subjects), and the result (n_resamples, n_units).
        """
        statistic, n_resamples = self.statistic, len(signs)
        shape = n_resamples, -1, statistic.units.size
        sums = signs @ self.restricted
        directions = (signs[:, None] * self.contrast.T).reshape(-1, signs.shape[1])
        along = (directions @ self.restricted).reshape(n_resamples, -1, sums.shape[1])
        if statistic.incomplete.size:
            along -= sums[:, None] * self.contrast_means
            along *= self.contrast_scales
        along = along.reshape(shape)
        if statistic.tested_df == 1:
            r = along[:, 0]
        else:
            r = np.sqrt(np.einsum("bdm,bdm->bm", along, along))

        if statistic.welch_groups is not None:
            members = group_members(statistic.welch_groups, self.basis[None]).astype(np.float32)
            sizes = statistic.welch_correlations(members, members * signs, self.restricted)
            return np.asarray(np.sign(r) * sizes)
        squares = self.squares - sums**2 / self.n_present
        for direction in self.refitted.T:
            squares -= ((signs * direction) @ self.restricted) ** 2
        total = squares.reshape(shape).sum(axis=1)
        if self.error_scales is not None:
            total = r**2 + (total - r**2) * self.error_scales
        if statistic.shrinkage is not None:
            total += statistic.shrinkage
        r /= np.sqrt(np.maximum(total, 1e-12))
        return r if self.error_scales is None else self._for_adjusted_df(r)

    def _for_adjusted_df(self, r: Float32Array) -> Float32Array:
        """The correlations that have the same z-values at the df of the adjusted test.

        The resamples are not adjusted for the rest of the nuisance, so they have more df.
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
    statistic, n_subjects = permuted.statistic, len(tests.contrast)
    contrast = tests.contrast.reshape(n_subjects, -1).astype(np.float32)
    null_residuals = statistic.residuals.reshape(n_subjects, -1)
    n_columns = null_residuals.shape[1]

    n_present = np.full(n_columns, n_subjects, np.float32)
    means = np.zeros((contrast.shape[1], n_columns), np.float32)
    scales = np.ones_like(means)
    if statistic.incomplete.size:
        # A subject's components are present or missing together.
        present = statistic.present[:: tests.components]
        columns = np.arange(n_columns).reshape(tests.components, -1)[:, statistic.incomplete]
        counts = present.sum(axis=0)
        centres = contrast.T @ present / counts
        squared_lengths = contrast.T**2 @ present - counts * centres**2
        n_present[columns] = counts
        means[:, columns] = centres[:, None]
        squared_lengths[squared_lengths < 1e-6] = np.inf
        scales[:, columns] = 1 / np.sqrt(squared_lengths)[:, None]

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
        contrast_means=means,
        contrast_scales=scales,
    )


def error_scales(
    tests: ReplicateTests, refitted: FloatArray, residuals: Float32Array
) -> Float32Array | None:
    """How the error variance would change if the rest of the nuisance were fitted again too.

    On average over the flips, a fit leaves the share 1 - leverage of each squared residual. So the
    estimated variance is a mean of the squared residuals that is weighted by those shares. The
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
    full_shares = residual_shares(tests)
    partial_shares = full_shares + np.sum(tests.nuisance**2, axis=1) - np.sum(refitted**2, axis=1)

    def mean_squares(shares: FloatArray) -> Float32Array:
        weights = (shares / shares.sum()).astype(np.float32)
        by_column = np.einsum("a,am,am->m", weights, residuals, residuals)
        return np.asarray(by_column.reshape(tests.components, -1).sum(axis=0))

    return mean_squares(full_shares) / (mean_squares(partial_shares) + np.float32(1e-20))

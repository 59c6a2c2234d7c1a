"""The wild bootstrap, a null distribution that lets the subjects' noise differ between groups.

It flips the sign of each subject's residuals and leaves the subject in place. So each group keeps
its variance, its smoothness and its missing values, which a permutation would mix.
"""

from dataclasses import dataclass

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.resampling import Resamples, Scheme
from plis_core.replicates.model.welch import group_members
from plis_core.replicates.permuting.permutations import Permutations, equal_rows, sign_flips
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import FloatArray, IntArray, Singles
from plis_core.support.streams import Stream


@dataclass(frozen=True, eq=False)
class WildBootstrap(Scheme):
    """Sign flips of the residuals under the null, tested against the unchanged predictor.

    The arrays have one column for each pair of a component and a unit, in that order.

    Attributes:
        flips: The signs.
        contrast: Shape (n_subjects, n_contrasts), orthonormal.
        confounded: Shape (n_subjects, n_directions), from `confounded_nuisance`.
        restricted: Shape (n_subjects, n_columns), from `restricted_residuals`.
        squares: Shape (n_columns,). The sum of squares of each column.
        n_present: Shape (n_columns,). The number of values that are present.
        contrast_means: Shape (n_contrasts, n_columns). The contrast's mean over those values.
        contrast_scales: The same shape. One over the length of the centred contrast there.
    """

    NAME = "Wild bootstrap"

    flips: Permutations
    contrast: Singles
    confounded: Singles
    restricted: Singles
    squares: Singles
    n_present: Singles
    contrast_means: Singles
    contrast_scales: Singles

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

    def _correlations(self, signs: Singles) -> Singles:
        """Regress the flipped residuals on the contrast, an intercept and the confounded nuisance.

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
        for direction in self.confounded.T:
            squares -= ((signs * direction) @ self.restricted) ** 2
        total = squares.reshape(shape).sum(axis=1)
        if statistic.shrinkage is not None:
            total += statistic.shrinkage
        r /= np.sqrt(np.maximum(total, 1e-12))
        return self._for_adjusted_df(r)

    def _for_adjusted_df(self, r: Singles) -> Singles:
        """The correlations that have the same z-values at the df of the adjusted test.

        The resamples are not adjusted for the rest of the nuisance, so they have more df.
        """
        statistic = self.statistic
        components = self.basis.shape[1] // len(self.contrast)
        extra_df = statistic.nuisance.shape[1] - components * (1 + self.confounded.shape[1])
        if extra_df == 0:
            return r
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
    residuals = restricted_residuals(statistic, contrast, means, groups)
    flips = sign_flips(tests.contrast, tests.nuisance, wanted, len(statistic.signs) == 2, seed)
    return WildBootstrap(
        statistic=statistic,
        basis=permuted.basis,
        observed=permuted.observed,
        count=flips.count,
        flips=flips,
        contrast=contrast,
        confounded=confounded_nuisance(tests, groups).astype(np.float32),
        restricted=residuals,
        squares=np.einsum("am,am->m", residuals, residuals),
        n_present=n_present,
        contrast_means=means,
        contrast_scales=scales,
    )


def variance_groups(tests: ReplicateTests) -> IntArray:
    """Number the groups of subjects whose variances are estimated separately.

    They are the cells of the design, if it has few. Otherwise they are the two compared groups,
    or the half of the subjects with the most leverage and the rest.
    """
    cells = equal_rows(tests.contrast)
    if cells.max() < min(cells.size // constants.MIN_CELL_SIZE, constants.MAX_CELLS):
        return cells
    return np.unique(np.asarray(tests.groups), return_inverse=True)[1]


def confounded_nuisance(tests: ReplicateTests, groups: IntArray) -> FloatArray:
    """The directions of the nuisance, beside the intercept, that a noisy group moves with the test.

    They are the projections on the nuisance of each group's part of the contrast. Only these need
    to be fitted again in each resample, however many covariates there are.

    Returns:
        Shape (n_subjects, n_directions), orthonormal.
    """
    contrast = tests.contrast.reshape(groups.size, -1)
    parts = np.hstack([contrast * (groups == group)[:, None] for group in np.unique(groups)])
    projections = tests.nuisance @ (tests.nuisance.T @ parts)
    directions, sizes, _ = np.linalg.svd(projections - projections.mean(axis=0), False)
    return np.asarray(directions[:, sizes > 1e-6])


def restricted_residuals(
    statistic: Statistic, contrast: Singles, contrast_means: Singles, groups: IntArray
) -> Singles:
    """Estimate each subject's error under the null hypothesis, allowing for unequal variances.

    Flipping the true errors would be exact. Least-squares residuals understate those of a small,
    noisy group, because it pulls the fitted mean towards itself. So the estimated effect b is
    given back to the residuals of the full model as V C (C' V C)^-1 b, where C is the contrast
    and V the subjects' variances. Each entry of V is the variance of the subject's group at that
    unit times its mean over all units. That overstates the differences, which is the safe side.

    Args:
        statistic: It holds the least-squares residuals under the null.
        contrast: Shape (n_subjects, n_contrasts).
        contrast_means: Shape (n_contrasts, n_columns). Its mean over each column's values.
        groups: Shape (n_subjects,), from `variance_groups`.

    Returns:
        Shape (n_subjects, n_columns), with 0 for a missing value.
    """
    n_subjects = len(contrast)
    null_residuals = statistic.residuals.reshape(n_subjects, -1)
    components = len(statistic.residuals) // n_subjects
    nuisance_leverage = np.sum(statistic.nuisance[::components] ** 2, axis=1)
    free = np.maximum(1 - nuisance_leverage - np.sum(contrast**2, axis=1), 0).astype(np.float32)
    indicators = (groups == np.arange(groups.max() + 1)[:, None]).astype(np.float32)
    step = max(constants.VALUES_AT_ONCE // max(n_subjects, contrast.shape[1] ** 2), 1)
    all_columns = np.arange(null_residuals.shape[1])
    blocks = [slice(first, first + step) for first in all_columns[::step]]
    effects = contrast.T @ null_residuals
    grams = np.array([contrast.T @ (contrast * own[:, None]) for own in indicators])

    def present_in(block: slice) -> Singles:
        positions = all_columns[block] % statistic.units.size
        return statistic.is_present(positions)[::components].astype(np.float32)

    def shares(block: slice, variances: Singles) -> Singles:
        """V C (C' V C)^-1 b. The groups' variances have shape (n_groups, n_block)."""
        products = np.tensordot(variances, grams, (0, 0))
        found = variances[groups] * (contrast @ _solved(products, effects[:, block]))
        # A column with gaps has a contrast of its own: centred on its values, and 0 elsewhere.
        present = present_in(block)
        incomplete = np.flatnonzero(present.min(axis=0) == 0)
        at_once = max(constants.VALUES_AT_ONCE // contrast.size, 1)
        for first in range(0, incomplete.size, at_once):
            own = incomplete[first : first + at_once]
            centred = contrast - contrast_means[:, block].T[own, None]
            centred *= present.T[own, :, None]
            weighted = centred * variances.T[own][:, groups, None]
            coefficients = _solved(centred.swapaxes(1, 2) @ weighted, effects[:, block][:, own])
            found[:, own] = np.einsum("mai,im->am", weighted, coefficients)
        return np.asarray(found)

    residuals = np.empty_like(null_residuals)
    variances = np.ones((len(indicators), all_columns.size), np.float32)
    for block in blocks:
        errors = null_residuals[:, block] - shares(block, variances[:, block])
        residuals[:, block] = errors
        squares, df = indicators @ errors**2, (indicators * free) @ present_in(block)
        # A group that is fitted perfectly shows no variance, and gets that of the unit.
        overall = (squares.sum(axis=0) + 1e-12) / (df.sum(axis=0) + 1e-6)
        prior_df = constants.GROUP_PRIOR_DF
        variances[:, block] = (squares / overall + prior_df) / (df + prior_df)

    variances *= variances.mean(axis=1, keepdims=True)
    for block in blocks:
        residuals[:, block] += shares(block, variances[:, block])
    return residuals


def _solved(products: Singles, effects: Singles) -> Singles:
    """Solve a system for each column, from shapes (n_columns, q, q) and (q, n_columns)."""
    # The small ridge serves a unit at which the predictor does not vary.
    products = products + 1e-6 * np.eye(len(effects), dtype=np.float32)
    if len(effects) == 1:
        return np.asarray(effects / products[:, 0, 0])
    return np.asarray(np.linalg.solve(products, effects.T[..., None])[..., 0].T)

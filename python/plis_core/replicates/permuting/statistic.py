"""Compute each unit's test statistic under any permutation, including the identity.

Unless the tests are moderated, a unit's statistic reads only the permuted predictor and that
unit's data. The proofs for regions and bounds need this. The formulas are in step 1 and under
"Other designs" in docs/permutation.md.

The residuals and correlations are in single precision, which halves their memory and speeds up
the matrix products that take most of the time.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import permutable_residuals
from plis_core.replicates.model.moderation import prior_under_null
from plis_core.replicates.model.welch import group_members, welch_f
from plis_core.support.arrays import BoolArray, Float32Array, FloatArray, IntArray
from plis_core.support.normal import z_of_explained

# The size of the temporary arrays of Welch's test.
_VALUES_AT_ONCE = 1 << 18
# Single precision cannot tell a squared correlation above this from 1.
_MAX_SQUARED_CORRELATION = 1 - 1e-7
# A direction whose squared length on a unit's rows is at most this is taken to vanish there. The
# unit's correlation with it is then 0, and not rounding error that was scaled up.
_MIN_SQUARED_LENGTH = 1e-6
# The limit that screens the correlations is lowered by this factor, so that rounding loses none.
_SCREENING_MARGIN = 0.999


class Exceedances(NamedTuple):
    """The statistics that exceed a threshold, ordered by map and then by unit.

    A map holds the statistics of all units in one tail of one permutation.

    Attributes:
        maps: Shape (n_exceedances,). Each one's map, as tail * n_permutations + permutation.
        units: Shape (n_exceedances,). Each one's position in `Statistic.units`.
        z: Shape (n_exceedances,). Each one's z-value, which is positive in either tail.
    """

    maps: IntArray
    units: IntArray
    z: FloatArray

    def above(self, threshold: float) -> "Exceedances":
        """Keep those that also exceed a higher threshold."""
        if self.z.min(initial=np.inf) > threshold:
            return self
        kept = np.flatnonzero(self.z > threshold)
        return Exceedances(self.maps.take(kept), self.units.take(kept), self.z.take(kept))


class _MissingPatterns(NamedTuple):
    """The distinct patterns of missing values. Work that depends only on them is done once each.

    Attributes:
        present: Shape (n_rows, n_patterns), with 1 for a present value and 0 for a missing one.
            Pattern 0 is that of the complete units.
        of_unit: Shape (n_units,). The number of each unit's pattern.
    """

    present: Float32Array
    of_unit: IntArray


@dataclass(frozen=True, eq=False)
class Statistic:
    """A test statistic that is computed as a correlation and reported as a z-value.

    Attributes:
        units: Shape (n_units,). The units that have a test under some permutation.
        columns: Shape (n_units,). Their columns in the residuals of the tests.
        residuals: Shape (n_rows, n_units). The residuals under the null, with columns of length 1
            and 0 for a missing value. There are `components` rows per subject.
        df: Shape (n_units,). The error degrees of freedom, plus the prior's if moderated.
        tested_df: The degrees of freedom of what is tested.
        components: The number of rows per subject.
        incomplete: The positions in `units` of those with a missing value.
        present: Shape (n_rows, incomplete.size). Which of their values are present.
        nuisance: Shape (n_rows, n_nuisance), orthonormal.
        flips: Whether this is a one-sample test, whose signs are flipped.
        signs: The tails that are tested: (1, -1), (1,) or (-1,).
        shrinkage: Shape (n_units,) for moderated tests, otherwise None. What the prior adds to
            each unit's sum of squares, which is 1.
        welch_groups: For Welch's test, the contrast, whose equal rows are the groups. Otherwise
            None.
    """

    units: IntArray
    columns: IntArray
    residuals: Float32Array
    df: FloatArray
    tested_df: int
    components: int
    incomplete: IntArray
    present: BoolArray
    nuisance: FloatArray
    flips: bool
    signs: tuple[int, ...]
    shrinkage: Float32Array | None
    welch_groups: FloatArray | None

    @classmethod
    def of(cls, tests: ReplicateTests, signs: tuple[int, ...]) -> "Statistic":
        """Prepare the statistic of these tests, for the tails in `signs`."""
        units, columns, residuals = permutable_residuals(tests)
        incomplete = np.flatnonzero(np.isnan(residuals.sum(axis=0)))
        present = ~np.isnan(residuals[:, incomplete])
        if incomplete.size:
            # The tests' array must keep its NaN, but a copy of it may be overwritten.
            residuals = np.nan_to_num(residuals, copy=residuals is tests.residuals)

        df = np.full(units.size, float(tests.full_df))
        n_missing = np.sum(~present, axis=0)
        df[incomplete] = np.maximum(tests.full_df - n_missing, 1)

        shrinkage = None
        if tests.shrinkage is not None:
            prior = prior_under_null(tests.shrinkage[columns], df + tests.tested_df)
            df += prior.df
            shrinkage = prior.shrinkage.astype(np.float32)

        return cls(
            units=units,
            columns=columns,
            residuals=residuals,
            df=df,
            tested_df=tests.tested_df,
            components=tests.components,
            incomplete=incomplete,
            present=present,
            nuisance=np.asarray(np.kron(tests.nuisance, np.eye(tests.components)), np.float64),
            flips=tests.groups is None,
            signs=signs,
            shrinkage=shrinkage,
            welch_groups=tests.contrast if tests.variance == "unequal" else None,
        )

    def correlations(self, bases: FloatArray) -> Float32Array:
        """Correlate each permuted predictor with each unit, over the values that the unit has.

        For an F-test this is the multiple correlation. For a moderated test or Welch's test it is
        the correlation at which an ordinary test with `df` would have the same z-value.

        Args:
            bases: Shape (n_permutations, tested_df, n_rows), as `Permutations.bases` gives them.

        Returns:
            Shape (n_permutations, n_units).
        """
        n_permutations, n_directions, n_rows = bases.shape
        directions = bases.reshape(-1, n_rows).astype(np.float32)
        r = directions @ self.residuals
        if self.incomplete.size:
            r *= self._scales_for_missing_values(directions)
        if self.tested_df > 1:
            by_direction = r.reshape(n_permutations, n_directions, -1)
            r = np.sqrt(np.einsum("bdm,bdm->bm", by_direction, by_direction))
        if self.shrinkage is not None:
            r /= np.sqrt(1 + self.shrinkage)
        if self.welch_groups is not None:
            members = group_members(self.welch_groups, bases).astype(np.float32)
            r = np.sign(r) * self.welch_correlations(members, members, self.residuals)
        return np.asarray(r)

    def _scales_for_missing_values(self, directions: Float32Array) -> Float32Array:
        """Compute one over the length of each direction on the rows that each unit has.

        Except in a one-sample test, the direction is first centred over those rows.

        Args:
            directions: Shape (n_directions, n_rows), with rows of length 1.

        Returns:
            Shape (n_directions, n_units), or (1, n_units) if all directions have the same scales.
            The scale is 1 for a complete unit, and 0 where a direction vanishes.
        """
        patterns = self._missing_patterns
        if self.flips and self.tested_df == 1 and self.nuisance.size == 0:
            # No flip changes a length, so one row serves for all.
            directions = directions[:1]
        squared_lengths = directions**2 @ patterns.present
        if not self.flips:
            n_subjects = patterns.present.sum(axis=0) / self.components
            squared_lengths -= (directions @ patterns.present) ** 2 / n_subjects
        has_length = squared_lengths > _MIN_SQUARED_LENGTH
        scales = 1 / np.sqrt(np.where(has_length, squared_lengths, np.inf))
        scales[:, 0] = 1
        # Every index is in range, so the mode bears only on speed.
        return np.asarray(scales.take(patterns.of_unit, axis=1, mode="clip"))

    @cached_property
    def _missing_patterns(self) -> _MissingPatterns:
        """The distinct columns of `present`, after one for the complete units."""
        # Each column is packed into one string of bytes, so that a plain sort finds equal ones.
        packed = np.ascontiguousarray(np.packbits(self.present, axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first_units, key_numbers = np.unique(keys, return_index=True, return_inverse=True)

        pattern_of_unit = np.zeros(self.units.size, np.intp)
        pattern_of_unit[self.incomplete] = key_numbers + 1
        present = np.ones((len(self.present), first_units.size + 1), np.float32)
        present[:, 1:] = self.present[:, first_units]
        return _MissingPatterns(present, pattern_of_unit)

    def is_present(self, positions: IntArray) -> BoolArray:
        """Mark the present values of some units, with shape (n_rows, positions.size)."""
        if self.incomplete.size == 0:
            return np.ones((len(self.residuals), positions.size), dtype=bool)
        patterns = self._missing_patterns
        return np.asarray(patterns.present[:, patterns.of_unit[positions]] > 0)

    def welch_correlations(
        self, members: Float32Array, signed: Float32Array, values: Float32Array
    ) -> Float32Array:
        """Compute the absolute correlation at which an ordinary test has Welch's z-value.

        A z-value is a function of Bartlett's chi-square, X = -(df + q/2 - 1) log(1 - r^2), where q
        is `tested_df`. X is computed from Welch's F and df, with r^2 = q F / (q F + df). Then the
        same formula is solved for r with the unit's ordinary df.

        Args:
            members: Shape (n_groups, n_resamples or 1, n_rows). It is 1 for a group's members.
            signed: Shape (n_groups, n_resamples, n_rows). The same, times the sign of each row.
            values: Shape (n_rows, n_units), with 0 for a missing value.

        Returns:
            Shape (n_resamples, n_units). It is 0 where a group has fewer than two values.
        """
        n_groups, n_resamples, _ = signed.shape
        correlations = np.empty((n_resamples, self.units.size), np.float32)
        df_offset = self.tested_df / 2 - 1
        block_size = max(_VALUES_AT_ONCE // (n_groups * n_resamples), 1)
        for first in range(0, self.units.size, block_size):
            positions = np.arange(first, min(first + block_size, self.units.size))
            block = values[:, positions]
            counts = members @ self.is_present(positions).astype(np.float32)
            f, welch_df = welch_f(counts, sums=signed @ block, squares=members @ block**2)
            with np.errstate(all="ignore"):
                log_ratio = np.log1p(self.tested_df * f / welch_df)
                chi_square = np.nan_to_num((welch_df + df_offset) * log_ratio)
            squared_correlations = -np.expm1(-chi_square / (self.df[positions] + df_offset))
            correlations[:, positions] = np.sqrt(squared_correlations)
        return correlations

    def z_values(self, r: Float32Array) -> FloatArray:
        """Convert one permutation's correlations, of shape (n_units,), to z-values."""
        z = z_of_explained(_squared(r), self.tested_df, self.df)
        if self.tested_df == 1:
            return np.asarray(z * np.sign(r))
        return z

    def exceedances(self, r: Float32Array, threshold: float) -> Exceedances:
        """Find the z-values beyond a threshold in each tested tail.

        Logarithms are slow, so only the correlations that could pass are converted to z-values.

        Args:
            r: Shape (n_permutations, n_units), as `correlations` gives them.
            threshold: A z-value of at least 0.
        """
        min_correlation = self._min_correlation(threshold)
        may_pass = np.empty((len(self.signs), *r.shape), dtype=bool)
        for tail, sign in enumerate(self.signs):
            if sign > 0:
                np.greater(r, min_correlation, out=may_pass[tail])
            else:
                np.less(r, -min_correlation, out=may_pass[tail])

        flat_indices = np.flatnonzero(may_pass)
        maps = flat_indices // max(self.units.size, 1)
        units = flat_indices - maps * self.units.size
        # The indices of the second tail run past the end of r, and wrap round to its start.
        squared_correlations = _squared(r.take(flat_indices, mode="wrap"))
        # Without missing values, all units have the same df.
        df = self.df[units] if self.incomplete.size else self.df[:1]
        z = z_of_explained(squared_correlations, self.tested_df, df)
        return Exceedances(maps, units, z).above(threshold)

    def _min_correlation(self, threshold: float) -> np.float32:
        """Return a correlation below which no unit's z-value exceeds the threshold.

        It inverts Bartlett's chi-square at the largest df, where the least correlation is needed.
        """
        if self.tested_df == 1:
            chi_square = threshold**2
        else:
            chi_square = float(chdtri(self.tested_df, ndtr(-threshold)))
        largest_multiplier = self.df.max(initial=1) + self.tested_df / 2 - 1
        correlation = math.sqrt(-math.expm1(-chi_square / largest_multiplier))
        return np.float32(_SCREENING_MARGIN * correlation)


def _squared(r: Float32Array) -> FloatArray:
    """Square correlations in double precision, and keep them below 1."""
    return np.asarray(np.minimum(r.astype(np.float64) ** 2, _MAX_SQUARED_CORRELATION))

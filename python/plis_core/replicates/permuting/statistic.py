"""Each unit's test statistic under any permutation, including the identity.

Unless the tests are moderated, a unit's statistic reads only the permuted predictor and that
unit's own data. The proofs for regions and bounds need this.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import permutable_residuals
from plis_core.replicates.model.moderation import blind_prior
from plis_core.replicates.model.welch import group_members, welch
from plis_core.support.arrays import BoolArray, Float32Array, FloatArray, IntArray
from plis_core.support.normal import z_of_explained

_VALUES_AT_ONCE = 1 << 18
# Single precision cannot tell a squared correlation above this from 1.
_MAX_EXPLAINED = 1 - 1e-7


class Exceedances(NamedTuple):
    """The statistics that exceed a threshold, ordered by map and then by unit.

    A map is one tail of one permutation, and its number is tail * n_permutations + permutation.
    All three arrays have one entry per exceedance, and `z` is positive in either tail.
    """

    maps: IntArray
    units: IntArray
    z: FloatArray

    def above(self, threshold: float) -> "Exceedances":
        """Those that also exceed a higher threshold."""
        if self.z.min(initial=np.inf) > threshold:
            return self
        kept = np.flatnonzero(self.z > threshold)
        return Exceedances(self.maps.take(kept), self.units.take(kept), self.z.take(kept))


@dataclass(frozen=True, eq=False)
class Statistic:
    """A test statistic that is computed as a correlation and reported as a z-value.

    Attributes:
        units: Shape (n_units,). The units that have a test under some permutation.
        columns: Shape (n_units,). Their columns in the residuals of the tests.
        residuals: Shape (n_rows, n_units). The residuals under the null, with columns of length 1
            and 0 for a missing value. There are `components` rows per subject.
        df: Shape (n_units,). The error degrees of freedom, with the prior's if moderated.
        tested_df: The degrees of freedom of what is tested.
        components: The number of rows per subject.
        incomplete: The positions in `units` of those with a missing value.
        present: Shape (n_rows, incomplete.size). Which of their values are present.
        nuisance: Shape (n_rows, n_nuisance), orthonormal.
        flips: Whether this is a one-sample test, whose signs are flipped.
        signs: The tails that are tested: (1, -1), (1,) or (-1,).
        shrinkage: For moderated tests, what the prior adds to each unit's sum of squares.
        welch_groups: For Welch's test, the contrast, whose equal rows are the groups.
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
        """The statistic of these tests, for these tails."""
        units, columns, residuals = permutable_residuals(tests)
        incomplete = np.flatnonzero(np.isnan(residuals.sum(axis=0)))
        present = ~np.isnan(residuals[:, incomplete])
        if incomplete.size:
            residuals = np.nan_to_num(residuals, copy=residuals is tests.residuals)
        df = np.full(units.size, float(tests.full_df))
        df[incomplete] = np.maximum(tests.full_df - np.sum(~present, axis=0), 1)
        prior_df, shrinkage = 0.0, None
        if tests.shrinkage is not None:
            prior_df, shrinkage = blind_prior(tests.shrinkage[columns], df + tests.tested_df)
        return cls(
            units=units,
            columns=columns,
            residuals=residuals,
            df=df + prior_df,
            tested_df=tests.tested_df,
            components=tests.components,
            incomplete=incomplete,
            present=present,
            nuisance=np.asarray(np.kron(tests.nuisance, np.eye(tests.components)), np.float64),
            flips=tests.groups is None,
            signs=signs,
            shrinkage=None if shrinkage is None else shrinkage.astype(np.float32),
            welch_groups=tests.contrast if tests.variance == "unequal" else None,
        )

    def correlations(self, bases: FloatArray) -> Float32Array:
        """Correlate each permuted predictor with each unit, over the values that the unit has.

        For an F-test this is the multiple correlation. For a moderated test or Welch's test it is
        the correlation at which an ordinary test would have the same z-value.

        Args:
            bases: Shape (n_permutations, tested_df, n_rows), as `Permutations.bases` gives them.

        Returns:
            Shape (n_permutations, n_units).
        """
        directions = bases.reshape(-1, bases.shape[-1]).astype(np.float32)
        r = directions @ self.residuals
        if self.incomplete.size:
            r *= self._scales_for_missing_values(directions)
        if self.tested_df > 1:
            by_direction = r.reshape(*bases.shape[:2], -1)
            r = np.sqrt(np.einsum("bdm,bdm->bm", by_direction, by_direction))
        if self.shrinkage is not None:
            r /= np.sqrt(1 + self.shrinkage)
        if self.welch_groups is not None:
            members = group_members(self.welch_groups, bases).astype(np.float32)
            r = np.sign(r) * self.welch_correlations(members, members, self.residuals)
        return np.asarray(r)

    def _scales_for_missing_values(self, directions: Float32Array) -> Float32Array:
        """One over the length of each direction on each unit's present rows, after centring."""
        patterns, pattern_of_unit = self._missing_patterns
        if self.flips and self.tested_df == 1 and self.nuisance.size == 0:
            # No flip changes a length, so one row serves for all.
            directions = directions[:1]
        squared_lengths = directions**2 @ patterns
        if not self.flips:
            n_subjects = patterns.sum(axis=0) / self.components
            squared_lengths -= (directions @ patterns) ** 2 / n_subjects
        scales = 1 / np.sqrt(np.where(squared_lengths > 1e-6, squared_lengths, np.inf))
        scales[:, 0] = 1
        return np.asarray(scales.take(pattern_of_unit, axis=1, mode="clip"))

    @cached_property
    def _missing_patterns(self) -> tuple[Float32Array, IntArray]:
        """A complete column followed by the distinct columns of `present`, and each unit's one."""
        packed = np.ascontiguousarray(np.packbits(self.present, axis=0).T)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        pattern_of_unit = np.zeros(self.units.size, np.intp)
        pattern_of_unit[self.incomplete] = inverse + 1
        patterns = np.ones((len(self.present), firsts.size + 1), np.float32)
        patterns[:, 1:] = self.present[:, firsts]
        return patterns, pattern_of_unit

    def is_present(self, positions: IntArray) -> BoolArray:
        """Which values of these units are present, with shape (n_rows, positions.size)."""
        present = np.ones((len(self.residuals), positions.size), dtype=bool)
        if self.incomplete.size:
            patterns, pattern_of_unit = self._missing_patterns
            present = patterns[:, pattern_of_unit[positions]] > 0
        return present

    def welch_correlations(
        self, members: Float32Array, signed: Float32Array, values: Float32Array
    ) -> Float32Array:
        """The size of the correlation at which an ordinary test has the z-value of Welch's test.

        Args:
            members: Shape (n_groups, n_resamples or 1, n_rows). It is 1 for a group's members.
            signed: Shape (n_groups, n_resamples, n_rows). The same, times the sign of each row.
            values: Shape (n_rows, n_units), with 0 for a missing value.

        Returns:
            Shape (n_resamples, n_units).
        """
        n_groups, n_resamples, _ = signed.shape
        sizes = np.empty((n_resamples, self.units.size), np.float32)
        df_offset = self.tested_df / 2 - 1
        step = max(_VALUES_AT_ONCE // (n_groups * n_resamples), 1)
        for first in range(0, self.units.size, step):
            positions = np.arange(first, min(first + step, self.units.size))
            block = values[:, positions]
            counts = members @ self.is_present(positions).astype(np.float32)
            f, df = welch(counts, signed @ block, members @ block**2)
            with np.errstate(all="ignore"):
                chi_square = np.nan_to_num((df + df_offset) * np.log1p(self.tested_df * f / df))
            sizes[:, positions] = np.sqrt(-np.expm1(-chi_square / (self.df[positions] + df_offset)))
        return sizes

    def z_values(self, r: Float32Array) -> FloatArray:
        """Turn one permutation's correlations, of shape (n_units,), into z-values."""
        explained = np.minimum(r.astype(np.float64) ** 2, _MAX_EXPLAINED)
        z = z_of_explained(explained, self.tested_df, self.df)
        return np.asarray(z * np.sign(r)) if self.tested_df == 1 else z

    def exceedances(self, r: Float32Array, threshold: float) -> Exceedances:
        """Find the z-values beyond a threshold in each tested tail.

        Logarithms are slow, so only the correlations that could pass are turned into z-values.

        Args:
            r: Shape (n_permutations, n_units), as `correlations` gives them.
            threshold: A z-value of at least 0.
        """
        chi_square = threshold**2
        if self.tested_df > 1:
            chi_square = float(chdtri(self.tested_df, ndtr(-threshold)))
        largest_df = self.df.max(initial=1) + self.tested_df / 2 - 1
        least_r = np.float32(0.999 * math.sqrt(-math.expm1(-chi_square / largest_df)))
        passes = np.empty((len(self.signs), *r.shape), dtype=bool)
        for tail, sign in zip(passes, self.signs, strict=True):
            (np.greater if sign > 0 else np.less)(r, sign * least_r, out=tail)

        places = np.flatnonzero(passes)
        maps = places // max(self.units.size, 1)
        units = places - maps * self.units.size
        explained = np.minimum(r.take(places, mode="wrap").astype(np.float64) ** 2, _MAX_EXPLAINED)
        df = self.df[units] if self.incomplete.size else self.df[:1]
        z = z_of_explained(explained, self.tested_df, df)
        return Exceedances(maps, units, z).above(threshold)

"""Estimate each subject's mean or effects from that subject's rows of repeated measures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.support.arrays import BoolArray, FloatArray, IntArray

# In a subject's design, a singular value up to this proportion of the largest counts as 0.
_RANK_TOLERANCE = 1e-9
# Least squares must recover every effect of noiseless data within this, or none is estimable.
_ESTIMABILITY_TOLERANCE = 1e-6


class _Batch(NamedTuple):
    """Subjects with equally many rows, who can be fitted in one array operation.

    Attributes:
        subjects: Shape (n_subjects,). Their positions in `Subjects.rows`.
        rows: Shape (n_subjects, n_rows_each). Their rows of the data.
        weights: Shape (n_subjects, n_effects, n_rows_each). Their effects are these weights times
            their values, if none is missing. The weights are NaN if the effects are not estimable.
    """

    subjects: IntArray
    rows: IntArray
    weights: FloatArray


@dataclass(frozen=True, eq=False)
class Subjects:
    """A regression on each subject's rows, whose last coefficients give that subject's effects.

    If the design is a column of ones, the one effect is the subject's mean.

    Attributes:
        rows: The rows of each subject.
        design: Shape (n_rows, n_columns), for the rows of all subjects. The effects' columns are
            the last.
        transform: Shape (n_effects, n_effects). It converts those coefficients to the effects.
            Several become orthonormal contrasts, so that their F is that of an ANOVA. A single one
            gets back the scale of its predictor.
        conditions: If the effects are all contrasts among three or more conditions, those
            contrasts, with shape (n_conditions, n_effects). Otherwise None.
    """

    rows: list[IntArray]
    design: FloatArray
    transform: FloatArray
    conditions: FloatArray | None = None

    @property
    def n_effects(self) -> int:
        """The number of effects of each subject."""
        return len(self.transform)

    @property
    def first_rows(self) -> IntArray:
        """The first row of each subject, with shape (n_subjects,)."""
        return np.array([rows[0] for rows in self.rows])

    def effects(self, values: FloatArray) -> FloatArray:
        """Estimate each subject's effects at some units, by least squares.

        Args:
            values: Shape (n_rows, n_units), with NaN for a missing value.

        Returns:
            Shape (n_subjects * n_effects, n_units), with each subject's effects in consecutive
            rows. They are NaN where the subject lacks the values to give them all.
        """
        n_units = values.shape[1]
        effects = np.empty((len(self.rows), self.n_effects, n_units))
        for batch in self._batches:
            effects[batch.subjects] = self._effects_of_batch(batch, values[batch.rows])
        return effects.reshape(-1, n_units)

    def are_estimable(self) -> BoolArray:
        """Mark the subjects who have the rows to give their effects."""
        is_estimable = np.empty(len(self.rows), dtype=bool)
        for batch in self._batches:
            is_estimable[batch.subjects] = ~np.isnan(batch.weights).any(axis=(1, 2))
        return is_estimable

    @cached_property
    def _batches(self) -> list[_Batch]:
        """The subjects, grouped by their numbers of rows."""
        row_counts = np.array([rows.size for rows in self.rows])
        batches = []
        for row_count in np.unique(row_counts):
            subjects = np.flatnonzero(row_counts == row_count)
            rows = np.array([self.rows[subject] for subject in subjects])
            weights = self._least_squares_weights(self.design[rows], present=np.ones(rows.shape))
            batches.append(_Batch(subjects, rows, weights))
        return batches

    def _effects_of_batch(self, batch: _Batch, values: FloatArray) -> FloatArray:
        """Estimate the effects of one batch of subjects.

        Args:
            batch: The subjects.
            values: Shape (n_subjects, n_rows_each, n_units), with NaN for a missing value.

        Returns:
            Shape (n_subjects, n_effects, n_units).
        """
        effects = batch.weights @ values
        is_missing = np.isnan(values)
        for subject in np.flatnonzero(is_missing.any(axis=(1, 2))):
            incomplete = np.flatnonzero(is_missing[subject].any(axis=0))
            effects[subject][:, incomplete] = self._effects_from_present_rows(
                self.design[batch.rows[subject]], values[subject][:, incomplete]
            )
        is_mean = self.design.shape[1] == 1
        if not is_mean:
            # A difference of equal values must not leave its rounding error to be tested.
            varies = np.fmin.reduce(values, axis=1) != np.fmax.reduce(values, axis=1)
            effects *= varies[:, None]
        return np.asarray(effects)

    def _effects_from_present_rows(self, design: FloatArray, values: FloatArray) -> FloatArray:
        """Estimate one subject's effects at units with missing values.

        Args:
            design: Shape (n_rows, n_columns). The subject's rows of the design.
            values: Shape (n_rows, n_units), with NaN for a missing value.

        Returns:
            Shape (n_effects, n_units).
        """
        patterns, pattern_of_unit = np.unique(~np.isnan(values).T, axis=0, return_inverse=True)
        weights = self._least_squares_weights(design, patterns)[pattern_of_unit.ravel()]
        return np.asarray(np.einsum("mer,rm->em", weights, np.nan_to_num(values)))

    def _least_squares_weights(self, design: FloatArray, present: NDArray[Any]) -> FloatArray:
        """Compute the weights that give the effects from the values, for several regressions.

        They come from the last rows W of the pseudoinverse of the design X. The effects are
        estimable if W X is the last rows of the identity, even if other coefficients are not.

        Args:
            design: Shape (n_regressions, n_rows, n_columns), or (n_rows, n_columns) for all alike.
            present: Shape (n_regressions, n_rows). It is 1 or true for the rows to use.

        Returns:
            Shape (n_regressions, n_effects, n_rows), with NaN if the effects are not estimable.
        """
        used_design = design * present[..., None]
        weights = np.linalg.pinv(used_design, _RANK_TOLERANCE)[:, -self.n_effects :]
        identity_rows = np.eye(design.shape[-1])[-self.n_effects :]
        largest_errors = np.abs(weights @ used_design - identity_rows).max(axis=(1, 2))
        is_estimable = largest_errors < _ESTIMABILITY_TOLERANCE
        return np.where(is_estimable[:, None, None], self.transform @ weights, np.nan)

"""Repeated measures: from each subject's rows to that subject's mean or effects."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.support.arrays import BoolArray, FloatArray, IntArray

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Subjects:
    """Each subject's effects are the last coefficients of a regression on that subject's rows.

    Attributes:
        rows: Those of each subject that can give the effects.
        design: For all rows, with the effects' columns last.
        turn: Makes the effects orthonormal contrasts, so that their F is that of an ANOVA.
        conditions: If the effects are all contrasts among three or more conditions, those
            contrasts, with shape (n_conditions, n_effects). Otherwise None.
    """

    rows: list[IntArray]
    design: FloatArray
    turn: FloatArray
    conditions: FloatArray | None = None

    def effects(self, values: FloatArray) -> FloatArray:
        """Estimate each subject's effects at some units.

        Args:
            values: Shape (n_rows, n_units), with NaN for a missing value.

        Returns:
            Shape (n_subjects * n_effects, n_units), with NaN where a subject lacks the values.
        """
        effects = np.empty((len(self.rows), len(self.turn), values.shape[1]))
        for subjects, rows, weights in self._by_number_of_rows:
            stacked = values[rows]
            fitted = weights @ stacked
            absent = np.isnan(stacked)
            for place in np.flatnonzero(absent.any(axis=(1, 2))):
                incomplete = np.flatnonzero(absent[place].any(axis=0))
                fitted[place][:, incomplete] = self._effects_with_gaps(
                    self.design[rows[place]], stacked[place][:, incomplete]
                )
            if self.design.shape[1] > 1:
                # A difference of equal values must not leave its rounding error to be tested.
                varies = np.fmin.reduce(stacked, axis=1) != np.fmax.reduce(stacked, axis=1)
                fitted *= varies[:, None]
            effects[subjects] = fitted
        return effects.reshape(-1, values.shape[1])

    @cached_property
    def _by_number_of_rows(self) -> list[tuple[IntArray, IntArray, FloatArray]]:
        """For each number of rows: its subjects, their rows, and the weights of their effects.

        Subjects with equally many rows can be fitted in one array operation.
        """
        sizes = np.array([rows.size for rows in self.rows])
        batches = []
        for size in np.unique(sizes):
            subjects = np.flatnonzero(sizes == size)
            rows = np.array([self.rows[subject] for subject in subjects])
            batches.append((subjects, rows, self._weights(self.design[rows], np.ones(rows.shape))))
        return batches

    def are_estimable(self) -> BoolArray:
        """Which subjects have the rows to give their effects."""
        estimable = np.empty(len(self.rows), dtype=bool)
        for subjects, _, weights in self._by_number_of_rows:
            estimable[subjects] = ~np.isnan(weights).any(axis=(1, 2))
        return estimable

    def _effects_with_gaps(self, design: FloatArray, values: FloatArray) -> FloatArray:
        """One subject's effects at units with missing values, from the rows that each has."""
        patterns, pattern_of_unit = np.unique(~np.isnan(values).T, axis=0, return_inverse=True)
        weights = self._weights(design, patterns)[pattern_of_unit.ravel()]
        return np.asarray(np.einsum("mer,rm->em", weights, np.nan_to_num(values)))

    def _weights(self, design: FloatArray, present: NDArray[Any]) -> FloatArray:
        """For each pattern of present rows, the weights of the effects; NaN if it gives none."""
        used, count = design * present[..., None], len(self.turn)
        weights = np.linalg.pinv(used, _NEGLIGIBLE)[:, -count:]
        is_right = (
            np.abs(weights @ used - np.eye(design.shape[-1])[-count:]).max(axis=(1, 2)) < 1e-6
        )
        return np.where(is_right[:, None, None], self.turn @ weights, np.nan)

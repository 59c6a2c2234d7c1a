"""The study in a bounded number of rows, from which the structure of its noise is estimated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plis_core.procedures.permutation.constants import MAX_DIRECTIONS
from plis_core.replicates.regression import orthonormal
from plis_core.replicates.stack import in_blocks
from plis_core.replicates.statistic import Statistic
from plis_core.support.arrays import FloatArray, Singles
from plis_core.support.streams import Purpose, Stream


@dataclass(frozen=True, eq=False)
class ReducedStudy:
    """The residuals under the null, with at most about MAX_DIRECTIONS rows.

    Attributes:
        rows: Shape (n_rows, n_units), with columns of length 1.
        basis: Shape (tested_df, n_rows). The tested directions, orthonormal.
        nuisance: Shape (n_rows, n_nuisance), orthonormal.
    """

    rows: Singles
    basis: FloatArray
    nuisance: FloatArray

    @classmethod
    def of(cls, statistic: Statistic, basis: FloatArray) -> "ReducedStudy":
        """Keep a small study as it is, and project a large one.

        The projection keeps the tested directions, and a fixed random set of directions that hold
        only noise. Later steps then take a time that does not depend on the number of subjects.
        """
        tested_df, n_rows = basis.shape
        design = np.column_stack([basis.T, statistic.nuisance])
        if n_rows - design.shape[1] <= MAX_DIRECTIONS:
            return cls(statistic.residuals, basis, statistic.nuisance)
        draws = fixed_normal_draws(n_rows, MAX_DIRECTIONS)
        noise_directions = orthonormal(draws - design @ (design.T @ draws))
        rows = np.vstack([basis, noise_directions.T]).astype(np.float32) @ statistic.residuals
        rows /= np.maximum(np.linalg.norm(rows, axis=0), 1e-20)
        return cls(rows, np.eye(tested_df, len(rows)), np.empty((len(rows), 0)))

    @property
    def error_df(self) -> int:
        """The number of directions that hold only noise."""
        return len(self.rows) - len(self.basis) - self.nuisance.shape[1]

    @cached_property
    def gram(self) -> FloatArray:
        """The inner products of the rows, with shape (n_rows, n_rows)."""
        return gram_matrix(self.rows)

    def errors(self, columns: Singles) -> Singles:
        """The residuals of the full model for some columns of `rows`, scaled to length 1."""
        basis = self.basis.astype(np.float32)
        errors = columns - basis.T @ (basis @ columns)
        errors /= np.sqrt(np.einsum("am,am->m", errors, errors) + 1e-12)
        return np.asarray(errors)


def gram_matrix(rows: Singles) -> FloatArray:
    """The inner products of the rows, summed in double precision."""
    gram = np.zeros((len(rows), len(rows)))
    for block in in_blocks(rows):
        exact = block.astype(np.float64)
        gram += exact @ exact.T
    return gram


def fixed_normal_draws(n_rows: int, n_columns: int) -> FloatArray:
    """A matrix of standard normal draws that is the same in every call, whatever the seed."""
    return Stream(0, Purpose.PROJECTION).normal(n_rows * n_columns).reshape(n_rows, n_columns)

"""The study in a bounded number of rows, from which the structure of its noise is estimated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plis_core.procedures.permutation.constants import MAX_DIRECTIONS, MIN_RETAINED_VARIANCE
from plis_core.replicates.model.regression import orthonormal
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import Float32Array, FloatArray, in_blocks
from plis_core.support.streams import Purpose, Stream

# Factors that differ by no more than this are equal, as in a balanced design.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class ReducedStudy:
    """The residuals under the null, with at most about MAX_DIRECTIONS rows.

    Attributes:
        rows: Shape (n_rows, n_units), with columns of length 1.
        basis: Shape (tested_df, n_rows). The tested directions, orthonormal.
        nuisance: Shape (n_rows, n_nuisance), orthonormal.
    """

    rows: Float32Array
    basis: FloatArray
    nuisance: FloatArray

    @classmethod
    def of(cls, statistic: Statistic, basis: FloatArray) -> "ReducedStudy":
        """Make the noise of the rows like that of the estimate, and project it if it is large.

        The projection keeps the tested directions, and a fixed random set of directions that hold
        only noise. Later steps then take a time that does not depend on the number of subjects.

        Args:
            statistic: It holds the residuals under the null, and the nuisance.
            basis: Shape (tested_df, n_rows). The tested directions.
        """
        tested_df, n_rows = basis.shape
        design = np.column_stack([basis.T, statistic.nuisance])
        scales = leverage_scales(basis, design)[:, None]

        def noise_part(vectors: FloatArray) -> FloatArray:
            return np.asarray(vectors - design @ (design.T @ vectors))

        if n_rows - design.shape[1] > MAX_DIRECTIONS:
            directions = orthonormal(noise_part(fixed_normal_draws(n_rows, MAX_DIRECTIONS)))
            transform = np.vstack([basis, noise_part(scales * directions).T])
            basis = np.eye(tested_df, len(transform))
            nuisance = np.empty((len(transform), 0))
        elif np.ptp(scales) > _ROUNDING:
            transform = basis.T @ basis + noise_part(scales * noise_part(np.eye(n_rows)))
            nuisance = statistic.nuisance
        else:
            return cls(statistic.residuals, basis, statistic.nuisance)
        rows = transform.astype(np.float32) @ statistic.residuals
        rows /= np.sqrt(np.einsum("am,am->m", rows, rows) + 1e-30)
        return cls(rows, basis, nuisance)

    @property
    def error_df(self) -> int:
        """The number of directions that hold only noise."""
        return len(self.rows) - len(self.basis) - len(self.nuisance.T)

    @cached_property
    def gram(self) -> FloatArray:
        """The inner products of the rows, with shape (n_rows, n_rows)."""
        return gram_matrix(self.rows)

    def errors(self, columns: Float32Array) -> Float32Array:
        """Compute the full model's residuals for some columns of `rows`, scaled to length 1."""
        basis = self.basis.astype(np.float32)
        errors = columns - basis.T @ (basis @ columns)
        errors /= np.sqrt(np.einsum("am,am->m", errors, errors) + 1e-12)
        return np.asarray(errors)


def leverage_scales(basis: FloatArray, design: FloatArray) -> FloatArray:
    """Compute the factor for each row that gives the rows the covariance of the estimate.

    The estimate's noise comes mostly from the subjects with the most leverage, such as a small
    group, whose noise may be larger or smoother than the rest. The factor is the root of a row's
    leverage for the tested directions, over the proportion of its variance that its residual
    retains. Both are taken relative to their means.

    Args:
        basis: Shape (tested_df, n_rows). The tested directions.
        design: Shape (n_rows, n_columns). An orthonormal basis of the full model.

    Returns:
        Shape (n_rows,).
    """
    leverages = np.sum(basis**2, axis=0)
    retained = np.maximum(1 - np.sum(design**2, axis=1), MIN_RETAINED_VARIANCE)
    return np.asarray(np.sqrt(leverages / leverages.mean() * retained.mean() / retained))


def gram_matrix(rows: Float32Array) -> FloatArray:
    """Compute rows @ rows.T, summed in double precision over blocks of columns."""
    gram = np.zeros((len(rows), len(rows)))
    for block in in_blocks(rows):
        exact = block.astype(np.float64)
        gram += exact @ exact.T
    return gram


def fixed_normal_draws(n_rows: int, n_columns: int) -> FloatArray:
    """Draw a standard normal matrix that is the same in every call, whatever the seed."""
    return Stream(0, Purpose.PROJECTION).normal(n_rows * n_columns).reshape(n_rows, n_columns)

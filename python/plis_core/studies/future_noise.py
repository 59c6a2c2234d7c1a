"""Noise for the subjects of a planned study, which resembles that of a pilot.

A random combination of the pilot's residuals has the pilot's covariance, but only as many
dimensions as the pilot has subjects. In a larger study, all of it would look like noise that the
units share, and `permutation_plis` treats such noise specially. So the combination changes
gradually from place to place. That keeps each unit's variance and the correlation of nearby units,
and shrinks the correlation of distant ones, much as covariance tapering does.
"""

from typing import NamedTuple

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import residual_columns
from plis_core.inputs.structure import Structure
from plis_core.neighbours.sums import neighbourhood_sums
from plis_core.procedures.permutation.checked_sample import full_model_residuals
from plis_core.procedures.permutation.constants import MIN_RESIDUAL_SHARE
from plis_core.procedures.permutation.wild_residuals import residual_shares
from plis_core.support.arrays import Float32Array, FloatArray, IntArray
from plis_core.support.streams import Purpose, Stream

# The noise is a sum of this many combinations, each under a smooth random window of its own.
N_WINDOWS = 16
# This proportion of the variance comes from one more combination, which is the same everywhere.
SHARED_VARIANCE = 0.25


class FutureNoise(NamedTuple):
    """A model of a pilot's noise at the units that have a test.

    Attributes:
        residuals: Shape (n_pilot, n_units). Each column's sum of squares is that unit's variance.
        windows: Shape (N_WINDOWS + 1, n_units). Each column has length 1.
        subject_scales: Shape (n_pilot,). Each subject's noise, relative to that of all.
    """

    residuals: Float32Array
    windows: Float32Array
    subject_scales: FloatArray

    def draw(self, models: IntArray, stream: Stream) -> FloatArray:
        """The noise of new subjects, each as noisy as the pilot's subject that `models` names.

        Returns:
            Shape (models.size, n_units).
        """
        shape = models.size, len(self.residuals)
        noise = np.zeros((models.size, self.residuals.shape[1]), np.float32)
        for window in self.windows:
            combinations = stream.normal(shape[0] * shape[1]).reshape(shape).astype(np.float32)
            noise += window * (combinations @ self.residuals)
        return np.asarray(noise * self.subject_scales[models, None])


def future_noise(pilot: ReplicateTests, structure: Structure, units: IntArray) -> FutureNoise:
    """Fit the model to the residuals of a pilot's t-tests, in units of each column's length.

    Args:
        pilot: The tests, in the order of `structure`.
        structure: The neighbours.
        units: The units that have a test.
    """
    null_residuals = residual_columns(pilot, units).astype(np.float64)
    present = ~np.isnan(null_residuals)
    design = np.column_stack([pilot.nuisance, pilot.contrast])
    residuals = full_model_residuals(np.nan_to_num(null_residuals), present, design)
    counts = present.sum(axis=0)
    df = np.maximum(counts - design.shape[1], 1)
    residuals /= np.sqrt(df)

    shares = np.maximum(residual_shares(pilot), MIN_RESIDUAL_SHARE)
    relative_squares = residuals**2 / (np.sum(residuals**2, axis=0) + 1e-300)
    variances = relative_squares.sum(axis=1) / np.maximum(present.sum(axis=1), 1) / shares
    scales = np.sqrt(variances / variances.mean())

    # Power depends on one over the standard deviation, which a small sample overstates, and the
    # more so with heavy tails. For normal noise this factor is about that of Hedges's g.
    kurtosis = counts * np.sum(relative_squares**2, axis=0)
    excess_kurtosis = max(float(np.mean(kurtosis - 3 * counts / (counts + 2))), 0.0)
    residuals *= 1 + 3 / 8 * (2 / df + excess_kurtosis / counts)
    return FutureNoise(residuals.astype(np.float32), _windows(structure, units), scales)


def _windows(structure: Structure, units: IntArray) -> Float32Array:
    """White noise, summed over the widest neighbourhoods that `permutation_plis` uses."""
    white = Stream(0, Purpose.PLANNING).normal(N_WINDOWS * units.size).astype(np.float32)
    rows = white.reshape(N_WINDOWS, units.size)
    smooth = next(neighbourhood_sums(structure, units, rows, skip_to_widest=True))
    local = smooth / np.linalg.norm(smooth, axis=0) * np.sqrt(1 - SHARED_VARIANCE)
    return np.vstack([np.full(units.size, np.sqrt(SHARED_VARIANCE)), local]).astype(np.float32)

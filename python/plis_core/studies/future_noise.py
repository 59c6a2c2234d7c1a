"""Draw noise for the subjects of a planned study, which resembles that of a pilot.

A random combination of the pilot's residuals has the pilot's covariance, but only as many
dimensions as the pilot has subjects. In a larger study, all of it would look like noise that the
units share, and `permutation_plis` treats such noise specially. So the combination changes
gradually from place to place. That keeps each unit's variance and the correlation of nearby units,
and shrinks the correlation of distant ones, much as covariance tapering does.

In the notation of the manual's page "How many subjects?", the noise of new subject i at unit j is

    a_i c_j sum_l w_lj sum_k g_lik e_kj / sqrt(df_j),

where e holds the pilot's residuals, the g are independent standard normal draws, the w are the
windows, a is the scale of the subject, and c is a correction for the pilot's small size.
"""

from typing import NamedTuple

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import residual_columns
from plis_core.inputs.structure import Structure
from plis_core.neighbours.sums import neighbourhood_sums
from plis_core.procedures.permutation.checked_sample import full_model_residuals
from plis_core.procedures.permutation.constants import MIN_RETAINED_VARIANCE
from plis_core.procedures.permutation.wild_residuals import retained_variances
from plis_core.support.arrays import BoolArray, Float32Array, FloatArray, IntArray
from plis_core.support.streams import Purpose, Stream

# This many combinations each have a smooth random window. With more, the noise would have more
# dimensions, and drawing it would take longer.
_N_LOCAL_WINDOWS = 16
# This proportion of the variance comes from one more combination, which is the same everywhere. So
# distant units keep about this proportion of their correlation. It was chosen on simulated noise.
_SHARED_VARIANCE = 0.25
# The windows belong to the model, and so do not depend on the user's seed.
_WINDOWS_SEED = 0
# This keeps a unit whose residuals are all 0 from dividing by zero.
_TINY_SUM_OF_SQUARES = 1e-300


class FutureNoise(NamedTuple):
    """A model of a pilot's noise at the units that have a test.

    Its scale is that of the pilot's stored residuals, whose columns have length 1.

    Attributes:
        residuals: Shape (n_pilot, n_units). c_j e_kj / sqrt(df_j), so that each column's sum of
            squares is that unit's variance.
        windows: Shape (n_windows, n_units). Each column has length 1.
        subject_scales: Shape (n_pilot,). The standard deviation of each subject's noise, relative
            to that of all.
    """

    residuals: Float32Array
    windows: Float32Array
    subject_scales: FloatArray

    def draw(self, sources: IntArray, stream: Stream) -> FloatArray:
        """Draw the noise of new subjects, each as noisy as one of the pilot's subjects.

        The sums are in single precision, which halves their memory.

        Args:
            sources: Shape (n_subjects,). The pilot's subject that each new one copies.
            stream: The source of the random combinations.

        Returns:
            Shape (n_subjects, n_units).
        """
        n_subjects = sources.size
        n_pilot, n_units = self.residuals.shape
        noise = np.zeros((n_subjects, n_units), np.float32)
        for window in self.windows:
            draws = stream.normal(n_subjects * n_pilot)
            coefficients = draws.reshape(n_subjects, n_pilot).astype(np.float32)
            noise += window * (coefficients @ self.residuals)
        return np.asarray(noise * self.subject_scales[sources, None])


def fit_future_noise(pilot: ReplicateTests, structure: Structure, units: IntArray) -> FutureNoise:
    """Fit the model of the noise to the residuals of a pilot's t-tests.

    Args:
        pilot: The tests, in the order of `structure`.
        structure: The neighbours.
        units: Shape (n_units,). The units that have a test.
    """
    # The stored residuals are those under the null, and still hold the pilot's effect.
    null_residuals = residual_columns(pilot, units).astype(np.float64)
    is_present = ~np.isnan(null_residuals)
    design = np.column_stack([pilot.nuisance, pilot.contrast])
    residuals = full_model_residuals(np.nan_to_num(null_residuals), is_present, design)
    n_values = is_present.sum(axis=0)
    df = np.maximum(n_values - design.shape[1], 1)
    residuals /= np.sqrt(df)

    relative_squares = residuals**2 / (np.sum(residuals**2, axis=0) + _TINY_SUM_OF_SQUARES)
    subject_scales = _subject_scales(pilot, relative_squares, is_present)
    residuals *= _small_sample_correction(relative_squares, n_values, df)
    return FutureNoise(residuals.astype(np.float32), _windows(structure, units), subject_scales)


def _subject_scales(
    pilot: ReplicateTests, relative_squares: FloatArray, is_present: BoolArray
) -> FloatArray:
    """Estimate how noisy each of the pilot's subjects is beside the others.

    A subject's variance is the mean of its relative squares over the units, divided by one minus
    its leverage, which is the proportion of an error's variance that the residual keeps.

    Args:
        pilot: The tests, which hold the design.
        relative_squares: Shape (n_pilot, n_units). Each squared residual over its unit's sum.
        is_present: Shape (n_pilot, n_units). False for a missing value.

    Returns:
        Shape (n_pilot,). The standard deviations a, scaled so that their mean square is 1.
    """
    n_units_present = np.maximum(is_present.sum(axis=1), 1)
    one_minus_leverage = np.maximum(retained_variances(pilot), MIN_RETAINED_VARIANCE)
    variances = relative_squares.sum(axis=1) / n_units_present / one_minus_leverage
    return np.asarray(np.sqrt(variances / variances.mean()))


def _small_sample_correction(
    relative_squares: FloatArray, n_values: IntArray, df: IntArray
) -> FloatArray:
    """Compute the factor c by which each unit's estimated standard deviation s is raised.

    Power depends on 1 / s, which a small sample overstates, and the more so with heavy tails. To
    second order, its mean is too large by the factor 1 + (3/8) v, where v = 2 / df + kappa / n is
    the relative variance of s^2 and kappa is the excess kurtosis. For normal noise this is about
    the correction of Hedges's g. One kappa is estimated for all units, and it is at least 0.

    Args:
        relative_squares: Shape (n_pilot, n_units). Each squared residual over its unit's sum.
        n_values: Shape (n_units,). The number n of each unit's values that are not missing.
        df: Shape (n_units,). The degrees of freedom of each unit's error.

    Returns:
        Shape (n_units,).
    """
    kurtosis = n_values * np.sum(relative_squares**2, axis=0)
    kurtosis_if_normal = 3 * n_values / (n_values + 2)
    excess_kurtosis = max(float(np.mean(kurtosis - kurtosis_if_normal)), 0.0)
    relative_variance = 2 / df + excess_kurtosis / n_values
    return 1 + 3 / 8 * relative_variance


def _windows(structure: Structure, units: IntArray) -> Float32Array:
    """Make the weights w that blend the combinations: one constant window, and the local ones.

    A local window is white noise, summed over the widest neighbourhoods that `permutation_plis`
    uses.

    Returns:
        Shape (n_windows, n_units). The squares add up to 1 in each column.
    """
    stream = Stream(_WINDOWS_SEED, Purpose.PLANNING)
    draws = stream.normal(_N_LOCAL_WINDOWS * units.size).astype(np.float32)
    white_noise = draws.reshape(_N_LOCAL_WINDOWS, units.size)
    smooth = next(neighbourhood_sums(structure, units, white_noise, skip_to_widest=True))
    local_windows = smooth / np.linalg.norm(smooth, axis=0) * np.sqrt(1 - _SHARED_VARIANCE)
    constant_window = np.full(units.size, np.sqrt(_SHARED_VARIANCE))
    return np.vstack([constant_window, local_windows]).astype(np.float32)

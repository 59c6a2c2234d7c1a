"""Gaussian kernel estimates of a density ratio, tabulated on a fixed grid of z-values.

The sample is binned on the grid first, so the time is linear in its size.
"""

import math

import numpy as np

from plis_core.support.arrays import CHUNK, FloatArray, IntArray

# The grid runs from -12 to 12. Values beyond it count as its ends.
_GRID_LIMIT = 12.0
_GRID_STEP = 0.01
_STEPS_PER_SIDE = round(_GRID_LIMIT / _GRID_STEP)
GRID: FloatArray = np.arange(-_STEPS_PER_SIDE, _STEPS_PER_SIDE + 1, dtype=np.float64) * _GRID_STEP
# A position on the grid stays just short of the last point, so that it has a point on its right.
_LAST_POSITION = GRID.size - 1 - 1e-9

# For speed, a sample's standard deviation and quartiles come from at most this many of its values.
_MAX_VALUES_FOR_BANDWIDTH = 100_000
# For tied or constant data, Silverman's rule can give 0. Set by judgement.
_MIN_BANDWIDTH = 0.05
# The kernel is truncated this many bandwidths from its centre, where it is below 2e-8 of its peak.
_KERNEL_RADIUS_IN_BANDWIDTHS = 6
# This is added to a density ratio, so that its logarithm is finite where the sample has no values.
_MIN_DENSITY_RATIO = 1e-6
# Binning this many values at a time bounds the memory.
_BINNING_CHUNK = 4 * CHUNK


def silverman_bandwidth(sample: FloatArray) -> float:
    """Compute Silverman's rule of thumb, 0.9 * min(sd, IQR / 1.34) * n^(-1/5), for a vector."""
    stride = 1 + sample.size // _MAX_VALUES_FOR_BANDWIDTH
    values = np.clip(sample[::stride], -_GRID_LIMIT, _GRID_LIMIT)
    lower_quartile, upper_quartile = np.percentile(values, [25, 75])
    robust_sd = min(float(values.std()), float(upper_quartile - lower_quartile) / 1.34)
    return max(0.9 * robust_sd * math.pow(sample.size, -0.2), _MIN_BANDWIDTH)


def log_density_ratio(
    sample: FloatArray, training: FloatArray | None, bandwidth: float, *, blur_null: bool = False
) -> FloatArray:
    """Estimate the log ratio of the sample's density to the null density, at each point of GRID.

    Args:
        sample: A vector of z-values, without NaN.
        training: Null samples on the z scale, or None. Their kernel estimate is averaged with the
            normal density, to which it is already close. Alone it would vanish between and beyond
            their outermost values.
        bandwidth: The standard deviation of the kernel.
        blur_null: Whether the normal null density has the variance 1 + bandwidth^2, which is what a
            kernel estimate from null values would have. Otherwise it is standard normal.

    Returns:
        Shape (GRID.size,). The log density ratio.
    """
    variance = 1 + bandwidth**2 if blur_null else 1.0
    null_density = np.exp(-(GRID**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    if training is not None:
        null_density = (null_density + _kernel_density(training, bandwidth)) / 2
    ratio = _kernel_density(sample, bandwidth) / null_density
    log_ratio: FloatArray = np.log(ratio + _MIN_DENSITY_RATIO)
    return log_ratio


def look_up(table: FloatArray, z: FloatArray) -> FloatArray:
    """Interpolate linearly in a table of values on GRID. Beyond its ends, take the end values.

    This equals np.interp(z, GRID, table) up to rounding. It is many times faster, because on an
    even grid a value's cell needs no search.
    """
    left_point, fraction = _locate(z)
    left_value = table[left_point]
    return left_value + fraction * (table[left_point + 1] - left_value)


def _locate(z: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return the index of the grid point left of each value, and the fraction of a step past it."""
    position = np.clip((z + _GRID_LIMIT) / _GRID_STEP, 0, _LAST_POSITION)
    left_point = position.astype(np.intp)
    return left_point, position - left_point


def _kernel_density(sample: FloatArray, bandwidth: float) -> FloatArray:
    """Estimate the density on GRID, by convolving the binned sample with a Gaussian kernel."""
    radius = math.ceil(_KERNEL_RADIUS_IN_BANDWIDTHS * bandwidth / _GRID_STEP)
    offsets = np.arange(-radius, radius + 1) * _GRID_STEP
    kernel = np.exp(-0.5 * (offsets / bandwidth) ** 2)

    density: FloatArray = np.convolve(_linear_binning(sample), kernel)[radius:-radius]
    density /= kernel.sum() * _GRID_STEP * sample.size
    return density


def _linear_binning(sample: FloatArray) -> FloatArray:
    """Count the sample on GRID. A value is split between the two points around it, by nearness."""
    counts = np.zeros(GRID.size)
    for start in range(0, sample.size, _BINNING_CHUNK):
        left_point, fraction = _locate(sample[start : start + _BINNING_CHUNK])
        in_cell = np.bincount(left_point, minlength=GRID.size)
        passed_to_the_right = np.bincount(left_point, weights=fraction, minlength=GRID.size)
        counts += in_cell - passed_to_the_right
        counts[1:] += passed_to_the_right[:-1]
    return counts

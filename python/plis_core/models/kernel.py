"""Gaussian kernel density ratios on a fixed grid, in time linear in the sample."""

import math

import numpy as np

from plis_core.support.arrays import CHUNK, FloatArray, IntArray

_LIMIT, _STEP = 12.0, 0.01
GRID: FloatArray = np.arange(-1200.0, 1201.0, dtype=np.float64) * _STEP


def silverman_bandwidth(sample: FloatArray) -> float:
    """Silverman's rule of thumb, kept wide enough for tied or constant data."""
    values = np.clip(sample[:: 1 + sample.size // 100_000], -_LIMIT, _LIMIT)
    low, high = np.percentile(values, [25, 75])
    spread = min(float(values.std()), float(high - low) / 1.34)
    return max(0.9 * spread * math.pow(sample.size, -0.2), 0.05)


def log_density_ratio(
    sample: FloatArray, training: FloatArray | None, bandwidth: float, *, blur_null: bool = False
) -> FloatArray:
    """On GRID, the log ratio of the sample's density to the null's.

    The null is standard normal, or with `blur_null` as the kernel would blur it. Training nulls
    are already near that law, and their estimate is averaged with it, because alone it vanishes
    between their outermost values.
    """
    variance = 1 + bandwidth**2 if blur_null else 1.0
    null = np.exp(-(GRID**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    if training is not None:
        null = (null + _density(training, bandwidth)) / 2
    log_ratio: FloatArray = np.log(_density(sample, bandwidth) / null + 1e-6)
    return log_ratio


def look_up(table: FloatArray, z: FloatArray) -> FloatArray:
    """Interpolate a table on GRID. Values past its ends take the end values."""
    cell, fraction = _locate(z)
    below = table[cell]
    return below + fraction * (table[cell + 1] - below)


def _locate(z: FloatArray) -> tuple[IntArray, FloatArray]:
    position = np.clip((z + _LIMIT) / _STEP, 0, GRID.size - 1 - 1e-9)
    cell = position.astype(np.intp)
    return cell, position - cell


def _density(sample: FloatArray, bandwidth: float) -> FloatArray:
    counts = np.zeros(GRID.size)
    for start in range(0, sample.size, 4 * CHUNK):
        cell, fraction = _locate(sample[start : start + 4 * CHUNK])
        upper = np.bincount(cell, fraction, GRID.size)
        counts += np.bincount(cell, minlength=GRID.size) - upper
        counts[1:] += upper[:-1]
    reach = math.ceil(6 * bandwidth / _STEP)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _STEP / bandwidth) ** 2)
    smoothed: FloatArray = np.convolve(counts, weights)[reach:-reach]
    smoothed /= weights.sum() * _STEP * sample.size
    return smoothed

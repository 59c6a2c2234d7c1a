"""Find numbers that stand for missing values."""

import numpy as np

from plis_core.diagnostics.check import CheckResult
from plis_core.support.arrays import BoolArray, FloatArray, evenly_spaced

_MAX_VALUES = 50_000
_FAR = 8.0
_NINES = [10.0**digits - 1 for digits in range(2, 10)]
_USUAL = np.array([*_NINES, 99.9, 99.99, 999.9, 9999.9, 32767, 32768, 65535, 2**31 - 1, 2**31])
# Those of netCDF, CMIP, GDAL and others, which files round in various ways.
_HUGE = np.array([1e20, 1e30, 1e35, 1e36, 9.97e36, 1e37, 1e38, 3.4e38])


def fill_values(
    x: FloatArray, z: FloatArray, name: str, *, is_p: bool, has_piles: bool = False
) -> tuple[CheckResult, BoolArray | None]:
    """The finding, and which units hold the suspect values.

    With `has_piles` the null law itself repeats a value, so only far values are suspect.
    """
    suspects = _zeros_among_p_values(x) if is_p else _far_values(x, z)
    if not is_p and not has_piles:
        suspects += [value for value in piles(x) if value not in suspects]
    filled = np.isin(x, suspects) if suspects else None
    count = 0 if filled is None else int(np.count_nonzero(filled))
    named = " and ".join(f"{value + 0.0:.8g}" for value in suspects[:3])
    cause = (
        f"`{name}` holds the value {named} in {count:,} of its places, which looks like a fill "
        "value for missing data. It was taken as a measurement, which can make false discoveries."
    )
    return CheckResult(
        "fill values", count, 0, cause, "Use NaN (NA in R) for what is missing."
    ), filled


def _far_values(x: FloatArray, z: FloatArray) -> list[float]:
    """Values far beyond the null that are common fill values, or that repeat apart from others."""
    far = np.flatnonzero((z > _FAR) | (z < -_FAR))
    far = far[np.isfinite(x[far])]
    values, firsts, counts = np.unique(x[far], return_index=True, return_counts=True)
    if not 0 < values.size <= _MAX_VALUES:
        return []
    size = np.abs(values)[:, None]
    is_usual = (np.abs(size / _USUAL - 1) < 1e-7).any(1) | (np.abs(size / _HUGE - 1) < 2e-3).any(1)
    # Among many large measurements, 99 is just one more.
    beside = np.diff(np.clip(values, -1e300, 1e300), prepend=-np.inf, append=np.inf)
    is_apart = np.minimum(beside[:-1], beside[1:]) > 0.2 * size[:, 0]
    repeats = (counts >= 3) & (np.abs(z[far[firsts]]) > 40) & (counts > 0.2 * far.size)
    suspects: list[float] = values[(is_usual & (is_apart | (counts > 20))) | repeats].tolist()
    return suspects


def piles(x: FloatArray) -> list[float]:
    """Values that repeat far more than those beside them. Rounding repeats all alike."""
    sample = x[evenly_spaced(x.size, _MAX_VALUES)]
    values, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    if values.size < 12:
        return []
    top = int(counts.argmax())
    beside = np.r_[counts[max(top - 25, 0) : top], counts[top + 1 : top + 26]].max()
    # A cap on the strongest values, as when their p-values underflow, is no fill.
    is_cap = top in (0, values.size - 1) and counts[top] < 0.05 * counts.sum()
    is_pile = counts[top] >= max(0.004 * counts.sum(), 4 * beside + 8)
    return [float(values[top])] if is_pile and not is_cap else []


def _zeros_among_p_values(p: FloatArray) -> list[float]:
    """Zeros that neither underflow nor rounding explains: no other p-value comes near them."""
    if np.count_nonzero(p == 0) < 10:
        return []
    others = p[p > 0]
    if others.size < 20 or others.min() < 1e-12:
        return []
    return [0.0] if np.count_nonzero(others == others.min()) == 1 else []

"""Check the assumption that every value is a measurement, and none a code for a missing one.

This is the check "fill values". Its estimate is the number of units that hold a suspect value. Its
threshold is 0, since a single such value can be a false discovery. So the allowance for chance lies
in the rules that make a value suspect, whose constants were set by judgement.
"""

from typing import NamedTuple

import numpy as np

from plis_core.diagnostics.check import CheckResult
from plis_core.support.arrays import BoolArray, FloatArray, evenly_spaced

# At most this many values are searched for a point mass. The far values are not searched if more
# than this many of them are distinct. That bounds the time.
_MAX_VALUES = 50_000
# The warning names at most this many suspect values.
_MAX_NAMED_IN_WARNING = 3

# A value is far from the null distribution beyond this |z|.
_FAR_Z = 8.0
# The absolute values of common fill values: runs of nines, and the limits of integer types. They
# are matched up to a relative error of about that of single precision.
_NINES = [10.0**n_digits - 1 for n_digits in range(2, 10)] + [99.9, 99.99, 999.9, 9999.9]
_COMMON_FILLS = np.array([*_NINES, 32767, 32768, 65535, 2**31 - 1, 2**31])
_COMMON_FILL_TOLERANCE = 1e-7
# The fill values of netCDF, CMIP, GDAL and others, which files round in various ways.
_HUGE_FILLS = np.array([1e20, 1e30, 1e35, 1e36, 9.97e36, 1e37, 1e38, 3.4e38])
_HUGE_FILL_TOLERANCE = 2e-3
# Among many large measurements, 99 is just one more. So such a value is suspect only if no other
# far value is within this relative distance of it, or if it occurs more than so many times.
_MIN_RELATIVE_GAP = 0.2
_MAX_INNOCENT_COUNT = 20
# Values are clipped to this so that their differences cannot overflow.
_LARGEST_VALUE = 1e300
# Any other value is suspect if it lies beyond this |z|, occurs at least so many times, and makes up
# more than this proportion of the far values.
_EXTREME_Z = 40
_MIN_REPEATS = 3
_MIN_PROPORTION_OF_FAR = 0.2

# Data with fewer distinct values than this are discrete, and are not searched for a point mass.
_MIN_DISTINCT = 12
# The commonest value is compared with this many distinct values on each side of it.
_N_NEARBY = 25
# It is a point mass if it makes up this proportion of all values, and if its count is at least a
# multiple of the largest nearby count plus a margin.
_MIN_MASS_PROPORTION = 0.004
_MASS_MULTIPLE = 4
_MASS_MARGIN = 8
# The smallest or the largest value is taken for a cap if it makes up less than this proportion.
_MAX_CAP_PROPORTION = 0.05

# P-values of 0 are judged if there are at least so many of them, and so many positive ones.
_MIN_ZEROS = 10
_MIN_POSITIVE = 20
# If another p-value is below this, the zeros may have underflowed.
_UNDERFLOW_P = 1e-12


class FillValues(NamedTuple):
    """The outcome of the search for fill values.

    Attributes:
        check_result: The result of the check.
        is_filled: Shape (n_values,), true where a value is suspect. None if none is.
    """

    check_result: CheckResult
    is_filled: BoolArray | None


def find_fill_values(
    x: FloatArray, z: FloatArray, name: str, *, is_p: bool, allows_point_mass: bool
) -> FillValues:
    """Find the values that seem to stand for missing data.

    Among p-values only zeros can be suspect. Among other values, those far from the null
    distribution can be, and so can a point mass.

    Args:
        x: Shape (n_values,), as the user gave them, with NaN where missing.
        z: The same on the z scale.
        name: The argument that holds them, for the warning.
        is_p: Whether x holds p-values.
        allows_point_mass: Whether the null distribution itself may repeat a value.
    """
    if is_p:
        suspects = [0.0] if _has_unexplained_zeros(x) else []
    else:
        suspects = _far_suspects(x, z)
        repeated = None if allows_point_mass else point_mass(x)
        if repeated is not None and repeated not in suspects:
            suspects.append(repeated)
    is_filled = np.isin(x, suspects) if suspects else None
    n_filled = 0 if is_filled is None else int(np.count_nonzero(is_filled))

    # Adding 0 keeps "-0" out of the text.
    named = " and ".join(f"{value + 0.0:.8g}" for value in suspects[:_MAX_NAMED_IN_WARNING])
    cause = (
        f"`{name}` holds the value {named} in {n_filled:,} of its units, which looks like a fill "
        "value for missing data. It was taken as a measurement, which can make false discoveries."
    )
    remedy = "Use NaN (NA in R) for what is missing."
    return FillValues(CheckResult("fill values", n_filled, 0, cause, remedy), is_filled)


def point_mass(x: FloatArray) -> float | None:
    """Return the commonest value if it repeats far more often than those near it, or else None.

    Rounding repeats all values alike, so it makes no point mass.
    """
    sample = x[evenly_spaced(x.size, _MAX_VALUES)]
    values, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    if values.size < _MIN_DISTINCT:
        return None
    mode = int(counts.argmax())
    n_values = counts.sum()
    # A cap on the strongest values, as when their p-values underflow, is no fill value.
    if mode in (0, values.size - 1) and counts[mode] < _MAX_CAP_PROPORTION * n_values:
        return None
    counts_below = counts[max(mode - _N_NEARBY, 0) : mode]
    counts_above = counts[mode + 1 : mode + 1 + _N_NEARBY]
    nearby_count = np.concatenate([counts_below, counts_above]).max()
    needed = max(_MIN_MASS_PROPORTION * n_values, _MASS_MULTIPLE * nearby_count + _MASS_MARGIN)
    return float(values[mode]) if counts[mode] >= needed else None


def _far_suspects(x: FloatArray, z: FloatArray) -> list[float]:
    """List the finite far values that are well-known fill values, or are extreme and repeat."""
    far_units = np.flatnonzero((z > _FAR_Z) | (z < -_FAR_Z))
    far_units = far_units[np.isfinite(x[far_units])]
    values, first_places, counts = np.unique(x[far_units], return_index=True, return_counts=True)
    if not 0 < values.size <= _MAX_VALUES:
        return []

    is_common_fill = _matches_any(values, _COMMON_FILLS, _COMMON_FILL_TOLERANCE)
    is_huge_fill = _matches_any(values, _HUGE_FILLS, _HUGE_FILL_TOLERANCE)
    clipped = np.clip(values, -_LARGEST_VALUE, _LARGEST_VALUE)
    gaps = np.diff(clipped, prepend=-np.inf, append=np.inf)
    is_apart = np.minimum(gaps[:-1], gaps[1:]) > _MIN_RELATIVE_GAP * np.abs(values)
    is_known_fill = (is_common_fill | is_huge_fill) & (is_apart | (counts > _MAX_INNOCENT_COUNT))

    is_extreme = np.abs(z[far_units[first_places]]) > _EXTREME_Z
    is_repeated = (counts >= _MIN_REPEATS) & (counts > _MIN_PROPORTION_OF_FAR * far_units.size)
    suspects: list[float] = values[is_known_fill | (is_extreme & is_repeated)].tolist()
    return suspects


def _matches_any(values: FloatArray, fills: FloatArray, tolerance: float) -> BoolArray:
    """Tell for each value whether it is, up to sign and a relative error, one of the fills."""
    relative_errors = np.abs(np.abs(values)[:, None] / fills - 1)
    return np.asarray((relative_errors < tolerance).any(axis=1))


def _has_unexplained_zeros(p: FloatArray) -> bool:
    """Tell whether many p-values are 0 although neither underflow nor rounding explains them."""
    if np.count_nonzero(p == 0) < _MIN_ZEROS:
        return False
    positive = p[p > 0]
    if positive.size < _MIN_POSITIVE or positive.min() < _UNDERFLOW_P:
        return False
    # Rounding that makes many zeros would repeat the smallest positive value too.
    return bool(np.count_nonzero(positive == positive.min()) == 1)

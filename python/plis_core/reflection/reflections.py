"""Mask each p-value among its reflections.

Divide (0, 1) into K + 1 equal intervals, and fold it like an accordion onto the first. The point on
which a p-value lands is its masked p-value. The K + 1 p-values that land there are the unit's
candidates, one from each interval, and a null p-value is equally likely to be any of them.

In a two-sided test the first candidate has one sign and all the others have the opposite sign. The
masked data keep the first's sign, so that a run of signals still shows its direction.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from plis_core.support.arrays import FloatArray, IntArray

# Tail probabilities are kept within these limits, so that z is finite: from about -8 to 37.
_MIN_TAIL = 1e-300
_MAX_TAIL = 1 - 1e-16


class PValues(NamedTuple):
    """The observed data, before masking.

    Attributes:
        p: Shape (n_units,). NaN marks a missing unit.
        sign: Shape (n_units,). The sign of each z-value; in a one-sided test, the tested side's.
        is_signed: Whether the test is two-sided.
    """

    p: FloatArray
    sign: NDArray[np.int8]
    is_signed: bool

    def z_of(self, units: IntArray) -> FloatArray:
        """Return these units' z-values. In a one-sided test, the tested side is positive."""
        z = to_z(self.p[units], self.is_signed)
        return z * self.sign[units] if self.is_signed else z


class MaskedPValues(NamedTuple):
    """The masked data, which determine each unit's candidates but not which one was observed.

    Attributes:
        p: Shape (n_units,). The first candidate, at most 1 / n_intervals; NaN if missing.
        sign: Shape (n_units,). The first candidate's sign; in a one-sided test, the tested side's.
        is_signed: Whether the test is two-sided.
        n_intervals: K + 1, which is also the number of candidates per unit.
    """

    p: FloatArray
    sign: NDArray[np.int8]
    is_signed: bool
    n_intervals: int


def fold(p: FloatArray, n_intervals: int) -> FloatArray:
    """Compute masked p-values: the distance from p to the nearest multiple of 2 / n_intervals."""
    period = 2 / n_intervals
    return np.abs(p - period * np.rint(p / period))


def reflect(observed: PValues, draws: int) -> tuple[MaskedPValues, NDArray[np.int16]]:
    """Mask each p-value among `draws` reflections.

    Returns:
        The masked data, and what they hide: the interval of each observed p-value, counted from 0,
        with shape (n_units,). A missing unit gets the last interval.
    """
    n_intervals = draws + 1
    interval = np.fmin(observed.p * n_intervals, draws).astype(np.int16)
    if observed.is_signed:
        first_sign = np.where(interval == 0, observed.sign, -observed.sign)
    else:
        first_sign = observed.sign
    masked_p = fold(observed.p, n_intervals)
    return MaskedPValues(masked_p, first_sign, observed.is_signed, n_intervals), interval


def to_z(p: FloatArray, is_signed: bool) -> FloatArray:
    """Compute |z| from two-sided p-values, or z towards the tested side from one-sided ones."""
    z: FloatArray = -ndtri(np.clip(p / 2 if is_signed else p, _MIN_TAIL, _MAX_TAIL))
    return z


def candidate_z_values(masked: MaskedPValues) -> FloatArray:
    """Compute the signed z-values of every unit's candidates.

    For the masked p-value u, the candidates' p-values are u, w - u, w + u, 2w - u, 2w + u, ...,
    with w = 2 / n_intervals.

    Returns:
        Shape (n_intervals, n_units). Row k holds the candidates in interval k.
    """
    interval = np.arange(masked.n_intervals)[:, None]
    nearest_multiple = 2 * np.ceil(interval / 2) / masked.n_intervals
    direction = np.where(interval % 2, -1, 1)
    p = nearest_multiple + direction * masked.p
    relative_sign = np.where((interval > 0) & masked.is_signed, -1, 1)
    return np.asarray(to_z(p, masked.is_signed) * masked.sign * relative_sign)

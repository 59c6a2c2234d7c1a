"""Find stretches in which the noise is far smoother than elsewhere."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult
from plis_core.inputs.structure import Structure
from plis_core.neighbours.correlation import sampled_lines
from plis_core.support.arrays import BoolArray, FloatArray

_WINDOW = 10
_CHANCE = 0.005
# Overlapping windows are smooth together.
_CLUMP = 2.5


class Whitening(NamedTuple):
    """`ar` whitens the values along one axis.

    If it is rough, a window must also be smoother than nearly all of those near 0.
    """

    ar: FloatArray
    is_rough: bool = False

    @classmethod
    def from_neighbours(cls, correlation: float) -> "Whitening":
        size = abs(correlation)
        return cls(np.clip([correlation] * (size > 0.25), -0.98, 0.98), size > 0.45)


def islands(
    z: FloatArray,
    structure: Structure,
    signs: tuple[int, ...],
    name: str,
    remedy: str,
    whitening: list[Whitening],
) -> CheckResult:
    """Among the windows that lie away from 0, the share whose values vary far too little.

    A signal shifts a window and leaves its variance alone. Each axis has its `whitening`.
    """
    smooth, shifted, expected = 0, 0, 0.0
    for (values, starts), (ar, is_rough) in zip(
        sampled_lines(z, structure), whitening, strict=True
    ):
        values = np.clip(values, -50, 50)
        whitened = values
        if ar.size:
            whitened = np.convolve(values, np.r_[1, -ar])[: values.size]
            whitened[np.convolve(starts, np.ones(ar.size))[: values.size] > 0] = np.nan
        whole = _window_sums(np.isnan(whitened)) + _window_sums(starts, _WINDOW - 1, 1)
        mean = _window_sums(values)[whole == 0] / _WINDOW
        squares = (_window_sums(whitened**2) - _window_sums(whitened) ** 2 / _WINDOW)[whole == 0]
        if squares.size < 2 * _WINDOW:
            continue
        scale = min(float(np.median(squares)) / chdtri(_WINDOW - 1, 0.5), 1.0)
        if ar.size:
            # The edges of signals are spikes among whitened values, and reach most windows.
            scale = min(scale, float(np.nanmedian(np.abs(whitened)) / 0.75) ** 2)
        away = (np.abs(mean) > 0.6) & (np.abs(mean) < 40) & np.isin(np.sign(mean), signs)
        shifted += int(np.count_nonzero(away))
        expected += _CHANCE * np.count_nonzero(away) * (4 if is_rough else 1)
        least = scale * chdtri(_WINDOW - 1, 1 - _CHANCE)
        if is_rough and not away.all():
            least = min(least, float(np.quantile(squares[~away], 4 * _CHANCE)))
        smooth += int(np.count_nonzero(squares[away] < least))
    limit = max(3 * expected, expected + 3.5 * math.sqrt(_CLUMP * expected) + 6)
    cause = (
        f"The noise in `{name}` has islands of correlation: stretches whose values are far more "
        f"alike than elsewhere. They look like clusters of signals, {GUARANTEE_FAILS}"
    )
    return CheckResult("islands", smooth / max(shifted, 1), limit / max(shifted, 1), cause, remedy)


def _window_sums(values: FloatArray | BoolArray, width: int = _WINDOW, skip: int = 0) -> FloatArray:
    totals = np.concatenate([[0.0], np.nancumsum(values)])[skip:]
    sums: FloatArray = totals[width:] - totals[:-width]
    return sums

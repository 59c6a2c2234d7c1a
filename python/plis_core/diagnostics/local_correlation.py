"""Check the assumption that the noise is no smoother in some stretches than elsewhere.

This is the check "islands". A run of strongly correlated noise that lies away from 0 looks like a
cluster of signals. But a signal shifts a window of units and leaves its variance alone, whereas
correlation shrinks the variance. So the check counts the windows that are shifted and too smooth.

The constants were set by judgement: a higher threshold gives fewer false alarms and more misses.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult
from plis_core.inputs.structure import Structure
from plis_core.neighbours.correlation import sampled_lines
from plis_core.support.arrays import BoolArray, FloatArray

# The number of units in a window. Longer windows give steadier variances, and miss shorter runs.
_WINDOW = 10
# An axis with fewer complete windows than this is not judged.
_MIN_WINDOWS = 2 * _WINDOW
# Values are clipped to this |z|, so that a huge one cannot spoil the running sums.
_MAX_Z = 50
# A window is shifted if its |mean| lies strictly in this range. The lower end is about two standard
# errors of a null mean. The upper end leaves out windows that the clipping has made constant.
_SHIFT_RANGE = (0.6, 40)
# The probability that a window of independent normal noise counts as too smooth, and the factor by
# which more are allowed for where the whitening is only approximate.
_SMOOTH_PROBABILITY = 0.005
_APPROXIMATE_FACTOR = 4
# A median absolute value over this is a robust standard deviation. The exact divisor for normal
# values is 0.6745, and a larger one makes fewer windows count as too smooth.
_MEDIAN_ABS_DIVISOR = 0.75

# The count of smooth windows fails if it exceeds both a multiple of its expectation, and its
# expectation plus some standard deviations and a few windows.
_HARMFUL_MULTIPLE = 3
_COUNT_ERRORS = 3.5
_HARMLESS_WINDOWS = 6
# The variance of that count over its mean. Overlapping windows are smooth together.
_OVERDISPERSION = 2.5

# An estimated correlation is whitened away if its absolute value exceeds the first of these, and
# beyond the second the whitening counts as approximate. The third keeps the filter stationary.
_MIN_WHITENED_CORRELATION = 0.25
_APPROXIMATE_CORRELATION = 0.45
_MAX_COEFFICIENT = 0.98


class Whitening(NamedTuple):
    """The filter that removes the correlation that the noise has everywhere along one axis.

    Attributes:
        coefficients: Shape (order,), from lag 1. Those of an autoregression. With none, the values
            stay as they are.
        is_approximate: Whether the filter may leave some correlation. A shifted window is then too
            smooth only if it is also smoother than nearly all the windows that are not shifted.
    """

    coefficients: FloatArray
    is_approximate: bool = False

    @classmethod
    def from_neighbours(cls, correlation: float) -> "Whitening":
        """Make the AR(1) filter for an estimated correlation, or no filter if that is weak."""
        if abs(correlation) > _MIN_WHITENED_CORRELATION:
            coefficients = np.clip([correlation], -_MAX_COEFFICIENT, _MAX_COEFFICIENT)
            return cls(coefficients, is_approximate=abs(correlation) > _APPROXIMATE_CORRELATION)
        return NO_WHITENING


NO_WHITENING = Whitening(np.empty(0))


class _WindowCounts(NamedTuple):
    """The numbers of shifted windows along one axis: all, too smooth, and too smooth by chance."""

    n_shifted: int = 0
    n_smooth: int = 0
    n_expected: float = 0.0


def check_islands(
    z: FloatArray,
    structure: Structure,
    signs: tuple[int, ...],
    name: str,
    remedy: str,
    whitening: list[Whitening],
) -> CheckResult:
    """Check that the windows that lie away from 0 vary as much as the noise does elsewhere.

    The estimate is the proportion of the shifted windows, along all axes, that are too smooth. If
    chance would make E of them so, the count that passes is the larger of

        _HARMFUL_MULTIPLE E  and  E + _COUNT_ERRORS sqrt(_OVERDISPERSION E) + _HARMLESS_WINDOWS,

    and the threshold is that count as a proportion.

    Args:
        z: Shape (n_units,), in the working order, with NaN where missing.
        structure: That of a sequence or a lattice.
        signs: The tested sides. Only shifts towards them count.
        name: The tested argument, for the warning.
        remedy: What the warning advises.
        whitening: One filter per axis.
    """
    n_shifted = 0
    n_smooth = 0
    n_expected = 0.0
    for (values, starts), of_axis in zip(sampled_lines(z, structure), whitening, strict=True):
        counts = _count_windows(np.clip(values, -_MAX_Z, _MAX_Z), starts, signs, of_axis)
        n_shifted += counts.n_shifted
        n_smooth += counts.n_smooth
        n_expected += counts.n_expected

    standard_deviation = math.sqrt(_OVERDISPERSION * n_expected)
    n_by_chance = n_expected + _COUNT_ERRORS * standard_deviation + _HARMLESS_WINDOWS
    n_allowed = max(_HARMFUL_MULTIPLE * n_expected, n_by_chance)
    estimate = n_smooth / max(n_shifted, 1)
    threshold = n_allowed / max(n_shifted, 1)
    cause = (
        f"The noise in `{name}` has islands of correlation: stretches whose values are far more "
        f"alike than elsewhere. They look like clusters of signals, {GUARANTEE_FAILS}"
    )
    return CheckResult("islands", estimate, threshold, cause, remedy)


def _count_windows(
    values: FloatArray, starts: BoolArray, signs: tuple[int, ...], whitening: Whitening
) -> _WindowCounts:
    """Count the shifted windows along one axis, and those of them that are too smooth.

    For independent normal noise, a window's sum of squares about its mean is the variance times a
    chi-square with _WINDOW - 1 degrees of freedom. A window is too smooth if that sum of
    squares, for its whitened values, lies below the _SMOOTH_PROBABILITY quantile of that
    distribution.

    Args:
        values: Shape (n_values,). Lines of z-values, end to end, with NaN where missing.
        starts: Shape (n_values,). True at the first value of each line.
        signs: The tested sides.
        whitening: The filter of this axis.
    """
    whitened = _whiten(values, starts, whitening.coefficients)
    n_missing = _window_sums(np.isnan(whitened))
    n_inner_starts = _window_sums(starts[1:], _WINDOW - 1)
    is_complete = (n_missing == 0) & (n_inner_starts == 0)
    if np.count_nonzero(is_complete) < _MIN_WINDOWS:
        return _WindowCounts()

    means = _window_sums(values)[is_complete] / _WINDOW
    lowest, highest = _SHIFT_RANGE
    is_away_from_zero = (np.abs(means) > lowest) & (np.abs(means) < highest)
    is_shifted = is_away_from_zero & np.isin(np.sign(means), signs)

    of_all_windows = _window_sums(whitened**2) - _window_sums(whitened) ** 2 / _WINDOW
    sums_of_squares = of_all_windows[is_complete]
    variance = _noise_variance(sums_of_squares, whitened, whitening)
    # chdtri takes the probability of the upper tail.
    smooth_below = variance * chdtri(_WINDOW - 1, 1 - _SMOOTH_PROBABILITY)
    probability = _SMOOTH_PROBABILITY
    if whitening.is_approximate:
        probability *= _APPROXIMATE_FACTOR
        if not is_shifted.all():
            of_unshifted = float(np.quantile(sums_of_squares[~is_shifted], probability))
            smooth_below = min(smooth_below, of_unshifted)

    n_shifted = int(np.count_nonzero(is_shifted))
    n_smooth = int(np.count_nonzero(sums_of_squares[is_shifted] < smooth_below))
    return _WindowCounts(n_shifted, n_smooth, probability * n_shifted)


def _whiten(values: FloatArray, starts: BoolArray, coefficients: FloatArray) -> FloatArray:
    """Subtract from each value its autoregressive prediction. Those without one become NaN."""
    if coefficients.size == 0:
        return values
    whitened: FloatArray = np.convolve(values, np.r_[1, -coefficients])[: values.size]
    is_near_start = np.convolve(starts, np.ones(coefficients.size))[: values.size] > 0
    whitened[is_near_start] = np.nan
    return whitened


def _noise_variance(
    sums_of_squares: FloatArray, whitened: FloatArray, whitening: Whitening
) -> float:
    """Estimate the variance of the whitened noise from the median window, up to the null's 1."""
    variance = min(float(np.median(sums_of_squares)) / chdtri(_WINDOW - 1, 0.5), 1.0)
    if whitening.coefficients.size:
        # Whitening turns the edges of signals into spikes, which can inflate most windows.
        robust_deviation = float(np.nanmedian(np.abs(whitened)) / _MEDIAN_ABS_DIVISOR)
        variance = min(variance, robust_deviation**2)
    return variance


def _window_sums(values: FloatArray | BoolArray, width: int = _WINDOW) -> FloatArray:
    """Sum each run of `width` consecutive values, with 0 for NaN: shape (n_values - width + 1,)."""
    running_totals = np.concatenate([[0.0], np.nancumsum(values)])
    sums: FloatArray = running_totals[width:] - running_totals[:-width]
    return sums

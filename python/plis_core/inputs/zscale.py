"""Maps to the z scale, on which a null value is standard normal, and back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from plis_core.support.arrays import FloatArray
from plis_core.support.checks import shown

# Infinite and huge values become this, so that their squares are finite.
Z_LIMIT = 1e6

Map = Callable[[FloatArray], FloatArray]

_NULL_REMEDY = (
    "Give a continuous distribution with its parameters, such as scipy.stats.t(8), or a "
    "vectorised CDF, such as function(q) pt(q, 8) in R. For a discrete null, use `null_samples`. "
    "One law serves all units; where their laws differ, convert `x` to z-values first."
)


@dataclass(frozen=True)
class Scale:
    """A known null law, as a pair of maps between the user's values and z."""

    name: str
    forward: Map
    from_z: Map

    def to_z(self, values: FloatArray) -> FloatArray:
        return _bounded(self.forward(values))

    @property
    def is_for_p_values(self) -> bool:
        return self.name == P_VALUES.name

    def starts_at_zero(self) -> bool:
        """Whether null values are positive and reach down towards 0, as chi-square's do."""
        lowest, median = self.from_z(np.array([-6.0, 0.0]))
        return bool(-1e-6 * median < lowest < median / 10)


def _bounded(z: FloatArray) -> FloatArray:
    bounded: FloatArray = np.clip(z, -Z_LIMIT, Z_LIMIT)
    return bounded


def _unchanged(values: FloatArray) -> FloatArray:
    return values


STANDARD_NORMAL = Scale("standard normal", _unchanged, _unchanged)
P_VALUES = Scale("uniform p-values", lambda p: -ndtri(p), lambda z: ndtr(-z))


def scale_of_null(null: Any) -> Scale:
    """The scale of a SciPy distribution, of the old interface or the new, or of a bare CDF."""

    def method(*names: str) -> Any:
        return next((getattr(null, name) for name in names if hasattr(null, name)), None)

    cdf = method("cdf") or null
    if not callable(cdf):
        raise TypeError(f"`null` is {shown(null)}, which is no distribution. {_NULL_REMEDY}")
    forward = _through_nearer_tail(cdf, method("sf", "ccdf"))
    lower, upper = method("ppf", "icdf"), method("isf", "iccdf")

    def by_quantiles(z: FloatArray) -> FloatArray:
        values, low = np.empty_like(z), z < 0
        values[low], values[~low] = lower(ndtr(z[low])), upper(ndtr(-z[~low]))
        return values

    exact = lower is not None and upper is not None
    scale = Scale("given distribution", forward, by_quantiles if exact else _inverse(forward))
    probe = np.linspace(-2.5, 2.5, 21)
    try:
        returned = forward(scale.from_z(probe))
    except (TypeError, ValueError) as error:
        if _NULL_REMEDY in str(error):
            raise
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            f"`null` could not be evaluated ({str(error).strip()}). {_NULL_REMEDY}"
        ) from None
    # A jump in the CDF would make x larger than its calibration values, under the null too.
    if not np.allclose(returned, probe, atol=1e-4):
        raise ValueError(f"`null` does not rise continuously from 0 to 1. {_NULL_REMEDY}")
    return scale


def _through_nearer_tail(cdf: Map, survival: Map | None) -> Map:
    def probabilities(function: Map, values: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            found = np.asarray(function(values), dtype=np.float64).ravel()
        if found.shape != values.shape or not np.all((found >= 0) & (found <= 1)):
            raise ValueError(f"`null` did not return one probability a value. {_NULL_REMEDY}")
        return found

    def forward(values: FloatArray) -> FloatArray:
        z, finite = values.copy(), np.isfinite(values)
        inside = values[finite]
        if inside.size:
            found = ndtri(probabilities(cdf, inside))
            high = found > 0
            if survival is not None and high.any():
                found[high] = -ndtri(probabilities(survival, inside[high]))
            z[finite] = found
        return z

    return forward


def _inverse(forward: Map) -> Map:
    """Invert an increasing map by bisection, on a grid when the values are many.

    This only reports calibration values on the scale of x; the procedure uses their exact z.
    """

    def bisect(z: FloatArray) -> FloatArray:
        # Halving asinh(value) covers every scale, from 1e-9 to 1e300, in few steps.
        low, high = np.full(z.size, -690.0), np.full(z.size, 690.0)
        for _ in range(72):
            middle = (low + high) / 2
            below = forward(np.sinh(middle)) < z
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        values: FloatArray = np.sinh(high)
        return values

    def from_z(z: FloatArray) -> FloatArray:
        if z.size <= 4096:
            return bisect(z.ravel()).reshape(z.shape)
        grid = np.linspace(z.min(), z.max(), 4096)
        return np.asarray(np.interp(z, grid, bisect(grid)))

    return from_z


def learn_map(training: FloatArray) -> Map:
    """A strictly increasing map that makes the training nulls about standard normal.

    It is linear between a few of their quantiles and continues as a line past the outermost.
    """
    ordered = np.sort(training)
    size = ordered.size
    reach = float(-ndtri(min(0.25, 5 / size)))
    ranks = ndtr(np.linspace(-reach, reach, 2 * round(2 * reach) + 1)) * size
    knots = np.unique(ordered[ranks.astype(np.intp)])
    knots = knots[np.abs(knots) < 1e307]
    if knots.size < 2:
        centre = knots[0] if knots.size else 0.0
        gaps = np.abs(ordered[np.abs(ordered) < 1e307] - centre)
        step = gaps[gaps > 0].min() if gaps.any() else max(abs(centre), 1.0) * 1e-3
        knots, scores = np.array([centre, centre + step]), np.array([0.0, 2.0])
    else:
        middle_ranks = ordered.searchsorted(knots, "left") + ordered.searchsorted(knots, "right")
        scores = ndtri(middle_ranks / (2 * size))
    # A slope over the outer third of the knots is steadier than that of the last piece.
    inner = max(1, knots.size // 3)
    left = (knots[inner] - knots[0]) / (scores[inner] - scores[0])
    right = (knots[-1] - knots[-1 - inner]) / (scores[-1] - scores[-1 - inner])

    def to_z(values: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            tails = np.minimum(values - knots[0], 0) / left
            tails += np.maximum(values - knots[-1], 0) / right
        return _bounded(np.interp(values, knots, scores) + tails)

    return to_z

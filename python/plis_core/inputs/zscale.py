"""Transforms to the z scale, on which a null value is standard normal, and back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from plis_core.support.arrays import FloatArray

# Infinite and huge z-values become this, so that their squares are finite.
_MAX_Z = 1e6

# A learnt transform has its outermost knots about this many values from the ends of the sample,
# but no nearer to its middle than the quartiles. Knots farther out would be noisier.
_VALUES_BEYOND_KNOTS = 5
_MAX_TAIL_PROBABILITY = 0.25
# The number of its knots per unit of z. More would follow the sample, and its noise, more closely.
_KNOTS_PER_Z = 2
# A knot must be below this in absolute value, so that differences of knots are finite.
_MAX_KNOT = 1e307
# If the sample gives only one knot, the nearest other value gets this z-value. If the sample is
# constant, that value is taken to lie at this relative distance. Both were set by judgement.
_Z_OF_NEAREST_VALUE = 2.0
_RELATIVE_STEP = 1e-3

Transform = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class Scale:
    """A known null distribution, as a pair of transforms between the user's values and z.

    Attributes:
        name: What results and messages call the distribution.
        forward: Gives the z-values, which may be infinite. For a CDF F it is Phi^-1(F(x)), and for
            p-values -Phi^-1(p).
        from_z: The inverse of `forward`.
        starts_at_zero: Whether null values are positive and go down to near 0, as p-values and
            chi-square values do. The sign of z is then not that of an effect.
        is_by_unit: Whether each unit has its parameters. The last axis of what is transformed must
            then run over all the units.
    """

    name: str
    forward: Transform
    from_z: Transform
    starts_at_zero: bool = False
    is_by_unit: bool = False

    def to_z(self, values: FloatArray) -> FloatArray:
        """Transform the user's values to finite z-values. NaN stays NaN."""
        return _clipped(self.forward(values))

    @property
    def is_for_p_values(self) -> bool:
        """Whether the user's values are p-values."""
        return self.name == P_VALUES.name


def _clipped(z: FloatArray) -> FloatArray:
    """Return a copy of the z-values within plus and minus _MAX_Z."""
    clipped: FloatArray = np.clip(z, -_MAX_Z, _MAX_Z)
    return clipped


def _unchanged(values: FloatArray) -> FloatArray:
    """Return the values themselves."""
    return values


STANDARD_NORMAL = Scale("standard normal", forward=_unchanged, from_z=_unchanged)
P_VALUES = Scale(
    "uniform p-values", forward=lambda p: -ndtri(p), from_z=lambda z: ndtr(-z), starts_at_zero=True
)


def learn_transform(training: FloatArray) -> Transform:
    """Learn an increasing transform that makes a sample of null values about standard normal.

    This is a normal scores transform. It is linear between a few of the sample's quantiles, the
    knots, and continues as a line beyond the outermost. So it is strictly increasing, but for the
    clipping at _MAX_Z.

    Args:
        training: Shape (n_values,), not empty and without NaN.
    """
    knots, knot_z = _normal_scores(np.sort(training))
    # A slope over the outer third of the knots is steadier than that of the last piece.
    span = max(1, knots.size // 3)
    lower_scale = (knots[span] - knots[0]) / (knot_z[span] - knot_z[0])
    upper_scale = (knots[-1] - knots[-1 - span]) / (knot_z[-1] - knot_z[-1 - span])

    def to_z(values: FloatArray) -> FloatArray:
        """Interpolate between the knots, and add what lies beyond them."""
        with np.errstate(over="ignore"):
            beyond = np.minimum(values - knots[0], 0) / lower_scale
            beyond += np.maximum(values - knots[-1], 0) / upper_scale
        return _clipped(np.interp(values, knots, knot_z) + beyond)

    return to_z


def _normal_scores(ordered: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Choose knots among a sorted sample, about evenly in z, and give each its normal score.

    Returns:
        The knots and their z-values, both strictly increasing with shape (n_knots,), n_knots >= 2.
    """
    n_values = ordered.size
    outermost_z = float(-ndtri(min(_MAX_TAIL_PROBABILITY, _VALUES_BEYOND_KNOTS / n_values)))
    n_per_side = round(_KNOTS_PER_Z * outermost_z)
    ranks = ndtr(np.linspace(-outermost_z, outermost_z, 2 * n_per_side + 1)) * n_values
    knots = np.unique(ordered[ranks.astype(np.intp)])
    knots = knots[np.abs(knots) < _MAX_KNOT]
    if knots.size >= 2:
        # Tied values get their middle rank.
        twice_ranks = ordered.searchsorted(knots, "left") + ordered.searchsorted(knots, "right")
        return knots, ndtri(twice_ranks / (2 * n_values))

    # Nearly all the values are equal, or infinite.
    centre = knots[0] if knots.size else 0.0
    distances = np.abs(ordered[np.abs(ordered) < _MAX_KNOT] - centre)
    if distances.any():
        step = distances[distances > 0].min()
    else:
        step = max(abs(centre), 1.0) * _RELATIVE_STEP
    return np.array([centre, centre + step]), np.array([0.0, _Z_OF_NEAREST_VALUE])

"""Read the `null` argument: one distribution for all units, or one with parameters for each."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from plis_core.inputs.containers import is_vector, size_text
from plis_core.inputs.zscale import Scale, Transform
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.validation import shown

_NAME = "given distribution"
_REMEDY = (
    "Give a continuous distribution with its parameters, such as scipy.stats.t(8), or a "
    "vectorised CDF, such as function(q) pt(q, 8) in R. A parameter is one number, or one for "
    "each unit. For a discrete null, use `null_samples`."
)
# What the CDF is given where its result is not needed. Most distributions' supports hold it.
_PLACEHOLDER = 0.5

# A continuous distribution takes these z-values to its values and back, up to the tolerance.
_PROBE_Z = np.linspace(-2.5, 2.5, 21)
_ROUND_TRIP_TOLERANCE = 1e-4

# A distribution starts at zero if its quantile at this z-value (a probability of 1e-9) is not
# negative, but for a rounding error, and is so many times smaller than the median.
_LOWEST_Z = -6.0
_RELATIVE_ROUNDING = 1e-6
_MEDIAN_OVER_LOWEST = 10

# Bisection searches asinh(value) within this bound, which is a value of about 2e299. So many
# halvings narrow that range to 3e-19.
_MAX_ASINH = 690.0
_N_HALVINGS = 72
# At most this many values are inverted by bisection. More are interpolated on a grid of this size.
_MAX_BISECTED = 4096


class _Distribution(NamedTuple):
    """The functions of a distribution. All but the CDF may be unknown, and are then None."""

    cdf: Transform
    survival: Transform | None
    inverse_cdf: Transform | None
    inverse_survival: Transform | None


def scale_of_null(null: Any, observed: BoolArray) -> Scale:
    """Make the transforms z = Phi^-1(F(x)) and back for a continuous null distribution F.

    Args:
        null: A SciPy distribution, of the old interface or the new, or a bare CDF.
        observed: The shape of x. True where x is not missing.

    Raises:
        TypeError: If it is no distribution.
        ValueError: If it cannot be evaluated, is not continuous, or does not fit the shape of x.
    """
    distribution = _read_distribution(null)
    # A CDF with parameters for each unit broadcasts one value to their shape.
    with _evaluating():
        parameter_shape = np.shape(distribution.cdf(np.full(1, _PLACEHOLDER)))
    if math.prod(parameter_shape) <= 1:
        scale = _common_scale(distribution)
        probe_z = _PROBE_Z
        is_needed = np.ones(_PROBE_Z.size, dtype=bool)
    else:
        is_needed = observed.ravel()
        call_shape = _call_shape(parameter_shape, observed.shape)
        scale = _per_unit_scale(distribution, call_shape, is_needed)
        probe_z = np.resize(_PROBE_Z, observed.size)

    # A jump in the CDF would make x larger than its calibration values, under the null too.
    round_trip = scale.forward(scale.from_z(probe_z))
    if not np.allclose(round_trip[is_needed], probe_z[is_needed], atol=_ROUND_TRIP_TOLERANCE):
        raise ValueError(f"`null` does not rise continuously from 0 to 1. {_REMEDY}")
    return replace(scale, starts_at_zero=_starts_at_zero(scale, is_needed))


def _read_distribution(null: Any) -> _Distribution:
    """Find the functions of a distribution, under the names of either of SciPy's interfaces."""
    cdf = _first_attribute(null, "cdf") or null
    if not callable(cdf):
        raise TypeError(f"`null` is {shown(null)}, which is no distribution. {_REMEDY}")
    return _Distribution(
        cdf=cdf,
        survival=_first_attribute(null, "sf", "ccdf"),
        inverse_cdf=_first_attribute(null, "ppf", "icdf"),
        inverse_survival=_first_attribute(null, "isf", "iccdf"),
    )


def _first_attribute(owner: Any, *names: str) -> Any:
    """Return the first of these attributes that an object has, or None."""
    for name in names:
        if hasattr(owner, name):
            return getattr(owner, name)
    return None


def _starts_at_zero(scale: Scale, is_needed: BoolArray) -> bool:
    """Tell whether the values of some needed unit are positive and go down to near 0."""
    lowest = scale.from_z(np.full(is_needed.size, _LOWEST_Z))[is_needed]
    median = scale.from_z(np.zeros(is_needed.size))[is_needed]
    is_near_zero = (-_RELATIVE_ROUNDING * median < lowest) & (lowest < median / _MEDIAN_OVER_LOWEST)
    return bool(is_near_zero.any())


def _common_scale(distribution: _Distribution) -> Scale:
    """Make the transforms of one distribution that all units have."""

    def forward(values: FloatArray) -> FloatArray:
        """Transform the finite values, and pass NaN and infinities through."""
        z = values.copy()
        is_finite = np.isfinite(values)
        finite_values = values[is_finite]
        if finite_values.size:
            finite_z = ndtri(_probabilities(distribution.cdf, finite_values))
            # In the upper tail the CDF rounds to 1, and the survival function keeps its digits.
            is_upper = finite_z > 0
            if distribution.survival is not None and is_upper.any():
                upper_tails = _probabilities(distribution.survival, finite_values[is_upper])
                finite_z[is_upper] = -ndtri(upper_tails)
            z[is_finite] = finite_z
        return z

    def from_z(z: FloatArray) -> FloatArray:
        """Use the quantile functions, each in its tail, or else invert `forward`."""
        if distribution.inverse_cdf is not None and distribution.inverse_survival is not None:
            values = np.empty_like(z)
            is_lower = z < 0
            values[is_lower] = _evaluate(distribution.inverse_cdf, ndtr(z[is_lower]))
            values[~is_lower] = _evaluate(distribution.inverse_survival, ndtr(-z[~is_lower]))
            return values
        if z.size <= _MAX_BISECTED:
            return _invert_by_bisection(forward, z.ravel()).reshape(z.shape)
        # This only reports calibration values; the procedure uses their exact z.
        grid = np.linspace(z.min(), z.max(), _MAX_BISECTED)
        return np.asarray(np.interp(z, grid, _invert_by_bisection(forward, grid)))

    return Scale(_NAME, forward, from_z)


def _call_shape(parameter_shape: tuple[int, ...], x_shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape in which one value per unit broadcasts with the parameters."""
    n_parameters = math.prod(parameter_shape)
    n_units = math.prod(x_shape)
    if is_vector(x_shape) and is_vector(parameter_shape) and n_parameters == n_units:
        return parameter_shape
    if not is_vector(x_shape) and n_units % n_parameters == 0:
        return x_shape
    raise ValueError(
        f"`null` has parameters of {size_text(parameter_shape)}, but `x` has {size_text(x_shape)}. "
        "The lengths must match: give one number, or one for each unit."
    )


def _per_unit_scale(
    distribution: _Distribution, call_shape: tuple[int, ...], observed: BoolArray
) -> Scale:
    """Make the transforms of a distribution that has parameters for each unit.

    Args:
        distribution: Its functions, each of which must be called with one value for every unit.
        call_shape: The shape in which they take those values.
        observed: Shape (n_units,). A unit that is missing needs no valid parameters.
    """

    def forward(values: FloatArray) -> FloatArray:
        """Transform one value per unit, and pass NaN and infinities through."""
        is_finite = np.isfinite(values)
        arguments = np.where(is_finite, values, _PLACEHOLDER).reshape(call_shape)
        is_needed = is_finite & observed
        z = ndtri(_probabilities(distribution.cdf, arguments, is_needed))
        if distribution.survival is not None:
            upper_tails = _probabilities(distribution.survival, arguments, is_needed)
            z = np.where(z > 0, -ndtri(upper_tails), z)
        return np.where(is_finite, z, values)

    def from_z(z: FloatArray) -> FloatArray:
        """Use the quantile functions, each in its tail, or else invert `forward`."""
        if distribution.inverse_cdf is None or distribution.inverse_survival is None:
            return _invert_by_bisection(forward, z)
        tails = ndtr(-np.abs(z)).reshape(call_shape)
        lower_quantiles = _evaluate(distribution.inverse_cdf, tails)
        upper_quantiles = _evaluate(distribution.inverse_survival, tails)
        return np.where(z < 0, lower_quantiles, upper_quantiles)

    name = f"{_NAME}, with parameters for each test"
    return Scale(name, _row_by_row(forward), _row_by_row(from_z), is_by_unit=True)


def _row_by_row(transform: Transform) -> Transform:
    """Extend a transform of one value per unit to arrays whose last axis runs over the units."""
    return lambda values: np.apply_along_axis(transform, -1, values)


def _invert_by_bisection(forward: Transform, z: FloatArray) -> FloatArray:
    """Find the smallest values at which an increasing transform reaches z, of shape (n_values,).

    Halving the range of asinh(value), and not of the value, covers every scale in few steps.
    """
    low = np.full(z.size, -_MAX_ASINH)
    high = np.full(z.size, _MAX_ASINH)
    for _ in range(_N_HALVINGS):
        middle = (low + high) / 2
        is_too_low = forward(np.sinh(middle)) < z
        low = np.where(is_too_low, middle, low)
        high = np.where(is_too_low, high, middle)
    values: FloatArray = np.sinh(high)
    return values


def _probabilities(
    function: Transform, values: FloatArray, is_needed: BoolArray | None = None
) -> FloatArray:
    """Evaluate a CDF or a survival function, and check the results, or those that are needed."""
    probabilities = _evaluate(function, values)
    if probabilities.size == values.size:
        needed = probabilities if is_needed is None else probabilities[is_needed]
        if np.all((needed >= 0) & (needed <= 1)):
            return probabilities
    raise ValueError(f"`null` did not return one probability per value. {_REMEDY}")


def _evaluate(function: Transform, values: FloatArray) -> FloatArray:
    """Call one of the user's functions, and return its result as a flat array of floats."""
    with _evaluating():
        return np.asarray(function(values), dtype=np.float64).ravel()


@contextmanager
def _evaluating() -> Iterator[None]:
    """Silence NumPy's warnings in the user's functions, and make their errors name `null`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (TypeError, ValueError) as error:
        error_type = TypeError if isinstance(error, TypeError) else ValueError
        message = f"`null` could not be evaluated ({str(error).strip()}). {_REMEDY}"
        raise error_type(message) from None

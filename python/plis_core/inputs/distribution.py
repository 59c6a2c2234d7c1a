"""Read the `null` argument: one law for all units, or one with parameters for each."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from plis_core.inputs.containers import is_vector, size_text
from plis_core.inputs.zscale import Map, Scale
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.validation import shown

_NAME = "given distribution"
_REMEDY = (
    "Give a continuous distribution with its parameters, such as scipy.stats.t(8), or a "
    "vectorised CDF, such as function(q) pt(q, 8) in R. A parameter is one number, or one for "
    "each unit. For a discrete null, use `null_samples`."
)
_PROBE = np.linspace(-2.5, 2.5, 21)


def scale_of_null(null: Any, observed: BoolArray) -> Scale:
    """The scale of a SciPy distribution, of the old interface or the new, or of a bare CDF.

    `observed` has the shape of x.
    """
    methods: list[Any] = [
        next((getattr(null, name) for name in names if hasattr(null, name)), None)
        for names in (("cdf",), ("sf", "ccdf"), ("ppf", "icdf"), ("isf", "iccdf"))
    ]
    methods[0] = methods[0] or null
    if not callable(methods[0]):
        raise TypeError(f"`null` is {shown(null)}, which is no distribution. {_REMEDY}")
    with _evaluating():
        shape = np.shape(methods[0](np.full(1, 0.5)))
    if math.prod(shape) <= 1:
        scale, probe, seen = _common_scale(*methods), _PROBE, np.isfinite(_PROBE)
    else:
        scale = _unit_scale(_call_shape(shape, observed.shape), observed.ravel(), *methods)
        probe, seen = np.resize(_PROBE, observed.size), observed.ravel()
    # A jump in the CDF would make x larger than its calibration values, under the null too.
    if not np.allclose(scale.forward(scale.from_z(probe))[seen], probe[seen], atol=1e-4):
        raise ValueError(f"`null` does not rise continuously from 0 to 1. {_REMEDY}")
    lowest, median = (scale.from_z(np.full(probe.size, z))[seen] for z in (-6.0, 0.0))
    is_near_zero = (-1e-6 * median < lowest) & (lowest < median / 10)
    return replace(scale, starts_at_zero=bool(is_near_zero.any()))


@contextmanager
def _evaluating() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"`null` could not be evaluated ({str(error).strip()}). {_REMEDY}") from None


def _evaluate(function: Map, values: FloatArray) -> FloatArray:
    with _evaluating():
        return np.asarray(function(values), dtype=np.float64).ravel()


def _probabilities(function: Map, values: FloatArray, needed: Any = np.s_[:]) -> FloatArray:
    found = _evaluate(function, values)
    if found.size != values.size or not np.all((found[needed] >= 0) & (found[needed] <= 1)):
        raise ValueError(f"`null` did not return one probability a value. {_REMEDY}")
    return found


def _common_scale(cdf: Map, survival: Map | None, lower: Map | None, upper: Map | None) -> Scale:
    def forward(values: FloatArray) -> FloatArray:
        z, finite = values.copy(), np.isfinite(values)
        inside = values[finite]
        if inside.size:
            found = ndtri(_probabilities(cdf, inside))
            high = found > 0
            if survival is not None and high.any():
                found[high] = -ndtri(_probabilities(survival, inside[high]))
            z[finite] = found
        return z

    def from_z(z: FloatArray) -> FloatArray:
        if lower is not None and upper is not None:
            values, low = np.empty_like(z), z < 0
            values[low] = _evaluate(lower, ndtr(z[low]))
            values[~low] = _evaluate(upper, ndtr(-z[~low]))
            return values
        if z.size <= 4096:
            return _bisect(forward, z.ravel()).reshape(z.shape)
        # This only reports calibration values; the procedure uses their exact z.
        grid = np.linspace(z.min(), z.max(), 4096)
        return np.asarray(np.interp(z, grid, _bisect(forward, grid)))

    return Scale(_NAME, forward, from_z)


def _call_shape(parameters: tuple[int, ...], shape: tuple[int, ...]) -> tuple[int, ...]:
    """The shape in which values meet the law's parameters."""
    size = math.prod(parameters)
    if is_vector(shape) and is_vector(parameters) and size == math.prod(shape):
        return parameters
    if not is_vector(shape) and math.prod(shape) % size == 0:
        return shape
    raise ValueError(
        f"`null` has parameters of {size_text(parameters)}, but `x` has {size_text(shape)}. "
        "The lengths must match: give one number, or one for each unit."
    )


def _unit_scale(
    shape: tuple[int, ...],
    observed: BoolArray,
    cdf: Map,
    survival: Map | None,
    lower: Map | None,
    upper: Map | None,
) -> Scale:
    """Each call of the law gets one value for every unit. A missing unit needs no parameters."""

    def forward(values: FloatArray) -> FloatArray:
        finite = np.isfinite(values)
        inside, needed = np.where(finite, values, 0.5).reshape(shape), finite & observed
        z = ndtri(_probabilities(cdf, inside, needed))
        if survival is not None:
            z = np.where(z > 0, -ndtri(_probabilities(survival, inside, needed)), z)
        return np.where(finite, z, values)

    def from_z(z: FloatArray) -> FloatArray:
        if lower is None or upper is None:
            return _bisect(forward, z)
        tail = ndtr(-np.abs(z)).reshape(shape)
        return np.where(z < 0, _evaluate(lower, tail), _evaluate(upper, tail))

    def by_row(function: Map) -> Map:
        return lambda values: np.apply_along_axis(function, -1, values)

    return Scale(
        f"{_NAME}, with parameters for each test", by_row(forward), by_row(from_z), is_by_unit=True
    )


def _bisect(forward: Map, z: FloatArray) -> FloatArray:
    """Invert an increasing map. Halving asinh(value) covers every scale in few steps."""
    low, high = np.full(z.size, -690.0), np.full(z.size, 690.0)
    for _ in range(72):
        middle = (low + high) / 2
        below = forward(np.sinh(middle)) < z
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    values: FloatArray = np.sinh(high)
    return values

"""Stationary autoregressive noise of unit variance: read, estimate and draw it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.inputs.containers import as_vector
from plis_core.neighbours.correlation import lagged_pairs, noise_correlation
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray

_MAX_GIVEN_ORDER = 50
_MAX_ESTIMATED_ORDER = 6
_MAX_PARTIAL = 0.98


@dataclass(frozen=True, eq=False)
class Autoregression:
    """A model of the noise, which begins afresh wherever `starts` is true."""

    coefficients: FloatArray
    starts: BoolArray


def read_noise_ar(noise_ar: Any, z: FloatArray, starts: BoolArray) -> Autoregression | None:
    """The model that the `noise_ar` argument gives or asks for."""
    return None if noise_ar is None else Autoregression(_read(noise_ar, z, starts), starts)


def _read(noise_ar: Any, z: FloatArray, starts: BoolArray) -> FloatArray:
    if isinstance(noise_ar, bool | np.bool_):
        raise TypeError('`noise_ar` is logical. Give "auto" or the coefficients, or leave it out.')
    if isinstance(noise_ar, str):
        validation.choice(noise_ar, "noise_ar", ["auto"])
        return estimate_ar(z, starts)
    # An "auto" fit that finds no correlation reports no coefficients, which can be passed back.
    return as_coefficients(noise_ar, "noise_ar") if np.size(noise_ar) else np.empty(0)


def as_coefficients(value: Any, name: str) -> FloatArray:
    """The coefficients of a stationary process."""
    coefficients = as_vector(value, name)
    if coefficients.size > _MAX_GIVEN_ORDER:
        raise ValueError(
            f"`{name}` has {coefficients.size} values. Give at most {_MAX_GIVEN_ORDER} "
            "autoregressive coefficients, not the noise itself."
        )
    if _predictors(coefficients) is None:
        raise ValueError(
            f"`{name}` does not describe a stationary process. Give autoregressive coefficients; "
            "a single one lies strictly between -1 and 1."
        )
    return coefficients


def autocorrelations(coefficients: FloatArray, lags: int) -> FloatArray:
    """Those of the process, at lags 1, 2, ..."""
    predictors, found = _predictors(coefficients) or [np.empty(0)], [1.0]
    for lag in range(1, lags + 1):
        predictor = predictors[min(lag, len(predictors) - 1)]
        found.append(float(predictor @ found[: -predictor.size - 1 : -1]))
    return np.array(found[1:])


def autoregress(innovations: FloatArray, coefficients: FloatArray, starts: BoolArray) -> FloatArray:
    """Turn each row of standard normal values into the process, stationary in every segment.

    A segment's first values use the predictors of lower order, which makes the recursion one
    banded triangular system.
    """
    from scipy.linalg.lapack import dtbtrs

    predictors = _predictors(coefficients)
    if predictors is None:
        raise ValueError("The coefficients do not describe a stationary process.")
    order, size = coefficients.size, starts.size
    table = np.array([np.pad(row, (0, order - row.size)) for row in predictors])
    spread = np.sqrt(np.cumprod([1.0] + [1 - row[-1] ** 2 for row in predictors[1:]]))
    position = np.arange(size)
    usable = np.minimum(position - np.maximum.accumulate(position * starts), order)
    band = np.ones((order + 1, size), order="F")
    for lag in range(1, min(order, size - 1) + 1):
        band[lag, :-lag] = -table[usable[lag:], lag - 1]
    process, _ = dtbtrs(band, (innovations * spread[usable]).T, uplo="L", diag="U")
    return np.ascontiguousarray(process.T)


def estimate_ar(z: FloatArray, starts: BoolArray) -> FloatArray:
    """Fit the noise's autocorrelations, lag by lag, for as long as they tell something new."""
    correlations: list[float] = []
    predictor = kept = np.empty(0)
    variance = 1.0
    for lag in range(1, _MAX_ESTIMATED_ORDER + 1):
        first, second = lagged_pairs(z, starts, lag)
        if first.size < 30 or lag > kept.size + 2:
            break
        correlation = noise_correlation(first, second)
        partial = (correlation - float(predictor @ correlations[::-1])) / variance
        partial = min(max(partial, -_MAX_PARTIAL), _MAX_PARTIAL)
        correlations.append(float(predictor @ correlations[::-1]) + partial * variance)
        predictor = np.append(predictor - partial * predictor[::-1], partial)
        variance *= 1 - partial**2
        if abs(partial) > (3.0 if lag == 1 else 4.5) / math.sqrt(first.size):
            kept = predictor
    return kept


def _predictors(coefficients: FloatArray) -> list[FloatArray] | None:
    """The best linear predictors from 0, 1, ... past values; None unless stationary."""
    predictors = [coefficients]
    while (last := predictors[-1]).size:
        if not (np.isfinite(last).all() and abs(last[-1]) < 1):
            return None
        predictors.append((last[:-1] + last[-1] * last[-2::-1]) / (1 - last[-1] ** 2))
    return predictors[::-1]

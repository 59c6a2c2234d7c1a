"""Summarise the z-values in the few numbers from which the plot of the diagnostics is drawn."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from plis_core.diagnostics.departures import is_isolated
from plis_core.inputs import zscale
from plis_core.inputs.structure import Structure
from plis_core.neighbours.correlation import (
    central_autocorrelations,
    central_correlation,
    complete_pairs,
    corrected_for_truncation,
    sampled_lines,
)
from plis_core.support.arrays import FloatArray, evenly_spaced

# The numbers of points in the plot's two panels.
_N_QUANTILES = 61
_N_LAGS = 16
# At most this many evenly spaced values, or edges, are summarised, which bounds the time.
_MAX_VALUES = 50_000
# The band for independent noise is this number over sqrt(n_values), and at most 1. It is wider
# than the usual 2 / sqrt(n), and was set by judgement.
_BAND_WIDTH = 4


def profile_of(z: FloatArray, reference: FloatArray | None, structure: Structure) -> dict[str, Any]:
    """Compute a quantile-quantile plot of z against the null, and the noise's autocorrelations.

    Args:
        z: Shape (n_units,), in the working order, with NaN where missing.
        reference: A sample of the null distribution, or None for the standard normal.
        structure: Which units are neighbours.

    Returns:
        A dict that results store, so its keys are fixed. "null", "all" and "quiet" have shape
        (_N_QUANTILES,), and hold the quantiles of the null distribution, of all units, and of the
        units whose neighbours look null. "autocorrelation" has shape (_N_LAGS, n_axes). "band" is
        the half-width of the band in which those of independent noise are expected.
    """
    sampled = evenly_spaced(z.size, _MAX_VALUES)
    units = sampled[~np.isnan(z[sampled])]
    isolated_units = units[is_isolated(z, units)]

    # The points are evenly spaced in z, out to where the most extreme isolated value is expected.
    outermost_z = -ndtri(0.5 / max(isolated_units.size, 2))
    probabilities = ndtr(np.linspace(-outermost_z, outermost_z, _N_QUANTILES))
    return {
        "null": ndtri(probabilities) if reference is None else _quantiles(reference, probabilities),
        "all": _quantiles(z[units], probabilities),
        "quiet": _quantiles(z[isolated_units], probabilities),
        "autocorrelation": _autocorrelations(z, structure),
        "band": _BAND_WIDTH / max(units.size, _BAND_WIDTH**2) ** 0.5,
    }


def profile_from_x(x: FloatArray, null: str, structure: Structure) -> dict[str, Any]:
    """Compute `profile_of` for a result in format 1, which has no profile.

    Args:
        x: The values that were tested.
        null: The name of their null distribution, which is all that such a result has of it.
        structure: Which units are neighbours.

    Raises:
        ValueError: If the null distribution was neither standard normal nor uniform.
    """
    for scale in (zscale.STANDARD_NORMAL, zscale.P_VALUES):
        if scale.name == null:
            return profile_of(scale.to_z(x.ravel()), None, structure)
    raise ValueError(
        f"This result was stored without diagnostics, and without its null ({null}). Run the "
        "call again to get them."
    )


def _autocorrelations(z: FloatArray, structure: Structure) -> FloatArray:
    """Estimate the noise's autocorrelations from the z-values near 0.

    Returns:
        Shape (_N_LAGS, n_axes), from lag 1. A graph has one column, with the correlation along its
        edges at lag 1 and NaN at the other lags.
    """
    edges = structure.graph_edges
    if edges is None:
        by_axis = [
            central_autocorrelations(values, starts, _N_LAGS)
            for values, starts in sampled_lines(z, structure)
        ]
    else:
        first, second = edges[:, evenly_spaced(edges.shape[1], _MAX_VALUES)]
        correlation, _ = central_correlation(*complete_pairs(z, first, second))
        at_lag_1 = corrected_for_truncation(np.array([correlation]))
        by_axis = [np.concatenate([at_lag_1, np.full(_N_LAGS - 1, np.nan)])]
    return np.array(by_axis).reshape(-1, _N_LAGS).T


def _quantiles(values: FloatArray, probabilities: FloatArray) -> FloatArray:
    """Return the order statistics of a sample of the values, or NaN if there is no value."""
    if values.size == 0:
        return np.full(probabilities.size, np.nan)
    ordered = np.sort(values[evenly_spaced(values.size, _MAX_VALUES)])
    return ordered[(probabilities * ordered.size).astype(np.intp)]

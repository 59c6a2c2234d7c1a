"""The few numbers from which the plot of the diagnostics is drawn."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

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

LAGS = 16
_MAX_VALUES = 50_000


def profile_of(z: FloatArray, reference: FloatArray | None, structure: Structure) -> dict[str, Any]:
    """Quantiles of z beside the null's, and the noise's autocorrelations along each axis.

    `quiet` holds the quantiles of the units whose neighbours in x are within 1.5 of 0.
    """
    units = evenly_spaced(z.size, _MAX_VALUES)
    units = units[~np.isnan(z[units])]
    is_quiet = ~(np.abs(z[units - 1]) > 1.5) & ~(np.abs(z[(units + 1) % z.size]) > 1.5)
    reach = -ndtri(0.5 / max(int(is_quiet.sum()), 2))
    levels = ndtr(np.linspace(-reach, reach, 61))
    found = [central_autocorrelations(*line, LAGS) for line in sampled_lines(z, structure)]
    if structure.graph_edges is not None:
        edges = structure.graph_edges[:, evenly_spaced(structure.graph_edges.shape[1], _MAX_VALUES)]
        quick = central_correlation(*complete_pairs(z, *edges))[0]
        found = [np.r_[corrected_for_truncation(np.array([quick])), np.full(LAGS - 1, np.nan)]]
    return {
        "null": ndtri(levels) if reference is None else _quantiles(reference, levels),
        "all": _quantiles(z[units], levels),
        "quiet": _quantiles(z[units[is_quiet]], levels),
        "autocorrelation": np.array(found).reshape(-1, LAGS).T,
        "band": 4 / max(units.size, 16) ** 0.5,
    }


def profile_from_x(x: FloatArray, null: str, structure: Structure) -> dict[str, Any]:
    """For a result stored in format 1, which has only the name of its null."""
    for scale in (zscale.STANDARD_NORMAL, zscale.P_VALUES):
        if scale.name == null:
            return profile_of(scale.to_z(x.ravel()), None, structure)
    raise ValueError(
        f"This result was stored without diagnostics, and without its null ({null}). Run the "
        "call again to get them."
    )


def _quantiles(values: FloatArray, levels: FloatArray) -> FloatArray:
    if values.size == 0:
        return np.full(levels.size, np.nan)
    ordered = np.sort(values[evenly_spaced(values.size, _MAX_VALUES)])
    return ordered[(levels * ordered.size).astype(np.intp)]

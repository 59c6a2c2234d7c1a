"""Read the `correlation` argument."""

from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs import containers
from plis_core.inputs.graph import Links, aligned_entries, sparse_links
from plis_core.inputs.labels import Units, frame_labels
from plis_core.inputs.structure import Structure
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray, IntArray

MAX_ENTRIES = 50_000_000
_TOLERANCE = 1e-3


class Entries(NamedTuple):
    """The entries of a correlation matrix that are not 0, among the units that are not missing."""

    pairs: IntArray
    values: FloatArray


class Autocorrelations(NamedTuple):
    """From lag 0, along each axis. That of a diagonal step is the product of the axes'."""

    by_axis: list[FloatArray]


def read_correlation(
    correlation: Any, structure: Structure, observed: BoolArray, units: Units
) -> Entries | Autocorrelations | None:
    """None stands for "auto"."""
    if isinstance(correlation, str):
        validation.choice(correlation, "correlation", ["auto"])
        return None
    size, axes = observed.size, len(structure.shape)
    if hasattr(correlation, "tocoo"):
        _check_count(correlation.nnz)
        correlation = sparse_links(correlation)
    if isinstance(correlation, Links):
        return _entries(correlation, observed, units)
    is_nested = isinstance(correlation, list | tuple) and len(correlation) == axes
    if is_nested and np.ndim(correlation[0]) == 1:
        return _autocorrelations(list(correlation), structure)
    _check_count(int(np.prod(getattr(correlation, "shape", 0), dtype=np.int64)))
    table = containers.as_floats(correlation, "correlation")
    if containers.is_vector(table.shape):
        return _autocorrelations([table] * axes, structure)
    if table.ndim == 2 and len(table) == axes and table.shape != (size, size):
        return _autocorrelations(list(table), structure)
    if table.ndim != 2:
        raise ValueError(
            f"`correlation` has {containers.size_text(table.shape)}. Give autocorrelations from "
            "lag 0, or a square matrix with one row a unit."
        )
    pairs = np.nonzero(table)
    links = Links(np.array(pairs), table[pairs], table.shape, *frame_labels(correlation))
    return _entries(links, observed, units)


def _check_count(count: int) -> None:
    if count > MAX_ENTRIES:
        raise ValueError(
            f"`correlation` has {count:,} entries, and the limit is {MAX_ENTRIES:,}. Set the small "
            "ones to 0 in a sparse matrix, or test one chromosome at a time."
        )


def _autocorrelations(by_axis: list[Any], structure: Structure) -> Autocorrelations:
    if structure.graph_edges is not None:
        raise ValueError('`correlation` must be "auto" or a matrix on a graph, which has no lags.')
    found = [containers.as_vector(values, "correlation") for values in by_axis]
    for values in found:
        if not (abs(values[0] - 1) <= _TOLERANCE and np.all(np.abs(values) <= 1 + _TOLERANCE)):
            raise ValueError(
                "`correlation` must begin with 1, the autocorrelation at lag 0, and stay from -1 "
                "to 1. For autoregressive noise of 0.5, give 1, 0.5, 0.25 and so on."
            )
    return Autocorrelations(found)


def _entries(links: Links, observed: BoolArray, units: Units) -> Entries:
    from scipy.sparse import coo_matrix

    _check_count(links.weights.size)
    # A unit that is missing may have NaN for its correlations, so those are looked at later.
    marked = Links(**vars(links) | {"weights": np.nan_to_num(links.weights, nan=np.inf, posinf=9)})
    pairs, values = aligned_entries(marked, units, "correlation")
    kept = observed[pairs].all(axis=0)
    matrix = coo_matrix(
        (values[kept].astype(np.float64), pairs[:, kept]), (observed.size,) * 2
    ).tocsr()
    if not np.all(np.abs(matrix.data) <= 1 + _TOLERANCE):
        raise ValueError(
            "`correlation` has entries that are missing or beyond -1 and 1. Give correlations, "
            "not covariances, and 0 where units are not related."
        )
    if not np.all(np.abs(matrix.diagonal()[observed] - 1) <= _TOLERANCE):
        raise ValueError(
            "`correlation` must have 1 on its diagonal, for every unit of `x` that is not missing. "
            "Give the whole correlation matrix."
        )
    if abs(matrix - matrix.T).max() > _TOLERANCE:
        raise ValueError("`correlation` is not symmetric. Give both of its triangles.")
    entries = matrix.tocoo()
    return Entries(np.array([entries.row, entries.col], dtype=np.intp), entries.data)

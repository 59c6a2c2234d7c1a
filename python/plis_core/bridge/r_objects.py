"""Build the core's input objects from the decoded lists in which R describes them.

R has no scalars, so a vector of length 1 arrives as a number or a text. All its numbers arrive as
floats, and it counts from 1. The functions here undo that.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.containers import as_floats
from plis_core.inputs.geometry import Geometry
from plis_core.inputs.graph import Links
from plis_core.inputs.record import Axis, Record
from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.reading.contrasts import with_contrasts

# The fields of replicate tests that are arrays of floats, even if there is only one unit.
_FLOAT_FIELDS = ("z", "df", "estimate", "statistic", "se", "p", "epsilon", "shrinkage", "lengths")


def build_record(
    values: Any,
    names: list[str],
    labels: list[Any],
    notes: Any = (),
    doubts: Any = (),
    kind: str | None = None,
    has_row_numbers: bool = False,
    affine: Any = None,
) -> Record:
    """Build the record of an array from R.

    Args:
        values: The array.
        names: The name of each axis, which may be empty.
        labels: The labels along each axis, or None for an axis without any.
        notes: Lines for the printed model, on how R read the array.
        doubts: The warnings that R's reading of it gave rise to.
        kind: What the units are, as in `Record.kind`.
        has_row_numbers: Whether the labels of the first axis may be mere row numbers.
        affine: The matrix that maps the last three axes to millimetres, or None.
    """
    axes = [
        Axis(name or None, None if axis_labels is None else np.atleast_1d(axis_labels))
        for name, axis_labels in zip(names, labels, strict=True)
    ]
    axes[0] = replace(axes[0], may_be_row_numbers=has_row_numbers)
    array = np.atleast_1d(values)
    geometry = _volume_geometry(affine, array.shape[-3:])
    return Record(
        array, tuple(axes), geometry, kind=kind, notes=tuple(notes), warnings=tuple(doubts)
    )


def _volume_geometry(affine: Any, shape: tuple[int, ...]) -> Geometry:
    """Check the attribute `affine` of a volume in R, and return its geometry or None."""
    if affine is None:
        return None
    matrix = as_floats(affine, "affine")
    is_affine = matrix.shape == (4, 4) and np.isfinite(matrix).all() and np.linalg.det(matrix) != 0
    if len(shape) != 3 or not is_affine:
        raise ValueError(
            'The attribute "affine" must be an invertible 4 by 4 matrix, as in a NIfTI header, and '
            "belong to an array of volumes. Correct it or remove it."
        )
    return {"affine": matrix, "shape": shape}


def build_links(pairs: Any, weights: Any, shape: Any, **labels: Any) -> Links:
    """Build a graph from the entries of its adjacency matrix.

    Args:
        pairs: Shape (n_entries, 2). The row and column of each entry, counted from 1.
        weights: Shape (n_entries,). The value of each entry.
        shape: The shape of the matrix.
        **labels: The further fields of `Links`.
    """
    pairs_from_zero = np.asarray(pairs, dtype=np.intp).T - 1
    return Links(pairs_from_zero, np.atleast_1d(weights), tuple(map(int, shape)), **labels)


def build_column(
    values: Any, contrasts: Any = None, sets_the_sign: bool = False, **fields: Any
) -> Column:
    """Build an unnamed column of a design, with the contrasts of R's factor if it has any."""
    column = Column("", as_floats(values, "a column").ravel(), **fields)
    if contrasts is None:
        return column
    return with_contrasts(column, contrasts, sets_the_sign)


def build_replicate_tests(**fields: Any) -> ReplicateTests:
    """Restore the replicate tests that R keeps as a list, with the types that they had."""
    for name in _FLOAT_FIELDS:
        if fields.get(name) is not None:
            fields[name] = as_floats(fields[name], "x")
    # R's NA is a signalling NaN, whose conversion to float32 would give a warning.
    with np.errstate(invalid="ignore"):
        fields["residuals"] = np.array(fields["residuals"], dtype=np.float32, order="C")
    if untested := fields.get("untested"):
        untested["units"] = np.atleast_1d(untested["units"]).astype(np.intp)
        untested["residuals"] = as_floats(untested["residuals"], "x")
    # Decoded arrays are column-major views of R's bytes, and their copies are row-major.
    for name in ("nuisance", "contrast"):
        fields[name] = fields[name].copy()
    for name in ("strata", "cells"):
        if fields.get(name) is not None:
            fields[name] = fields[name].astype(np.intp)
    for name in ("model", "warnings"):
        fields[name] = np.atleast_1d(fields.get(name, [])).tolist()
    fields["components"] = int(fields.get("components", 1))
    fields["geometry"] = _volume_geometry(fields.pop("affine", None), np.shape(fields["z"]))
    return ReplicateTests(**fields)

"""Hand a result to other tools: xarray, brain imaging and genome browsers."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from plis_core.inputs.geometry import Geometry
from plis_core.inputs.space import Space, labels_along, name_along
from plis_core.results.regions import Columns
from plis_core.results.tables import one_a_unit
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.extras import require

_LONGEST_NIFTI_1_AXIS = 32_767
# BED's fields are printable ASCII, and a space separates them. Its specification would have
# word characters only, but assemblies use others, as in NC_000001.11.
_BED_LABEL = re.compile(r"(?!#|track|browser)[!-~]{1,255}")


def geometry_of_space(space: Space | None, shape: tuple[int, ...]) -> Geometry:
    """The dimensions and coordinates of an array whose axes all have names of their own."""
    if space is None or len(shape) < 2:
        return None
    dims = [name_along(space, axis) for axis in range(len(shape))]
    if None in dims or len(set(dims)) < len(dims):
        return None
    labels = {dim: labels_along(space, axis) for axis, dim in enumerate(dims)}
    coords = {dim: own for dim, own in labels.items() if own is not None}
    return {"dims": dims, "coords": coords, "shape": shape}


def as_dataset(arrays: dict[str, Any], shape: tuple[int, ...], geometry: Geometry) -> Any:
    place = geometry or {}
    full = place.get("shape", shape)
    dims = place.get("dims") or [f"dim_{axis}" for axis in range(len(full))]
    coords = place.get("coords", {})
    # "x" is a common name for a coordinate too.
    variables = {
        f"{name}_value" if name in (*dims, *coords) else name: (
            dims,
            one_a_unit(values, shape).reshape(full).copy(),
        )
        for name, values in arrays.items()
    }
    xarray = require("xarray", "to_xarray")
    dataset = xarray.Dataset(variables, coords)
    for dim, parts in getattr(place, "details", {}).get("stacked", {}).items():
        index = require("pandas", "to_xarray").MultiIndex(**parts)
        names = [dim, *parts["names"]]
        stacked = xarray.Coordinates.from_pandas_multiindex(index, dim)
        dataset = dataset.drop_vars(names).assign_coords(stacked)
        for name in names:
            dataset[name].attrs.update(coords[name][2])
    return dataset


def thresholded(x: Any, rejected: Any, kind: str) -> FloatArray:
    """The z-value of each discovery, and 0 elsewhere. A p-value of 0 gets the z-value 37."""
    z = -ndtri(np.maximum(x, 1e-300)) if kind == "p" else x
    return np.where(rejected, z, 0.0)


def chosen_column(arrays: dict[str, Any], column: str, shape: tuple[int, ...]) -> Any:
    """The values of one column of the table of units, in the shape of the units."""
    values = one_a_unit(arrays[validation.choice(column, "column", arrays)], shape)
    if column in ("estimate", "se") and np.isnan(values).all():
        raise ValueError(
            f'`column` is "{column}", which these tests lack, as F-tests do. Give "thresholded" '
            'for the z-values of the discoveries, or "x" for all z-values.'
        )
    return values


def as_nifti(values: Any, geometry: Geometry) -> Any:
    if geometry is None or "affine" not in geometry:
        raise ValueError(
            "`x` was no brain image, so there is no affine. Give a nibabel image as x."
        )
    values = values.astype({"b": np.uint8, "i": np.int32}.get(values.dtype.kind, np.float64))
    nibabel = require("nibabel", "to_nifti")
    is_long = max(geometry["shape"]) > _LONGEST_NIFTI_1_AXIS
    kind = nibabel.Nifti2Image if is_long else nibabel.Nifti1Image
    scan = kind(values.reshape(geometry["shape"]), geometry["affine"])
    if "unit" in geometry:
        scan.header.set_xyzt_units(geometry["unit"])
        scan.set_sform(geometry["affine"], geometry["space"] or "aligned")
    if forms := getattr(geometry, "details", None):
        scan.set_qform(*forms["qform"])
        scan.set_sform(*forms["sform"])
    return scan


def write_bed(
    path: str | os.PathLike[str], columns: Columns, starts: BoolArray, labels: list[Any] | None
) -> None:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"`path` must be a file's name, but it is {validation.shown(path)}.")
    offset = np.flatnonzero(starts)[columns["segment"]]
    first = columns.get("start_position", columns["start"][:, 0] + 1 - offset)
    last = columns.get("end_position", columns["stop"][:, 0] - offset)
    names = None if labels is None else [labels[segment] for segment in columns["segment"]]
    content = bed_text(names, first, last, columns.get("q")).encode()
    try:
        Path(path).expanduser().write_bytes(content)
    except OSError as error:
        raise type(error)(
            f"`path` could not be written ({error}). Give a file in a folder that exists."
        ) from None


def bed_text(labels: list[Any] | None, first: Any, last: Any, q: Any) -> str:
    """Six columns. The score is -10 log10(q), up to 1000, or 0 for a region without a q-value."""
    if labels is None:
        raise ValueError(
            "A BED file names a chromosome for each region, and the call had no `segments`. Give "
            "them, with one label throughout if there is one chromosome."
        )
    first, last = np.atleast_1d(first, last)
    if not np.all((first >= 1) & (first % 1 == 0) & (last % 1 == 0) & (last < 2.0**64)):
        raise ValueError(
            "`positions` must be whole numbers from 1 for a BED file, and below 2^64. Round them, "
            "and add 1 if they count from 0."
        )
    q = np.ones(first.size) if q is None else np.maximum(np.atleast_1d(q), 1e-100)
    rows = zip(map(_chromosome, labels), first, last, np.round(-10 * np.log10(q)), strict=True)
    return "".join(
        f"{name}\t{int(begin) - 1}\t{int(end)}\tregion_{number}\t{int(score)}\t.\n"
        for number, (name, begin, end, score) in enumerate(rows, 1)
    )


def _chromosome(label: Any) -> str:
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    name = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    if not _BED_LABEL.fullmatch(name):
        raise ValueError(
            f"`segments` has the label {name[:60]!r}, which a BED file cannot hold. A chromosome's "
            "name is 1 to 255 printable ASCII characters without a space, and does not begin as a "
            'header does ("#", "track", "browser"). Rename it.'
        )
    return name

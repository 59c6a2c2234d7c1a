"""Convert a result for other tools: xarray, brain imaging and genome browsers."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from plis_core.inputs.geometry import Geometry
from plis_core.inputs.space import Space, labels_along, name_along
from plis_core.results.regions import Columns
from plis_core.results.tables import one_per_unit
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.extras import require

# Smaller p-values are raised to this, so that a p-value of 0 gets a finite z-value, of about 37.
_SMALLEST_P = 1e-300
# NIfTI-1 stores the length of an axis as a signed 16-bit integer. Longer axes need NIfTI-2.
_LONGEST_NIFTI_1_AXIS = 32_767
# The type in which a NIfTI image stores Booleans and integers. All else is stored as float64.
_NIFTI_TYPES = {"b": np.uint8, "i": np.int32}
# BED's fields are printable ASCII, and a space separates them. Its specification would have
# word characters only, but assemblies use others, as in NC_000001.11.
_BED_LABEL = re.compile(r"(?!#|track|browser)[!-~]{1,255}")
# BED's positions are unsigned 64-bit integers, and so lie below this.
_BED_POSITION_LIMIT = 2.0**64
# This q-value has the score -10 log10(q) = 1000, which is the largest that BED allows.
_SMALLEST_BED_Q = 1e-100
# An error message shows no more than this many characters of a label.
_MAX_LABEL_SHOWN = 60


def thresholded(x: Any, rejected: Any, kind: str) -> FloatArray:
    """Return the z-value of each discovery, and 0 at every other unit.

    Args:
        x: The tested values.
        rejected: Shaped like x. True for each discovery.
        kind: "p" if x holds p-values. Each then becomes the z-value with that upper tail.
    """
    z = -ndtri(np.maximum(x, _SMALLEST_P)) if kind == "p" else x
    return np.where(rejected, z, 0.0)


def chosen_column(arrays: Columns, column: str, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return the array that a user asks for by the name of its column, in the units' shape."""
    name = validation.choice(column, "column", arrays)
    values = one_per_unit(arrays[name], shape)
    if column in ("estimate", "se") and np.isnan(values).all():
        raise ValueError(
            f'`column` is "{column}", which these tests lack, as F-tests do. Give "thresholded" '
            'for the z-values of the discoveries, or "x" for all z-values.'
        )
    return values


def as_dataset(
    arrays: Columns, shape: tuple[int, ...], geometry: Geometry, space: Space | None
) -> Any:
    """Build an `xarray.Dataset` with one variable per array.

    Args:
        arrays: The values per unit, by name.
        shape: The shape of the units.
        geometry: The input's dimensions, coordinates and shape, if it was an xarray. That shape may
            have axes of length 1 that the units do not.
        space: The names and labels of the axes, which serve if there is no geometry.
    """
    known = geometry or _geometry_of_space(space, shape) or {}
    input_shape = known.get("shape", shape)
    dims = known.get("dims") or [f"dim_{axis}" for axis in range(len(input_shape))]
    coords = known.get("coords", {})

    variables = {}
    for name, values in arrays.items():
        # "x" is a common name for a coordinate too.
        variable_name = f"{name}_value" if name in dims or name in coords else name
        variables[variable_name] = (dims, one_per_unit(values, shape).reshape(input_shape).copy())
    dataset = require("xarray", "to_xarray").Dataset(variables, coords)

    stacked_dims = getattr(known, "details", {}).get("stacked", {})
    for dim, index_parts in stacked_dims.items():
        dataset = _with_multi_index(dataset, dim, index_parts, coords)
    return dataset


def _geometry_of_space(space: Space | None, shape: tuple[int, ...]) -> Geometry:
    """Return the dimensions and coordinates of an array whose axes all have distinct names."""
    if space is None or len(shape) < 2:
        return None
    dims = [name_along(space, axis) for axis in range(len(shape))]
    if None in dims or len(set(dims)) < len(dims):
        return None
    labels_by_dim = {dim: labels_along(space, axis) for axis, dim in enumerate(dims)}
    coords = {dim: labels for dim, labels in labels_by_dim.items() if labels is not None}
    return {"dims": dims, "coords": coords, "shape": shape}


def _with_multi_index(
    dataset: Any, dim: Any, index_parts: dict[str, Any], coords: dict[Any, Any]
) -> Any:
    """Give a stacked dimension its MultiIndex back, so that the dataset can be unstacked.

    Args:
        dataset: The dataset, in which the parts of the index are plain coordinates.
        dim: The name of the stacked dimension.
        index_parts: The keyword arguments of `pandas.MultiIndex`.
        coords: The dimensions, values and attributes of each coordinate of the input.
    """
    index = require("pandas", "to_xarray").MultiIndex(**index_parts)
    stacked_coords = require("xarray", "to_xarray").Coordinates.from_pandas_multiindex(index, dim)
    names = [dim, *index_parts["names"]]
    restored = dataset.drop_vars(names).assign_coords(stacked_coords)
    for name in names:
        _, _, attributes = coords[name]
        restored[name].attrs.update(attributes)
    return restored


def as_nifti(values: NDArray[Any], geometry: Geometry) -> Any:
    """Build a NIfTI image with the input's affine and, where known, its header's transforms."""
    if geometry is None or "affine" not in geometry:
        raise ValueError(
            "`x` was no brain image, so there is no affine. Give a nibabel image as x."
        )
    voxels = values.astype(_NIFTI_TYPES.get(values.dtype.kind, np.float64))
    nibabel = require("nibabel", "to_nifti")
    needs_nifti_2 = max(geometry["shape"]) > _LONGEST_NIFTI_1_AXIS
    image_class = nibabel.Nifti2Image if needs_nifti_2 else nibabel.Nifti1Image
    image = image_class(voxels.reshape(geometry["shape"]), geometry["affine"])

    if "unit" in geometry:  # The input had a NIfTI header.
        image.header.set_xyzt_units(geometry["unit"])
        image.set_sform(geometry["affine"], geometry["space"] or "aligned")
    transforms = getattr(geometry, "details", None)
    if transforms:
        image.set_qform(*transforms["qform"])
        image.set_sform(*transforms["sform"])
    return image


def write_bed(
    path: str | os.PathLike[str],
    columns: Columns,
    starts: BoolArray,
    segment_labels: list[Any] | None,
) -> None:
    """Write regions to a BED file.

    Args:
        path: The file.
        columns: The main columns of the table of regions.
        starts: Shape (n_units,). True at the first unit of each segment.
        segment_labels: The label of each segment, which names its chromosome.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"`path` must be a file's name, but it is {validation.shown(path)}.")

    # Without positions, the units are numbered from 1 within each segment.
    segment_start = np.flatnonzero(starts)[columns["segment"]]
    first = columns.get("start_position", columns["start"][:, 0] + 1 - segment_start)
    last = columns.get("end_position", columns["stop"][:, 0] - segment_start)
    chromosomes = None
    if segment_labels is not None:
        chromosomes = [segment_labels[segment] for segment in columns["segment"]]

    content = bed_text(chromosomes, first, last, columns.get("q")).encode()
    try:
        Path(path).expanduser().write_bytes(content)
    except OSError as error:
        raise type(error)(
            f"`path` could not be written ({error}). Give a file in a folder that exists."
        ) from None


def bed_text(labels: list[Any] | None, first: Any, last: Any, q: Any) -> str:
    """Return the lines of a BED file with six columns. The R package calls this too.

    A region's score is -10 log10(q), up to 1000. Without q-values it is 0.

    Args:
        labels: The chromosome of each region.
        first: Shape (n_regions,). The first position of each region, counted from 1.
        last: Shape (n_regions,). The last position of each region, counted from 1.
        q: Shape (n_regions,). The q-value of each region, or None.
    """
    if labels is None:
        raise ValueError(
            "A BED file names a chromosome for each region, and the call had no `segments`. Give "
            "them, with one label throughout if there is one chromosome."
        )
    first = np.atleast_1d(first)
    last = np.atleast_1d(last)
    is_whole = (first % 1 == 0) & (last % 1 == 0)
    is_in_range = (first >= 1) & (last < _BED_POSITION_LIMIT)
    if not np.all(is_whole & is_in_range):
        raise ValueError(
            "`positions` must be whole numbers from 1 for a BED file, and below 2^64. Round them, "
            "and add 1 if they count from 0."
        )
    if q is None:
        scores = np.zeros(first.size)
    else:
        scores = np.round(-10 * np.log10(np.maximum(np.atleast_1d(q), _SMALLEST_BED_Q)))

    lines = []
    rows = zip(labels, first, last, scores, strict=True)
    for number, (label, start, end, score) in enumerate(rows, start=1):
        # BED counts from 0 and excludes the end. The last field, the strand, is not known.
        fields = [_chromosome(label), int(start) - 1, int(end), f"region_{number}", int(score), "."]
        lines.append("\t".join(map(str, fields)) + "\n")
    return "".join(lines)


def _chromosome(label: Any) -> str:
    """Return a segment's label as the name of a chromosome, or refuse it if BED cannot hold it."""
    if isinstance(label, float) and label.is_integer():
        name = str(int(label))
    elif isinstance(label, bytes):
        name = label.decode(errors="replace")
    else:
        name = str(label)
    if not _BED_LABEL.fullmatch(name):
        raise ValueError(
            f"`segments` has the label {name[:_MAX_LABEL_SHOWN]!r}, which a BED file cannot hold. "
            "A chromosome's name is 1 to 255 printable ASCII characters without a space, and does "
            'not begin as a header does ("#", "track", "browser"). Rename it.'
        )
    return name

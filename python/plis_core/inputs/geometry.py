"""What places an array in the world: an xarray's coordinates, or a brain image's affine.

A geometry is a dict of plain data, so that a stored result opens without xarray or nibabel. With
it, a result can be given back as the kind of container that the data came in.
"""

from typing import Any

import numpy as np

from plis_core.inputs.containers import is_pandas

Geometry = dict[str, Any] | None

# An image's affine agrees with its header if they differ by less than this. The header holds it in
# single precision.
_HEADER_ROUNDING = 1e-4


class DetailedGeometry(dict[str, Any]):
    """A geometry with further facts that are no entries of its dict.

    The entries are in the fingerprints of released checkpoints, so none can be added.

    Attributes:
        details: The further facts, which fingerprints ignore.
    """

    def __init__(self, entries: dict[str, Any], details: dict[str, Any]) -> None:
        super().__init__(entries)
        self.details = details


def geometry_of_xarray(array: Any, skip_axes: int) -> Geometry:
    """Copy the coordinates of an xarray's units.

    Args:
        array: A DataArray.
        skip_axes: How many of its first axes are no axes of units: 1 for a study, 0 for a map.

    Returns:
        The entries "dims", "coords" (each as its dims, values and attributes) and "shape", and the
        detail "stacked".
    """
    dims = array.dims[skip_axes:]
    coords = {
        name: (coord.dims, coord.to_numpy().copy(), dict(coord.attrs))
        for name, coord in array.coords.items()
        if set(coord.dims) <= set(dims)
    }
    entries = {"dims": dims, "coords": coords, "shape": array.shape[skip_axes:]}
    return DetailedGeometry(entries, {"stacked": _stacked_indexes(array, dims)})


def geometry_of_volume(image: Any, shape: tuple[int, ...]) -> Geometry:
    """Copy the affine of a brain image whose units have this shape.

    Returns:
        The entries "affine" and "shape", or None without an affine. A NIfTI image also gives its
        spatial "unit" and the code of its "space", and the details "qform" and "sform".
    """
    if getattr(image, "affine", None) is None:
        return None
    entries = {"affine": np.array(image.affine), "shape": shape}
    is_nifti = hasattr(image.header, "get_xyzt_units")
    if not is_nifti:
        return entries
    spatial_unit, _ = image.header.get_xyzt_units()
    entries["unit"] = spatial_unit
    entries["space"] = int(image.header["sform_code"])
    return DetailedGeometry(entries, _nifti_transforms(image))


def _stacked_indexes(array: Any, dims: tuple[Any, ...]) -> dict[Any, Any]:
    """Take each MultiIndex apart. The order of its levels is that of the unstacked axes."""
    stacked = {}
    for dim in dims:
        index = array.indexes.get(dim)
        if is_pandas(index, "MultiIndex"):
            stacked[dim] = {
                "names": list(index.names),
                "levels": [level.to_numpy().copy() for level in index.levels],
                "codes": [np.array(codes) for codes in index.codes],
            }
    return stacked


def _nifti_transforms(image: Any) -> dict[str, Any]:
    """Return NIfTI's two transforms, which may differ, each with the code of its space."""
    header = image.header
    # An affine that was edited in place has not reached the header yet.
    if not np.allclose(image.affine, header.get_best_affine(), atol=_HEADER_ROUNDING):
        return {}
    return {"qform": header.get_qform(coded=True), "sform": header.get_sform(coded=True)}

"""What places an array in the world: an xarray's coordinates, or a brain image's affine."""

from typing import Any

import numpy as np

from plis_core.inputs.containers import is_from

Geometry = dict[str, Any] | None


class DetailedGeometry(dict[str, Any]):
    """The entries are in the fingerprints of released checkpoints, so new facts go in `details`."""

    def __init__(self, entries: dict[str, Any], details: dict[str, Any]) -> None:
        super().__init__(entries)
        self.details = details


def geometry_of_xarray(array: Any, skip_axes: int) -> Geometry:
    """The coordinates after the first axes, as plain data that open without xarray."""
    dims = array.dims[skip_axes:]
    coords = {
        name: (coord.dims, coord.to_numpy().copy(), dict(coord.attrs))
        for name, coord in array.coords.items()
        if set(coord.dims) <= set(dims)
    }
    geometry = {"dims": dims, "coords": coords, "shape": array.shape[skip_axes:]}
    return DetailedGeometry(geometry, {"stacked": _stacked(array, dims)})


def geometry_of_volume(image: Any, shape: tuple[int, ...]) -> Geometry:
    """The affine of a brain image whose units have this shape, as plain data."""
    if getattr(image, "affine", None) is None:
        return None
    geometry = {"affine": np.array(image.affine), "shape": shape}
    if not hasattr(image.header, "get_xyzt_units"):
        return geometry
    geometry["unit"] = image.header.get_xyzt_units()[0]
    geometry["space"] = int(image.header["sform_code"])
    return DetailedGeometry(geometry, _forms(image))


def _stacked(array: Any, dims: tuple[Any, ...]) -> dict[Any, Any]:
    """Each MultiIndex by its parts. The order of its levels is that of the unstacked axes."""
    return {
        dim: {
            "names": list(index.names),
            "levels": [level.to_numpy().copy() for level in index.levels],
            "codes": [np.array(codes) for codes in index.codes],
        }
        for dim in dims
        if is_from("pandas", index := array.indexes.get(dim), "MultiIndex")
    }


def _forms(image: Any) -> dict[str, Any]:
    """NIfTI's two transforms, each with the code of its space. They may differ."""
    header = image.header
    # An affine that was edited in place has not reached the header yet.
    if not np.allclose(image.affine, header.get_best_affine(), atol=1e-4):
        return {}
    return {"qform": header.get_qform(coded=True), "sform": header.get_sform(coded=True)}

"""Read brain images: volumes, CIFTI, GIFTI and nilearn's surfaces, or their files."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.containers import is_from
from plis_core.inputs.geometry import geometry_of_volume
from plis_core.inputs.record import Axis, Record
from plis_core.support.arrays import IntArray
from plis_core.support.extras import require
from plis_core.support.validation import shown

_IMAGE_FILE = re.compile(r".*\.(nii|gii|img|hdr|mgh|mgz|mnc)(\.gz|\.bz2)?", re.IGNORECASE)
# NIfTI's codes for the corners and the triangles of a mesh.
_MESH_INTENTS = (1008, 1009)


def is_image(value: Any) -> bool:
    return (
        _is_image_file(value)
        or hasattr(value, "get_fdata")
        or is_from("nibabel", value, "GiftiImage")
        or _is_surface_image(value)
    )


def file_of(value: Any) -> str | None:
    """The path that an image was given by or loaded from, if any."""
    if _is_image_file(value):
        return str(value)
    path = value.get_filename() if hasattr(value, "get_filename") else None
    return None if path is None else str(path)


def read_image(value: Any, name: str, is_study: bool) -> Record | None:
    """None if the value is no image."""
    if _is_image_file(value):
        value = _loaded(value, name)
    elif isinstance(value, os.PathLike):
        raise TypeError(
            f"`{name}` is the path {shown(Path(value).name)}, and only the files of brain images "
            "are read. Load it, and give its values."
        )
    if _is_surface_image(value):
        return _from_surface(value, name, is_study)
    if is_from("nibabel", value, "GiftiImage"):
        return _from_gifti(value, name, is_study)
    if is_from("nibabel", value, "Cifti2Image"):
        return _from_cifti(value)
    return _from_volume(value, name, is_study) if hasattr(value, "get_fdata") else None


def _is_image_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and bool(_IMAGE_FILE.fullmatch(str(value)))


def _is_surface_image(value: Any) -> bool:
    return type(value).__name__ == "SurfaceImage" and hasattr(value, "mesh")


def _loaded(path: Any, name: str) -> Any:
    nibabel = require("nibabel", "Reading an image's file")
    try:
        return nibabel.load(Path(path).expanduser())
    except Exception as error:
        raise ValueError(
            f"`{name}` names a file that could not be loaded as an image ({error}). Check its path."
        ) from None


def _from_volume(image: Any, name: str, is_study: bool) -> Record:
    """The replicates are on the fourth axis. Further axes of length 1 are only padding."""
    shape = tuple(image.shape)
    while len(shape) > 3 and shape[-1] == 1:
        shape = shape[:-1]
    if not is_study:
        values = image.dataobj.reshape(shape) if shape != image.shape else image.dataobj
        return Record.unlabelled(values, geometry=geometry_of_volume(image, image.shape))
    if len(shape) < 4:
        raise ValueError(
            f"`{name}` is a single 3-d image, whose slices are no replicates. Give a list of "
            "images or a 4-d one. If it holds z-values, give it to conditional_plis."
        )
    values = np.moveaxis(np.asanyarray(image.dataobj).reshape(shape), -1, 0)
    return Record.unlabelled(values, geometry=geometry_of_volume(image, shape[:-1]))


def _from_cifti(image: Any) -> Record:
    axes, kind = [], None
    for number in range(len(image.shape)):
        axis = image.header.get_axis(number)
        if hasattr(axis, "surface_mask"):
            axes.append(Axis("grayordinate", _grayordinates(axis), is_coordinate=True))
            kind = "vertices"
        elif hasattr(axis, "voxels"):
            axes.append(Axis("parcel", axis.name, is_coordinate=True))
        else:
            # The names of maps, which differ between the files of different subjects.
            axes.append(Axis(labels=getattr(axis, "name", None) if len(axis) > 1 else None))
    return Record(np.asanyarray(image.dataobj), tuple(axes), kind=kind)


def _grayordinates(axis: Any) -> NDArray[Any]:
    """Labels such as "CORTEX_LEFT 12" for a vertex, and "THALAMUS_LEFT 50,48,37" for a voxel."""
    places = zip(axis.name.tolist(), axis.vertex.tolist(), axis.voxel.tolist(), strict=True)
    return np.array(
        [
            f"{name.removeprefix('CIFTI_STRUCTURE_')} {vertex if vertex >= 0 else f'{i},{j},{k}'}"
            for name, vertex, (i, j, k) in places
        ]
    )


def _from_gifti(image: Any, name: str, is_study: bool) -> Record:
    if not image.darrays or any(array.intent in _MESH_INTENTS for array in image.darrays):
        raise TypeError(
            f"`{name}` is a GIFTI image of a mesh, or an empty one. Give images with a value at "
            "each vertex, and the mesh's triangles as `graph`."
        )
    maps = np.column_stack([array.data for array in image.darrays]).T
    structure = image.meta.get("AnatomicalStructurePrimary")
    return Record.unlabelled(_maps(maps, name, is_study), kind="vertices", measure=structure)


def _from_surface(image: Any, name: str, is_study: bool) -> Record:
    """The vertices of the left hemisphere come first, and then those of the right."""
    sides = sorted(image.data.parts)
    parts = [np.asarray(image.data.parts[side]) for side in sides]
    maps = np.concatenate([part.reshape(len(part), -1) for part in parts]).T

    def neighbours() -> IntArray:
        firsts = np.cumsum([0, *map(len, parts[:-1])])
        meshes = (image.mesh.parts[side] for side in sides)
        triangles = np.vstack([mesh.faces + n for mesh, n in zip(meshes, firsts, strict=True)])
        return np.asarray(triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), np.intp)

    def origin() -> dict[str, Any]:
        meshes = {side: image.mesh.parts[side] for side in sides}
        parts = {s: (np.array(m.coordinates), np.array(m.faces)) for s, m in meshes.items()}
        return {"container": "surface", "meshes": parts}

    measure = " and ".join(sides) + " hemisphere"
    values = _maps(maps, name, is_study)
    return Record.unlabelled(
        values, kind="vertices", neighbours=neighbours, measure=measure, origin=origin
    )


def _maps(maps: NDArray[Any], name: str, is_study: bool) -> NDArray[Any]:
    """From shape (n_maps, n_vertices): all maps for a study, and otherwise the only one."""
    if is_study == (len(maps) == 1):
        raise ValueError(
            f"`{name}` is a surface image with one map, whose vertices are no replicates. Give a "
            "list of images, or one with a map for each replicate."
            if is_study
            else f"`{name}` has a surface image with {len(maps)} maps, where one is needed. Choose "
            "one map of its vertices."
        )
    return maps if is_study else maps[0]

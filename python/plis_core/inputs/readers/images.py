"""Read brain images: volumes, CIFTI, GIFTI and nilearn's surfaces, or their files."""

import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.containers import is_from
from plis_core.inputs.geometry import geometry_of_volume
from plis_core.inputs.graph import sides_of_triangles
from plis_core.inputs.record import Axis, Record
from plis_core.support.arrays import IntArray
from plis_core.support.extras import require
from plis_core.support.validation import shown

_IMAGE_FILE = re.compile(r".*\.(nii|gii|img|hdr|mgh|mgz|mnc)(\.gz|\.bz2)?", re.IGNORECASE)
# NIfTI's codes for the corners and the triangles of a mesh.
_MESH_INTENTS = (1008, 1009)
# The axes of a volume. A fourth runs over the replicates.
_N_SPATIAL_AXES = 3


def is_image(value: Any) -> bool:
    """Tell whether a value is a brain image, or a path with the ending of one."""
    return (
        _is_image_path(value)
        or _is_array_image(value)
        or is_from("nibabel", value, "GiftiImage")
        or _is_surface_image(value)
    )


def path_of(value: Any) -> str | None:
    """Return the path that an image was given by or loaded from, or None."""
    if _is_image_path(value):
        return str(value)
    path = value.get_filename() if hasattr(value, "get_filename") else None
    return None if path is None else str(path)


def read_image(value: Any, name: str, is_study: bool) -> Record | None:
    """Read a brain image or its file. Return None for a value that is neither, nor another path."""
    if _is_image_path(value):
        value = _load_image(value, name)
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
    if _is_array_image(value):
        return _from_volume(value, name, is_study)
    return None


def _is_image_path(value: Any) -> bool:
    """Tell whether a value is a path, or a string, with the ending of a brain image's file."""
    return isinstance(value, str | os.PathLike) and bool(_IMAGE_FILE.fullmatch(str(value)))


def _is_array_image(value: Any) -> bool:
    """Tell whether a value is one of nibabel's images that hold one array: a volume or CIFTI."""
    return hasattr(value, "get_fdata")


def _is_surface_image(value: Any) -> bool:
    """Tell whether a value is one of nilearn's surface images."""
    return type(value).__name__ == "SurfaceImage" and hasattr(value, "mesh")


def _load_image(path: Any, name: str) -> Any:
    """Open an image's file with nibabel, and make any error name the argument."""
    nibabel = require("nibabel", "Reading an image's file")
    try:
        return nibabel.load(Path(path).expanduser())
    except Exception as error:
        raise ValueError(
            f"`{name}` names a file that could not be loaded as an image ({error}). Check its path."
        ) from None


def _from_volume(image: Any, name: str, is_study: bool) -> Record:
    """Read a volume, whose last axis is that of the replicates if it is a study."""
    # Files pad their shape with further axes of length 1.
    shape = tuple(image.shape)
    while len(shape) > _N_SPATIAL_AXES and shape[-1] == 1:
        shape = shape[:-1]
    if not is_study:
        values = image.dataobj if shape == image.shape else image.dataobj.reshape(shape)
        return Record.unlabelled(values, geometry=geometry_of_volume(image, image.shape))
    if len(shape) <= _N_SPATIAL_AXES:
        raise ValueError(
            f"`{name}` is a single 3-d image, whose slices are no replicates. Give a list of "
            "images or a 4-d one. If it holds z-values, give it to conditional_plis."
        )
    replicates_first = np.moveaxis(np.asanyarray(image.dataobj).reshape(shape), -1, 0)
    return Record.unlabelled(replicates_first, geometry=geometry_of_volume(image, shape[:-1]))


def _from_cifti(image: Any) -> Record:
    """Read a CIFTI image, whose axes hold vertices and voxels, parcels, or maps."""
    axes = []
    kind = None
    for number in range(len(image.shape)):
        axis = image.header.get_axis(number)
        if hasattr(axis, "surface_mask"):
            axes.append(Axis("grayordinate", _grayordinate_labels(axis), is_coordinate=True))
            kind = "vertices"
        elif hasattr(axis, "voxels"):
            axes.append(Axis("parcel", axis.name, is_coordinate=True))
        elif len(axis) > 1:
            axes.append(Axis(labels=getattr(axis, "name", None)))
        else:
            # The name of a single map differs between the files of different subjects.
            axes.append(Axis())
    return Record(np.asanyarray(image.dataobj), tuple(axes), kind=kind)


def _grayordinate_labels(axis: Any) -> NDArray[Any]:
    """Label each vertex as "CORTEX_LEFT 12", and each voxel as "THALAMUS_LEFT 50,48,37"."""
    labels = []
    for structure, vertex, (i, j, k) in zip(
        axis.name.tolist(), axis.vertex.tolist(), axis.voxel.tolist(), strict=True
    ):
        place = vertex if vertex >= 0 else f"{i},{j},{k}"
        labels.append(f"{structure.removeprefix('CIFTI_STRUCTURE_')} {place}")
    return np.array(labels)


def _from_gifti(image: Any, name: str, is_study: bool) -> Record:
    """Read the maps of a GIFTI image, which has no neighbours, and refuse one of a mesh."""
    if not image.darrays or any(array.intent in _MESH_INTENTS for array in image.darrays):
        raise TypeError(
            f"`{name}` is a GIFTI image of a mesh, or an empty one. Give images with a value at "
            "each vertex, and the mesh's triangles as `graph`."
        )
    maps = np.column_stack([array.data for array in image.darrays]).T
    anatomy = image.meta.get("AnatomicalStructurePrimary")
    return Record.unlabelled(_study_or_map(maps, name, is_study), kind="vertices", measure=anatomy)


def _from_surface(image: Any, name: str, is_study: bool) -> Record:
    """Read one of nilearn's surface images, with the left hemisphere's vertices first."""
    hemispheres = sorted(image.data.parts)
    parts = [np.asarray(image.data.parts[hemisphere]) for hemisphere in hemispheres]
    maps = np.concatenate([part.reshape(len(part), -1) for part in parts]).T
    n_vertices = [len(part) for part in parts]
    return Record.unlabelled(
        _study_or_map(maps, name, is_study),
        kind="vertices",
        neighbours=partial(_mesh_edges, image.mesh, hemispheres, n_vertices),
        measure=" and ".join(hemispheres) + " hemisphere",
        origin=partial(_mesh_origin, image.mesh, hemispheres),
    )


def _mesh_edges(mesh: Any, hemispheres: list[str], n_vertices: list[int]) -> IntArray:
    """List the sides of a mesh's triangles, with the vertices numbered through the hemispheres.

    Returns:
        Shape (3 * n_triangles, 2). A side that two triangles have is listed twice.
    """
    first_vertices = np.cumsum([0, *n_vertices[:-1]])
    triangles = [
        mesh.parts[hemisphere].faces + first_vertex
        for hemisphere, first_vertex in zip(hemispheres, first_vertices, strict=True)
    ]
    return np.asarray(sides_of_triangles(np.vstack(triangles)), np.intp)


def _mesh_origin(mesh: Any, hemispheres: list[str]) -> dict[str, Any]:
    """Copy what `to_surface` needs as plain data: each hemisphere's coordinates and triangles."""
    meshes = {}
    for hemisphere in hemispheres:
        part = mesh.parts[hemisphere]
        meshes[hemisphere] = (np.array(part.coordinates), np.array(part.faces))
    return {"container": "surface", "meshes": meshes}


def _study_or_map(maps: NDArray[Any], name: str, is_study: bool) -> NDArray[Any]:
    """Take all of several maps for a study, and otherwise the only one.

    Args:
        maps: Shape (n_maps, n_vertices).
        name: The argument, for messages.
        is_study: Whether the maps should be replicates.
    """
    if is_study and len(maps) == 1:
        raise ValueError(
            f"`{name}` is a surface image with one map, whose vertices are no replicates. Give a "
            "list of images, or one with a map for each replicate."
        )
    if not is_study and len(maps) != 1:
        raise ValueError(
            f"`{name}` has a surface image with {len(maps)} maps, where one is needed. Choose one "
            "map of its vertices."
        )
    return maps if is_study else maps[0]

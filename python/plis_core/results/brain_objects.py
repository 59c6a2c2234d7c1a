"""Convert a result for MNE and nilearn, whose tools draw the scalp and the anatomy.

Each function takes one value per unit and the result's `origin`, which is the plain data that
`inputs/readers` kept of the user's objects.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.support.extras import require

_RUN_AGAIN = "A result that was stored by version 0.3.0 or earlier must be computed again."


def as_evoked(values: NDArray[Any], origin: dict[str, Any] | None, comment: str) -> Any:
    """Build an `mne.Evoked` with the channels, sensor positions and times of the data."""
    if origin is None or origin["container"] != "waves":
        raise ValueError(
            "to_evoked needs a result of MNE's Evoked or Epochs objects, which bring the sensors "
            "and times. For other data, give the result's arrays to MNE yourself, as in "
            f"mne.EvokedArray(result.thresholded(), info, tmin). {_RUN_AGAIN}"
        )
    mne = require("mne", "to_evoked")
    info = _measurement_info(mne, origin)
    by_channel = values.astype(np.float64).reshape(len(origin["channels"]), -1)
    is_untested = np.isnan(by_channel).all(axis=1)
    info["bads"] = np.array(origin["channels"])[is_untested].tolist()
    # MNE cannot draw a scalp map from NaN.
    return mne.EvokedArray(np.nan_to_num(by_channel), info, origin["tmin"], comment=comment)


def _measurement_info(mne: Any, origin: dict[str, Any]) -> Any:
    """Build the `mne.Info` of the data's sensors."""
    info = mne.create_info(origin["channels"], origin["sfreq"], origin["type"])
    sensors = zip(info["chs"], origin["locations"], origin["coil_types"], strict=True)
    for channel, location, coil_type in sensors:
        channel["loc"][:] = location
        channel["coil_type"] = coil_type
    if origin["device_to_head"] is not None:
        info["dev_head_t"] = mne.Transform("meg", "head", origin["device_to_head"])
    return info


def as_source_estimate(values: NDArray[Any], origin: dict[str, Any] | None) -> Any:
    """Build an MNE source estimate with the class, vertices and times of the data."""
    if origin is None or origin["container"] != "sources":
        raise ValueError(
            "to_source_estimate needs a result of MNE's source estimates, which bring the "
            f"vertices and times. Give a list of those to replicate_tests. {_RUN_AGAIN}"
        )
    estimate_class = getattr(require("mne", "to_source_estimate"), origin["class"])
    vertices = [of_source_space.copy() for of_source_space in origin["vertices"]]
    n_vertices = sum(map(len, vertices))
    by_vertex = np.nan_to_num(values.astype(np.float64)).reshape(n_vertices, -1)
    return estimate_class(by_vertex, vertices, origin["tmin"], origin["tstep"], origin["subject"])


def as_surface(values: NDArray[Any], origin: dict[str, Any] | None, mesh: Any) -> Any:
    """Build a nilearn `SurfaceImage` on the given mesh, or else on the mesh of the data."""
    surface = require("nilearn.surface", "to_surface")
    stored_meshes = {} if origin is None else origin.get("meshes", {})
    poly_mesh = _poly_mesh(surface, mesh, stored_meshes)

    # Sorting puts the left hemisphere first, as the units have it.
    sizes = {side: poly_mesh.parts[side].n_vertices for side in sorted(poly_mesh.parts)}
    stored_sizes = {side: len(coordinates) for side, (coordinates, _) in stored_meshes.items()}
    if stored_meshes and sizes != stored_sizes:
        raise ValueError(
            "`mesh` has other hemispheres or vertices than the data had. Give a mesh with the same "
            "vertices, such as the inflated form of theirs."
        )
    n_vertices = sum(sizes.values())
    if values.shape != (n_vertices,):
        raise ValueError(
            f"`mesh` has {n_vertices:,} vertices, but the result has the shape "
            f"{values.shape}. Give the mesh of the data, which has one vertex per unit."
        )

    hemisphere_ends = np.cumsum(list(sizes.values()))
    by_hemisphere = np.split(values.astype(np.float64), hemisphere_ends[:-1])
    return surface.SurfaceImage(poly_mesh, dict(zip(sizes, by_hemisphere, strict=True)))


def _poly_mesh(surface: Any, mesh: Any, stored_meshes: dict[str, Any]) -> Any:
    """Return the `PolyMesh` to draw on.

    Args:
        surface: The module `nilearn.surface`.
        mesh: The user's argument of that name.
        stored_meshes: The coordinates and faces of each hemisphere of the data, if they had any.
    """
    if mesh is None:
        if not stored_meshes:
            raise ValueError(
                "`mesh` is missing, and the data brought none, as a SurfaceImage would. Give "
                'nilearn\'s PolyMesh, or a dict such as {"left": mesh}.'
            )
        mesh = {
            side: surface.InMemoryMesh(np.copy(coordinates), np.copy(faces))
            for side, (coordinates, faces) in stored_meshes.items()
        }
    if isinstance(mesh, dict) and mesh.keys() <= {"left", "right"}:
        return surface.PolyMesh(**mesh)
    if not isinstance(mesh, surface.PolyMesh):
        raise TypeError(
            "`mesh` must say which hemispheres it holds. Give nilearn's PolyMesh, or a dict such "
            'as {"left": mesh}.'
        )
    return mesh

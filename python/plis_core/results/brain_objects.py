"""Hand a result to MNE and nilearn, whose tools draw the scalp and the anatomy."""

from typing import Any

import numpy as np

from plis_core.support.arrays import FloatArray
from plis_core.support.extras import require

_RUN_AGAIN = "A result that was stored by version 0.3.0 or earlier must be computed again."


def as_evoked(values: FloatArray, origin: dict[str, Any] | None, comment: str) -> Any:
    """An `mne.Evoked` with the channels, sensor positions and times of the data."""
    if origin is None or origin["container"] != "waves":
        raise ValueError(
            "to_evoked needs a result of MNE's Evoked or Epochs objects, which bring the sensors "
            "and times. For other data, give the result's arrays to MNE yourself, as in "
            f"mne.EvokedArray(result.thresholded(), info, tmin). {_RUN_AGAIN}"
        )
    mne = require("mne", "to_evoked")
    info = mne.create_info(origin["channels"], origin["sfreq"], origin["type"])
    sensors = zip(info["chs"], origin["locations"], origin["coil_types"], strict=True)
    for channel, location, coil_type in sensors:
        channel["loc"][:], channel["coil_type"] = location, coil_type
    if origin["device_to_head"] is not None:
        info["dev_head_t"] = mne.Transform("meg", "head", origin["device_to_head"])
    waves = values.reshape(len(origin["channels"]), -1)
    is_untested = np.isnan(waves).all(axis=1)
    info["bads"] = np.array(origin["channels"])[is_untested].tolist()
    # MNE cannot draw a scalp map from NaN.
    return mne.EvokedArray(np.nan_to_num(waves), info, origin["tmin"], comment=comment)


def as_source_estimate(values: FloatArray, origin: dict[str, Any] | None) -> Any:
    """An MNE source estimate of the class, vertices and times of the data."""
    if origin is None or origin["container"] != "sources":
        raise ValueError(
            "to_source_estimate needs a result of MNE's source estimates, which bring the "
            f"vertices and times. Give a list of those to replicate_tests. {_RUN_AGAIN}"
        )
    kind = getattr(require("mne", "to_source_estimate"), origin["class"])
    vertices = [own.copy() for own in origin["vertices"]]
    waves = np.nan_to_num(values).reshape(sum(map(len, vertices)), -1)
    return kind(waves, vertices, origin["tmin"], origin["tstep"], origin["subject"])


def as_surface(values: FloatArray, origin: dict[str, Any] | None, mesh: Any) -> Any:
    """A nilearn `SurfaceImage` on the mesh of the data, or on the one that is given."""
    surface = require("nilearn.surface", "to_surface")
    stored = (origin or {}).get("meshes", {})
    if mesh is None and not stored:
        raise ValueError(
            "`mesh` is missing, and the data brought none, as a SurfaceImage would. Give nilearn's "
            'PolyMesh, or a dict such as {"left": mesh}.'
        )
    if mesh is None:
        mesh = {side: surface.InMemoryMesh(*map(np.copy, own)) for side, own in stored.items()}
    if isinstance(mesh, dict) and mesh.keys() <= {"left", "right"}:
        mesh = surface.PolyMesh(**mesh)
    if not isinstance(mesh, surface.PolyMesh):
        raise TypeError(
            "`mesh` must say which hemispheres it holds. Give nilearn's PolyMesh, or a dict such "
            'as {"left": mesh}.'
        )
    sizes = {side: mesh.parts[side].n_vertices for side in sorted(mesh.parts)}
    if stored and sizes != {side: len(own[0]) for side, own in stored.items()}:
        raise ValueError(
            "`mesh` has other hemispheres or vertices than the data had. Give a mesh with the same "
            "vertices, such as the inflated form of theirs."
        )
    if values.shape != (sum(sizes.values()),):
        raise ValueError(
            f"`mesh` has {sum(sizes.values()):,} vertices, but the result has the shape "
            f"{values.shape}. Give the mesh of the data, which has one vertex per unit."
        )
    parts = np.split(values, np.cumsum(list(sizes.values()))[:-1])
    return surface.SurfaceImage(mesh, dict(zip(sizes, parts, strict=True)))

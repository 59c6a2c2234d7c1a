"""Read MNE's recordings. MNE is never imported here: whoever made the objects has done that."""

import sys
from typing import Any

import numpy as np

from plis_core.inputs.space import Space, first_difference
from plis_core.support.arrays import FloatArray, IntArray
from plis_core.support.checks import listed


def is_recording(data: Any) -> bool:
    first = data[0] if isinstance(data, list | tuple) and len(data) else data
    return all(hasattr(first, name) for name in ("ch_names", "times", "info"))


def read_recordings(data: Any) -> tuple[FloatArray, Space, Any]:
    """The values, with NaN for bad channels; the space, in milliseconds; and any sample sheet."""
    is_list = isinstance(data, list | tuple)
    first = data[0] if is_list else data
    if any(
        hasattr(one, "events") == is_list or not is_recording(one)
        for one in (data if is_list else [data])
    ):
        raise TypeError("`data` must be a list of Evoked, one a replicate, or one Epochs object.")
    kinds = sorted(set(first.get_channel_types()))
    if len(kinds) > 1:
        raise ValueError(
            f"`data` has channels of several types ({listed(kinds)}). Keep one, with pick()."
        )
    names = list(first.ch_names)
    space: Space = {
        "names": ["channel", "time"],
        "labels": [np.array(names), np.round(1000 * first.times, 9)],
    }
    if np.ndim(getattr(first, "data", np.empty((0, 0)))) != 2:
        raise TypeError("`data` has more than channels and times. Give its values as an array.")
    space["graph"] = _montage_edges(first.info, kinds[0])
    if not is_list:
        values = np.array(data.get_data(), dtype=np.float64)
        values[:, np.isin(names, data.info["bads"])] = np.nan
        events = {code: name for name, code in data.event_id.items()}
        sheet = {"event": [events[code] for code in data.events[:, 2]]}
        return values, space, sheet | ({} if data.metadata is None else dict(data.metadata.items()))
    rows = []
    for number, one in enumerate(data, 1):
        is_reordered = sorted(one.ch_names) == sorted(names)
        for what, found in (
            ("channels", None if is_reordered else first_difference(names, one.ch_names)),
            ("times (ms)", first_difference(1000 * first.times, 1000 * one.times)),
        ):
            if found:
                raise ValueError(
                    f"`data` holds recordings whose {what} differ: in number {number}, {found}. "
                    "Give all the same ones, and mark a channel that one lacks as bad."
                )
        own = one.data[[one.ch_names.index(name) for name in names]]
        rows.append(np.where(np.isin(names, one.info["bads"])[:, None], np.nan, own))
    return np.array(rows), space, None


def _montage_edges(info: Any, kind: str) -> IntArray | None:
    """MNE's own neighbours, or None without a montage."""
    mne, names = sys.modules["mne"], list(info["ch_names"])
    with mne.use_log_level("error"):
        # Triangles between evenly spaced sensors depend on the order in which they come.
        ordered = mne.pick_info(info, np.argsort(names))
        ordered["bads"] = []
        try:
            matrix, nodes = mne.channels.find_ch_adjacency(ordered, kind)
        except (ValueError, RuntimeError):
            return None
    place = {name.replace(" ", ""): number for number, name in enumerate(names)}
    ends = np.array([place.get(node.replace(" ", ""), -1) for node in nodes])[
        np.transpose(matrix.nonzero())
    ]
    return np.asarray(ends[(ends.min(axis=1) >= 0) & (ends[:, 0] < ends[:, 1])], dtype=np.intp)

"""Read MNE's objects. MNE is never imported here: whoever made the objects has done that."""

import re
import sys
from functools import partial
from typing import Any

import numpy as np

from plis_core.inputs.containers import as_floats
from plis_core.inputs.record import Axis, Record, quantity
from plis_core.support.arrays import IntArray
from plis_core.support.validation import listed

# MNE holds values in SI units, and draws them in these.
_USUAL_UNITS = {"eeg": ("µV", 1e6), "mag": ("fT", 1e15), "grad": ("fT/cm", 1e13)}


def is_from_mne(value: Any) -> bool:
    return any(kind.__module__.partition(".")[0] == "mne" for kind in type(value).__mro__)


def read_recording(value: Any, name: str, is_study: bool) -> Record | None:
    """Read waves, spectra, time-frequency power or sources. None if the value is not from MNE."""
    if not is_from_mne(value):
        return None
    is_known = hasattr(value, "vertices") or (
        hasattr(value, "info") and (hasattr(value, "data") or hasattr(value, "events"))
    )
    if not (is_known and hasattr(value, "events") == is_study) or not _measured_axes(value):
        raise TypeError(
            f"`{name}` {'is' if is_study else 'holds'} MNE's {type(value).__name__}, which cannot "
            "be read here. A study is a list of Evoked, Spectrum, AverageTFR or SourceEstimate, "
            "one a replicate; or one Epochs, EpochsSpectrum or EpochsTFR object."
        )
    record = _from_sources(value) if hasattr(value, "vertices") else _from_channels(value, name)
    if len(record.shape) != len(record.axes):
        raise TypeError(
            f"`{name}` holds MNE's {type(value).__name__} with an axis of tapers, segments or "
            "orientations. Average over that axis, or take the magnitude."
        )
    return record


def _measured_axes(value: Any) -> list[Axis]:
    """Frequencies in Hz and times in milliseconds, as far as the object has them."""
    axes = []
    if hasattr(value, "freqs"):
        axes.append(Axis("frequency", np.asarray(value.freqs, np.float64), "Hz", True))
    if hasattr(value, "times"):
        axes.append(Axis("time", np.round(1000 * value.times, 9), "ms", True))
    return axes


def _from_sources(estimate: Any) -> Record:
    """Sources are labelled by their part of the source space and their vertex, as "left 12"."""
    parts = [f"part {number}" for number in range(1, len(estimate.vertices) + 1)]
    parts = ["left", "right"] if hasattr(estimate, "lh_vertno") else parts
    labels = [
        f"{part} {vertex}"
        for part, vertices in zip(parts, estimate.vertices, strict=True)
        for vertex in vertices.tolist()
    ]
    axes = (Axis("source", np.array(labels), is_coordinate=True), *_measured_axes(estimate))
    return Record(estimate.data, axes, kind="vertices", origin=partial(_source_space, estimate))


def _source_space(estimate: Any) -> dict[str, Any]:
    """What `to_source_estimate` needs, as plain data."""
    kind = next(kind for kind in type(estimate).__mro__ if kind.__module__.startswith("mne."))
    return {
        "container": "sources",
        "class": kind.__name__,
        "vertices": [np.array(vertices) for vertices in estimate.vertices],
        "tmin": float(estimate.tmin),
        "tstep": float(estimate.tstep),
        "subject": None if estimate.subject is None else str(estimate.subject),
    }


def _sensors(recording: Any, kind: str) -> dict[str, Any]:
    """What `to_evoked` needs, as plain data. It holds nothing that identifies a subject."""
    info = recording.info
    transform = info["dev_head_t"]
    return {
        "container": "spectra" if hasattr(recording, "freqs") else "waves",
        "channels": list(map(str, info["ch_names"])),
        "type": kind,
        "locations": np.array([channel["loc"] for channel in info["chs"]]),
        "coil_types": [int(channel["coil_type"]) for channel in info["chs"]],
        "device_to_head": None if transform is None else np.array(transform["trans"]),
        "sfreq": float(info["sfreq"]),
        "tmin": float(recording.times[0]) if hasattr(recording, "times") else None,
    }


def _from_channels(recording: Any, name: str) -> Record:
    """Bad channels are missing. Epochs bring their events and metadata as the sample sheet."""
    kinds = sorted(set(recording.get_channel_types()))
    if len(kinds) > 1:
        raise ValueError(
            f"`{name}` has channels of several types ({listed(kinds)}). Keep one, with pick()."
        )
    values = as_floats(recording.data if hasattr(recording, "data") else recording.get_data(), name)
    axes = [Axis("channel", np.array(recording.ch_names), None, True), *_measured_axes(recording)]
    sheet, is_bad = None, np.isin(recording.ch_names, recording.info["bads"])
    if hasattr(recording, "events"):
        sheet = _sheet_of_epochs(recording)
        axes.insert(0, Axis())
        values[:, is_bad] = np.nan
    else:
        values[is_bad] = np.nan
    kind = kinds[0]
    amplitude = quantity("amplitude", *_USUAL_UNITS.get(kind, ("", 1.0)))
    return Record(
        values,
        tuple(axes),
        kind="recording",
        neighbours=partial(_montage_edges, recording.info, kind),
        measure=kind,
        quantity=None if hasattr(recording, "freqs") else amplitude,
        origin=partial(_sensors, recording, kind),
        sheet=sheet,
    )


def _sheet_of_epochs(epochs: Any) -> dict[str, Any] | None:
    """The name of each epoch's event, and the metadata. Spectra may have neither."""
    sheet = {}
    if epochs.events is not None:
        names = {code: event for event, code in (epochs.event_id or {}).items()}
        sheet["event"] = [names.get(code, str(code)) for code in epochs.events[:, 2]]
    return (sheet | ({} if epochs.metadata is None else dict(epochs.metadata.items()))) or None


def _montage_edges(info: Any, kind: str) -> IntArray | None:
    """MNE's own neighbours, with shape (n_edges, 2), or None without a montage."""
    mne = sys.modules["mne"]
    with mne.use_log_level("error"):
        # Triangles between evenly spaced sensors depend on the order in which they come.
        ordered = mne.pick_info(info, np.argsort(info["ch_names"]))
        ordered["bads"] = []
        if kind == "csd":
            ordered, kind = _as_electrodes(ordered), "eeg"
        try:
            matrix, nodes = mne.channels.find_ch_adjacency(ordered, kind)
        except (ValueError, RuntimeError):
            return None
    is_exact = set(nodes) <= set(info["ch_names"])
    key = str if is_exact else _sensor
    place = {key(name): number for number, name in enumerate(info["ch_names"])}
    ends = np.array([place.get(key(node), -1) for node in nodes])[np.transpose(matrix.nonzero())]
    edges = ends[(ends.min(axis=1) >= 0) & (ends[:, 0] < ends[:, 1])]
    return np.asarray(edges, dtype=np.intp) if edges.size else None


def _as_electrodes(info: Any) -> Any:
    """The electrodes at which current source density was computed, for which MNE has neighbours."""
    electrodes = sys.modules["mne"].create_info(info["ch_names"], info["sfreq"], "eeg")
    for electrode, channel in zip(electrodes["chs"], info["chs"], strict=True):
        electrode["loc"][:] = channel["loc"]
    return electrodes


def _sensor(name: str) -> str:
    """A MEG sensor's name without what differs between MNE's readers and its templates.

    CTF's "MLC11-2908" is "MLC11" in the template, and BTi's "MEG 001" is "A1".
    """
    return re.sub(r"^(MEG|A)0*(?=\d+$)", "", re.sub(r"-\d+$", "", name.replace(" ", "")))

"""Read MNE's objects. MNE is never imported here: whoever made the objects has done that.

They are told apart by their attributes. Source estimates have `vertices`, and recordings of
channels have `info`. Epochs have `events`, and are a whole study. Waves have `times`, spectra have
`freqs`, and time-frequency power has both.
"""

import re
import sys
from functools import partial
from typing import Any

import numpy as np

from plis_core.inputs.containers import as_floats
from plis_core.inputs.record import Axis, Record, quantity
from plis_core.support.arrays import IntArray
from plis_core.support.validation import listed

# MNE holds values in SI units. For each type of channel, the unit in which it draws them, and the
# factor that converts to that.
_PLOT_UNITS = {"eeg": ("µV", 1e6), "mag": ("fT", 1e15), "grad": ("fT/cm", 1e13)}
# Times in milliseconds are rounded to so many decimals, which removes floating-point residue.
_TIME_DECIMALS = 9


def is_from_mne(value: Any) -> bool:
    """Tell whether a value's class, or a class that it derives from, is one of MNE's."""
    return any(cls.__module__.partition(".")[0] == "mne" for cls in type(value).__mro__)


def read_recording(value: Any, name: str, is_study: bool) -> Record | None:
    """Read waves, spectra, time-frequency power or sources. Return None if not from MNE."""
    if not is_from_mne(value):
        return None
    class_name = type(value).__name__
    has_sources = hasattr(value, "vertices")
    is_epochs = hasattr(value, "events")
    is_readable = has_sources or (hasattr(value, "info") and (hasattr(value, "data") or is_epochs))
    if not is_readable or is_epochs != is_study or not _frequency_and_time_axes(value):
        raise TypeError(
            f"`{name}` {'is' if is_study else 'holds'} MNE's {class_name}, which cannot be read "
            "here. A study is a list of Evoked, Spectrum, AverageTFR or SourceEstimate, one a "
            "replicate; or one Epochs, EpochsSpectrum or EpochsTFR object."
        )
    record = _from_sources(value) if has_sources else _from_channels(value, name)
    if len(record.shape) != len(record.axes):
        raise TypeError(
            f"`{name}` holds MNE's {class_name} with an axis of tapers, segments or orientations. "
            "Average over that axis, or take the magnitude."
        )
    return record


def _frequency_and_time_axes(value: Any) -> list[Axis]:
    """Make the axes of frequencies in Hz and of times in milliseconds that an object has."""
    axes = []
    if hasattr(value, "freqs"):
        frequencies = np.asarray(value.freqs, np.float64)
        axes.append(Axis("frequency", frequencies, unit="Hz", is_coordinate=True))
    if hasattr(value, "times"):
        milliseconds = np.round(1000 * value.times, _TIME_DECIMALS)
        axes.append(Axis("time", milliseconds, unit="ms", is_coordinate=True))
    return axes


def _from_sources(estimate: Any) -> Record:
    """Read a source estimate, and label each source by its part and its vertex, as "left 12"."""
    if hasattr(estimate, "lh_vertno"):
        parts = ["left", "right"]
    else:
        parts = [f"part {number}" for number in range(1, len(estimate.vertices) + 1)]
    labels = [
        f"{part} {vertex}"
        for part, vertices in zip(parts, estimate.vertices, strict=True)
        for vertex in vertices.tolist()
    ]
    sources = Axis("source", np.array(labels), is_coordinate=True)
    axes = (sources, *_frequency_and_time_axes(estimate))
    return Record(estimate.data, axes, kind="vertices", origin=partial(_source_origin, estimate))


def _source_origin(estimate: Any) -> dict[str, Any]:
    """Copy what `to_source_estimate` needs as plain data."""
    mne_class = next(cls for cls in type(estimate).__mro__ if cls.__module__.startswith("mne."))
    return {
        "container": "sources",
        "class": mne_class.__name__,
        "vertices": [np.array(vertices) for vertices in estimate.vertices],
        "tmin": float(estimate.tmin),
        "tstep": float(estimate.tstep),
        "subject": None if estimate.subject is None else str(estimate.subject),
    }


def _from_channels(recording: Any, name: str) -> Record:
    """Read a recording of one type of channel. Its bad channels are missing."""
    channel_types = sorted(set(recording.get_channel_types()))
    if len(channel_types) > 1:
        raise ValueError(
            f"`{name}` has channels of several types ({listed(channel_types)}). Keep one, with "
            "pick()."
        )
    values = as_floats(recording.data if hasattr(recording, "data") else recording.get_data(), name)
    channel_type = channel_types[0]
    channels = Axis("channel", np.array(recording.ch_names), is_coordinate=True)
    axes = [channels, *_frequency_and_time_axes(recording)]
    is_bad = np.isin(recording.ch_names, recording.info["bads"])
    if hasattr(recording, "events"):
        axes.insert(0, Axis())
        values[:, is_bad] = np.nan
        sheet = _sheet_of_epochs(recording)
    else:
        values[is_bad] = np.nan
        sheet = None
    plot_unit, plot_scale = _PLOT_UNITS.get(channel_type, ("", 1.0))
    is_wave = not hasattr(recording, "freqs")
    return Record(
        values,
        tuple(axes),
        kind="recording",
        neighbours=partial(_montage_edges, recording.info, channel_type),
        measure=channel_type,
        quantity=quantity("amplitude", plot_unit, plot_scale) if is_wave else None,
        origin=partial(_sensor_origin, recording, channel_type),
        sheet=sheet,
    )


def _sensor_origin(recording: Any, channel_type: str) -> dict[str, Any]:
    """Copy what `to_evoked` needs as plain data, and nothing that identifies a subject."""
    info = recording.info
    transform = info["dev_head_t"]
    return {
        "container": "spectra" if hasattr(recording, "freqs") else "waves",
        "channels": list(map(str, info["ch_names"])),
        "type": channel_type,
        "locations": np.array([channel["loc"] for channel in info["chs"]]),
        "coil_types": [int(channel["coil_type"]) for channel in info["chs"]],
        "device_to_head": None if transform is None else np.array(transform["trans"]),
        "sfreq": float(info["sfreq"]),
        "tmin": float(recording.times[0]) if hasattr(recording, "times") else None,
    }


def _sheet_of_epochs(epochs: Any) -> dict[str, Any] | None:
    """Make a sample sheet of the epochs' events and metadata. Spectra may have neither."""
    sheet = {}
    if epochs.events is not None:
        name_of_code = {code: event for event, code in (epochs.event_id or {}).items()}
        codes = epochs.events[:, 2]
        sheet["event"] = [name_of_code.get(code, str(code)) for code in codes]
    if epochs.metadata is not None:
        sheet.update(epochs.metadata.items())
    return sheet or None


def _montage_edges(info: Any, channel_type: str) -> IntArray | None:
    """List the pairs of channels that MNE takes as neighbours.

    Returns:
        Shape (n_edges, 2), as positions in the recording with the smaller one first. None if there
        is no edge, as without a montage.
    """
    adjacency = _channel_adjacency(info, channel_type)
    if adjacency is None:
        return None
    matrix, node_names = adjacency
    channel_names = info["ch_names"]
    if not set(node_names) <= set(channel_names):
        # The nodes are those of a template, which may spell them otherwise and have more.
        node_names = [_bare_sensor_name(name) for name in node_names]
        channel_names = [_bare_sensor_name(name) for name in channel_names]
    position_of = {name: position for position, name in enumerate(channel_names)}
    node_positions = np.array([position_of.get(name, -1) for name in node_names])
    pairs = node_positions[np.transpose(matrix.nonzero())]
    edges = pairs[(pairs.min(axis=1) >= 0) & (pairs[:, 0] < pairs[:, 1])]
    return np.asarray(edges, dtype=np.intp) if edges.size else None


def _channel_adjacency(info: Any, channel_type: str) -> tuple[Any, list[str]] | None:
    """Ask MNE for the adjacency matrix of all channels and its nodes' names; None if it cannot."""
    mne = sys.modules["mne"]
    with mne.use_log_level("error"):
        # Triangles between evenly spaced sensors depend on the order in which those come.
        sorted_info = mne.pick_info(info, np.argsort(info["ch_names"]))
        sorted_info["bads"] = []
        if channel_type == "csd":
            sorted_info = _as_electrodes(sorted_info)
            channel_type = "eeg"
        try:
            matrix, node_names = mne.channels.find_ch_adjacency(sorted_info, channel_type)
        except (ValueError, RuntimeError):
            return None
    return matrix, node_names


def _as_electrodes(info: Any) -> Any:
    """Describe channels of current source density as electrodes, for which MNE has neighbours."""
    electrodes = sys.modules["mne"].create_info(info["ch_names"], info["sfreq"], "eeg")
    for electrode, channel in zip(electrodes["chs"], info["chs"], strict=True):
        electrode["loc"][:] = channel["loc"]
    return electrodes


def _bare_sensor_name(name: str) -> str:
    """Strip from a MEG sensor's name what differs between MNE's readers and its templates.

    CTF's "MLC11-2908" is "MLC11" in the template, and BTi's "MEG 001" is "A1".
    """
    without_suffix = re.sub(r"-\d+$", "", name.replace(" ", ""))
    return re.sub(r"^(MEG|A)0*(?=\d+$)", "", without_suffix)

"""The format in which results are stored."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from plis_core.inputs.options import DEFAULTS, SETTINGS
from plis_core.inputs.zscale import STANDARD_NORMAL

# Raise this when a stored field changes, and convert older states in `upgraded`.
FORMAT_VERSION = 3
# Keys that `options` had in format 2, and the fields that hold them now.
_NOW_FIELDS = {
    "values": "value_kind",
    "crowded_end": "has_crowded_end",
    "bh_level": "bh_level",
    "is_exact": "is_exact",
}


def upgraded(state: dict[str, Any], kind: type) -> dict[str, Any]:
    """The fields of a stored object of this class, as this release has them."""
    if state.get("format_version", 0) > FORMAT_VERSION:
        raise ValueError(
            f"This result has format {state['format_version']}, from a newer plis_core. "
            "Upgrade plis_core to open it."
        )
    added = {
        f.name: f.default_factory() if callable(f.default_factory) else f.default
        for f in fields(kind)
    }
    options = state.get("options", {})
    return added | {new: options[old] for old, new in _NOW_FIELDS.items() if old in options} | state


class ListedOptions(dict[str, Any]):
    """Lists the call's own options. Released programs may still ask for its former keys."""

    def __init__(self, listed: Mapping[str, Any], result: Mapping[str, Any] | None = None) -> None:
        super().__init__(listed)
        known = result or {}
        former = {name: DEFAULTS[name] for name in SETTINGS} | {"null": STANDARD_NORMAL.name}
        former |= {
            old: known[new] for old, new in _NOW_FIELDS.items() if known.get(new) is not None
        }
        self.unlisted = {name: value for name, value in former.items() if name not in self}

    def __missing__(self, name: str) -> Any:
        return self.unlisted[name]

    def get(self, name: str, default: Any = None, /) -> Any:
        return self[name] if name in self or name in self.unlisted else default

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

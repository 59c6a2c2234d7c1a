"""The format in which results are stored."""

from typing import Any

from plis_core.diagnostics.check import Diagnostics

# Raise this when a stored field changes, and convert older states in `upgraded`.
FORMAT_VERSION = 2


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of a stored result, as this release has them."""
    if state["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"This result has format {state['format_version']}, from a newer plis_core. "
            "Upgrade plis_core to open it."
        )
    new_in_2 = {"diagnostics": Diagnostics(), "profile": None, "positions": None, "geometry": None}
    return new_in_2 | state

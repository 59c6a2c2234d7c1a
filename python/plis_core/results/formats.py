"""The format in which results are stored."""

from typing import Any

# Raise this when a stored field changes, and convert older states in `upgraded`.
FORMAT_VERSION = 1


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of a stored result, as this release has them."""
    if state["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"This result has format {state['format_version']}, from a newer plis_core. "
            "Upgrade plis_core to open it."
        )
    return state

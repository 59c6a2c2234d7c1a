"""The package's warnings."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_QUIET = ContextVar("is_quiet", default=False)


class PlisWarning(UserWarning):
    """The guarantee is in doubt, or a fit is poor. If that changed a decision, the text says so."""


def issue_warnings(messages: list[str]) -> None:
    """Issue warnings that point at the line that called into the package."""
    depth, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("plis_core."):
        depth, frame = depth + 1, frame.f_back
    for message in [] if _IS_QUIET.get() else messages:
        warnings.warn(message, PlisWarning, stacklevel=depth)


@contextmanager
def without_warnings() -> Iterator[None]:
    """Leave warnings to the result that records them. Unlike a filter, this is safe in threads."""
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)

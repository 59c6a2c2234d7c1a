"""The package's class of warnings, and the one place that issues them."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ARE_SUPPRESSED = ContextVar("warnings_are_suppressed", default=False)


class PlisWarning(UserWarning):
    """A warning that an assumption of the method seems to fail, or that a fit is poor.

    The text gives the cause and a remedy. If the problem changed a decision, the text says so.
    """


def issue_warnings(messages: list[str]) -> None:
    """Issue one `PlisWarning` per message, pointing at the line that called into the package."""
    if _ARE_SUPPRESSED.get():
        return
    stack_level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("plis_core."):
        stack_level += 1
        frame = frame.f_back
    for message in messages:
        warnings.warn(message, PlisWarning, stacklevel=stack_level)


@contextmanager
def without_warnings() -> Iterator[None]:
    """Suppress the package's warnings inside a `with` block. Results still record them.

    Unlike a filter of the `warnings` module, this is safe in threads.
    """
    token = _ARE_SUPPRESSED.set(True)
    try:
        yield
    finally:
        _ARE_SUPPRESSED.reset(token)

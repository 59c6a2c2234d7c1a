"""The package's warnings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_QUIET = ContextVar("is_quiet", default=False)


class PlisWarning(UserWarning):
    """The guarantee is in doubt, or a fit is poor. A warning never changes the decisions."""


def announce(messages: list[str], depth: int = 1) -> None:
    """Issue warnings that point at the line that called the public function."""
    if not _IS_QUIET.get():
        for message in messages:
            warnings.warn(message, PlisWarning, stacklevel=2 + depth)


@contextmanager
def quietly() -> Iterator[None]:
    """Leave warnings to the result that records them. Unlike a filter, this is safe in threads."""
    token = _IS_QUIET.set(True)
    try:
        yield
    finally:
        _IS_QUIET.reset(token)

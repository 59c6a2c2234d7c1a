"""Make Ctrl-C safe under older versions of reticulate, such as Debian 12's.

Their Python signal handler runs R code to ask whether an interrupt is pending. When R notices the
interrupt during that code, or either language does while a callback's arguments are converted,
it jumps across the other's frames: the interrupt is lost, or R crashes. Reading R's own flags
runs no R code, and lets an interrupt wait until the conversion is over.
"""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = sys.modules.get("rpytools.signals")
# Under any other reticulate, or outside R, the flags are stand-ins that nothing else reads.
_IS_NEEDED = sys.platform != "win32" and hasattr(_SIGNALS, "_callback")


def _r_flag(name: str) -> ctypes.c_int:
    return ctypes.c_int.in_dll(ctypes.CDLL(None), name) if _IS_NEEDED else ctypes.c_int()


_PENDING, _SUSPENDED = _r_flag("R_interrupts_pending"), _r_flag("R_interrupts_suspended")


def _is_pending(reset: bool) -> bool:
    if _SUSPENDED.value or not _PENDING.value:
        return False
    _PENDING.value = not reset
    return True


def mend_signal_handler() -> None:
    if _IS_NEEDED:
        vars(_SIGNALS)["_callback"] = _is_pending


@contextmanager
def interrupts_held() -> Iterator[None]:
    """R's half of a callback allows them again, where it can catch them."""
    before = _SUSPENDED.value
    try:
        _SUSPENDED.value = 1
        yield
    finally:
        _SUSPENDED.value = before
    if _is_pending(reset=True):
        raise KeyboardInterrupt

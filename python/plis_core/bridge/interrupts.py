"""Make Ctrl-C safe under older versions of reticulate, such as Debian 12's.

Their Python signal handler runs R code to ask whether an interrupt is pending. When R notices the
interrupt during that code, or on its way into a callback, it jumps across Python's frames: the
interrupt is lost, or R crashes. Reading R's own flags runs no R code.
"""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


@cache
def _r_flag(name: str) -> ctypes.c_int | None:
    if sys.platform == "win32" or not hasattr(sys.modules.get("rpytools.signals"), "_callback"):
        return None
    try:
        return ctypes.c_int.in_dll(ctypes.CDLL(None), name)
    except ValueError:
        return None


def mend_signal_handler() -> None:
    if (pending := _r_flag("R_interrupts_pending")) is None:
        return

    def is_pending(reset: bool) -> bool:
        was_pending = bool(pending.value)
        if reset:
            pending.value = 0
        return was_pending

    vars(sys.modules["rpytools.signals"])["_callback"] = is_pending


@contextmanager
def r_interrupts_held() -> Iterator[None]:
    """R's half of a callback allows them again, where it can catch them."""
    flag = _r_flag("R_interrupts_suspended")
    suspended = ctypes.c_int() if flag is None else flag
    before = suspended.value
    try:
        suspended.value = 1
        yield
    finally:
        suspended.value = before

"""Make Ctrl-C safe while R and Python call each other.

A language that notices an interrupt while reticulate converts values jumps across the other's
frames: the interrupt is lost, or R crashes. R's own flags let it wait until that is over.
"""

import ctypes
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

HAS_R_FLAGS = sys.platform != "win32" and hasattr(ctypes.CDLL(None), "R_interrupts_pending")


def _r_flag(name: str) -> ctypes.c_int:
    """Where R's flag is out of reach, a stand-in that nothing else reads."""
    return ctypes.c_int.in_dll(ctypes.CDLL(None), name) if HAS_R_FLAGS else ctypes.c_int()


_PENDING, _SUSPENDED = _r_flag("R_interrupts_pending"), _r_flag("R_interrupts_suspended")
_TAKEN = ctypes.c_int()


def _is_pending(reset: bool) -> bool:
    if _SUSPENDED.value or not _PENDING.value:
        return False
    _PENDING.value, _TAKEN.value = not reset, reset
    return True


def was_interrupted() -> bool:
    """Since this was last asked. Compiled code may turn an interrupt into another error."""
    taken, _TAKEN.value = bool(_TAKEN.value), False
    return taken


def mend_signal_handler() -> None:
    """Have reticulate's handler read the flag through this module.

    That of Debian 12 runs R code to read it, and R may jump from there. Later ones are compiled,
    and leave no trace for `was_interrupted`.
    """
    if not HAS_R_FLAGS:
        return
    signals = sys.modules.get("rpytools.signals")
    if hasattr(signals, "_callback"):
        vars(signals)["_callback"] = _is_pending
    elif getattr(signal.getsignal(signal.SIGINT), "__module__", None) == "rpycall":
        _replace_python_handler()


def _replace_python_handler() -> None:
    """`signal.signal` also drops the C handler that sets R's flag, so that one is put back."""
    address = ctypes.c_void_p
    get_native = ctypes.PYFUNCTYPE(address, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    set_native = ctypes.PYFUNCTYPE(address, ctypes.c_int, address)(
        ("PyOS_setsig", ctypes.pythonapi)
    )
    native = get_native(signal.SIGINT)
    signal.signal(signal.SIGINT, lambda number, frame: _raise_if_pending())
    set_native(signal.SIGINT, native)


def _raise_if_pending() -> None:
    if _is_pending(reset=True):
        raise KeyboardInterrupt


@contextmanager
def interrupts(*, held: bool) -> Iterator[None]:
    """Each language holds interrupts when it calls the other, which allows them while it works."""
    before = _SUSPENDED.value
    try:
        _SUSPENDED.value = held
        _raise_if_pending()
        yield
    finally:
        _SUSPENDED.value = before
    _raise_if_pending()

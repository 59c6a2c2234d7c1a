"""Make Ctrl-C safe while R and Python call each other.

If a language notices an interrupt while reticulate converts values, it jumps across the other's
frames. The interrupt is then lost, or R crashes. R has two C variables that let an interrupt wait
until the conversion is over: `R_interrupts_pending` is set when one arrives, and it is not acted on
while `R_interrupts_suspended` is set. This module reads and writes both through ctypes.
"""

import ctypes
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Whether R's two variables can be found in this process.
HAS_R_FLAGS = sys.platform != "win32" and hasattr(ctypes.CDLL(None), "R_interrupts_pending")


def _r_flag(name: str) -> ctypes.c_int:
    """Return one of R's variables or, if they cannot be found, a stand-in that R never reads."""
    if HAS_R_FLAGS:
        return ctypes.c_int.in_dll(ctypes.CDLL(None), name)
    return ctypes.c_int()


_PENDING = _r_flag("R_interrupts_pending")
_SUSPENDED = _r_flag("R_interrupts_suspended")
# Set when Python has taken an interrupt from R's flag, until `pop_interrupt` reports it.
_TAKEN_BY_PYTHON = ctypes.c_int()


@contextmanager
def interrupts(*, held: bool) -> Iterator[None]:
    """Hold or allow interrupts within a block, and raise one that waits as soon as it is allowed.

    Each language holds interrupts when it calls the other, which allows them while it works.
    """
    suspended_before = _SUSPENDED.value
    try:
        _SUSPENDED.value = held
        _raise_if_pending()
        yield
    finally:
        _SUSPENDED.value = suspended_before
    _raise_if_pending()


def pop_interrupt() -> bool:
    """Return whether Python took an interrupt since the last call of this function.

    Catching `KeyboardInterrupt` is not enough, since compiled code may turn it into another error.
    """
    was_taken = bool(_TAKEN_BY_PYTHON.value)
    _TAKEN_BY_PYTHON.value = False
    return was_taken


def _is_pending(reset: bool) -> bool:
    """Return whether an interrupt waits and is allowed. With `reset`, Python takes it from R."""
    if _SUSPENDED.value or not _PENDING.value:
        return False
    _PENDING.value = not reset
    _TAKEN_BY_PYTHON.value = reset
    return True


def _raise_if_pending() -> None:
    """Raise `KeyboardInterrupt` if an interrupt waits and is allowed."""
    if _is_pending(reset=True):
        raise KeyboardInterrupt


def take_over_signal_handler() -> None:
    """Have reticulate's handler of Ctrl-C read R's flag through this module.

    The handler of Debian 12's reticulate runs R code to read the flag, and R may jump from there.
    The handlers of later versions are compiled, and leave no trace for `pop_interrupt`.
    """
    if not HAS_R_FLAGS:
        return
    signals = sys.modules.get("rpytools.signals")
    if hasattr(signals, "_callback"):
        vars(signals)["_callback"] = _is_pending
    elif getattr(signal.getsignal(signal.SIGINT), "__module__", None) == "rpycall":
        _replace_python_handler()


def _replace_python_handler() -> None:
    """Replace the handler that Python runs, and keep the C handler that sets R's flag."""
    address = ctypes.c_void_p
    getter_type = ctypes.PYFUNCTYPE(address, ctypes.c_int)
    setter_type = ctypes.PYFUNCTYPE(address, ctypes.c_int, address)
    get_c_handler = getter_type(("PyOS_getsig", ctypes.pythonapi))
    set_c_handler = setter_type(("PyOS_setsig", ctypes.pythonapi))

    # `signal.signal` replaces both handlers, so the one in C is put back.
    c_handler = get_c_handler(signal.SIGINT)
    signal.signal(signal.SIGINT, lambda number, frame: _raise_if_pending())
    set_c_handler(signal.SIGINT, c_handler)

"""Run one call from R, and report its value, warnings, error or interrupt as data."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import plis_core
from plis_core.bridge.anova_calls import ANOVA_CALLS
from plis_core.bridge.calls import call_public
from plis_core.bridge.interrupts import interrupts, pop_interrupt
from plis_core.bridge.plot_calls import PLOT_CALLS
from plis_core.bridge.result_calls import RESULT_CALLS
from plis_core.bridge.spelling import in_r_spelling
from plis_core.bridge.wire import Node, RError, decode, encode
from plis_core.support.errors import PlisWarning

_NO_BYTECODE_VARIABLE = "PYTHONDONTWRITEBYTECODE"


def call(name: str, arguments: Node, scratch: str) -> Node:
    """Run one call. Errors, warnings and interrupts go back as data, for R to signal.

    Args:
        name: The name of a public function of the core, or of one of the bridge's calls.
        arguments: The encoded list of its keyword arguments.
        scratch: R's temporary folder, through which long arrays go back.

    Returns:
        An encoded list with `warnings`, and with one of `value`, `error` and `interrupted`.
    """
    pop_interrupt()  # Forget an interrupt that ended some other use of Python.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PlisWarning)
        reply = _outcome(name, arguments)
    if pop_interrupt():
        reply = {"interrupted": True}
    messages = [in_r_spelling(str(warning.message)) for warning in caught]
    reply["warnings"] = list(dict.fromkeys(messages))  # Each message once, in order.
    return encode(reply, scratch)


def _outcome(name: str, arguments: Node) -> dict[str, Any]:
    """Run a call, and return its `value`, its `error`, or that it was `interrupted`."""
    try:
        with interrupts(held=False), _no_compiled_files():
            function = _function(name)
            # An empty list from R is decoded as a list, and not as a dict.
            return {"value": function(**(decode(arguments) or {}))}
    except KeyboardInterrupt:
        return {"interrupted": True}
    except RError as error:  # The message is R's already.
        return {"error": str(error)}
    except (ValueError, TypeError, ImportError) as error:  # The core's messages to the user.
        return {"error": in_r_spelling(str(error))}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


@contextmanager
def _no_compiled_files() -> Iterator[None]:
    """Keep Python and its workers from writing bytecode, since R's library is not ours to write."""
    flag_before = sys.dont_write_bytecode
    had_variable = bool(os.environ.get(_NO_BYTECODE_VARIABLE))
    sys.dont_write_bytecode = True
    if not had_variable:
        os.environ[_NO_BYTECODE_VARIABLE] = "1"  # Worker processes read this.
    try:
        yield
    finally:
        sys.dont_write_bytecode = flag_before
        if not had_variable:
            del os.environ[_NO_BYTECODE_VARIABLE]


def _function(name: str) -> Callable[..., Any]:
    """Look up a call. R may call whatever the core exports, so a new procedure needs no entry."""
    if name in plis_core.__all__:
        return partial(call_public, getattr(plis_core, name))
    if name == "check_model":
        return _check_model
    for calls in (RESULT_CALLS, PLOT_CALLS, ANOVA_CALLS):
        if name in calls:
            return calls[name]
    # Most sessions run no study, and need not wait for that folder to be imported.
    from plis_core.bridge.study_calls import STUDY_CALLS

    return STUDY_CALLS[name]


def _check_model(model: Any) -> None:
    """Do nothing, because decoding the argument has built the model and so checked it."""

"""The Python half of the R package. It is no public API: the two halves ship together."""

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
from plis_core.bridge.interrupts import (
    HAS_R_FLAGS,
    interrupts,
    mend_signal_handler,
    was_interrupted,
)
from plis_core.bridge.plot_calls import PLOT_CALLS
from plis_core.bridge.spelling import in_r_spelling
from plis_core.bridge.wire import Node, RError, decode, encode
from plis_core.inputs.containers import as_floats
from plis_core.inputs.readers.choice import read_map
from plis_core.procedures.permutation.result import signals_in
from plis_core.results.exports import bed_text, thresholded
from plis_core.support.errors import PlisWarning

__all__ = ["HAS_R_FLAGS", "call"]


def _signals_at_least(mask: Any, units: Any, **bound: Any) -> int:
    return signals_in(mask, read_map(units, "x"), **bound)


_OF_RESULTS: dict[str, Callable[..., Any]] = {
    "bed_text": bed_text,
    "signals_at_least": _signals_at_least,
    "thresholded": lambda x, **more: thresholded(as_floats(x, "x"), **more),
}

mend_signal_handler()


def call(name: str, arguments: Node, scratch: str) -> Node:
    """Run one call. Errors, warnings and interrupts go back as data, for R to signal."""
    reply: dict[str, Any] = {}
    was_interrupted()  # Forgets one that ended some other use of Python.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PlisWarning)
        try:
            with interrupts(held=False), _no_compiled_files():
                reply["value"] = _function(name)(**(decode(arguments) or {}))
        except KeyboardInterrupt:
            reply["interrupted"] = True
        except RError as error:
            reply["error"] = str(error)
        except (ValueError, TypeError, ImportError) as error:
            reply["error"] = in_r_spelling(str(error))
        except Exception as error:
            reply["error"] = f"{type(error).__name__}: {error}"
    if was_interrupted():
        reply = {"interrupted": True}
    reply["warnings"] = list(dict.fromkeys(in_r_spelling(str(own.message)) for own in caught))
    return encode(reply, scratch)


@contextmanager
def _no_compiled_files() -> Iterator[None]:
    """R's library is not ours to write to. The variable tells the workers."""
    name, before = "PYTHONDONTWRITEBYTECODE", sys.dont_write_bytecode
    was_set = bool(os.environ.get(name))
    sys.dont_write_bytecode, os.environ[name] = True, os.environ.get(name) or "1"
    try:
        yield
    finally:
        sys.dont_write_bytecode = before
        if not was_set:
            del os.environ[name]


def _function(name: str) -> Callable[..., Any]:
    """Whatever the core exports is R's to call, with nothing to add here."""
    if name in plis_core.__all__:
        return partial(call_public, getattr(plis_core, name))
    if name == "check_model":
        return lambda model: None  # Decoding a model is what checks it.
    for calls in (_OF_RESULTS, PLOT_CALLS, ANOVA_CALLS):
        if name in calls:
            return calls[name]
    from plis_core.bridge.study_calls import STUDY_CALLS

    return STUDY_CALLS[name]

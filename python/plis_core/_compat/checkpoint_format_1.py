"""A design as format 1 described it. Stored checkpoints are matched by this: change nothing."""

import dataclasses
import dis
import functools
import hashlib
import inspect
import json
import numbers
import re
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_MAX_DEPTH = 8
# The key under which a point of the grid holds the number of its row.
_ROW = ".row"


def differences(stored: dict[str, Any], design: Any) -> list[str]:
    def text(part: Any) -> str:
        return re.sub(r" at 0x[0-9a-fA-F]+", "", json.dumps(part, sort_keys=True))

    return [
        name for name, now in _fingerprint(design).items() if text(stored.get(name)) != text(now)
    ]


def _fingerprint(design: Any) -> dict[str, Any]:
    methods = [[method.label, method.base, method.options] for method in design.methods]
    return {
        "scenario": _described(design.scenario),
        "grid": _described([{k: v for k, v in p.items() if k != _ROW} for p in design.points]),
        "methods": _described(methods),
        "reps": design.reps,
        "alpha": design.alpha,
        "seed": design.seed,
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _described(value: Any, depth: int = 0) -> Any:
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if depth > _MAX_DEPTH:
        return type(value).__name__
    if isinstance(value, Mapping):
        return {str(name): _described(item, depth + 1) for name, item in value.items()}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.size > 1000 and array.dtype.kind in "biuf":
            return _digest(array.astype("<f8").tobytes())
        return _described(array.tolist(), depth + 1)
    if isinstance(value, list | tuple):
        return [_described(item, depth + 1) for item in value]
    return _described(_parts(value), depth + 1)


def _parts(value: Any) -> Any:
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, FunctionType):
        # The package's own code changes from release to release, and checkpoints must outlive it.
        if str(value.__module__).partition(".")[0] == "plis_core":
            return value.__name__
        return [_code(value), value.__defaults__, value.__kwdefaults__, _captured(value)]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if hasattr(value, "source_text"):
        return _digest(value.source_text.encode())
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        # Fields at their defaults are left out, so that a later release may add one.
        state = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.compare and getattr(value, field.name) is not field.default
            if repr(getattr(value, field.name)) != repr(field.default)
        }
    elif hasattr(value, "get_params"):
        state = value.get_params()
    elif hasattr(value, "dist") and hasattr(value, "kwds"):
        state = {"name": value.dist.name, "args": value.args, "kwds": value.kwds}
    else:
        attributes = getattr(value, "__dict__", {}).items()
        state = {name: item for name, item in attributes if not name.startswith("_")}
    return [getattr(value, "__name__", type(value).__name__), state]


def _code(function: FunctionType) -> str:
    try:
        return _digest(inspect.getsource(function).encode())
    except (OSError, TypeError):
        code = function.__code__
        constants = [item for item in code.co_consts if not isinstance(item, CodeType | frozenset)]
        return _digest(code.co_code + repr((constants, code.co_names)).encode())


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from instructions(inner)


def _captured(function: FunctionType) -> dict[str, Any]:
    """The settings and helpers that a function reads from outside, but not its own state."""
    steps = list(instructions(function.__code__))
    rebound = {op.argval for op in steps if op.opname in ("STORE_DEREF", "STORE_GLOBAL")}
    read = {op.argval for op in steps if op.opname == "LOAD_GLOBAL"} & function.__globals__.keys()
    outside = {name: function.__globals__[name] for name in sorted(read)}
    outside |= inspect.getclosurevars(function).nonlocals

    def is_setting(name: str, item: Any) -> bool:
        if isinstance(item, FunctionType):
            return name not in read or item.__globals__ is function.__globals__
        return isinstance(item, numbers.Real | str | tuple | dict | np.ndarray)

    return {n: item for n, item in outside.items() if n not in rebound and is_setting(n, item)}

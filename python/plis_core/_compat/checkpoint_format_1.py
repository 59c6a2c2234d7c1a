"""Describe a study's design as checkpoints of format 1 did, so that they still resume.

Format 1 stored a description of the design in JSON: numbers as text, functions as a digest of their
source, and other objects as their name and attributes. To resume, the present design is described
in the same way and the two texts are compared. So no description may change, even where a better
one is known. `studies/checkpoints` holds the current format.
"""

import dataclasses
import dis
import functools
import hashlib
import inspect
import json
import numbers
import re
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

VERSION = 1
# An object that is nested more deeply is described by the name of its type alone.
_MAX_DEPTH = 8
# A numeric array with more values is described by a digest, and not value by value.
_MAX_LISTED_VALUES = 1000
# The key under which a grid point from R holds the number of its row.
_ROW_KEY = ".row"
# Of the variables that a function reads from outside, those of these types count as its settings.
_SETTING_TYPES = (numbers.Real, str, tuple, dict, np.ndarray)


def differences(stored: dict[str, Any], design: Any) -> list[str]:
    """Name the arguments of a study, such as "grid" or "seed", that differ from a checkpoint's.

    Args:
        stored: The description that the checkpoint holds.
        design: The `Design` of the study that is to resume.
    """
    return [
        argument
        for argument, description in _describe_design(design).items()
        if _comparable_text(stored.get(argument)) != _comparable_text(description)
    ]


def overlooked_variables(variables: Mapping[str, Any]) -> set[str]:
    """Name those of a function's outside variables whose type format 1 did not describe.

    Modules are not among them: what counts is which of a module's attributes the function reads.
    """
    described_types = (*_SETTING_TYPES, FunctionType, ModuleType)
    return {name for name, value in variables.items() if not isinstance(value, described_types)}


def overlooked_attributes(estimator: Any) -> set[str]:
    """Name the fitted attributes of an estimator, of which format 1 described only the parameters.

    By scikit-learn's convention, the name of a fitted attribute ends in an underscore.
    """
    return {name for name in vars(estimator) if name.endswith("_")}


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Yield the bytecode instructions of a function, and of the functions nested in it.

    The current format reads functions through this too.
    """
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def _comparable_text(description: Any) -> str:
    """Write a description as JSON without memory addresses, which differ from run to run."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", json.dumps(description, sort_keys=True))


def _describe_design(design: Any) -> dict[str, Any]:
    """Describe each argument of a study."""
    methods = [[method.label, method.base, method.options] for method in design.methods]
    grid = [
        {name: value for name, value in point.items() if name != _ROW_KEY}
        for point in design.points
    ]
    return {
        "scenario": _describe(design.scenario),
        "grid": _describe(grid),
        "methods": _describe(methods),
        "reps": design.reps,
        "alpha": design.alpha,
        "seed": design.seed,
    }


def _describe(value: Any, depth: int = 0) -> Any:
    """Describe a value, recursively, by data that JSON can hold."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if depth > _MAX_DEPTH:
        return type(value).__name__
    if isinstance(value, Mapping):
        return {str(name): _describe(item, depth + 1) for name, item in value.items()}
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        is_numeric = array.dtype.kind in "biuf"
        if is_numeric and array.size > _MAX_LISTED_VALUES:
            return _sha256(array.astype("<f8").tobytes())
        return _describe(array.tolist(), depth + 1)
    if isinstance(value, list | tuple):
        return [_describe(item, depth + 1) for item in value]
    return _describe(_parts_of_object(value), depth + 1)


def _parts_of_object(value: Any) -> Any:
    """Take a function or another object apart into values that can be described in their turn."""
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, FunctionType):
        return _parts_of_function(value)
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if hasattr(value, "source_text"):  # A function in R.
        return _sha256(value.source_text.encode())
    state = _state_of_object(value)
    return [getattr(value, "__name__", type(value).__name__), state]


def _state_of_object(value: Any) -> Any:
    """Return the settings of an object by name."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        # Fields at their defaults are left out, so that a later release may add one.
        return {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.compare and not _is_default(getattr(value, field.name), field.default)
        }
    if hasattr(value, "get_params"):  # An estimator of scikit-learn or hmmlearn.
        return value.get_params()
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # A frozen SciPy distribution.
        return {"name": value.dist.name, "args": value.args, "kwds": value.kwds}
    attributes = getattr(value, "__dict__", {})
    return {name: item for name, item in attributes.items() if not name.startswith("_")}


def _is_default(value: Any, default: Any) -> bool:
    """Tell whether a field is at its default, by its printed form, which also works for arrays."""
    return value is default or repr(value) == repr(default)


def _parts_of_function(function: FunctionType) -> Any:
    """Return a function's code, its defaults and the settings that it reads from outside."""
    package = str(function.__module__).partition(".")[0]
    if package == "plis_core":
        # The package's code changes from release to release, and checkpoints must outlive it.
        return function.__name__
    return [
        _code_digest(function),
        function.__defaults__,
        function.__kwdefaults__,
        _outside_settings(function),
    ]


def _code_digest(function: FunctionType) -> str:
    """Return a digest of a function's source, or of its bytecode if the source is not at hand."""
    try:
        return _sha256(inspect.getsource(function).encode())
    except (OSError, TypeError):
        code = function.__code__
        # The printed forms of nested code and of sets differ from process to process.
        constants = [item for item in code.co_consts if not isinstance(item, CodeType | frozenset)]
        return _sha256(code.co_code + repr((constants, code.co_names)).encode())


def _outside_settings(function: FunctionType) -> dict[str, Any]:
    """Collect the settings and helper functions that a function reads from outside, by name.

    A variable that the function assigns to, such as a counter, is its state and is left out. So is
    a global function that was imported from another module.
    """
    bytecode = list(instructions(function.__code__))
    assigned = {step.argval for step in bytecode if step.opname in ("STORE_DEREF", "STORE_GLOBAL")}
    loaded = {step.argval for step in bytecode if step.opname == "LOAD_GLOBAL"}
    global_names = loaded & function.__globals__.keys()
    variables = {name: function.__globals__[name] for name in sorted(global_names)}
    variables |= inspect.getclosurevars(function).nonlocals

    settings = {}
    for name, value in variables.items():
        if isinstance(value, FunctionType):
            is_setting = name not in global_names or value.__globals__ is function.__globals__
        else:
            is_setting = isinstance(value, _SETTING_TYPES)
        if is_setting and name not in assigned:
            settings[name] = value
    return settings


def _sha256(content: bytes) -> str:
    """Return the SHA-256 digest in hexadecimal digits."""
    return hashlib.sha256(content).hexdigest()

"""Describe a design by a digest of each thing that it reads, the same in every process.

Released checkpoints hold these digests, so they must not change. No library can stand in: joblib
cannot hash a lambda, and cloudpickle sees a moved line but not an edit in an imported module.
"""

import dataclasses
import functools
import hashlib
import inspect
import numbers
import os
from collections import deque
from collections.abc import Mapping, Set
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from plis_core._compat.checkpoint_format_1 import instructions
from plis_core.inputs.containers import is_pandas
from plis_core.studies.checkpoints.ownership import is_own, may_be_own
from plis_core.studies.replications import Design

STEP = " > "
CODE = "its code"
_MAX_DEPTH = 40
_MAX_NAMED = 200
_MAX_FILE = 1 << 30
_READS_OUTSIDE = {
    *("open", "load", "loadtxt", "genfromtxt", "fromfile", "memmap", "loadmat", "open_dataset"),
    *("File", "Dataset", "environ", "getenv", "globals", "eval", "exec", "input", "import_module"),
}
_SEEN_BY_FORMAT_1 = (numbers.Real, str, tuple, dict, np.ndarray, FunctionType, ModuleType)


class Fingerprint:
    """What a design reads.

    Attributes:
        parts: A digest for each path, such as "scenario > HEIGHTS".
        unseen: What the design may read that has no digest.
        newly_seen: What has a digest here and had none in format 1.
    """

    def __init__(self, design: Design) -> None:
        self.parts: dict[str, str] = {}
        self.unseen: set[str] = set()
        self.newly_seen: set[str] = set()
        self._open: list[int] = []
        self._functions: dict[int, Any] = {}
        methods = {method.label: (method.base, method.options) for method in design.methods}
        self._add("methods", list(map(str, methods)))
        for label, (base, options) in methods.items():
            self._add(f"methods{STEP}{label}", base)
            self._add(f"methods{STEP}{label}{STEP}options", options)
        self._add("grid", design.points)
        for name in ("scenario", "reps", "alpha", "seed"):
            self._add(name, getattr(design, name))

    def _add(self, path: str, value: Any) -> None:
        if id(value) in self._open:
            return
        if len(self._open) > _MAX_DEPTH:
            self.unseen.add("a deeply nested object")
            return
        self._open.append(id(value))
        content = self._content(value)
        if isinstance(content, dict):
            self.parts[path] = _digest(repr(sorted(content)).encode())
            for name, item in content.items():
                self._add(f"{path}{STEP}{name}", item)
        elif isinstance(content, list):
            self.parts[path] = self._joined(path, content, is_ordered=not isinstance(value, Set))
        else:
            self.parts[path] = _digest(content)
        self._open.pop()

    def _joined(self, path: str, items: list[Any], is_ordered: bool) -> str:
        """One digest for all, apart from code, which depends on the version of Python."""
        outer, digests = self.parts, []
        for place, item in enumerate(items):
            self.parts = {}
            self._add("", item)
            code = {at: self.parts.pop(at) for at in list(self.parts) if at.endswith(CODE)}
            outer |= {f"{path}{STEP}{place}{at}": digest for at, digest in code.items()}
            digests.append(repr(sorted(self.parts.items())))
        self.parts = outer
        return _digest(repr(digests if is_ordered else sorted(digests)).encode())

    def _content(self, value: Any) -> Any:
        """Bytes, or a list or dict of the things that the value is made of."""
        if value is None or isinstance(value, bool | bytes | range | complex):
            return repr(value).encode()
        if isinstance(value, str | os.PathLike):
            return ascii(str(value)).encode() + _file_digest(value)
        if isinstance(value, numbers.Real):
            # R has only floats.
            return (repr(float(value)) if value < 2**53 else str(value)).encode()
        if isinstance(value, np.ndarray | np.generic):
            return _array_content(value)
        if isinstance(value, Mapping):
            is_named = len(value) <= _MAX_NAMED and all(isinstance(key, str) for key in value)
            return dict(value) if is_named else list(value.items())
        if isinstance(value, list | tuple | deque | Set):
            is_long = len(value) > _MAX_NAMED and not isinstance(value, Set)
            is_plain = is_long and set(map(type, value)) <= {int, float, str, bool}
            return ascii(list(value)).encode() if is_plain else list(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType | type):
            return _class_content(value) if is_own(value) else value.__name__.encode()
        return self._object(value)

    def _object(self, value: Any) -> Any:
        if isinstance(value, functools.partial):
            return {"function": value.func, "args": value.args, "keywords": value.keywords}
        if inspect.ismethod(value):
            return {"function": value.__func__, "object": value.__self__}
        if isinstance(value, property | staticmethod | classmethod | functools.cached_property):
            return [getattr(value, name, None) for name in ("fget", "__func__", "func")]
        if hasattr(type(value), "described_in_r"):
            found = value.described_in_r()
            self.unseen |= set(found["unseen"])
            self.newly_seen |= set(found["newly_seen"])
            return dict(found["parts"])
        if hasattr(value, "__wrapped__"):
            return [value.__wrapped__]
        if is_pandas(value, "Series", "DataFrame", "Index"):
            return [value.to_numpy(), *(axis.to_numpy() for axis in getattr(value, "axes", []))]
        if hasattr(value, "tocoo"):
            entries = value.tocoo()
            return [entries.shape, entries.row, entries.col, entries.data]
        if hasattr(value, "dist") and hasattr(value, "kwds"):
            law = value.dist if is_own(type(value.dist)) else _without_functions(value.dist)
            return [law, value.args, value.kwds]
        if dataclasses.is_dataclass(value) and not is_own(type(value)):
            # Fields at their defaults are left out, so that a later release may add one.
            given = ((f, getattr(value, f.name)) for f in dataclasses.fields(value) if f.compare)
            state = {f.name: v for f, v in given if repr(v) != repr(f.default)}
            return {"class": type(value), **state}
        if hasattr(value, "get_params"):
            self.newly_seen |= {name for name in vars(value) if name.endswith("_")}
        return self._as_pickled(value)

    def _as_pickled(self, value: Any) -> Any:
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:
            self.unseen.add(f"an object of type {type(value).__name__}")
            return [type(value)]
        if isinstance(recipe, str):
            return recipe.encode()
        _, arguments, state, *more = list(recipe) + [None] * 3
        parts = {"class": type(value), "made from": arguments}
        parts["items"] = [list(items) for items in more[:2] if items is not None]
        return parts | (state if isinstance(state, dict) else {"state": state})

    def _function(self, function: FunctionType) -> Any:
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        read = {
            name: cell.cell_contents for name, cell in cells if not repr(cell).endswith("empty>")
        }
        if not is_own(function) or id(function) in self._functions:
            # A library's code changes from release to release, and checkpoints must outlive it.
            wrapped = [item for item in read.values() if callable(item) and is_own(item)]
            return [function.__qualname__, *wrapped]
        self._functions[id(function)] = function
        steps = list(instructions(function.__code__))
        names = {op.argval for op in steps if isinstance(op.argval, str)}
        loaded = {op.argval for op in steps if op.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        read |= {name: function.__globals__[name] for name in loaded & function.__globals__.keys()}
        modules = [item for item in read.values() if isinstance(item, ModuleType)]
        imported = {op.argval for op in steps if op.opname == "IMPORT_NAME"}
        self.unseen |= {f"the module {name}" for name in imported if may_be_own(name)}
        for module in (own := list(filter(is_own, modules))):
            used = {name: vars(module)[name] for name in names & vars(module).keys()}
            read |= {f"{module.__name__}.{name}": item for name, item in used.items()}
            self.newly_seen |= used.keys()
            inner = (item for item in used.values() if isinstance(item, ModuleType))
            own += [item for item in inner if is_own(item) and item not in own]
        code_names = loaded | {
            op.argval for op in steps if op.opname in ("LOAD_ATTR", "LOAD_METHOD")
        }
        self.unseen |= {
            f"whatever {name} gives"
            for name in code_names
            if name in _READS_OUTSIDE or name.startswith("read_")
        }
        self.newly_seen |= {
            n for n, item in read.items() if not isinstance(item, _SEEN_BY_FORMAT_1)
        }
        return {
            CODE: _code_bytes(function.__code__),
            "its files": b"".join(map(_file_digest, sorted(names))),
            "its defaults": [function.__defaults__, function.__kwdefaults__],
            "its attributes": vars(function),
            **dict(sorted(read.items())),
        }


def _digest(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _array_content(value: Any) -> Any:
    if np.ma.is_masked(value):
        return [np.ma.getdata(value), np.ma.getmaskarray(value)]
    array = np.asarray(value)
    if array.dtype.kind == "O":
        return [array.shape, array.ravel().tolist()]
    if array.dtype.kind in "iuf" and array.size < 10**6:
        array = array.astype("<f8")
    return f"{array.shape} {array.dtype} {_digest(array.ravel().view(np.uint8))}".encode()


def _class_content(value: Any) -> Any:
    if isinstance(value, ModuleType):
        return value.__name__.encode()
    return {
        f"{base.__name__}.{name}": item
        for base in filter(is_own, value.__mro__)
        for name, item in vars(base).items()
        if name in ("__call__", "__init__", "__getitem__") or not name.startswith(("__", "_abc"))
        if not (inspect.ismemberdescriptor(item) or inspect.isgetsetdescriptor(item))
    } or value.__name__.encode()


def _without_functions(law: Any) -> dict[str, Any]:
    """A SciPy law's name and its data, such as the histogram that it was made from."""
    return {
        n: v for n, v in vars(law).items() if n == "name" or n in ("xk", "pk", "_hpdf", "_hbins")
    }


def _code_bytes(code: CodeType) -> bytes:
    def constant(item: Any) -> Any:
        if isinstance(item, frozenset):
            return sorted(map(repr, item))
        return _code_bytes(item) if isinstance(item, CodeType) else item

    names = code.co_names, code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return code.co_code + ascii((list(map(constant, code.co_consts)), names)).encode()


def _file_digest(name: Any) -> bytes:
    """Of the file that a path or a text names, if there is one."""
    text = str(os.fspath(name))
    if not (("." in text or os.sep in text) and len(text) < 4096 and os.path.isfile(text)):
        return b""
    if (status := os.stat(text)).st_size > _MAX_FILE or not os.access(text, os.R_OK):
        return repr((status.st_size, status.st_mtime_ns)).encode()
    digest = hashlib.sha256()
    with open(text, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()

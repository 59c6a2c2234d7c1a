"""Convert values on their way to and from R. `R/wire.R` is the other end.

Each value crosses as a node, which is a dict with a "type". Numbers cross as raw bytes, which is
exact and does not need reticulate to understand the NumPy version. Arrays cross in R's column-major
order.
"""

import contextlib
import numbers
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.bridge import r_objects
from plis_core.bridge.interrupts import interrupts
from plis_core.bridge.models import build_model
from plis_core.bridge.spelling import in_r_spelling
from plis_core.inputs.graph import Links, between_labels
from plis_core.inputs.readers.choice import LabelledList
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.space import Space
from plis_core.replicates.reading.formulas import Terms
from plis_core.replicates.reading.sheet import Sheet

Node = dict[str, Any]

# For more bytes than this, a temporary file is quicker than reticulate's conversion.
_MAX_BYTES_IN_NODE = 1 << 19
# These fields of replicate tests describe containers that only Python has.
_NOT_IN_R = ("index", "geometry", "origin")
# The types of the nodes that have "fields", each with what builds its object from those.
_BUILDERS: dict[str, Callable[..., Any]] = {
    "model": build_model,
    "distribution": SimpleNamespace,
    "links": r_objects.build_links,
    "column": r_objects.build_column,
    "replicates": r_objects.build_replicate_tests,
    "terms": Terms,
    "sheet": Sheet,
    "labelled": r_objects.build_record,
    "listed": LabelledList,
    "named_edges": between_labels,
}
# For each kind of NumPy's numbers, R's type and the type of the bytes that R reads it from.
_R_TYPES = {
    "b": ("logical", np.uint8),
    "f": ("double", np.float64),
    "i": ("integer", np.int32),
    "u": ("integer", np.int32),
}


class RError(ValueError):
    """An error in the user's R function."""


class Items(tuple[Any, ...]):
    """A sequence that becomes an R list. Other sequences of texts or numbers become vectors."""


@dataclass(frozen=True, eq=False)
class RFunction:
    """An R function that Python can call.

    Attributes:
        callback: Calls the function with encoded arguments, and returns its encoded reply.
        describe: Calls, in the same way, an R function that takes the format of a checkpoint and
            returns what identifies the function in that format.
    """

    callback: Callable[[Node], Node]
    describe: Callable[[Node], Node]

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Call the function in R, and return its value."""
        return _call_r(self.callback, args, kwargs)

    @property
    def source_text(self) -> str:
        """The function's source, by which checkpoints of format 1 identify it."""
        return str(self._description(checkpoint_format=1))

    def described_in_r(self) -> dict[str, Any]:
        """Return digests of all that the function reads, by which later checkpoints identify it."""
        return dict(self._description(checkpoint_format=2))

    def _description(self, checkpoint_format: int) -> Any:
        """Ask R what identifies the function in a checkpoint of this format."""
        return _call_r(self.describe, (checkpoint_format,), {})


def _call_r(callback: Callable[[Node], Node], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Call R, and raise in Python the error or the interrupt that R reports."""
    with interrupts(held=True):
        reply = decode(callback(encode({"args": Items(args), "kwargs": kwargs})))
    if reply.get("interrupted"):
        raise KeyboardInterrupt
    if "error" in reply:
        raise RError(reply["error"])
    return reply.get("value")


def decode(node: Node) -> Any:
    """Convert a node from R to a Python value.

    A list with names becomes a dict, and a vector of length 1 becomes a scalar.
    """
    node_type = node["type"]
    if node_type == "null":
        return None
    if node_type == "object":  # A Python object that R holds.
        return node["value"]
    if node_type == "function":
        return RFunction(node["callback"], node["describe"])
    if node_type == "list":
        items = [decode(item) for item in node["items"]]
        return dict(zip(node["names"], items, strict=True)) if node["names"] else items
    if node_type in _BUILDERS:
        return _BUILDERS[node_type](**decode(node["fields"]))

    values = _decode_vector(node)
    if node["scalar"]:
        return values.item()
    return values.reshape(node["dim"], order="F") if node["dim"] else values


def _decode_vector(node: Node) -> NDArray[Any]:
    """Convert the data of an atomic vector to a flat array."""
    if node["type"] == "character":
        return np.array(node["data"], dtype=object)
    if node["type"] == "complex":
        return np.frombuffer(node["data"], np.complex128)
    values = np.frombuffer(node["data"], np.float64)
    if node["type"] == "date":
        # Only the type crosses, so that the core can refuse dates where it needs numbers.
        return np.zeros(values.size, dtype="datetime64[ns]")
    if node["type"] == "logical":
        return _as_logical(values)
    return values


def _as_logical(values: NDArray[Any]) -> NDArray[Any]:
    """Convert zeros and ones to Booleans. If any is NA, the array holds objects, with None."""
    flags: NDArray[Any] = values != 0
    is_missing = np.isnan(values)
    if is_missing.any():
        flags = flags.astype(object)
        flags[is_missing] = None
    return flags


def encode(value: Any, scratch: str | None = None) -> Node:
    """Convert a Python value to a node for R. A value that R has no form for becomes NULL.

    Args:
        value: The value.
        scratch: A folder through which long arrays may go, as files that R deletes.
    """
    if isinstance(value, Mapping):
        items = [encode(item, scratch) for item in value.values()]
        return {"type": "list", "names": [str(name) for name in value], "items": items}
    if isinstance(value, str | bool | numbers.Real | np.generic):
        return _encode_array(np.atleast_1d(np.asarray(value)))
    if isinstance(value, np.ndarray):
        return _encode_array(value, scratch)
    if isinstance(value, ReplicateTests):
        return {"type": "replicates", "fields": encode(_replicate_tests_for_r(value), scratch)}
    if isinstance(value, Links):
        edge_list = value.pairs.T[value.weights != 0]
        return _encode_array(edge_list, scratch)
    if isinstance(value, list | tuple):
        return _encode_sequence(value, scratch)
    return {"type": "null"}


def space_for_r(space: Space | None) -> Space | None:
    """Return a space whose labels become an R list, also if no axis has any."""
    if space is None:
        return None
    return space | {"labels": Items(space["labels"])}


def _replicate_tests_for_r(tests: ReplicateTests) -> dict[str, Any]:
    """Return the fields that R keeps of replicate tests, with their printed text."""
    fields = {name: value for name, value in vars(tests).items() if name not in _NOT_IN_R}
    fields["affine"] = None if tests.geometry is None else tests.geometry.get("affine")
    fields["warnings"] = [in_r_spelling(warning) for warning in tests.warnings]
    fields["space"] = space_for_r(tests.space)
    fields["text"] = in_r_spelling(repr(tests))
    return fields


def _encode_sequence(items: list[Any] | tuple[Any, ...], scratch: str | None) -> Node:
    """Encode texts or numbers as a vector, with NA for None, and anything else as a list."""
    if not isinstance(items, Items):
        if all(item is None or isinstance(item, str) for item in items):
            return _encode_text(list(items))
        if all(item is None or isinstance(item, numbers.Real) for item in items):
            return _encode_array(np.array([np.nan if item is None else item for item in items]))
    return {"type": "list", "names": [], "items": [encode(item, scratch) for item in items]}


def _encode_text(values: list[Any]) -> Node:
    """Encode values as a character vector, with NA for None."""
    return {
        "type": "character",
        "data": ["" if value is None else str(value) for value in values],
        "missing": [value is None for value in values],
    }


def _encode_array(values: NDArray[Any], scratch: str | None = None) -> Node:
    """Encode an array as an R vector or array. One that holds no real numbers becomes text."""
    dim = list(values.shape) if values.ndim > 1 else []
    if values.dtype.kind not in _R_TYPES:
        return _encode_text(values.ravel(order="F").tolist()) | {"dim": dim}
    r_type, byte_type = _R_TYPES[values.dtype.kind]
    flat = np.ascontiguousarray(values.ravel(order="F"), dtype=byte_type)
    return {
        "type": r_type,
        **_bytes_or_file(flat, scratch),
        "length": flat.size,
        "dim": dim,
        "has_nan": r_type == "double" and bool(np.isnan(flat).any()),
    }


def _bytes_or_file(flat: NDArray[Any], scratch: str | None) -> Node:
    """Return the bytes of an array as "data" or, if it is long, the name of a "file" with them."""
    if scratch is not None and flat.nbytes > _MAX_BYTES_IN_NODE:
        # If the folder is full or missing, the bytes go the slower way.
        with (
            contextlib.suppress(OSError),
            tempfile.NamedTemporaryFile(prefix="plis", dir=scratch, delete=False) as file,
        ):
            file.write(flat.data)
            file.flush()
            return {"file": file.name}
    return {"data": bytearray(flat.data)}

"""Values on their way to and from R. `R/wire.R` is the other end.

Each value is a dict with a "type". Numbers cross as raw bytes, which is exact and does not need
reticulate to understand the NumPy version. Arrays cross in R's column-major order.
"""

import contextlib
import numbers
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.bridge.interrupts import interrupts
from plis_core.bridge.models import build_model
from plis_core.bridge.spelling import in_r_spelling
from plis_core.inputs.columns import Column
from plis_core.inputs.containers import as_floats
from plis_core.inputs.geometry import Geometry
from plis_core.inputs.graph import Links, between_labels
from plis_core.inputs.readers.choice import LabelledList
from plis_core.inputs.record import Axis, Record
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.space import Space
from plis_core.replicates.reading.contrasts import with_contrasts
from plis_core.replicates.reading.formulas import Terms
from plis_core.replicates.reading.sheet import Sheet

Node = dict[str, Any]

# Past this a temporary file is quicker than reticulate's conversion of bytes.
_SPILL_BYTES = 1 << 19
# These fields of replicate tests describe containers that only Python has.
_NOT_IN_R = ("index", "geometry", "origin")


class RError(ValueError):
    """An error in the user's R function."""


@dataclass(frozen=True, eq=False)
class RFunction:
    """An R function. `describe` calls R for what identifies it in a checkpoint."""

    callback: Callable[[Node], Node]
    describe: Callable[[Node], Node]

    @property
    def source_text(self) -> str:
        return str(RFunction(self.describe, self.describe)(1))

    def described_in_r(self) -> dict[str, Any]:
        return dict(RFunction(self.describe, self.describe)(2))

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        with interrupts(held=True):
            reply = decode(self.callback(encode({"args": Items(args), "kwargs": kwargs})))
        if reply.get("interrupted"):
            raise KeyboardInterrupt
        if "error" in reply:
            raise RError(reply["error"])
        return reply.get("value")


class Items(tuple[Any, ...]):
    """A sequence that stays an R list, whatever it holds."""


def space_for_r(space: Space | None) -> Space | None:
    """The space with its labels as an R list, also if no axis has any."""
    return None if space is None else space | {"labels": Items(space["labels"])}


def decode(node: Node) -> Any:
    match node["type"]:
        case "null":
            return None
        case "object":
            return node["value"]
        case "function":
            return RFunction(node["callback"], node["describe"])
        case "list":
            items = [decode(item) for item in node["items"]]
            return dict(zip(node["names"], items, strict=True)) if node["names"] else items
        case "model":
            return build_model(**decode(node["fields"]))
        case "distribution":
            return SimpleNamespace(**decode(node["fields"]))
        case "links":
            return _links(**decode(node["fields"]))
        case "column":
            return _column(**decode(node["fields"]))
        case "replicates":
            return _replicates(decode(node["fields"]))
        case "terms":
            return Terms(**decode(node["fields"]))
        case "sheet":
            return Sheet(**decode(node["fields"]))
        case "labelled":
            return _record(**decode(node["fields"]))
        case "listed":
            return LabelledList(**decode(node["fields"]))
        case "named_edges":
            return between_labels(**decode(node["fields"]))
    values = _decode_vector(node)
    if node["scalar"]:
        return values.item()
    return values.reshape(node["dim"], order="F") if node["dim"] else values


def _record(
    values: Any,
    names: list[str],
    labels: list[Any],
    notes: Any = (),
    doubts: Any = (),
    kind: str | None = None,
    has_row_numbers: bool = False,
    affine: Any = None,
) -> Record:
    """An array from R, with the names and labels of its axes."""
    axes = [
        Axis(name or None, None if own is None else np.atleast_1d(own))
        for name, own in zip(names, labels, strict=True)
    ]
    axes[0] = replace(axes[0], may_be_row_numbers=has_row_numbers)
    values = np.atleast_1d(values)
    geometry = _geometry(affine, values.shape[-3:])
    return Record(
        values, tuple(axes), geometry, kind=kind, notes=tuple(notes), doubts=tuple(doubts)
    )


def _geometry(affine: Any, shape: tuple[int, ...]) -> Geometry:
    """That of a volume in R, whose attribute `affine` leads from voxels to millimetres."""
    if affine is None:
        return None
    matrix = as_floats(affine, "affine")
    is_affine = matrix.shape == (4, 4) and np.isfinite(matrix).all() and np.linalg.det(matrix) != 0
    if len(shape) != 3 or not is_affine:
        raise ValueError(
            'The attribute "affine" must be an invertible 4 by 4 matrix, as in a NIfTI header, and '
            "belong to an array of volumes. Correct it or remove it."
        )
    return {"affine": matrix, "shape": shape}


def _links(pairs: Any, weights: Any, shape: Any, **labels: Any) -> Links:
    ends = np.asarray(pairs, dtype=np.intp).T - 1
    return Links(ends, np.atleast_1d(weights), tuple(map(int, shape)), **labels)


def _column(
    values: Any, contrasts: Any = None, sets_the_sign: bool = False, **described: Any
) -> Column:
    column = Column("", as_floats(values, "a column").ravel(), **described)
    return column if contrasts is None else with_contrasts(column, contrasts, sets_the_sign)


def _replicates(fields: dict[str, Any]) -> ReplicateTests:
    for name in ("z", "df", "estimate", "statistic", "se", "p", "epsilon", "shrinkage", "lengths"):
        if fields.get(name) is not None:
            fields[name] = as_floats(fields[name], "x")
    with np.errstate(invalid="ignore"):
        fields["residuals"] = np.array(fields["residuals"], dtype=np.float32, order="C")
    if untested := fields.get("untested"):
        untested["units"] = np.atleast_1d(untested["units"]).astype(np.intp)
        untested["residuals"] = as_floats(untested["residuals"], "x")
    for name in ("nuisance", "contrast"):
        fields[name] = fields[name].copy()
    for name in ("strata", "cells"):
        if fields.get(name) is not None:
            fields[name] = fields[name].astype(np.intp)
    for name in ("model", "warnings"):
        fields[name] = np.atleast_1d(fields.get(name, [])).tolist()
    fields["components"] = int(fields.get("components", 1))
    fields["geometry"] = _geometry(fields.pop("affine", None), np.shape(fields["z"]))
    return ReplicateTests(**fields)


def _decode_vector(node: Node) -> NDArray[Any]:
    if node["type"] == "character":
        return np.array(node["data"], dtype=object)
    values = np.frombuffer(node["data"], np.complex128 if node["type"] == "complex" else np.float64)
    if node["type"] == "date":
        return np.zeros(values.size, dtype="datetime64[ns]")
    if node["type"] == "logical":
        flags: NDArray[Any] = values != 0
        if (missing := np.isnan(values)).any():
            flags = flags.astype(object)
            flags[missing] = None
        return flags
    return values


def encode(value: Any, scratch: str | None = None) -> Node:
    """With a `scratch` folder, long arrays go through files there, which R deletes."""
    if isinstance(value, Mapping):
        items = [encode(item, scratch) for item in value.values()]
        return {"type": "list", "names": [str(name) for name in value], "items": items}
    if isinstance(value, str | bool | numbers.Real | np.generic):
        return _encode_vector(np.atleast_1d(np.asarray(value)))
    if isinstance(value, np.ndarray):
        return _encode_vector(value, scratch)
    if isinstance(value, ReplicateTests):
        fields = {name: v for name, v in vars(value).items() if name not in _NOT_IN_R}
        fields["affine"] = (value.geometry or {}).get("affine")
        fields["warnings"] = list(map(in_r_spelling, value.warnings))
        fields |= {"space": space_for_r(value.space), "text": in_r_spelling(repr(value))}
        return {"type": "replicates", "fields": encode(fields, scratch)}
    if isinstance(value, Links):
        return _encode_vector(value.pairs.T[value.weights != 0], scratch)
    if not isinstance(value, list | tuple):
        return {"type": "null"}
    if not isinstance(value, Items):
        if all(item is None or isinstance(item, str) for item in value):
            return _encode_text(list(value))
        if all(item is None or isinstance(item, numbers.Real) for item in value):
            return _encode_vector(np.array([np.nan if item is None else item for item in value]))
    return {"type": "list", "names": [], "items": [encode(item, scratch) for item in value]}


def _encode_text(values: list[Any]) -> Node:
    return {
        "type": "character",
        "data": ["" if value is None else str(value) for value in values],
        "missing": [value is None for value in values],
    }


def _encode_vector(values: NDArray[Any], scratch: str | None = None) -> Node:
    if values.dtype.kind not in "bfiu":
        shape = list(values.shape) if values.ndim > 1 else []
        return _encode_text(values.ravel(order="F").tolist()) | {"dim": shape}
    kind, dtype = {"b": ("logical", "u1"), "f": ("double", "f8")}.get(
        values.dtype.kind, ("integer", "i4")
    )
    flat = np.ascontiguousarray(values.ravel(order="F"), dtype=dtype)
    return {
        "type": kind,
        **_payload(flat, scratch),
        "length": flat.size,
        "dim": list(values.shape) if values.ndim > 1 else [],
        "has_nan": kind == "double" and bool(np.isnan(flat).any()),
    }


def _payload(flat: NDArray[Any], scratch: str | None) -> Node:
    if scratch is not None and flat.nbytes > _SPILL_BYTES:
        # A full or missing folder only means the slower way.
        with (
            contextlib.suppress(OSError),
            tempfile.NamedTemporaryFile(prefix="plis", dir=scratch, delete=False) as file,
        ):
            file.write(flat.data)
            file.flush()
            return {"file": file.name}
    return {"data": bytearray(flat.data)}

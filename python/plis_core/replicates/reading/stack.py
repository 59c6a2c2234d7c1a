"""Read `data`, a block of units at a time."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from plis_core.inputs.columns import named_columns
from plis_core.inputs.containers import as_floats, check_size, is_from, is_pandas, size_text
from plis_core.inputs.geometry import Geometry, geometry_of
from plis_core.inputs.labels import Labels, only_count
from plis_core.inputs.masks import read_mask
from plis_core.inputs.readers.recordings import is_recording, read_recordings
from plis_core.inputs.space import Labelled, coordinate_difference, first_difference, space_of
from plis_core.support.arrays import BoolArray, FloatArray, in_blocks
from plis_core.support.checks import shown
from plis_core.support.extras import require

_VALUES_AT_ONCE = 1 << 17
_VALUES_FROM_DISK = 1 << 21


class Stack:
    """The user's data, from which a block of units is read at a time.

    Attributes:
        shape: The replicates, and the axes of units.
        columns: How many units lie inside the `mask`.
        rows: The labels of the replicates; `names` are those of a table's columns.
        sheet: The sample sheet that the container brought, if any.
    """

    def __init__(self, data: Any, mask: Any = None) -> None:
        self.rows: Any = None
        self.names: Labels = None
        self.index = self.sheet = None
        self.geometry, self.space = geometry_of(data, 1), space_of(data, 1)
        self.mask = None if mask is None else read_mask(mask)
        if is_recording(data):
            data, self.space, self.sheet = read_recordings(data)
        elif isinstance(data, list | tuple) and len(data) and hasattr(data[0], "shape"):
            data = self._from_list(data)
        elif hasattr(data, "get_fdata"):
            data = _from_image(data)
        else:
            data = self._without_labels(data)
        if not hasattr(data, "shape") or hasattr(data, "tocoo"):
            data = as_floats(data, "data")
        self._data, self.shape = data, tuple(data.shape)
        if not 2 <= len(self.shape) <= 4 or 0 in self.shape:
            raise ValueError(
                f"`data` has {size_text(self.shape)}. Give one row a replicate, and one to three "
                "further axes of units."
            )
        self._chosen, self.columns = self.mask, math.prod(self.shape[1:])
        if self.mask is not None:
            self._apply_mask(self.mask, geometry_of(mask))
        check_size(self.shape[0] * self.columns, "data")

    def _from_list(self, parts: Any) -> Any:
        first = parts[0]
        is_masked = self.mask is not None and self.mask.shape == first.shape
        inside = self.mask if is_masked else None
        check_size(
            len(parts) * (math.prod(first.shape) if inside is None else int(inside.sum())), "data"
        )
        for number, part in enumerate(parts, 1):
            found = coordinate_difference(first, part) or _image_difference(
                geometry_of(first), geometry_of(part)
            )
            if (
                is_pandas(first, "Series")
                and is_pandas(part, "Series")
                and not only_count(first.index)
            ):
                found = first_difference(first.index, part.index)
            if np.shape(part) != first.shape:
                found = f"there is {size_text(np.shape(part))}, not {size_text(first.shape)}"
            if found:
                raise ValueError(
                    f"`data` holds replicates in different spaces: in number {number}, {found}. "
                    "Resample or reindex them to one."
                )
        self.geometry = geometry_of(first) if hasattr(first, "get_fdata") else None
        self.space = space_of(first)
        return (
            parts
            if inside is None
            else np.array([as_floats(part, "data")[inside] for part in parts])
        )

    def _without_labels(self, data: Any) -> Any:
        if isinstance(data, Labelled):
            self.rows, self.names = (
                None if own is None else np.atleast_1d(own).tolist() for own in data.labels[:2]
            )
            return data.values
        if is_from("xarray", data, "DataArray"):
            self.rows = data.indexes.get(data.dims[0]) if data.ndim else None
            self.index = data.indexes.get(data.dims[1]) if data.ndim == 2 else None
        elif is_pandas(data, "DataFrame"):
            self.rows, self.index = data.axes
        elif is_from("polars", data, "DataFrame"):
            self.index = _as_index(data.columns)
        self.names = self.index
        return data

    def _apply_mask(self, mask: BoolArray, geometry: Geometry) -> None:
        self.columns = int(mask.sum())
        if found := _image_difference(self.geometry, geometry):
            raise ValueError(f"`mask` is not in the space of `data`: {found}. Resample it to that.")
        if self.columns == 0:
            raise ValueError("`mask` has no unit inside. Give true for each unit to test.")
        if self.shape[1:] != mask.shape:
            if self.shape[1:] != (self.columns,):
                raise ValueError(
                    f"`mask` has {size_text(mask.shape)} with {self.columns:,} units inside, but a "
                    f"replicate has {size_text(self.shape[1:])}. Give data of either size."
                )
            self.shape, self._chosen, self.index = (self.shape[0], *mask.shape), None, None
        self.geometry = self.geometry or geometry

    def rows_with_values(self) -> BoolArray:
        """Which rows have any value inside the mask. The first block usually settles it."""
        has_value = np.zeros(self.shape[0], dtype=bool)
        for block in self.blocks(np.ones(self.shape[0], dtype=bool)):
            has_value |= ~np.isnan(block).all(axis=1)
            if has_value.all():
                break
        return has_value

    def blocks(self, kept: BoolArray) -> Iterator[FloatArray]:
        """Copies, with one row a kept replicate and one column a unit inside the mask."""
        is_at_hand, shape = type(self._data) is np.ndarray, self._data.shape
        slab = shape[0] * math.prod(shape[2:])
        step = max((_VALUES_AT_ONCE if is_at_hand else _VALUES_FROM_DISK) // slab, 1)
        source = getattr(self._data, "iloc", self._data)
        for first in range(0, shape[1], step):
            inside = None if self._chosen is None else self._chosen[first : first + step]
            if inside is not None and not inside.any():
                continue
            block = _as_numbers(source[:, first : first + step])
            block = (
                block.reshape(shape[0], -1)
                if inside is None
                else np.ascontiguousarray(block[:, inside])
            )
            if np.isinf(block).any():
                raise ValueError(
                    "`data` has infinite values, such as the logarithm of 0. Use NaN or NA for "
                    "those, or add a small number before you transform."
                )
            yield from in_blocks(block if kept.all() else block[kept])


def _as_numbers(part: Any) -> FloatArray:
    try:
        return as_floats(part, "data")
    except TypeError as error:
        for name, column in named_columns(part) or []:
            try:
                as_floats(column, "data")
            except TypeError:
                raise TypeError(
                    f"{error} The column is {shown(str(name))}: if it describes the rows, make it "
                    "their labels, or move it to `sheet`."
                ) from None
        raise


def _from_image(image: Any) -> Any:
    """A volume's replicates are on its last axis, and a CIFTI image's on its first."""
    if not hasattr(image, "affine"):
        return np.asanyarray(image.dataobj)
    if len(image.shape) < 4:
        raise ValueError(
            "`data` is a single 3-d image, whose slices are no replicates. Give a list of images "
            "or a 4-d one. If it holds z-values, give it to conditional_plis."
        )
    return np.moveaxis(np.asanyarray(image.dataobj), -1, 0)


def _image_difference(one: Geometry, other: Geometry) -> str | None:
    if not (one and other and "affine" in one and "affine" in other):
        return None
    for row, column in np.argwhere(np.abs(one["affine"] - other["affine"]) > 1e-3)[:1]:
        ours, theirs = (geometry["affine"][row, column] for geometry in (one, other))
        return (
            f"the affines differ: row {row + 1}, column {column + 1} has {theirs:g}, not {ours:g}"
        )
    return None


def _as_index(labels: list[Any]) -> Any:
    """The labels as a pandas index, if pandas is there."""
    try:
        return require("pandas", "Labels").Index(labels)
    except ImportError:
        return None

"""A study's values inside its mask, read a block of units at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs import connectivity
from plis_core.inputs.columns import named_columns
from plis_core.inputs.containers import MAX_VALUES, as_floats, check_size, loaded, size_text
from plis_core.inputs.masks import aligned_mask, read_mask
from plis_core.inputs.readers.choice import listed_replicates, read_map, read_replicates, stacked
from plis_core.inputs.record import Record
from plis_core.support.arrays import VALUES_IN_BLOCK, BoolArray, FloatArray, in_blocks
from plis_core.support.validation import shown

_VALUES_FROM_DISK = 1 << 21


class Stack:
    """The user's data, from which a block of units is read at a time.

    Attributes:
        record: The data as they were read. Its first axis runs over the rows.
        units: The shape and labels of all units, also those outside the mask.
        mask: True for each unit to test, or None for all.
        n_inside: How many units lie inside the mask.
        notes: Lines for the printed model, on how the data were read.
        doubts: Warnings about how the data and the mask were read.
    """

    def __init__(self, data: Any, mask: Any = None) -> None:
        self.mask: BoolArray | None = None
        self.doubts: list[str] = []
        self._loaded: tuple[int, Any] | None = None
        self._read(data, None if mask is None else read_mask(mask))
        self.notes = list(self.record.notes)
        self.doubts += self.record.doubts
        if self.mask is not None and not self.mask.any():
            raise ValueError("`mask` has no unit inside. Give true for each unit to test.")
        check_size(self.n_rows * self.n_inside, "data")
        if self._holds_connections():
            self._keep_each_connection_once()

    @property
    def n_rows(self) -> int:
        return self.record.shape[0]

    @property
    def n_inside(self) -> int:
        return math.prod(self.units.shape) if self.mask is None else int(self.mask.sum())

    def _read(self, data: Any, mask: Record | None) -> None:
        if (parts := listed_replicates(data)) is None:
            self.record = read_replicates(data, "data")
        else:
            first = read_map(parts[0], "data")
            # Volumes are large, so only what lies inside the mask is kept of each.
            if mask is not None and len(mask.shape) == len(first.shape) == 3:
                self.mask, self.doubts = aligned_mask(mask, first, "`data`")
            self.record = stacked(parts, first, "data", self.mask)
        shape = self.record.shape
        if not 2 <= len(shape) <= 4 or 0 in shape:
            raise ValueError(
                f"`data` has {size_text(shape)}. Give one row a replicate, and one to three "
                "further axes of units."
            )
        self.units = self.record.one_replicate()
        if self.mask is not None:
            self.units = replace(self.units, values=self.mask, axes=first.axes)
        elif mask is not None:
            self._apply(mask)
        if mask is not None and self.units.geometry is None:
            self.units = replace(self.units, geometry=mask.geometry)

    def _apply(self, mask: Record) -> None:
        """The data hold either all units of the mask, or only those inside it."""
        n_marked = int(mask.values.sum())
        holds_only_inside = self.units.shape == (n_marked,) and mask.shape != (n_marked,)
        if holds_only_inside:
            self.mask, self.units = mask.values, replace(mask, index=None)
        elif mask.values.size != math.prod(self.units.shape):
            raise ValueError(
                f"`mask` has {size_text(mask.shape)} with {n_marked:,} units inside, but a "
                f"replicate has {size_text(self.units.shape)}. Give data of either size."
            )
        else:
            self.mask, self.doubts = aligned_mask(mask, self.units, "`data`")

    def _holds_connections(self) -> bool:
        """Whether each row is a symmetric matrix, of which the mask has a connection twice."""
        shape = self.record.shape[1:]
        if not connectivity.is_square(shape):
            return False
        upper = connectivity.upper_triangle(shape[0])
        if self.mask is not None and not np.any(self.mask & self.mask.T & upper):
            return False
        varies = False
        for row in range(self.n_rows):
            matrix = as_floats(self.record.values[row], "data")
            if not connectivity.is_symmetric(matrix):
                return False
            varies |= bool(np.fmin.reduce(matrix[upper]) < np.fmax.reduce(matrix[upper]))
        return varies

    def _keep_each_connection_once(self) -> None:
        upper = connectivity.upper_triangle(self.units.shape[0])
        self.mask = upper if self.mask is None else upper & (self.mask | self.mask.T)
        self.units = replace(self.units, kind="connectivity", neighbours=None)
        self.notes.append(
            f"Units: {self.n_inside:,} connections between {len(upper):,} nodes. The matrices are "
            "symmetric, so only the part above the diagonal is tested"
        )

    def rows_with_values(self) -> BoolArray:
        """Which rows have any value inside the mask. The first block usually settles it."""
        has_value = np.zeros(self.n_rows, dtype=bool)
        for block in self.blocks(np.ones(self.n_rows, dtype=bool)):
            has_value |= ~np.isnan(block).all(axis=1)
            if has_value.all():
                break
        return has_value

    def blocks(self, kept: BoolArray) -> Iterator[FloatArray]:
        """Copies, with one row a kept replicate and one column a unit inside the mask."""
        for slab, inside in self._slabs():
            block = _as_numbers(slab)
            if inside is None:
                block = block.reshape(self.n_rows, -1)
            else:
                block = np.ascontiguousarray(block[:, inside])
            if np.isinf(block).any():
                raise ValueError(
                    "`data` has infinite values, such as the logarithm of 0. Use NaN or NA for "
                    "those, or add a small number before you transform."
                )
            yield from in_blocks(block if kept.all() else block[kept])

    def _slabs(self) -> Iterator[tuple[Any, BoolArray | None]]:
        """Parts of the values along the first axis of units, each with its part of the mask.

        Data on disk are loaded in whole chunks, since reading part of one costs as much.
        """
        values, shape = self.record.values, self.record.shape
        chosen = self.mask if shape[1:] == self.units.shape else None
        per_place = shape[0] * math.prod(shape[2:])
        is_at_hand = type(values) is np.ndarray
        step = max((VALUES_IN_BLOCK if is_at_hand else _VALUES_FROM_DISK) // per_place, 1)
        chunk = min(_chunk_width(values), MAX_VALUES // per_place)
        width = step * max(math.ceil(chunk / step), 1)
        source = getattr(values, "iloc", values)
        for first in range(0, shape[1], step):
            inside = None if chosen is None else chosen[first : first + step]
            if inside is not None and not inside.any():
                continue
            if width == step:
                yield source[:, first : first + step], inside
            else:
                offset = first % width
                yield self._chunks_at(first - offset, width)[:, offset : offset + step], inside

    def _chunks_at(self, start: int, width: int) -> Any:
        """Load these places of the first axis of units, unless they were the last to be loaded."""
        if self._loaded is None or self._loaded[0] != start:
            self._loaded = start, loaded(self.record.values[:, start : start + width])
        return self._loaded[1]


def _chunk_width(values: Any) -> int:
    """The length of a stored chunk along the first axis of units, or 0 if there are no chunks."""
    chunks = values.chunking() if hasattr(values, "chunking") else getattr(values, "chunks", None)
    return int(np.max(chunks[1])) if isinstance(chunks, tuple | list) else 0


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
                    "their labels, or move it to `sheet`. If the table is long, with a row for "
                    "each value, give `value` and `unit`."
                ) from None
        raise

"""Read a study's values inside its mask, one block of units at a time."""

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

# How many values are read at once from any container but a plain array, such as a file. More would
# need fewer reads and more memory.
_VALUES_FROM_DISK = 1 << 21
_MAX_UNIT_AXES = 3


class Stack:
    """The user's data, from which a block of units is read at a time.

    Attributes:
        record: The data as they were read. Its first axis runs over the rows.
        units: The shape and labels of all units, also those outside the mask.
        mask: True for each unit to test, or None for all.
        notes: Lines for the printed model, on how the data were read.
        warnings: The warnings about how the data and the mask were read.
    """

    def __init__(self, data: Any, mask: Any = None) -> None:
        self.mask: BoolArray | None = None
        self.warnings: list[str] = []
        # The last chunks that were loaded from disk, after the index at which they start.
        self._loaded: tuple[int, Any] | None = None
        self._read(data, None if mask is None else read_mask(mask))
        self.notes = list(self.record.notes)
        self.warnings += self.record.warnings
        if self.mask is not None and not self.mask.any():
            raise ValueError("`mask` has no unit inside. Give true for each unit to test.")
        check_size(self.n_rows * self.n_inside, "data")
        if self._holds_connections():
            self._keep_each_connection_once()

    @property
    def n_rows(self) -> int:
        """The number of rows."""
        return self.record.shape[0]

    @property
    def n_inside(self) -> int:
        """The number of units inside the mask."""
        return math.prod(self.units.shape) if self.mask is None else int(self.mask.sum())

    def _read(self, data: Any, mask: Record | None) -> None:
        """Read the data and align the mask with them, which sets `record`, `units` and `mask`."""
        replicates = listed_replicates(data)
        if replicates is None:
            self.record = read_replicates(data, "data")
        else:
            first = read_map(replicates[0], "data")
            # Volumes are large, so only what lies inside the mask is kept of each.
            if mask is not None and len(mask.shape) == len(first.shape) == 3:
                self.mask, self.warnings = aligned_mask(mask, first, "`data`")
            self.record = stacked(replicates, first, "data", self.mask)
        shape = self.record.shape
        if not 1 <= len(shape) - 1 <= _MAX_UNIT_AXES or 0 in shape:
            raise ValueError(
                f"`data` has {size_text(shape)}. Give one row per replicate, and one to three "
                "further axes of units."
            )
        self.units = self.record.one_replicate()
        if self.mask is not None:
            # The volumes were masked as they were read, but the units keep their full shape.
            self.units = replace(self.units, values=self.mask, axes=first.axes)
        elif mask is not None:
            self._apply_mask(mask)
        if mask is not None and self.units.geometry is None:
            self.units = replace(self.units, geometry=mask.geometry)

    def _apply_mask(self, mask: Record) -> None:
        """Set the mask, for data that hold either all of its units or only those inside it."""
        n_marked = int(mask.values.sum())
        holds_only_inside = self.units.shape == (n_marked,) and mask.shape != (n_marked,)
        if holds_only_inside:
            self.mask = mask.values
            self.units = replace(mask, index=None)
        elif mask.values.size != math.prod(self.units.shape):
            raise ValueError(
                f"`mask` has {size_text(mask.shape)} with {n_marked:,} units inside, but a "
                f"replicate has {size_text(self.units.shape)}. Give data of either size."
            )
        else:
            self.mask, self.warnings = aligned_mask(mask, self.units, "`data`")

    def _holds_connections(self) -> bool:
        """Tell whether each row is a symmetric matrix, of which the mask has a connection twice.

        Matrices whose connections are all equal do not count.
        """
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
        """Restrict the mask to the part of the matrices above the diagonal."""
        upper = connectivity.upper_triangle(self.units.shape[0])
        self.mask = upper if self.mask is None else upper & (self.mask | self.mask.T)
        self.units = replace(self.units, kind="connectivity", neighbours=None)
        self.notes.append(
            f"Units: {self.n_inside:,} connections between {len(upper):,} nodes. The matrices are "
            "symmetric, so only the part above the diagonal is tested"
        )

    def rows_with_values(self) -> BoolArray:
        """Mark the rows with any value inside the mask. The first block usually settles it."""
        has_value = np.zeros(self.n_rows, dtype=bool)
        for block in self.blocks(np.ones(self.n_rows, dtype=bool)):
            has_value |= ~np.isnan(block).all(axis=1)
            if has_value.all():
                break
        return has_value

    def blocks(self, kept: BoolArray) -> Iterator[FloatArray]:
        """Yield the values inside the mask, as copies that the caller may overwrite.

        Args:
            kept: Shape (n_rows,). Which rows to yield.

        Yields:
            Consecutive units, with shape (n_kept, n_units_in_block) and NaN for a missing value.
        """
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
        """Yield parts of the values along the first axis of units, each with its part of the mask.

        Data on disk are loaded in whole chunks, since reading part of one costs as much.
        """
        values = self.record.values
        n_rows, axis_length, *other_axes = self.record.shape
        # Data that hold only the units inside the mask have another shape, and need no mask.
        mask = self.mask if self.record.shape[1:] == self.units.shape else None

        # These widths count indices along the first axis of units.
        values_per_index = n_rows * math.prod(other_axes)
        # The exact type is tested, since a memory map is a subclass.
        values_per_slab = VALUES_IN_BLOCK if type(values) is np.ndarray else _VALUES_FROM_DISK
        slab_width = max(values_per_slab // values_per_index, 1)
        chunk_width = min(_chunk_width(values), MAX_VALUES // values_per_index)
        loaded_width = slab_width * max(math.ceil(chunk_width / slab_width), 1)

        by_position = getattr(values, "iloc", values)
        for first in range(0, axis_length, slab_width):
            inside = None if mask is None else mask[first : first + slab_width]
            if inside is not None and not inside.any():
                continue
            if loaded_width == slab_width:
                yield by_position[:, first : first + slab_width], inside
            else:
                offset = first % loaded_width
                chunks = self._load_chunks(first - offset, loaded_width)
                yield chunks[:, offset : offset + slab_width], inside

    def _load_chunks(self, start: int, width: int) -> Any:
        """Load this range of the first axis of units, unless it was the last to be loaded."""
        if self._loaded is None or self._loaded[0] != start:
            self._loaded = start, loaded(self.record.values[:, start : start + width])
        return self._loaded[1]


def _chunk_width(values: Any) -> int:
    """Return the length of a stored chunk along the first axis of units, or 0 without chunks."""
    # netCDF has a method for this, and HDF5 and dask have an attribute.
    chunks = values.chunking() if hasattr(values, "chunking") else getattr(values, "chunks", None)
    return int(np.max(chunks[1])) if isinstance(chunks, tuple | list) else 0


def _as_numbers(slab: Any) -> FloatArray:
    """Convert a slab to floats. If a table holds text, the error names the column."""
    try:
        return as_floats(slab, "data")
    except TypeError as error:
        for name, column in named_columns(slab) or []:
            try:
                as_floats(column, "data")
            except TypeError:
                raise TypeError(
                    f"{error} The column is {shown(str(name))}: if it describes the rows, make it "
                    "their labels, or move it to `sheet`. If the table is long, with a row for "
                    "each value, give `value` and `unit`."
                ) from None
        raise

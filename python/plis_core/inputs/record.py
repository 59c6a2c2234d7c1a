"""The labelled record that every container is read into."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.geometry import Geometry
from plis_core.support.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Axis:
    """One axis of a record.

    Attributes:
        name: Its name, such as "channel", or None if the container does not name it.
        labels: One label per place along the axis, or None if the container has none.
        unit: The unit of measurement of numeric labels, such as "ms".
        is_coordinate: Whether the labels say where the values lie. Then other labels mean another
            place. The headers of a table may merely be other names for the same places.
        may_be_row_numbers: Whether the labels may be left over from a table that was cut or sorted.
    """

    name: str | None = None
    labels: Any = None
    unit: str | None = None
    is_coordinate: bool = False
    may_be_row_numbers: bool = False


def quantity(name: str, unit: str = "", scale: float = 1.0) -> dict[str, Any]:
    """Describe what a record's values measure, as plain data for its field `quantity`.

    Args:
        name: What a plot calls the values, such as "amplitude".
        unit: The unit of measurement in which a plot shows them.
        scale: The factor that converts them to that unit.
    """
    return {"name": name, "unit": unit, "scale": scale}


@dataclass(frozen=True, eq=False)
class Record:
    """Values, with all that their container knows about them.

    In the record of a study, the first axis runs over the replicates and the others over the units.
    In that of a map, a mask or one replicate, all axes run over the units.

    Attributes:
        values: An array, which may still be on disk.
        axes: The name and labels of each axis of the values.
        geometry: The affine of a brain image or the coordinates of an xarray, for its units.
        index: The labels of one axis of units as a pandas index, if the container has one.
        kind: "recording", "vertices" or "connectivity", if the units are one of those.
        neighbours: A function that computes the edges along the first axis of units, with shape
            (n_edges, 2), or None if it finds none. It is called only once they are needed.
        measure: What was measured, such as a type of channel. All replicates must agree in it.
        quantity: The `name` of the values for a plot, with their `unit` and the `scale` that
            converts them to it, if the container says.
        origin: A function that computes the plain data from which such a container can be rebuilt.
        sheet: The sample sheet that the container holds, as columns by name.
        notes: Lines for the printed model, on how the container was read.
        warnings: Warnings about how it was read.
    """

    values: Any
    axes: tuple[Axis, ...]
    geometry: Geometry = None
    index: Any = None
    kind: str | None = None
    neighbours: Callable[[], IntArray | None] | None = None
    measure: str | None = None
    quantity: dict[str, Any] | None = None
    origin: Callable[[], dict[str, Any]] | None = None
    sheet: dict[str, Any] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def unlabelled(cls, values: Any, **known: Any) -> "Record":
        """Make a record whose axes have neither names nor labels, with any other known fields."""
        return cls(values, (Axis(),) * len(values.shape), **known)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the values, which is known without loading them."""
        return tuple(map(int, self.values.shape))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.values, dtype)

    def one_replicate(self) -> "Record":
        """Return the record of a study's units: their shape and labels, without values."""
        return replace(self, values=placeholder(self.shape[1:]), axes=self.axes[1:])


def placeholder(shape: tuple[int, ...]) -> FloatArray:
    """Make read-only NaNs that take no memory, for a record that needs a shape but no values."""
    return np.broadcast_to(np.nan, shape)

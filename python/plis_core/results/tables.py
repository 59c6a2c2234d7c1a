"""Build the table of a result's units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.positions import to_user_order
from plis_core.results.places import INDEX_NAMES, Placement, unit_places
from plis_core.results.regions import Columns
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.extras import DataFrame, as_frame, require


def unit_arrays(
    x: FloatArray, rejected: BoolArray, of_procedure: Columns, effects: dict[str, FloatArray] | None
) -> Columns:
    """Return a result's values per unit, in the order of their columns.

    Args:
        x: The tested values.
        rejected: True for each discovery.
        of_procedure: The values that the procedure adds, such as q-values.
        effects: The result's field of that name. Its degrees of freedom get no column.
    """
    arrays = {"x": x, "rejected": rejected, **of_procedure}
    if effects is not None:
        arrays |= {name: values for name, values in effects.items() if name != "df"}
    return arrays


def one_per_unit(values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Reduce an array to the shape of the units.

    The calibration scores of several draws have a further, last axis. Only the smallest of a unit's
    scores competes with its test score, so that one is kept.
    """
    if values.shape == shape:
        return values
    return np.asarray(values.min(axis=-1))


def unit_table(arrays: Columns, placement: Placement) -> DataFrame:
    """Return a pandas table with one row per unit: its segment, its place, and then the arrays."""
    pandas = require("pandas", "to_frame")
    shape = placement.structure.shape

    columns: dict[str, Any] = {}
    if placement.segment_labels is not None:
        segment_numbers = to_user_order(np.cumsum(placement.structure.starts) - 1, placement.order)
        columns["segment"] = pandas.Series(placement.segment_labels).to_numpy()[segment_numbers]
    for name, values in (unit_places(placement, set(arrays)) | arrays).items():
        columns[name] = one_per_unit(values, shape).ravel()

    index = placement.index
    if len(shape) > 1:
        names = list(INDEX_NAMES[: len(shape)]) if len(shape) <= len(INDEX_NAMES) else None
        index = pandas.MultiIndex.from_product(map(range, shape), names=names)
    return as_frame(columns, "to_frame", index=index)

"""Read a table whose columns hold numbers or categories."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.containers import as_floats, is_from, is_missing, is_pandas, loaded
from plis_core.support.arrays import FloatArray


class Column(NamedTuple):
    """For categories, `values` are places among the `levels`, from 0. NaN marks the missing."""

    name: str
    values: FloatArray
    levels: list[str] | None = None


def read_columns(table: Any, name: str, shape: tuple[int, ...], row: str) -> list[Column]:
    """From a vector, a matrix, a frame or a dict, with an entry for each `row` of this shape."""
    size = int(np.prod(shape))
    if is_pandas(table, "DataFrame") or isinstance(table, Mapping):
        named = list(table.items())
    elif is_from("polars", table, "DataFrame"):
        named = [(column.name, column) for column in table.get_columns()]
    else:
        named = _unnamed(table, name, shape)
    columns = [read_column(values, name, str(label)) for label, values in named]
    for (_, given), column in zip(named, columns, strict=True):
        is_turned = len(shape) > 1 and getattr(given, "shape", shape) not in (shape, (size,))
        if column.values.size != size or is_turned:
            raise ValueError(
                f"`{name}` has {column.values.size} values in a column, for {size} {row}s. The "
                f"lengths and shapes must match: give one row a {row}."
            )
    return columns


def _unnamed(table: Any, name: str, shape: tuple[int, ...]) -> list[tuple[Any, Any]]:
    size = int(np.prod(shape))
    is_nested = isinstance(table, list | tuple) and len(table) > 0 and np.ndim(table[0]) > 0
    if is_nested and len(table) != shape[0]:
        return [(f"{name} {place}", column) for place, column in enumerate(table, 1)]
    if is_nested:
        table = np.array(table, dtype=object)
    own = getattr(table, "shape", (size,))
    if len(own) > 1 and own != shape and own[:-1] in (shape, (size,)):
        values = loaded(table).reshape(size, -1)
        return [(f"{name} {place}", column) for place, column in enumerate(values.T, 1)]
    label = getattr(table, "name", None)
    return [(label if isinstance(label, str) and label else name, table)]


def read_column(values: Any, name: str, label: str) -> Column:
    if isinstance(values, Column):
        return values._replace(name=label)
    if is_pandas(getattr(values, "dtype", None), "CategoricalDtype"):
        coded = getattr(values, "array", values).remove_unused_categories()
        codes = np.where(coded.codes < 0, np.nan, coded.codes.astype(np.float64))
        return Column(label, codes, list(map(str, coded.categories)))
    is_list = isinstance(values, list | tuple)
    array = np.atleast_1d(np.array(values, dtype=object) if is_list else loaded(values))
    if array.dtype.kind in "mM":
        days = (array - np.zeros((), array.dtype)) / np.timedelta64(1, "D")
        return Column(label, as_floats(days, name).ravel())
    if array.dtype.kind not in "fiuc":
        items = array.ravel().tolist()
        present = [item for item in items if not is_missing(item)]
        if not all(isinstance(i, numbers.Number) and not isinstance(i, bool) for i in present):
            levels = sorted(set(map(str, present)))
            place = {level: float(code) for code, level in enumerate(levels)}
            found = [np.nan if is_missing(item) else place[str(item)] for item in items]
            return Column(label, np.array(found), levels)
    return Column(label, as_floats(array, name).ravel())

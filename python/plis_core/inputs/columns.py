"""Read a table whose columns hold numbers or categories."""

import datetime
import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.containers import as_floats, index_of, is_from, is_missing, is_pandas, loaded
from plis_core.inputs.labels import Labels
from plis_core.support.arrays import FloatArray

_EPOCH = datetime.datetime(1970, 1, 1)


class Column(NamedTuple):
    """A column of numbers or of categories.

    Attributes:
        name: What messages call it.
        values: The numbers, or each row's place among the `levels` from 0. NaN is missing.
        levels: The categories, or None for numbers.
        is_text: Whether the levels came as text, so that their order was not given.
        labels: The labels of the rows, if they have any.
        reference: The weight of each level in the intercept. None gives all to the first level.
        scores: A number for each level, if the column stands for one contrast among them.
        part: The part of a formula that it comes from, if that part has several columns.
    """

    name: str
    values: FloatArray
    levels: list[str] | None = None
    is_text: bool = False
    labels: Labels = None
    reference: FloatArray | None = None
    scores: FloatArray | None = None
    part: str | None = None


def named_columns(table: Any) -> list[tuple[Any, Any]] | None:
    """Those of a data frame or a dict; None for anything else."""
    if is_from("polars", table, "DataFrame"):
        return [(column.name, column) for column in table.get_columns()]
    return (
        list(table.items()) if is_pandas(table, "DataFrame") or isinstance(table, Mapping) else None
    )


def read_columns(
    table: Any, name: str, shape: tuple[int, ...], row: str, most: float = math.inf
) -> list[Column]:
    """From a vector, a matrix, a frame or a dict, with an entry for each `row` of this shape."""
    size = int(np.prod(shape))
    named = named_columns(table)
    named = _unnamed(table, name, shape, most) if named is None else named
    _check_count(len(named), name, most)
    columns = [read_column(values, name, str(label)) for label, values in named]
    for (_, given), column in zip(named, columns, strict=True):
        is_turned = len(shape) > 1 and getattr(given, "shape", shape) not in (shape, (size,))
        if column.values.size != size or is_turned:
            raise ValueError(
                f"`{name}` has {column.values.size} values in a column, for {size} {row}s. The "
                f"lengths and shapes must match: give one row a {row}."
            )
    return columns


def _check_count(count: int, name: str, most: float) -> None:
    if count > most:
        raise ValueError(
            f"`{name}` has {count} columns, and the limit is {most}. Give the few that matter, or "
            "a summary such as their first principal components."
        )


def _unnamed(table: Any, name: str, shape: tuple[int, ...], most: float) -> list[tuple[Any, Any]]:
    size = int(np.prod(shape))
    is_nested = isinstance(table, list | tuple) and len(table) > 0 and np.ndim(table[0]) > 0
    if is_nested and len(table) != shape[0]:
        return [(f"{name} {place}", column) for place, column in enumerate(table, 1)]
    if is_nested:
        _check_count(len(table[0]) if len(shape) == 1 else 1, name, most)
        table = np.array(table, dtype=object)
    own = getattr(table, "shape", (size,))
    if len(own) > 1 and own != shape and own[:-1] in (shape, (size,)):
        _check_count(own[-1], name, most)
        values = loaded(table).reshape(size, -1)
        return [(f"{name} {place}", column) for place, column in enumerate(values.T, 1)]
    label = getattr(table, "name", None)
    return [(label if isinstance(label, str) and label else name, table)]


def read_column(values: Any, name: str, label: str) -> Column:
    if isinstance(values, Column):
        return values._replace(name=label)
    if (named := named_columns(values)) is not None and len(named) == 1:
        values = named[0][1]
    return _read_values(values, name, label)._replace(labels=index_of(values))


def _read_values(values: Any, name: str, label: str) -> Column:
    if is_from("polars", getattr(values, "dtype", None), "Enum"):
        used = set(values.to_list())
        levels = [level for level in values.dtype.categories if level in used]
        return _coded(label, values.to_list(), levels)
    if is_pandas(getattr(values, "dtype", None), "CategoricalDtype"):
        coded = getattr(values, "array", values).remove_unused_categories()
        codes = np.where(coded.codes < 0, np.nan, coded.codes.astype(np.float64))
        return Column(label, codes, list(map(str, coded.categories)))
    is_list = isinstance(values, list | tuple)
    array = np.atleast_1d(np.array(values, dtype=object) if is_list else loaded(values))
    if array.dtype.kind == "O":
        array = _with_dates_as_days(array)
    if array.dtype.kind in "mM":
        return Column(label, as_floats(_in_days(array), name).ravel())
    if array.dtype.kind not in "fiuc":
        items = array.ravel().tolist()
        present = [item for item in items if not is_missing(item)]
        if not all(isinstance(i, numbers.Number) and not isinstance(i, bool) for i in present):
            return _coded(label, items, sorted(set(map(str, present))))._replace(is_text=True)
    return Column(label, as_floats(array, name).ravel())


def _in_days(times: NDArray[Any]) -> FloatArray:
    """NumPy's dates as days since 1970, or its durations as days."""
    return np.asarray((times - np.zeros((), times.dtype)) / np.timedelta64(1, "D"))


def _with_dates_as_days(objects: NDArray[Any]) -> NDArray[Any]:
    """Days, if every entry that is present is a date, a time or a duration. Otherwise no change."""
    days = []
    for item in objects.ravel().tolist():
        days.append(math.nan if is_missing(item) else _days(item))
        if days[-1] is None:
            return objects
    return np.array(days, dtype=np.float64)


def _days(item: Any) -> float | None:
    """Days since 1970 for a date, days for a duration, and None for anything else."""
    if is_pandas(item, "Period"):
        item = item.start_time
    if isinstance(item, np.datetime64 | np.timedelta64):
        return float(_in_days(np.asarray(item)))
    if isinstance(item, datetime.datetime):
        item = item - _EPOCH.replace(tzinfo=item.tzinfo and datetime.timezone.utc)
    elif isinstance(item, datetime.date):
        item = item - _EPOCH.date()
    elif isinstance(item, datetime.time):
        item = datetime.datetime.combine(_EPOCH, item, None) - _EPOCH
    return item / datetime.timedelta(days=1) if isinstance(item, datetime.timedelta) else None


def _coded(label: str, items: list[Any], levels: list[str]) -> Column:
    place = {level: float(code) for code, level in enumerate(levels)}
    return Column(
        label, np.array([np.nan if is_missing(i) else place[str(i)] for i in items]), levels
    )

"""Turn the containers that people have into float arrays, and leave the originals alone."""

import datetime
import decimal
import math
import numbers
import sys
from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.support.arrays import FloatArray
from plis_core.support.validation import shown

MAX_VALUES = 500_000_000

_TEXT = "text or categories (a factor). Convert it to numbers, with NaN or NA for missing values"
_LOGICAL = "logical values. Give the test statistics, not decisions"
_COMPLEX = "complex numbers. Give a real statistic"
_DATES = "dates or durations. Give the measurements"
_CAUSES = {"U": _TEXT, "S": _TEXT, "T": _TEXT, "b": _LOGICAL, "c": _COMPLEX, "M": _DATES}


def check_size(count: int, name: str) -> None:
    """Refuse a problem that is past the size limit."""
    if count > MAX_VALUES:
        raise ValueError(
            f"`{name}` would need {count:,} values, and the limit is {MAX_VALUES:,}. "
            "Split the data and test the parts one at a time."
        )


def size_of(value: Any) -> int:
    """How many values there are, without reading them. A list is judged by its first item."""
    if hasattr(value, "shape"):
        return math.prod(map(int, value.shape))
    if (
        isinstance(value, list | tuple)
        and value
        and (hasattr(value[0], "shape") or isinstance(value[0], list | tuple | range))
    ):
        return len(value) * size_of(value[0])
    return len(value) if isinstance(value, Sized) else 1


def is_from(module: str, value: object, *classes: str) -> bool:
    """An isinstance test that does not import the module."""
    found = sys.modules.get(module)
    return found is not None and isinstance(value, tuple(getattr(found, c) for c in classes))


def is_pandas(value: object, *classes: str) -> bool:
    return is_from("pandas", value, *classes)


def index_of(value: Any) -> Any:
    """The labels of the units as a pandas index, if the container has any."""
    if is_from("xarray", value, "DataArray") and value.ndim == 1:
        return value.indexes.get(value.dims[0])
    index = getattr(value, "index", None)
    return index if is_pandas(index, "Index") else None


def check_same_order(value: object, name: str, index: Any, partner: str = "x") -> None:
    """Values are matched by position, which is wrong when the labels say otherwise."""
    own = index_of(value)
    if own is None or index is None or len(own) != len(index) or own.equals(index):
        return
    if own.isin(index).all() and index.isin(own).all():
        raise ValueError(
            f"`{name}` has the index labels of `{partner}` in another order, and values are "
            f"matched by position. Reindex it like `{partner}`."
        )


def is_missing(item: object) -> bool:
    """Whether one Python object stands for a missing value."""
    if item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(item, float | np.floating) and math.isnan(item)


def check_is_array(value: Any, name: str) -> None:
    """Refuse an object that does not present itself as an array, rather than coerce it to one."""
    protocols = ("__array__", "__array_interface__", "dtype", "get_fdata")
    is_array = any(hasattr(value, protocol) for protocol in protocols)
    if not (is_array or isinstance(value, Sequence | numbers.Number | np.generic)):
        raise TypeError(
            f"`{name}` must be a vector or array of numbers, but it is {shown(value)}. Take its "
            "values out, and give them as an array or a data frame."
        )


def as_floats(value: Any, name: str, *, logical: bool = False) -> FloatArray:
    """A float64 copy with at least one axis, in which NaN marks what is missing."""
    if hasattr(value, "tocoo"):
        raise TypeError(f"`{name}` must be a vector or array of numbers, but it is {shown(value)}.")
    check_is_array(value, name)
    check_size(size_of(value), name)
    array = _as_array(value, name)
    if array.size == 0:
        raise ValueError(f"`{name}` is empty. Give at least one value.")
    if array.dtype.kind == "O":
        items = np.ma.filled(array, np.nan).flat
        values = np.array([_as_float(item, name, logical) for item in items]).reshape(array.shape)
    elif array.dtype.kind in ("bfiu" if logical else "fiu"):
        with np.errstate(over="ignore"):
            values = np.array(array, dtype=np.float64, order="C")
    else:
        cause = _CAUSES.get(array.dtype.kind.replace("m", "M"), "records. Give one numeric field")
        raise TypeError(f"`{name}` must hold numbers, but it holds {cause}.")
    # R's NA is a signalling NaN, on which arithmetic warns.
    values[np.isnan(values)] = np.nan
    if np.ma.is_masked(array):
        values[np.ma.getmaskarray(array)] = np.nan
    return np.atleast_1d(values)


def is_vector(shape: tuple[int, ...]) -> bool:
    """Whether the shape is that of a vector, a single column or a single row."""
    return math.prod(shape) == max(shape)


def as_vector(value: Any, name: str) -> FloatArray:
    """As `as_floats`, for an argument that has one axis."""
    values = as_floats(value, name)
    if not is_vector(values.shape):
        raise ValueError(
            f"`{name}` must be a vector, but it has {size_text(values.shape)}. Give one column."
        )
    return values.ravel()


def as_draws(value: Any, name: str, shape: tuple[int, ...], partner: str) -> FloatArray:
    """One or more values for each unit of an array of `shape`, returned as (draws, m)."""
    values = as_floats(value, name)
    size = math.prod(shape)
    if is_vector(shape) and is_vector(values.shape) and values.size == size:
        return values.reshape(1, size)
    if shape in (values.shape, values.shape[:-1]) or values.shape[:-1] == (size,) == shape[:1]:
        return np.ascontiguousarray(values.reshape(size, -1).T)
    raise ValueError(
        f"`{name}` has {size_text(values.shape)}, but `{partner}` has {size_text(shape)}. "
        "The lengths must match: give one value a unit, or one row a unit for several draws."
    )


def size_text(shape: tuple[int, ...]) -> str:
    """The length or the shape, in words."""
    return f"length {shape[0]}" if len(shape) == 1 else "shape " + " x ".join(map(str, shape))


def loaded(value: Any) -> NDArray[Any]:
    """The values in memory, as a masked array if the container has a mask. NumPy would drop it."""
    if hasattr(value, "get_fdata"):
        value = np.asanyarray(value.dataobj)
    elif is_from("dask.array", value, "Array"):
        value = value.compute()
    elif is_from("netCDF4", value, "Variable"):
        value = value[...]
    elif hasattr(value, "unmasked") and hasattr(value, "mask"):
        value = np.ma.array(value.unmasked, mask=value.mask)
    elif isinstance(value, list | tuple) and any(map(_may_hold_a_mask, set(map(type, value)))):
        parts = [loaded(item) for item in value]
        value = np.ma.stack(parts) if any(map(np.ma.is_masked, parts)) else np.array(parts)
    return value if np.ma.is_masked(value) and isinstance(value, np.ndarray) else np.asarray(value)


def _may_hold_a_mask(kind: type) -> bool:
    return not issubclass(kind, np.generic) and (
        issubclass(kind, list | tuple) or hasattr(kind, "shape")
    )


def _as_array(value: Any, name: str) -> NDArray[Any]:
    dtypes = value.dtypes if is_pandas(value, "DataFrame") else [getattr(value, "dtype", None)]
    if any(getattr(dtype, "name", "") == "category" for dtype in dtypes):
        raise TypeError(f"`{name}` must hold numbers, but it holds {_TEXT}.")
    try:
        return loaded(value)
    except ValueError:
        if not isinstance(value, list | tuple):
            raise
        raise ValueError(
            f"`{name}` has rows of different lengths. Join them into one vector."
        ) from None


def _as_float(item: Any, name: str, logical: bool) -> float:
    if is_missing(item):
        return math.nan
    if isinstance(item, bool | np.bool_):
        if logical:
            return float(item)
        cause = _LOGICAL
    elif isinstance(item, np.datetime64 | np.timedelta64 | datetime.date | datetime.timedelta):
        cause = _DATES
    elif isinstance(item, numbers.Real | decimal.Decimal):
        return float(item)
    elif isinstance(item, str | bytes):
        cause = _TEXT
    elif isinstance(item, numbers.Complex):
        cause = _COMPLEX
    else:
        cause = f"{shown(item)}. Give a plain vector of numbers"
    raise TypeError(f"`{name}` must hold numbers, but it holds {cause}.")


def flat_if_vector(values: NDArray[Any]) -> NDArray[Any]:
    return values.ravel() if is_vector(values.shape) else values

"""Read a long table, which has a row for each value and is its own sample sheet."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.containers import check_size, is_pandas, loaded
from plis_core.inputs.labels import natural_order
from plis_core.inputs.readers.frames import as_index
from plis_core.inputs.record import Axis, Record, quantity
from plis_core.replicates.reading.cleaning import as_number, is_number
from plis_core.replicates.reading.levels import by_row, present_levels
from plis_core.replicates.reading.sheet import Sheet
from plis_core.support.arrays import FloatArray, IntArray, combinations_of, in_order_of_appearance
from plis_core.support.validation import listed, shown

# A wide table with more cells than this for each value is no table of replicates by units.
_SPARSEST = 10


class Pivoted(NamedTuple):
    """The wide table, and for each of its rows the first row of the long table that it holds."""

    record: Record
    order: IntArray


def pivoted(
    table: Sheet, value: Any, unit: Any, ids: list[Column], design: list[Column], has_subject: bool
) -> Pivoted:
    """Make a row for each ID and each combination of the design's columns that it has.

    Args:
        table: The long table.
        value: The name of its column of measurements.
        unit: The names of one to three columns that say which unit a value belongs to.
        ids: The columns that tell the replicates apart.
        design: The columns of the model.
        has_subject: Whether `subject` was given. Then several values of a unit are its trials.
    """
    names = _unit_names(value, unit, {column.name for column in (*ids, *design)})
    values = _measurements(table, value)
    places = [table.column(name, "unit") for name in names]
    is_placed = ~np.isnan([column.values for column in (*places, *ids)]).any(axis=0)
    if (lost := np.flatnonzero(~is_placed & ~np.isnan(values))).size:
        raise ValueError(
            f"`data` has a value in row {lost[0] + 1}, but one of "
            f"{listed(column.name for column in (*places, *ids))} is missing there. Fill it in, or "
            "drop the row."
        )
    used = np.flatnonzero(is_placed)
    if used.size == 0:
        raise ValueError("`data` is a long table without any value. Check how it was read.")
    axes, codes = zip(*(_axis(column, table, used) for column in places), strict=True)
    shape = tuple(len(axis.labels) for axis in axes)
    check_size(math.prod(shape), "unit")
    units = np.ravel_multi_index(codes, shape)

    rows = _groups([column.values[used] for column in (*ids, *design)])
    trials = _occurrences(_groups([rows, units]))
    if trials.any() and not has_subject:
        raise ValueError(
            f"`data` has a second value for the same unit of the same replicate in row "
            f"{used[trials > 0][0] + 1}. If these are trials, give `subject`. Otherwise name "
            "every column that tells the values apart in `unit` or `match`."
        )
    rows = _groups([rows, trials])
    n_rows = int(rows.max()) + 1
    if n_rows * math.prod(shape) > _SPARSEST * used.size:
        raise ValueError(
            f"`data` would have {n_rows:,} replicates by {math.prod(shape):,} units, but it has "
            f"only {used.size:,} values. The replicates must share their units, so round or "
            "interpolate `unit` to one grid. Each column of the model must be the same at all the "
            "units of a replicate."
        )
    check_size(n_rows * math.prod(shape), "data")
    wide = np.full((n_rows, math.prod(shape)), np.nan)
    wide[rows, units] = values[used]
    index = as_index(axes[0].labels, axes[0].name) if len(axes) == 1 else None
    note = f"Values: {value} at each {' and '.join(names)}, from {used.size:,} rows of a long table"
    wide = wide.reshape(n_rows, *shape)
    record = Record(wide, (Axis(), *axes), index=index, quantity=quantity(value), notes=(note,))
    return Pivoted(record, used[np.unique(rows, return_index=True)[1]])


def _unit_names(value: Any, unit: Any, taken: set[str]) -> list[str]:
    names = [unit] if isinstance(unit, str) else list(unit) if np.iterable(unit) else []
    if not (1 <= len(names) <= 3 and all(isinstance(name, str) for name in [value, *names])):
        raise TypeError(
            "A long table needs `value`, the name of its column of measurements, and `unit`, the "
            'names of one to three columns that place them, such as "time". Give both.'
        )
    if len({value, *names}) <= len(names) or taken & {value, *names}:
        raise ValueError(
            f"`value` and `unit` name {listed([value, *names])}, and one of those is used twice or "
            "is in the model too. Each unit is tested on its own, so drop it from the model."
        )
    return names


def _measurements(table: Sheet, name: str) -> FloatArray:
    column = table.column(name, "value")
    if column.levels is None:
        return column.values
    words = [code for code, level in enumerate(column.levels) if not is_number(level)]
    row = int(np.argmax(np.isin(column.values, words) if words else ~np.isnan(column.values)))
    raise TypeError(
        f"`value` ({name}) must hold numbers, but it has the text "
        f"{shown(column.levels[int(column.values[row])])} in row {row + 1}. Convert it to numbers, "
        "with NaN or NA for missing values."
    )


def _axis(column: Column, table: Sheet, used: IntArray) -> tuple[Axis, IntArray]:
    """One axis of units, and each value's place along it.

    Numbers and dates are sorted, and a factor keeps the order of its levels. Text keeps the order
    in which it first appears, but labels such as "t1" to "t12" are sorted by their numbers.
    """
    levels = present_levels(column)[0] if column.levels is not None else []
    if column.is_text and all(map(is_number, levels)):
        numbers = by_row(column, [as_number(level) for level in column.levels or []])
        column = column._replace(values=numbers, levels=None)
    distinct, firsts, codes = np.unique(column.values[used], return_index=True, return_inverse=True)
    if column.levels is None:
        given = table.columns[column.name]
        is_date = is_pandas(given, "Series") and given.dtype.kind == "M"
        return Axis(column.name, loaded(given)[used[firsts]] if is_date else distinct), codes
    labels = [column.levels[int(code)] for code in distinct]
    order = np.arange(len(labels))
    if column.is_text and len({re.sub(r"\d+", "", label) for label in labels}) == 1:
        order = np.array(sorted(order, key=lambda place: natural_order(labels[place])))
    elif column.is_text:
        order = firsts.argsort()
    return Axis(column.name, np.array(labels)[order]), order.argsort()[codes]


def _groups(columns: list[Any]) -> IntArray:
    """Number the distinct combinations of these columns, in order of appearance."""
    return in_order_of_appearance(combinations_of(columns, len(columns[0])))


def _occurrences(groups: IntArray) -> IntArray:
    """How many earlier entries belong to the same group as each."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    earlier = np.empty(groups.size, np.intp)
    earlier[order] = np.arange(groups.size) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return earlier

"""Read a long table, which has a row for each value and also serves as the sample sheet."""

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
from plis_core.replicates.reading.levels import by_row, level_of, present_levels
from plis_core.replicates.reading.sheet import Sheet, as_names
from plis_core.support.arrays import FloatArray, IntArray, combinations_of, in_order_of_appearance
from plis_core.support.validation import listed, shown

# A wide table with more cells than this for each value is no table of replicates by units.
_MAX_CELLS_PER_VALUE = 10
_MAX_UNIT_AXES = 3


class WideTable(NamedTuple):
    """A long table after pivoting.

    Attributes:
        record: The values, with one row per replicate and an axis for each column in `unit`.
        first_rows: For each row of those, the first row of the long table that it holds.
    """

    record: Record
    first_rows: IntArray


def pivot_to_wide(
    table: Sheet, value: Any, unit: Any, ids: list[Column], design: list[Column], has_subject: bool
) -> WideTable:
    """Make a row for each ID, each combination of the design's columns that it has, and each trial.

    Args:
        table: The long table.
        value: The name of its column of measurements.
        unit: The names of one to three columns that say which unit a value belongs to.
        ids: The columns that tell the replicates apart.
        design: The columns of the model.
        has_subject: Whether `subject` was given. Then several values of a unit are its trials.
    """
    replicate_columns = ids + design
    unit_names = _read_unit_names(value, unit, {column.name for column in replicate_columns})
    values = _read_measurements(table, value)
    unit_columns = [table.column(name, "unit") for name in unit_names]
    used = _placed_rows(values, unit_columns + ids)

    # Find the unit and the row of the wide table that each value belongs to.
    axes, codes = zip(*(_read_axis(column, table, used) for column in unit_columns), strict=True)
    shape = tuple(len(axis.labels) for axis in axes)
    n_units = math.prod(shape)
    check_size(n_units, "unit")
    units = np.ravel_multi_index(codes, shape)
    rows = _wide_rows(replicate_columns, used, units, has_subject)
    n_rows = int(rows.max()) + 1
    _check_dense(n_rows, n_units, used.size)
    check_size(n_rows * n_units, "data")

    wide = np.full((n_rows, n_units), np.nan)
    wide[rows, units] = values[used]
    places = " and ".join(unit_names)
    record = Record(
        wide.reshape(n_rows, *shape),
        (Axis(), *axes),
        index=as_index(axes[0].labels, axes[0].name) if len(axes) == 1 else None,
        quantity=quantity(value),
        notes=(f"Values: {value} at each {places}, from {used.size:,} rows of a long table",),
    )
    first_values = np.unique(rows, return_index=True)[1]
    return WideTable(record, used[first_values])


def _read_unit_names(value: Any, unit: Any, taken: set[str]) -> list[str]:
    """Check `value` and `unit`, which may not name a column in `taken`, and list the latter."""
    names = as_names(unit)
    if not isinstance(value, str) or not 1 <= len(names) <= _MAX_UNIT_AXES:
        raise TypeError(
            "A long table needs `value`, the name of its column of measurements, and `unit`, the "
            'names of one to three columns that place them, such as "time". Give both.'
        )
    all_names = [value, *names]
    if len(set(all_names)) < len(all_names) or not taken.isdisjoint(all_names):
        raise ValueError(
            f"`value` and `unit` name {listed(all_names)}, and one of those is used twice or "
            "is in the model too. Each unit is tested on its own, so drop it from the model."
        )
    return names


def _read_measurements(table: Sheet, name: str) -> FloatArray:
    """Read the column of values. If it is text, the error names an entry that is to blame."""
    column = table.column(name, "value")
    if column.levels is None:
        return column.values
    word_codes = [code for code, level in enumerate(column.levels) if not is_number(level)]
    is_to_blame = np.isin(column.values, word_codes) if word_codes else ~np.isnan(column.values)
    row = int(np.argmax(is_to_blame))
    raise TypeError(
        f"`value` ({name}) must hold numbers, but it has the text "
        f"{shown(level_of(column, column.values[row]))} in row {row + 1}. Convert it to numbers, "
        "with NaN or NA for missing values."
    )


def _placed_rows(values: FloatArray, placing: list[Column]) -> IntArray:
    """Find the rows with an entry in every column that places a value. No other may have one."""
    is_placed = ~np.isnan([column.values for column in placing]).any(axis=0)
    unplaced = np.flatnonzero(~is_placed & ~np.isnan(values))
    if unplaced.size:
        raise ValueError(
            f"`data` has a value in row {unplaced[0] + 1}, but one of "
            f"{listed(column.name for column in placing)} is missing there. Fill it in, or "
            "drop the row."
        )
    if not is_placed.any():
        raise ValueError("`data` is a long table without any value. Check how it was read.")
    return np.flatnonzero(is_placed)


def _read_axis(column: Column, table: Sheet, used: IntArray) -> tuple[Axis, IntArray]:
    """Make one axis of units, and give each used row its index along that axis.

    Numbers and dates are sorted, and a factor keeps the order of its levels. Text keeps the order
    in which it first appears, but labels such as "t1" to "t12" are sorted by their numbers.
    """
    if column.is_text and all(map(is_number, present_levels(column))):
        numbers = by_row(column, [as_number(level) for level in column.levels or []])
        column = column._replace(values=numbers, levels=None)
    distinct, first_entries, codes = np.unique(
        column.values[used], return_index=True, return_inverse=True
    )
    if column.levels is None:
        # Dates were read as numbers of days, so their labels come from the user's column.
        given = table.columns[column.name]
        if is_pandas(given, "Series") and given.dtype.kind == "M":
            return Axis(column.name, loaded(given)[used[first_entries]]), codes
        return Axis(column.name, distinct), codes

    labels = [level_of(column, code) for code in distinct]
    differ_only_in_numbers = len({re.sub(r"\d+", "", label) for label in labels}) == 1
    if not column.is_text:
        order = np.arange(len(labels))
    elif differ_only_in_numbers:
        order = np.array(sorted(range(len(labels)), key=lambda code: natural_order(labels[code])))
    else:
        order = first_entries.argsort()
    index_of_code = order.argsort()
    return Axis(column.name, np.array(labels)[order]), index_of_code[codes]


def _wide_rows(
    replicate_columns: list[Column], used: IntArray, units: IntArray, has_subject: bool
) -> IntArray:
    """Give each value its row of the wide table. A further value of a unit starts a further row.

    Args:
        replicate_columns: The columns that are constant within a row of the wide table.
        used: Shape (n_values,). The rows of the long table that are used.
        units: Shape (n_values,). The unit of each.
        has_subject: Whether further values are allowed, as trials.

    Returns:
        Shape (n_values,).
    """
    replicates = _number_combinations([column.values[used] for column in replicate_columns])
    trials = _count_earlier(_number_combinations([replicates, units]))
    if trials.any() and not has_subject:
        raise ValueError(
            f"`data` has a second value for the same unit of the same replicate in row "
            f"{used[trials > 0][0] + 1}. If these are trials, give `subject`. Otherwise name "
            "every column that tells the values apart in `unit` or `match`."
        )
    return _number_combinations([replicates, trials])


def _check_dense(n_rows: int, n_units: int, n_values: int) -> None:
    """Refuse a wide table that would be nearly empty."""
    if n_rows * n_units > _MAX_CELLS_PER_VALUE * n_values:
        raise ValueError(
            f"`data` would have {n_rows:,} replicates by {n_units:,} units, but it has "
            f"only {n_values:,} values. The replicates must share their units, so round or "
            "interpolate `unit` to one grid. Each column of the model must be the same at all the "
            "units of a replicate."
        )


def _number_combinations(columns: list[Any]) -> IntArray:
    """Number the distinct combinations of these columns, in order of appearance."""
    return in_order_of_appearance(combinations_of(columns, len(columns[0])))


def _count_earlier(groups: IntArray) -> IntArray:
    """Count for each entry the earlier entries with the same group number."""
    order = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups)
    group_starts = np.cumsum(sizes) - sizes
    n_earlier = np.empty(groups.size, np.intp)
    n_earlier[order] = np.arange(groups.size) - np.repeat(group_starts, sizes)
    return n_earlier

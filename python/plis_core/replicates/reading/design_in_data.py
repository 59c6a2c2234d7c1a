"""Warn of columns of the data that describe the rows, and so should not be tested as units.

They are row numbers, or the columns that name the subject and the unit in a long table. The limits
here were set by judgement. Lower minimums would see such patterns in more data by chance.
"""

import itertools

import numpy as np

from plis_core.inputs.labels import Labels
from plis_core.support.arrays import FloatArray
from plis_core.support.validation import shown

# A table with more columns than this is not taken for a long one.
MAX_LONG_COLUMNS = 12
# The fewest rows in which a column that rises in steps of 1 is taken to count them.
_MIN_COUNTED_ROWS = 6
# The fewest distinct values of a column that places the values of a long table.
_MIN_GRID_VALUES = 5
# Such a column runs through its values at least this often.
_MIN_GRID_REPEATS = 3
# Two columns are taken for subject and unit only in this many rows or more, and only if they have
# at most this many possible pairs of values for each row.
_MIN_CROSSED_ROWS = 20
_MAX_PAIRS_PER_ROW = 1.25


def design_columns_in_data(first_columns: FloatArray, n_units: int, names: Labels) -> list[str]:
    """Warn of the first sign that the data have a column that is no unit.

    Args:
        first_columns: Shape (n_rows, n_columns). The first columns of the data, which are all of
            them if there are at most `MAX_LONG_COLUMNS`.
        n_units: The number of all the data's columns.
        names: The labels of those columns, if they have any.
    """
    counter = _find_row_counter(first_columns, n_units)
    if counter is not None:
        return [
            f"The column {_column_name(counter, names)} of `data` counts the rows, and was tested "
            "as a unit. Drop it, or read it as the row labels."
        ]
    # A long table needs a column of values beside those that place them.
    if not 2 <= n_units <= MAX_LONG_COLUMNS:
        return []
    crossed = _find_crossed_columns(first_columns) if n_units > 2 else None
    if crossed is not None:
        first, second = (_column_name(column, names) for column in crossed)
        return [
            f"`data` looks like a long table, with a row for each pair of the columns {first} and "
            f"{second}. Those were tested as units. Pivot it to a wide table, or give `value` and "
            "`unit`."
        ]
    for column in range(n_units):
        if _repeats_a_grid(first_columns[:, column]):
            return [
                f"`data` looks like a long table: the column {_column_name(column, names)} runs "
                "through the same values again and again, and was tested as a unit. Give the whole "
                "table, with `value` and `unit`."
            ]
    return []


def _column_name(column: int, names: Labels) -> str:
    """Name a column by its label or, without labels, by its number counted from 1."""
    return f"number {column + 1}" if names is None else shown(str(names[column]))


def _find_row_counter(values: FloatArray, n_units: int) -> int | None:
    """Find the first column of whole numbers that rises in steps of 1, unless all units rise so."""
    if len(values) < _MIN_COUNTED_ROWS:
        return None
    rises_by_one = np.all(np.diff(values, axis=0) == 1, axis=0)
    counters = np.flatnonzero(rises_by_one & (values[0] % 1 == 0))
    if counters.size == 0 or rises_by_one.sum() >= n_units:
        return None
    return int(counters[0])


def _find_crossed_columns(values: FloatArray) -> tuple[int, int] | None:
    """Find two columns that have most pairs of their values, each in exactly one row."""
    n_rows = len(values)
    if n_rows < _MIN_CROSSED_ROWS:
        return None
    n_distinct = [np.unique(column).size for column in values.T]
    for first, second in itertools.combinations(range(len(n_distinct)), 2):
        fewer, more = sorted((n_distinct[first], n_distinct[second]))
        both_vary = fewer >= 2 and more >= _MIN_GRID_VALUES
        fills_grid = n_rows <= fewer * more <= _MAX_PAIRS_PER_ROW * n_rows
        if both_vary and fills_grid:
            n_pairs = len(np.unique(values[:, [first, second]], axis=0))
            if n_pairs == n_rows:
                return first, second
    return None


def _repeats_a_grid(values: FloatArray) -> bool:
    """Tell whether a column's values recur in a fixed cycle, or each in an equally long run."""
    n_distinct = np.unique(values).size
    n_repeats, remainder = divmod(values.size, n_distinct)
    if n_distinct < _MIN_GRID_VALUES or n_repeats < _MIN_GRID_REPEATS or remainder:
        return False
    cycles = values.reshape(n_repeats, n_distinct)
    runs = values.reshape(n_distinct, n_repeats)
    return bool(np.all(cycles == cycles[0]) or np.all(runs == runs[:, :1]))

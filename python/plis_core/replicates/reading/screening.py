"""Look the data over for what is no measurement, and for rows that are no replicates."""

import itertools
import math

import numpy as np

from plis_core.inputs.labels import Labels
from plis_core.inputs.record import Record
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced
from plis_core.support.validation import shown

_NINES = [sign * (10.0**digits - 1) for digits in range(2, 10) for sign in (1, -1)]
_FILLS = np.array([0, -9, *_NINES, -99.9, -999.9, -9999.9, 999.9, 32767, -32767, -32768, 65535])
_FAR = 6
# A row is on another scale if a gap of this factor parts it from the bulk of the rows. That catches
# a slip of one decimal place, and is far more than real subjects differ from the next one.
_SCALE_GAP = 8
# With fewer rows or units than this, such a gap can be chance.
_FEWEST_ROWS, _FEWEST_UNITS = 5, 10
# A table with more columns than this is not taken for a long one.
_MOST_LONG_COLUMNS = 12


class Screen:
    """Sees each block of units once. `kept` marks the rows of the data that the blocks hold."""

    def __init__(self, kept: BoolArray, n_units: int) -> None:
        self._row_numbers = np.flatnonzero(kept) + 1
        self._sampled: list[FloatArray] = []
        self._sampled_share = 200 / n_units
        rows = self._row_numbers.size
        self._sums, self._units = np.zeros((rows, 2)), 0
        self._first: FloatArray = np.empty((rows, 0))
        self._varying: FloatArray = np.empty((rows, 0))
        self._fills: dict[float, IntArray] = {}

    def see(self, block: FloatArray) -> FloatArray:
        if self._units < _MOST_LONG_COLUMNS:
            self._first = np.hstack([self._first, block[:, :200]])
        weights = np.cos(np.arange(self._units, self._units + block.shape[1]))
        self._units += block.shape[1]
        lowest, highest = np.fmin.reduce(block), np.fmax.reduce(block)
        varying = np.flatnonzero(lowest < highest)
        if (wanted := varying[: 200 - self._varying.shape[1]]).size:
            self._varying = np.hstack([self._varying, block[:, wanted]])
        n_sampled = math.ceil(self._sampled_share * block.shape[1])
        self._sampled.append(block[:, varying[evenly_spaced(varying.size, n_sampled)]])
        bounded = np.nan_to_num(block).clip(-1e300, 1e300) if np.isnan(block.sum()) else block
        self._sums += np.column_stack([bounded.sum(axis=1), np.einsum("am,m->a", bounded, weights)])
        for ends in (lowest, highest):
            with np.errstate(over="ignore"):
                is_fill = np.isin(ends.astype(np.float32), _FILLS.astype(np.float32)) | (
                    np.abs(ends) > 9e19
                )
            units = np.flatnonzero(is_fill & (lowest < highest))
            for value in np.unique(ends[units])[:20].tolist():
                counts = _far_cells(block[:, units[ends[units] == value]], value)
                self._fills[value] = self._fills.get(value, 0) + counts
        return block

    def doubts(self, record: Record) -> list[str]:
        """The warnings about the blocks that were seen. The record gives the labels."""
        rows = record.axes[0].labels
        texts = None if rows is None else list(map(str, rows))
        labels = None if texts is None else [texts[number - 1] for number in self._row_numbers]
        names = record.axes[1].labels if len(record.axes) == 2 else None
        found = [
            f"`data` holds the value {value + 0.0:.8g} in {far:,} places where it lies far from "
            "the unit's other values, like a fill value for missing data. It was taken as a "
            "measurement, which can make false discoveries. Use NaN (NA in R) for what is missing."
            for value, (far, judged) in self._fills.items()
            if far > judged / 2 and far >= (1 if abs(value) > 9 else 3)
        ]
        # A row of fill values also looks as if it were on another scale.
        found = found[:2] or _rows_on_another_scale(self._sample(), labels, self._row_numbers)
        return found + self._copies(labels) + _not_units(self._first, self._units, names)

    def _sample(self) -> FloatArray:
        """Up to 200 units that vary, spread evenly over those that were sampled from each block."""
        sampled = np.hstack(self._sampled)
        return sampled[:, evenly_spaced(sampled.shape[1], 200)]

    def _copies(self, labels: Labels) -> list[str]:
        _, firsts, kinds = np.unique(self._sums, axis=0, return_index=True, return_inverse=True)
        for row in np.flatnonzero(firsts[kinds.ravel()] < np.arange(kinds.size)):
            pair = [int(firsts[kinds.ravel()[row]]), int(row)]
            own, other = self._varying[pair]
            values = own[~np.isnan(own)]
            # A huge value swamps the sums, and a few coarse values may agree by chance.
            if np.array_equal(own, other, equal_nan=True) and (
                np.unique(values).size >= 8
                or np.count_nonzero(values != np.median(np.r_[values, 0])) >= 40
            ):
                named = [_row_name(place, labels, self._row_numbers) for place in pair]
                return [
                    f"`data` has identical rows, such as {' and '.join(named)}. A replicate that "
                    "is there twice is not independent, and the FDR can be far above alpha. Drop "
                    "the copies."
                ]
        return []


def _row_name(place: int, labels: Labels, row_numbers: IntArray) -> str:
    """A kept row's label or, without labels, its number in the user's data counted from 1."""
    return f"number {row_numbers[place]}" if labels is None else shown(str(labels[place]))


def _rows_on_another_scale(values: FloatArray, labels: Labels, row_numbers: IntArray) -> list[str]:
    """Name the rows whose values are far larger or smaller than those of the others.

    A row's size is the median over the units of its absolute values, each divided by the median
    absolute value of its unit. `values` has shape (n_rows, n_units).
    """
    has_size = np.abs(values) > 0
    judged = np.flatnonzero(has_size.sum(axis=1) >= _FEWEST_UNITS)
    if judged.size < _FEWEST_ROWS:
        return []
    log_sizes = np.log10(np.where(has_size, np.abs(values), np.nan))[judged]
    log_sizes = log_sizes[:, has_size[judged].any(axis=0)]
    row_sizes = np.nanmedian(log_sizes - np.nanmedian(log_sizes, axis=0), axis=1)
    order = np.argsort(row_sizes, kind="stable")
    is_gap = np.diff(row_sizes[order]) >= math.log10(_SCALE_GAP)
    stretch = np.r_[0, np.cumsum(is_gap)]
    outside = np.sort(order[stretch != stretch[stretch.size // 2]])
    # If many rows stand apart, they are more likely a group than a slip.
    if not 0 < outside.size <= judged.size / _FEWEST_ROWS:
        return []
    named = [
        f"row {_row_name(int(judged[row]), labels, row_numbers)} is about "
        f"{10 ** min(row_sizes[row] - np.median(row_sizes), 300):.2g} times as large as the others"
        for row in outside[:5]
    ]
    more = f", and {outside.size - 5:,} more rows stand apart" if outside.size > 5 else ""
    return [
        f"`data` has rows on a different scale: {', '.join(named)}{more}. Such a row can hide "
        "every effect or make a false one. Check its unit of measurement, and convert it or "
        "leave it out."
    ]


def _far_cells(values: FloatArray, fill: float) -> IntArray:
    """How many cells with this value lie far from their unit's others, and how many can tell."""
    is_fill = values == fill
    rest = np.where(is_fill, np.nan, values)
    count = np.maximum(np.sum(~np.isnan(rest), axis=0), 1)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = np.nansum(rest, axis=0) / count
        spread = np.sqrt(np.nansum((rest - mean) ** 2, axis=0) / np.maximum(count - 1, 1))
    # Beside small whole numbers, such as genotypes and counts, 0 is one more of them.
    is_coarse = (fill == 0) & np.all(
        np.isnan(rest) | ((rest % 1 == 0) & (np.abs(rest) < 20)), axis=0
    )
    cells = is_fill.sum(axis=0) * ((count >= 3) & (spread > 0))
    return np.array([cells @ ((np.abs(mean - fill) > _FAR * spread) & ~is_coarse), cells.sum()])


def _not_units(values: FloatArray, units: int, names: Labels) -> list[str]:
    """Columns that number the rows, or that name the subject and the unit of a long table."""

    def called(column: int) -> str:
        return f"number {column + 1}" if names is None else shown(str(names[column]))

    count, steps = len(values), np.diff(values, axis=0)
    for column in np.flatnonzero(np.all(steps == 1, axis=0) & (values[0] % 1 == 0) & (count >= 6))[
        :1
    ]:
        if np.sum(np.all(steps == 1, axis=0)) < units:
            return [
                f"The column {called(column)} of `data` counts the rows, and was tested as a unit. "
                "Drop it, or read it as the row labels."
            ]
    sizes = (
        [np.unique(column).size for column in values.T] if 3 <= units <= _MOST_LONG_COLUMNS else []
    )
    for first, second in itertools.combinations(range(len(sizes)), 2):
        few, many = sorted((sizes[first], sizes[second]))
        is_crossed = few >= 2 and many >= 5 and 20 <= count <= few * many <= 1.25 * count
        if is_crossed and len(np.unique(values[:, [first, second]], axis=0)) == count:
            return [
                f"`data` looks like a long table, with a row for each pair of the columns "
                f"{called(first)} and {called(second)}. Those were tested as units. Pivot it to a "
                "wide table, or give `value` and `unit`."
            ]
    for column in range(units if 2 <= units <= _MOST_LONG_COLUMNS else 0):
        if _repeats_a_grid(values[:, column]):
            return [
                f"`data` looks like a long table: the column {called(column)} runs through the "
                "same values again and again, and was tested as a unit. Give the whole table, "
                "with `value` and `unit`."
            ]
    return []


def _repeats_a_grid(values: FloatArray) -> bool:
    """Whether five or more values recur in a fixed cycle, or each in an equally long run."""
    period = np.unique(values).size
    if not 5 <= period <= values.size / 3 or values.size % period:
        return False
    cycles, runs = values.reshape(-1, period), values.reshape(period, -1)
    return bool(np.all(cycles == cycles[0]) or np.all(runs == runs[:, :1]))

"""Screen the data for values that are no measurements, and for rows that are no replicates.

The screen gives warnings, and never changes a test. Its limits were set by judgement.
"""

import math

import numpy as np

from plis_core.inputs.record import Record
from plis_core.replicates.reading.design_in_data import MAX_LONG_COLUMNS, design_columns_in_data
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced
from plis_core.support.validation import shown

# How many units each of the screen's samples keeps. More would take more memory and time.
_SAMPLED_UNITS = 200

# Usual fill values, which stand for missing data: 0, runs of nines, and the ends of 16-bit numbers.
# They are compared in single precision, in which the data may have been stored.
_NINES = [sign * (10.0**digits - 1) for digits in range(2, 10) for sign in (1, -1)]
_FILL_VALUES = np.array(
    [0, -9, *_NINES, -99.9, -999.9, -9999.9, 999.9, 32767, -32767, -32768, 65535], np.float32
)
# Any value beyond this may be a fill value too, as 1e20 often is.
_HUGE_VALUE = 9e19
# The most distinct fill values that are examined at each end of a block, and that are reported.
_MAX_FILLS_EXAMINED = 20
_MAX_FILLS_REPORTED = 2
# A value is far from a unit's others beyond this many of their standard deviations, which at least
# this many of them must give.
_FAR_STANDARD_DEVIATIONS = 6
_MIN_OTHER_VALUES = 3
# A fill value up to this size, which is 0 or -9, is often a measurement. It must be far this often.
_MAX_ORDINARY_FILL = 9
_MIN_FAR_IF_ORDINARY = 3
# Beside whole numbers below this, such as genotypes and counts, 0 is one more of them.
_SMALL_COUNT = 20

# A row is on another scale if a gap of this factor parts it from most rows. That catches an error
# of one decimal place, and is far more than real subjects differ from the next one.
_SCALE_GAP = 8
# With fewer rows or units than this, such a gap can arise by chance.
_MIN_ROWS_FOR_SCALE = 5
_MIN_UNITS_FOR_SCALE = 10
# If more than one row in this many stands apart, they are more likely a group than a mistake.
_ROWS_PER_ODD_ROW = 5
_MAX_ROWS_NAMED = 5

# A few coarse values may agree by chance. So equal rows are reported only if they have this many
# distinct values, or this many values other than their median.
_MIN_DISTINCT_IN_COPY = 8
_MIN_UNUSUAL_IN_COPY = 40
# Sizes are limited to this power of ten, which keeps sums and ratios from overflowing.
_MAX_EXPONENT = 300
_MAX_SIZE = 1e300


class Screen:
    """A screen that reads each block of units once, and keeps only sums and small samples.

    Args:
        kept: Marks the rows of the data that the blocks hold.
        n_units: The number of units in all the blocks together.
    """

    def __init__(self, kept: BoolArray, n_units: int) -> None:
        self._kept_rows = np.flatnonzero(kept)
        n_rows = self._kept_rows.size
        self._n_units_seen = 0
        # Three samples: the first units, the first units that vary, and units from every block.
        self._first_units: FloatArray = np.empty((n_rows, 0))
        self._first_varying: FloatArray = np.empty((n_rows, 0))
        self._samples_by_block: list[FloatArray] = []
        self._sampled_proportion = _SAMPLED_UNITS / n_units
        # A plain and a weighted sum of each row. Rows that differ will hardly agree in both.
        self._checksums = np.zeros((n_rows, 2))
        # For each possible fill value, the two counts of `_count_far_values`.
        self._fill_counts: dict[float, IntArray] = {}

    def add_block(self, block: FloatArray) -> None:
        """Read the next block, whose shape is (n_rows, n_units_in_block)."""
        lowest = np.fmin.reduce(block)
        highest = np.fmax.reduce(block)
        varies = lowest < highest
        self._add_to_samples(block, np.flatnonzero(varies))
        self._add_to_checksums(block)
        self._count_fill_values(block, lowest, varies)
        self._count_fill_values(block, highest, varies)
        self._n_units_seen += block.shape[1]

    def warnings(self, record: Record) -> list[str]:
        """Return the warnings about the blocks that were read. The record gives the labels."""
        unit_names = record.axes[1].labels if len(record.axes) == 2 else None
        # A row of fill values also looks as if it were on another scale.
        about_values = self._fill_values() or self._rows_on_another_scale(record)
        about_rows = self._identical_rows(record)
        about_columns = design_columns_in_data(self._first_units, self._n_units_seen, unit_names)
        return about_values + about_rows + about_columns

    def _add_to_samples(self, block: FloatArray, varying: IntArray) -> None:
        """Add a block's units to the three samples. `varying` lists those that are not constant."""
        if self._n_units_seen < MAX_LONG_COLUMNS:
            self._first_units = np.hstack([self._first_units, block[:, :_SAMPLED_UNITS]])
        wanted = varying[: _SAMPLED_UNITS - self._first_varying.shape[1]]
        if wanted.size:
            self._first_varying = np.hstack([self._first_varying, block[:, wanted]])
        n_sampled = math.ceil(self._sampled_proportion * block.shape[1])
        self._samples_by_block.append(block[:, varying[evenly_spaced(varying.size, n_sampled)]])

    def _add_to_checksums(self, block: FloatArray) -> None:
        """Add a block to each row's two sums, with 0 for a missing value."""
        # Any weights that differ from unit to unit would do.
        weights = np.cos(np.arange(self._n_units_seen, self._n_units_seen + block.shape[1]))
        if np.isnan(block.sum()):
            block = np.nan_to_num(block).clip(-_MAX_SIZE, _MAX_SIZE)
        weighted_sums = np.einsum("am,m->a", block, weights)
        self._checksums += np.column_stack([block.sum(axis=1), weighted_sums])

    def _count_fill_values(
        self, block: FloatArray, extremes: FloatArray, varies: BoolArray
    ) -> None:
        """Count the possible fill values among `extremes`: each unit's lowest or highest value."""
        with np.errstate(over="ignore"):
            is_usual_fill = np.isin(extremes.astype(np.float32), _FILL_VALUES)
        units = np.flatnonzero(varies & (is_usual_fill | (np.abs(extremes) > _HUGE_VALUE)))
        for fill in np.unique(extremes[units])[:_MAX_FILLS_EXAMINED].tolist():
            counts = _count_far_values(block[:, units[extremes[units] == fill]], fill)
            self._fill_counts[fill] = self._fill_counts.get(fill, 0) + counts

    def _fill_values(self) -> list[str]:
        """Warn of usual fill values that mostly lie far from the other values of their units."""
        warnings = []
        for fill, (n_far, n_judged) in self._fill_counts.items():
            n_needed = _MIN_FAR_IF_ORDINARY if abs(fill) <= _MAX_ORDINARY_FILL else 1
            if n_far > n_judged / 2 and n_far >= n_needed:
                # Adding 0.0 changes -0.0 to 0.0.
                warnings.append(
                    f"`data` holds the value {fill + 0.0:.8g} in {n_far:,} places where it lies "
                    "far from the unit's other values, like a fill value for missing data. It was "
                    "taken as a measurement, which can make false discoveries. Use NaN (NA in R) "
                    "for what is missing."
                )
        return warnings[:_MAX_FILLS_REPORTED]

    def _rows_on_another_scale(self, record: Record) -> list[str]:
        """Warn of a few rows whose values are far larger or smaller than those of the others."""
        sampled = np.hstack(self._samples_by_block)
        sampled = sampled[:, evenly_spaced(sampled.shape[1], _SAMPLED_UNITS)]
        n_nonzero = np.sum(np.abs(sampled) > 0, axis=1)
        judged_rows = np.flatnonzero(n_nonzero >= _MIN_UNITS_FOR_SCALE)
        if judged_rows.size < _MIN_ROWS_FOR_SCALE:
            return []
        log_sizes = _log_sizes_of_rows(sampled[judged_rows])
        odd = _beyond_a_gap(log_sizes)
        if odd.size == 0 or odd.size * _ROWS_PER_ODD_ROW > judged_rows.size:
            return []

        descriptions = []
        for index in odd[:_MAX_ROWS_NAMED]:
            name = self._row_name(judged_rows[index], record)
            ratio = 10 ** min(log_sizes[index] - np.median(log_sizes), _MAX_EXPONENT)
            descriptions.append(f"row {name} is about {ratio:.2g} times as large as the others")
        if odd.size > _MAX_ROWS_NAMED:
            descriptions.append(f"and {odd.size - _MAX_ROWS_NAMED:,} more rows stand apart")
        return [
            f"`data` has rows on a different scale: {', '.join(descriptions)}. Such a row can hide "
            "every effect or make a false one. Check its unit of measurement, and convert it or "
            "leave it out."
        ]

    def _identical_rows(self, record: Record) -> list[str]:
        """Warn of the first row that is a copy of an earlier one."""
        _, first_rows, checksum_numbers = np.unique(
            self._checksums, axis=0, return_index=True, return_inverse=True
        )
        originals = first_rows[checksum_numbers.ravel()]
        for row in np.flatnonzero(originals < np.arange(originals.size)):
            original = originals[row]
            values = self._first_varying[original]
            # A huge value swamps the sums, so some of the values are compared too.
            are_equal = np.array_equal(values, self._first_varying[row], equal_nan=True)
            if are_equal and _is_distinctive(values):
                return [
                    f"`data` has identical rows, such as {self._row_name(original, record)} and "
                    f"{self._row_name(row, record)}. A replicate that is there twice is not "
                    "independent, and the FDR can be far above alpha. Drop the copies."
                ]
        return []

    def _row_name(self, row: int | np.intp, record: Record) -> str:
        """Name a row of the blocks by its label, or by its number in the user's data from 1."""
        data_row = self._kept_rows[row]
        labels = record.axes[0].labels
        return f"number {data_row + 1}" if labels is None else shown(str(list(labels)[data_row]))


def _count_far_values(values: FloatArray, fill: float) -> IntArray:
    """Count how often a possible fill value lies far from the other values of its unit.

    Args:
        values: Shape (n_rows, n_units), with NaN for a missing value.
        fill: The value to look for.

    Returns:
        Two counts of the entries with that value: those that lie far, and those whose unit has
        enough other values to judge that.
    """
    is_fill = values == fill
    others = np.where(is_fill, np.nan, values)
    n_others = np.maximum(np.sum(~np.isnan(others), axis=0), 1)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = np.nansum(others, axis=0) / n_others
        variance = np.nansum((others - mean) ** 2, axis=0) / np.maximum(n_others - 1, 1)
        standard_deviation = np.sqrt(variance)

    is_far = np.abs(mean - fill) > _FAR_STANDARD_DEVIATIONS * standard_deviation
    if fill == 0:
        is_small_count = (others % 1 == 0) & (np.abs(others) < _SMALL_COUNT)
        is_far &= ~np.all(is_small_count | np.isnan(others), axis=0)
    can_judge = (n_others >= _MIN_OTHER_VALUES) & (standard_deviation > 0)
    n_fills = is_fill.sum(axis=0)
    return np.array([n_fills[can_judge & is_far].sum(), n_fills[can_judge].sum()])


def _log_sizes_of_rows(values: FloatArray) -> FloatArray:
    """Measure the size of each row's values, as a logarithm to base 10.

    It is the median over the units of log |value|, after each unit's median of that has been
    subtracted. Zeros and missing values are ignored.

    Args:
        values: Shape (n_rows, n_units). Each row has a value that is not ignored.

    Returns:
        Shape (n_rows,).
    """
    has_size = np.abs(values) > 0
    logs = np.log10(np.where(has_size, np.abs(values), np.nan))[:, has_size.any(axis=0)]
    return np.asarray(np.nanmedian(logs - np.nanmedian(logs, axis=0), axis=1))


def _beyond_a_gap(log_sizes: FloatArray) -> IntArray:
    """Find the sizes that a gap parts from the middle one. Their indices are in ascending order."""
    order = np.argsort(log_sizes, kind="stable")
    is_gap = np.diff(log_sizes[order]) >= math.log10(_SCALE_GAP)
    n_gaps_below = np.r_[0, np.cumsum(is_gap)]
    return np.sort(order[n_gaps_below != n_gaps_below[order.size // 2]])


def _is_distinctive(row: FloatArray) -> bool:
    """Tell whether a row is so varied that another would hardly equal it by chance."""
    values = row[~np.isnan(row)]
    # The added 0 gives a row without values a median.
    n_unusual = np.count_nonzero(values != np.median(np.r_[values, 0]))
    has_many_values = np.unique(values).size >= _MIN_DISTINCT_IN_COPY
    return has_many_values or bool(n_unusual >= _MIN_UNUSUAL_IN_COPY)

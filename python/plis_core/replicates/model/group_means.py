"""Collect the mean curve of each group or condition, which `plot_means` draws."""

import math
from typing import Any

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.model.two_stages import TwoStages
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.levels import level_of
from plis_core.replicates.reading.stack import Stack
from plis_core.replicates.reading.terms import distinct_columns
from plis_core.support.arrays import FloatArray, IntArray, combinations_of

# More curves than this cannot be told apart in one plot.
MAX_GROUPS = 12
# A numeric predictor with more distinct values than this is split at its median.
_MAX_NUMERIC_GROUPS = 4


class GroupMeans:
    """A collector of the groups' means of the data, which reads each block of units once.

    The groups are the combinations of the tested columns. Each subject counts once in a group,
    with the mean of its rows there. The means are not adjusted for anything.
    """

    def __init__(self, design: StudyDesign, stages: TwoStages | None, stack: Stack) -> None:
        rows, subject_of_row = _rows_and_subjects(design, stages)
        group_of_row, self._labels = _groups_of(distinct_columns(design.tested), rows)

        # In this order, the rows of one subject in one group form a run.
        order = np.lexsort((subject_of_row, group_of_row))
        sorted_groups = group_of_row[order]
        sorted_subjects = subject_of_row[order]
        starts_run = np.r_[True, (np.diff(sorted_groups) != 0) | (np.diff(sorted_subjects) != 0)]
        self._sorted_rows = rows[order]
        self._run_starts = np.flatnonzero(starts_run)
        self._subjects_per_group = np.bincount(sorted_groups[starts_run])

        self._stack = stack
        has_curves = len(stack.units.shape) <= 2 and stack.units.kind != "connectivity"
        self._is_wanted = has_curves and len(self._labels) <= MAX_GROUPS
        # For each block, an array of shape (3, n_groups, n_units_in_block).
        self._summaries: list[FloatArray] = []

    def add_block(self, block: FloatArray) -> None:
        """Record the means of the next block, whose shape is (n_rows, n_units_in_block)."""
        if not self._is_wanted:
            return
        group_starts = np.cumsum(self._subjects_per_group)[:-1]
        with np.errstate(all="ignore"):
            by_group = np.split(self._subject_means(block), group_starts)
            summaries = [_mean_se_and_df(values) for values in by_group]
        self._summaries.append(np.stack(summaries, axis=1))

    def _subject_means(self, block: FloatArray) -> FloatArray:
        """Average the present values of each run of rows, which gives shape (n_runs, n_units)."""
        values = block[self._sorted_rows]
        if self._run_starts.size == len(values):
            return values
        is_present = ~np.isnan(values)
        sums = np.add.reduceat(np.where(is_present, values, 0), self._run_starts)
        counts = np.add.reduceat(is_present, self._run_starts, dtype=np.intp)
        return np.asarray(sums / counts)

    def collected(self) -> dict[str, Any] | None:
        """Return the field `means` of the tests, or None if the study has no curves to draw."""
        if not self._is_wanted:
            return None
        mask = self._stack.mask
        inside = slice(None) if mask is None else mask.ravel()
        n_units = math.prod(self._stack.units.shape)
        summaries = np.full((3, len(self._labels), n_units), np.nan)
        summaries[..., inside] = np.concatenate(self._summaries, axis=-1)
        mean, se, df = summaries
        counts = self._subjects_per_group
        return {"labels": self._labels, "counts": counts, "mean": mean, "se": se, "df": df}


def _rows_and_subjects(design: StudyDesign, stages: TwoStages | None) -> tuple[IntArray, IntArray]:
    """Return the rows in use and the subject of each. Without subjects, each row is one."""
    if stages is None:
        rows = np.arange(int(design.kept.sum()))
        return rows, rows
    row_counts = [rows.size for rows in stages.subjects.rows]
    return np.concatenate(stages.subjects.rows), np.repeat(np.arange(len(row_counts)), row_counts)


def _mean_se_and_df(values: FloatArray) -> FloatArray:
    """Compute each unit's mean, its standard error, and the degrees of freedom of that.

    Args:
        values: Shape (n_subjects, n_units), with NaN for a missing value.

    Returns:
        Shape (3, n_units). The last two rows are NaN for a unit with fewer than two values.
    """
    is_present = ~np.isnan(values)
    counts = is_present.sum(axis=0)
    mean = np.sum(values, axis=0, where=is_present) / counts
    centred_squares = np.sum((values - mean) ** 2, axis=0, where=is_present)
    df = np.where(counts > 1, counts - 1, np.nan)
    return np.array([mean, np.sqrt(centred_squares / df / counts), df])


def _groups_of(columns: list[Column], rows: IntArray) -> tuple[IntArray, list[str]]:
    """Number the combinations of the columns' groups, and return each row's and their labels."""
    if not columns:
        return np.zeros(rows.size, np.intp), ["mean"]
    by_column = [_groups_of_column(column, rows) for column in columns]
    group_of_row = combinations_of([codes for codes, _ in by_column], rows.size)
    first_rows = np.unique(group_of_row, return_index=True)[1]
    labels = [", ".join(names[codes[row]] for codes, names in by_column) for row in first_rows]
    return group_of_row, labels


def _groups_of_column(column: Column, rows: IntArray) -> tuple[IntArray, list[str]]:
    """Return each row's group by one column, counted from 0, and the groups' labels."""
    values = column.values[rows]
    distinct, codes = np.unique(values, return_inverse=True)
    if column.levels is not None:
        return codes, [level_of(column, code) for code in distinct]
    if distinct.size <= _MAX_NUMERIC_GROUPS:
        return codes, [f"{column.name} {value:g}" for value in distinct]
    # If the median is the largest value, the upper group would be empty.
    split = min(float(np.median(values)), distinct[-2])
    labels = [f"{column.name} up to {split:g}", f"{column.name} above {split:g}"]
    return (values > split).astype(np.intp), labels

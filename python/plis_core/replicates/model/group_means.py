"""The mean curve of each group or condition, which `plot_means` draws."""

import math
from typing import Any

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.model.two_stages import TwoStages
from plis_core.replicates.reading.design import StudyDesign
from plis_core.replicates.reading.stack import Stack
from plis_core.support.arrays import FloatArray, IntArray, combinations_of

# More curves than this cannot be told apart in one plot.
MAX_GROUPS = 12
# A numeric predictor with more distinct values than this is split at its median.
_MAX_VALUES = 4


class GroupMeans:
    """Collects the groups' means of the data, as the blocks of units pass by.

    The groups are the combinations of the tested columns. Each subject counts once in a group,
    with the mean of its rows there. The means are not adjusted for anything.
    """

    def __init__(self, design: StudyDesign, stages: TwoStages | None, stack: Stack) -> None:
        n_rows = int(design.kept.sum())
        rows, subject = np.arange(n_rows), np.arange(n_rows)
        if stages is not None:
            rows = np.concatenate(stages.subjects.rows)
            sizes = [own.size for own in stages.subjects.rows]
            subject = np.repeat(np.arange(len(sizes)), sizes)
        columns = {column.name: column for term in design.tested for column in term}
        group, self._labels = _groups_of(list(columns.values()), rows)

        order = np.lexsort((subject, group))
        group, subject, self._rows = group[order], subject[order], rows[order]
        is_first = np.r_[True, (np.diff(group) != 0) | (np.diff(subject) != 0)]
        self._subject_starts = np.flatnonzero(is_first)
        self._counts = np.bincount(group[is_first])
        self._stack = stack
        has_curves = len(stack.units.shape) <= 2 and stack.units.kind != "connectivity"
        self._is_wanted = has_curves and len(self._labels) <= MAX_GROUPS
        self._blocks: list[FloatArray] = []

    def see(self, block: FloatArray) -> FloatArray:
        """Note the means of a block of shape (n_rows, n_units), and pass it on unchanged."""
        if self._is_wanted:
            with np.errstate(all="ignore"):
                by_group = np.split(self._subject_means(block), np.cumsum(self._counts)[:-1])
                self._blocks.append(np.stack([_mean_se_df(own) for own in by_group], axis=1))
        return block

    def _subject_means(self, block: FloatArray) -> FloatArray:
        values = block[self._rows]
        if self._subject_starts.size == len(values):
            return values
        present = ~np.isnan(values)
        sums = np.add.reduceat(np.where(present, values, 0), self._subject_starts)
        return np.asarray(sums / np.add.reduceat(present, self._subject_starts, dtype=np.intp))

    def collected(self) -> dict[str, Any] | None:
        """The field `means` of the tests, or None if the study has no curves to draw."""
        if not self._is_wanted:
            return None
        mask, n_units = self._stack.mask, math.prod(self._stack.units.shape)
        whole = np.full((3, len(self._labels), n_units), np.nan)
        whole[..., slice(None) if mask is None else mask.ravel()] = np.concatenate(self._blocks, -1)
        mean, se, df = whole
        return {"labels": self._labels, "counts": self._counts, "mean": mean, "se": se, "df": df}


def _mean_se_df(values: FloatArray) -> FloatArray:
    """From shape (n_subjects, n_units) with NaN for a missing value, to shape (3, n_units)."""
    present = ~np.isnan(values)
    counts = present.sum(axis=0)
    mean = np.sum(values, axis=0, where=present) / counts
    squares = np.sum((values - mean) ** 2, axis=0, where=present)
    df = np.where(counts > 1, counts - 1, np.nan)
    return np.array([mean, np.sqrt(squares / df / counts), df])


def _groups_of(columns: list[Column], rows: IntArray) -> tuple[IntArray, list[str]]:
    """The number of each of these rows' group, and the groups' labels."""
    coded = [_levels_of(column, rows) for column in columns]
    group = combinations_of([codes for codes, _ in coded], rows.size)
    first_rows = np.unique(group, return_index=True)[1]
    labels = [", ".join(names[codes[row]] for codes, names in coded) for row in first_rows]
    return group, labels if columns else ["mean"]


def _levels_of(column: Column, rows: IntArray) -> tuple[IntArray, list[str]]:
    """Each row's level, counted from 0, and the levels' labels."""
    values = column.values[rows]
    distinct, codes = np.unique(values, return_inverse=True)
    if column.levels is not None:
        return codes, [column.levels[int(level)] for level in distinct]
    if distinct.size <= _MAX_VALUES:
        return codes, [f"{column.name} {value:g}" for value in distinct]
    median = min(float(np.median(values)), distinct[-2])
    halves = [f"{column.name} up to {median:g}", f"{column.name} above {median:g}"]
    return (values > median).astype(np.intp), halves

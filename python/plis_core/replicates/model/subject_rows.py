"""Find the rows of each subject, and the columns of a design that vary within subjects."""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.terms import Term
from plis_core.support.arrays import FloatArray, IntArray, in_order_of_appearance

# A difference below this proportion of a column's range is rounding error.
NEGLIGIBLE_DIFFERENCE = 1e-9


class SubjectRows:
    """The rows of each subject.

    Subjects come in order of appearance, which unlike a sorted order is the same in every language.

    Attributes:
        rows: The rows of each subject, in ascending order.
        first_rows: Shape (n_subjects,). The first of them.
    """

    def __init__(self, subject: Column) -> None:
        subject_of_row = in_order_of_appearance(subject.values)
        rows_by_subject = np.argsort(subject_of_row, kind="stable")
        ends = np.cumsum(np.bincount(subject_of_row))
        self.rows: list[IntArray] = np.split(rows_by_subject, ends[:-1])
        self.first_rows: IntArray = np.array([rows[0] for rows in self.rows])
        self._first_row_of_row = self.first_rows[subject_of_row]

    @property
    def n_subjects(self) -> int:
        """The number of subjects."""
        return len(self.rows)

    def changes(self, values: FloatArray) -> FloatArray:
        """Subtract from each row of `values` the first row of the same subject."""
        return np.asarray(values - values[self._first_row_of_row])

    def largest_changes(self, columns: FloatArray) -> FloatArray:
        """Find the largest absolute change of each column within each subject.

        Args:
            columns: Shape (n_rows, n_columns).

        Returns:
            Shape (n_subjects, n_columns).
        """
        changes_by_subject = np.abs(self.changes(columns))[np.concatenate(self.rows)]
        starts = np.cumsum([0, *map(len, self.rows[:-1])])
        return np.asarray(np.maximum.reduceat(changes_by_subject, starts))

    def within(self, term: Term) -> Term:
        """Return the term's columns that vary within some subject."""
        return tuple(column for column in term if self._varies(column))

    def between(self, term: Term) -> Term:
        """Return the term's columns that are constant within each subject."""
        return tuple(column for column in term if not self._varies(column))

    def _varies(self, column: Column) -> bool:
        """Tell whether the column changes within some subject by more than rounding error."""
        largest_change = np.abs(self.changes(column.values)).max()
        return bool(largest_change > NEGLIGIBLE_DIFFERENCE * np.ptp(column.values))

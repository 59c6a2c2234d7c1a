"""What all results share. They hold plain data, so they can be pickled."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from plis_core.inputs.problem import Problem
from plis_core.inputs.structure import Structure
from plis_core.plots import values
from plis_core.results import summary
from plis_core.results.formats import FORMAT_VERSION, upgraded
from plis_core.results.regions import Region, list_regions, number_regions, region_columns
from plis_core.results.tables import unit_table
from plis_core.support.arrays import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Discoveries:
    """The fields that all results have. Arrays are shaped like x.

    Attributes:
        x: A copy of the input, as floats.
        rejected: True for each discovery.
        evalues: The generalized e-values, if the procedure has any; NaN where x is missing.
        alpha: The level.
        seed: The seed that was used, also when none was given; None if nothing was random.
        options: The options in force, with the `noise_ar` coefficients that were used.
        warnings: The text of each warning that the call gave.
        held_back: How many strong candidates the floor of 1 / (draws * alpha) held back, if that
            is why there are no discoveries; otherwise 0.
        index: The index of a pandas input, otherwise None.
        structure: The shape, the segment starts and the graph.
        segment_labels: The label of each segment in order, or None.
    """

    _TITLE: ClassVar[str]
    # The columns of the table after x and rejected, and the field behind each.
    _COLUMNS: ClassVar[dict[str, str]] = {}

    x: FloatArray
    rejected: BoolArray
    evalues: FloatArray | None = None
    alpha: float
    seed: int | None = None
    options: dict[str, Any]
    warnings: list[str]
    held_back: int = 0
    index: Any
    structure: Structure
    segment_labels: list[Any] | None
    format_version: int = FORMAT_VERSION

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(upgraded(state))

    @property
    def discoveries(self) -> int:
        """The number of discoveries."""
        return int(np.count_nonzero(self.rejected))

    @property
    def regions(self) -> list[Region]:
        """The runs of discoveries; on a lattice or graph, their connected sets."""
        columns = region_columns(self.rejected.ravel(), self.x.ravel(), self.structure)
        return list_regions(columns, self.segment_labels)

    @property
    def region_labels(self) -> IntArray:
        """For each unit, the number of its region counted from 1, or 0 if it is no discovery."""
        units, region = number_regions(self.rejected.ravel(), self.x.ravel(), self.structure)
        labels = np.zeros(self.x.size, dtype=np.intp)
        labels[units] = region + 1
        return labels.reshape(self.x.shape)

    def summary(self) -> str:
        """A few lines on what was found, how, and what is in doubt."""
        regions = int(self.region_labels.max())
        return summary.wrapped(
            summary.headline(self._TITLE, self.alpha, self.x, self.discoveries, regions),
            *self._how(),
            summary.settings_line(self.options, self.segment_labels, self.seed),
            *(f"Note: {note}" for note in self._notes()),
            *(f"Warning: {warning}" for warning in self.warnings),
        )

    def __repr__(self) -> str:
        return self.summary()

    def _how(self) -> list[str]:
        """The summary's lines on the method."""
        return []

    def _notes(self) -> list[str]:
        return []

    def to_frame(self) -> "DataFrame":
        """A pandas table with one row a unit, under the input's index if it had one."""
        columns = {name: getattr(self, source) for name, source in self._COLUMNS.items()}
        columns = {"x": self.x, "rejected": self.rejected, **columns}
        return unit_table(columns, self.structure, self.segment_labels, self.index)

    def plot(self, ax: "Axes | None" = None, *, layer: int | None = None) -> "Axes":
        """Draw the values with discoveries and segments marked, or an image with them outlined.

        Args:
            ax: Where to draw; by default a new figure.
            layer: For a volume, the position along the last axis; by default that with the most
                discoveries.
        """
        title = f"{self.discoveries:,} discoveries at FDR level {self.alpha:g}"
        if self.x.ndim > 1:
            return values.plot_image(self.x, self.rejected, title, layer, ax)
        is_p, starts = self.options["kind"] == "p", self.structure.starts
        return values.plot_sequence(
            self.x, self.rejected, title, is_p, starts, self.segment_labels, ax
        )


def fields_from(problem: Problem, **options: Any) -> dict[str, Any]:
    """The fields of `Discoveries` that come straight from the input, with further options."""
    return {
        "x": problem.x.reshape(problem.structure.shape),
        "index": problem.index,
        "structure": problem.structure,
        "segment_labels": problem.segment_labels,
        "options": {**problem.options.settings(), "null": problem.null.name, **options},
    }

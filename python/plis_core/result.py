"""What `plis` and `derandomized_plis` return. Results hold plain data, so they can be pickled."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from plis_core import summary
from plis_core.arrays import BoolArray, FloatArray, IntArray
from plis_core.extras import require
from plis_core.models.protocol import ModelFit
from plis_core.regions import Region, list_regions, number_regions, region_columns
from plis_core.structure import Structure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

# Raise this when a stored field changes, and convert older states in __setstate__.
FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Discoveries:
    """The fields that all results have. Arrays are shaped like x.

    Attributes:
        x: A copy of the input, as floats.
        rejected: True for each discovery.
        evalues: The generalized e-values; NaN where x is missing.
        alpha: The level.
        seed: The seed that was used, also when none was given.
        options: The options in force, with the `noise_ar` coefficients that were used.
        warnings: The text of each warning that the call gave.
        held_back: How many strong candidates the floor of 1 / (draws * alpha) held back, if that
            is why there are no discoveries; otherwise 0.
        index: The index of a pandas input, otherwise None.
        structure: The shape, the segment starts and the graph.
        segment_labels: The label of each segment in order, or None.
    """

    x: FloatArray
    rejected: BoolArray
    evalues: FloatArray
    alpha: float
    seed: int
    options: dict[str, Any]
    warnings: list[str]
    held_back: int
    index: Any
    structure: Structure
    segment_labels: list[Any] | None
    format_version: int = field(default=FORMAT_VERSION)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format_version"] > FORMAT_VERSION:
            raise ValueError(
                f"This result has format {state['format_version']}, from a newer plis_core. "
                "Upgrade plis_core to open it."
            )
        self.__dict__.update(state)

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
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary()

    def _columns(self) -> dict[str, FloatArray]:
        raise NotImplementedError

    def to_frame(self) -> "DataFrame":
        """A pandas table with one row a unit, under the input's index if it had one."""
        pandas = require("pandas", "to_frame")
        columns: dict[str, Any] = {}
        if self.segment_labels is not None:
            segment = np.cumsum(self.structure.starts) - 1
            columns["segment"] = pandas.Series(self.segment_labels).to_numpy()[segment]
        arrays = {"x": self.x, "rejected": self.rejected, **self._columns()}
        columns |= {name: values.ravel() for name, values in arrays.items()}
        index = self.index
        if self.x.ndim > 1:
            names = ["i", "j", "k"][: self.x.ndim] if self.x.ndim <= 3 else None
            index = pandas.MultiIndex.from_product(map(range, self.x.shape), names=names)
        frame: DataFrame = pandas.DataFrame(columns, index=index)
        return frame

    def plot(self, ax: "Axes | None" = None, *, layer: int | None = None) -> "Axes":
        """Draw the values with discoveries and segments marked, or an image with them outlined.

        Args:
            ax: Where to draw; by default a new figure.
            layer: For a volume, the position along the last axis; by default that with the most
                discoveries.
        """
        from plis_core.plots.values import plot_values

        return plot_values(self, ax, layer)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlisResult(Discoveries):
    """The result of `plis`. It has the fields of `Discoveries` too.

    Attributes:
        qvalues: The conformal q-values: the smallest alpha at which each unit is rejected.
        threshold: The paper's tau; -inf if no score qualifies. For rule "sym" it is the least
            sy - sx that is rejected, and inf if none is.
        sx: The test scores. Small means evidence.
        sy: The calibration scores, with a last axis of length `draws` if that is above 1.
        calibration: The calibration values, shaped like sy and on the scale of x.
        model: The fitted working model's name, parameters and convergence.
    """

    qvalues: FloatArray
    threshold: float
    sx: FloatArray
    sy: FloatArray
    calibration: FloatArray
    model: ModelFit

    def summary(self) -> str:
        """A few lines on what was found, how, and what is in doubt."""
        return summary.describe(self, "PLIS", summary.model_line(self.model), self.alpha)

    def _columns(self) -> dict[str, FloatArray]:
        sy = self.sy if self.sy.shape == self.sx.shape else self.sy.min(axis=-1)
        return {"qvalue": self.qvalues, "evalue": self.evalues, "sx": self.sx, "sy": sy}

    def plot_mirror(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the mirror process Q(t) with alpha and the threshold."""
        from plis_core.plots.curves import plot_mirror

        return plot_mirror(self, ax)

    def plot_discoveries(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the number of discoveries against alpha."""
        from plis_core.plots.curves import plot_discoveries

        return plot_discoveries(self, ax)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DerandomizedResult(Discoveries):
    """The result of `derandomized_plis`. Its `evalues` are the means over the runs.

    Attributes:
        frequency: The share of the runs that rejected each unit.
        run_alpha: The level of each run.
        run_discoveries: The number of discoveries in each run.
        models: The fitted working model of each run.
    """

    frequency: FloatArray
    run_alpha: FloatArray
    run_discoveries: IntArray
    models: list[ModelFit]

    @property
    def runs(self) -> int:
        """The number of runs."""
        return self.run_alpha.size

    def summary(self) -> str:
        """A few lines on what was found, how, and what is in doubt."""
        line = summary.runs_line(self.models[0].name, self.run_alpha, self.run_discoveries)
        disagree = self.discoveries == 0 and np.median(self.run_discoveries) > 0
        notes = [summary.RUNS_DISAGREE] if disagree else []
        return summary.describe(self, "Derandomized PLIS", line, self.run_alpha.max(), *notes)

    def _columns(self) -> dict[str, FloatArray]:
        return {"evalue": self.evalues, "frequency": self.frequency}

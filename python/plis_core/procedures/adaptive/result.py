"""What `adaptive_plis` returns."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from plis_core.fdr.mirror import minimum_discoveries
from plis_core.inputs.columns import Column
from plis_core.inputs.positions import to_users
from plis_core.models.protocol import ModelFit
from plis_core.procedures.adaptive.threshold_plot import plot_threshold, threshold_curve
from plis_core.procedures.adaptive.unmasking import Round, stop_of
from plis_core.results import methods_paragraph, summary
from plis_core.results.discoveries import RankedDiscoveries
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.extras import Axes
from plis_core.support.text import counted, joined


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdaptiveResult(RankedDiscoveries):
    """The result of `adaptive_plis`. It has the fields of `Discoveries` too.

    Attributes:
        qvalues: The smallest alpha at which each unit is rejected.
        draws: K, the number of reflections of each value.
        p: The p-value of each unit, before any spreading.
        covariates: For each covariate by name: its `values`, its `levels` if it has categories,
            and the fitted `threshold` on p `at` some of its values.
        model: The working model's name and parameters.
        value_kind: "continuous", "rounded" or "discrete": how the values were read.
        has_crowded_end: Whether so many p-values lie near 1 that they hide signals.
    """

    _TITLE = "Adaptive PLIS"
    _COLUMNS: ClassVar = {"qvalue": "qvalues"}

    draws: int
    p: FloatArray
    covariates: dict[str, dict[str, Any]]
    model: ModelFit
    value_kind: str
    has_crowded_end: bool

    def _how(self) -> list[str]:
        used = f"; covariates: {', '.join(self.covariates)}" if self.covariates else ""
        return [
            f"Working model: {summary.working_model_text(self.model.name)}{used}; "
            f"{counted(self.draws, 'reflection')} per value"
        ]

    def _neighbours(self) -> str:
        is_unused = self.model.name == "two_group"
        return methods_paragraph.NO_NEIGHBOURS if is_unused else super()._neighbours()

    def _procedure(self) -> list[str]:
        used = f", and used these covariates: {joined(list(self.covariates))}"
        return [
            f"We controlled the false discovery rate (FDR) at {self.alpha:g} with "
            f"{methods_paragraph.software('adaptive_plis', self.version)}. "
            "It extends PLIS (Zhao and Sun, "
            "2025) by masking each value among its reflections, as AdaPT does (Lei and Fithian, "
            f"2018). It used {counted(self.draws, 'reflection')} per value, and needs no "
            f"seed. The working model was {summary.working_model_text(self.model.name)}"
            f"{used if self.covariates else ''}."
        ]

    def _headline(self, count: int) -> str:
        """Where the order means nothing, neither do runs of discoveries."""
        return super()._headline(count * (self.model.name != "two_group"))

    def _region_notes(self, count: int) -> list[str]:
        return super()._region_notes(count * (self.model.name != "two_group"))

    def _basis(self) -> str:
        return summary.reflection_basis(self.value_kind)

    def _notes(self) -> list[str]:
        notes = []
        if self.held_back:
            notes.append(
                "Nothing was found because the minimum number of discoveries is "
                f"{minimum_discoveries(self.alpha, self.draws)} at "
                f"this level, and only {self.held_back} "
                "stand out. A larger `draws`, chosen in advance, lowers that minimum."
            )
        if self.has_crowded_end:
            notes.append(
                "Many p-values lie near 1, where their reflections hide the signals. That costs "
                "power, not validity. For such data choose draws=2 in advance, which avoids it."
            )
        return notes

    def plot_threshold(self, covariate: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw the p-values against a covariate, by default the first, with the fitted threshold.

        Where neighbours or other covariates count too, the line is the median threshold.
        """
        if not self.covariates:
            raise ValueError("This result has no covariate to plot. Give `covariates` in the call.")
        name = next(iter(self.covariates)) if covariate is None else covariate
        curve = self.covariates[validation.choice(name, "covariate", self.covariates)]
        return plot_threshold(self.p.ravel(), self.rejected.ravel(), name, curve, ax)


def covariate_curves(
    columns: list[Column],
    model: Any,
    rounds: list[Round],
    rejected: BoolArray,
    order: IntArray | None,
) -> dict[str, dict[str, Any]]:
    if not (columns and rounds):
        return {}
    thresholds = model.thresholds(*stop_of(rounds, rejected))
    return {
        name: {"values": to_users(values, order), "levels": levels}
        | threshold_curve(values[model.watched], thresholds)
        for name, values, levels, *_ in columns
    }


def has_crowded_end(p: FloatArray, draws: int) -> bool:
    """With an odd K, p-values near 1 are the reflections of those near 0."""
    expected = 0.02 * np.count_nonzero(p > 0.5)
    return bool(draws % 2 and np.count_nonzero(p > 0.99) > 2 * expected + 10)

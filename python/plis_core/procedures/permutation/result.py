"""What `permutation_plis` returns."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtr

from plis_core.fdr.bh import bh_qvalues
from plis_core.inputs.masks import aligned_mask, read_mask
from plis_core.inputs.record import Record
from plis_core.inputs.space import record_of_units
from plis_core.models.protocol import ModelFit
from plis_core.procedures.permutation.bounds import lower_bound_on_signals
from plis_core.procedures.permutation.constants import NOTABLE_SLOPES, THRESHOLDS
from plis_core.procedures.permutation.explanations import against_bh, explanations
from plis_core.results import methods_paragraph, regions, summary
from plis_core.results.discoveries import RankedDiscoveries
from plis_core.results.region_tests import RegionDiscoveries
from plis_core.results.study_record import model_parts
from plis_core.support.arrays import FloatArray, IntArray
from plis_core.support.errors import issue_warnings
from plis_core.support.extras import Figure
from plis_core.support.text import counted, joined


class PermutedRegion(NamedTuple):
    """A region of `permutation_plis`. It begins as a `Region` does.

    Attributes:
        start_position: The position of the first unit, or None without `positions`.
        end_position: That of the last unit.
        sign: 1 if the values are raised and -1 if lowered.
        peak: The z-value that lies farthest in that direction.
        threshold: The z-value beyond which its units form a cluster.
        q: The smallest alpha at which it is reported.
        p_fwer: Its p-value, corrected for all regions and thresholds.
        signals_at_least: How many of its units are signals, with confidence 1 - alpha.
        effect: The mean estimate over its units. Selection inflates it.
    """

    start: Any
    stop: Any
    size: int
    mean: float
    segment: Any = None
    start_position: float | None = None
    end_position: float | None = None
    sign: int = 0
    peak: float = math.nan
    threshold: float = math.nan
    q: float = math.nan
    p_fwer: float = math.nan
    signals_at_least: int = 0
    effect: float = math.nan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PermutationResult(RankedDiscoveries, RegionDiscoveries):
    """The result of `permutation_plis`. It has the fields of `Discoveries` too.

    `rejected` holds the FDR over units. `region_table()` and `region_labels` hold it over regions,
    and are tested apart from the units.

    Attributes:
        p_any: The p-value for no signal anywhere. Nothing is reported unless it is at most alpha.
        qvalues: The smallest alpha at which each unit is rejected.
        labels: The same as `region_labels`.
        tests: The columns of the region table that come from the permutations.
        permutations: How many were compared, the observed one included.
        is_exact: Whether the proofs apply. They do not for adjusted, moderated or Welch tests, if
            the groups plainly differ in variance or smoothness, or if there was a warning.
        assumption: What the permutations assume of the replicates, in words.
        bound: What `signals_at_least` reads: each unit's `statistic`, and the number of null
            units that are `allowed` beyond each threshold.
        inflation: How many times as variable as a normal z-value the null statistics were found to
            be, if that is notable; otherwise 1. The q-values allow for it.
        model: The fitted model of the prior odds, from which the units' weights come.
        resampling: The name of each scheme of resampling, and its number of resamples, the observed
            data included. It is empty in a result that was stored by version 0.3.0.
    """

    _COLUMNS: ClassVar = {"qvalue": "qvalues", "region": "labels"}

    p_any: float
    permutations: int
    is_exact: bool
    assumption: str
    bound: dict[str, Any]
    inflation: float
    model: ModelFit
    resampling: dict[str, int] = field(default_factory=dict)

    def signals_at_least(self, mask: Any = None) -> int:
        """How many of these units are signals, at least, with confidence 1 - alpha.

        The confidence holds for all sets at once, so the set may be chosen by eye.

        Args:
            mask: True for each unit of the set, in the shape of x. An image, an xarray or a
                Series is aligned by its affine or its labels. By default, all units.
        """
        units = record_of_units(self.x.shape, self.space, self.geometry, self.index)
        return signals_in(mask, units, **self.bound)

    @property
    def regions(self) -> list[Any]:
        """The reported regions, each a `PermutedRegion`."""
        lists = regions.as_lists(self._region_columns(), self.segment_labels)
        return regions.list_regions(lists, PermutedRegion)

    def plot_diagnostics(self) -> Figure:
        """Draw the z-values against the null, and the correlation between neighbouring units.

        The figure only describes the data. The checks of this procedure are in `diagnostics`.
        """
        figure = super().plot_diagnostics()
        figure.supxlabel(
            "Permutations allow for correlated units, which can move points off the line.",
            fontsize="medium",
        )
        return figure

    def _headline(self, count: int) -> str:
        # Most units with no test lie outside a mask, and are not missing.
        found = summary.headline(
            "Permutation PLIS", self.alpha, self.x, self.discoveries, 0, "untested"
        )
        return f"{found}, and {counted(count, 'region')}"

    def _plot_title(self) -> str:
        count = counted(len(self.tests["q"]), "region")
        found = counted(self.discoveries, "discovery", "discoveries")
        return f"{found} and {count} at FDR {self.alpha:g}"

    def _how(self) -> list[str]:
        n_signals = self.signals_at_least()
        is_smallest = (
            self.p_any * min(self.resampling.values(), default=self.permutations) < 1 + 1e-9
        )
        limit = " (the smallest possible)" if is_smallest else ""
        uses_neighbours = sum(self.model.parameters["slopes"]) > NOTABLE_SLOPES
        return [
            f"Any signal: p = {self.p_any:.2g}{limit}, from {self._resamples()}",
            f"Signals: at least {n_signals:,} of the units, with confidence {1 - self.alpha:g}",
            "Weights: "
            + (
                "units whose neighbours show an effect count for more"
                if uses_neighbours
                else "the neighbours add little here, which needs no action"
            ),
        ]

    def _resamples(self) -> str:
        """Such as "1,001 permutations and 1,001 wild bootstrap resamples"."""
        counts = self.resampling or {"permutations": self.permutations}
        schemes = [f"{count:,} {name}" for name, count in counts.items()]
        return ("all " if self.seed is None else "") + joined(schemes)

    def _procedure(self) -> list[str]:
        return [*self._method("permutation_plis"), self._null_distribution()]

    def _null_distribution(self) -> str:
        seed = "" if self.seed is None else f", with the seed {self.seed}"
        cautious = " The more cautious answer was used." if len(self.resampling) > 1 else ""
        return (
            f"The null distribution came from {self._resamples()} (counting the observed data)"
            f"{seed}.{cautious}"
        )

    def _method(self, function: str) -> list[str]:
        """The sentences of a methods paragraph that do not depend on the design."""
        threshold = self.options["threshold"]
        values = THRESHOLDS if threshold == "auto" else (threshold,)
        beyond = "the z-value" if len(values) == 1 else "each of the z-values"
        thresholds = joined([f"{value:g}" for value in values])
        return [
            f"We aimed at a false discovery rate (FDR) of {self.alpha:g} over units and, "
            f"separately, over regions, with {methods_paragraph.software(function, self.version)}.",
            "Units were tested by a weighted Benjamini-Hochberg procedure (Genovese, Roeder and "
            "Wasserman, 2006), in which a unit's weight grows with the evidence from its "
            "neighbours.",
            f"Regions were clusters of neighbouring units beyond {beyond} {thresholds}, and were "
            "tested by their masses (Maris and Oostenveld, 2007).",
            f"Lower bounds on the number of signals have the confidence level {1 - self.alpha:g} "
            "(Blanchard, Neuvial and Roquain, 2020).",
        ]

    def _qualified_basis(self) -> str:
        others = "p-value for any signal, the family-wise p-values and the lower bounds"
        if self.warnings:
            return f"assumptions that these data may not meet, as do the {others}."
        if not self.is_exact:
            return (
                f"simulation, as do the {others}. The resampling is only approximate, because "
                f"{self._why_approximate()}."
            )
        return (
            f"a proof if there is no signal at all, and otherwise simulation. The {others} have "
            f"proofs. All the proofs assume {self.assumption}."
        )

    def _why_approximate(self) -> str:
        if self.study is None:
            return "of the design or of groups that differ in variance or smoothness"
        if self.study["tests"] not in ("t-tests", "F-tests"):
            return f"the tests are {self.study['tests']}"
        if model_parts(self.study).keys() & {"Adjusted for", "Also removed from the error"}:
            return "the model has terms beside the tested one"
        if "Strata" in model_parts(self.study) and self.assumption == "symmetric noise":
            return "the mean is adjusted for the strata"
        return "the noise differs in variance or smoothness with the predictor"

    def _discoveries_by_bh(self, is_f_test: bool) -> int:
        """How many units the plain BH procedure finds from the tests' own p-values."""
        z = self.x[~np.isnan(self.x)]
        alternative = "greater" if is_f_test else self.options["alternative"]
        p_values = {"two-sided": 2 * ndtr(-np.abs(z)), "greater": ndtr(-z), "less": ndtr(z)}
        return int(np.count_nonzero(bh_qvalues(p_values[alternative]) <= self.alpha))

    def _notes(self) -> list[str]:
        n_signals = self.signals_at_least()
        notes = explanations(
            self.p_any, self.alpha, self.rejected, self.labels, self.tests, n_signals
        )
        if self.p_any > self.alpha and self.study is not None:
            n_by_bh = self._discoveries_by_bh(is_f_test=self.study["tested_df"] > 1)
            limits = [row.estimate for row in self.diagnostics if row.check == "permutations"]
            notes += against_bh(n_by_bh, max(limits, default=1.0), self.alpha)
        if self.inflation > 1:
            notes.append(
                "The t-tests or F-tests may be too liberal for these data, since the resampled "
                f"z-values have about {self.inflation:.2g} times the variance of standard normal "
                "ones. The usual cause is a group, a condition or a few subjects that are noisier "
                "than the rest. The q-values allow for that, but the units' own z-values and "
                "p-values do not."
            )
        if self.discoveries > np.count_nonzero(~np.isnan(self.x)) / 2:
            notes.append(
                "More than half of the units are discoveries. A batch or a baseline that goes "
                "with the tested effect would look the same, and no check can tell them apart."
            )
        return notes


def signals_in(mask: Any, units: Record, statistic: FloatArray, allowed: IntArray) -> int:
    """The lower bound for the units in a mask, from the two parts of a result's `bound`."""
    if mask is None:
        return lower_bound_on_signals(np.ravel(statistic), allowed)
    chosen, doubts = aligned_mask(read_mask(mask), units, "the result")
    issue_warnings(doubts)
    if units.kind == "connectivity":
        chosen = chosen | chosen.T
    return lower_bound_on_signals(np.atleast_1d(statistic)[chosen], allowed)

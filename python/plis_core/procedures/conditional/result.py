"""What `conditional_plis` returns."""

from dataclasses import dataclass
from typing import ClassVar

from plis_core.models.protocol import ModelFit
from plis_core.results import methods_paragraph, summary
from plis_core.results.discoveries import RankedDiscoveries


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConditionalResult(RankedDiscoveries):
    """The result of `conditional_plis`. It has the fields of `Discoveries` too.

    Attributes:
        qvalues: The smallest alpha at which each unit is rejected.
        fallback: Why BH was used in place of the neighbours' evidence, or None if it was not.
        bh_level: The level at which BH is used in that case.
        design_effect: How many units count as one independent unit, given the correlation.
        variance_ratio: That of the two groups of replicates if they were weighted by it, else None.
        tail_factor: What the z-values were divided by, since outliers among the replicates make
            their tails too heavy; otherwise 1.
        model: The fitted working model's parameters and convergence.
    """

    _TITLE = "Conditional PLIS"
    _COLUMNS: ClassVar = {"qvalue": "qvalues"}

    fallback: str | None
    bh_level: float
    design_effect: float
    variance_ratio: float | None
    tail_factor: float
    model: ModelFit

    def _how(self) -> list[str]:
        noise = f"Correlation: from {self.options['correlation']}"
        noise += f"; design effect {self.design_effect:.3g}"
        if self.fallback:
            return [f"BH was used, at {self.bh_level:.3g}: {self.fallback}.", noise]
        return ["Weights: units whose neighbours show an effect count for more", noise]

    def _procedure(self) -> list[str]:
        how = (
            "It is a weighted Benjamini-Hochberg procedure (Genovese, Roeder and Wasserman, 2006), "
            "in which a unit's weight grows with the evidence from its neighbours. It needs no "
            "seed."
        )
        if self.fallback:
            how = (
                "It fell back on the Benjamini-Hochberg procedure at the level "
                f"{self.bh_level:.3g}, because {self.fallback}."
            )
        source = self.options["correlation"].replace("`x` itself", "the z-values themselves")
        return [
            f"We aimed at a false discovery rate (FDR) of {self.alpha:g} with "
            f"{methods_paragraph.software('conditional_plis', self.version)}. {how} "
            "The correlation of the "
            f"noise was taken from {source}.",
            *self._adjustments(),
        ]

    def _basis(self) -> str:
        return "simulation, and has no proof."

    def _adjustments(self) -> list[str]:
        """What was done to the z-values of replicates before they were tested."""
        sentences = summary.weighting_notes(self.variance_ratio)
        if self.tail_factor > 1:
            sentences.append(
                "The replicates have outliers, and the predictor gives a few replicates much of "
                f"the weight. To allow for that, the z-values were divided by {self.tail_factor:g}."
            )
        return sentences

    def _notes(self) -> list[str]:
        has_replicates = self.options["correlation"] == "the replicates"
        return self._adjustments() + ([summary.TO_PERMUTATION] if has_replicates else [])

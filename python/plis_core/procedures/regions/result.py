"""What `plis_regions` returns."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from plis_core.results import methods_paragraph, summary
from plis_core.results.region_tests import RegionDiscoveries
from plis_core.support.text import counted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionsResult(RegionDiscoveries):
    """The result of `plis_regions`. It has the fields of `Discoveries` too.

    `regions` and `region_table()` give each region's bounds, sign, size, mean, peak, p and q.
    `rejected` marks their units, which have no error rate of their own.

    Attributes:
        labels: The same as `region_labels`.
        tests: The `sign`, `p` and `q` of each reported region.
        proposed: How many regions were tested.
        too_short: How many more were too short ever to pass.
        arrangements: For replicates, the number of permutations with the observed one; else None.
        is_exact: For replicates, whether the permutations are exact: nothing was adjusted for.
        value_kind: For z- or p-values: "continuous", "rounded" or "discrete".
        variance_ratio: That of the two groups of replicates if they were weighted by it, else None.
    """

    _COLUMNS: ClassVar = {"region": "labels"}

    proposed: int
    too_short: int
    arrangements: int | None = None
    variance_ratio: float | None = None
    is_exact: bool | None = None
    value_kind: str | None = None

    def _headline(self, count: int) -> str:
        tests = counted(int(np.count_nonzero(~np.isnan(self.x))), "unit")
        return f"{self._plot_title()}, covering {self.discoveries:,} of {tests}"

    def _plot_title(self) -> str:
        return f"{counted(len(self.tests['q']), 'region')} at region FDR {self.alpha:g}"

    def _how(self) -> list[str]:
        if self.arrangements is None:
            return [f"Proposed: {counted(self.proposed, 'region')}, from the masked data"]
        some = "all " if self.seed is None else ""
        clusters = counted(self.proposed, "cluster")
        return [
            f"Proposed: {clusters} of |z| > 1.5, against {some}{self.arrangements:,} permutations"
        ]

    def _procedure(self) -> list[str]:
        how = (
            "It proposes regions from data that are masked by reflection, as in AdaPT (Lei and "
            "Fithian, 2018), and tests each by a binomial test. It needs no seed."
        )
        if self.arrangements is not None:
            drawn = "all" if self.seed is None else f"with the seed {self.seed},"
            how = (
                "It compares the masses of clusters of |z| > 1.5 (Maris and Oostenveld, 2007) with "
                f"those of permutations or sign flips; {drawn} {self.arrangements:,} were used."
            )
        return [
            f"We controlled the false discovery rate (FDR) over regions at {self.alpha:g} with "
            f"{methods_paragraph.software('plis_regions', self.version)}. {how}",
            *summary.weighting_notes(self.variance_ratio),
            "The units inside a region have no error rate of their own.",
        ]

    def _basis(self) -> str:
        if self.arrangements is None:
            return summary.reflection_basis(str(self.value_kind))
        if self.is_exact:
            return "a proof if there is no signal at all, and otherwise simulation."
        return "simulation, since adjusted or weighted residuals are permuted."

    def _notes(self) -> list[str]:
        short = (
            f"{counted(self.too_short, 'further region was', 'further regions were')} too "
            "short ever to pass at this level. For single units, see adaptive_plis."
        )
        notes = [short] * (self.too_short > 0) + summary.weighting_notes(self.variance_ratio)
        return notes + [summary.TO_PERMUTATION] * (self.arrangements is not None)

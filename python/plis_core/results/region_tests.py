"""What results with tested regions share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.results import regions
from plis_core.results.discoveries import Discoveries
from plis_core.results.region_table import for_print
from plis_core.support import text
from plis_core.support.arrays import IntArray


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionDiscoveries(Discoveries):
    """A result whose regions have an error rate of their own."""

    _HAS_TESTED_REGIONS = True

    labels: IntArray
    tests: dict[str, Any]

    @property
    def region_labels(self) -> IntArray:
        """For each unit, the number of its region counted from 1, or 0."""
        return self.labels

    def _region_tests(self) -> dict[str, Any]:
        return {"sign": self.tests["sign"], "peak": self.x.ravel()[self._peaks()]} | self.tests

    def _peaks(self) -> IntArray:
        labels = self.labels.ravel()
        signs = -1 if self.options.get("kind") == "p" else np.r_[1, self.tests["sign"]][labels]
        return regions.peaks(labels, signs * self.x.ravel())

    def __repr__(self) -> str:
        title, table = self._largest_regions()
        if not table["size"]:
            return self.summary()
        return f"{self.summary()}\n\n{title}\n{text.aligned(for_print(table))}"

    def _region_notes(self, count: int) -> list[str]:
        if count == 0:
            return []
        note = "A region shows that there is a signal inside it, and not where that begins or ends."
        if self.effects is not None and not np.isnan(self.effects["estimate"]).all():
            note += " Its effect is the mean estimate, which selection makes too large."
        return [note]

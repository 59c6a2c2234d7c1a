"""The base class of the results whose regions are tested."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from plis_core.results import printed_regions
from plis_core.results.discoveries import Discoveries
from plis_core.results.study_record import has_estimates
from plis_core.support.arrays import IntArray


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionDiscoveries(Discoveries):
    """A result whose regions are tested as regions, and so have an error rate.

    Attributes:
        labels: The number of each unit's region, counted from 1, or 0.
        tests: The columns of the table of regions that their tests gave, among them `sign` and `q`.
    """

    labels: IntArray
    tests: dict[str, Any]

    def __repr__(self) -> str:
        return printed_regions.as_text(self.summary(), self._regions())

    @property
    def region_labels(self) -> IntArray:
        """The number of each unit's region, counted from 1, or 0 if the unit is in none."""
        return self.labels

    def _region_tests(self) -> dict[str, Any] | None:
        """Return the columns that the regions' tests gave."""
        return self.tests

    def _region_notes(self, n_regions: int) -> list[str]:
        """Return the summary's note on what a tested region does not show."""
        if n_regions == 0:
            return []
        note = "A region shows that there is a signal inside it, and not where that begins or ends."
        if has_estimates(self.effects):
            note += " Its effect is the mean estimate, which selection makes too large."
        return [note]

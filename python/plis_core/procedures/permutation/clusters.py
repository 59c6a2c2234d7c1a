"""Clusters: connected sets of units whose statistics exceed a threshold in the same tail."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plis_core.neighbours.components import Adjacency
from plis_core.replicates.permuting.statistic import Exceedances
from plis_core.support.arrays import FloatArray, IntArray


class Clusters(NamedTuple):
    """The clusters of some maps at one threshold.

    Attributes:
        members: The values beyond the threshold.
        labels: For each member, the number of its cluster, counted from 0.
        masses: For each cluster, the sum of z minus the threshold over its members.
    """

    members: Exceedances
    labels: IntArray
    masses: FloatArray


class Clustering(NamedTuple):
    """The units' neighbours, and the cluster-forming thresholds in ascending order."""

    adjacency: Adjacency
    thresholds: tuple[float, ...]

    def clusters(self, exceedances: Exceedances) -> Iterator[Clusters]:
        """Find the clusters of these maps at each threshold in turn."""
        for threshold in self.thresholds:
            exceedances = exceedances.above(threshold)
            labels = self.adjacency.components(exceedances.maps, exceedances.units)
            masses = np.bincount(labels, exceedances.z - threshold).astype(np.float64)
            yield Clusters(exceedances, labels, masses)

"""One pass over the resamples, and the few summaries that are kept of each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.clusters import Clustering, Clusters
from plis_core.procedures.permutation.grid import GRID, NORMAL_TAILS, counts_beyond, grid_cells
from plis_core.procedures.permutation.resampling import Scheme
from plis_core.replicates.permuting.statistic import Exceedances
from plis_core.support.arrays import BoolArray, Float32Array, FloatArray, IntArray
from plis_core.support.workers import parallel_map, with_progress


class RetainedClusters(NamedTuple):
    """The clusters at one threshold whose mass exceeds the minimum, with one entry per cluster.

    Nested clusters at different thresholds share their map and their peak, which is the unit with
    the largest z-value.
    """

    masses: FloatArray
    maps: IntArray
    peaks: IntArray


class NullDistribution(NamedTuple):
    """What is kept of the resamples of one scheme. The first resample is the observed data.

    Attributes:
        is_identity: Shape (n_resamples,). Which resamples repeat the observed tests.
        simes: Shape (n_resamples,). The largest ratio, over GRID, of the number of exceedances to
            the normal tail probability.
        max_moderated: Shape (n_resamples,). The largest moderated correlation in a tested tail.
        pivotal_stats: Shape (n_resamples,). The smallest lambda at which the template bounds the
            number of exceedances in each tail.
        max_masses: Shape (n_resamples, n_thresholds). The largest cluster mass.
        tail_weights: Shape (n_tails, GRID.size). The total pooling weight of the exceedances,
            over the resamples that do not repeat the observed tests.
        tail_resamples: Shape (n_tails, GRID.size). How many resamples add to that total.
        clusters: The retained clusters of all resamples, for each threshold.
        min_masses: For each threshold, the mass that a cluster must exceed to be retained.
    """

    is_identity: BoolArray
    simes: FloatArray
    max_moderated: FloatArray
    pivotal_stats: FloatArray
    max_masses: FloatArray
    tail_weights: FloatArray
    tail_resamples: IntArray
    clusters: list[RetainedClusters]
    min_masses: tuple[float, ...]


class Plan(NamedTuple):
    """How every resample is summarised.

    Attributes:
        clustering: The neighbours and the cluster-forming thresholds.
        template: Shape (n_units + 1,). The template of the bounds.
        moderation: Shape (n_units,). The factors that turn correlations into moderated ones.
        pooling_weights: Shape (n_units,). Each unit's weight in the pooled tails. They are whole
            numbers, so that their sums do not depend on how the work is divided.
    """

    clustering: Clustering
    template: FloatArray
    moderation: Float32Array
    pooling_weights: FloatArray


def null_distribution(
    scheme: Scheme, plan: Plan, n_jobs: int, progress: bool | None
) -> NullDistribution:
    """Compute and summarise every resample of a scheme, in `n_jobs` threads."""
    min_masses = minimum_masses(scheme, plan.clustering)
    summariser = _Summariser(scheme, plan, min_masses, has_threads=n_jobs != 1)
    tasks = [(numbers,) for numbers in batches(range(scheme.count), _task_size(scheme))]
    parts = parallel_map(summariser.summarise, tasks, n_jobs, prefer="threads")
    return _joined(list(with_progress(parts, len(tasks), scheme.name.capitalize(), progress)))


def _task_size(scheme: Scheme) -> int:
    """Choose how many resamples go into one matrix product."""
    task_size = constants.CORRELATIONS_PER_TASK // scheme.observed.size
    task_size = min(max(task_size, constants.MIN_TASK_SIZE), constants.MAX_TASK_SIZE)
    # An F-test has a direction, and a product with every unit, for each of its df.
    tested_df = len(scheme.basis)
    return max(task_size // math.ceil(tested_df / constants.DF_PER_TASK), 1)


def batches(numbers: range, size: int) -> Iterator[range]:
    """Split a range into consecutive ranges of at most this size."""
    return (numbers[first : first + size] for first in range(0, len(numbers), size))


def minimum_masses(scheme: Scheme, clustering: Clustering) -> tuple[float, ...]:
    """Find, for each threshold, the mass below which clusters are too common to be worth storing.

    It comes from a few pilot resamples: those least like the observed data, which hold the least
    of its signal.
    """
    statistic = scheme.statistic
    candidates = scheme.directions(range(min(scheme.count, constants.PILOT_CANDIDATES)))
    pilots = scheme.overlaps(candidates).round(9).argsort(kind="stable")[: constants.PILOTS]
    correlations = np.vstack(
        [scheme.resamples(range(number, number + 1)).correlations for number in pilots.tolist()]
    )
    exceedances = statistic.exceedances(correlations, clustering.thresholds[0])
    per_resample = constants.CLUSTERS_KEPT + statistic.units.size // constants.UNITS_PER_CLUSTER
    n_retained = pilots.size * per_resample
    min_masses = []
    for clusters in clustering.clusters(exceedances):
        dropped = np.sort(clusters.masses)[:-n_retained]
        min_masses.append(float(dropped.max(initial=0.0)))
    return tuple(min_masses)


@dataclass(frozen=True, eq=False)
class _Summariser:
    """The arguments of `null_distribution`, as each thread needs them."""

    scheme: Scheme
    plan: Plan
    min_masses: tuple[float, ...]
    has_threads: bool

    def summarise(self, numbers: range) -> NullDistribution:
        """Summarise these resamples.

        A matrix product is quickest for many resamples at once, whereas the later steps are
        quickest for as few as fit into the processor's cache.
        """
        correlations, is_identity = self.scheme.resamples(numbers)
        values_at_once = constants.VALUES_AT_ONCE
        if self.has_threads:
            values_at_once *= constants.BLOCK_FACTOR_FOR_THREADS
        n_units = correlations.shape[1]
        block_size = min(max(values_at_once // n_units, 1), constants.MAX_RESAMPLES_AT_ONCE)
        parts = []
        for first in range(0, len(numbers), block_size):
            block = slice(first, first + block_size)
            parts.append(self._summary(correlations[block], is_identity[block], numbers[first]))
        return _joined(parts)

    def _summary(
        self, correlations: Float32Array, is_identity: BoolArray, first_number: int
    ) -> NullDistribution:
        """Summarise consecutive resamples, from number `first_number` on.

        `correlations` has shape (n_resamples, n_units), and `is_identity` (n_resamples,).
        """
        statistic = self.scheme.statistic
        moderated = correlations * self.plan.moderation
        extremes = {1: moderated.max(axis=1), -1: -moderated.min(axis=1)}
        max_moderated = np.max([extremes[sign] for sign in statistic.signs], axis=0)

        lowest_threshold = min(GRID[0], *self.plan.clustering.thresholds)
        exceedances = statistic.exceedances(correlations, lowest_threshold)
        shape = len(statistic.signs), is_identity.size
        cells = grid_cells(exceedances.z)
        counts = counts_beyond(cells, exceedances.maps, shape)
        tail_probabilities = NORMAL_TAILS[: counts.shape[-1]]
        simes = np.max(counts.sum(axis=0) / tail_probabilities, axis=1)
        pivotal_stats = np.max(self.plan.template[counts.max(axis=0)] / tail_probabilities, axis=1)

        tail_weights, tail_resamples = self._pooled_tails(
            exceedances.maps, exceedances.units, cells, is_identity
        )
        max_masses, retained = self._cluster_summary(exceedances, shape, first_number)
        return NullDistribution(
            is_identity=is_identity,
            simes=simes,
            max_moderated=max_moderated.astype(np.float64),
            pivotal_stats=pivotal_stats,
            max_masses=max_masses,
            tail_weights=tail_weights,
            tail_resamples=tail_resamples,
            clusters=retained,
            min_masses=self.min_masses,
        )

    def _pooled_tails(
        self, maps: IntArray, units: IntArray, cells: IntArray, is_identity: BoolArray
    ) -> tuple[FloatArray, IntArray]:
        """Compute the `tail_weights` and `tail_resamples` of a `NullDistribution`.

        `maps`, `units` and `cells` give the map, the unit and the grid cell of each exceedance.
        """
        shape = len(self.scheme.statistic.signs), is_identity.size
        weighted = counts_beyond(cells, maps, shape, self.plan.pooling_weights.take(units))
        weighted[:, is_identity] = 0
        n_points = weighted.shape[-1]
        tail_weights = np.zeros((shape[0], GRID.size))
        tail_weights[:, :n_points] = weighted.sum(axis=1)
        tail_resamples = np.zeros((shape[0], GRID.size), np.intp)
        tail_resamples[:, :n_points] = np.sum(weighted > 0, axis=1)
        return tail_weights, tail_resamples

    def _cluster_summary(
        self, exceedances: Exceedances, shape: tuple[int, int], first_number: int
    ) -> tuple[FloatArray, list[RetainedClusters]]:
        """Find each resample's largest mass, and the retained clusters, at every threshold.

        `shape` is (n_tails, n_resamples). The masses have shape (n_resamples, n_thresholds).
        """
        n_tails, n_resamples = shape
        max_masses = np.zeros((len(self.min_masses), n_resamples))
        retained = []
        for index, clusters in enumerate(self.plan.clustering.clusters(exceedances)):
            masses = clusters.masses
            maps, peaks = _maps_and_peaks(clusters)
            np.maximum.at(max_masses[index], maps % n_resamples, masses)

            kept = np.flatnonzero(masses > self.min_masses[index])
            tails, resamples = np.divmod(maps[kept], n_resamples)
            overall_maps = (first_number + resamples) * n_tails + tails
            retained.append(RetainedClusters(masses[kept], overall_maps, peaks[kept]))
        return max_masses.T, retained


def _maps_and_peaks(clusters: Clusters) -> tuple[IntArray, IntArray]:
    """Find each cluster's map, and its unit with the largest z-value. Of a tie, take the last."""
    members, labels, masses = clusters
    heights = np.zeros(masses.size)
    np.maximum.at(heights, labels, members.z)
    at_peak = np.flatnonzero(members.z == heights.take(labels))
    peak_members = np.empty(masses.size, np.intp)
    peak_members[labels.take(at_peak)] = at_peak
    return members.maps.take(peak_members), members.units.take(peak_members)


def _joined(parts: list[NullDistribution]) -> NullDistribution:
    """Join the summaries of consecutive resamples."""
    clusters = [
        RetainedClusters(*map(np.concatenate, zip(*at_threshold, strict=True)))
        for at_threshold in zip(*(part.clusters for part in parts), strict=True)
    ]
    return NullDistribution(
        is_identity=np.concatenate([part.is_identity for part in parts]),
        simes=np.concatenate([part.simes for part in parts]),
        max_moderated=np.concatenate([part.max_moderated for part in parts]),
        pivotal_stats=np.concatenate([part.pivotal_stats for part in parts]),
        max_masses=np.concatenate([part.max_masses for part in parts]),
        tail_weights=np.sum([part.tail_weights for part in parts], axis=0),
        tail_resamples=np.sum([part.tail_resamples for part in parts], axis=0),
        clusters=clusters,
        min_masses=parts[0].min_masses,
    )

"""Choose disjoint regions among the clusters at all thresholds, and test them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from plis_core.fdr.bh import step_up
from plis_core.neighbours.components import renumbered
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.bounds import lower_bound_on_signals
from plis_core.procedures.permutation.clusters import Clustering, Clusters
from plis_core.procedures.permutation.null_distribution import NullDistribution
from plis_core.replicates.permuting.statistic import Exceedances
from plis_core.results.regions import members
from plis_core.support.arrays import BoolArray, FloatArray, IntArray

# Equal masses can differ by this factor after sums in single precision.
_TIE = 1 - 1e-4


class Regions(NamedTuple):
    """Each unit's region counted from 1, or 0; and columns with one entry per region."""

    labels: IntArray
    tests: dict[str, NDArray[Any]]


def tested_regions(
    observed: Exceedances,
    z: FloatArray,
    clustering: Clustering,
    nulls: list[NullDistribution],
) -> Regions:
    """Choose the candidate regions, and give each a q-value and a family-wise p-value.

    Args:
        observed: The observed statistics beyond the lowest threshold.
        z: Shape (n_units,). All observed statistics.
        clustering: The neighbours and the cluster-forming thresholds.
        nulls: The null distributions. The first chooses the regions, and all of them test.
    """
    by_threshold = list(clustering.clusters(observed))
    n_clusters = [clusters.masses.size for clusters in by_threshold]
    masses = np.concatenate([clusters.masses for clusters in by_threshold])
    threshold_index = np.repeat(np.arange(len(by_threshold)), n_clusters)
    is_usable = np.ones(len(by_threshold), dtype=bool)
    is_usable[0] = not percolates(clustering, nulls[0].max_masses)

    ranks = _ranks_of_clusters(by_threshold, nulls[0], is_usable)
    cluster_of_unit = _disjoint_clusters(by_threshold, ranks, z.size)
    chosen, first_units = np.unique(cluster_of_unit, return_index=True)
    first_units = first_units[chosen >= 0]
    chosen = chosen[chosen >= 0]

    masses = masses[chosen]
    threshold_index = threshold_index[chosen]
    labels = np.where(cluster_of_unit >= 0, chosen.searchsorted(cluster_of_unit) + 1, 0)
    p_fwer = np.max([_familywise_p_values(masses, threshold_index, null) for null in nulls], axis=0)
    qvalues = [_qvalues(masses, threshold_index, null, is_usable) for null in nulls]
    tests = {
        "sign": np.sign(z[first_units]).astype(np.intp),
        "threshold": np.take(clustering.thresholds, threshold_index),
        "q": np.max(qvalues, axis=0),
        "p_fwer": p_fwer,
    }
    return Regions(labels, tests)


def reported_regions(
    candidates: Regions,
    units: IntArray,
    z: FloatArray,
    envelope: IntArray,
    p_any: float,
    alpha: float,
) -> Regions:
    """Keep the regions that pass, in the order of their first units, and bound their signals.

    Args:
        candidates: From `tested_regions`.
        units: Shape (n_units,). The place of each of their units among all units of the study.
        z: The statistics of all units of the study, with NaN for those without a test.
        envelope: From `false_positive_envelope`.
        p_any: The p-value of the global null, below which no q-value may lie.
        alpha: The level.
    """
    tests = candidates.tests | {"q": np.maximum(candidates.tests["q"], p_any)}
    is_reported = np.r_[False, tests["q"] <= alpha]
    labels = np.zeros(z.size, np.intp)
    labels[units] = np.where(is_reported[candidates.labels], candidates.labels, 0)
    labels[np.isnan(z)] = 0
    labels, former_labels = renumbered(labels)
    tests = {name: column[former_labels - 1] for name, column in tests.items()}

    inside, sizes = members(labels)
    by_region = np.split(z[inside], np.cumsum(sizes))[:-1]
    bounds = [lower_bound_on_signals(values, envelope) for values in by_region]
    return Regions(labels, tests | {"signals_at_least": np.array(bounds, dtype=np.intp)})


def percolates(clustering: Clustering, max_masses: FloatArray) -> bool:
    """Tell whether noise forms such large clusters at the lowest threshold that it is of no use.

    A threshold is judged by how many units with a weak effect it takes to reach the 95% quantile
    of the largest null mass. The lowest must need the fewest. On a sequence it is always used.

    `max_masses` has shape (n_resamples, n_thresholds).
    """
    if clustering.adjacency.across is None:
        return False
    excess = constants.WEAK_EFFECT - np.array(clustering.thresholds)
    # This is E max(Z - threshold, 0) for a normal Z with the weak effect as its mean.
    mass_per_unit = excess * ndtr(excess) + np.exp(-(excess**2) / 2) / math.sqrt(2 * math.pi)
    units_needed = np.quantile(max_masses, constants.NULL_MASS_QUANTILE, axis=0) / mass_per_unit
    return bool(units_needed.argmin() > 0)


def _count_at_least(values: FloatArray, limits: FloatArray) -> IntArray:
    """Count, for each limit, the masses in `values` that are at least as large."""
    return np.asarray(values.size - np.sort(values).searchsorted(limits * _TIE))


def _exceedance_counts(
    masses: FloatArray, index: int, null: NullDistribution, is_usable: BoolArray
) -> FloatArray:
    """Count the clusters of all resamples that reach each mass, at the threshold with this index.

    The count is infinite if the mass is too small to have been retained, or the threshold unused.
    """
    is_countable = is_usable[index] & (masses * _TIE > null.min_masses[index])
    return np.where(is_countable, _count_at_least(null.clusters[index].masses, masses), np.inf)


def _ranks_of_clusters(
    by_threshold: list[Clusters], null: NullDistribution, is_usable: BoolArray
) -> IntArray:
    """Rank the observed clusters of all thresholds from 0, the best.

    The best are those that the fewest clusters of the other resamples reach. Ties go to the one
    whose log mass stands out most from the largest null masses. A cluster that cannot be tested
    gets the number of clusters as its rank.
    """
    counts_by_threshold = []
    heights_by_threshold = []
    for index, clusters in enumerate(by_threshold):
        masses = clusters.masses
        in_all_resamples = _exceedance_counts(masses, index, null, is_usable)
        counts_by_threshold.append(in_all_resamples - _count_at_least(masses, masses))

        quantiles = np.quantile(null.max_masses[:, index], [0.5, constants.NULL_MASS_QUANTILE])
        log_median, log_upper = np.log(quantiles + 1e-6)
        scale = log_upper - log_median + constants.MIN_LOG_MASS_SCALE
        heights_by_threshold.append((np.log(masses) - log_upper) / scale)
    counts = np.concatenate(counts_by_threshold)
    heights = np.concatenate(heights_by_threshold)
    ranks = np.argsort(np.lexsort((-heights, counts)))
    return np.where(np.isfinite(counts), ranks, ranks.size)


def _disjoint_clusters(by_threshold: list[Clusters], ranks: IntArray, n_units: int) -> IntArray:
    """Choose each cluster that outranks all clusters inside it and lies in no chosen one.

    Returns:
        Shape (n_units,). Each unit's chosen cluster, numbered across the thresholds, or -1.
    """
    cluster_of_unit = np.full((len(by_threshold), n_units), -1)
    first_number = 0
    for row, clusters in zip(cluster_of_unit, by_threshold, strict=True):
        row[clusters.members.units] = first_number + clusters.labels
        first_number += clusters.masses.size

    # The appended entry is the rank of cluster -1, which stands for no cluster.
    worst = ranks.size
    ranks = np.r_[ranks, worst]
    best_so_far = np.full(n_units, worst)
    chosen = np.full(n_units, -1)
    # From the highest threshold down, a better cluster replaces those inside it.
    for row in cluster_of_unit[::-1]:
        best_inside = np.full(ranks.size, worst)
        np.minimum.at(best_inside, row, best_so_far)
        chosen = np.where((ranks < best_inside)[row], row, chosen)
        best_so_far = np.minimum(best_so_far, ranks[row])
    return chosen


def _qvalues(
    masses: FloatArray, threshold_index: IntArray, null: NullDistribution, is_usable: BoolArray
) -> FloatArray:
    """Compute the regions' q-values, as in SAM (Tusher, Tibshirani and Chu 2001).

    The number of false regions to expect is the mean number per resample whose exceedance count
    is as small. `masses`, `threshold_index` and the result have shape (n_regions,).
    """
    counts = np.empty(masses.size)
    for index in range(is_usable.size):
        here = threshold_index == index
        counts[here] = _exceedance_counts(masses[here], index, null, is_usable)
    null_counts = _counts_of_null_regions(null, is_usable)
    expected_false = null_counts.searchsorted(counts, "right") / null.simes.size
    return step_up(np.where(np.isfinite(counts), expected_false, np.inf))


def _counts_of_null_regions(null: NullDistribution, is_usable: BoolArray) -> FloatArray:
    """Compute the exceedance counts of the resamples' regions, in ascending order.

    Nested clusters with the same peak form one region, which takes the smallest of their counts.
    """
    counts = np.concatenate(
        [
            _exceedance_counts(clusters.masses, index, null, is_usable)
            for index, clusters in enumerate(null.clusters)
        ]
    )
    maps = np.concatenate([clusters.maps for clusters in null.clusters])
    peaks = np.concatenate([clusters.peaks for clusters in null.clusters])
    peak_places = maps * (peaks.max(initial=0) + 1) + peaks
    regions, region_of_cluster = np.unique(peak_places, return_inverse=True)
    smallest = np.full(regions.size, np.inf)
    np.minimum.at(smallest, region_of_cluster, counts)
    return np.sort(smallest)


def _familywise_p_values(
    masses: FloatArray, threshold_index: IntArray, null: NullDistribution
) -> FloatArray:
    """Compute the regions' family-wise p-values, with shape (n_regions,).

    Each is the proportion of resamples whose largest mass is as large, times the number of
    thresholds (Bonferroni's correction).
    """
    n_resamples, n_thresholds = null.max_masses.shape
    counts = np.empty(masses.size)
    for index in range(n_thresholds):
        here = threshold_index == index
        counts[here] = _count_at_least(null.max_masses[:, index], masses[here])
    return np.asarray(np.minimum(n_thresholds * counts / n_resamples, 1.0))

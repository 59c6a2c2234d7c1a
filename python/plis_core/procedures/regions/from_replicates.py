"""SUPERSEDED by `permutation_plis`, and kept so that released seeds give the same regions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from plis_core.diagnostics.check import CheckResult
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import permutable_residuals
from plis_core.inputs.structure import Clusters, Structure
from plis_core.neighbours.components import Adjacency, renumbered
from plis_core.procedures.regions.binomial import RegionTests
from plis_core.replicates.permuting.permutations import Permutations
from plis_core.support.arrays import BoolArray, Float32Array, FloatArray, IntArray
from plis_core.support.normal import squared_z
from plis_core.support.workers import parallel_map, with_progress

# Lower than the usual 2, at which weak regions break into pieces. Squares then favour the peaks.
THRESHOLD = 1.5
_VALUES_AT_ONCE = 1 << 20
_MASSES_KEPT = 2_000_000


@dataclass(frozen=True, eq=False)
class Clustering:
    """A unit's statistic is its correlation with the predictor, and must exceed `least`."""

    units: IntArray
    residuals: Float32Array
    df: FloatArray
    shares: Float32Array
    least: Float32Array
    signs: tuple[int, ...]
    adjacency: Adjacency
    has_test: BoolArray

    @classmethod
    def of(
        cls, tests: ReplicateTests, signs: tuple[int, ...], structure: Structure, starts: BoolArray
    ) -> "Clustering":
        units, _, residuals = permutable_residuals(tests)
        absent = np.isnan(residuals).sum(axis=0)
        # The correlations are not moderated, so the df that a prior adds do not count.
        df = tests.df.ravel()[units]
        df = np.where(df < tests.full_df + 1, df, np.maximum(tests.full_df - absent, 1))
        distinct = np.arange(1.0, tests.full_df + 1)
        t = stdtrit(distinct, ndtr(THRESHOLD))
        least = (t / np.sqrt(distinct + t**2)).astype(np.float32)[df.astype(np.intp) - 1]
        # Missing values leave only a share of the predictor's length.
        shares = (1 - (tests.full_df - df) / tests.contrast.size).astype(np.float32)
        residuals = np.nan_to_num(residuals) if absent.any() else residuals
        adjacency, has_test = Adjacency.of(structure, units, starts), ~np.isnan(tests.z.ravel())
        return cls(units, residuals, df, shares, least, signs, adjacency, has_test)

    def batches(self, count: int) -> list[range]:
        size = min(max(_VALUES_AT_ONCE // self.has_test.size, 1), 100)
        return [range(first, min(first + size, count)) for first in range(1, count, size)]

    def observed(self, permutations: Permutations) -> tuple[Clusters, FloatArray]:
        """The clusters of the data as they are, in order of their first units, and their masses."""
        maps, places, found, masses = self._clusters(permutations.contrasts(range(1)))
        units = self.units[places]
        maps, units, found = (values[self.has_test[units]] for values in (maps, units, found))
        labels, sides = np.zeros(self.has_test.size, np.intp), np.zeros(self.has_test.size, np.int8)
        labels[units], sides[units] = found + 1, np.take(self.signs, maps)
        labels, former = renumbered(labels)
        return Clusters(labels, sides), masses[former - 1]

    def permuted(self, permutations: Permutations, numbers: range) -> list[FloatArray]:
        """For each of these permutations its masses, in falling order: the heaviest, if many."""
        maps, _, found, masses = self._clusters(permutations.contrasts(numbers))
        owner = np.zeros(masses.size, np.int16)
        owner[found] = maps % len(numbers)
        order = np.argsort(owner, kind="stable")
        parts = np.split(masses[order], owner[order].searchsorted(np.arange(1, len(numbers))))
        return [np.sort(part)[::-1][: masses_kept(permutations.count)].copy() for part in parts]

    def _clusters(self, contrasts: FloatArray) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
        """The map, unit and cluster of each value that passes, and each cluster's squared z.

        There is a map for each sign and contrast.
        """
        r = contrasts.astype(np.float32) @ self.residuals
        r /= np.sqrt(self.shares)
        passes = [r > self.least if sign > 0 else r < -self.least for sign in self.signs]
        maps, units = np.divmod(np.flatnonzero(passes), max(self.units.size, 1))
        found = self.adjacency.components(maps, units)
        explained = np.minimum(r[maps % len(r), units].astype(np.float64) ** 2, 1 - 1e-4)
        masses = np.bincount(found, squared_z(explained, self.df[units]))
        return maps, units, found, masses.astype(np.float64)


def masses_kept(permutations: int) -> int:
    return max(_MASSES_KEPT // permutations, 100)


# Equal masses may differ by this much after sums in single precision.
_ROUNDING = 1e-3


def cluster_and_test(
    clustering: Clustering, permutations: Permutations, n_jobs: int, progress: bool | None
) -> tuple[Clusters, RegionTests]:
    clusters, masses = clustering.observed(permutations)
    batches = clustering.batches(permutations.count)
    done = parallel_map(clustering.permuted, ((permutations, batch) for batch in batches), n_jobs)
    permuted = [
        m for part in with_progress(done, len(batches), "Permutations", progress) for m in part
    ]
    return clusters, compare_masses(masses, permuted, masses_kept(permutations.count))


def compare_masses(observed: FloatArray, permuted: list[FloatArray], most_kept: int) -> RegionTests:
    """A cluster's FDR is the mean number of clusters as heavy, over the number observed.

    The least of these estimates is also ranked among those of the permuted data, and no q-value
    is below that rank. This makes the test exact when there is no signal at all.
    """
    if observed.size == 0:
        return RegionTests(observed, observed)
    order = np.argsort(-observed, kind="stable")
    every = [observed[order], *permuted]
    pool = np.sort(np.concatenate(every))
    # Below this mass some permutation's list was cut off, and the counts would be too low.
    known = max((masses[-1] for masses in permuted if masses.size == most_kept), default=0.0)

    def as_heavy(masses: FloatArray) -> FloatArray:
        counts = pool.size - pool.searchsorted(masses * (1 - _ROUNDING))
        return np.where(masses > known, counts, np.inf)

    def estimates(masses: FloatArray) -> FloatArray:
        return as_heavy(masses) / (len(every) * np.arange(1.0, masses.size + 1))

    least = np.array([estimates(masses).min(initial=np.inf) for masses in every])
    p, q = np.minimum(as_heavy(observed) / pool.size, 1.0), np.empty(observed.size)
    q[order] = np.minimum.accumulate(estimates(every[0])[::-1])[::-1]
    return RegionTests(p, np.clip(np.maximum(q, p), np.mean(least <= least[0]), 1.0))


def enough_permutations(permutations: Permutations, alpha: float) -> CheckResult:
    least = permutations.twins / permutations.count
    cause = (
        f"There are too few permutations ({permutations.count:,}) to reach the level {alpha:g}: no "
        f"q-value can be below {least:.3g}, so no region can be found."
    )
    remedy = (
        "Raise `permutations`." if permutations.every is None else "More replicates are needed."
    )
    return CheckResult("permutations", least, alpha, cause, remedy)

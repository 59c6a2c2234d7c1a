"""Test clusters by their masses, against those of the permuted data."""

import numpy as np

from plis_core.diagnostics.check import CheckResult
from plis_core.inputs.structure import Clusters
from plis_core.procedures.regions.binomial import RegionTests
from plis_core.procedures.regions.clusters import Clustering, masses_kept
from plis_core.replicates.permuting.permutations import Permutations
from plis_core.support.arrays import FloatArray
from plis_core.support.workers import parallel_map, with_progress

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

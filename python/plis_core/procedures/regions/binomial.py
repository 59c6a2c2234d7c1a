"""Test each proposed region by how many of its units show their most extreme candidate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from plis_core.inputs.structure import Clusters
from plis_core.reflection.reflections import MaskedPValues
from plis_core.support.arrays import FloatArray, IntArray

# K, the number of reflections. It is the smallest with which p-values near 1 are not reflected onto
# those near 0.
DRAWS = 2
# The p-value of a long region would otherwise underflow to 0.
_MIN_P = 1e-300


class BinomialTests(NamedTuple):
    """The test of each proposed region. Both arrays have shape (n_regions,).

    Attributes:
        p: The p-value.
        n_trials: How many of the region's units have a most extreme candidate of its sign.
    """

    p: FloatArray
    n_trials: IntArray


def binomial_tests(
    regions: Clusters, masked: MaskedPValues, observed_interval: NDArray[np.int16]
) -> BinomialTests:
    """Compute each region's p-value, P(Binomial(n, 1 / (K + 1)) >= k).

    The n trials are the region's units whose most extreme candidate has the region's sign. The k
    successes are those that show that candidate. Given the masked data, each null unit succeeds
    with probability 1 / (K + 1), independently.

    Args:
        regions: Each unit's region and sign. They must depend on the masked data alone.
        masked: The masked data.
        observed_interval: Shape (n_units,). The interval of each observed p-value; 0 is the most
            extreme.
    """
    labels = regions.labels
    n_regions = int(labels.max())
    trials = np.flatnonzero((labels > 0) & (masked.sign == regions.sides))
    successes = trials[observed_interval[trials] == 0]
    n_trials = np.bincount(labels[trials], minlength=n_regions + 1)[1:]
    n_successes = np.bincount(labels[successes], minlength=n_regions + 1)[1:]
    p = bdtrc(n_successes - 1, n_trials, 1 / masked.n_intervals)
    return BinomialTests(np.maximum(p, _MIN_P), n_trials)

"""Propose regions where the masked data make a signal of one sign likely."""

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.structure import Clusters, Structure
from plis_core.neighbours.components import connected_sets
from plis_core.reflection.chain import LONG_RUNS_PRIOR, MaskedChain
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.reflection.mixture import Mixture
from plis_core.reflection.neighbour_features import LatticeOrGraphFeatures
from plis_core.support.arrays import BoolArray, FloatArray, IntArray

# A unit is a likely signal, or a possible one, if its posterior probability of a signal on one side
# exceeds these. Both were set by simulation.
_LIKELY = 0.55
_POSSIBLE = 0.15


def propose_regions(
    likelihoods: MaskedLikelihoods, structure: Structure, starts: BoolArray
) -> Clusters:
    """Propose disjoint regions, from the masked data alone.

    On a lattice or a graph, a region is a connected set of likely signals of one side, under the
    mixture of `adaptive_plis`. Along a sequence, under a hidden Markov chain, it begins and ends
    with a likely signal, and may run across possible ones.

    Args:
        likelihoods: The masked data.
        structure: The neighbours.
        starts: Shape (n_units,). True where a region cannot go on from the unit before.

    Returns:
        Each unit's region, counted from 1, and that region's sign. Both are 0 outside the regions.
    """
    missing = ~likelihoods.observed
    if missing.all():
        return Clusters(np.zeros(missing.size, np.intp), np.zeros(missing.size, np.int8))
    if structure.is_chain:
        sides = _sides_along_sequence(likelihoods, structure, starts)
    else:
        mixture = Mixture(likelihoods, LatticeOrGraphFeatures(structure), covariates=[])
        mixture.refit()
        sides = _sides_above(mixture.signal_probabilities(), _LIKELY, missing)
    labels = connected_sets(sides, missing, structure, starts)
    # The models of a one-sided test call the tested side 1, whatever its sign.
    masked = likelihoods.masked
    return Clusters(labels, sides if masked.is_signed else sides * masked.sign)


def _sides_along_sequence(
    likelihoods: MaskedLikelihoods, structure: Structure, starts: BoolArray
) -> NDArray[np.int8]:
    """Return the side of each unit that belongs to a region of a sequence, and 0 for the others."""
    missing = ~likelihoods.observed
    chain = MaskedChain(likelihoods, starts, LONG_RUNS_PRIOR)
    chain.fit()
    signal_probabilities = chain.state_probabilities()[1:]

    sides = _sides_above(signal_probabilities, _POSSIBLE, missing)
    runs = connected_sets(sides, missing, structure, starts)
    is_likely = _sides_above(signal_probabilities, _LIKELY, missing) != 0
    sides[~_is_between_likely_units(runs, is_likely)] = 0
    return sides


def _is_between_likely_units(runs: IntArray, is_likely: BoolArray) -> BoolArray:
    """Mark the units from the first likely unit of each run to its last.

    Args:
        runs: Shape (n_units,). Each unit's run, numbered from 1 along the sequence, or 0.
        is_likely: Shape (n_units,).
    """
    # The numbers ascend, so a running maximum or minimum finds the run of the nearest likely unit.
    beyond_all_runs = runs.size + 1
    run_of_previous = np.maximum.accumulate(np.where(is_likely, runs, 0))
    run_of_next = np.minimum.accumulate(np.where(is_likely, runs, beyond_all_runs)[::-1])[::-1]
    return np.asarray((run_of_previous == runs) & (run_of_next == runs))


def _sides_above(
    probabilities: FloatArray, threshold: float, missing: BoolArray
) -> NDArray[np.int8]:
    """Return each unit's more probable side, 1 or -1, or 0 if it does not exceed the threshold.

    Args:
        probabilities: Shape (n_sides, n_units). Those of a signal on each side.
        threshold: The probability to exceed.
        missing: Shape (n_units,). These units get 0.
    """
    sides: NDArray[np.int8] = (probabilities[0] > threshold).astype(np.int8)
    if len(probabilities) == 2:
        positive, negative = probabilities
        sides[(negative > threshold) & (negative > positive)] = -1
    sides[missing] = 0
    return sides

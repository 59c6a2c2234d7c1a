"""Summarise each unit's neighbours as features, on which the mixture's prior odds depend.

The features are computed from masked likelihoods, so the constants here bear on power alone. They
were set by judgement. Features are stored in single precision, since they are the largest array.
"""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.structure import Structure
from plis_core.neighbours.sums import Boxes, neighbourhoods
from plis_core.reflection.chain import FLEXIBLE_PRIOR, MaskedChain
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.support.arrays import Float32Array, FloatArray

# The chain's feature is 0 unless its log likelihood ratio against independent states exceeds this.
_MIN_CHAIN_LOG_RATIO = 1.5
# Added to the probabilities of the states, so that their log odds are finite in single precision.
_MIN_STATE_PROBABILITY = 1e-30
# Along a sequence, windows of these radii follow a proportion of signals that changes slowly.
_SEQUENCE_RADII = (8, 64)
# On a lattice or graph, the features use the signal sizes 2.1 and 2.9.
_MIDDLE_SIZES = slice(2, 4)
# Scales the neighbourhood means so that useful coefficients are near 1.
_FEATURE_SCALE = 8.0


class NeighbourFeatures(Protocol):
    """A way to summarise the neighbours of each unit.

    Attributes:
        name: What the result calls the working model with these features.
        prior_coefficients: Shape (n_features,). The prior mean of the features' coefficients.
    """

    name: str
    prior_coefficients: FloatArray

    def compute(self, likelihoods: MaskedLikelihoods) -> Float32Array:
        """Compute the features from what is known so far: (n_sides, n_features, n_units)."""
        ...


class NoFeatures:
    """The features of a model that ignores the order of the units: there are none."""

    def __init__(self) -> None:
        self.name = "two_group"
        self.prior_coefficients: FloatArray = np.empty(0)

    def compute(self, likelihoods: MaskedLikelihoods) -> Float32Array:
        """Return an empty array with shape (n_sides, 0, n_units)."""
        return _zero_features(likelihoods, 0)


class SequenceFeatures:
    """Along a sequence: the log odds under a hidden Markov chain, and means in two wide windows."""

    def __init__(self, structure: Structure, likelihoods: MaskedLikelihoods) -> None:
        self.name = "hmm"
        # If the chain were the true model, its log odds would be all that matters.
        self.prior_coefficients: FloatArray = np.array([1.0, 0.0, 0.0])
        self._hmm = MaskedChain(likelihoods, structure.starts, FLEXIBLE_PRIOR)
        self._windows = Boxes(structure, _SEQUENCE_RADII)

    def compute(self, likelihoods: MaskedLikelihoods) -> Float32Array:
        """Refit the chain, and compute the features, with shape (n_sides, 3, n_units)."""
        features = _zero_features(likelihoods, self.prior_coefficients.size)
        log_ratio = self._hmm.fit()
        if log_ratio > _MIN_CHAIN_LOG_RATIO:
            self._chain_log_odds(out=features[:, 0])
        emissions = self._hmm.emissions()
        for state, of_side in enumerate(features, 1):
            ratios = emissions[state] / emissions[0]
            _neighbourhood_means(self._windows, ratios, likelihoods, out=of_side[1:])
        return features

    def _chain_log_odds(self, out: Float32Array) -> None:
        """Compute each unit's log odds of a signal given the others, minus the stationary log odds.

        Args:
            out: Shape (n_sides, n_units). It is filled in place, with no temporary of that size.
        """
        probabilities = self._hmm.leave_one_out()
        probabilities += _MIN_STATE_PROBABILITY
        stationary = self._hmm.chain.start
        for state, log_odds in enumerate(out, 1):
            np.divide(probabilities[state], probabilities[0], out=log_odds, casting="same_kind")
            np.log(log_odds, out=log_odds)
            log_odds -= np.log(stationary[state] / stationary[0])


class LatticeOrGraphFeatures:
    """On a lattice or a graph: the neighbourhood means within the radii 1, 2, 4, ..."""

    def __init__(self, structure: Structure) -> None:
        self.name = "lattice" if structure.graph_edges is None else "graph"
        self._windows = neighbourhoods(structure)
        n_radii = len(self._windows.radii)
        self.prior_coefficients: FloatArray = np.full(n_radii, 1 / n_radii)

    def compute(self, likelihoods: MaskedLikelihoods) -> Float32Array:
        """Compute the features, with shape (n_sides, n_radii, n_units)."""
        features = _zero_features(likelihoods, self.prior_coefficients.size)
        for of_side, ratios_by_size in zip(features, likelihoods.ratios, strict=True):
            ratios = ratios_by_size[_MIDDLE_SIZES].mean(axis=0)
            _neighbourhood_means(self._windows, ratios, likelihoods, out=of_side)
        return features


class _Windows(Protocol):
    """The neighbourhoods of every unit, at several radii."""

    def sums(self, values: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """Yield, for each radius, the sums of the values over each unit and its neighbours."""
        ...


def _zero_features(likelihoods: MaskedLikelihoods, n_features: int) -> Float32Array:
    """Return zeros with shape (n_sides, n_features, n_units)."""
    return np.zeros((len(likelihoods.ratios), n_features, likelihoods.codes.size), np.float32)


def _neighbourhood_means(
    windows: _Windows, ratios: FloatArray, likelihoods: MaskedLikelihoods, out: Float32Array
) -> None:
    """Average a bounded form of the likelihood ratio over each unit's neighbours, at each radius.

    A ratio L becomes b = (L - 1) / (L + 1), which lies between -1 and 1, so that no single
    neighbour dominates. For an observed unit with n observed neighbours, itself not counted, the
    feature is

        _FEATURE_SCALE * sum(b - mean of b over all units) / (n + 2).

    The 2 shrinks the mean of few neighbours towards 0.

    Args:
        windows: The neighbourhoods.
        ratios: Shape (n_codes,). The likelihood ratio L of each code; 1 for a missing unit.
        likelihoods: The units' codes.
        out: Shape (n_radii, n_units). It is filled in place.
    """
    bounded = ((ratios - 1) / (ratios + 1)).astype(np.float32)[likelihoods.codes]
    is_observed = likelihoods.observed.astype(np.float32)
    overall_mean = np.float32(bounded.sum(dtype=np.float64) / max(is_observed.sum(), 1))
    centred = bounded - is_observed * overall_mean
    totals = windows.sums(centred)
    counts = windows.sums(is_observed)
    for feature, total, count in zip(out, totals, counts, strict=False):
        # Both the total and the count include the unit itself.
        np.divide(total - centred, (count + 1) / _FEATURE_SCALE, out=feature)

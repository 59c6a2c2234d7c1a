"""What a unit's neighbours say of it, as features for the mixture, from masked likelihoods."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.structure import Structure
from plis_core.neighbours.sums import Boxes, neighbourhoods
from plis_core.reflection.chain import MaskedChain
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.support.arrays import FloatArray

Features: TypeAlias = NDArray[np.float32]
# If the chain gains less than this, the order says nothing.
_CLEAR_GAIN = 1.5
# Scales the features so that useful slopes are near 1.
_GAIN = 8.0
_WIDE_REACHES = (8, 64)


class NoContext:
    """`slopes` are those expected of the features, which have shape (sides, features, m)."""

    name, slopes = "two_group", np.empty(0)

    def features(self, likelihoods: MaskedLikelihoods) -> Features:
        return np.empty((len(likelihoods.ratios), 0, likelihoods.codes.size), dtype=np.float32)


class ChainContext:
    """The odds under a hidden Markov chain, and wide windows for a rate that drifts."""

    name, slopes = "hmm", np.array([1.0, 0.0, 0.0])

    def __init__(self, structure: Structure, likelihoods: MaskedLikelihoods) -> None:
        self._model, self._windows = (
            MaskedChain(likelihoods, structure.starts),
            Boxes(structure, _WIDE_REACHES),
        )

    def features(self, likelihoods: MaskedLikelihoods) -> Features:
        found = np.zeros((len(likelihoods.ratios), 3, likelihoods.codes.size), dtype=np.float32)
        if self._model.fit() > _CLEAR_GAIN:
            states, usual = self._model.leave_one_out(), self._model.chain.start
            states += 1e-30
            for side, rows in enumerate(found, 1):
                np.divide(states[side], states[0], out=rows[0], casting="same_kind")
                np.log(rows[0], out=rows[0])
                rows[0] -= np.log(usual[side] / usual[0])
        table = self._model.emissions()
        for side, rows in enumerate(found, 1):
            _window_means(
                self._windows, _scores(table[side] / table[0], likelihoods), likelihoods, rows[1:]
            )
        return found


class FieldContext:
    """On a lattice or a graph: the mean evidence within each reach."""

    def __init__(self, structure: Structure) -> None:
        self.name = "lattice" if structure.graph_edges is None else "graph"
        self._windows = neighbourhoods(structure)
        count = len(self._windows.reaches)
        self.slopes = np.full(count, 1 / count)

    def features(self, likelihoods: MaskedLikelihoods) -> Features:
        found = np.empty(
            (len(likelihoods.ratios), self.slopes.size, likelihoods.codes.size), np.float32
        )
        for rows, ratios in zip(found, likelihoods.ratios, strict=True):
            scores = _scores(ratios[2:4].mean(axis=0), likelihoods)
            _window_means(self._windows, scores, likelihoods, rows)
        return found


def _scores(ratios: FloatArray, likelihoods: MaskedLikelihoods) -> Features:
    """Bounded evidence, from -1 to 1, and 0 for a missing unit."""
    return np.asarray(((ratios - 1) / (ratios + 1)).astype(np.float32)[likelihoods.codes])


def _window_means(
    windows: Any, scores: Features, likelihoods: MaskedLikelihoods, out: Features
) -> None:
    """Of the neighbours alone, about the overall mean. Few neighbours count for less."""
    present = likelihoods.observed.astype(np.float32)
    centred = scores - present * np.float32(scores.sum(dtype=np.float64) / max(present.sum(), 1))
    for row, total, count in zip(out, windows.sums(centred), windows.sums(present), strict=False):
        np.divide(total - centred, (count + 1) / _GAIN, out=row)

"""What a unit's neighbours say of it, as features for the mixture, from a ledger."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.calibration.ledger import Ledger
from plis_core.calibration.neighbourhoods import Boxes, neighbourhoods
from plis_core.inputs.structure import Structure
from plis_core.models.ledger_chain import LedgerChain
from plis_core.support.arrays import FloatArray

Features = NDArray[np.float32]
_CLEAR_GAIN = 1.5
# Scales the features so that useful slopes are near 1.
_GAIN = 8.0
_WIDE_REACHES = (8, 64)


class NoContext:
    """`slopes` are those expected of the features, which have shape (sides, features, m)."""

    name, slopes = "two_group", np.empty(0)

    def features(self, ledger: Ledger) -> Features:
        return np.empty((len(ledger.ratios), 0, ledger.codes.size), dtype=np.float32)


class ChainContext:
    """The odds under a hidden Markov chain, and wide windows for a rate that drifts."""

    name, slopes = "hmm", np.array([1.0, 0.0, 0.0])

    def __init__(self, structure: Structure, ledger: Ledger) -> None:
        self._model, self._windows = (
            LedgerChain(ledger, structure.starts),
            Boxes(structure, _WIDE_REACHES),
        )

    def features(self, ledger: Ledger) -> Features:
        found = np.zeros((len(ledger.ratios), 3, ledger.codes.size), dtype=np.float32)
        if self._model.fit() > _CLEAR_GAIN:
            states, usual = self._model.leave_one_out(), self._model.chain.start
            states += 1e-30
            for side, rows in enumerate(found, 1):
                np.divide(states[side], states[0], out=rows[0], casting="same_kind")
                np.log(rows[0], out=rows[0])
                rows[0] -= np.log(usual[side] / usual[0])
        table = self._model.emissions()
        for side, rows in enumerate(found, 1):
            _window_means(self._windows, _scores(table[side] / table[0], ledger), ledger, rows[1:])
        return found


class FieldContext:
    """On a lattice or a graph: the mean evidence within each reach."""

    def __init__(self, structure: Structure) -> None:
        self.name = "lattice" if structure.graph_edges is None else "graph"
        self._windows = neighbourhoods(structure)
        count = len(self._windows.reaches)
        self.slopes = np.full(count, 1 / count)

    def features(self, ledger: Ledger) -> Features:
        found = np.empty((len(ledger.ratios), self.slopes.size, ledger.codes.size), np.float32)
        for rows, ratios in zip(found, ledger.ratios, strict=True):
            scores = _scores(ratios[2:4].mean(axis=0), ledger)
            _window_means(self._windows, scores, ledger, rows)
        return found


def _scores(ratios: FloatArray, ledger: Ledger) -> Features:
    """Bounded evidence, from -1 to 1, and 0 for a missing unit."""
    return np.asarray(((ratios - 1) / (ratios + 1)).astype(np.float32)[ledger.codes])


def _window_means(windows: Any, scores: Features, ledger: Ledger, out: Features) -> None:
    """Of the neighbours alone, about the overall mean. Few neighbours count for less."""
    present = ledger.observed.astype(np.float32)
    centred = scores - present * np.float32(scores.sum(dtype=np.float64) / max(present.sum(), 1))
    for row, total, count in zip(out, windows.sums(centred), windows.sums(present), strict=False):
        np.divide(total - centred, (count + 1) / _GAIN, out=row)

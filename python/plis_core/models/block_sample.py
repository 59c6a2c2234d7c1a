"""Choose the stretches of a long sequence that a chain is fitted to.

Any function of the masked data is a valid fit, so this bears on power alone.
"""

from dataclasses import dataclass

import numpy as np

from plis_core.calibration.masking import Masked
from plis_core.support.arrays import FloatArray, IntArray, in_chunks

BLOCK = 64
FULL_FIT_SIZE = 32_768
_STRIKING_BLOCKS = 192


@dataclass(frozen=True)
class Sample:
    """Units in order, the positions among them where the chain restarts, and their weights."""

    units: IntArray
    restarts: IntArray
    weights: FloatArray


def sample_blocks(masked: Masked) -> Sample:
    """All units of a short sequence; of a long one, a weighted sample of blocks.

    The most striking blocks in each direction are all kept, so rare clusters are not lost. The
    others are ranked likewise and sampled evenly along that ranking.
    """
    size, starts = masked.observed.size, masked.structure.starts
    if size <= FULL_FIT_SIZE:
        return Sample(np.arange(size), np.flatnonzero(starts), np.ones(size))
    firsts = np.arange(0, size, BLOCK)
    weights, interest = np.zeros(firsts.size), np.zeros(firsts.size)
    for sign in masked.signs:
        excess = np.add.reduceat(_excess(masked, sign), firsts)
        weights[np.argsort(excess, kind="stable")[-_STRIKING_BLOCKS // len(masked.signs) :]] = 1
        interest += excess
    rest = np.flatnonzero(weights == 0)
    rest = rest[np.argsort(interest[rest], kind="stable")]
    count = FULL_FIT_SIZE // BLOCK - (firsts.size - rest.size)
    weights[rest[(2 * np.arange(count) + 1) * rest.size // (2 * count)]] = rest.size / count
    units = (firsts[weights > 0, None] + np.arange(BLOCK)).ravel()
    units = units[units < size]
    restarts = starts[units] | (np.diff(units, prepend=-2) != 1)
    return Sample(units, np.flatnonzero(restarts), weights[units // BLOCK])


def _excess(masked: Masked, sign: int) -> FloatArray:
    def squared_excess(z: FloatArray) -> FloatArray:
        excess: FloatArray = np.clip(sign * z - 2.0, 0.0, 5.0)
        excess *= excess
        return excess

    return in_chunks(squared_excess, masked.candidates[:, -1 if sign > 0 else 0])

"""Choose the stretches of a long sequence to which a chain is fitted.

EM on a sample takes a time that does not grow with the sequence. Any function of the masked data is
a valid fit, so the sampling bears only on power.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from plis_core.models.masking import Masked
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, in_chunks, midpoints

# A sequence of up to this many units is fitted whole, and a longer one on a sample of this size.
FULL_FIT_SIZE = 32_768
# The number of consecutive units in a block. Shorter blocks would break more runs of signals, and
# longer ones would sample fewer places. Set by judgement.
_BLOCK_SIZE = 64
# This many of the sample's 512 blocks are those that look most like signals, divided equally among
# the directions. More would leave fewer to stand for the rest of the sequence. Set by judgement.
_TOP_BLOCKS = 192
# A z-value's excess is its distance beyond this threshold, which few null values pass. It is capped
# so that one spike does not outrank a cluster. Set by judgement.
_EXCESS_THRESHOLD = 2.0
_MAX_EXCESS = 5.0


@dataclass(frozen=True)
class Sample:
    """The units to which a chain is fitted.

    Attributes:
        units: Shape (n_sampled,). The indices of the sampled units, in ascending order.
        restarts: The positions in `units` at which the chain starts afresh.
        weights: Shape (n_sampled,). The number of units for which each sampled one stands.
    """

    units: IntArray
    restarts: IntArray
    weights: FloatArray


def sample_blocks(masked: Masked) -> Sample:
    """Sample the masked data, judging each block by how far its candidates lie in the tails."""
    return sample_by_excess(masked.structure.starts, masked.signs, partial(_squared_excess, masked))


def sample_by_excess(
    starts: BoolArray, signs: Sequence[int], excess_of: Callable[[int], FloatArray]
) -> Sample:
    """Return all the units of a short sequence, or a weighted sample of the blocks of a long one.

    Args:
        starts: Shape (m,). True at the first unit of each segment.
        signs: The directions in which signals may lie. Each is only passed on to `excess_of`.
        excess_of: For a direction, gives an array of shape (m,) that is large at the units that
            look like signals in that direction.

    Returns:
        The sample. The chain restarts at each segment, and after each gap between sampled blocks.
    """
    n_units = starts.size
    if n_units <= FULL_FIT_SIZE:
        return Sample(np.arange(n_units), np.flatnonzero(starts), np.ones(n_units))

    block_starts = np.arange(0, n_units, _BLOCK_SIZE)
    excess_by_sign = [np.add.reduceat(excess_of(sign), block_starts) for sign in signs]
    block_weights = _block_weights(excess_by_sign)

    sampled_starts = block_starts[block_weights > 0]
    units = (sampled_starts[:, None] + np.arange(_BLOCK_SIZE)).ravel()
    units = units[units < n_units]  # The last block may be short.

    follows_gap = np.ones(units.size, dtype=bool)
    follows_gap[1:] = np.diff(units) > 1
    restarts = np.flatnonzero(starts[units] | follows_gap)
    return Sample(units, restarts, block_weights[units // _BLOCK_SIZE])


def _block_weights(excess_by_sign: list[FloatArray]) -> FloatArray:
    """Choose the blocks of the sample, and weight each by the number of blocks that it stands for.

    The top blocks in each direction are all taken, so that rare clusters are not lost. The others
    are ranked by their total excess, and a systematic sample is taken along that ranking.

    Args:
        excess_by_sign: For each direction, the excess of every block, with shape (n_blocks,).

    Returns:
        Shape (n_blocks,). The weights, which are 0 for the blocks that are left out.
    """
    n_blocks = excess_by_sign[0].size
    n_top_per_sign = _TOP_BLOCKS // len(excess_by_sign)
    weights = np.zeros(n_blocks)
    total_excess = np.zeros(n_blocks)
    for excess in excess_by_sign:
        top_blocks = np.argsort(excess, kind="stable")[-n_top_per_sign:]
        weights[top_blocks] = 1
        total_excess += excess

    others = np.flatnonzero(weights == 0)
    ranked_others = others[np.argsort(total_excess[others], kind="stable")]
    n_top = n_blocks - others.size
    n_to_sample = FULL_FIT_SIZE // _BLOCK_SIZE - n_top
    weights[ranked_others[midpoints(others.size, n_to_sample)]] = others.size / n_to_sample
    return weights


def _squared_excess(masked: Masked, sign: int) -> FloatArray:
    """Return the squared excess of each unit's most extreme candidate in one direction."""

    def of_chunk(z: FloatArray) -> FloatArray:
        excess: FloatArray = np.clip(sign * z - _EXCESS_THRESHOLD, 0.0, _MAX_EXCESS)
        excess *= excess
        return excess

    most_extreme = masked.candidates[:, -1] if sign > 0 else masked.candidates[:, 0]
    return in_chunks(of_chunk, most_extreme)

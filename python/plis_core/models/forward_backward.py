"""Forward-backward for a hidden Markov chain, in O(m) and with no loop over the units.

Step t of the chain is the matrix transition[i, j] * emission[j, t]. The steps are multiplied in
pairs up a binary tree, and the forward and backward vectors are then handed down it, so a pass
takes log2(m) rounds of array operations. For a short chain the rounds' overhead outweighs their
work, so its recursions are solved as one banded system of equations instead.
"""

import functools
from dataclasses import dataclass

import numpy as np

from plis_core.support.arrays import CHUNK, BoolArray, FloatArray, IntArray

# With no probability below this, a chunk's vectors cannot underflow on their way down the tree.
MIN_PROBABILITY = 1e-15
_SHORT, _RANGE = 4096, 1e80


@dataclass(frozen=True)
class Posterior:
    """The E step's output. `states` is (states, m) and `transitions` holds expected counts."""

    states: FloatArray
    transitions: FloatArray
    log_likelihood: float


class Chain:
    """A Markov chain that starts each segment from `start`, by default its stationary law."""

    def __init__(self, transition: FloatArray, start: FloatArray | None = None) -> None:
        self.transition: FloatArray = np.maximum(transition, MIN_PROBABILITY)
        first = _stationary(self.transition) if start is None else start
        self.start: FloatArray = np.maximum(first, MIN_PROBABILITY)

    def leave_one_out(self, emission: FloatArray, starts: BoolArray) -> FloatArray:
        """Each unit's state probabilities given all other units, with shape (states, m).

        A column of `emission` matters only up to scale; its largest entry should be near 1.
        """
        restarts = np.flatnonzero(starts)
        if vectors := self._solved(emission, restarts):
            return _normalised(self._predict(vectors[0], restarts) * vectors[1])
        parts = [slice(first, first + CHUNK) for first in range(0, starts.size, CHUNK)]

        def tree(part: slice) -> list[FloatArray]:
            return _multiply_up(self._steps(emission[:, part], np.flatnonzero(starts[part])))

        # Only each chunk's product is kept between the two sweeps, which bounds the memory.
        backwards = [np.ones(len(self.start))]
        for part in parts[:0:-1]:
            backwards.append(_normalised(tree(part)[-1][..., 0] @ backwards[-1]))
        out = np.empty_like(emission)
        forward = self.start
        for part in parts:
            levels = tree(part)
            before, after = _hand_down(levels, forward, backwards.pop(), starts[part].size)
            predicted = self._predict(before, np.flatnonzero(starts[part]))
            out[:, part] = _normalised(predicted * after)
            forward = _normalised(forward @ levels[-1][..., 0])
        return out

    def posterior(self, emission: FloatArray, restarts: IntArray, weights: FloatArray) -> Posterior:
        """The E step, on segments that begin at `restarts` and count `weights` times each."""
        before, after = self._solved(emission, restarts) or _hand_down(
            _multiply_up(self._steps(emission, restarts)),
            self.start,
            np.ones(len(self.start)),
            weights.size,
        )
        # A restart counts as a move from the stationary law, so short segments inform the fit.
        before[:, restarts] = self.start[:, None]
        predicted = self._predict(before, restarts)
        after *= emission
        after *= weights / np.einsum("jn,jn->n", predicted, after)
        step_likelihood = np.einsum("jn,jn->n", predicted, emission)
        return Posterior(
            states=predicted * after,
            transitions=self.transition * np.einsum("in,jn->ij", before, after),
            log_likelihood=float(np.einsum("n,n->", weights, np.log(step_likelihood))),
        )

    def _solved(
        self, emission: FloatArray, restarts: IntArray
    ) -> tuple[FloatArray, FloatArray] | None:
        """As `_hand_down`, but the backward vectors keep any scale. None if long or out of range.

        The forward recursion is a triangular system, and the backward one is its transpose.
        """
        states, size = emission.shape
        if size > _SHORT:
            return None
        from scipy.linalg.blas import dtbsv

        # Each step is divided by its likelihood given the unit before it, so vectors drift slowly.
        alone, scale = self.start @ emission, np.empty(size)
        moved = (self.start * self.transition.T) @ emission[:, :-1]
        scale[0], scale[1:] = alone[0], np.einsum("jn,jn->n", moved, emission[:, 1:]) / alone[:-1]
        scale[restarts] = alone[restarts]
        scaled, places = (emission / scale).T, _band_places(states)
        band = np.empty((size + 1, 2 * states**2))
        np.matmul(scaled, places * self.transition.T.repeat(2 * states, axis=1), out=band[:-1])
        band[restarts], band[-1] = (scaled[restarts] * self.start) @ places, 0
        vectors = np.zeros((2, size + 1, states))
        vectors[0, 0], vectors[1, -1] = self.start, 1
        for is_backward, own in enumerate(vectors):
            dtbsv(
                2 * states - 1, band.reshape(-1, 2 * states).T, own.ravel(),
                lower=1, trans=is_backward, diag=1, overwrite_x=1,
            )  # fmt: skip
        # The two vectors have the same product at every step, so this bounds them from below too.
        if not (vectors.max() < _RANGE and vectors[0, -1].max() > 1 / _RANGE):
            return None
        return _normalised(vectors[0, :-1].T.copy()), vectors[1, 1:].T.copy()

    def _steps(self, emission: FloatArray, restarts: IntArray) -> FloatArray:
        """The step matrices, padded to a power of two with steps that carry no evidence."""
        states, size = emission.shape
        steps = np.empty((states, states, 1 << (size - 1).bit_length()))
        np.multiply(self.transition[:, :, None], emission, out=steps[:, :, :size])
        steps[:, :, size:] = self.transition[:, :, None]
        steps[:, :, restarts] = self.start[:, None] * emission[:, restarts]
        return steps

    def _predict(self, before: FloatArray, restarts: IntArray) -> FloatArray:
        predicted: FloatArray = np.einsum("ij,in->jn", self.transition, before)
        predicted[:, restarts] = self.start[:, None]
        return predicted


@functools.cache
def _band_places(states: int) -> FloatArray:
    """Row j has -1 where BLAS stores a step from each state i to j: at [i, states - i + j]."""
    return -np.hstack([np.eye(states, 2 * states, states - i) for i in range(states)])


def _stationary(transition: FloatArray) -> FloatArray:
    """The stationary law by state reduction, which subtracts nothing and so stays accurate."""
    # The same arithmetic without the loops, whose overhead every EM step would pay.
    if len(transition) == 2:
        odds = transition[0, 1] / transition[1, 0]
        share = 1.0 / (1.0 + odds)
        return np.array([share, odds * share])
    reduced = transition.copy()
    for last in range(len(reduced) - 1, 0, -1):
        reduced[:last, last] /= reduced[last, :last].sum()
        reduced[:last, :last] += reduced[:last, last, None] * reduced[last, :last]
    law = np.ones(len(reduced))
    for state in range(1, len(law)):
        law[state] = law[:state] @ reduced[:state, state]
    return _normalised(law)


def _normalised(vectors: FloatArray) -> FloatArray:
    vectors *= 1.0 / vectors.sum(axis=0)
    return vectors


def _multiply_up(steps: FloatArray) -> list[FloatArray]:
    """The tree's levels, from the steps to the product of them all, each product rescaled."""
    levels = [steps]
    while steps.shape[-1] > 1:
        steps = np.einsum("ijn,jkn->ikn", steps[..., 0::2], steps[..., 1::2])
        steps *= 1.0 / np.einsum("ijn->n", steps)
        levels.append(steps)
    return levels


def _hand_down(
    levels: list[FloatArray], forward: FloatArray, backward: FloatArray, size: int
) -> tuple[FloatArray, FloatArray]:
    """The forward vector before each step and the backward vector after it, both normalised."""
    before, after = forward[:, None].copy(), backward[:, None].copy()
    for level in levels[-2::-1]:
        parent_before, parent_after = before, after
        before, after = np.empty(level.shape[1:]), np.empty(level.shape[1:])
        before[:, 0::2] = parent_before
        after[:, 1::2] = parent_after
        np.einsum("in,ijn->jn", parent_before, level[..., 0::2], out=before[:, 1::2])
        np.einsum("ijn,jn->in", level[..., 1::2], parent_after, out=after[:, 0::2])
    return _normalised(before[:, :size]), _normalised(after[:, :size])

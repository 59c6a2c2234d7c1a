"""The forward-backward algorithm for a hidden Markov chain, in linear time and without a loop.

Unit t has the step matrix M[t], with entries transition[i, j] * emission[j, t]. At the first unit
of a segment, start[j] takes the place of transition[i, j]. The two recursions are then

    forward[t + 1] = forward[t] @ M[t]        backward[t - 1] = M[t] @ backward[t],

so forward[t] sums up the units before t, and backward[t] those after it. A loop over the units
would be slow in Python. Two algorithms avoid it, and agree up to rounding:

- The *parallel scan* multiplies the step matrices in pairs up a binary tree (the up-sweep), and
  then passes the vectors down the tree (the down-sweep). That takes log2(m) rounds of array
  operations.
- The *banded solve* writes each recursion as one banded triangular system of equations, which BLAS
  solves. It is used for short chains, where the overhead of the scan's rounds outweighs their work.

python/tests/models/test_chain.py compares both with the plain recursions.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plis_core.support.arrays import CHUNK, BoolArray, FloatArray, IntArray

# With no probability below this, a chunk's vectors cannot underflow in the down-sweep.
MIN_PROBABILITY = 1e-15
# The longest chain for which the banded solve is tried.
_MAX_UNITS_FOR_BANDED_SOLVE = 4096
# The banded solve cannot rescale its vectors as it goes. It is abandoned if they grow or shrink by
# this factor, which is still far from overflow and underflow.
_MAX_DRIFT = 1e80


@dataclass(frozen=True)
class Posterior:
    """The result of an E step. Every unit counts as many times as its weight.

    Attributes:
        states: Shape (n_states, m). Each unit's posterior state probabilities, times its weight.
        transitions: Shape (n_states, n_states). The expected number of transitions from i to j.
        log_likelihood: The log likelihood. If the emissions are likelihood ratios to some model,
            this is the log likelihood ratio to that model.
    """

    states: FloatArray
    transitions: FloatArray
    log_likelihood: float


class _Vectors(NamedTuple):
    """The solutions of the two recursions, each with shape (n_states, m).

    Attributes:
        forward: Column t has the state probabilities of unit t - 1, given the units before t.
        backward: Column t is proportional to the likelihood of the units after t, for each state of
            unit t.
    """

    forward: FloatArray
    backward: FloatArray


class Chain:
    """A Markov chain of hidden states, which starts afresh in each segment.

    Attributes:
        transition: Shape (n_states, n_states). Entry [i, j] is the probability that state i is
            followed by state j.
        start: Shape (n_states,). The distribution of a segment's first state.
    """

    def __init__(self, transition: FloatArray, start: FloatArray | None = None) -> None:
        """Raise all probabilities to MIN_PROBABILITY. By default, `start` is the stationary one."""
        self.transition: FloatArray = np.maximum(transition, MIN_PROBABILITY)
        if start is None:
            start = _stationary_distribution(self.transition)
        self.start: FloatArray = np.maximum(start, MIN_PROBABILITY)

    def leave_one_out(self, emission: FloatArray, starts: BoolArray) -> FloatArray:
        """Compute each unit's state probabilities given all the other units.

        Args:
            emission: Shape (n_states, m). The likelihood of each unit in each state. A column
                matters only up to scale, and its largest entry should be near 1.
            starts: Shape (m,). True at the first unit of each segment.

        Returns:
            Shape (n_states, m). Each column sums to 1.
        """
        restarts = np.flatnonzero(starts)
        vectors = _banded_solve(self, emission, restarts)
        if vectors is None:
            return _leave_one_out_by_chunks(self, emission, starts)
        return _leave_one_out_from_vectors(self, vectors, restarts)

    def posterior(self, emission: FloatArray, restarts: IntArray, weights: FloatArray) -> Posterior:
        """Take the E step of EM: find the posterior of the states and of the transitions.

        Args:
            emission: Shape (n_states, m). The likelihood of each unit in each state.
            restarts: The index of the first unit of each segment.
            weights: Shape (m,). How many times each unit counts.

        Returns:
            The weighted state probabilities, counts of transitions and log likelihood.
        """
        vectors = _banded_solve(self, emission, restarts)
        if vectors is None:
            vectors = _parallel_scan(self, emission, restarts)
        forward, backward = vectors

        # A restart counts as a transition from a state that was drawn from `start`, so that short
        # segments inform the fit too.
        forward[:, restarts] = self.start[:, None]
        predicted = _predicted_states(self, forward, restarts)

        # The factor by which unit t and the later units update its predicted probabilities, scaled
        # so that the updated ones sum to the unit's weight.
        update = np.multiply(backward, emission, out=backward)
        update *= weights / np.einsum("jn,jn->n", predicted, update)

        likelihood_given_earlier = np.einsum("jn,jn->n", predicted, emission)
        return Posterior(
            states=predicted * update,
            transitions=self.transition * np.einsum("in,jn->ij", forward, update),
            log_likelihood=float(np.einsum("n,n->", weights, np.log(likelihood_given_earlier))),
        )


def _predicted_states(chain: Chain, forward: FloatArray, restarts: IntArray) -> FloatArray:
    """Compute each unit's state probabilities given the units before it, shaped like `forward`."""
    predicted: FloatArray = np.einsum("ij,in->jn", chain.transition, forward)
    predicted[:, restarts] = chain.start[:, None]
    return predicted


def _leave_one_out_from_vectors(chain: Chain, vectors: _Vectors, restarts: IntArray) -> FloatArray:
    """Combine the units before each unit with those after it, without its emission."""
    return _normalise(_predicted_states(chain, vectors.forward, restarts) * vectors.backward)


def _normalise(vectors: FloatArray) -> FloatArray:
    """Scale a vector, or each column of a matrix, to sum to 1. It works in place and returns it."""
    vectors *= 1.0 / vectors.sum(axis=0)
    return vectors


def _stationary_distribution(transition: FloatArray) -> FloatArray:
    """Compute the stationary distribution by state reduction.

    The algorithm subtracts nothing, so it stays accurate where a probability is close to 1.
    """
    n_states = len(transition)
    if n_states == 2:
        # The same arithmetic without the loops, whose overhead every EM step would pay.
        odds = transition[0, 1] / transition[1, 0]
        first_probability = 1.0 / (1.0 + odds)
        return np.array([first_probability, odds * first_probability])

    # Remove the states from the last one down, and pass their transitions on to those that remain.
    reduced = transition.copy()
    for last in range(n_states - 1, 0, -1):
        reduced[:last, last] /= reduced[last, :last].sum()
        reduced[:last, :last] += reduced[:last, last, None] * reduced[last, :last]

    # Put them back in turn, each with its probability relative to that of state 0.
    relative = np.ones(n_states)
    for state in range(1, n_states):
        relative[state] = relative[:state] @ reduced[:state, state]
    return _normalise(relative)


# The parallel scan


def _parallel_scan(chain: Chain, emission: FloatArray, restarts: IntArray) -> _Vectors:
    """Solve both recursions by one up-sweep and one down-sweep over all the units."""
    n_states, n_units = emission.shape
    tree = _up_sweep(_step_matrices(chain, emission, restarts))
    return _down_sweep(tree, chain.start, np.ones(n_states), n_units)


def _leave_one_out_by_chunks(chain: Chain, emission: FloatArray, starts: BoolArray) -> FloatArray:
    """Compute `Chain.leave_one_out` by a parallel scan of one chunk of the units at a time.

    A first pass, from the end, finds the backward vector after each chunk. A second pass, from the
    beginning, carries the forward vector along and scans each chunk. The trees are built again in
    the second pass rather than kept, which bounds the memory.
    """
    chunks = [slice(first, first + CHUNK) for first in range(0, starts.size, CHUNK)]

    def tree_of(chunk: slice) -> list[FloatArray]:
        restarts = np.flatnonzero(starts[chunk])
        return _up_sweep(_step_matrices(chain, emission[:, chunk], restarts))

    backward_stack = [np.ones(len(chain.start))]
    for chunk in reversed(chunks[1:]):
        chunk_product = _root(tree_of(chunk))
        backward_stack.append(_normalise(chunk_product @ backward_stack[-1]))

    probabilities = np.empty_like(emission)
    forward = chain.start
    for chunk in chunks:
        tree = tree_of(chunk)
        vectors = _down_sweep(tree, forward, backward_stack.pop(), starts[chunk].size)
        restarts = np.flatnonzero(starts[chunk])
        probabilities[:, chunk] = _leave_one_out_from_vectors(chain, vectors, restarts)
        forward = _normalise(forward @ _root(tree))
    return probabilities


def _step_matrices(chain: Chain, emission: FloatArray, restarts: IntArray) -> FloatArray:
    """Return the step matrices, with shape (n_states, n_states, m padded to a power of two).

    The padding steps have the emission 1 in every state, so they say nothing about the real units.
    """
    n_states, n_units = emission.shape
    padded_length = 2 ** (n_units - 1).bit_length()
    steps = np.empty((n_states, n_states, padded_length))
    np.multiply(chain.transition[:, :, None], emission, out=steps[:, :, :n_units])
    steps[:, :, n_units:] = chain.transition[:, :, None]
    steps[:, :, restarts] = chain.start[:, None] * emission[:, restarts]
    return steps


def _up_sweep(steps: FloatArray) -> list[FloatArray]:
    """Multiply neighbouring matrices in pairs, again and again, until one product is left.

    Args:
        steps: Shape (n_states, n_states, a power of two). The leaves of the tree.

    Returns:
        The layers of the tree, from the leaves to the root. Each has half as many matrices as the
        one before. Every product is scaled to sum to 1, which keeps it within range.
    """
    tree = [steps]
    while tree[-1].shape[-1] > 1:
        left_children = tree[-1][..., 0::2]
        right_children = tree[-1][..., 1::2]
        products = np.einsum("ijn,jkn->ikn", left_children, right_children)
        products *= 1.0 / np.einsum("ijn->n", products)
        tree.append(products)
    return tree


def _root(tree: list[FloatArray]) -> FloatArray:
    """Return the product of all the step matrices in a tree, up to scale."""
    return tree[-1][..., 0]


def _down_sweep(
    tree: list[FloatArray], first_forward: FloatArray, last_backward: FloatArray, n_units: int
) -> _Vectors:
    """Pass the forward and backward vectors from the root of the tree down to its leaves.

    A left child has its parent's forward vector, and a right child its parent's backward vector.
    Each child gets its other vector by multiplying the parent's with the matrix of its sibling.

    Args:
        tree: The result of `_up_sweep`.
        first_forward: Shape (n_states,). The forward vector before the first unit.
        last_backward: Shape (n_states,). The backward vector after the last unit.
        n_units: The number of leaves that are not padding.

    Returns:
        The vectors of every unit, each scaled to sum to 1.
    """
    forward = first_forward[:, None].copy()
    backward = last_backward[:, None].copy()
    for layer in reversed(tree[:-1]):
        parent_forward = forward
        parent_backward = backward
        forward = np.empty(layer.shape[1:])
        backward = np.empty(layer.shape[1:])
        forward[:, 0::2] = parent_forward
        backward[:, 1::2] = parent_backward
        np.einsum("in,ijn->jn", parent_forward, layer[..., 0::2], out=forward[:, 1::2])
        np.einsum("ijn,jn->in", layer[..., 1::2], parent_backward, out=backward[:, 0::2])
    return _Vectors(_normalise(forward[:, :n_units]), _normalise(backward[:, :n_units]))


# The banded solve


def _banded_solve(chain: Chain, emission: FloatArray, restarts: IntArray) -> _Vectors | None:
    """Solve both recursions as banded triangular systems, if that is fast and safe.

    Stack the m + 1 forward vectors into one long vector. The equations forward[0] = start and
    forward[t + 1] - forward[t] @ M[t] = 0 form a lower triangular system with 1 on the diagonal.
    The backward recursion is the system with the transposed matrix.

    Args:
        chain: The chain.
        emission: Shape (n_states, m). The likelihood of each unit in each state.
        restarts: The index of the first unit of each segment.

    Returns:
        The vectors, of which only the forward ones sum to 1. None if the chain is too long, or if
        the vectors drifted out of range.
    """
    n_states, n_units = emission.shape
    if n_units > _MAX_UNITS_FOR_BANDED_SOLVE:
        return None
    from scipy.linalg.blas import dtbsv  # Imported here so that the package loads faster.

    band = _band_matrix(chain, emission / _step_scales(chain, emission, restarts), restarts)
    n_subdiagonals = 2 * n_states - 1

    # BLAS overwrites each right-hand side with its solution.
    solutions = np.zeros((2, n_units + 1, n_states))
    forward, backward = solutions
    forward[0] = chain.start
    backward[-1] = 1
    dtbsv(n_subdiagonals, band, forward.ravel(), lower=1, trans=0, diag=1, overwrite_x=1)
    dtbsv(n_subdiagonals, band, backward.ravel(), lower=1, trans=1, diag=1, overwrite_x=1)

    # The inner product of the two vectors is the same at every step. So these two conditions also
    # bound all the vectors from below.
    is_in_range = solutions.max() < _MAX_DRIFT and forward[-1].max() > 1 / _MAX_DRIFT
    if not is_in_range:
        return None
    return _Vectors(_normalise(forward[:-1].T.copy()), backward[1:].T.copy())


def _step_scales(chain: Chain, emission: FloatArray, restarts: IntArray) -> FloatArray:
    """Compute each unit's likelihood given only the unit before it, with shape (m,).

    That is close to its likelihood given all the earlier units. So if each step is divided by it,
    the size of the vectors drifts only slowly.
    """
    likelihood_alone = chain.start @ emission
    # Entry [j, t] is the joint probability of the value of unit t and of state j at unit t + 1.
    with_next_state = (chain.start * chain.transition.T) @ emission[:, :-1]
    likelihood_of_pair = np.einsum("jn,jn->n", with_next_state, emission[:, 1:])

    scales = np.empty(emission.shape[1])
    scales[0] = likelihood_alone[0]
    scales[1:] = likelihood_of_pair / likelihood_alone[:-1]
    scales[restarts] = likelihood_alone[restarts]
    return scales


def _band_matrix(chain: Chain, emission: FloatArray, restarts: IntArray) -> FloatArray:
    """Return the matrix of the forward system, in the band storage of BLAS.

    The system has the entry -M[t][i, j] in the column of (t, i) and the row of (t + 1, j). That is
    n_states - i + j places below the diagonal.

    Args:
        chain: The chain.
        emission: Shape (n_states, m). The scaled emissions.
        restarts: The index of the first unit of each segment.

    Returns:
        Shape (2 * n_states, (m + 1) * n_states), in Fortran order. Row k is the k-th subdiagonal.
    """
    n_states, n_units = emission.shape
    n_diagonals = 2 * n_states
    placement = _band_placement(n_states)
    placed_transition = placement * chain.transition.T.repeat(n_diagonals, axis=1)

    # Row t holds the band's n_states columns of unit t. One matrix product fills all the rows.
    by_unit = np.empty((n_units + 1, n_states * n_diagonals))
    np.matmul(emission.T, placed_transition, out=by_unit[:-1])
    by_unit[restarts] = (emission.T[restarts] * chain.start) @ placement
    by_unit[-1] = 0
    return by_unit.reshape(-1, n_diagonals).T


@functools.cache
def _band_placement(n_states: int) -> FloatArray:
    """Return the matrix that negates the entries of a step and puts them in their places.

    It has one block of 2 * n_states columns for each state i. In that block, row j has -1 in column
    n_states - i + j, and 0 elsewhere.
    """
    blocks = [np.eye(n_states, 2 * n_states, k=n_states - state) for state in range(n_states)]
    return -np.hstack(blocks)

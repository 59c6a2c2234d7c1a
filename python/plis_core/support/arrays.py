"""Array types, and helpers that split, number, sort and sample long arrays."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.intp]
Float32Array: TypeAlias = NDArray[np.float32]

# How many units, and how many entries of a matrix, are processed at once. Larger pieces would make
# temporaries that outgrow the processor's cache, and smaller ones would cost more calls to NumPy.
CHUNK = 1 << 14
VALUES_IN_BLOCK = 1 << 17


def in_blocks(values: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Split a matrix into views of consecutive columns, with about VALUES_IN_BLOCK values each."""
    width = max(VALUES_IN_BLOCK // len(values), 1)
    return (values[:, first : first + width] for first in range(0, values.shape[1], width))


def in_chunks(
    function: Callable[..., FloatArray], *arrays: NDArray[Any], out: FloatArray | None = None
) -> FloatArray:
    """Apply a function to CHUNK positions of the last axis at a time.

    Its temporaries then stay small, which is faster and bounds the memory.

    Args:
        function: Takes a slice of each array. It must treat each position of the last axis alone.
        *arrays: Each with shape (..., size).
        out: Where to write the result; by default a new array. It may be one of `arrays`.

    Returns:
        The results joined along the last axis, with shape (..., size). If size is 0 and there is
        no `out`, the shape is (0,).
    """
    size = arrays[0].shape[-1]
    for start in range(0, size, CHUNK):
        chunk = np.s_[..., start : start + CHUNK]
        values = function(*(array[chunk] for array in arrays))
        if out is None:
            out = np.empty((*values.shape[:-1], size))
        out[chunk] = values
    return np.empty(0) if out is None else out


def combinations_of(columns: Iterable[NDArray[Any]], n_rows: int) -> IntArray:
    """Number each row's combination of values in these columns from 0, in lexical order."""
    numbers = np.zeros(n_rows, np.intp)
    for column in columns:
        _, codes = np.unique(column, return_inverse=True)
        # A code is below n_rows, so each pair of a number and a code gets a distinct integer.
        _, numbers = np.unique(numbers * n_rows + codes, return_inverse=True)
    return numbers


def in_order_of_appearance(values: NDArray[Any]) -> IntArray:
    """Number the distinct values from 0 as they first appear, and give each entry its number."""
    _, first_positions, codes = np.unique(values, return_index=True, return_inverse=True)
    rank_of_code = first_positions.argsort().argsort()
    return np.asarray(rank_of_code[codes])


def sort_with_order(values: FloatArray) -> tuple[FloatArray, IntArray]:
    """Sort the values, and return the permutation that sorts them too.

    An indirect sort of millions of values misses the cache at every step. Non-negative floats are
    in the same order as their bits read as integers. So each value's position is written over its
    lowest bits, and those integers are sorted directly. That leaves only the order of nearly equal
    values to correct. Short arrays, and those with a negative value, go to `np.argsort`.

    `np.argsort` cannot replace the rest. It takes about 1.5 times the CPU time at both 10^6 and
    10^7 values (NumPy 2.4), and it orders ties differently, which could change the order in which
    `adaptive_plis` unmasks its units. With `kind="stable"` it orders ties as the direct sort does,
    but takes up to about twice the time.

    Args:
        values: Shape (size,), without NaN.

    Returns:
        The values in ascending order, and the position in `values` of each.
    """
    if values.size <= CHUNK or values.min() < 0:
        order = np.argsort(values)
        return values[order], order

    n_position_bits = values.size.bit_length()
    position_bits = (1 << n_position_bits) - 1
    keys = values.view(np.int64) & ~position_bits
    keys |= np.arange(values.size)
    keys.sort()
    keys &= position_bits
    order = keys.astype(np.intp, copy=False)
    ordered = values[order]

    # Values that differ only in the overwritten bits are still in the order of their positions.
    leading_bits = ordered.view(np.int64) >> n_position_bits
    same_as_previous = np.concatenate([[False], leading_bits[1:] == leading_bits[:-1], [False]])
    nearly_equal = np.flatnonzero(same_as_previous[1:] | same_as_previous[:-1])
    corrected = nearly_equal[np.argsort(ordered[nearly_equal], kind="stable")]
    ordered[nearly_equal] = ordered[corrected]
    order[nearly_equal] = order[corrected]
    return ordered, order


def weighted_sample(sampling_weights: FloatArray, size: int) -> tuple[IntArray, FloatArray]:
    """Take a systematic sample of positions, with probability proportional to their weights.

    Position i has the inclusion probability min(size * w_i / sum(w), 1). It is taken if the running
    sum of those probabilities passes one of 1/2, 3/2, ... there, so no random number is needed.

    Args:
        sampling_weights: Shape (n_positions,), non-negative. If no more than `size` of them are
            positive, all of those positions are taken.
        size: The size of the sample. It is smaller if some probabilities are capped at 1.

    Returns:
        The sampled positions in ascending order, and how many positions each stands for, which is
        the inverse of its inclusion probability.
    """
    if np.count_nonzero(sampling_weights) <= size:
        sampled = np.flatnonzero(sampling_weights)
        return sampled, np.ones(sampled.size)
    inclusion = np.minimum(sampling_weights * (size / sampling_weights.sum()), 1.0)
    taken_so_far = np.floor(np.cumsum(inclusion) + 0.5)
    sampled = np.flatnonzero(np.diff(taken_so_far, prepend=0.0))
    return sampled, 1 / inclusion[sampled]


def evenly_spaced(size: int, limit: int) -> IntArray:
    """Return at most `limit` evenly spaced positions among `size`, beginning with 0."""
    if size <= limit:
        return np.arange(size, dtype=np.intp)
    # NumPy 1 on Windows counts in 32 bits unless it is told otherwise.
    return np.arange(limit, dtype=np.intp) * size // limit


def midpoints(size: int, count: int) -> IntArray:
    """Return the position in the middle of each of `count` equal parts of `size` positions."""
    return np.arange(1, 2 * count, 2, dtype=np.intp) * size // (2 * count)

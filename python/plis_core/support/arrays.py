"""Array types, and ways to keep work on long arrays in the processor's cache."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.intp]
Float32Array: TypeAlias = NDArray[np.float32]

CHUNK = 1 << 14
VALUES_IN_BLOCK = 1 << 17


def in_blocks(values: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Split a matrix into views of consecutive columns, with about VALUES_IN_BLOCK values each."""
    step = max(VALUES_IN_BLOCK // len(values), 1)
    return (values[:, first : first + step] for first in range(0, values.shape[1], step))


def combinations_of(columns: Iterable[NDArray[Any]], n_rows: int) -> IntArray:
    """Number each row's combination of values in these columns from 0, in lexical order."""
    numbers = np.zeros(n_rows, np.intp)
    for column in columns:
        codes = np.unique(column, return_inverse=True)[1]
        numbers = np.unique(numbers * n_rows + codes, return_inverse=True)[1]
    return numbers


def in_order_of_appearance(values: NDArray[Any]) -> IntArray:
    """Number the distinct values from 0 as they first appear, and give each entry its number."""
    _, firsts, codes = np.unique(values, return_index=True, return_inverse=True)
    return np.asarray(firsts.argsort().argsort()[codes])


def in_chunks(
    function: Callable[..., FloatArray], *arrays: NDArray[Any], out: FloatArray | None = None
) -> FloatArray:
    """Apply a function that treats each position of the last axis alone, a chunk at a time.

    Its temporaries then stay small, which is faster and bounds the memory.
    """
    size = arrays[0].shape[-1]
    for start in range(0, size, CHUNK):
        part = np.s_[..., start : start + CHUNK]
        values = function(*(array[part] for array in arrays))
        if out is None:
            out = np.empty((*values.shape[:-1], size))
        out[part] = values
    return np.empty(0) if out is None else out


def sort_with_order(values: FloatArray) -> tuple[FloatArray, IntArray]:
    """The values in ascending order, and where each came from. There must be no NaN.

    An indirect sort of millions of values misses the cache at every step. So each position is
    packed into the low bits of its value and a plain sort is used, which leaves only the order of
    nearly equal values to mend. It takes half the time of argsort at 10^6, and a third at 10^7.
    """
    if values.size <= CHUNK or values.min() < 0:
        order = np.argsort(values)
        return values[order], order
    position_bits = (1 << values.size.bit_length()) - 1
    keys = values.view(np.int64) & ~position_bits
    keys |= np.arange(values.size)
    keys.sort()
    keys &= position_bits
    order = keys.astype(np.intp, copy=False)
    ordered = values[order]
    leading = ordered.view(np.int64) >> values.size.bit_length()
    same = np.concatenate([[False], leading[1:] == leading[:-1], [False]])
    close = np.flatnonzero(same[1:] | same[:-1])
    mended = close[np.argsort(ordered[close], kind="stable")]
    ordered[close], order[close] = ordered[mended], order[mended]
    return ordered, order


def weighted_sample(interest: FloatArray, size: int) -> tuple[IntArray, FloatArray]:
    """About `size` positions, taken evenly in proportion to `interest`, and what each stands for.

    If no more than `size` have any interest, all of those are taken.
    """
    if np.count_nonzero(interest) <= size:
        units = np.flatnonzero(interest)
        return units, np.ones(units.size)
    chance = np.minimum(interest * (size / interest.sum()), 1.0)
    units = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0.0))
    return units, 1 / chance[units]


def evenly_spaced(size: int, limit: int) -> IntArray:
    """At most `limit` evenly spread positions."""
    if size <= limit:
        return np.arange(size, dtype=np.intp)
    # NumPy 1 on Windows counts in 32 bits unless it is told otherwise.
    return np.arange(limit, dtype=np.intp) * size // limit


def midpoints(size: int, count: int) -> IntArray:
    """The position in the middle of each of `count` equal parts."""
    return np.arange(1, 2 * count, 2, dtype=np.intp) * size // (2 * count)

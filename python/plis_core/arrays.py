"""Array types, and a way to keep long elementwise computations in the processor's cache."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
BoolArray = NDArray[np.bool_]
IntArray = NDArray[np.intp]

CHUNK = 1 << 14


def in_chunks(function: Callable[..., FloatArray], *arrays: NDArray[Any]) -> FloatArray:
    """Apply a function that treats each position of the last axis alone, a chunk at a time.

    Its temporaries then stay small, which is faster and bounds the memory.
    """
    size = arrays[0].shape[-1]
    first = function(*(array[..., :CHUNK] for array in arrays))
    if size <= CHUNK:
        return first
    out = np.empty((*first.shape[:-1], size))
    out[..., :CHUNK] = first
    for start in range(CHUNK, size, CHUNK):
        part = np.s_[..., start : start + CHUNK]
        out[part] = function(*(array[part] for array in arrays))
    return out

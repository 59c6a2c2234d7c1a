"""Seeded random numbers that are the same on every NumPy version.

NumPy keeps its bit generators stable but not its distributions, so every draw is built here
from raw bits.
"""

import enum

import numpy as np
from scipy.special import ndtri

from plis_core.support.arrays import FloatArray

# The largest integer that R can hold, so that every seed serves in both languages.
MAX_SEED = 2**31 - 1
# Sets the package's streams apart from any others that are made from the same seed.
_PACKAGE_KEY = int.from_bytes(b"PLIS", "big")
# The generator gives 64 bits per draw. A uniform value uses the highest 52, since a double can
# hold an integer of that length plus 1/2 exactly.
_RAW_BITS = 64
_UNIFORM_BITS = 52


class Purpose(enum.IntEnum):
    """What a stream is for. The numbers are part of what a seed means: never change them."""

    CALIBRATION = 1
    MODEL = 2
    SIMULATION = 3
    STUDY = 4
    TIES = 5
    PERMUTATION = 6
    CONDITIONS = 7
    PROJECTION = 8
    PLANNING = 9


class Stream:
    """Random draws for one purpose, independent of all other purposes and keys under one seed.

    They are independent of `numpy.random.default_rng(seed)` too: calibration values that
    repeated the noise of data simulated from the same seed would void the result.

    Args:
        seed: A non-negative integer.
        purpose: What the draws are for.
        *keys: Integers that tell apart the streams of one purpose, such as the number of a run.
    """

    def __init__(self, seed: int, purpose: Purpose, *keys: int) -> None:
        spawn_key = (_PACKAGE_KEY, int(purpose), *keys)
        self._bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=spawn_key))

    def skip(self, size: int) -> None:
        """Pass over this many uniform draws, without the cost of making them."""
        self._bits.advance(size)

    def uniform(self, size: int) -> FloatArray:
        """Draw uniform values strictly inside (0, 1), on a grid that is symmetric about 1/2.

        Each is (k + 1/2) / 2^52 for a random integer k from 0 to 2^52 - 1.
        """
        bits = self._bits.random_raw(size)
        bits >>= np.uint64(_RAW_BITS - _UNIFORM_BITS)
        values: FloatArray = np.add(bits.view(np.int64), 0.5)
        values *= 2.0**-_UNIFORM_BITS
        return values

    def normal(self, size: int) -> FloatArray:
        """Draw standard normal values, as the normal quantiles of uniform ones."""
        values = self.uniform(size)
        ndtri(values, out=values)
        return values

    def integer(self, bound: int) -> int:
        """Draw one integer from 0 to `bound - 1`."""
        return (int(self._bits.random_raw()) * bound) >> _RAW_BITS

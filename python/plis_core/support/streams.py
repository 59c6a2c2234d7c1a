"""Seeded random numbers that are the same on every NumPy version.

NumPy keeps its bit generators stable but not its distributions, so every draw is built here
from raw bits.
"""

import enum

import numpy as np
from scipy.special import ndtri

from plis_core.support.arrays import FloatArray

MAX_SEED = 2**31 - 1
_PACKAGE_KEY = int.from_bytes(b"PLIS", "big")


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
    """Draws for one purpose, independent of all other purposes and keys under the same seed.

    They are independent of `numpy.random.default_rng(seed)` too: calibration values that
    repeated the noise of data simulated from the same seed would void the result.
    """

    def __init__(self, seed: int, purpose: Purpose, *keys: int) -> None:
        spawn_key = (_PACKAGE_KEY, int(purpose), *keys)
        self._bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=spawn_key))

    def skip(self, size: int) -> None:
        """Pass over this many uniform draws, without the cost of making them."""
        self._bits.advance(size)

    def uniform(self, size: int) -> FloatArray:
        """Uniform draws strictly inside (0, 1), on a grid that is symmetric about 1/2."""
        bits = self._bits.random_raw(size)
        bits >>= np.uint64(12)
        values: FloatArray = np.add(bits.view(np.int64), 0.5)
        values *= 2.0**-52
        return values

    def normal(self, size: int) -> FloatArray:
        """Standard normal draws."""
        values = self.uniform(size)
        ndtri(values, out=values)
        return values

    def integer(self, bound: int) -> int:
        """One integer from 0 to `bound - 1`."""
        return (int(self._bits.random_raw()) * bound) >> 64

"""Randomise rounded and discrete values, so that they can be masked by reflection.

Masking needs a null p-value to be equally likely to be any of its candidates. The reflections of a
tied value are mostly values that could not have occurred, so ties are broken first. The random
streams take no seed from the user, and the same input always gives the same output.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from plis_core.inputs.options import SIGNS
from plis_core.inputs.problem import Problem
from plis_core.reflection.reflections import PValues
from plis_core.reflection.value_kinds import value_kind_of, where_discrete
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.normal import p_values
from plis_core.support.streams import Purpose, Stream

# The keys of the three random streams. They decide the results: never change them.
_ROUNDING_STREAM = 0
_SIGN_STREAM = 1
_DISCRETE_STREAM = 2
# The stream for discrete values is seeded by which p-values exceed this. No usual test has an atom
# here, so the last bit of a p-value does not change the seed.
_SEED_THRESHOLD = 0.4321987

# Discrete p-values get at least this many reflections if those above 1/2 outnumber the others by
# this ratio, which was set by judgement.
_MIN_DRAWS_IF_MOSTLY_LARGE = 3
_MOSTLY_LARGE_RATIO = 1.5
_NULL_MEDIAN = 0.5


@dataclass(frozen=True, eq=False)
class RandomisedValues:
    """The data with their rounding undone. The ties of discrete values are broken for each K.

    Attributes:
        unrounded: The p-values, each drawn within its rounding interval if it has one.
        kind: What the values were: "continuous", "rounded" or "discrete".
        is_discrete: For discrete values, the units that are treated as such, with shape (n_units,).
    """

    unrounded: PValues
    kind: str
    is_discrete: BoolArray | None = None

    def p_values_for(self, draws: int) -> PValues:
        """Return the p-values to mask among this many reflections.

        A discrete p-value outside the first interval is replaced by a uniform draw from outside it.
        A valid p-value lies outside at least as often as a uniform one, wherever its atoms are.
        """
        if self.is_discrete is None:
            return self.unrounded
        p = self.unrounded.p.copy()
        first_interval_end = 1 / (draws + 1)
        redrawn = np.flatnonzero(self.is_discrete & (p >= first_interval_end))
        # One stream for all data would give every analysis the same draws, lucky or not.
        seed = zlib.crc32(np.packbits(p > _SEED_THRESHOLD).tobytes())
        uniform = Stream(seed, Purpose.TIES, _DISCRETE_STREAM).uniform(p.size)[redrawn]
        p[redrawn] = first_interval_end + (1 - first_interval_end) * uniform
        return self.unrounded._replace(p=p)

    def min_draws(self) -> int:
        """Return the fewest reflections to choose for these values.

        That is 1, unless all units are discrete and most of their p-values are large. Null units
        that seldom lie in the first interval inflate the estimated number of false discoveries, by
        a factor of up to (K + 1) / K. With one reflection they would count twice.
        """
        if self.is_discrete is None or not self.is_discrete.all():
            return 1
        n_large = np.count_nonzero(self.unrounded.p > _NULL_MEDIAN)
        n_small = np.count_nonzero(self.unrounded.p <= _NULL_MEDIAN)
        return _MIN_DRAWS_IF_MOSTLY_LARGE if n_large > _MOSTLY_LARGE_RATIO * n_small else 1


def randomised_values(problem: Problem, covariates: list[FloatArray]) -> RandomisedValues:
    """Classify the values, and turn them into p-values that are free of rounding.

    A rounded value is replaced by a draw from the null distribution within its rounding interval.
    For a null unit that gives a uniform p-value.

    Args:
        problem: The checked input.
        covariates: Each with shape (n_units,). They may show that only some units are discrete.
    """
    kind, intervals = value_kind_of(problem)
    is_discrete = where_discrete(problem, covariates) if kind == "discrete" else None
    signs = SIGNS[problem.alternative]

    z = problem.z
    if problem.options.kind != "p":
        if intervals is not None:
            z = _normal_between(problem.null.to_z(intervals.low), problem.null.to_z(intervals.high))
        p = p_values(z, signs)
    elif intervals is not None:
        low, high = np.clip(intervals, 0, 1)
        p = _uniform_between(low, high)
    else:
        p = problem.x

    is_signed = len(signs) == 2
    sign = _signs_of(z) if is_signed else np.full(z.size, signs[0], np.int8)
    return RandomisedValues(PValues(p, sign, is_signed), kind, is_discrete)


def _uniform_between(start: FloatArray, end: FloatArray) -> FloatArray:
    """Draw one uniform value between each pair of bounds, from the fixed stream for rounding."""
    uniform = Stream(0, Purpose.TIES, _ROUNDING_STREAM).uniform(start.size)
    return start + (end - start) * uniform


def _normal_between(low: FloatArray, high: FloatArray) -> FloatArray:
    """Draw one standard normal value between each pair of bounds, by inversion."""
    # Positive intervals are mirrored into the lower tail, where probabilities keep their precision.
    flip = np.where(low + high > 0, -1.0, 1.0)
    probability = _uniform_between(ndtr(flip * low), ndtr(flip * high))
    return np.asarray(np.clip(flip * ndtri(probability), low, high))


def _signs_of(z: FloatArray) -> NDArray[np.int8]:
    """Return the sign of each z-value. That of 0 is drawn at random, and that of NaN is 1."""
    sign = np.where(z < 0, np.int8(-1), np.int8(1))
    zeros = np.flatnonzero(z == 0)
    sign[zeros] = np.sign(Stream(0, Purpose.TIES, _SIGN_STREAM).normal(zeros.size))
    return sign

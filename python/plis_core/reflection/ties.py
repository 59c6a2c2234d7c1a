"""Make rounded and discrete values fit for folding. Their reflections would not be null values.

No random number needs a seed, so the same input gives the same output.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from plis_core.inputs.options import SIGNS
from plis_core.inputs.problem import Problem
from plis_core.reflection.reflections import Tails
from plis_core.reflection.rounding import decimal_cells, decimal_widths, grid_step, has_lumps
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced
from plis_core.support.normal import p_values
from plis_core.support.streams import Purpose, Stream

_SAMPLE = 50_000
# A smaller share of ties arises by chance in stored digits.
_TIED = 0.02
# Ties below the first p-value do no harm, and nor does a floor below the second.
_STRONG, _FLOOR = 0.01, 0.05

Cells = tuple[FloatArray, FloatArray]


@dataclass(frozen=True, eq=False)
class RandomisedValues:
    """`kind` says what the values were: "continuous", "rounded" or "discrete"."""

    _tails: Tails
    kind: str
    _is_discrete: BoolArray | None = None

    def tails(self, draws: int) -> Tails:
        """Discrete p-values outside the first stratum are drawn anew from the other strata.

        A valid p-value lies there at least as often as a uniform one, wherever its lumps are.
        """
        if self._is_discrete is None:
            return self._tails
        p, edge = self._tails.p.copy(), 1 / (draws + 1)
        units = np.flatnonzero(self._is_discrete & (p >= edge))
        # One stream for all data would give every analysis the same mirrors, lucky or not. The
        # cut is one on which no usual test has a lump, so the last bit of a value does not matter.
        key = zlib.crc32(np.packbits(p > 0.4321987).tobytes())
        p[units] = edge + (1 - edge) * Stream(key, Purpose.TIES, 2).uniform(p.size)[units]
        return self._tails._replace(p=p)

    def fewest_draws(self) -> int:
        """With one reflection, a pile of large discrete p-values would count twice."""
        p = self._tails.p
        is_piled = np.count_nonzero(p > 0.5) > 1.5 * np.count_nonzero(p <= 0.5)
        return 3 if self._is_discrete is not None and self._is_discrete.all() and is_piled else 1


def randomised_values(problem: Problem, covariates: list[FloatArray]) -> RandomisedValues:
    x, z, signs = problem.x, problem.z, SIGNS[problem.alternative]
    is_p = problem.options.kind == "p"
    kind, cells = _coarseness(problem)
    is_discrete = _where_discrete(problem, covariates) if kind == "discrete" else None
    if cells and is_p:
        low, high = np.clip(cells, 0, 1)
        x = low + (high - low) * _uniform(x.size)
    elif cells:
        z = _within_cells(*map(problem.null.to_z, cells))
    p, sign = x if is_p else p_values(z, signs), np.full(z.size, signs[0], np.int8)
    if len(signs) == 2:
        sign = np.where(z < 0, np.int8(-1), np.int8(1))
        zeros = np.flatnonzero(z == 0)
        sign[zeros] = np.sign(Stream(0, Purpose.TIES, 1).normal(zeros.size))
    return RandomisedValues(Tails(p, sign, len(signs) == 2), kind, is_discrete)


def _p_of(problem: Problem, units: IntArray | slice) -> FloatArray:
    if problem.options.kind == "p":
        return problem.x[units]
    return p_values(problem.z[units], SIGNS[problem.alternative])


def _where_discrete(problem: Problem, covariates: list[FloatArray]) -> BoolArray:
    """Everywhere, but for a range of a covariate that has no ties, as high counts have none."""
    x = problem.x
    _, place, counts = np.unique(x, return_inverse=True, return_counts=True)
    is_tied = (counts[place] > 1) & (_p_of(problem, slice(None)) > _STRONG)
    is_discrete = np.ones(x.size, dtype=bool)
    for values in covariates:
        edges = np.sort(values)[evenly_spaced(x.size, min(max(x.size // 300, 1), 20))]
        group = edges.searchsorted(values, "right")
        is_discrete &= (np.bincount(group, is_tied) >= _TIED * np.bincount(group))[group]
    return is_discrete


def _uniform(size: int) -> FloatArray:
    return Stream(0, Purpose.TIES, 0).uniform(size)


def _within_cells(low: FloatArray, high: FloatArray) -> FloatArray:
    """Null z-values between these bounds. Each is drawn through its nearer tail."""
    side = np.where(low + high > 0, -1.0, 1.0)
    ends = ndtr(side * low), ndtr(side * high)
    drawn = side * ndtri(ends[0] + (ends[1] - ends[0]) * _uniform(low.size))
    return np.asarray(np.clip(drawn, low, high))


def _coarseness(problem: Problem) -> tuple[str, Cells | None]:
    """The kind of values, and the bounds of their cells if they were rounded."""
    x, is_p = problem.x, problem.options.kind == "p"
    units = evenly_spaced(x.size, _SAMPLE)
    units = units[np.isfinite(x[units])]
    values, first, counts = np.unique(x[units], return_index=True, return_counts=True)
    underflows = is_p and values.size > 0 and values[0] < 1e-12
    if not _are_tied(counts[int(underflows) :], units.size):
        return "continuous", None

    p = _p_of(problem, units[first])
    is_cap = (p <= _FLOOR) & np.isin(values, values[[0, -1]])
    is_weak = (p > _STRONG) & ~is_cap

    def is_smooth(cells: Cells) -> bool:
        low, high = np.clip(cells, 0, 1) if is_p else cells
        return not has_lumps(low[is_weak], high[is_weak], counts[is_weak])

    def fills_grid(step: float) -> bool:
        # On a grid a pile at 1 is still a lump.
        if not step or (is_p and values[-1] == 1 and counts[-1] > 6 + 2 * step * units.size):
            return False
        gap = np.median(np.diff(values)) / step
        return bool(gap < 1.5 or (gap < 50 and is_smooth((values - step / 2, values + step / 2))))

    step = grid_step(values)
    if fills_grid(step):
        return "rounded", (x - step / 2, x + step / 2)
    if is_weak.any() and not _are_tied(counts[is_weak], units.size):
        return "continuous", None
    # A floor or a cap need not be a rounded value.
    if fills_grid(inner := grid_step(values[~is_cap])):
        return "rounded", (x - inner / 2, x + inner / 2)
    widths = decimal_widths(values[~is_cap])
    if widths is not None and is_smooth(decimal_cells(values, widths)):
        return "rounded", decimal_cells(x, widths)
    return "discrete", (x - step / 2, x + step / 2) if step and is_p and values[0] == 0 else None


def _are_tied(counts: IntArray, size: int) -> bool:
    """Values with many digits also tie now and then, in twos and threes."""
    tolerated = (_TIED if counts.max(initial=0) > 3 else 5 * _TIED) * size
    return bool(np.sum(counts[counts > 1]) >= max(tolerated, 3))

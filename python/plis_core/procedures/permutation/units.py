"""From each unit's own test and its neighbours' evidence to q-values."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from plis_core.fdr.bh import step_up
from plis_core.models.protocol import ModelFit
from plis_core.neighbours.prior_odds import mixture_gain
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.constants import LEAST_Z, LONE_SHARE
from plis_core.procedures.permutation.grid import grid_cells
from plis_core.support.arrays import FloatArray, IntArray, Singles, weighted_sample
from plis_core.support.normal import p_values

# The levels at which the first stage is run. At any other, that of the next lower one is used.
_STAGES = np.outer([1e-4, 1e-3, 1e-2, 1e-1], [1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9]).ravel().round(6)
_SHIFT_STEP, _CUTS = 0.02, 240


def widened(z: FloatArray, statistic: FloatArray, tails: dict[int, FloatArray]) -> FloatArray:
    """The most cautious of a z-value, its statistic, and that in the permutations' pooled law."""
    size = np.abs(z)
    for sign, tail in tails.items():
        side = np.flatnonzero(sign * z > 0)
        own = np.maximum(sign * statistic[side], 0)
        pooled = np.r_[np.inf, -ndtri(np.minimum(tail, 0.5))][grid_cells(own)]
        size[side] = np.min([size[side], own, pooled], axis=0)
    return np.asarray(np.sign(z) * size)


class Shifts(NamedTuple):
    """How far each unit's neighbours move its score, in units of z, and the fit behind that."""

    values: FloatArray
    model: ModelFit


def fit_shifts(
    z: FloatArray, rows: Singles, design_effect: float, is_signed: bool
) -> tuple[Shifts, Shifts]:
    """Without the neighbours, and with them unless they say nothing.

    Both signs have the same intercept, since one for each would follow the noise that all share.
    An F-test has only one.
    """
    from scipy.optimize import minimize

    # Taken in order of size, the sample does not depend on the order of the units.
    values, order = z.clip(-constants.MAX_Z, constants.MAX_Z), np.argsort(z, kind="stable")
    taken, weights = weighted_sample(1 + values[order] ** 4 / 3, constants.FIT_SAMPLE)
    units, weights = order[taken], weights / design_effect

    def fitted(count: int) -> Any:
        priors = [constants.LOG_ODDS, constants.SIGNAL_MEAN] + [constants.SLOPE] * count
        centres, precisions, bounds = zip(*priors, strict=True)
        sample = values[units], rows[:count, units].astype(np.float64), weights

        def loss(parameters: FloatArray) -> tuple[float, FloatArray]:
            down = parameters[0] if is_signed else -np.inf
            gain, gradient = mixture_gain(np.r_[parameters[0], down, parameters[1:]], *sample)
            gradient[1] += gradient[0]
            away = parameters - centres
            return float(away**2 @ precisions) / 2 - gain, away * precisions - gradient[1:]

        return minimize(loss, centres, jac=True, bounds=bounds, options={"ftol": 1e-9})

    flat, best = fitted(0), fitted(len(rows))
    gain = float(flat.fun - best.fun)

    def shifts_of(fit: Any) -> Shifts:
        log_odds, mean, *slopes = fit.x.tolist()
        values = np.einsum("k,km->m", fit.x[2:], rows[: len(slopes)]) * constants.SHRINKAGE / mean
        parameters = {"mean": mean, "slopes": slopes, "log_odds": log_odds, "gain": gain}
        parameters["design_effect"] = design_effect
        return Shifts(values, ModelFit("prior_odds", parameters, fit.status != 1, fit.nit))

    return shifts_of(flat), shifts_of(best if gain > constants.LEAST_GAIN else flat)


def two_stage_qvalues(
    z: FloatArray, shifts: FloatArray, signs: tuple[int, ...], design_effect: float
) -> FloatArray:
    """The first stage counts every unit as null.

    The second counts only those that the first did not find, or else the quiet ones scaled up,
    whichever gives less.
    """
    levels = _Levels(z, shifts, signs)
    first = _as_alpha(step_up(levels.false([np.ones(z.size)] * len(signs))))
    # The units of one swell of noise can all miss being quiet, so that many count in any case.
    highest = np.zeros(z.size)
    highest[
        np.lexsort((z, -np.max([sign * shifts for sign in signs], axis=0)))[: int(design_effect)]
    ] = 1
    by_quiet = levels.false([(sign * z < LEAST_Z) / ndtr(LEAST_Z) + highest for sign in signs])

    # A stage that finds no more than the one below it adds nothing.
    found = np.sort(first).searchsorted(_STAGES, "right")
    stages = _STAGES[(np.diff(found, prepend=0) > 0) & (found < z.size)]
    qvalues, units = first.copy(), np.arange(z.size)
    for alpha in stages[::-1]:
        by_rest = levels.false([first > alpha] * len(signs), units)
        second = _as_alpha(step_up(np.minimum(by_rest, by_quiet[units])))
        qvalues[units] = np.minimum(qvalues[units], np.maximum(second, alpha))
        # A lower stage counts more units as null, so it can only help those that pass this one.
        units = units[second < alpha]
    return qvalues


class _Levels:
    """A cut on the score gives each unit a level: its chance to pass, were it null."""

    def __init__(self, z: FloatArray, shifts: FloatArray, signs: tuple[int, ...]) -> None:
        self._p, self._is_flat = p_values(z, signs), not shifts.any()
        bins = np.rint(shifts / _SHIFT_STEP).astype(np.intp)
        heights = np.arange(bins.min(), bins.max() + 1) * _SHIFT_STEP
        self._bins, top = bins - bins.min(), np.abs(heights).max()
        cuts = np.linspace(LEAST_Z - top, top + 9, _CUTS)
        self._levels = [ndtr(-np.maximum(cuts[:, None] - s * heights, LEAST_Z)) for s in signs]
        self._passes = np.max([sign * z for sign in signs], axis=0) > LEAST_Z
        self._places = np.interp(np.abs(z) + np.sign(z) * shifts, cuts, np.arange(_CUTS))

    def false(
        self, weights: list[NDArray[Any]], units: IntArray | slice = slice(None)
    ) -> FloatArray:
        """The false discoveries to expect when each unit just passes. Each side has weights."""
        p, places = self._p[units], self._places[units]
        if self._is_flat:
            return np.asarray(p * np.sum(weights) / len(weights))
        counts = (np.bincount(self._bins, own) for own in weights)
        total = np.sum(
            [level @ own for level, own in zip(self._levels, counts, strict=True)], axis=0
        )
        logs, below = np.log(total + 1e-300), np.minimum(places.astype(np.intp), _CUTS - 2)
        by_score = np.exp(logs[below] + np.diff(logs)[below] * (places - below))
        by_score[~self._passes[units]] = np.inf
        return np.asarray(np.minimum(p * (self._p.size / LONE_SHARE), by_score / (1 - LONE_SHARE)))


def _as_alpha(rates: FloatArray) -> FloatArray:
    """The alpha at which a stage runs at this rate, which is alpha / (1 + alpha)."""
    return np.asarray(rates.clip(max=0.5) / (1 - rates.clip(max=0.5)))

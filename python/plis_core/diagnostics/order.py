"""Tell whether a sequence is in its natural order."""

import math

import numpy as np

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult, worst
from plis_core.neighbours.correlation import MAX_PAIRS, lagged_pairs
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced

_BLOCKS = 10
_STEP = 0.3


def outcome_order(
    z: FloatArray, starts: BoolArray, is_signed: bool, name: str, remedy: str
) -> CheckResult:
    """The strongest of three signs of sorting, each as a multiple of what would pass."""
    if not (present := ~np.isnan(z)).all():
        starts = np.diff(np.cumsum(starts)[present], prepend=0) > 0
        z = z[present]
    first, second = (np.clip(values, -50, 50) for values in lagged_pairs(z, starts, 1))
    sizes = np.abs(first), np.abs(second)
    signs = [_monotony(first, second), _monotony(*sizes), _sharp_border(first, second)]
    signs += [_sharp_border(*sizes), _trend(z, starts, first, second, is_signed)]
    cause = (
        f"`{name}` seems to be sorted by its own values, or by another outcome such as a fold "
        f"change or a list of hits. That order makes noise look like a cluster, {GUARANTEE_FAILS}"
    )
    return worst([CheckResult("order", sign, 1.0, cause, remedy) for sign in signs])


def _monotony(first: FloatArray, second: FloatArray) -> float:
    """Nearly every step goes the same way."""
    rises, falls = int(np.sum(second > first)), int(np.sum(second < first))
    if rises + falls >= 20:
        return 0.05 * (rises + falls) / max(min(rises, falls), 0.5)
    # Sorted values that were rounded take few steps, and all of them one way.
    return (rises + falls) / 7.5 if first.size >= 100 and min(rises, falls) == 0 else 0.0


def _sharp_border(first: FloatArray, second: FloatArray) -> float:
    """Neighbours seldom straddle some level, yet often one just above it and one just below."""
    low, high = np.sort(np.minimum(first, second)), np.sort(np.maximum(first, second))
    levels = high[np.abs(high) < 6]

    def straddling(shift: float) -> IntArray:
        at = levels + shift
        return np.asarray(low.searchsorted(at, "right") - high.searchsorted(at, "right"))

    beside = np.minimum(straddling(-_STEP), straddling(_STEP))
    return float(np.max(beside / (8 + 5 * straddling(0.0)), initial=0.0))


def _trend(
    z: FloatArray, starts: BoolArray, first: FloatArray, second: FloatArray, is_signed: bool
) -> float:
    """The level or the size moves one way through the segments, and takes up the null's spread."""
    if first.size < 100:
        return 0.0
    units, bounds = evenly_spaced(z.size, MAX_PAIRS), np.append(np.flatnonzero(starts), z.size)
    segment = bounds.searchsorted(units, "right") - 1
    block = (units - bounds[segment]) * _BLOCKS // np.diff(bounds)[segment]
    values, counts = np.clip(z[units], -4, 4), np.bincount(block, minlength=_BLOCKS)
    if counts.min() < 10:
        return 0.0
    level, size = (np.bincount(block, v) / counts for v in (values, np.abs(values)))
    found = 0.0
    # Without signs, an order by a signed outcome falls and then rises.
    turns = [0] if is_signed else [0, int(level.argmin())]
    crosses_zero = level.min() < -0.3 and level.max() > 0.3
    if crosses_zero and any(_follows(level, np.abs(np.arange(_BLOCKS) - turn)) for turn in turns):
        # Signals leave the steps between neighbours as large as independent noise makes them.
        halves = np.array_split(np.abs(second - first), 2)
        step_variance = (max(float(np.median(half)) for half in halves) / 0.954) ** 2
        if step_variance > 0.02:
            # The shortfall must also be beyond chance, for the halves' medians or the mean square.
            by_halves = -math.log(step_variance) * math.sqrt(first.size / 2) / 2.6
            by_squares = -math.log(np.mean((second - first) ** 2) / 2) * math.sqrt(first.size / 3)
            beyond_chance = max(by_halves / 2, by_squares / 3)
            found = min((1 - step_variance) / 0.1, float(np.ptp(level)) / 1.2, beyond_chance)
    if is_signed and size.mean() > 0.7 and _follows(size, np.arange(_BLOCKS)):
        found = max(found, (0.8 - size.min()) / max(0.2, 3 / math.sqrt(counts.min())))
    return max(found, 0.0)


def _follows(means: FloatArray, ranks: IntArray) -> bool:
    own = np.argsort(np.argsort(means))
    return bool(np.ptp(means) > 0 and abs(np.corrcoef(own, ranks)[0, 1]) > 0.9)

"""Find the cells that stored values were rounded in, and whether those explain their ties."""

import numpy as np

from plis_core.support.arrays import FloatArray, IntArray

# With more digits, values tie too seldom to matter.
_MOST_DIGITS = 6
# Single precision blurs the stored digits by this share, and loses those of tiny values.
_BLUR, _TINY = 1.3e-7, 1e-30
_NEIGHBOURS = 3


def grid_step(values: FloatArray) -> float:
    """The step of the even grid on which these sorted, distinct values lie, or 0."""
    gaps = np.diff(values)
    if gaps.size < 3 or gaps.min() <= 1e-9 * np.abs(values).max():
        return 0.0
    step = float(np.median(gaps[gaps < 1.5 * gaps.min()]))
    return step if np.all(np.abs(gaps / step - np.rint(gaps / step)) < 0.01) else 0.0


def decimal_widths(values: FloatArray) -> FloatArray | None:
    """For each decade, the unit of the last stored digit; None if the digits are many."""
    sizes = np.unique(np.abs(values))
    sizes = sizes[(sizes > _TINY) & (sizes < 1 / _TINY)]
    decades, digits = _decade(sizes), np.zeros(sizes.size, np.intp)
    for count in range(_MOST_DIGITS, 0, -1):
        scaled = sizes / (_TINY * 10.0 ** (decades - count))
        digits[np.abs(scaled - np.rint(scaled)) <= _BLUR * scaled] = count
    if not (digits.size and digits.all()):
        return None
    # A file may limit the significant digits, the decimals, or both.
    last = np.maximum(np.arange(62) - digits.max(), np.min(decades - digits))
    # It may also write small values in another form. A few values could end in 0 by chance.
    for decade in np.flatnonzero(np.bincount(decades) >= 5):
        last[decade] = decade - digits[decades == decade].max()
    return np.asarray(_TINY * 10.0**last)


def decimal_cells(x: FloatArray, widths: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The cell of a power of ten is narrower on the side of 0."""
    sizes = np.abs(x)
    inner, outer = (widths[_decade(sizes * shrink)] / 2 for shrink in (1 - 4 * _BLUR, 1))
    return x - np.where(x < 0, outer, inner), x + np.where(x < 0, inner, outer)


def _decade(sizes: FloatArray) -> IntArray:
    """From 0 for what is tiny or missing, to 61."""
    within = np.fmin(np.fmax(sizes, _TINY / 2), 2 / _TINY)
    return np.asarray(np.log10(within * (1 + 2 * _BLUR) / _TINY) + 1).astype(np.intp)


def has_lumps(low: FloatArray, high: FloatArray, counts: IntArray) -> bool:
    """Whether these sorted cells hold more ties than the cells around them would explain."""
    if counts.size < 4:
        return True
    total = np.cumsum(counts)
    edges = np.maximum.accumulate(np.column_stack([low, high]).ravel())
    below = np.column_stack([total - counts, total]).ravel()
    width = high - low
    start = np.maximum(low - _NEIGHBOURS * width, low[0])
    stop = np.minimum(high + _NEIGHBOURS * width, high[-1])
    around = np.maximum(np.interp(stop, edges, below) - np.interp(start, edges, below) - counts, 0)
    expected = around * width / np.maximum(stop - start - width, _TINY)
    pairs, by_chance = np.sum(counts * (counts - 1.0)) / 2, np.sum(counts * expected) / 2
    is_pile = counts > 6 + 2 * expected + 4 * np.sqrt(expected)
    return bool(is_pile.any() or pairs > 6 + 1.5 * by_chance + 4 * np.sqrt(by_chance))

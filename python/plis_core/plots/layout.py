"""What to draw, worked out once for matplotlib and for the R package's ggplot2."""

import math

import numpy as np

from plis_core.selection.mirror import Mirror
from plis_core.support import checks
from plis_core.support.arrays import BoolArray, FloatArray, IntArray

_MAX_POINTS = 20_000
_CELLS = (900, 220)


def on_screen(x: FloatArray) -> FloatArray:
    """x with infinities and wild values moved to the edge, so that the rest stays readable."""
    finite = x[np.isfinite(x)]
    if finite.size == 0:
        return np.sign(x)
    low, high = np.quantile(np.clip(finite, -1e300, 1e300), [0.01, 0.99])
    margin = 3 * (high - low) or 1.0
    shown: FloatArray = np.clip(
        x, max(low - margin, finite.min()), min(high + margin, finite.max())
    )
    return shown


def visible_units(shown: FloatArray, chosen: BoolArray) -> IntArray:
    """The chosen units; of a great many, one for each cell of a fine grid that they occupy."""
    units = np.flatnonzero(chosen & ~np.isnan(shown))
    if units.size <= _MAX_POINTS:
        return units
    values = shown[units]
    row = ((values - values.min()) / (np.ptp(values) or 1.0) * (_CELLS[1] - 1)).astype(np.intp)
    cells = np.full(_CELLS, -1, dtype=np.intp)
    cells[units * _CELLS[0] // shown.size, row] = units
    return np.sort(cells[cells >= 0])


def shown_layer(rejected: BoolArray, layer: int | None, first: int = 0) -> int:
    """The layer of a volume to draw, counted from `first`: by default the fullest."""
    if layer is None:
        return first + int(rejected.sum(axis=(0, 1)).argmax())
    return checks.integer(layer, "layer", first, first + rejected.shape[2] - 1)


def outline(rejected: BoolArray) -> FloatArray:
    """The cell borders round the discoveries, a row each: column, row, end column, end row."""
    padded = np.pad(rejected, 1)
    rows, columns = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    across = np.column_stack([columns, rows, columns + 1, rows])
    rows, columns = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    upright = np.column_stack([columns, rows, columns, rows + 1])
    return np.vstack([across, upright]).astype(np.float64) - 0.5


def mirror_curve(sx: FloatArray, sy: FloatArray, rule: str) -> tuple[FloatArray, FloatArray]:
    """Q(t) at a few thousand of its steps. For rule "sym", t is sy - sx."""
    t, q = Mirror(sx.ravel(), sy.reshape(sx.size, -1).T, rule).process()
    step = math.ceil(t.size / 5000) or 1
    keep = (np.arange(t.size) % step == 0) | (np.arange(t.size) < 200)
    return (-t[keep] if rule == "sym" else t[keep]), np.minimum(q[keep], 1.0)


def discovery_curve(qvalues: FloatArray, alpha: float) -> tuple[FloatArray, IntArray]:
    """Levels from 0 to well past alpha, and the number of discoveries at each."""
    levels = np.union1d(np.linspace(0, min(max(0.2, 2 * alpha), 0.999), 401), alpha)
    return levels, np.sort(qvalues, axis=None).searchsorted(levels, "right")

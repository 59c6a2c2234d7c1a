"""What to draw, worked out once for matplotlib and for the R package's ggplot2."""

import math
import textwrap
from typing import Any, NamedTuple

import numpy as np

from plis_core.fdr.mirror import Mirror
from plis_core.inputs.space import Space, axis_title, is_ordered, labels_along
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray, IntArray

_MAX_POINTS = 20_000
_CELLS = (900, 220)
_TITLE_WIDTH = 40


def wrapped_title(title: str) -> str:
    """The title of a vertical axis, broken into lines that fit beside it."""
    return textwrap.fill(title, _TITLE_WIDTH)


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


class Track(NamedTuple):
    """Where the units of a sequence go along the axis. Several segments lie side by side.

    Attributes:
        at: One rising number a unit; NaN for those that are not drawn.
        bands: The left and right edge of each segment, a row each.
    """

    at: FloatArray
    bands: FloatArray
    labels: list[str]
    title: str


def track(
    starts: BoolArray,
    labels: list[Any] | None,
    positions: FloatArray | None,
    only: Any = None,
    first: int = 0,
    space: Space | None = None,
) -> Track:
    """`only` is the label of the segment to draw alone. Units are counted from `first`.

    Without positions, the units lie at the numbers that label them in `space`, if it has any.
    """
    own, title = labels_along(space, 0), "unit number" if positions is None else "position"
    if own is not None and own.dtype.kind in "iuf" and is_ordered(own):
        positions, title = own.astype(np.float64), axis_title(space, 0) or "position"
    at: FloatArray = (
        np.arange(first, first + starts.size, dtype=np.float64) if positions is None else positions
    )
    names, segment = list(map(str, labels or [])), np.cumsum(starts) - 1
    check_has_segments(only, labels)
    if only is not None:
        chosen = validation.choice(str(only), "segment", dict.fromkeys(names))
        at = np.where(np.equal(np.array(names, object), chosen)[segment], at, np.nan)
        return Track(at, np.empty((0, 2)), [], f"{title} in {chosen}")
    if not names or (positions is not None and len(names) == 1):
        return Track(at, np.empty((0, 2)), [], " in ".join([title, *names]))
    firsts = np.flatnonzero(starts)
    low, high = at[firsts], at[np.append(firsts[1:], at.size) - 1]
    gap = 1.0 if positions is None else (float(np.sum(high - low)) / at.size or 1.0)
    right = np.cumsum(high - low + gap) + first - gap / 2
    left = right - (high - low + gap)
    at = at + (left + gap / 2 - low)[segment]
    return Track(
        at,
        np.column_stack([left, right]),
        names,
        f"{title} by segment (alternate segments are grey)",
    )


def check_has_segments(segment: Any, labels: list[Any] | None) -> None:
    if segment is not None and labels is None:
        raise ValueError("`segment` needs a result of a call with `segments`. Drop it.")


def roomy(bands: FloatArray, labels: list[str]) -> BoolArray:
    """Which bands are wide enough for their labels."""
    widths = bands[:, 1] - bands[:, 0]
    fits: BoolArray = widths >= 0.015 * widths.sum() * np.array([len(text) for text in labels])
    return fits


def heights(x: FloatArray, is_p: bool) -> FloatArray:
    return on_screen(-np.log10(np.maximum(x, 1e-300)) if is_p else x)


def visible_units(
    at: FloatArray, shown: FloatArray, chosen: BoolArray, limits: Any = (-math.inf, math.inf)
) -> IntArray:
    """The chosen units within the limits; of a great many, one for each cell of a fine grid."""
    units = np.flatnonzero(chosen & ~np.isnan(shown) & (at >= min(limits)) & (at <= max(limits)))
    if units.size <= _MAX_POINTS:
        return units
    column, row = (
        ((v - v.min()) / (np.ptp(v) or 1.0) * (count - 1)).astype(np.intp)
        for v, count in zip((at[units], shown[units]), _CELLS, strict=True)
    )
    cells = np.full(_CELLS, -1, dtype=np.intp)
    cells[column, row] = units
    return np.sort(cells[cells >= 0])


def outline(inside: BoolArray) -> IntArray:
    """The cell borders around the marked cells of a matrix.

    Each row of the result has the column and row of a border's first corner, and then of its
    second. Corner (c, r) is the one that comes before column c and row r.
    """
    padded = np.pad(inside, 1)
    rows, columns = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    across = np.column_stack([columns, rows, columns + 1, rows])
    rows, columns = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    upright = np.column_stack([columns, rows, columns, rows + 1])
    return np.vstack([across, upright])


def outline_width(shape: tuple[int, ...]) -> float:
    """In points. It shrinks with the cells, so that outlines do not bury a large image."""
    return min(max(110 / min(shape), 0.25), 1.0)


def mirror_view(t: FloatArray, q: FloatArray, alpha: float, rule: str) -> dict[str, Any]:
    """The part of the mirror process in which the threshold is decided."""
    top = min(max(4 * alpha, 2 * q.min(initial=1.0)), 1.02)
    near = t[(q <= top) & np.isfinite(t)]
    crossing = t[q <= alpha].max(initial=np.inf if near.size == 0 else near.min())
    is_log = rule != "sym" and near.size > 1 and 0 < near.min() <= crossing < near.max() / 20
    if near.size < 2 or near.min() == near.max():
        return {"top": top, "is_log": False, "limits": None}
    low = max(near.min(), crossing / 100) if is_log else near.min()
    return {"top": top, "is_log": bool(is_log), "limits": [float(low), float(near.max())]}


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

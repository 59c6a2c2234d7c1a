"""What to draw, worked out once for matplotlib and for the R package's ggplot2."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from plis_core.fdr.mirror import Mirror
from plis_core.inputs.space import Space, axis_title, has_names, is_ordered, kind_of, labels_along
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
    own, title = labels_along(space, 0), "position"
    if own is not None and own.dtype.kind in "iuf" and is_ordered(own):
        positions, title = own.astype(np.float64), axis_title(space, 0) or title
    at: FloatArray = (
        np.arange(first, first + starts.size, dtype=np.float64) if positions is None else positions
    )
    names, segment = list(map(str, labels or [])), np.cumsum(starts) - 1
    if only is not None:
        if labels is None:
            raise ValueError("`segment` needs a result of a call with `segments`. Drop it.")
        chosen = checks.choice(str(only), "segment", dict.fromkeys(names))
        at = np.where(np.equal(np.array(names, object), chosen)[segment], at, np.nan)
        return Track(at, np.empty((0, 2)), [], f"position in {chosen}")
    if not names or (positions is not None and len(names) == 1):
        return Track(at, np.empty((0, 2)), [], " in ".join([title, *names]))
    firsts = np.flatnonzero(starts)
    low, high = at[firsts], at[np.append(firsts[1:], at.size) - 1]
    gap = 1.0 if positions is None else (float(np.sum(high - low)) / at.size or 1.0)
    right = np.cumsum(high - low + gap) + first - gap / 2
    left = right - (high - low + gap)
    at = at + (left + gap / 2 - low)[segment]
    return Track(at, np.column_stack([left, right]), names, "segment")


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


def outline_width(shape: tuple[int, ...]) -> float:
    """In points: about a third of a cell, so that outlines do not bury a large image."""
    return min(max(110 / max(shape), 0.25), 1.5)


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


def estimate_band(estimate: Any, se: Any, df: Any, alpha: float, p: Any = None) -> FloatArray:
    """The estimate, and the lower and upper ends of its confidence interval, a row each."""
    reach = stdtrit(df, 1 - alpha / 2) * se
    return np.array([estimate, estimate - reach, estimate + reach]).reshape(3, -1)


class ChannelAxes(NamedTuple):
    """`axis` is that of the channels. `order` puts the places along the other one in order."""

    axis: int
    names: list[str]
    order: IntArray
    edges: FloatArray
    title: str


def channel_axes(
    shape: tuple[int, ...],
    graph_axis: int | None,
    space: Space | None,
    positions: Any,
    first: int = 0,
) -> ChannelAxes | None:
    """None for an image with no channels or positions. Unlabelled places count from `first`."""
    named = [axis for axis in (0, 1) if has_names(space, axis)]
    if kind_of(space) == "connectivity" or (graph_axis is None and not named and positions is None):
        return None
    axis = int(next(iter(named), 0) if graph_axis is None else graph_axis)
    names, at = (
        labels_along(space, axis),
        labels_along(space, 1 - axis) if positions is None else positions,
    )
    at = np.arange(shape[1 - axis]) + first if at is None or at.dtype.kind not in "iuf" else at
    order = np.argsort(at, kind="stable")
    at = np.pad(at[order].astype(np.float64), 1, "reflect", reflect_type="odd")
    return ChannelAxes(
        axis,
        [
            f"{name:g}" if isinstance(name, float) else str(name)
            for name in (range(first, first + shape[axis]) if names is None else names.tolist())
        ],
        order,
        (at[1:] + at[:-1]) / 2,
        axis_title(space, 1 - axis) or "position",
    )


def channel_parts(
    x: FloatArray, outlined: BoolArray, is_p: bool, axes: ChannelAxes
) -> tuple[FloatArray, FloatArray]:
    """The values with a row a channel, and the outline in the coordinates of the plot."""
    shown = np.moveaxis(heights(x, is_p), axes.axis, 0)[:, axes.order]
    borders = outline(np.moveaxis(outlined, axes.axis, 0)[:, axes.order])
    borders[:, ::2] = axes.edges[(borders[:, ::2] + 0.5).astype(np.intp)]
    return shown, borders

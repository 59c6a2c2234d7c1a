"""The fitted threshold against a covariate."""

from typing import Any

import numpy as np

from plis_core.plots import layout
from plis_core.plots.sequence import draw_points
from plis_core.plots.style import DISCOVERY, OTHER, REFERENCE, axes_or_new, literal
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.extras import Axes

_STEPS = 60


def threshold_curve(values: FloatArray, thresholds: FloatArray) -> dict[str, FloatArray]:
    """The median threshold at each value of a covariate, or in groups of neighbouring values."""
    order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
    firsts = np.unique(values[order], return_index=True)[1]
    groups = np.split(order, firsts[1:]) if firsts.size <= _STEPS else np.array_split(order, _STEPS)
    medians = [
        [np.median(v[group]) for group in groups if group.size] for v in (values, thresholds)
    ]
    return {"at": np.array(medians[0]), "threshold": np.array(medians[1])}


def threshold_parts(
    p: FloatArray, values: FloatArray, threshold: FloatArray, is_categorical: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Where the units go across and up, and the line's heights. The smallest p go to the top."""
    line = -np.log10(np.where(threshold > 0, threshold, np.nan))
    top = max(2 * np.nan_to_num(line).max(initial=0.0), 4.0)
    jitter = 0.7 * (np.arange(p.size) * 0.618034 % 1 - 0.5) * is_categorical
    return (
        layout.on_screen(values + jitter),
        np.minimum(-np.log10(np.maximum(p, 1e-300)), min(top, 12.0)),
        line,
    )


def plot_threshold(
    p: FloatArray, rejected: BoolArray, name: str, curve: dict[str, Any], ax: Axes | None
) -> Axes:
    ax, levels = axes_or_new(ax, (7, 4.4)), curve["levels"]
    at, shown, line = threshold_parts(p, curve["values"], curve["threshold"], levels is not None)
    draw_points(ax, at, shown, ~rejected, 3.0, marker="o", color=OTHER, label="no discovery")
    draw_points(ax, at, shown, rejected, 4.2, marker="^", color=DISCOVERY, label="discovery")
    if levels is None:
        ax.plot(curve["at"], line, color=REFERENCE, linewidth=2, label="threshold")
    else:
        ax.hlines(line, curve["at"] - 0.4, curve["at"] + 0.4, REFERENCE, lw=2, label="threshold")
        ax.set_xticks(range(len(levels)), list(map(literal, levels)))
    ax.set(xlabel=literal(name), ylabel="-log10(p-value), cut off at the top")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, markerscale=3)
    return ax

"""Compute and draw the fitted threshold on the p-values, against a covariate."""

from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.positions import to_user_order
from plis_core.plots import layout
from plis_core.plots.sequence import draw_points
from plis_core.plots.style import DISCOVERY, OTHER, REFERENCE, axes_or_new, literal
from plis_core.procedures.adaptive.ranker import Ranker
from plis_core.procedures.adaptive.revealing import Round
from plis_core.reflection.mixture import Mixture
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.extras import Axes

# A covariate with more distinct values than this is divided into this many groups of equal size.
_MAX_CURVE_POINTS = 60

# Points are drawn no higher than twice the highest threshold, within these limits on -log10(p).
_MIN_TOP = 4.0
_MAX_TOP = 12.0
_MIN_P = 1e-300
# The points of a category are jittered over this width. Multiples of the golden ratio, modulo 1,
# fill it evenly without random numbers.
_JITTER_WIDTH = 0.7
_GOLDEN_RATIO_FRACTION = 0.618034
# A category's threshold is a line that extends this far to each side.
_HALF_LINE = 0.4


class ThresholdParts(NamedTuple):
    """The coordinates of the plot, which matplotlib and ggplot2 both draw.

    Attributes:
        x: Shape (n_units,). The covariate, jittered if it has categories.
        y: Shape (n_units,). -log10(p), with the smallest p-values moved down to the top edge.
        line: Shape (n_curve_points,). -log10 of the threshold; NaN where no p-value passes.
    """

    x: FloatArray
    y: FloatArray
    line: FloatArray


def threshold_curves(
    columns: list[Column],
    ranker: Ranker,
    rounds: list[Round],
    rejected: BoolArray,
    order: IntArray | None,
) -> dict[str, dict[str, Any]]:
    """Compute the field `covariates` of an `AdaptiveResult`.

    Args:
        columns: The covariates, in the working order.
        ranker: The working model, after its last fit. Only the mixture takes covariates.
        rounds: What each fit revealed.
        rejected: Shape (n_units,), in the working order.
        order: The user's unit at each place of the working order, or None if they are the same.
    """
    if not (columns and rounds and isinstance(ranker, Mixture)):
        return {}
    fit_number, min_log_odds = _stopping_point(rounds, rejected)
    thresholds = ranker.p_thresholds(fit_number, min_log_odds)
    curves = {}
    for column in columns:
        at, threshold = _median_curve(column.values[ranker.plot_units], thresholds)
        curves[column.name] = {
            "values": to_user_order(column.values, order),
            "levels": column.levels,
            "at": at,
            "threshold": threshold,
        }
    return curves


def _stopping_point(rounds: list[Round], rejected: BoolArray) -> tuple[int, float]:
    """Return the first round with a discovery, and the smallest log odds of a discovery in it.

    If there is no discovery, return the last round and infinity.
    """
    for number, (units, log_odds) in enumerate(rounds):
        is_discovery = rejected[units]
        if is_discovery.any():
            return number, float(log_odds[is_discovery.argmax()])
    return len(rounds) - 1, np.inf


def _median_curve(covariate: FloatArray, thresholds: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Group the units by a covariate, and return each group's median covariate and threshold."""
    # Missing values are sorted last, and left out.
    n_present = np.count_nonzero(~np.isnan(covariate))
    order = np.argsort(covariate, kind="stable")[:n_present]
    _, first_of_value = np.unique(covariate[order], return_index=True)
    if first_of_value.size <= _MAX_CURVE_POINTS:
        groups = np.split(order, first_of_value[1:])
    else:
        groups = np.array_split(order, _MAX_CURVE_POINTS)
    at = [np.median(covariate[group]) for group in groups if group.size]
    medians = [np.median(thresholds[group]) for group in groups if group.size]
    return np.array(at), np.array(medians)


def threshold_parts(
    p: FloatArray, values: FloatArray, threshold: FloatArray, is_categorical: bool
) -> ThresholdParts:
    """Lay out the plot of the p-values and their threshold against a covariate.

    Args:
        p: Shape (n_units,).
        values: Shape (n_units,). The covariate, or the number of each unit's category.
        threshold: Shape (n_curve_points,). The threshold on p.
        is_categorical: Whether the covariate has categories.
    """
    line = -np.log10(np.where(threshold > 0, threshold, np.nan))
    highest_threshold = np.nan_to_num(line).max(initial=0.0)
    top = min(max(2 * highest_threshold, _MIN_TOP), _MAX_TOP)
    heights = np.minimum(-np.log10(np.maximum(p, _MIN_P)), top)
    if is_categorical:
        evenly_filling = np.arange(p.size) * _GOLDEN_RATIO_FRACTION % 1
        values = values + _JITTER_WIDTH * (evenly_filling - 0.5)
    return ThresholdParts(layout.on_screen(values), heights, line)


def plot_threshold(
    p: FloatArray, rejected: BoolArray, name: str, curve: dict[str, Any], ax: Axes | None
) -> Axes:
    """Draw the p-values against a covariate, with the discoveries and the threshold.

    Args:
        p: Shape (n_units,).
        rejected: Shape (n_units,).
        name: The covariate's name.
        curve: Its entry in the result of `threshold_curves`.
        ax: Where to draw, or None for a new figure.
    """
    ax = axes_or_new(ax, (7, 4.4))
    categories = curve["levels"]
    x, y, line = threshold_parts(p, curve["values"], curve["threshold"], categories is not None)
    draw_points(ax, x, y, ~rejected, 3.0, marker="o", color=OTHER, label="no discovery")
    draw_points(ax, x, y, rejected, 4.2, marker="^", color=DISCOVERY, label="discovery")
    at = curve["at"]
    if categories is None:
        ax.plot(at, line, color=REFERENCE, linewidth=2, label="threshold")
    else:
        ax.hlines(line, at - _HALF_LINE, at + _HALF_LINE, REFERENCE, lw=2, label="threshold")
        ax.set_xticks(range(len(categories)), [literal(category) for category in categories])
    ax.set(xlabel=literal(name), ylabel="-log10(p-value), cut off at the top")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, markerscale=3)
    return ax

"""The colours, markers, axes and legends that the plots share."""

import math
from typing import Any

from plis_core.support.extras import Axes, Figure, require

# Colours of the Okabe-Ito palette, which people with any common colour blindness tell apart, and a
# grey. There is one marker fewer than colours, so that cycling through both gives many pairs.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
# The colours of discoveries, of a curve to compare with, and of the units that are no discoveries.
DISCOVERY = COLOURS[0]
REFERENCE = COLOURS[1]
OTHER = "#A6A6A6"
# The colours of groups leave out that of the discoveries. When they run out, the line changes.
GROUP_COLOURS = ("#0072B2", "#CC79A7", "#009E73", "#000000")
GROUP_LINES = ("-", "--", ":")

# Labels with fewer characters than this, in all, are put into one row of a legend.
_CHARACTERS_PER_LEGEND_ROW = 72
# The room in points between the axes and their title: a margin, and a height per row of the legend.
_TITLE_MARGIN = 8
_LEGEND_ROW_HEIGHT = 15


def panels(
    rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, Any]:
    """Make a figure with a grid of panels that have no top or right border.

    Args:
        rows: The number of rows of panels.
        columns: The number of columns of panels.
        size: The width and height of the figure, in inches.
        **options: Further arguments of `pyplot.subplots`, such as `sharex`.

    Returns:
        The figure, and its axes in an array with shape (rows, columns).
    """
    pyplot = require("matplotlib.pyplot", "Plotting")
    figure, axes = pyplot.subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False, **options
    )
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return the user's axes, or else those of a new figure with this size in inches."""
    if ax is not None:
        return ax
    _, axes = panels(1, 1, size)
    new_ax: Axes = axes[0, 0]
    return new_ax


def literal(text: object) -> str:
    """Escape the dollars in a user's text, between two of which matplotlib would read a formula."""
    return str(text).replace("$", r"\$")


def legend_patch(**properties: Any) -> Any:
    """Make a coloured box for a legend."""
    return require("matplotlib.patches", "Plotting").Patch(**properties)


def legend_above(
    ax: Axes, title: str, subtitle: str, handles: list[Any], is_narrow: bool = False
) -> None:
    """Put the title above the axes, and the legend in rows between the two.

    Args:
        ax: The axes.
        title: The first line of the title.
        subtitle: Its second line, which may hold the user's text or be empty.
        handles: The labelled artists to list.
        is_narrow: Whether the axes may be too narrow for more than two columns.
    """
    labels = [handle.get_label() for handle in handles]
    if is_narrow:
        n_columns = 2
    elif sum(map(len, labels)) < _CHARACTERS_PER_LEGEND_ROW:
        n_columns = 5
    else:
        n_columns = 3

    # matplotlib would leave out a label that begins with an underscore, so the labels come later.
    placeholders = ["-"] * len(labels)
    legend = ax.legend(
        handles,
        placeholders,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=n_columns,
        frameon=False,
        borderaxespad=0,
        borderpad=0.2,
        handletextpad=0.4,
        columnspacing=1.2,
    )
    for entry, label in zip(legend.get_texts(), labels, strict=True):
        entry.set_text(label)
    for line in legend.get_lines():
        line.set_markersize(6)

    n_rows = math.ceil(len(labels) / n_columns)
    full_title = f"{title}\n{literal(subtitle)}" if subtitle else title
    ax.set_title(full_title, loc="left", pad=_TITLE_MARGIN + _LEGEND_ROW_HEIGHT * n_rows)

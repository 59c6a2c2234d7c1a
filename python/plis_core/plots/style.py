"""Colours that people with any common colour blindness tell apart, and new axes."""

import math
from typing import Any

from plis_core.support.extras import Axes, Figure, require

# The Okabe-Ito palette.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DISCOVERY, REFERENCE, OTHER = COLOURS[0], COLOURS[1], "#A6A6A6"
# The colours of groups leave out that of the discoveries. Beyond them, the lines' style changes.
GROUP_COLOURS, GROUP_LINES = ("#0072B2", "#CC79A7", "#009E73", "#000000"), ("-", "--", ":")


def panels(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> tuple[Figure, Any]:
    pyplot = require("matplotlib.pyplot", "Plotting")
    figure, axes = pyplot.subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False, **shared
    )
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    return panels(1, 1, size)[1][0, 0] if ax is None else ax


def literal(text: object) -> str:
    """The user's text, which matplotlib would read as a formula between two dollars."""
    return str(text).replace("$", r"\$")


def legend_above(
    ax: Axes, title: str, subtitle: str, handles: list[Any], is_narrow: bool = False
) -> None:
    """Put the title above the axes, and the legend in rows between the two."""
    # matplotlib would leave out a label that begins with an underscore, so they are set later.
    labels = [handle.get_label() for handle in handles]
    fits_one_row = sum(map(len, labels)) < 72
    n_columns = 2 if is_narrow else 5 if fits_one_row else 3
    legend = ax.legend(
        handles, ["-"] * len(labels), loc="lower left", bbox_to_anchor=(0, 1), ncols=n_columns,
        frameon=False, borderaxespad=0, borderpad=0.2, handletextpad=0.4, columnspacing=1.2,
    )  # fmt: skip
    for entry, label in zip(legend.get_texts(), labels, strict=True):
        entry.set_text(label)
    for line in legend.get_lines():
        line.set_markersize(6)
    n_rows = math.ceil(len(labels) / n_columns)
    title += f"\n{literal(subtitle)}" if subtitle else ""
    ax.set_title(title, loc="left", pad=8 + 15 * n_rows)

"""Values with the discoveries marked."""

from typing import TYPE_CHECKING, Any

import numpy as np

from plis_core.plots import layout
from plis_core.plots.style import DISCOVERY, OTHER, axes_or_new
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_BOUNDARIES = 200


def plot_image(
    x: FloatArray, rejected: BoolArray, title: str, layer: int | None, ax: "Axes | None"
) -> "Axes":
    """An image, or one layer of a volume, with the discoveries outlined."""
    if x.ndim > 3:
        raise ValueError("`x` has more than three axes, which cannot be drawn. Plot a slice of it.")
    ax = axes_or_new(ax, (6.2, 5.2))
    part: Any = np.s_[...]
    if x.ndim == 3:
        layer = layout.shown_layer(rejected, layer)
        part, title = np.s_[..., layer], f"{title} (layer {layer})"
    _draw_image(layout.on_screen(x)[part], rejected[part], ax)
    ax.set_title(title, loc="left")
    return ax


def plot_sequence(
    x: FloatArray,
    rejected: BoolArray,
    title: str,
    is_p: bool,
    starts: BoolArray,
    segment_labels: list[Any] | None,
    ax: "Axes | None",
) -> "Axes":
    """The values in order, with discoveries and segments marked."""
    ax = axes_or_new(ax, (9, 3.6))
    shown = layout.on_screen(-np.log10(np.maximum(x, 1e-300)) if is_p else x)
    size = 3.0 if shown.size < 20_000 else 1.2
    for chosen, colour, marker, label in (
        (~rejected, OTHER, "o", "not rejected"),
        (rejected, DISCOVERY, "^", "discovery"),
    ):
        units = layout.visible_units(shown, chosen)
        style: dict[str, Any] = {"markersize": size * (1.4 if marker == "^" else 1), "mew": 0}
        ax.plot(units, shown[units], marker, color=colour, label=label, rasterized=True, **style)
    ax.set(xlabel="position", ylabel="-log10(p)" if is_p else "x")
    if segment_labels is not None and len(segment_labels) <= _MAX_BOUNDARIES:
        _mark_segments(np.flatnonzero(starts), segment_labels, shown.size, ax)
    ax.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, markerscale=6 / size,
        borderaxespad=0, handletextpad=0,
    )  # fmt: skip
    ax.set_title(title, loc="left")
    return ax


def _mark_segments(firsts: Any, labels: list[Any], size: int, ax: "Axes") -> None:
    for first in firsts[1:]:
        ax.axvline(first - 0.5, color="#444444", linewidth=0.5, linestyle=":")
    lengths = np.diff(firsts, append=size)
    roomy = [i for i, label in enumerate(labels) if lengths[i] >= 0.011 * size * len(str(label))]
    if roomy:
        ax.set_xticks((firsts + lengths / 2)[roomy], [str(labels[i]) for i in roomy])
        ax.set_xlabel("segment")


def _draw_image(values: Any, rejected: Any, ax: "Axes") -> None:
    colours = require("matplotlib", "Plotting").colormaps["cividis"].with_extremes(bad="white")
    ax.figure.colorbar(ax.imshow(values, cmap=colours, interpolation="nearest"), ax=ax, label="x")
    lines = require("matplotlib.collections", "Plotting").LineCollection
    borders = layout.outline(rejected).reshape(-1, 2, 2)
    ax.add_collection(lines(borders, colors="black", linewidths=2.4, capstyle="projecting"))
    ax.add_collection(lines(borders, colors="white", linewidths=1.0, capstyle="projecting"))
    ax.set(xlabel="column (discoveries are outlined)", ylabel="row")

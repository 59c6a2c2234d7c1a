"""Plots of a comparison, of a simulation study and of a plan."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from plis_core.plots.image import draw_plane, key_of
from plis_core.plots.picture import Picture
from plis_core.plots.planes import planes_of
from plis_core.plots.sequence import draw_points
from plis_core.plots.style import COLOURS, DISCOVERY, MARKERS, OTHER, literal, panels
from plis_core.support import checks
from plis_core.support.arrays import BoolArray
from plis_core.support.extras import Axes, DataFrame, Figure

if TYPE_CHECKING:
    from plis_core.studies.table import Comparison

_FALSE: dict[str, Any] = {"marker": "x", "color": "black", "mew": 1, "label": "false discovery"}
_PLAN_TITLES = {
    "power": "proportion of the effect found",
    "any": "probability of finding any of it",
}


def plot_comparison(table: "Comparison") -> Figure:
    """Stack the methods' discoveries over the data, one panel a method.

    Where the truth is known, false discoveries are black crosses.

    Args:
        table: As `compare` returned it.
    """
    if not getattr(table, "rejected", None):
        raise ValueError("`table` holds no decisions. Give the table just as compare returned it.")
    pictures = {label: _picture(table, rejected) for label, rejected in table.rejected.items()}
    count = len(pictures)
    if table.x.ndim == 2:
        across = min(count, 3)
        down = -(-count // across)
        figure, axes = panels(down, across, (3.6 * across + 1, 3.7 * down + 0.5))
    else:
        figure, axes = panels(count, 1, (9, 1 + 1.6 * count), sharex=True, sharey=True)
        axes[-1, 0].set_xlabel("unit number")
    for ax in axes.flat[count:]:
        ax.remove()
    for ax, (label, picture) in zip(axes.flat, pictures.items(), strict=False):
        false = picture.rejected & (False if table.truth is None else ~table.truth)
        title = f"{literal(label)}: {picture.rejected.sum():,} discoveries"
        title += "" if table.truth is None else f", {false.sum():,} false"
        ax.set_title(title, loc="left", fontsize=10)
        draw = _draw_compared_image if table.x.ndim == 2 else _draw_compared_sequence
        handles, colours = draw(picture, false, ax)
    if colours is not None:
        figure.colorbar(colours, ax=axes.flat[:count], label=picture.value_title, shrink=0.7)
    handles = handles[:-1] if table.truth is None else handles
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _picture(table: "Comparison", rejected: BoolArray) -> Picture:
    """A comparison keeps no labels, and does not say whether its values are z-values."""
    return Picture(
        x=table.x, rejected=rejected, labels=np.zeros(rejected.shape, np.intp),
        has_tested_regions=False, options={"kind": table.attrs.get("kind"), "null": None}, title="",
        effect_name=None,
        space=None, positions=None, graph_axis=None, is_graph=False, affine=None, order=None,
        starts=np.arange(rejected.size) == 0, segment_labels=None,
    )  # fmt: skip


def _draw_compared_image(picture: Picture, false: BoolArray, ax: Axes) -> tuple[list[Any], Any]:
    """Give the legend's entries, with that of the false discoveries last, and the colour scale."""
    planes = planes_of(picture)[0]
    colours = draw_plane(planes[0], picture, ax)
    crosses = ax.plot(*np.nonzero(false)[::-1], linestyle="", markersize=4, **_FALSE)
    return [*key_of(planes, picture), *crosses], colours


def _draw_compared_sequence(picture: Picture, false: BoolArray, ax: Axes) -> tuple[list[Any], None]:
    """Give the legend's entries, with that of the false discoveries last."""
    values, found, false = picture.heights.ravel(), picture.rejected.ravel(), false.ravel()
    at = np.arange(float(values.size))
    ax.set_ylabel(picture.value_title)
    return [
        draw_points(ax, at, values, ~found, 2, marker="o", color=OTHER, label="no discovery"),
        draw_points(
            ax, at, values, found & ~false, 4, marker="^", color=DISCOVERY, label="discovery"
        ),
        draw_points(ax, at, values, false, 4, **_FALSE),
    ], None


def plot_plan(table: DataFrame) -> Figure:
    """Draw the power, and the probability of finding any of the effect, against the study's size.

    Args:
        table: From `plan_study`, or rows of it. The bars are two Monte Carlo standard errors.
    """
    if not {"size", "method", *_PLAN_TITLES} <= set(getattr(table, "columns", ())):
        raise ValueError("`table` is no plan. Give the table that plan_study returned.")
    figure, axes = panels(1, 2, (9.5, 3.6))
    for ax, (measure, title) in zip(axes[0], _PLAN_TITLES.items(), strict=True):
        for (method, rows), style in zip(
            table.groupby("method", sort=False), _styles(), strict=False
        ):
            ax.errorbar(
                rows["size"], rows[measure], 2 * rows[f"{measure}_se"], label=method, **style
            )
        ax.set(xlabel="number of subjects", ylabel=title, ylim=(-0.02, 1.02))
        ax.locator_params(axis="x", integer=True)
    figure.legend(
        *axes[0, 0].get_legend_handles_labels(),
        loc="outside right center",
        title="bars: two standard errors",
        title_fontsize="small",
        frameon=False,
    )
    return figure


def plot_study(table: DataFrame, along: str | None = None) -> Figure:
    """Draw FDR and power curves, with bars of two standard errors and the nominal level.

    Args:
        table: From `run_study`, or rows of it.
        along: The grid's column for the horizontal axis; by default that with the most values.
            The others that vary get a row of panels for each combination.
    """
    if not {"method", "fdr", "power", "alpha"} <= set(getattr(table, "columns", ())):
        raise ValueError("`table` is no study. Give the table that run_study returned.")
    grid = list(table.columns[1 : list(table.columns).index("fdr")])
    table = table.assign(**{name: _as_axis(table[name]) for name in ("method", *grid)})
    varying = sorted((n for n in grid if table[n].nunique() > 1), key=lambda n: -table[n].nunique())
    along = next(iter(varying), "method") if along is None else checks.choice(along, "along", grid)
    others = [name for name in varying if name != along]
    groups: list[Any] = list(table.groupby(others, sort=False)) if others else [((), table)]
    styles = dict(zip(table["method"].unique(), _styles(), strict=False))
    figure, axes = panels(len(groups), 2, (9.5, 0.4 + 2.9 * len(groups)))
    # matplotlib would leave a label that begins with an underscore out of its own list.
    handles: dict[str, Any] = {}
    for (values, rows), pair in zip(groups, axes, strict=True):
        for ax, measure, name in zip(pair, ("fdr", "power"), ("FDR", "power"), strict=True):
            ordered = rows if rows[along].dtype.kind == "O" else rows.sort_values(along)
            for method, curve in ordered.groupby("method", sort=False):
                bars = 2 * curve[f"{measure}_se"]
                drawn = ax.errorbar(curve[along], curve[measure], bars, **styles[method])
                drawn.set_label(method)
                handles[str(method)] = drawn
            ax.set(xlabel=literal(along), ylabel=name)
            if along == "method":
                ax.tick_params(axis="x", labelrotation=30)
        level = pair[0].axhline(rows["alpha"].iloc[0], color="black", ls="--", lw=1)
        pair[0].set_ylim(0, max(pair[0].get_ylim()[1], 1.5 * rows["alpha"].iloc[0]))
        pair[1].set_ylim(-0.02, 1.02)
        setting = ", ".join(f"{literal(n)} = {v}" for n, v in zip(others, values, strict=True))
        pair[0].set_title(setting, loc="left", fontsize=10)
    labels = [*map(str, styles), "nominal level"]
    legend = figure.legend(
        [*(handles[label] for label in labels[:-1]), level],
        ["-"] * len(labels),
        loc="outside right center",
        title="bars: two standard errors",
        title_fontsize="small",
        frameon=False,
    )
    for entry, label in zip(legend.get_texts(), labels, strict=True):
        entry.set_text(label)
    return figure


def _as_axis(column: Any) -> Any:
    """Numbers and dates as they are; anything else as text."""
    return column if column.dtype.kind in "iufM" else column.map(literal).astype(object)


def _styles() -> Any:
    for colour, marker in zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS)):
        yield {"color": colour, "marker": marker, "markersize": 4, "capsize": 2, "linewidth": 1.2}

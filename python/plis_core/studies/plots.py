"""Plots of a comparison, of a simulation study and of a plan."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from plis_core.plots.comparison_layout import compared_curve, compared_planes, plain_axes
from plis_core.plots.image import draw_plane, key_of
from plis_core.plots.picture import Picture
from plis_core.plots.sequence import draw_points, label_axes
from plis_core.plots.style import COLOURS, DISCOVERY, MARKERS, OTHER, literal, panels
from plis_core.support import validation
from plis_core.support.extras import DataFrame, Figure
from plis_core.support.text import counted

if TYPE_CHECKING:
    from plis_core.studies.table import Comparison

_FALSE: dict[str, Any] = {"marker": "x", "color": "black", "mew": 1, "label": "false discovery"}
_PLAN_TITLES = {
    "power": "proportion of the effect found",
    "any": "probability of finding any of it",
}


def plot_comparison(table: "Comparison") -> Figure:
    """Stack the methods' discoveries over the data, one panel a method.

    Where the truth is known, false discoveries are black crosses. Of an array with three axes,
    every panel shows the channel or layer in which the methods discover the most.

    Args:
        table: As `compare` returned it.
    """
    if not getattr(table, "rejected", None):
        raise ValueError("`table` holds no decisions. Give the table just as compare returned it.")
    draw = _compared_images if table.x.ndim in (2, 3) else _compared_sequences
    figure, handles = draw(table, _picture(table))
    for ax, (label, rejected) in zip(figure.axes, table.rejected.items(), strict=False):
        title = f"{literal(label)}: {counted(int(rejected.sum()), 'discovery', 'discoveries')}"
        if table.truth is not None:
            title += f", {np.sum(rejected & ~table.truth):,} false"
        ax.set_title(title, loc="left", fontsize=10)
    handles = handles[:-1] if table.truth is None else handles
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _picture(table: "Comparison") -> Picture:
    """The data without discoveries. A comparison that was stored by 0.3.0 has no labels."""
    options = {"kind": table.attrs.get("kind"), "null": None}
    unlabelled = plain_axes(table.x.size) | {"options": options, "effect_name": None}
    return Picture(
        x=table.x,
        rejected=np.zeros(table.x.shape, bool),
        labels=np.zeros(table.x.shape, np.intp),
        has_tested_regions=False,
        title="",
        is_graph=False,
        **(table._layout or unlabelled),
    )


def _compared_images(table: "Comparison", picture: Picture) -> tuple[Figure, list[Any]]:
    """The figure, and the legend's entries with that of the false discoveries last."""
    compared = compared_planes(picture, list(table.rejected.values()), table.truth)
    across = min(len(compared), 3)
    down = -(-len(compared) // across)
    figure, axes = panels(down, across, (3.6 * across + 1, 3.7 * down + 0.5))
    for ax in axes.flat[len(compared) :]:
        ax.remove()
    for ax, (plane, false) in zip(axes.flat, compared, strict=False):
        colours = draw_plane(plane, picture, ax)
        crosses = ax.plot(*false.T, linestyle="", markersize=4, **_FALSE)
    figure.colorbar(colours, ax=figure.axes, label=literal(picture.value_title), shrink=0.7)
    if plane.name:
        figure.suptitle(f"{literal(plane.name)} (the counts are for all units)", fontsize=10)
    return figure, [*key_of([plane], picture), *crosses]


def _compared_sequences(table: "Comparison", picture: Picture) -> tuple[Figure, list[Any]]:
    """The figure, and the legend's entries with that of the false discoveries last."""
    count, curve = len(table.rejected), compared_curve(picture)
    figure, axes = panels(count, 1, (9, 1 + 1.6 * count), sharex=True, sharey=True)
    at, values = curve.track.at, picture.heights.ravel()[curve.units]
    is_null = False if table.truth is None else ~table.truth.ravel()[curve.units]
    for ax, rejected in zip(axes.flat, table.rejected.values(), strict=True):
        found = rejected.ravel()[curve.units]
        false = found & is_null
        handles = [
            draw_points(ax, at, values, ~found, 2, marker="o", color=OTHER, label="no discovery"),
            draw_points(
                ax, at, values, found & ~false, 4, marker="^", color=DISCOVERY, label="discovery"
            ),
            draw_points(ax, at, values, false, 4, **_FALSE),
        ]
        label_axes(ax, curve.track, "")
        ax.label_outer()
    # The name of an effect is too long to stand beside one panel.
    figure.supylabel(literal(picture.value_title), fontsize="medium")
    return figure, handles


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
    along = (
        next(iter(varying), "method") if along is None else validation.choice(along, "along", grid)
    )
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

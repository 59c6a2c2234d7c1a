"""Plots of a comparison and of a simulation study."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from plis_core.plots import layout
from plis_core.plots.style import COLOURS, MARKERS, OTHER
from plis_core.support import checks
from plis_core.support.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from plis_core.studies.table import Comparison


def _panels(
    rows: int, columns: int, size: tuple[float, float], **shared: Any
) -> tuple["Figure", Any]:
    pyplot = require("matplotlib.pyplot", "Plotting")
    figure, axes = pyplot.subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False, **shared
    )
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plot_comparison(table: "Comparison") -> "Figure":
    """Stack the methods' discoveries over the data, one panel a method.

    Where the truth is known, false discoveries are black crosses.

    Args:
        table: As `compare` returned it.
    """
    if not getattr(table, "rejected", None):
        raise ValueError("`table` holds no decisions. Give the table just as compare returned it.")
    shown, count = layout.on_screen(table.x.ravel()), len(table.rejected)
    figure, axes = _panels(count, 1, (9, 0.6 + 1.6 * count), sharex=True, sharey=True)
    for ax, (label, decisions), colour in zip(
        axes.flat, table.rejected.items(), itertools.cycle(COLOURS[:6]), strict=False
    ):
        rejected = decisions.ravel()
        false = np.zeros_like(rejected) if table.truth is None else rejected & ~table.truth.ravel()
        for chosen, style in (
            (~rejected, {"marker": "o", "color": OTHER, "markersize": 2, "mew": 0}),
            (rejected & ~false, {"marker": "^", "color": colour, "markersize": 4, "mew": 0}),
            (false, {"marker": "x", "color": "black", "markersize": 4}),
        ):
            units = layout.visible_units(shown, chosen)
            ax.plot(units, shown[units], linestyle="", rasterized=True, **style)
        wrong = "" if table.truth is None else f", {false.sum():,} of them false (crosses)"
        ax.set_title(f"{label}: {rejected.sum():,} discoveries{wrong}", loc="left", fontsize=10)
        ax.set_ylabel("x")
    axes[-1, 0].set_xlabel("position")
    return figure


def plot_study(table: "DataFrame", along: str | None = None) -> "Figure":
    """Draw FDR and power curves, with bars of two standard errors and the nominal level.

    Args:
        table: From `run_study`, or rows of it.
        along: The grid's column for the horizontal axis; by default that with the most values.
            The others that vary get a row of panels for each combination.
    """
    if not {"method", "fdr", "power", "alpha"} <= set(getattr(table, "columns", ())):
        raise ValueError("`table` is no study. Give the table that run_study returned.")
    grid = list(table.columns[1 : list(table.columns).index("fdr")])
    varying = sorted((n for n in grid if table[n].nunique() > 1), key=lambda n: -table[n].nunique())
    along = next(iter(varying), "method") if along is None else checks.choice(along, "along", grid)
    others = [name for name in varying if name != along]
    groups = list(table.groupby(others, sort=False)) if others else [((), table)]
    styles = dict(zip(table["method"].unique(), _styles(), strict=False))
    figure, axes = _panels(len(groups), 2, (9.5, 0.4 + 2.9 * len(groups)))
    for (values, rows), pair in zip(groups, axes, strict=True):
        for ax, measure, name in zip(pair, ("fdr", "power"), ("FDR", "power"), strict=True):
            for method, curve in rows.sort_values(along).groupby("method", sort=False):
                bars = 2 * curve[f"{measure}_se"]
                ax.errorbar(curve[along], curve[measure], bars, label=method, **styles[method])
            ax.set(xlabel=along, ylabel=name)
            if along == "method":
                ax.tick_params(axis="x", labelrotation=30)
        pair[0].axhline(rows["alpha"].iloc[0], color="black", ls="--", lw=1, label="nominal level")
        pair[0].set_ylim(0, max(pair[0].get_ylim()[1], 1.5 * rows["alpha"].iloc[0]))
        pair[1].set_ylim(-0.02, 1.02)
        setting = ", ".join(f"{n} = {v}" for n, v in zip(others, values, strict=True))
        pair[0].set_title(setting, loc="left", fontsize=10)
    handles: dict[str, Any] = {}
    for ax in axes[:, 0]:
        handles |= dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    labels = [*map(str, styles), "nominal level"]
    figure.legend(
        [handles[label] for label in labels],
        labels,
        loc="outside right center",
        title="bars: two standard errors",
        title_fontsize="small",
        frameon=False,
    )
    return figure


def _styles() -> Any:
    for colour, marker in zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS)):
        yield {"color": colour, "marker": marker, "markersize": 4, "capsize": 2, "linewidth": 1.2}

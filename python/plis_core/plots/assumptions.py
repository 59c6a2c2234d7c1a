"""Draw the diagnostics: the values against the null distribution, and their autocorrelation."""

from typing import Any

import numpy as np

from plis_core.plots.style import COLOURS, MARKERS, OTHER, REFERENCE, panels
from plis_core.support.extras import Axes, Figure

# Larger quantiles are drawn at this z-value, so that the centre of the plot stays readable.
_LARGEST_Z = 12
_MARKER_SIZE = 3.5
_BAND_COLOUR = "#E4E4E4"


def plot_profile(profile: dict[str, Any]) -> Figure:
    """Draw the two panels of the diagnostics from the field `profile` of a result."""
    figure, axes = panels(1, 2, (9, 3.8))
    _draw_quantiles(profile, axes[0, 0])
    _draw_autocorrelations(profile, axes[0, 1])
    return figure


def _draw_quantiles(profile: dict[str, Any], ax: Axes) -> None:
    """Draw a quantile-quantile plot of all units, and of those whose neighbours look null."""
    ax.axline(
        (0, 0), slope=1, color="black", linestyle="--", linewidth=1, label="null distribution"
    )
    for key, label, colour, marker in (
        ("all", "all units", OTHER, "o"),
        ("quiet", "units whose neighbours look null", REFERENCE, "s"),
    ):
        observed = np.clip(profile[key], -_LARGEST_Z, _LARGEST_Z)
        ax.plot(
            profile["null"], observed, marker, color=colour, markersize=_MARKER_SIZE, label=label
        )
    ax.set(xlabel="quantile of the null distribution", ylabel="observed quantile, as a z-value")
    ax.set_title("Centre and tails", loc="left")
    ax.legend(frameon=False)


def _draw_autocorrelations(profile: dict[str, Any], ax: Axes) -> None:
    """Draw the noise's autocorrelation along each axis, over the band for independent noise."""
    correlations = profile["autocorrelation"]
    n_lags, n_axes = correlations.shape
    ax.axhspan(-profile["band"], profile["band"], color=_BAND_COLOUR, label="independent noise")
    for axis in range(n_axes):
        ax.plot(
            np.arange(1, n_lags + 1),
            correlations[:, axis],
            marker=MARKERS[axis % len(MARKERS)],
            markersize=_MARKER_SIZE,
            color=COLOURS[(axis + 1) % len(COLOURS)],  # The first colour is that of discoveries.
            label=f"along axis {axis}" if n_axes > 1 else "estimated from small z-values",
        )

    # The axis shows some negative correlations at least, and leaves a margin at both ends.
    lowest = np.nan_to_num(correlations).min(initial=0.0)
    ax.set(xlabel="distance (units)", ylabel="correlation", ylim=(min(lowest - 0.05, -0.25), 1.03))
    ax.locator_params(axis="x", integer=True)
    ax.set_title("Autocorrelation of the noise", loc="left")
    ax.legend(frameon=False)

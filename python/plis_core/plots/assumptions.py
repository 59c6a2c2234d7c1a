"""The plot of the diagnostics."""

from typing import Any

import numpy as np

from plis_core.plots.style import COLOURS, MARKERS, OTHER, REFERENCE, panels
from plis_core.support.extras import Figure


def plot_profile(profile: dict[str, Any]) -> Figure:
    figure, axes = panels(1, 2, (9, 3.8))
    law, noise = axes[0]
    law.axline(
        (0, 0), slope=1, color="black", linestyle="--", linewidth=1, label="null distribution"
    )
    for name, label, colour, marker in (
        ("all", "all units", OTHER, "o"),
        ("quiet", "units whose neighbours look null", REFERENCE, "s"),
    ):
        values = np.clip(profile[name], -12, 12)
        law.plot(profile["null"], values, marker, color=colour, markersize=3.5, label=label)
    law.set(xlabel="quantile of the null distribution", ylabel="observed quantile, as a z-value")
    law.set_title("Bulk and tails", loc="left")
    law.legend(frameon=False)

    found, band = profile["autocorrelation"], profile["band"]
    noise.axhspan(-band, band, color="#E4E4E4", label="independent noise")
    for axis, values in enumerate(found.T):
        label = f"along axis {axis}" if found.shape[1] > 1 else "estimated from small z-values"
        style: dict[str, Any] = {"marker": MARKERS[axis % 7], "color": COLOURS[(axis + 1) % 8]}
        noise.plot(np.arange(1, values.size + 1), values, markersize=3.5, label=label, **style)
    lowest = min(np.nan_to_num(found).min(initial=0.0) - 0.05, -0.25)
    noise.set(xlabel="distance (units)", ylabel="correlation", ylim=(lowest, 1.03))
    noise.locator_params(axis="x", integer=True)
    noise.set_title("Autocorrelation of the noise", loc="left")
    noise.legend(frameon=False)
    return figure

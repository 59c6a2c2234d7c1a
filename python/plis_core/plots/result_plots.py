"""Choose, lay out and draw the plots that the methods of a result ask for.

The help of those methods describes the arguments. `effects` and `study` are the result's fields.
"""

from typing import Any

from plis_core.plots.bands import estimate_bands, mean_bands
from plis_core.plots.image import plot_image
from plis_core.plots.picture import Picture
from plis_core.plots.sequence import plot_bands, plot_sequence
from plis_core.support.extras import Axes


def plot_values(
    picture: Picture, ax: Axes | None, layer: int | None, segment: Any, channel: Any
) -> Axes:
    """Draw the tested values: as points if they have one axis, and otherwise in colour."""
    if picture.x.ndim == 1:
        return plot_sequence(picture, ax, segment, channel)
    return plot_image(picture, ax, layer, channel)


def plot_estimate(
    picture: Picture,
    effects: dict[str, Any] | None,
    study: dict[str, Any] | None,
    alpha: float,
    ax: Axes | None,
    segment: Any,
    channel: Any,
) -> Axes:
    """Draw the estimate of t-tests with its confidence band."""
    bands = estimate_bands(picture, effects, study, alpha, segment, channel)
    return plot_bands(picture, bands, ax)


def plot_means(
    picture: Picture,
    study: dict[str, Any] | None,
    alpha: float,
    ax: Axes | None,
    segment: Any,
    channel: Any,
) -> Axes:
    """Draw the groups' means with their confidence bands."""
    bands = mean_bands(picture, study, alpha, segment, channel)
    return plot_bands(picture, bands, ax)

"""Lay out a result along one axis, with its estimate or its groups' means, for both languages."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from plis_core.inputs.positions import to_working_order
from plis_core.inputs.space import axis_title, labels_along
from plis_core.plots import layout
from plis_core.plots.picture import Picture
from plis_core.plots.rulers import ruler_of
from plis_core.plots.tracks import Track, check_has_segments, plain_track, track_of
from plis_core.support.arrays import FloatArray, IntArray

# The opacity of one band, and of all bands added up, stays within these, so that lines show.
_MAX_OPACITY = 0.25
_MAX_TOTAL_OPACITY = 0.6
# Discoveries are marked below the means, at a distance of this proportion of the bands' range.
_MARK_DISTANCE = 0.05


class Curve(NamedTuple):
    """The units along a sequence, or along one channel of an array.

    Attributes:
        units: Shape (n_places,). The unit at each place, as an index into the flattened array.
        track: Where each place is drawn.
        regions: Shape (n_stretches, 2). The ends of each stretch that lies in a tested region.
        name: A subtitle, such as the channel. It may be empty.
    """

    units: IntArray
    track: Track
    regions: FloatArray
    name: str


class Bands(NamedTuple):
    """Curves with pointwise confidence bands.

    Attributes:
        curve: Where they are drawn.
        labels: The legend's entry for each.
        values: Shape (n_curves, 3, n_places). Each curve, and the lower and upper end of its band.
        title: The name and unit of measurement of the values.
        band_label: The legend's entry for the bands.
        is_estimate: Whether this is one estimate, for which 0 means no effect.
    """

    curve: Curve
    labels: list[str]
    values: FloatArray
    title: str
    band_label: str
    is_estimate: bool

    @property
    def opacity(self) -> float:
        """The opacity of each band. It falls with their number, so that they hide no lines."""
        return min(_MAX_OPACITY, _MAX_TOTAL_OPACITY / len(self.labels))

    @property
    def mark_heights(self) -> FloatArray:
        """The height at which each place's discovery is marked: on an estimate, or below means."""
        if self.is_estimate:
            return np.asarray(self.values[0, 0])
        drawn = self.values[..., ~np.isnan(self.curve.track.at)]
        # Unlike `nanmin` and `nanmax`, these give no warning if all values are missing.
        lowest = np.fmin.reduce(drawn, axis=None)
        highest = np.fmax.reduce(drawn, axis=None)
        return np.full(self.curve.units.size, lowest - _MARK_DISTANCE * (highest - lowest))


def curve_of(picture: Picture, segment: Any = None, channel: Any = None) -> Curve:
    """Lay out a whole sequence, one segment of it, or one channel of an array with two axes.

    Args:
        picture: The result.
        segment: For a sequence, the label of the segment to draw alone.
        channel: For an array, the label of the channel. By default, that with the most discoveries.
    """
    if picture.x.ndim != 1:
        check_has_segments(segment, segment_labels=None)
        return _curve_of_channel(picture, channel)
    if channel is not None:
        raise ValueError("`channel` needs a result with an axis of channels. Drop it.")
    track = track_of(picture, segment)
    units = to_working_order(np.arange(picture.x.size), picture.order)
    return Curve(units, track, _stretches_in_regions(picture, units, track), name="")


def _curve_of_channel(picture: Picture, channel: Any) -> Curve:
    """Lay out one channel of an array with two axes. Without channels, its rows serve as such."""
    channel_axis = 0 if picture.channel_axis is None else picture.channel_axis
    curve_axis = 1 - channel_axis
    place = picture.place_of_channel(channel, channel_axis)
    ruler = ruler_of(picture, curve_axis, "position", is_horizontal=True)
    all_units = np.arange(picture.x.size).reshape(picture.x.shape)
    units = np.moveaxis(all_units, channel_axis, 0)[place, ruler.order]

    # A curve shows numbers on its axis. The title says so if they are not the user's labels.
    hides_labels = labels_along(picture.space, curve_axis) is not None and not ruler.is_measured
    track = plain_track(ruler.centres, f"{ruler.title} (numbered)" if hides_labels else ruler.title)
    channel_title = axis_title(picture.space, channel_axis) or "channel"
    name = f"{channel_title}: {picture.names_along(channel_axis)[place]}"
    return Curve(units, track, _stretches_in_regions(picture, units, track), name)


def _stretches_in_regions(picture: Picture, units: IntArray, track: Track) -> FloatArray:
    """Find the stretches of a curve that lie in a tested region. They go on across missing values.

    Returns:
        Shape (n_stretches, 2). The coordinates of the first and the last unit of each. There are
        none on a graph, whose units have no order.
    """
    if not picture.has_tested_regions or picture.is_graph:
        return np.empty((0, 2))
    is_drawn = ~np.isnan(picture.x.ravel()[units]) & ~np.isnan(track.at)
    labels = picture.labels.ravel()[units][is_drawn]
    at = track.at[is_drawn]
    is_first = (labels > 0) & (np.diff(labels, prepend=0) != 0)
    is_last = (labels > 0) & (np.diff(labels, append=0) != 0)
    return np.column_stack([at[is_first], at[is_last]])


def estimate_bands(
    picture: Picture,
    effects: dict[str, Any] | None,
    study: dict[str, Any] | None,
    alpha: float,
    segment: Any,
    channel: Any,
) -> Bands:
    """Lay out the estimate of t-tests, with its pointwise confidence band.

    Args:
        picture: The result.
        effects: The result's field of that name.
        study: The result's field of that name.
        alpha: One minus the confidence of the band.
        segment: As in `curve_of`.
        channel: As in `curve_of`.
    """
    if effects is None or picture.x.ndim > 2 or np.isnan(effects["estimate"]).all():
        raise ValueError(
            "This result has no curve of estimates. It needs t-tests from replicate_tests, along "
            "one axis or on channels by times. For an F-test, plot the means, or choose two levels "
            "with `compare`."
        )
    curve = curve_of(picture, segment, channel)
    estimate = np.ravel(effects["estimate"])[curve.units]
    se = np.ravel(effects["se"])[curve.units]
    df = np.ravel(effects["df"])[curve.units]
    quantity, scale = _measured_quantity(study)
    effect_name = picture.effect_name or "estimate"
    return Bands(
        curve=curve,
        labels=["estimate"],
        values=scale * _with_t_intervals(estimate[None], se[None], df[None], alpha),
        title=layout.wrapped_title(f"{quantity}: {effect_name}" if quantity else effect_name),
        band_label=_band_label(alpha),
        is_estimate=True,
    )


def mean_bands(
    picture: Picture, study: dict[str, Any] | None, alpha: float, segment: Any, channel: Any
) -> Bands:
    """Lay out the groups' means, each with its pointwise confidence band.

    Args:
        picture: The result.
        study: The result's field of that name, which holds the means.
        alpha: One minus the confidence of each band.
        segment: As in `curve_of`.
        channel: As in `curve_of`.
    """
    means = None if study is None else study.get("means")
    if means is None:
        raise ValueError(
            "This result has no mean curves. It needs the result of replicate_tests, along one "
            "axis or on channels by times, with at most 12 groups. If it or the tests were stored "
            "by version 0.3.0 or earlier, run them again."
        )
    curve = curve_of(picture, segment, channel)
    mean = means["mean"][:, curve.units]
    se = means["se"][:, curve.units]
    df = means["df"][:, curve.units]
    quantity, scale = _measured_quantity(study)
    # R gives the label and the count of a single group as scalars.
    groups = zip(np.atleast_1d(means["labels"]), np.atleast_1d(means["counts"]), strict=True)

    # The means do not show which test the discoveries and regions belong to.
    subtitle = f"tested: {picture.effect_name}"
    if curve.name:
        subtitle += f"; {curve.name}"
    return Bands(
        curve=curve._replace(name=subtitle),
        labels=[f"{label} (n = {int(count):,})" for label, count in groups],
        values=scale * _with_t_intervals(mean, se, df, alpha),
        title=f"mean {quantity or 'value'}",
        band_label=_band_label(alpha),
        is_estimate=False,
    )


def _with_t_intervals(
    estimate: FloatArray, se: FloatArray, df: FloatArray, alpha: float
) -> FloatArray:
    """Compute the intervals estimate +- t * se, where t is the 1 - alpha / 2 quantile of t(df).

    Args:
        estimate: Shape (n_curves, n_places).
        se: The same shape. The standard errors.
        df: The same shape. The degrees of freedom.
        alpha: One minus the confidence.

    Returns:
        Shape (n_curves, 3, n_places). The estimates, the lower ends and the upper ends.
    """
    margin = stdtrit(df, 1 - alpha / 2) * se
    return np.stack([estimate, estimate - margin, estimate + margin], axis=1)


def _band_label(alpha: float) -> str:
    """Return the legend's entry for confidence bands."""
    return f"{100 * (1 - alpha):g}% band, pointwise"


def _measured_quantity(study: dict[str, Any] | None) -> tuple[str, float]:
    """Return what was measured, with its unit, and the factor that converts the data to that unit.

    If the data's container did not say, the text is empty and the factor is 1.
    """
    quantity = None if study is None else study.get("quantity")
    if quantity is None:
        return "", 1.0
    in_unit = f" ({quantity['unit']})" if quantity["unit"] else ""
    return f"{quantity['name']}{in_unit}", quantity["scale"]

"""A result along one axis, with its estimate or its groups' means, for both languages."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from plis_core.inputs.positions import to_working
from plis_core.inputs.space import axis_title, labels_along
from plis_core.plots import layout
from plis_core.plots.picture import Picture
from plis_core.plots.rulers import ruler
from plis_core.support.arrays import FloatArray, IntArray


class Curve(NamedTuple):
    """The units along a sequence, or along one channel of an array.

    Attributes:
        units: Shape (n_places,). The unit at each place, numbered along the rows of the array.
        track: Where each place is drawn.
        regions: Shape (n_stretches, 2). The ends of each stretch that lies in a tested region.
        name: A subtitle, such as the channel. It may be empty.
    """

    units: IntArray
    track: layout.Track
    regions: FloatArray
    name: str


class Bands(NamedTuple):
    """Curves with pointwise confidence bands.

    Attributes:
        curve: Where they are drawn.
        labels: The legend's entry for each.
        values: Shape (n_curves, 3, n_places). Each curve, and the lower and upper end of its band.
        title: The name and unit of the values.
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
        return min(0.25, 0.6 / len(self.labels))

    @property
    def marks(self) -> FloatArray:
        """The height at which each place's discovery is marked: on an estimate, or below means."""
        if self.is_estimate:
            return np.asarray(self.values[0, 0])
        drawn = self.values[..., ~np.isnan(self.curve.track.at)]
        lowest, highest = np.fmin.reduce(drawn, axis=None), np.fmax.reduce(drawn, axis=None)
        return np.full(self.curve.units.size, lowest - 0.05 * (highest - lowest))


def curve_of(picture: Picture, segment: Any = None, channel: Any = None) -> Curve:
    """The whole sequence, one segment of it, or one channel of an array with two axes."""
    units, name = np.arange(picture.x.size), ""
    if picture.x.ndim == 1:
        picture.check_no_channel(channel)
        positions = picture.positions
        positions = None if positions is None else to_working(positions, picture.order)
        track = layout.track(
            picture.starts, picture.segment_labels, positions, segment, picture.first, picture.space
        )
        units = to_working(units, picture.order)
    else:
        layout.check_has_segments(segment, None)
        axis = picture.channel_axis or 0
        place = picture.place_of_channel(channel, axis)
        along = ruler(picture, 1 - axis, "position", is_across=True)
        units = np.moveaxis(units.reshape(picture.x.shape), axis, 0)[place, along.order]
        is_numbered = labels_along(picture.space, 1 - axis) is not None and not along.is_measured
        title = f"{along.title} (numbered)" if is_numbered else along.title
        track = layout.Track(along.centres, np.empty((0, 2)), [], title)
        name = f"{axis_title(picture.space, axis) or 'channel'}: {picture.names_along(axis)[place]}"
    return Curve(units, track, _stretches_in_regions(picture, units, track), name)


def _stretches_in_regions(picture: Picture, units: IntArray, track: layout.Track) -> FloatArray:
    """A stretch runs across missing values. The units of a graph have no order to shade."""
    if not picture.has_tested_regions or picture.is_graph:
        return np.empty((0, 2))
    is_drawn = ~np.isnan(picture.x.ravel()[units]) & ~np.isnan(track.at)
    labels, at = picture.labels.ravel()[units][is_drawn], track.at[is_drawn]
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
    """The estimate of a t-test, from the fields `effects` and `study` of a result."""
    if effects is None or picture.x.ndim > 2 or np.isnan(effects["estimate"]).all():
        raise ValueError(
            "This result has no curve of estimates. It needs t-tests from replicate_tests, along "
            "one axis or on channels by times. For an F-test, plot the means, or choose two levels "
            "with `compare`."
        )
    curve = curve_of(picture, segment, channel)
    estimate, se, df = (np.ravel(effects[name])[curve.units] for name in ("estimate", "se", "df"))
    measured, scale = _quantity_of(study)
    title = ": ".join(filter(None, [measured, picture.effect_name or "estimate"]))
    values = scale * _with_interval(estimate, se, df, alpha)[None]
    title = layout.wrapped_title(title)
    return Bands(curve, ["estimate"], values, title, _band_label(alpha), True)


def mean_bands(
    picture: Picture, study: dict[str, Any] | None, alpha: float, segment: Any, channel: Any
) -> Bands:
    """The groups' means, from the field `study` of a result."""
    means = (study or {}).get("means")
    if means is None:
        raise ValueError(
            "This result has no mean curves. It needs the result of replicate_tests, along one "
            "axis or on channels by times, with at most 12 groups. If it or the tests were stored "
            "by version 0.3.0 or earlier, run them again."
        )
    curve = curve_of(picture, segment, channel)
    mean, se, df = (means[name][:, curve.units] for name in ("mean", "se", "df"))
    measured, scale = _quantity_of(study)
    groups = zip(np.atleast_1d(means["labels"]), np.atleast_1d(means["counts"]), strict=True)
    labels = [f"{label} (n = {int(count):,})" for label, count in groups]
    values = scale * _with_interval(mean, se, df, alpha).swapaxes(0, 1)
    # The means do not show which test the discoveries and regions belong to.
    curve = curve._replace(
        name="; ".join(filter(None, [f"tested: {picture.effect_name}", curve.name]))
    )
    return Bands(curve, labels, values, f"mean {measured or 'value'}", _band_label(alpha), False)


def _with_interval(mean: FloatArray, se: FloatArray, df: FloatArray, alpha: float) -> FloatArray:
    """The mean and the ends of its t interval, along a new first axis."""
    margin = stdtrit(df, 1 - alpha / 2) * se
    return np.array([mean, mean - margin, mean + margin])


def _band_label(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}% band, pointwise"


def _quantity_of(study: dict[str, Any] | None) -> tuple[str, float]:
    """The name and unit of what was measured, if known, and the factor that gives that unit."""
    quantity = (study or {}).get("quantity")
    if quantity is None:
        return "", 1.0
    unit = f" ({quantity['unit']})" if quantity["unit"] else ""
    return f"{quantity['name']}{unit}", quantity["scale"]

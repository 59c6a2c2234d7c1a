"""Lay the units of a sequence out along a horizontal axis, with its segments side by side."""

from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.positions import to_working_order
from plis_core.inputs.space import axis_title, is_ordered, labels_along
from plis_core.plots.picture import Picture
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray

# One character of a segment's label takes up about this proportion of the axis.
_WIDTH_PER_CHARACTER = 0.015


class Track(NamedTuple):
    """Where the units of a sequence go along the horizontal axis.

    Attributes:
        at: Shape (n_places,). The coordinate of each place of the sequence, or NaN if that place is
            not drawn.
        segment_edges: Shape (n_segments, 2). The left and right edge of each segment. It has no
            rows unless segments lie side by side.
        segment_labels: The label of each of those segments.
        title: The title of the axis.
    """

    at: FloatArray
    segment_edges: FloatArray
    segment_labels: list[str]
    title: str

    @property
    def has_room_for_label(self) -> BoolArray:
        """For each segment, whether it is wide enough for its label."""
        widths = self.segment_edges[:, 1] - self.segment_edges[:, 0]
        n_characters = np.array([len(label) for label in self.segment_labels])
        return np.asarray(widths >= _WIDTH_PER_CHARACTER * widths.sum() * n_characters)


def plain_track(at: FloatArray, title: str) -> Track:
    """Return a track on which no segments are marked."""
    return Track(at, np.empty((0, 2)), [], title)


def track_of(picture: Picture, segment: Any = None) -> Track:
    """Lay out a sequence.

    Args:
        picture: A result with one axis.
        segment: The label of the segment to draw alone, or None to draw all.
    """
    check_has_segments(segment, picture.segment_labels)
    coordinates, title = _user_coordinates(picture)
    if coordinates is None:
        at = np.arange(picture.first, picture.first + picture.starts.size, dtype=np.float64)
    else:
        at = coordinates
    labels = [str(label) for label in picture.segment_labels or []]

    if segment is not None:
        chosen = validation.choice(str(segment), "segment", dict.fromkeys(labels))
        is_chosen_segment = np.array([label == chosen for label in labels])
        is_drawn = is_chosen_segment[np.cumsum(picture.starts) - 1]
        return plain_track(np.where(is_drawn, at, np.nan), f"{title} in {chosen}")
    if not labels:
        return plain_track(at, title)
    if len(labels) == 1 and coordinates is not None:
        return plain_track(at, f"{title} in {labels[0]}")

    shifted, edges = _side_by_side(at, picture, is_numbered=coordinates is None)
    return Track(shifted, edges, labels, f"{title} by segment (alternate segments are grey)")


def check_has_segments(segment: Any, segment_labels: list[Any] | None) -> None:
    """Refuse to draw one segment of a result that has no segments."""
    if segment is not None and segment_labels is None:
        raise ValueError("`segment` needs a result of a call with `segments`. Drop it.")


def _user_coordinates(picture: Picture) -> tuple[FloatArray | None, str]:
    """Return the user's coordinate of each place, or None if there is none, and the axis's title.

    The coordinates are the labels of the axis if those are ordered numbers, or else `positions`.
    """
    labels = labels_along(picture.space, 0)
    if labels is not None and labels.dtype.kind in "iuf" and is_ordered(labels):
        return labels.astype(np.float64), axis_title(picture.space, 0) or "position"
    if picture.positions is not None:
        return to_working_order(picture.positions, picture.order), "position"
    return None, "unit number"


def _side_by_side(
    at: FloatArray, picture: Picture, is_numbered: bool
) -> tuple[FloatArray, FloatArray]:
    """Shift each segment so that it begins one gap after the end of the one before.

    Args:
        at: Shape (n_places,). The coordinates, which may begin anew in each segment.
        picture: The result.
        is_numbered: Whether the coordinates only count the units. The gap is then 1, and otherwise
            about the mean distance between neighbouring units.

    Returns:
        The shifted coordinates, and the edges of the segments with shape (n_segments, 2). An edge
        lies in the middle of a gap.
    """
    first_places = np.flatnonzero(picture.starts)
    last_places = np.append(first_places[1:], at.size) - 1
    lengths = at[last_places] - at[first_places]
    gap = 1.0
    if not is_numbered:
        gap = float(np.sum(lengths)) / at.size or 1.0

    widths = lengths + gap
    right_edges = np.cumsum(widths) + picture.first - gap / 2
    left_edges = right_edges - widths
    shifts = left_edges + gap / 2 - at[first_places]
    segment_of_place = np.cumsum(picture.starts) - 1
    return at + shifts[segment_of_place], np.column_stack([left_edges, right_edges])

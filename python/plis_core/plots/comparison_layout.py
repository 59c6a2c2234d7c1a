"""Where the panels of a comparison put the units, for matplotlib and ggplot2."""

from typing import Any, NamedTuple

import numpy as np

from plis_core.plots.bands import Curve, curve_of
from plis_core.plots.picture import Picture
from plis_core.plots.planes import Plane, fullest_plane
from plis_core.support.arrays import BoolArray, FloatArray


class ComparedPlane(NamedTuple):
    """One method's panel.

    Attributes:
        plane: The values, and the method's discoveries.
        false: Shape (n_false, 2). The coordinates, across and up, of its false discoveries.
    """

    plane: Plane
    false: FloatArray


def plain_axes(n_units: int) -> dict[str, Any]:
    """The fields of a `Picture` for units that are only numbered."""
    absent = ("space", "positions", "graph_axis", "affine", "order", "segment_labels")
    return dict.fromkeys(absent) | {"starts": np.arange(n_units) == 0}


def compared_curve(picture: Picture) -> Curve:
    """Where the units of a sequence lie. An array of more than three axes is drawn as one too."""
    if picture.x.ndim != 1:
        picture = picture._replace(x=picture.x.ravel(), **plain_axes(picture.x.size))
    return curve_of(picture)


def compared_planes(
    picture: Picture, decisions: list[BoolArray], truth: BoolArray | None
) -> list[ComparedPlane]:
    """The same plane of an array for each method: the one in which they discover the most units."""
    of_all_methods = picture._replace(rejected=np.any(decisions, axis=0))
    panels = []
    for rejected in decisions:
        is_false = rejected & (False if truth is None else ~truth)
        plane = fullest_plane(picture._replace(rejected=rejected), of_all_methods)
        false_plane = fullest_plane(picture._replace(rejected=is_false), of_all_methods)
        rows, columns = np.nonzero(false_plane.found)
        false = np.column_stack([plane.columns.centres[columns], plane.rows.centres[rows]])
        panels.append(ComparedPlane(plane, false))
    return panels

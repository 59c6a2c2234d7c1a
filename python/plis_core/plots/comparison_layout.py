"""Lay out the panels of a comparison of methods, for matplotlib and ggplot2."""

from typing import Any, NamedTuple

import numpy as np

from plis_core.plots.bands import Curve, curve_of
from plis_core.plots.picture import Picture
from plis_core.plots.planes import Plane, fullest_place, plane_at
from plis_core.support.arrays import BoolArray, FloatArray


class ComparedPlane(NamedTuple):
    """One method's panel.

    Attributes:
        plane: The values, and the method's discoveries.
        false: Shape (n_false, 2). The horizontal and vertical coordinates of its false discoveries.
    """

    plane: Plane
    false: FloatArray


def plain_axes(n_units: int) -> dict[str, Any]:
    """Return the fields of a `Picture` for units that are only numbered, in one segment."""
    return {
        "space": None,
        "positions": None,
        "graph_axis": None,
        "affine": None,
        "order": None,
        "segment_labels": None,
        "starts": np.arange(n_units) == 0,
    }


def compared_curve(picture: Picture) -> Curve:
    """Lay out the units as a sequence. An array, if it is not drawn as planes, is flattened."""
    if picture.x.ndim != 1:
        picture = picture._replace(x=picture.x.ravel(), **plain_axes(picture.x.size))
    return curve_of(picture)


def compared_planes(
    picture: Picture, decisions: list[BoolArray], truth: BoolArray | None
) -> list[ComparedPlane]:
    """Lay out the same plane for each method: that in which the most units are found by any.

    Args:
        picture: The data, with two or three axes.
        decisions: For each method, True at its discoveries, in the shape of the data.
        truth: True for each signal, or None if the signals are not known.
    """
    place = fullest_place(picture._replace(rejected=np.any(decisions, axis=0)))
    is_known_null = np.zeros(picture.x.shape, bool) if truth is None else ~truth
    # Laying the nulls out as if they were discoveries brings them into the order of the cells.
    is_null_cell = plane_at(picture._replace(rejected=is_known_null), place).found

    panels = []
    for rejected in decisions:
        plane = plane_at(picture._replace(rejected=rejected), place)
        rows, columns = np.nonzero(plane.found & is_null_cell)
        false_points = np.column_stack([plane.columns.centres[columns], plane.rows.centres[rows]])
        panels.append(ComparedPlane(plane, false_points))
    return panels

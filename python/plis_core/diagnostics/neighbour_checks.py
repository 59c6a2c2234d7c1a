"""Tell whether the units' neighbours are the ones that the user meant."""

import re
from typing import Any

import numpy as np

from plis_core.diagnostics.check import CheckResult
from plis_core.inputs import connectivity
from plis_core.inputs.labels import label_text
from plis_core.inputs.segments import MOST_STRAYS, stray_share
from plis_core.inputs.space import Space, has_names, is_sorted_as_text, kind_of, labels_along
from plis_core.inputs.structure import Structure
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.validation import listed

# A graph is suspect if it leaves this share of the tested units without a neighbour.
_MOST_ISOLATED = 0.4


def segment_labels(starts: BoolArray, labels: list[Any]) -> CheckResult:
    """One chromosome under two labels; or else rows of different ones that are interleaved."""
    spellings: dict[str, dict[str, Any]] = {}
    for label in labels[:5000]:
        text = label_text(label)
        spellings.setdefault(re.sub(r"^chr", "", text.strip(), flags=re.I), {})[repr(label)] = label
    if twice := [own for own in spellings.values() if len(own) > 1]:
        cause = (
            "`segments` has labels that seem to name one chromosome "
            f"({listed(twice[0].values())}). They were taken as different ones, which cuts regions "
            "in two."
        )
        return CheckResult("segments", 1, 0, cause, "Give each chromosome one label.")
    cause = (
        f"The rows of different `segments` are interleaved: {len(set(map(repr, labels))):,} labels "
        f"come in {len(labels):,} pieces. Each piece counts as a segment, so in this order units "
        "are cut off from their neighbours, power is lost, and correlated noise goes unseen."
    )
    remedy = "Sort the data by segment, and within each by position; or give `positions`."
    return CheckResult("segments", stray_share(starts, labels), MOST_STRAYS, cause, remedy)


def neighbours(z: FloatArray, structure: Structure, space: Space | None) -> list[CheckResult]:
    """The first reason to think that the units' neighbours are not the true ones, if any."""
    doubt = (
        _isolated_units(z, structure)
        or _vertices_in_a_row(structure, space)
        or _named_axis(structure, space)
        or _numbers_sorted_as_text(structure, space)
        or _symmetric_map(z, structure)
    )
    return [] if doubt is None else [CheckResult("neighbours", 1, 0, *doubt)]


def _isolated_units(z: FloatArray, structure: Structure) -> tuple[str, str] | None:
    axis, edges = structure.graph_axis, structure.graph_edges
    if edges is None:
        return None
    is_tested, units = ~np.isnan(z), "units"
    if axis is not None and structure.axis_edges is not None:
        by_place = np.moveaxis(is_tested.reshape(structure.shape), axis, 0)
        is_tested = np.asarray(by_place.reshape(len(by_place), -1).any(axis=1))
        edges, units = structure.axis_edges, "places along its axis"
    n_tested = int(is_tested.sum())
    n_isolated = int(
        np.sum(is_tested & (np.bincount(edges.ravel(), minlength=is_tested.size) == 0))
    )
    if n_tested < 3 or n_isolated < _MOST_ISOLATED * n_tested:
        return None
    fault = f"gives {n_isolated:,} of the {n_tested:,} tested {units} no neighbour"
    return (
        f"`graph` {fault if edges.size else 'has no edges'}. A unit without neighbours gains no "
        "power from other units and cannot share a region with them, and its correlation with "
        "them goes unseen.",
        "Check that the graph covers all the units, such as both hemispheres of a mesh.",
    )


def _vertices_in_a_row(structure: Structure, space: Space | None) -> tuple[str, str] | None:
    if kind_of(space) != "vertices" or structure.graph_edges is not None:
        return None
    return (
        "The units are vertices or sources, and they have no neighbours. Consecutive ones were "
        "treated as neighbours, so regions may join places that lie far apart.",
        "Give the mesh's triangles or its adjacency matrix as `graph`.",
    )


def _named_axis(structure: Structure, space: Space | None) -> tuple[str, str] | None:
    """Names, unlike numbers, do not say that one place is next to another."""
    for axis in structure.lattice_axes:
        labels = labels_along(space, axis)
        if labels is None or not has_names(space, axis) or labels.size <= 2:
            continue
        # Such as V1, V2, V3, which only count.
        if len({re.sub(r"[-.\d]+", "", str(label)) for label in labels}) == 1 and axis > 0:
            continue
        return (
            f"An axis of the units has names ({listed(labels.tolist(), 3)}) and no neighbours. "
            "Consecutive names were treated as neighbours, so regions may join units that lie far "
            "apart.",
            "Give `graph`, or for MNE objects set a montage.",
        )
    return None


def _numbers_sorted_as_text(structure: Structure, space: Space | None) -> tuple[str, str] | None:
    for axis in structure.lattice_axes:
        labels = labels_along(space, axis)
        if labels is not None and is_sorted_as_text(labels):
            return (
                f"The labels of the units ({listed(labels.tolist(), 4)}) are numbers in the order "
                "of text, in which 10 comes before 2. Consecutive units were treated as neighbours "
                "all the same.",
                "Sort the units by number, or give the numbers as `positions`.",
            )
    return None


def _symmetric_map(z: FloatArray, structure: Structure) -> tuple[str, str] | None:
    if not connectivity.is_square(structure.shape):
        return None
    matrix = z.reshape(structure.shape)
    if not connectivity.is_symmetric(matrix):
        return None
    # A constant or mostly missing image is symmetric too.
    if np.unique(matrix[connectivity.upper_triangle(len(matrix))]).size <= len(matrix):
        return None
    return (
        "The values form a symmetric matrix, so each connection is tested twice, and its copy "
        "is not independent of it.",
        "Set the lower triangle to NaN (NA in R), or give the subjects' matrices to "
        "replicate_tests, which tests each connection once.",
    )

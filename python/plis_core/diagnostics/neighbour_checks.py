"""Check that the units' neighbours are the ones that the user meant.

These are the checks "segments" and "neighbours". They look at how the data were entered, so they
need no allowance for chance: a fault that is found has the estimate 1 and the threshold 0. Only
interleaved segments are measured, as a proportion. The constants were set by judgement.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from plis_core.diagnostics.check import CheckResult
from plis_core.inputs import connectivity
from plis_core.inputs.labels import label_text
from plis_core.inputs.segments import MAX_INTERLEAVED, interleaved_proportion
from plis_core.inputs.space import Space, has_names, is_sorted_as_text, kind_of, labels_along
from plis_core.inputs.structure import Structure
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.validation import listed

# The spellings of at most this many segments are compared, which bounds the time.
_MAX_LABELS = 5000
# A graph is suspect if it leaves at least this proportion of the tested units without a neighbour.
_SUSPECT_PROPORTION_UNJOINED = 0.4
# With fewer units or places than this, there is no other way to join them.
_MIN_PLACES = 3


class _Fault(NamedTuple):
    """A reason to think that the neighbours are wrong, as the two parts of its warning."""

    cause: str
    remedy: str


def check_segments(starts: BoolArray, labels: list[Any]) -> CheckResult:
    """Check that each chromosome has one label, and that its units come together.

    If no chromosome has two spellings, the estimate is the proportion of the units that lie in
    short pieces of a segment that began earlier.

    Args:
        starts: Shape (n_units,). True at the first unit of each run of one label.
        labels: The label of each run.
    """
    spellings = _spellings_of_one_chromosome(labels)
    if spellings:
        cause = (
            f"`segments` has labels that seem to name one chromosome ({listed(spellings)}). They "
            "were taken as different ones, which splits regions in two."
        )
        return CheckResult("segments", 1, 0, cause, "Give each chromosome one label.")
    n_distinct = len(set(map(repr, labels)))
    cause = (
        f"The rows of different `segments` are interleaved: {n_distinct:,} labels come in "
        f"{len(labels):,} pieces. Each piece counts as a segment, so in this order units "
        "are cut off from their neighbours, power is lost, and correlated noise goes unseen."
    )
    remedy = "Sort the data by segment, and within each by position; or give `positions`."
    estimate = interleaved_proportion(starts, labels)
    return CheckResult("segments", estimate, MAX_INTERLEAVED, cause, remedy)


def _spellings_of_one_chromosome(labels: list[Any]) -> list[Any]:
    """Return the first labels that differ only by "chr", spaces or type, such as "chr1" and 1."""
    by_chromosome: dict[str, dict[str, Any]] = {}
    for label in labels[:_MAX_LABELS]:
        chromosome = re.sub(r"^chr", "", label_text(label).strip(), flags=re.IGNORECASE)
        # By repr, since a label need not be hashable.
        by_chromosome.setdefault(chromosome, {})[repr(label)] = label
    for spellings in by_chromosome.values():
        if len(spellings) > 1:
            return list(spellings.values())
    return []


def check_neighbours(z: FloatArray, structure: Structure, space: Space | None) -> list[CheckResult]:
    """Look for a reason to think that the units' neighbours are not the true ones.

    Args:
        z: Shape (n_units,), in the working order, with NaN where missing.
        structure: Which units are taken as neighbours.
        space: What the container said about the axes of the units.

    Returns:
        One failed check for the first reason that is found, or else no check.
    """
    fault = (
        _units_without_neighbours(z, structure)
        or _vertices_without_graph(structure, space)
        or _names_without_graph(structure, space)
        or _numbers_sorted_as_text(structure, space)
        or _symmetric_map(z, structure)
    )
    return [] if fault is None else [CheckResult("neighbours", 1, 0, fault.cause, fault.remedy)]


def _units_without_neighbours(z: FloatArray, structure: Structure) -> _Fault | None:
    """Find a graph that leaves many tested units, or places along its axis, without an edge."""
    if structure.graph_edges is None:
        return None
    if structure.graph_axis is None or structure.axis_edges is None:
        nodes = "units"
        edges = structure.graph_edges
        is_tested = ~np.isnan(z)
    else:
        nodes = "places along its axis"
        edges = structure.axis_edges
        by_place = np.moveaxis(~np.isnan(z).reshape(structure.shape), structure.graph_axis, 0)
        is_tested = np.asarray(by_place.reshape(len(by_place), -1).any(axis=1))
    degrees = np.bincount(edges.ravel(), minlength=is_tested.size)
    n_tested = int(is_tested.sum())
    n_unjoined = int(np.sum(is_tested & (degrees == 0)))
    if n_tested < _MIN_PLACES or n_unjoined < _SUSPECT_PROPORTION_UNJOINED * n_tested:
        return None
    if edges.size:
        defect = f"gives {n_unjoined:,} of the {n_tested:,} tested {nodes} no neighbour"
    else:
        defect = "has no edges"
    return _Fault(
        f"`graph` {defect}. A unit without neighbours gains no power from other units and cannot "
        "share a region with them, and its correlation with them goes unseen.",
        "Check that the graph covers all the units, such as both hemispheres of a mesh.",
    )


def _vertices_without_graph(structure: Structure, space: Space | None) -> _Fault | None:
    """Find the vertices of a surface that are treated as a sequence."""
    if kind_of(space) != "vertices" or structure.graph_edges is not None:
        return None
    return _Fault(
        "The units are vertices or sources, and they have no neighbours. Consecutive ones were "
        "treated as neighbours, so regions may join places that lie far apart.",
        "Give the mesh's triangles or its adjacency matrix as `graph`.",
    )


def _names_without_graph(structure: Structure, space: Space | None) -> _Fault | None:
    """Find a lattice axis with names, which unlike numbers do not say what is next to what."""
    for axis in structure.lattice_axes:
        labels = labels_along(space, axis)
        if labels is None or not has_names(space, axis) or labels.size < _MIN_PLACES:
            continue
        # Names such as V1, V2, V3 only count the places. On the first axis they may be channels.
        stems = {re.sub(r"[-.\d]+", "", str(label)) for label in labels}
        if len(stems) == 1 and axis > 0:
            continue
        return _Fault(
            f"An axis of the units has names ({listed(labels.tolist(), 3)}) and no neighbours. "
            "Consecutive names were treated as neighbours, so regions may join units that lie far "
            "apart.",
            "Give `graph`, or for MNE objects set a montage.",
        )
    return None


def _numbers_sorted_as_text(structure: Structure, space: Space | None) -> _Fault | None:
    """Find a lattice axis whose labels are numbers in an order such as 1, 10, 2."""
    for axis in structure.lattice_axes:
        labels = labels_along(space, axis)
        if labels is not None and is_sorted_as_text(labels):
            return _Fault(
                f"The labels of the units ({listed(labels.tolist(), 4)}) are numbers in the order "
                "of text, in which 10 comes before 2. Consecutive units were treated as neighbours "
                "all the same.",
                "Sort the units by number, or give the numbers as `positions`.",
            )
    return None


def _symmetric_map(z: FloatArray, structure: Structure) -> _Fault | None:
    """Find a symmetric matrix of connections that is treated as an image."""
    if not connectivity.is_square(structure.shape):
        return None
    matrix = z.reshape(structure.shape)
    if not connectivity.is_symmetric(matrix):
        return None
    # A constant or mostly missing image is symmetric too, but has few distinct values.
    n_nodes = len(matrix)
    if np.unique(matrix[connectivity.upper_triangle(n_nodes)]).size <= n_nodes:
        return None
    return _Fault(
        "The values form a symmetric matrix, so each connection is tested twice, and its copy "
        "is not independent of it.",
        "Set the lower triangle to NaN (NA in R), or give the subjects' matrices to "
        "replicate_tests, which tests each connection once.",
    )

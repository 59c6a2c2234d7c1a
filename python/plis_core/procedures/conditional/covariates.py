"""NeighbourEvidence from a unit's neighbours, with the echo of the unit's own noise taken out.

Each row of evidence is about standard normal where there is no signal, and independent of the
unit's own value if that is null.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.given_correlation import Autocorrelations, Entries
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import residual_rows
from plis_core.inputs.structure import Structure
from plis_core.neighbours.correlation import central_autocorrelations, sampled_lines
from plis_core.neighbours.design_effect import global_design_effect_of_replicates
from plis_core.neighbours.sum_moments import sum_moments
from plis_core.neighbours.sums import Boxes, Hops, neighbourhoods
from plis_core.procedures.conditional import constants
from plis_core.support.arrays import FloatArray, evenly_spaced
from plis_core.support.normal import squared_z


class NeighbourEvidence(NamedTuple):
    """`rows` has one row a reach.

    Attributes:
        design_effect: For each unit, how many units near it count as one independent unit.
        overall: The same for all units, near and far, if the source shows that.
        memory: For one map, the correlation that is left at the widest reach.
    """

    rows: NDArray[np.float32]
    design_effect: FloatArray
    source: str
    overall: float | None = None
    memory: float = 0.0


def neighbour_evidence(
    z: FloatArray,
    structure: Structure,
    replicates: ReplicateTests | None,
    given: Entries | Autocorrelations | None,
) -> NeighbourEvidence:
    values = np.clip(np.where(np.isnan(z), 0.0, z), -constants.MAX_Z, constants.MAX_Z)
    if isinstance(given, Entries):
        return _from_matrix(values, structure, given)
    if given is None and replicates is not None:
        return _from_replicates(replicates, structure)
    return _from_map(z, values, structure, given)


def _bounded(values: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.clip(values, -constants.MAX_EVIDENCE, constants.MAX_EVIDENCE, out=values))


def _from_replicates(tests: ReplicateTests, structure: Structure) -> NeighbourEvidence:
    """The partial correlation of the predictor with the neighbours' sum, given the unit."""
    around, size = neighbourhoods(structure), tests.z.size
    squares, shared = np.zeros((2, len(around.reaches), size), dtype=np.float32)
    own, step = np.zeros(size), max((1 << 17) // size, 1)
    for first in range(0, len(tests.residuals), step):
        rows = residual_rows(tests, slice(first, first + step))
        own += np.einsum("a,am->m", tests.contrast[first : first + step], rows)
        for reach, near in enumerate(around.sums(rows)):
            near -= rows
            squares[reach] += np.einsum("am,am->m", near, near)
            shared[reach] += np.einsum("am,am->m", near, rows)
    present = (~np.isnan(tests.z.ravel())).astype(np.float32)
    pairs = [np.sum((count - 1) * present, dtype=np.float64) for count in around.sums(present)]
    rings = np.diff(pairs, prepend=0.0)
    means = np.diff(shared.sum(axis=1, dtype=np.float64), prepend=0.0) / np.maximum(rings, 1)
    local = _effect_of_rings(list(zip(means, rings / max(present.sum(), 1), strict=True)))
    for reach, tested in enumerate(around.sums(own)):
        spread = np.maximum(squares[reach] - shared[reach] ** 2, 1e-4 * squares[reach] + 1e-6)
        rest = tested - own - shared[reach] * own
        explained = rest**2 / (spread * np.maximum(1 - own**2, 1e-6))
        squares[reach] = np.sign(rest) * np.sqrt(squared_z(explained, tests.full_df - 1))
    overall = max(global_design_effect_of_replicates(tests), local)
    return NeighbourEvidence(
        _bounded(squares), np.broadcast_to(local, size), "the replicates", overall
    )


def _from_matrix(values: FloatArray, structure: Structure, entries: Entries) -> NeighbourEvidence:
    around = Boxes(structure) if structure.graph_edges is None else Hops(structure)
    rows = np.empty((len(around.reaches), values.size), dtype=np.float32)
    for row, total, (slope, variance) in zip(
        rows, around.sums(values), sum_moments(around, entries), strict=True
    ):
        spread = np.maximum(variance - slope**2, 1e-3 * np.abs(variance) + 1e-6)
        row[:] = (total - slope * values) / np.sqrt(spread)
    strong = np.abs(entries.values) > constants.SLIGHT_IN_MATRIX
    squares = np.bincount(entries.pairs[0, strong], entries.values[strong] ** 2, values.size)
    effect = np.maximum(squares, 1.0)
    return NeighbourEvidence(_bounded(rows), effect, "the given matrix", float(effect.mean()))


def _from_map(
    z: FloatArray, values: FloatArray, structure: Structure, given: Autocorrelations | None
) -> NeighbourEvidence:
    """The echo is built ring by ring: the ring's mean correlation, times the units in it."""
    around = neighbourhoods(structure)
    quiet = np.flatnonzero(np.abs(z) < constants.QUIET_Z)
    quiet = quiet[evenly_spaced(quiet.size, constants.QUIET_SAMPLE)]
    centred = values[quiet] - (values[quiet].mean() if quiet.size else 0.0)
    rows = np.empty((len(around.reaches), z.size), dtype=np.float32)
    present, values = (~np.isnan(z)).astype(np.float32), values.astype(np.float32)
    slope, inner, echo, found = present.copy(), present, 0.0, []
    for row, reach, total, count in zip(
        rows, around.reaches, around.sums(values), around.sums(present), strict=True
    ):
        ring = count - inner
        if given is None:
            unexplained = (total[quiet] - slope[quiet] * values[quiet]) * centred
            echo = float(unexplained.sum()) / max(float(np.sum(ring[quiet] * centred**2)), 1e-9)
        else:
            echo = _ring_mean(given, structure.shape, reach)
        slope += echo * ring
        row[:] = (total - slope * values) / np.sqrt(np.maximum(count - 1, 1))
        spread = np.median(np.abs(row[quiet] - np.median(row[quiet]))) if quiet.size >= 10 else 0
        # In very smooth noise so little is left that an error in the slope would make up most.
        doubt = (
            constants.SLOPE_ERROR * np.mean(slope[quiet] - 1) / math.sqrt(max(count.max() - 1, 1))
            if quiet.size
            else 0
        )
        row *= 1 / math.hypot(spread / 0.6745, doubt) if spread > 1e-3 else 0.0
        found.append((echo, float(ring.mean())))
        inner = count
    if given is None:
        effect, source = _effect_of_rings(found), "`x` itself"
        if len(structure.shape) > 1 and structure.graph_edges is None:
            effect = max(effect, constants.TRUST_IN_AXES * _effect_of_axes(z, structure))
    else:
        effect = math.prod(2 * float(np.sum(lags**2)) - 1 for lags in given.by_axis)
        source = "the given autocorrelations"
    memory = max(min(echo for echo, _ in found[-2:]), 0.0)
    return NeighbourEvidence(
        _bounded(rows), np.broadcast_to(max(effect, 1.0), z.size), source, None, memory
    )


def _ring_mean(given: Autocorrelations, shape: tuple[int, ...], reach: int) -> float:
    """The mean correlation at distances above half the reach, and up to it."""

    def box(steps: int) -> FloatArray:
        within = [min(steps, length - 1) for length in shape]
        sums = [2 * lags[: n + 1].sum() - 1 for lags, n in zip(given.by_axis, within, strict=True)]
        return np.array([math.prod(sums), math.prod(2 * n + 1 for n in within)])

    total, count = box(reach) - box(reach // 2)
    return float(total / max(count, 1))


def _effect_of_axes(z: FloatArray, structure: Structure) -> float:
    """Of an image. A ring's mean would hide a correlation that is strong along one axis only."""
    by_axis = (
        np.nan_to_num(central_autocorrelations(*line, constants.AXIS_LAGS))
        for line in sampled_lines(z, structure)
    )
    return math.prod(_effect_of_rings([(lag, 2) for lag in lags]) for lags in by_axis)


def _effect_of_rings(rings: list[tuple[float, float]]) -> float:
    """From each ring's mean correlation and size, out to the first that is slight."""
    effect = 1.0
    for correlation, size in rings:
        if size and abs(correlation) < constants.SLIGHT_IN_RING:
            break
        effect += size * min(correlation**2, 1.0)
    return effect

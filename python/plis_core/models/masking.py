"""Hide which of a unit's values was observed. The guarantee rests on this step."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.options import SIGNS
from plis_core.inputs.structure import Structure
from plis_core.support.arrays import BoolArray, FloatArray, in_chunks
from plis_core.support.streams import MAX_SEED, Purpose, Stream

_Array = TypeVar("_Array", bound=NDArray[Any])


@dataclass(frozen=True, eq=False)
class Masked:
    """All that a working model may know. Values are on the z scale, and arrays are read-only.

    Attributes:
        baseline: The paper's W, one value a unit; 0 where the unit is missing.
        candidates: Shape (m, draws + 1). Each unit's observed and calibration values, sorted;
            0 where the unit is missing.
        observed: False where the unit is missing.
        structure: `shape`, `starts` (true at the first unit of each segment) and `edges()`.
        training: The null samples that were not used for calibration, or None.
        alternative: "two-sided", "greater" or "less".
        score: "lis" or "mlr", the score that the log odds will be turned into.
        seed: For a model that needs random numbers. It tells nothing about the calibration.
    """

    baseline: FloatArray
    candidates: FloatArray
    observed: BoolArray
    structure: Structure
    training: FloatArray | None = None
    alternative: str = "two-sided"
    score: str = "lis"
    seed: int = 0

    @property
    def draws(self) -> int:
        """The number of calibration values a unit."""
        return int(self.candidates.shape[1]) - 1

    @property
    def signs(self) -> tuple[int, ...]:
        """The directions in which a signal may lie."""
        return SIGNS[self.alternative]


def mask_values(
    x: FloatArray,
    y: FloatArray,
    structure: Structure,
    alternative: str,
    *,
    training: FloatArray | None = None,
    baseline: str = "max_abs",
    score: str = "mlr",
    seed: int = 0,
    run: int = 0,
) -> Masked:
    """What is left of x and its calibration values y, a row a draw, once their order is gone."""
    observed = ~np.isnan(x)
    ordered = _sort_candidates(x, y, observed)
    edges = None if structure.graph_edges is None else read_only(structure.graph_edges)
    return Masked(
        baseline=read_only(_baseline_of(ordered, baseline, alternative)),
        candidates=read_only(ordered).T,
        observed=read_only(observed),
        structure=replace(structure, starts=read_only(structure.starts), graph_edges=edges),
        training=None if training is None else read_only(training),
        alternative=alternative,
        score=score,
        seed=Stream(seed, Purpose.MODEL, run).integer(MAX_SEED + 1),
    )


def unmask_scores(scores: FloatArray, masked: Masked, values: FloatArray) -> FloatArray:
    """The scores of `values`, whose rows hold one candidate of each unit; NaN where it is missing.

    Equal candidates get the score of the first of them, so a tie stays a tie.
    """

    def pick(scores: FloatArray, ordered: FloatArray, values: FloatArray) -> FloatArray:
        position = np.arange(values.shape[-1])
        for smaller in ordered[:-1]:
            position = position + (smaller < values) * values.shape[-1]
        return scores.take(position)

    picked = in_chunks(pick, scores, masked.candidates.T, values)
    picked[..., np.flatnonzero(~masked.observed)] = np.nan
    return picked


def _sort_candidates(x: FloatArray, y: FloatArray, observed: BoolArray) -> FloatArray:
    """Each unit's values in ascending order, with shape (draws + 1, m); y is (draws, m)."""
    if len(y) == 1:
        ordered = np.empty((2, x.size))
        np.minimum(x, y[0], out=ordered[0])
        np.maximum(x, y[0], out=ordered[1])
    else:
        ordered = np.vstack([x, y])
        ordered.sort(axis=0)
    # The order of -0.0 and 0.0 would tell which was observed.
    ordered += 0.0
    ordered[:, np.flatnonzero(~observed)] = 0.0
    return ordered


def _baseline_of(ordered: FloatArray, baseline: str, alternative: str) -> FloatArray:
    """W, from the sorted values alone, so that a tie such as x = -y is broken by value."""
    if baseline == "sum":
        return np.asarray(ordered.sum(axis=0))
    if alternative != "two-sided":
        return np.asarray(ordered[-1 if alternative == "greater" else 0])
    return in_chunks(_farther_from_zero, ordered[0], ordered[-1])


def _farther_from_zero(low: FloatArray, high: FloatArray) -> FloatArray:
    return np.where(high >= -low, high, low)


def read_only(array: _Array) -> _Array:
    """A view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view

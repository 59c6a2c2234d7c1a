"""What a result records of the problem that it answers."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr

from plis_core.arrays import FloatArray
from plis_core.mirror import Mirror
from plis_core.problem import Problem
from plis_core.summary import floor_of


def problem_fields(problem: Problem) -> dict[str, Any]:
    """The fields of `Discoveries` that come straight from the input."""
    options = problem.options
    null = problem.scale.name
    if problem.null_samples is not None:
        null = f"{problem.null_samples.size:,} null samples"
    elif problem.calibration is not None:
        null = "given calibration"
    names = ("kind", "alternative", "baseline", "rule", "score", "draws")
    return {
        "x": problem.x.reshape(problem.structure.shape),
        "index": problem.index,
        "structure": problem.structure,
        "segment_labels": problem.segment_labels,
        "options": {
            **{name: getattr(options, name) for name in names},
            "null": null,
            "noise_ar": None if problem.noise_ar is None else problem.noise_ar.tolist(),
        },
    }


def by_unit(values: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """From (draws, m) to the shape of x, with a last axis only for several draws."""
    return values[0].reshape(shape) if len(values) == 1 else values.T.reshape(*shape, -1)


def held_back(mirror: Mirror, z: FloatArray, alpha: float) -> int:
    """The candidates that lead all mirrors, if they are too few to reject yet look real.

    They look real when so long a lead is rare by chance, or when BH would reject the strongest.
    """
    lead = mirror.lead
    if not 0 < lead < floor_of(alpha, mirror.draws):
        return 0
    smallest_p = 2 * ndtr(-np.abs(z[mirror.ranked_units[:lead]]).max())
    by_chance = math.pow(mirror.draws + 1, -lead)
    return lead if by_chance < 0.005 or smallest_p <= alpha / mirror.tested else 0

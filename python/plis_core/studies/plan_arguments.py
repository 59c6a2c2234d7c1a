"""Check the pilot, the sizes, the effect and the permutations that `plan_study` is given."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from plis_core._compat.old_studies import check_pilot_has_scale
from plis_core.inputs.containers import as_floats, as_vector
from plis_core.inputs.masks import aligned_values
from plis_core.inputs.readers.choice import read_map
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.space import record_of_units
from plis_core.studies.future_design import CENTRAL_OFFSET, future_design, source_subjects
from plis_core.support import validation
from plis_core.support.arrays import FloatArray

_MAX_SIZE = 100_000
# An effect within this relative distance of the pilot's estimate is taken to be that estimate. The
# tolerance allows for a copy in single precision.
_SAME_ESTIMATE_TOLERANCE = 1e-6
# A warning advises enough permutations for the smallest p-value to be alpha over this number.
_ADVISED_P_VALUES_BELOW_ALPHA = 10


def check_pilot(pilot: Any) -> None:
    """Refuse a pilot that is not a set of t-tests with the scale of their data."""
    if not isinstance(pilot, ReplicateTests):
        raise TypeError(
            "`pilot` must be the result of replicate_tests. Call that on its data first."
        )
    if not pilot.is_signed:
        raise ValueError(
            "`pilot` holds F-tests, whose effect is not one number per unit. Plan for the "
            "difference that matters most: choose two levels with `compare` in replicate_tests."
        )
    check_pilot_has_scale(pilot)


def read_sizes(sizes: Any, pilot: ReplicateTests) -> list[int]:
    """Return the distinct sizes in rising order, and refuse any that is too small for the model."""
    given = as_vector(np.atleast_1d(sizes), "sizes").tolist()
    distinct_sizes = sorted({validation.integer(size, "sizes", 1, _MAX_SIZE) for size in given})
    for size in distinct_sizes:
        future_design(pilot, source_subjects(pilot, size, CENTRAL_OFFSET))  # Only to check it.
    return distinct_sizes


def read_effect(effect: Any, pilot: ReplicateTests) -> tuple[FloatArray, list[str]]:
    """Check the stated effect, and align it with the pilot's units.

    Returns:
        The effect with shape (n_units,), in the user's order and with 0 where the pilot has no
        test. Then the text of each warning about it.
    """
    if effect is None:
        raise ValueError(
            "`effect` is missing. State the smallest effect that the study should find, in the "
            "data's units: one number per unit, with 0 where there is none. Do not use the pilot's "
            "own estimate, which overstates it."
        )
    effect_map, warnings = _effect_map(effect, pilot)
    values = np.where(np.isnan(pilot.z), 0, effect_map).ravel()
    if not np.isfinite(values).all() or not values.any():
        raise ValueError(
            "`effect` must be a finite number at every unit that the pilot tests, and other than 0 "
            "at some. Give 0 where there is no effect."
        )
    if _is_pilots_estimate(values, pilot):
        warnings.append(
            "`effect` is the pilot's own estimate, which overstates the true effect, above all "
            "where it was chosen for being large. The power will be too high. State the smallest "
            "effect that the study should find instead."
        )
    return values, warnings


def _effect_map(effect: Any, pilot: ReplicateTests) -> tuple[FloatArray, list[str]]:
    """Convert a number or a container to the shape of `pilot.z`, with any warnings on alignment."""
    if np.isscalar(effect):
        return np.full(pilot.z.shape, validation.number(effect, "effect")), []
    record = read_map(effect, "effect")
    record = replace(record, values=as_floats(record.values, "effect"))
    pilot_units = record_of_units(pilot.z.shape, pilot.space, pilot.geometry, pilot.index)
    return aligned_values(record, pilot_units, "effect", "`pilot`")


def _is_pilots_estimate(effect: FloatArray, pilot: ReplicateTests) -> bool:
    """Tell whether the effect equals the pilot's estimate wherever it is not 0."""
    has_effect = effect != 0
    estimate = pilot.estimate.ravel()[has_effect]
    return bool(np.allclose(effect[has_effect], estimate, rtol=_SAME_ESTIMATE_TOLERANCE, atol=0))


def too_few_permutations_warnings(permutations: int, alpha: float) -> list[str]:
    """Write a warning if the smallest p-value, 1 / (permutations + 1), exceeds alpha."""
    if (permutations + 1) * alpha >= 1:
        return []
    advised = math.ceil(_ADVISED_P_VALUES_BELOW_ALPHA / alpha)
    return [
        f"With {permutations:g} permutations no p-value can reach the level {alpha:g}, so "
        f"permutation_plis has no power. Raise `permutations` to {advised:,}."
    ]

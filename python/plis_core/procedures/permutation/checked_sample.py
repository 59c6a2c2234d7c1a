"""What the checks of the assumptions share: a sample of residuals, and limits by resampling."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.procedures.permutation import constants
from plis_core.procedures.permutation.resampling import Scheme
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, evenly_spaced
from plis_core.support.streams import Purpose, Stream


class Errors(NamedTuple):
    """Estimates of the noise, which hold nothing of the tested effect.

    Attributes:
        values: Shape (n_subjects, components, n_sampled). Each unit's values have length 1, and a
            missing one is 0.
        present: The same shape. Which values are present.
        design: Shape (n_subjects, n_columns). An orthonormal basis of the full model.
    """

    values: FloatArray
    present: BoolArray
    design: FloatArray


def sampled_errors(tests: ReplicateTests, statistic: Statistic, candidates: IntArray) -> Errors:
    """Compute the residuals of the full model at a sample of the units.

    The sample consists of evenly spaced pairs of consecutive candidates, so that it shows the
    smoothness of the noise too. `candidates` holds positions among the statistic's units.
    """
    n_sampled = constants.CHECKED_VALUES // len(statistic.residuals)
    n_sampled = max(n_sampled, constants.MIN_CHECKED_UNITS)
    positions = candidates
    if candidates.size > n_sampled:
        first_of_pairs = 2 * evenly_spaced(candidates.size // 2, n_sampled // 2)
        positions = candidates[np.add.outer(first_of_pairs, [0, 1]).ravel()]

    shape = len(tests.contrast), tests.components, positions.size
    present = statistic.is_present(positions).reshape(shape)
    values = statistic.residuals[:, positions].astype(np.float64).reshape(shape)
    design = np.column_stack([tests.nuisance, tests.contrast])
    values = full_model_residuals(values, present, design)
    values /= np.sqrt(np.sum(values**2, axis=(0, 1)) + 1e-12)
    return Errors(values, present, design)


def full_model_residuals(values: FloatArray, present: BoolArray, design: FloatArray) -> FloatArray:
    """Regress each unit's present values on the orthonormal columns of the design.

    The missing residuals are set to 0 and the fit is repeated, which converges to least squares on
    the present values.

    Args:
        values: Shape (n_subjects, ...), with 0 for a missing value.
        present: The same shape. Which values are present.
        design: Shape (n_subjects, n_columns), orthonormal.

    Returns:
        The residuals, in the shape of `values`.
    """
    columns = values.reshape(len(values), -1)
    is_present = present.reshape(len(values), -1)
    n_steps = 1 if present.all() else constants.FILLING_STEPS
    for _ in range(n_steps):
        columns = (columns - design @ (design.T @ columns)) * is_present
    return np.asarray(columns).reshape(values.shape)


def limit_by_chance(
    measure: Callable[[FloatArray], float], observed: float, values: FloatArray, scheme: Scheme
) -> tuple[float, float]:
    """Find the largest value of a measure that resampling explains.

    Resampling stops as soon as it is plain that the observed value is not beyond the limit.

    Args:
        measure: A function of values like `values`, which is large if the check fails.
        observed: Its observed value.
        values: Shape (n_subjects, components, n_units). What is resampled.
        scheme: How it is resampled.

    Returns:
        The limit, and the mean of the measure over the resamples.
    """
    stream = Stream(0, Purpose.PERMUTATION)
    resampled: list[float] = []
    while len(resampled) < constants.CHECK_RESAMPLES:
        resampled.append(measure(scheme.resampled(values, stream)))
        if sum(value >= observed for value in resampled) > constants.CHECK_EXCEPTIONS:
            break
    limit = sorted(resampled)[-1 - constants.CHECK_EXCEPTIONS]
    return limit, float(np.mean(resampled))

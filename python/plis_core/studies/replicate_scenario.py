"""Make a scenario from the user's replicates: their real noise, with known signals added."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import tested_basis
from plis_core.replicates.model.fitting import retest
from plis_core.replicates.permuting.permutations import order_of
from plis_core.support import validation
from plis_core.support.arrays import FloatArray
from plis_core.support.streams import Purpose, Stream

_DEFAULTS: dict[str, Any] = {"z": 3.0, "clusters": 3, "size": None, "signs": "same"}
# Without a `size`, the clusters together cover about this proportion of the units.
_DEFAULT_SIGNAL_PROPORTION = 0.1
# The largest signal that may be asked for, in standard errors. It was set by judgement.
_MAX_SIGNAL = 30
# The key of this scenario's stream of random numbers. The named scenarios use 0 to 3.
_STREAM_KEY = 4


def resampling_parameters(tests: ReplicateTests, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `resample_with_signals`: the given ones, checked, or the defaults."""
    for name in given:
        if name not in _DEFAULTS:
            raise ValueError(
                f"`{name}` is no parameter of a scenario from replicates. Its parameters are "
                f"{', '.join(_DEFAULTS)}."
            )
    parameters = _DEFAULTS | dict(given)
    n_units = tests.z.size
    n_axes = tests.z.ndim
    n_clusters = validation.integer(parameters["clusters"], "clusters", 1, n_units)

    size = parameters["size"]
    if size is None:
        units_per_cluster = _DEFAULT_SIGNAL_PROPORTION * n_units / n_clusters
        size = max(round(units_per_cluster ** (1 / n_axes)), 1)
    # Runs along a sequence must all fit without overlap, whereas balls may overlap.
    max_size = n_units // n_clusters if n_axes == 1 else max(tests.z.shape)
    return {
        "z": validation.number(parameters["z"], "z", -_MAX_SIGNAL, _MAX_SIGNAL),
        "clusters": n_clusters,
        "size": validation.integer(size, "size", 1, max_size),
        "signs": validation.choice(parameters["signs"], "signs", ("same", "random")),
    }


def resample_with_signals(
    tests: ReplicateTests, seed: int, z: float, clusters: int, size: int, signs: str
) -> tuple[ReplicateTests, FloatArray]:
    """Make every unit null by resampling the replicates, add clusters of signals, and test again.

    The residuals under the null are permuted within their strata or, for one sample, their signs
    are flipped. Both keep the correlation between the units.

    Args:
        tests: The user's tests.
        seed: It fixes the resample, and the places and signs of the clusters.
        z: The height of the signals, in standard errors.
        clusters: The number of clusters.
        size: The length of a cluster along a sequence, or its diameter in an array.
        signs: "same", or "random" for a random sign per cluster.

    Returns:
        The new tests, and each unit's signal in standard errors, in the shape of `tests.z`.
    """
    stream = Stream(seed, Purpose.SIMULATION, _STREAM_KEY)
    n_replicates = len(tests.contrast)
    draws = stream.normal(n_replicates)
    permutation = order_of(draws, tests.strata)
    sign_flips = np.sign(draws)[:, None]

    heights = np.full(clusters, z)
    if signs == "random":
        heights *= np.sign(stream.normal(clusters))
    if tests.z.ndim == 1:
        signal = _random_runs(stream, tests.z.size, heights, size)
    else:
        signal = _random_balls(stream, tests.z, heights, size)
    shifts = _shifts_of_residuals(tests, signal)
    tested_direction = tested_basis(tests)[:, 0]

    def resample_and_shift(block: FloatArray, columns: slice) -> FloatArray:
        """Resample a block of the residuals' columns, and add their signals."""
        # A replicate may have several rows, which must move together.
        by_replicate = block.reshape(n_replicates, -1)
        is_one_sample = tests.groups is None
        noise = by_replicate * sign_flips if is_one_sample else by_replicate[permutation]
        return noise.reshape(block.shape) + np.outer(tested_direction, shifts[columns])

    # The groups' means describe the original data, so they are dropped.
    return replace(retest(tests, resample_and_shift), means=None), signal


def _shifts_of_residuals(tests: ReplicateTests, signal: FloatArray) -> FloatArray:
    """Convert signals from standard errors to the scale of the residuals.

    A column of residuals under the null has length 1 and lies in d dimensions, where d is the sum
    of the degrees of freedom of the error and of what is tested. So along any one direction its
    standard deviation is about 1 / sqrt(d).

    Returns:
        Shape (n_columns,), for the units inside the mask.
    """
    # The df of Welch's and of moderated tests do not count a column's dimensions.
    error_df = tests.df if tests.variance == "auto" else tests.full_df
    shifts = signal / np.sqrt(error_df + tests.tested_df)
    return shifts.ravel() if tests.mask is None else shifts[tests.mask]


def _random_runs(stream: Stream, n_units: int, heights: FloatArray, length: int) -> FloatArray:
    """Place one run of each height along a sequence, without overlap. The shape is (n_units,)."""
    n_runs = heights.size
    n_nulls = n_units - n_runs * length
    nulls_before_run = np.sort(stream.uniform(n_runs) * (n_nulls + 1)).astype(np.intp)
    first_units = nulls_before_run + length * np.arange(n_runs)
    signal = np.zeros(n_units)
    signal[first_units[:, None] + np.arange(length)] = heights[:, None]
    return signal


def _random_balls(stream: Stream, z: FloatArray, heights: FloatArray, diameter: int) -> FloatArray:
    """Place one ball of each height in an array like z, each around a unit that is not missing.

    Where balls overlap, the later one counts.
    """
    signal = np.zeros(z.shape)
    present_units = np.flatnonzero(~np.isnan(z))
    if present_units.size == 0:
        return signal
    coordinates = np.moveaxis(np.indices(z.shape), 0, -1)
    for height in heights:
        centre_unit = present_units[stream.integer(present_units.size)]
        centre = np.unravel_index(centre_unit, z.shape)
        squared_distances = np.sum((coordinates - centre) ** 2, axis=-1)
        signal[squared_distances <= diameter**2 / 4] = height
    return signal

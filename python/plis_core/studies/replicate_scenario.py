"""A scenario made from the user's replicates: their own noise, with known signals added."""

from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import tested_basis
from plis_core.replicates.model.fitting import retested
from plis_core.replicates.permuting.permutations import order_of
from plis_core.support import validation
from plis_core.support.arrays import FloatArray
from plis_core.support.streams import Purpose, Stream


def resampling_parameters(tests: ReplicateTests, given: dict[str, Any]) -> dict[str, Any]:
    """By default three clusters make up about a tenth of the units."""
    shape = tests.z.shape
    values: dict[str, Any] = {"z": 3.0, "clusters": 3, "size": None, "signs": "same"}
    for name in given.keys() - values.keys():
        raise ValueError(
            f"`{name}` is no parameter of a scenario from replicates. Its parameters are "
            f"{', '.join(values)}."
        )
    values |= given
    clusters = validation.integer(values["clusters"], "clusters", 1, tests.z.size)
    usual = max(round((0.1 * tests.z.size / clusters) ** (1 / len(shape))), 1)
    largest = shape[0] // clusters if len(shape) == 1 else max(shape)
    return {
        "z": validation.number(values["z"], "z", -30, 30),
        "clusters": clusters,
        "size": validation.integer(
            usual if values["size"] is None else values["size"], "size", 1, largest
        ),
        "signs": validation.choice(values["signs"], "signs", ("same", "random")),
    }


def resampled(
    tests: ReplicateTests, seed: int, z: float, clusters: int, size: int, signs: str
) -> tuple[ReplicateTests, FloatArray]:
    """The tests after permuting the replicates and adding signals, and each unit's signal.

    Permuting the residuals, or flipping their signs for one sample, makes every unit null.
    """
    stream, count = Stream(seed, Purpose.SIMULATION, 4), len(tests.contrast)
    draws = stream.normal(count)
    order = order_of(draws, tests.strata)
    heights = np.full(clusters, z) * (np.sign(stream.normal(clusters)) if signs == "random" else 1)
    signal = _clusters(stream, tests.z, heights, size)
    # Welch's and moderated tests have other df, which do not say how long a column is.
    df = tests.df if tests.variance == "auto" else tests.full_df
    shift = (signal / np.sqrt(df + tests.tested_df))[
        np.ones(signal.shape, bool) if tests.mask is None else tests.mask
    ]

    def change(block: FloatArray, units: slice) -> FloatArray:
        rows = block.reshape(count, -1)
        noise = rows * np.sign(draws)[:, None] if tests.groups is None else rows[order]
        return noise.reshape(block.shape) + np.outer(tested_basis(tests)[:, 0], shift[units])

    return replace(retested(tests, change), means=None), signal


def _clusters(stream: Stream, z: FloatArray, heights: FloatArray, size: int) -> FloatArray:
    """Runs that do not overlap; in an image, balls around units that are not missing."""
    signal = np.zeros(z.shape)
    if z.ndim == 1:
        slack = z.size - heights.size * size
        firsts = np.sort(stream.uniform(heights.size) * (slack + 1)).astype(np.intp)
        signal[(firsts + size * np.arange(heights.size))[:, None] + np.arange(size)] = heights[
            :, None
        ]
        return signal
    present, places = np.flatnonzero(~np.isnan(z)), np.indices(z.shape).T
    for height in heights if present.size else []:
        centre = np.unravel_index(present[stream.integer(present.size)], z.shape)
        signal[size**2 / 4 >= np.sum((places - centre) ** 2, axis=-1).T] = height
    return signal

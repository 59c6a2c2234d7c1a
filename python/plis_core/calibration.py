"""Give every unit its calibration values, and put both on the z scale."""

from dataclasses import dataclass

import numpy as np

from plis_core.arrays import FloatArray
from plis_core.noise import autoregress
from plis_core.problem import Problem
from plis_core.streams import Stream
from plis_core.zscale import learn_map


@dataclass(frozen=True, eq=False)
class Pairs:
    """x with shape (m,) and y with shape (draws, m), on the z scale.

    `given` is y on the scale of the user's x, where it started out on that scale.
    """

    x: FloatArray
    y: FloatArray
    given: FloatArray | None = None
    training: FloatArray | None = None


def calibrate(problem: Problem, stream: Stream) -> Pairs:
    """Take y from the user's calibration, from the null samples, or from the known null."""
    if problem.calibration is not None:
        return Pairs(problem.z, problem.scale.to_z(problem.calibration), problem.calibration)
    if problem.null_samples is not None:
        return _split_null_samples(problem, problem.null_samples, stream)
    y = stream.normal(problem.options.draws * problem.x.size).reshape(-1, problem.x.size)
    if problem.noise_ar is not None:
        y = autoregress(y, problem.noise_ar, problem.structure.starts)
    return Pairs(problem.z, y)


def _split_null_samples(problem: Problem, samples: FloatArray, stream: Stream) -> Pairs:
    """Algorithm 2. One contiguous run is as valid as a shuffle, and keeps serial dependence."""
    draws, forward = problem.options.draws, problem.scale.forward
    needed = draws * problem.tested
    first = stream.integer(samples.size - needed + 1)
    given = np.full((draws, problem.x.size), np.nan)
    given[:, problem.observed] = samples[first : first + needed].reshape(draws, -1)
    training = forward(np.concatenate([samples[:first], samples[first + needed :]]))
    to_z = learn_map(training)
    return Pairs(to_z(problem.z), to_z(forward(given)), given, to_z(training))

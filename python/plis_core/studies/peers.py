"""The methods that PLIS is compared with. Each returns flat decisions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr
from scipy.stats import false_discovery_control

from plis_core.arrays import BoolArray, FloatArray
from plis_core.calibration import calibrate
from plis_core.masking import SIGNS
from plis_core.models import kernel
from plis_core.models.two_group import directed
from plis_core.problem import Problem
from plis_core.streams import Purpose, Stream
from plis_core.studies.adapt import load_adapt, through_rpy2


def scipy_bh(p: FloatArray, alpha: float) -> BoolArray:
    rejected: BoolArray = np.atleast_1d(false_discovery_control(p)) <= alpha
    return rejected


@dataclass(frozen=True)
class Engines:
    """Who computes BH and AdaPT from p-values. The R package puts in R's own."""

    bh: Callable[[FloatArray, float], Any] = scipy_bh
    adapt: Callable[[FloatArray, FloatArray, float, FloatArray], Any] = through_rpy2
    check_adapt: Callable[[], Any] = load_adapt


def among_observed(problem: Problem, decide: Callable[[], Any]) -> BoolArray:
    """Decisions for all units, from a function that decides on those that are not missing."""
    rejected = np.zeros(problem.x.size, dtype=bool)
    if problem.tested:
        rejected[problem.observed] = decide()
    return rejected


def _conformal_p_values(values: FloatArray, nulls: FloatArray) -> FloatArray:
    """The chance that a null is at least as large, counting the value itself as one."""
    return (1 + nulls.size - np.sort(nulls).searchsorted(values, "left")) / (1 + nulls.size)


def p_values(problem: Problem) -> FloatArray:
    """Of the units that are not missing: from the stated null, or by rank among null samples."""
    z, signs = problem.z[problem.observed], SIGNS[problem.alternative]
    if problem.null_samples is not None:
        nulls = problem.scale.forward(problem.null_samples)
        tails = [_conformal_p_values(sign * z, sign * nulls) for sign in signs]
    elif problem.options.kind == "p":
        return problem.x[problem.observed]
    else:
        tails = [ndtr(-sign * z) for sign in signs]
    p: FloatArray = np.minimum(len(tails) * np.min(tails, axis=0), 1.0)
    return p


def adadetect(problem: Problem, alpha: float, seed: int) -> BoolArray:
    """AdaDetect (Marandon and others, 2024) with a kernel density ratio.

    The ratio is learned from x and the calibration values pooled, and BH is applied to the
    conformal p-values of its scores.
    """
    pairs = calibrate(problem, Stream(seed, Purpose.CALIBRATION, 0))
    x, y = pairs.x[problem.observed], pairs.y[0, problem.observed]
    pool = np.sort(np.concatenate([x, y]))
    table = kernel.log_density_ratio(pool, pairs.training, kernel.silverman_bandwidth(pool))
    table = directed(table, SIGNS[problem.alternative])
    return scipy_bh(_conformal_p_values(kernel.look_up(table, x), kernel.look_up(table, y)), alpha)

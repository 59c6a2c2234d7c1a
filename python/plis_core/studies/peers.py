"""The methods that PLIS is compared with. Each decides on the units that are not missing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import false_discovery_control

from plis_core.inputs.containers import as_vector
from plis_core.inputs.options import SIGNS
from plis_core.inputs.problem import Problem
from plis_core.models import kernel
from plis_core.models.two_group import directed
from plis_core.procedures.published.draws import calibrate
from plis_core.studies.adapt import DEFAULT_DF, load_adapt, through_rpy2
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.normal import p_values

# Storey's procedure counts the p-values above this threshold.
_STOREY_LAMBDA = 0.5


def scipy_bh(p: FloatArray, alpha: float) -> BoolArray:
    rejected: BoolArray = np.atleast_1d(false_discovery_control(p)) <= alpha
    return rejected


@dataclass(frozen=True)
class Engines:
    """Who computes BH and AdaPT from p-values. The R package puts in R's own."""

    bh: Callable[[FloatArray, float], Any] = scipy_bh
    adapt: Callable[[FloatArray, FloatArray, float, FloatArray], Any] = through_rpy2
    check_adapt: Callable[[], Any] = load_adapt


@dataclass(frozen=True, eq=False)
class Call:
    """What a peer is given. The covariate is read on request: most have no use for it."""

    problem: Problem
    covariate: Callable[[], FloatArray]
    options: dict[str, Any]
    alpha: float
    seed: int
    engines: Engines


def bh(call: Call) -> Any:
    return call.engines.bh(_p_values_of(call.problem), call.alpha)


def by(call: Call) -> Any:
    """The procedure of Benjamini and Yekutieli (2001): BH at alpha / (1 + 1/2 + ... + 1/m)."""
    p = _p_values_of(call.problem)
    return call.engines.bh(p, call.alpha / float(np.sum(1 / np.arange(1, p.size + 1))))


def storey(call: Call) -> Any:
    """Storey's procedure, in the form of Storey, Taylor and Siegmund (2004).

    The proportion of nulls is estimated as (1 + #{p > lambda}) / (m (1 - lambda)). BH then runs at
    alpha over that estimate, and may not reject a p-value above lambda.
    """
    p = _p_values_of(call.problem)
    is_large = p > _STOREY_LAMBDA
    null_proportion = (1 + is_large.sum()) / (p.size * (1 - _STOREY_LAMBDA))
    return call.engines.bh(np.where(is_large, 1.0, p * null_proportion).clip(max=1), call.alpha)


def adapt(call: Call) -> Any:
    covariate = call.covariate()[call.problem.observed]
    df = as_vector(call.options.get("df", DEFAULT_DF), "df")
    return call.engines.adapt(_p_values_of(call.problem), covariate, call.alpha, df)


def _conformal_p_values(values: FloatArray, nulls: FloatArray) -> FloatArray:
    """The chance that a null is at least as large, counting the value itself as one."""
    return (1 + nulls.size - np.sort(nulls).searchsorted(values, "left")) / (1 + nulls.size)


def _p_values_of(problem: Problem) -> FloatArray:
    """Of the units that are not missing: from the stated null, or by rank among null samples."""
    z, signs = problem.z[problem.observed], SIGNS[problem.alternative]
    if problem.null.samples is None:
        return problem.x[problem.observed] if problem.options.kind == "p" else p_values(z, signs)
    nulls = problem.null.scale.forward(problem.null.samples)
    tails = [_conformal_p_values(sign * z, sign * nulls) for sign in signs]
    return np.asarray(np.minimum(len(tails) * np.min(tails, axis=0), 1.0))


def adadetect(call: Call) -> BoolArray:
    """AdaDetect (Marandon and others, 2024) with a kernel density ratio.

    The ratio is learned from x and the calibration values pooled, and BH is applied to the
    conformal p-values of its scores.
    """
    problem, alpha = call.problem, call.alpha
    pairs = calibrate(problem.z, problem.null, 1, None, call.seed)
    x, y = pairs.x[problem.observed], pairs.y[0, problem.observed]
    pool = np.sort(np.concatenate([x, y]))
    table = kernel.log_density_ratio(pool, pairs.training, kernel.silverman_bandwidth(pool))
    table = directed(table, SIGNS[problem.alternative])
    return scipy_bh(_conformal_p_values(kernel.look_up(table, x), kernel.look_up(table, y)), alpha)

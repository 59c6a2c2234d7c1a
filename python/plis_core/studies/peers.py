"""Define the methods of other authors that PLIS is compared with.

Each takes a `PeerInput`, and returns one decision for each unit that is not missing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import false_discovery_control

from plis_core.inputs.containers import as_vector
from plis_core.inputs.options import SIGNS
from plis_core.inputs.problem import Problem
from plis_core.models import kernel
from plis_core.models.two_group import favouring_tested_tails
from plis_core.procedures.published.draws import calibrate
from plis_core.studies.adapt import DEFAULT_SPLINE_DF, adapt_through_rpy2, load_adapt
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.normal import p_values

# Storey's procedure counts the p-values above this threshold. With a higher one its estimate of the
# proportion of nulls would be less biased by signals, and more variable.
_STOREY_LAMBDA = 0.5


def scipy_bh(p: FloatArray, alpha: float) -> BoolArray:
    """Return the decisions of BH as SciPy computes them, for p-values with shape (n_units,)."""
    rejected: BoolArray = np.atleast_1d(false_discovery_control(p)) <= alpha
    return rejected


@dataclass(frozen=True)
class Engines:
    """The functions that compute BH and AdaPT. The R package puts those of R in their place.

    Attributes:
        bh: It takes the p-values and alpha, and returns the decisions.
        adapt: It takes the p-values, the covariate, alpha and the splines' degrees of freedom, and
            returns the decisions.
        check_adapt: It raises an error if AdaPT is not installed.
    """

    bh: Callable[[FloatArray, float], Any] = scipy_bh
    adapt: Callable[[FloatArray, FloatArray, float, FloatArray], Any] = adapt_through_rpy2
    check_adapt: Callable[[], Any] = load_adapt


@dataclass(frozen=True, eq=False)
class PeerInput:
    """What a peer is given.

    Attributes:
        problem: The checked data, in the working order.
        read_covariate: It checks and returns the covariate of all units, in the working order. It
            is a function so that a covariate which AdaPT cannot use fails no other peer.
        options: Those of the data and of the method.
        alpha: The FDR level.
        seed: The seed for a method that draws random numbers.
        engines: The functions that compute BH and AdaPT.
    """

    problem: Problem
    read_covariate: Callable[[], FloatArray]
    options: dict[str, Any]
    alpha: float
    seed: int
    engines: Engines


def bh(given: PeerInput) -> Any:
    """Run the procedure of Benjamini and Hochberg (1995)."""
    return given.engines.bh(_p_values_of(given.problem), given.alpha)


def by(given: PeerInput) -> Any:
    """Run the procedure of Benjamini and Yekutieli (2001): BH at alpha / (1 + 1/2 + ... + 1/m)."""
    p = _p_values_of(given.problem)
    harmonic_sum = float(np.sum(1 / np.arange(1, p.size + 1)))
    return given.engines.bh(p, given.alpha / harmonic_sum)


def storey(given: PeerInput) -> Any:
    """Run Storey's procedure, in the form of Storey, Taylor and Siegmund (2004).

    The proportion of nulls is estimated as (1 + #{p > lambda}) / (m (1 - lambda)). BH then runs on
    the p-values times that estimate, and may not reject a p-value above lambda.
    """
    p = _p_values_of(given.problem)
    is_large = p > _STOREY_LAMBDA
    null_proportion = (1 + is_large.sum()) / (p.size * (1 - _STOREY_LAMBDA))
    scaled_p = np.where(is_large, 1.0, p * null_proportion).clip(max=1)
    return given.engines.bh(scaled_p, given.alpha)


def adapt(given: PeerInput) -> Any:
    """Run AdaPT (Lei and Fithian, 2018), with natural splines of the covariate."""
    covariate = given.read_covariate()[given.problem.observed]
    spline_df = as_vector(given.options.get("df", DEFAULT_SPLINE_DF), "df")
    return given.engines.adapt(_p_values_of(given.problem), covariate, given.alpha, spline_df)


def adadetect(given: PeerInput) -> BoolArray:
    """Run AdaDetect (Marandon and others, 2024), with a kernel density ratio as the score.

    Each unit gets one calibration value, as in `plis`. The score is the log ratio of the density of
    all observed and calibration values together to the null density. BH is then applied to the
    conformal p-values of the observed scores among the calibration scores.
    """
    problem = given.problem
    n_draws = 1
    calibrated = calibrate(problem.z, problem.null, n_draws, None, given.seed)
    observed = calibrated.x[problem.observed]
    calibration = calibrated.y[0, problem.observed]

    pooled = np.sort(np.concatenate([observed, calibration]))
    bandwidth = kernel.silverman_bandwidth(pooled)
    log_ratio_table = kernel.log_density_ratio(pooled, calibrated.training, bandwidth)
    score_table = favouring_tested_tails(log_ratio_table, SIGNS[problem.alternative])

    observed_scores = kernel.look_up(score_table, observed)
    calibration_scores = kernel.look_up(score_table, calibration)
    return scipy_bh(_conformal_p_values(observed_scores, calibration_scores), given.alpha)


def _p_values_of(problem: Problem) -> FloatArray:
    """Return the p-values of the units that are not missing, for the problem's alternative.

    They come from the stated null distribution or, if there are null samples, from the ranks among
    those. A two-sided p-value by rank is twice the smaller one-sided one, and at most 1.
    """
    z = problem.z[problem.observed]
    signs = SIGNS[problem.alternative]
    if problem.null.samples is None:
        if problem.options.kind == "p":
            return problem.x[problem.observed]
        return p_values(z, signs)
    null_values = problem.null.scale.forward(problem.null.samples)
    one_sided = [_conformal_p_values(sign * z, sign * null_values) for sign in signs]
    return np.asarray(np.minimum(len(signs) * np.min(one_sided, axis=0), 1.0))


def _conformal_p_values(values: FloatArray, null_values: FloatArray) -> FloatArray:
    """Compute (1 + #{null values >= v}) / (1 + n) for each value v.

    Args:
        values: Shape (n_units,). Larger values speak more against the null hypothesis.
        null_values: Shape (n,).

    Returns:
        Shape (n_units,).
    """
    n_smaller = np.sort(null_values).searchsorted(values, "left")
    return (1 + null_values.size - n_smaller) / (1 + null_values.size)

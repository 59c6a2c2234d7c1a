"""The two-group working model, with one density ratio for all units (the paper's Example 2)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from plis_core.models import classifiers, kernel
from plis_core.models.kernel import GRID
from plis_core.models.masking import Masked
from plis_core.support import validation
from plis_core.support.arrays import FloatArray, in_chunks

# The bandwidths that the user may give. The smallest is one step of the kernel's grid.
_BANDWIDTH_RANGE = (0.01, 10)
# A log density ratio is capped here, so that its exponential is finite.
_MAX_LOG_RATIO = 600
# The proportion of null units is estimated from the z-values within this distance of zero, where
# few signals lie. The lower limit keeps a noisy estimate away from zero. Set by judgement.
_NULL_REGION_RADIUS = 1
_MIN_NULL_PROPORTION = 0.1
# The odds are a softplus function of the inverse local FDR minus this offset. The two-group model
# itself has the offset 1, so this one lowers all the odds by about 1. A greater sharpness would
# bring the function closer to max(0, x). Set by judgement.
_ODDS_OFFSET = 2
_SOFTPLUS_SHARPNESS = 4
# This is added to the odds, so that their logarithm is finite.
_MIN_ODDS = 1e-12
# The log odds rise by this much per unit of z towards a tested tail. That is only to break ties.
_TIE_BREAKING_SLOPE = 1e-6


@dataclass(frozen=True)
class TwoGroup:
    """Efron's two-group model, which ranks units by the ratio of the data's density to the null's.

    It treats all units alike, and so makes no use of their neighbours.

    Attributes:
        bandwidth: The standard deviation of the Gaussian kernel that estimates the density, on the
            z scale. By default it follows Silverman's rule.
        classifier: Learn the ratio by positive-unlabelled learning instead, with "logistic",
            "random_forest", "gradient_boosting" or any scikit-learn classifier. It sees the
            features z and |z|. A copy is fitted, so yours is left untouched.
    """

    bandwidth: float | None = None
    classifier: Any = None

    def __post_init__(self) -> None:
        if self.bandwidth is not None:
            bandwidth = validation.number(self.bandwidth, "bandwidth", *_BANDWIDTH_RANGE)
            object.__setattr__(self, "bandwidth", bandwidth)  # The class is frozen.
        if self.classifier is not None:
            classifiers.check(self.classifier)
            if self.bandwidth is not None:
                raise ValueError(
                    "`bandwidth` and `classifier` conflict: a classifier replaces the kernel "
                    "estimate. Give one of them."
                )

    def fit(self, masked: Masked) -> TabulatedOdds:
        """Estimate the ratio of the data's density to the null density.

        As in the paper, the data are W, and the ratio itself serves as the odds. For the score
        "mlr" or for several draws, all the candidates are pooled instead, and the odds are derived
        from their ratio.

        Args:
            masked: The masked data.

        Returns:
            A `FittedModel`. Its `parameters` have the `bandwidth`, or the `classifier`'s name.
        """
        pools_candidates = masked.score == "mlr" or masked.draws > 1
        values = masked.candidates.T if pools_candidates else masked.baseline[None]
        # Selecting the units makes a copy, which is needless if none is missing.
        sample = values.ravel() if masked.observed.all() else values[:, masked.observed].ravel()

        parameters: dict[str, Any]
        if self.classifier is None:
            bandwidth = self.bandwidth or kernel.silverman_bandwidth(sample)
            log_ratio = kernel.log_density_ratio(
                sample, masked.training, bandwidth, blur_null=pools_candidates
            )
            parameters = {"bandwidth": bandwidth}
        else:
            log_ratio = classifiers.log_density_ratio(self.classifier, sample, masked)
            parameters = {"classifier": classifiers.name_of(self.classifier)}

        log_odds = _log_odds_from_pool(log_ratio, masked.draws) if pools_candidates else log_ratio
        return TabulatedOdds(favouring_tested_tails(log_odds, masked.signs), parameters)


@dataclass(frozen=True, eq=False)
class TabulatedOdds:
    """A fitted two-group model, whose log odds are the same function of z for every unit.

    Attributes:
        table: The log odds at each point of the kernel's GRID.
        parameters: The parameters that the result reports.
    """

    table: FloatArray
    parameters: dict[str, Any]

    def log_odds(self, z: FloatArray) -> FloatArray:
        """Interpolate the table at each of the m values in z."""
        return in_chunks(partial(kernel.look_up, self.table), z)


def _log_odds_from_pool(log_pooled_ratio: FloatArray, draws: int) -> FloatArray:
    """Derive the log odds of a signal from the density ratio of all the candidates together.

    Let f be the density of the observed values, and f0 the null density. With K null draws per
    unit, the pool has the density (f + K * f0) / (K + 1), from which f / f0 follows. Near zero that
    ratio estimates the proportion pi0 of null units, and f / (pi0 * f0) is 1 over the local FDR.

    Args:
        log_pooled_ratio: Shape (GRID.size,). The log ratio of the pool's density to f0.
        draws: The number K of calibration values per unit.

    Returns:
        Shape (GRID.size,). The log odds.
    """
    pooled_ratio = np.exp(np.minimum(log_pooled_ratio, _MAX_LOG_RATIO))
    observed_ratio = (draws + 1) * pooled_ratio - draws

    ratio_near_zero = np.mean(observed_ratio[np.abs(GRID) < _NULL_REGION_RADIUS])
    null_proportion = np.clip(ratio_near_zero, _MIN_NULL_PROPORTION, 1.0)
    inverse_local_fdr = observed_ratio / null_proportion

    # Unlike max(0, x), the softplus function keeps the order of the values that look null.
    excess = inverse_local_fdr - _ODDS_OFFSET
    odds = np.logaddexp(0, _SOFTPLUS_SHARPNESS * excess) / _SOFTPLUS_SHARPNESS
    log_odds: FloatArray = np.log(odds + _MIN_ODDS)
    return log_odds


def favouring_tested_tails(table: FloatArray, signs: tuple[int, ...]) -> FloatArray:
    """Make a table of log odds favour the tested tails.

    For a one-sided test, the table is made monotone. For any test, a tiny slope is added, so that
    the more extreme value wins where the table is flat.

    Args:
        table: Shape (GRID.size,). The log odds.
        signs: The tested directions: (1,), (-1,) or both.

    Returns:
        Shape (GRID.size,). The new table.
    """
    if signs == (1,):
        table = _made_increasing(table)
    elif signs == (-1,):
        table = _made_increasing(table[::-1])[::-1]
    towards_tested_tail: FloatArray = np.max([sign * GRID for sign in signs], axis=0)
    return table + _TIE_BREAKING_SLOPE * towards_tested_tail


def _made_increasing(table: FloatArray) -> FloatArray:
    """From the middle, take the running maximum to the right and the minimum to the left."""
    middle = table.size // 2
    left_half = np.minimum.accumulate(table[middle::-1])[::-1]
    right_half = np.maximum.accumulate(table[middle:])
    return np.concatenate([left_half[:-1], right_half])  # Both halves hold the middle.

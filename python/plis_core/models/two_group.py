"""The two-group working model: one density ratio for all units, whatever their neighbours."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.models import classifiers, kernel
from plis_core.models.kernel import GRID
from plis_core.models.masking import Masked
from plis_core.support import validation
from plis_core.support.arrays import FloatArray, in_chunks


@dataclass(frozen=True)
class TwoGroup:
    """Efron's two-group model, which ranks units by the ratio of the data's density to the null's.

    Attributes:
        bandwidth: Of the Gaussian kernel, on the z scale; by default Silverman's rule.
        classifier: Learn the ratio by positive-unlabelled learning instead, with "logistic",
            "random_forest", "gradient_boosting" or any scikit-learn classifier. It sees the
            features z and |z|. A copy is fitted, so yours is left untouched.
    """

    bandwidth: float | None = None
    classifier: Any = None

    def __post_init__(self) -> None:
        if self.bandwidth is not None:
            width = validation.number(self.bandwidth, "bandwidth", 0.01, 10)
            object.__setattr__(self, "bandwidth", width)
        if self.classifier is not None:
            classifiers.check(self.classifier)
            if self.bandwidth is not None:
                raise ValueError(
                    "`bandwidth` and `classifier` conflict: a classifier replaces the kernel "
                    "estimate. Give one of them."
                )

    def fit(self, masked: Masked) -> "TabulatedOdds":
        """Estimate the density ratio of W, or for "mlr" that of all candidates."""
        pools = masked.score == "mlr" or masked.draws > 1
        values = masked.candidates.T if pools else masked.baseline[None]
        sample = (values if masked.observed.all() else values[:, masked.observed]).ravel()
        parameters: dict[str, Any]
        if self.classifier is None:
            width = self.bandwidth or kernel.silverman_bandwidth(sample)
            table = kernel.log_density_ratio(sample, masked.training, width, blur_null=pools)
            parameters = {"bandwidth": width}
        else:
            table = classifiers.log_density_ratio(self.classifier, sample, masked)
            parameters = {"classifier": classifiers.name_of(self.classifier)}
        if pools:
            table = _unpooled(table, masked.draws)
        return TabulatedOdds(directed(table, masked.signs), parameters)


@dataclass(frozen=True, eq=False)
class TabulatedOdds:
    """Log odds that depend on a unit's own value alone, tabulated on the kernel's grid."""

    table: FloatArray
    parameters: dict[str, Any]

    def log_odds(self, z: FloatArray) -> FloatArray:
        return in_chunks(lambda part: kernel.look_up(self.table, part), z)


def _unpooled(log_ratio: FloatArray, draws: int) -> FloatArray:
    """The log odds of signal, from the density ratio of a pool with `draws` nulls a unit."""
    ratio = (draws + 1) * np.exp(np.minimum(log_ratio, 600)) - draws
    null_share = np.clip(np.mean(ratio[np.abs(GRID) < 1]), 0.1, 1.0)
    # A soft floor at zero keeps the order of values whose ratio is no more than the null's.
    odds = np.logaddexp(0, 4 * (ratio / null_share - 2)) / 4
    log_odds: FloatArray = np.log(odds + 1e-12)
    return log_odds


def directed(table: FloatArray, signs: tuple[int, ...]) -> FloatArray:
    """The table made monotone for a one-sided test. Where it is flat, extreme values win."""
    if len(signs) == 1:
        rising, middle = table[:: signs[0]], table.size // 2
        below = np.minimum.accumulate(rising[middle::-1])[:0:-1]
        table = np.concatenate([below, np.maximum.accumulate(rising[middle:])])[:: signs[0]]
    slope: FloatArray = 1e-6 * np.max([sign * GRID for sign in signs], axis=0)
    return table + slope

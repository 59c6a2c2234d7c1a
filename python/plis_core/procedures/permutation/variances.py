"""Allow for replicates that both weigh most and vary most, as a small and noisy group does."""

import numpy as np

from plis_core.procedures.permutation.constants import RARE_INFLATION
from plis_core.replicates.statistic import Exceedances, Statistic
from plis_core.support.arrays import FloatArray
from plis_core.support.normal import z_of_explained


def deflated(
    observed: Exceedances, statistic: Statistic, bases: FloatArray
) -> tuple[Exceedances, float]:
    """The observed values, lowered if the replicates are plainly not alike; and the inflation.

    The permuted values stay as they are, so for exchangeable replicates every proof still holds.
    """
    inflations, ratios = _inflations(statistic, bases[:1000])
    inflation, tested = float(inflations[0]), statistic.tested_df
    is_usual = inflation < 1.02 or np.mean(inflations >= inflation - 1e-6) > RARE_INFLATION
    if is_usual or statistic.welch_groups is not None:
        return observed, 1.0
    # Satterthwaite's df, for the part of the variances that goes with the weights.
    centred = np.sum(bases[0] ** 2, axis=0) - tested / bases.shape[2]
    share = 1 / (1 + (centred @ ratios[0]) ** 2 / (centred @ centred * centred.size + 1e-12))
    r = statistic.correlations(bases[:1])[0, observed.units].astype(np.float64)
    explained = r**2 / (r**2 + np.maximum(1 - r**2, 1e-7) * inflation * share)
    z = z_of_explained(explained, tested, np.maximum(statistic.df[observed.units] * share, 1))
    return observed._replace(z=np.minimum(z, observed.z)), inflation


def _inflations(statistic: Statistic, bases: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each test's sandwich variance over its usual one, and the replicates' relative variances.

    Those are pooled over all units.
    """
    root, weights = statistic.root, np.sum(bases**2, axis=1)
    along = bases @ root
    squares = np.sum(root**2, axis=1) - 2 * np.sum(bases * (along @ root.T), axis=1)
    squares += np.sum(bases * (along @ along.swapaxes(1, 2) @ bases), axis=1)
    free = np.maximum(1 - np.sum(statistic.nuisance**2, axis=1) - weights, 0)
    usual = np.maximum(squares.sum(axis=1) / free.sum(axis=1), 1e-9)[:, None]
    # A replicate that is fitted perfectly shows no variance, and gets the usual one.
    ratios = (squares.clip(0) / usual + 0.01) / (free + 0.01)
    # Scaling each unit to length 1 has drawn the ratios towards 1: their logarithms by 2 / df.
    ratios **= 1 + 2 / free.sum(axis=1, keepdims=True)
    ratios /= np.sum(ratios * free, axis=1, keepdims=True) / free.sum(axis=1, keepdims=True)
    return np.sum(weights * ratios, axis=1) / bases.shape[1], ratios

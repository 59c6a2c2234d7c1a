"""All that a working model may know of each unit, as tables of likelihood ratios."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from plis_core.reflection.reflections import MaskedPValues, candidate_z_values, to_z
from plis_core.support.arrays import FloatArray, IntArray

# The sizes that a signal may have, from weak to strong, as the |mean| of its z. Set by simulation.
SIGNAL_SIZES = np.array([0.7, 1.4, 2.1, 2.9, 4.3, 7.0])
# The bins of |z| reach 12, and the last takes all that lies beyond. Narrower bins would make the
# likelihood ratios more precise and the tables larger.
_BIN_WIDTH = 0.02
_N_BINS = 600


class MaskedLikelihoods:
    """Each unit's likelihood ratio for each side and size of a signal, against N(0, 1).

    For a signal with the mean mu, the ratio of a known value is exp(mu z - mu^2 / 2), and that of
    a masked unit is the mean of its candidates' ratios. They are tabulated at the centres of bins
    of z, and each unit has a code that says which column to read. The codes are, in order:

    1. for each side, _N_BINS codes for a masked unit, by its first candidate's |z|;
    2. 2 * _N_BINS codes for a revealed unit, by its z;
    3. one code for a missing unit, whose ratios are 1.

    A two-sided test has two sides, the positive one first. A one-sided test has one, and z is
    positive on it.

    Attributes:
        masked: The masked data.
        observed: Shape (n_units,). False where the unit is missing.
        first_z: Shape (n_units,). How far out each unit's first candidate lies; 0 if missing.
        codes: Shape (n_units,). Each unit's column in `ratios`.
        ratios: Shape (n_sides, n_sizes, n_codes). The likelihood ratios.
        rejectable: Shape (n_units,). The interval, 0 or 1, of each unit's rejectable value, which
            is the one candidate with which it can become a discovery. It starts at 0.
        rejectable_terms: Shape (n_sides, n_sizes, 2 * n_masked_codes). The rejectable value's term
            in the mean that is a masked unit's ratio. The first half of the columns holds if that
            value is the first candidate, and the second half if it is the second.
        other_terms: The same shape. The sum of the terms of all the other candidates.
        bin_p: Shape (_N_BINS,). The masked p-value at the centre of each bin of one side.
        revealed: The units and z-values of each call of `reveal` so far.
    """

    def __init__(self, masked: MaskedPValues) -> None:
        sides = (1, -1) if masked.is_signed else (1,)
        self.masked = masked
        self.observed = ~np.isnan(masked.p)
        self.first_z = np.where(self.observed, to_z(masked.p, masked.is_signed), 0.0)
        self.rejectable = np.zeros(masked.p.size, dtype=np.int16)
        self.revealed: list[tuple[IntArray, FloatArray]] = []

        self._n_masked_codes = len(sides) * _N_BINS
        self.codes: NDArray[np.int16] = _bin_of(self.first_z, _N_BINS)
        if masked.is_signed:
            self.codes += (masked.sign < 0) * np.int16(_N_BINS)
        self.codes[~self.observed] = self._n_masked_codes + 2 * _N_BINS

        bin_centres = (np.arange(_N_BINS) + 0.5) * _BIN_WIDTH
        self.bin_p = np.minimum(len(sides) * ndtr(-bin_centres), 1 / masked.n_intervals)
        one_unit_per_code = masked._replace(
            p=np.tile(self.bin_p, len(sides)), sign=np.repeat(np.array(sides, np.int8), _N_BINS)
        )
        signal_means = np.multiply.outer(sides, SIGNAL_SIZES)[..., None]
        first, second, later = _terms_of_masked_ratios(one_unit_per_code, signal_means)
        self.rejectable_terms = np.dstack([first, second])
        self.other_terms = np.dstack([second + later, first + later])

        if_masked = first + second + later
        if_revealed = _likelihood_ratio(signal_means, np.r_[-bin_centres[::-1], bin_centres])
        if_missing = np.ones_like(signal_means)
        self.ratios: FloatArray = np.concatenate([if_masked, if_revealed, if_missing], axis=-1)

    def term_columns(self, units: IntArray) -> NDArray[np.int16]:
        """Return these masked units' columns in `rejectable_terms` and `other_terms`."""
        return self.codes[units] + self.rejectable[units] * np.int16(self._n_masked_codes)

    def log_odds_of_rejectable(self, rejectable: FloatArray, others: FloatArray) -> FloatArray:
        """Compute the posterior log odds that a masked unit's rejectable value was observed.

        Args:
            rejectable: The sum, over sides and sizes, of the prior odds times `rejectable_terms`.
            others: The same sum for `other_terms`.

        Returns:
            log((1 / (K + 1) + rejectable) / (K / (K + 1) + others)), in the shape of the arguments.
            The two fractions are the terms of a null unit.
        """
        null_term = 1 / self.masked.n_intervals
        return np.log((null_term + rejectable) / (1 - null_term + others))

    def reveal(self, units: IntArray, z: FloatArray) -> None:
        """Replace these units' masked data by their observed z-values."""
        above_lowest_bin = z + _N_BINS * _BIN_WIDTH
        self.codes[units] = self._n_masked_codes + _bin_of(above_lowest_bin, 2 * _N_BINS)
        self.revealed.append((units, z))


def _terms_of_masked_ratios(
    masked: MaskedPValues, signal_means: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Split the mean of each unit's candidates' likelihood ratios into three terms.

    Args:
        masked: The masked data of n_units units.
        signal_means: Shape (n_sides, n_sizes, 1).

    Returns:
        The terms of the first candidate, of the second, and of all later ones together, each with
        shape (n_sides, n_sizes, n_units). If there are only two candidates, the last is a scalar 0.
    """
    first, second, *later = (
        _likelihood_ratio(signal_means, z) / masked.n_intervals for z in candidate_z_values(masked)
    )
    return first, second, np.sum(later, axis=0)


def _bin_of(values: FloatArray, n_bins: int) -> NDArray[np.int16]:
    """Return each value's bin among `n_bins` that begin at 0. The end bins take the rest."""
    return np.asarray(np.clip(values / _BIN_WIDTH, 0, n_bins - 1).astype(np.int16))


def _likelihood_ratio(mean: FloatArray, z: FloatArray) -> FloatArray:
    """Compute the density of N(mean, 1) at z, divided by that of N(0, 1)."""
    return np.exp(mean * z - mean**2 / 2)

"""The working model of `adaptive_plis`: each unit is null, or a signal of one of a few sizes.

A unit has prior odds o[s, mu] of each side and size against null (`mixture_prior`), and likelihood
ratios L[s, mu] (`likelihoods`). Up to a constant, its log likelihood is

    log((1 + sum(o * L)) / (1 + sum(o))).

The fit maximises the penalised sum of those, with the neighbours' features held fixed. Its
constants bear on power and time alone, and were set by judgement.
"""

import numpy as np

from plis_core.models.protocol import ModelFit
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.reflection.mixture_prior import (
    CovariateBasis,
    PriorParameters,
    penalties_of,
    prior_odds,
    prior_odds_factors,
    split_parameters,
    unit_gradients,
)
from plis_core.reflection.neighbour_features import NeighbourFeatures
from plis_core.reflection.penalised_newton import Evaluation, PenalisedNewton
from plis_core.support.arrays import (
    Float32Array,
    FloatArray,
    IntArray,
    evenly_spaced,
    in_chunks,
    weighted_sample,
)

# A fit stops once a step raises the penalised log likelihood by less than the absolute tolerance
# plus the relative tolerance times the size of the log likelihood.
_MAX_NEWTON_STEPS = 30
_ABSOLUTE_TOLERANCE = 0.03
_RELATIVE_TOLERANCE = 1e-5

# The fit reads a weighted sample of the units, which bounds its time. Covariates add many
# parameters, so they get a larger one.
_SAMPLE_SIZE = 12_000
_SAMPLE_SIZE_WITH_COVARIATES = 36_000
# By its neighbours, each unit has the sampling weight 1. Those with the highest prior scores add
# n_observed / (4 (rank + sample size / 20)), which together is about 3/4 of n_observed.
_RANK_WEIGHT_DIVISOR = 4
_RANK_OFFSET_DIVISOR = 20
# By its value, a unit has the sampling weight 1 + log(1 + likelihood ratio), with this cap on the
# logarithm.
_MAX_VALUE_TERM = 4

# The threshold that is plotted against a covariate is computed at no more than this many units.
_MAX_PLOT_UNITS = 1500


class Mixture:
    """A normal mixture whose prior odds depend on each unit's neighbours and covariates.

    Args:
        likelihoods: The data. Units that are revealed later count in later fits.
        neighbours: How the neighbours are summarised.
        covariates: The basis of each covariate.

    Attributes:
        plot_units: The evenly spaced units at which `p_thresholds` is computed.
    """

    def __init__(
        self,
        likelihoods: MaskedLikelihoods,
        neighbours: NeighbourFeatures,
        covariates: list[CovariateBasis],
    ) -> None:
        self._likelihoods = likelihoods
        self._neighbours = neighbours
        self._covariates = covariates
        self._features: Float32Array = np.empty(0, np.float32)

        n_sides = len(likelihoods.ratios)
        penalties = penalties_of(n_sides, neighbours.prior_coefficients, covariates)
        self._newton = PenalisedNewton(penalties)
        self._n_steps = 0
        self._has_converged = True

        observed_units = np.flatnonzero(likelihoods.observed)
        self.plot_units = observed_units[evenly_spaced(observed_units.size, _MAX_PLOT_UNITS)]
        self._plot_odds_by_fit: list[FloatArray] = []

    def refit(self) -> None:
        """Compute the features anew, and fit the parameters, starting from the last fit."""
        # The old features are freed first, so that two sets are never held at once.
        self._features = np.empty(0, np.float32)
        self._features = self._neighbours.compute(self._likelihoods)
        units, weights = self._fitting_sample()
        self._maximise_likelihood(units, weights)

        plot_features = self._features[..., self.plot_units]
        plot_odds = prior_odds(self._parameters(), self._covariates, self.plot_units, plot_features)
        self._plot_odds_by_fit.append(plot_odds)

    def log_odds_of_rejectable(self, units: IntArray) -> FloatArray:
        """Compute the log odds that each of these masked units shows its rejectable value.

        Args:
            units: Shape (n_chosen,). The result has the same shape.
        """
        likelihoods = self._likelihoods
        parameters = self._parameters()
        tables = [likelihoods.rejectable_terms, likelihoods.other_terms]
        if not self._covariates:
            # The sizes then have the same relative odds at all units, and are summed out only once.
            by_size = np.exp(parameters.intercepts)[..., None]
            tables = [np.sum(by_size * table, axis=1, keepdims=True) for table in tables]

        def of_chunk(chunk: IntArray) -> FloatArray:
            features = self._features.take(chunk, axis=-1)
            if self._covariates:
                odds = prior_odds(parameters, self._covariates, chunk, features)
            else:
                _, odds = prior_odds_factors(parameters, [], chunk, features)
            columns = likelihoods.term_columns(chunk)
            rejectable, others = (
                np.einsum("skn,skn->n", odds, table.take(columns, axis=-1)) for table in tables
            )
            return likelihoods.log_odds_of_rejectable(rejectable, others)

        return in_chunks(of_chunk, units)

    def signal_probabilities(self) -> FloatArray:
        """Compute each unit's posterior probability of a signal, by side: (n_sides, n_units)."""
        likelihoods = self._likelihoods
        parameters = self._parameters()

        def of_chunk(chunk: IntArray) -> FloatArray:
            features = self._features.take(chunk, axis=-1)
            odds = prior_odds(parameters, self._covariates, chunk, features)
            ratios = likelihoods.ratios.take(likelihoods.codes[chunk], axis=-1)
            posterior_odds = np.einsum("skn,skn->sn", odds, ratios)
            return np.asarray(posterior_odds / (1 + posterior_odds.sum(axis=0)))

        return in_chunks(of_chunk, np.arange(likelihoods.codes.size))

    def p_thresholds(self, fit_number: int, min_log_odds: float) -> FloatArray:
        """Translate a threshold on `log_odds_of_rejectable` into one on p, at each of `plot_units`.

        Args:
            fit_number: Which call of `refit` gave the log odds, counted from 0.
            min_log_odds: The threshold on the log odds.

        Returns:
            Shape (plot_units.size,). The largest tabulated p-value, of either sign, that would
            pass as the unit's first candidate; 0 if none would.
        """
        likelihoods = self._likelihoods
        odds = self._plot_odds_by_fit[fit_number].reshape(-1, self.plot_units.size).T
        n_components = odds.shape[1]
        # The first half of the columns is for a rejectable value that is the first candidate.
        n_masked_codes = likelihoods.rejectable_terms.shape[-1] // 2
        rejectable, others = (
            odds @ table[..., :n_masked_codes].reshape(n_components, -1)
            for table in (likelihoods.rejectable_terms, likelihoods.other_terms)
        )
        log_odds = likelihoods.log_odds_of_rejectable(rejectable, others)
        p_of_code = np.resize(likelihoods.bin_p, n_masked_codes)
        return np.asarray(np.where(log_odds >= min_log_odds, p_of_code, 0).max(axis=1))

    def record(self) -> ModelFit:
        """Return what the result keeps: the last coefficients, and the steps of all fits."""
        coefficients = self._parameters().feature_coefficients.tolist()
        parameters = {"slopes": coefficients} if coefficients else {}
        return ModelFit(self._neighbours.name, parameters, self._has_converged, self._n_steps)

    def _parameters(self) -> PriorParameters:
        """Return the current parameters."""
        return split_parameters(self._newton.parameters, self._newton.blocks)

    def _maximise_likelihood(self, units: IntArray, weights: FloatArray) -> None:
        """Take Newton steps on the weighted log likelihood of these units, until it settles."""
        ratios = self._likelihoods.ratios.take(self._likelihoods.codes[units], axis=-1)
        features = self._features[..., units].astype(np.float64)
        basis_values = [basis[rows[units]].T.copy() for rows, basis, _ in self._covariates]

        def evaluate(vector: FloatArray) -> Evaluation:
            parameters = split_parameters(vector, self._newton.blocks)
            odds = prior_odds(parameters, self._covariates, units, features)
            posterior_odds = odds * ratios
            prior_total = 1 + odds.sum(axis=(0, 1))
            posterior_total = 1 + posterior_odds.sum(axis=(0, 1))
            return Evaluation(
                log_likelihood=float(np.sum(weights * np.log(posterior_total / prior_total))),
                residuals=posterior_odds / posterior_total - odds / prior_total,
            )

        current = evaluate(self._newton.parameters)
        for _ in range(_MAX_NEWTON_STEPS):
            gradients = unit_gradients(current.residuals, features, basis_values)
            current, rise = self._newton.step(evaluate, current, gradients, weights)
            self._n_steps += 1
            if rise < _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * abs(current.log_likelihood):
                return
        self._has_converged = False

    def _fitting_sample(self) -> tuple[IntArray, FloatArray]:
        """Choose the units to fit to, and their weights in the log likelihood.

        Few units are all taken. Of many, those with striking neighbours or values are more likely
        to be. The fit is conditional on the neighbours, so the weights undo only the choice by
        value. Weights that stood for all units would overstate the information in the sample.
        """
        likelihoods = self._likelihoods
        size = _SAMPLE_SIZE_WITH_COVARIATES if self._covariates else _SAMPLE_SIZE
        if np.count_nonzero(likelihoods.observed) <= size:
            observed_units = np.flatnonzero(likelihoods.observed)
            return observed_units, np.ones(observed_units.size)

        by_neighbours = self._sampling_weights_by_neighbours(size)
        by_code = 1 + np.log1p(likelihoods.ratios.mean(axis=(0, 1))).clip(0, _MAX_VALUE_TERM)
        units, inverse_inclusion = weighted_sample(by_neighbours * by_code[likelihoods.codes], size)
        inclusion_by_neighbours = np.minimum(by_neighbours[units] * size / by_neighbours.sum(), 1.0)
        return units, inverse_inclusion * inclusion_by_neighbours

    def _sampling_weights_by_neighbours(self, size: int) -> FloatArray:
        """Weight the observed units by 1, and the `size` with the highest prior scores by more.

        A unit's prior score is beta . features on its better side, with beta at its prior mean.

        Returns:
            Shape (n_units,), with 0 for a missing unit.
        """
        observed = self._likelihoods.observed
        weights = observed.astype(np.float64)
        coefficients = self._neighbours.prior_coefficients.astype(np.float32)
        if coefficients.size == 0:
            return weights
        prior_score = np.einsum("f,sfm->sm", coefficients, self._features).max(axis=0)
        highest = np.argpartition(np.where(observed, prior_score, -np.inf), -size)[-size:]
        highest_first = highest[np.argsort(-prior_score[highest], kind="stable")]
        offset_rank = np.arange(size) + size / _RANK_OFFSET_DIVISOR
        weights[highest_first] += np.count_nonzero(observed) / (_RANK_WEIGHT_DIVISOR * offset_rank)
        return weights

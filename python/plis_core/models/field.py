"""The working models for images, volumes and networks: Markov random fields of Ising type."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from plis_core.models.belief import Field
from plis_core.models.masking import Masked
from plis_core.models.signal import (
    INITIAL_MEAN,
    MIN_MEAN,
    Signal,
    SignalOdds,
    UnitValues,
    bic_penalty,
    reported_values,
    with_outlier_components,
)
from plis_core.models.wide_neighbourhoods import recalibrated_odds
from plis_core.support import validation
from plis_core.support.arrays import IntArray

# Each sign gets this many sweeps before BIC decides whether to keep it. More would spend longer on
# a sign that has no signals. Set by judgement.
_INITIAL_SWEEPS = 6
# On any graph the correlation stays below 1, at which neighbours could never differ.
_MAX_CORRELATION = 0.95


@dataclass(frozen=True)
class _FieldModel:
    """The fit that `Lattice` and `Graph` share."""

    max_iter: int = 200

    # For each score, the largest correlation as a proportion of the critical one, at which messages
    # would reinforce themselves. Beyond it a unit's values come back to it round the loops of the
    # graph, and the power collapses.
    _PROPORTION_OF_CRITICAL: ClassVar[dict[str, float]]

    def __post_init__(self) -> None:
        # The class is frozen, so the checked value is stored through `object`.
        object.__setattr__(self, "max_iter", validation.integer(self.max_iter, "max_iter", 1))

    def fit(self, masked: Masked) -> SignalOdds:
        """Fit a field for each sign, and find each unit's odds given all the other units.

        The fit is EM with loopy belief propagation, on the likelihood of each unit's candidates.

        Args:
            masked: The masked data of a lattice or a graph.

        Returns:
            A `FittedModel`. Its `parameters` are the `rate` of signals, the `correlation` between
            the states of neighbours, and the `mean` and `sd` of a signal's value. If both signs are
            fitted, each is a pair, with the positive signals first.
        """
        edges = _edges_between_observed_units(masked)
        values = UnitValues.of_candidates(masked).for_fit()
        proportion_of_critical = self._PROPORTION_OF_CRITICAL[masked.score]
        max_correlation = min(proportion_of_critical / _branching_factor(edges), _MAX_CORRELATION)

        # Start a field for each sign, and finish those that show signals.
        min_mean = MIN_MEAN[masked.score]
        fields = [
            Field(values, edges, Signal(INITIAL_MEAN * sign), min_mean, max_correlation)
            for sign in masked.signs
        ]
        for field in fields:
            field.sweep_until_converged(min(_INITIAL_SWEEPS, self.max_iter))
        fields = _chosen_by_bic(fields, masked.observed.size)
        for field in fields:
            field.sweep_until_converged(self.max_iter)

        prior_odds = [field.leave_one_out_odds() for field in fields]
        if masked.score == "mlr":
            prior_odds = [
                recalibrated_odds(odds, values.likelihood_ratios(field.signal), masked)
                for odds, field in zip(prior_odds, fields, strict=True)
            ]

        fitted = SignalOdds(
            signals=[field.signal for field in fields],
            prior_odds=prior_odds,
            parameters=_parameters(fields),
            converged=all(field.converged for field in fields),
            iterations=max(field.iterations for field in fields),
        )
        return with_outlier_components(fitted, masked)


@dataclass(frozen=True)
class Lattice(_FieldModel):
    """A Markov random field on a 2-d or 3-d array, such as an image or a volume.

    A unit's neighbours are those next to it along each axis. Neighbours tend to be both null or
    both non-null, and the values are normal in either state.

    Attributes:
        max_iter: The largest number of sweeps of belief propagation.
    """

    _PROPORTION_OF_CRITICAL: ClassVar[dict[str, float]] = {"lis": 1.0, "mlr": 0.75}


@dataclass(frozen=True)
class Graph(_FieldModel):
    """A Markov random field on the neighbours that the argument `graph` gives.

    Neighbours tend to be both null or both non-null, and the values are normal in either state.

    Attributes:
        max_iter: The largest number of sweeps of belief propagation.
    """

    # Networks have triangles, round which more comes back than round a lattice's squares.
    _PROPORTION_OF_CRITICAL: ClassVar[dict[str, float]] = {"lis": 0.7, "mlr": 0.5}


def _edges_between_observed_units(masked: Masked) -> IntArray:
    """Return the edges that touch no missing unit, with shape (2, n_edges)."""
    edges = masked.structure.edges()
    is_complete = masked.observed[edges].all(axis=0)
    return edges[:, np.flatnonzero(is_complete)]


def _branching_factor(edges: IntArray) -> float:
    """Return the mean number of further edges at the end of an edge, but at least 1.

    For the degrees d it is sum(d * (d - 1)) / sum(d). A weak message is passed on along that many
    edges and is multiplied by the correlation on each. So the critical correlation is its inverse.
    """
    degrees = np.bincount(edges.ravel(), minlength=1)
    n_ends = max(edges.size, 1)
    return max(float(np.sum(degrees * (degrees - 1.0))) / n_ends, 1.0)


def _chosen_by_bic(fields: list[Field], n_units: int) -> list[Field]:
    """Return the fields that pass BIC, or the best one if none does."""
    passing = [field for field in fields if field.log_likelihood_ratio > bic_penalty(n_units)]
    if passing:
        return passing
    return [max(fields, key=lambda field: field.log_likelihood_ratio)]


def _parameters(fields: list[Field]) -> dict[str, Any]:
    """Return the fields' parameters as a result reports them."""
    return {
        "rate": reported_values([field.rate for field in fields]),
        "correlation": reported_values([field.correlation for field in fields]),
        "mean": reported_values([field.signal.mean for field in fields]),
        "sd": reported_values([field.signal.sd for field in fields]),
    }

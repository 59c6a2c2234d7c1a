"""Choose what ranks the units in `adaptive_plis`: the mixture, or a working model of `plis`."""

from typing import Any, Protocol

import numpy as np

from plis_core.inputs.arrangement import Layout
from plis_core.inputs.columns import Column
from plis_core.inputs.containers import check_size
from plis_core.inputs.structure import Structure
from plis_core.models.masking import mask_values, unmask_scores
from plis_core.models.protocol import ModelFit, WorkingModel
from plis_core.models.resolve import BUILT_IN, layout_of, model_name, reads_order, resolve_model
from plis_core.models.scoring import fit_and_score
from plis_core.procedures.adaptive.splines import basis_of
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.reflection.mixture import Mixture
from plis_core.reflection.neighbour_features import (
    LatticeOrGraphFeatures,
    NoFeatures,
    SequenceFeatures,
)
from plis_core.reflection.reflections import candidate_z_values
from plis_core.support import validation
from plis_core.support.arrays import FloatArray, IntArray

# Scores are probabilities, and are kept within these limits so that their log odds are finite.
_MIN_SCORE = 1e-300
_MAX_SCORE = 1 - 1e-16


class Ranker(Protocol):
    """A working model that reads `MaskedLikelihoods`, and is fitted again as units are revealed."""

    def refit(self) -> None:
        """Fit the model to what is known so far."""
        ...

    def log_odds_of_rejectable(self, units: IntArray) -> FloatArray:
        """Compute the log odds that each of these masked units shows its rejectable value."""
        ...

    def record(self) -> ModelFit:
        """Return what the result keeps of the model."""
        ...


def needs_of(model: Any, has_covariates: bool) -> tuple[Layout, bool]:
    """Check the argument `model`, and return the layout it needs and whether it reads the order."""
    if isinstance(model, str):
        if validation.choice(model, "model", ["auto", *BUILT_IN]) == "auto":
            return Layout.ANY, True
    elif has_covariates:
        raise ValueError(
            "`covariates` and a `model` object conflict: such a model does not see them. Give the "
            "model by name, or leave it out."
        )
    resolved = resolve_model(model)
    return layout_of(resolved), reads_order(resolved)


def ranker_for(
    model: Any,
    likelihoods: MaskedLikelihoods,
    structure: Structure | None,
    columns: list[Column],
    alternative: str,
) -> Ranker:
    """Build the ranker: the user's model if that is an object, and otherwise the mixture.

    Args:
        model: The user's argument, a name or an object.
        likelihoods: The masked data.
        structure: The neighbours. With None the order of the units is ignored, and so is `model`.
        columns: The covariates.
        alternative: The side that is tested on the z scale.
    """
    if structure is not None and not isinstance(model, str):
        return WorkingModelRanker(resolve_model(model), likelihoods, structure, alternative)
    covariates = [basis_of(column) for column in columns]
    if structure is None or model == "two_group":
        return Mixture(likelihoods, NoFeatures(), covariates)
    if structure.is_chain:
        return Mixture(likelihoods, SequenceFeatures(structure, likelihoods), covariates)
    return Mixture(likelihoods, LatticeOrGraphFeatures(structure), covariates)


class WorkingModelRanker:
    """An adapter that lets any working model of `plis` rank the units.

    The reflections take the place of the calibration values. A revealed unit has its observed value
    as every one of its candidates.
    """

    def __init__(
        self,
        model: WorkingModel,
        likelihoods: MaskedLikelihoods,
        structure: Structure,
        alternative: str,
    ) -> None:
        check_size(likelihoods.codes.size * likelihoods.masked.n_intervals, "draws")
        self._model = model
        self._likelihoods = likelihoods
        self._structure = structure
        self._alternative = alternative
        self._fit = ModelFit(model_name(model))
        self._scores: FloatArray = np.empty(0)

    def refit(self) -> None:
        """Fit the model, and score the first two candidates, since only those can be rejectable."""
        candidates = candidate_z_values(self._likelihoods.masked)
        for units, z in self._likelihoods.revealed:
            # A revealed z is positive on the tested side, but the model expects its true sign.
            candidates[:, units] = -z if self._alternative == "less" else z
        masked = mask_values(candidates[0], candidates[1:], self._structure, self._alternative)
        sorted_scores, self._fit = fit_and_score(self._model, masked)
        self._scores = unmask_scores(sorted_scores, masked, candidates[:2])

    def log_odds_of_rejectable(self, units: IntArray) -> FloatArray:
        """Compute the log odds that each of these masked units shows its rejectable value.

        A candidate's score is the model's probability that another candidate was observed.
        """
        scores = self._scores[self._likelihoods.rejectable[units], units]
        probability_of_other = np.clip(scores, _MIN_SCORE, _MAX_SCORE)
        return np.asarray(np.log1p(-probability_of_other) - np.log(probability_of_other))

    def record(self) -> ModelFit:
        """Return the record of the last fit."""
        return self._fit

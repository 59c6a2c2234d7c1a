"""What ranks the units in `adaptive_plis`: the mixture, or a working model of `plis`."""

from typing import Any

import numpy as np

from plis_core.inputs.arrangement import Layout
from plis_core.inputs.columns import Column
from plis_core.inputs.containers import check_size
from plis_core.inputs.structure import Structure
from plis_core.models.masking import mask_values, unmask_scores
from plis_core.models.protocol import ModelFit, WorkingModel
from plis_core.models.resolve import BUILT_IN, layout_of, model_name, reads_order, resolve_model
from plis_core.models.scoring import fit_and_score
from plis_core.procedures.adaptive.splines import curve_of
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.reflection.mixture import Mixture
from plis_core.reflection.neighbour_features import ChainContext, FieldContext, NoContext
from plis_core.reflection.reflections import reflections
from plis_core.support import validation
from plis_core.support.arrays import FloatArray, IntArray


def needs_of(model: Any, has_covariates: bool) -> tuple[Layout, bool]:
    """The layout that the model reads, and whether it reads the order of the units."""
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
    side: str,
) -> "Mixture | ThroughProtocol":
    """Without a `structure`, the order of the units is ignored."""
    if not isinstance(model, str) and structure is not None:
        return ThroughProtocol(resolve_model(model), likelihoods, structure, side)
    curves = list(map(curve_of, columns))
    if structure is None or model == "two_group":
        return Mixture(likelihoods, NoContext(), curves)
    context = (
        ChainContext(structure, likelihoods) if structure.is_chain else FieldContext(structure)
    )
    return Mixture(likelihoods, context, curves)


class ThroughProtocol:
    """Lets any working model rank the units. An unmasked one has its value as every candidate."""

    def __init__(
        self, model: WorkingModel, likelihoods: MaskedLikelihoods, structure: Structure, side: str
    ) -> None:
        check_size(likelihoods.codes.size * likelihoods.folded.strata, "draws")
        self._model, self._likelihoods, self._structure, self._side = (
            model,
            likelihoods,
            structure,
            side,
        )
        self._fit, self._scores = ModelFit(model_name(model)), np.empty(0)

    def refit(self) -> None:
        values = reflections(self._likelihoods.folded)
        for units, z in self._likelihoods.unmasked:
            values[:, units] = -z if self._side == "less" else z
        masked = mask_values(values[0], values[1:], self._structure, self._side)
        scores, self._fit = fit_and_score(self._model, masked)
        self._scores = unmask_scores(scores, masked, values[:2])

    def log_odds_of_nominee(self, units: IntArray) -> FloatArray:
        others = np.clip(self._scores[self._likelihoods.nominee[units], units], 1e-300, 1 - 1e-16)
        return np.asarray(np.log1p(-others) - np.log(others))

    def record(self) -> ModelFit:
        return self._fit

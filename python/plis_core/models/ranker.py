"""Read the `model` argument of `adaptive_plis`."""

from typing import Any

from plis_core.calibration.ledger import Ledger
from plis_core.inputs.columns import Column
from plis_core.inputs.problem import Layout
from plis_core.inputs.structure import Structure
from plis_core.models.context import ChainContext, FieldContext, NoContext
from plis_core.models.mixture import Mixture
from plis_core.models.resolve import BUILT_IN, layout_of, reads_order, resolve_model
from plis_core.models.splines import curve_of
from plis_core.models.through_protocol import ThroughProtocol
from plis_core.support import checks


def needs_of(model: Any, has_covariates: bool) -> tuple[Layout, bool]:
    """The layout that the model reads, and whether it reads the order of the units."""
    if isinstance(model, str):
        if checks.choice(model, "model", ["auto", *BUILT_IN]) == "auto":
            return Layout.ANY, True
    elif has_covariates:
        raise ValueError(
            "`covariates` and a `model` object conflict: such a model does not see them. Give the "
            "model by name, or leave it out."
        )
    resolved = resolve_model(model)
    return layout_of(resolved), reads_order(resolved)


def ranker_for(
    model: Any, ledger: Ledger, structure: Structure | None, columns: list[Column], side: str
) -> Mixture | ThroughProtocol:
    """Without a `structure`, the order of the units is ignored."""
    if not isinstance(model, str) and structure is not None:
        return ThroughProtocol(resolve_model(model), ledger, structure, side)
    curves = list(map(curve_of, columns))
    if structure is None or model == "two_group":
        return Mixture(ledger, NoContext(), curves)
    context = ChainContext(structure, ledger) if structure.is_chain else FieldContext(structure)
    return Mixture(ledger, context, curves)

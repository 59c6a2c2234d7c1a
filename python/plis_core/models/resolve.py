"""Read the `model` argument, and record what a fit found."""

from collections.abc import Callable

from plis_core.inputs.arrangement import Layout
from plis_core.models.field import Graph, Lattice
from plis_core.models.hmm import HMM
from plis_core.models.hmmlearn_model import HmmlearnModel, is_hmmlearn
from plis_core.models.protocol import FittedModel, ModelFit, WorkingModel
from plis_core.models.two_group import TwoGroup
from plis_core.support import validation

BUILT_IN: dict[str, Callable[..., WorkingModel]] = {
    "hmm": HMM,
    "two_group": TwoGroup,
    "lattice": Lattice,
    "graph": Graph,
}


def resolve_model(model: object) -> WorkingModel:
    """The working model that a name or an object stands for."""
    if isinstance(model, str):
        return BUILT_IN[validation.choice(model, "model", BUILT_IN)]()
    if isinstance(model, type):
        raise TypeError(f"`model` is the class {model.__name__}. Call it: {model.__name__}().")
    if is_hmmlearn(model):
        return HmmlearnModel(model)
    if type(model).__module__.startswith("sklearn."):
        raise TypeError("`model` is a scikit-learn estimator. Give TwoGroup(classifier=...).")
    if isinstance(model, WorkingModel):
        return model
    raise TypeError(
        f"`model` is {validation.shown(model)}. Give one of "
        f"{', '.join(map(validation.shown, BUILT_IN))}, "
        "or a working model."
    )


def layout_of(model: WorkingModel) -> Layout:
    """The arrangement of units that the model reads."""
    if isinstance(model, HMM | HmmlearnModel):
        return Layout.SEQUENCE
    if isinstance(model, Lattice):
        return Layout.LATTICE
    return Layout.GRAPH if isinstance(model, Graph) else Layout.ANY


def reads_order(model: WorkingModel) -> bool:
    """Whether a unit's score can depend on its neighbours."""
    return not isinstance(model, TwoGroup)


def model_name(model: WorkingModel) -> str:
    if isinstance(model, HmmlearnModel):
        return type(model.estimator).__name__
    names = (name for name, built_in in BUILT_IN.items() if type(model) is built_in)
    return next(names, type(model).__name__)


def record_fit(model: WorkingModel, fitted: FittedModel) -> ModelFit:
    return ModelFit(
        model_name(model),
        dict(getattr(fitted, "parameters", {})),
        bool(getattr(fitted, "converged", True)),
        int(getattr(fitted, "iterations", 0)),
    )

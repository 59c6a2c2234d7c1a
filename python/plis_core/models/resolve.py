"""Read the argument `model`, and describe the working model that it stands for."""

from collections.abc import Callable

from plis_core.inputs.arrangement import Layout
from plis_core.models.field import Graph, Lattice
from plis_core.models.hmm import HMM
from plis_core.models.hmmlearn_model import HmmlearnModel, is_hmmlearn
from plis_core.models.protocol import FittedModel, ModelFit, WorkingModel
from plis_core.models.two_group import TwoGroup
from plis_core.support import validation

# The class behind each name that `model` may be.
BUILT_IN: dict[str, Callable[..., WorkingModel]] = {
    "hmm": HMM,
    "two_group": TwoGroup,
    "lattice": Lattice,
    "graph": Graph,
}


def resolve_model(model: object) -> WorkingModel:
    """Return the working model that a name or an object stands for, or raise if there is none."""
    if isinstance(model, str):
        name = validation.choice(model, "model", BUILT_IN)
        return BUILT_IN[name]()
    if isinstance(model, type):
        raise TypeError(f"`model` is the class {model.__name__}. Call it: {model.__name__}().")
    # These estimators have a method `fit` too, so they must be told apart from working models.
    if is_hmmlearn(model):
        return HmmlearnModel(model)
    if type(model).__module__.startswith("sklearn."):
        raise TypeError("`model` is a scikit-learn estimator. Give TwoGroup(classifier=...).")
    if isinstance(model, WorkingModel):
        return model

    names = ", ".join(validation.shown(name) for name in BUILT_IN)
    raise TypeError(
        f"`model` is {validation.shown(model)}. Give one of {names}, or a working model."
    )


def layout_of(model: WorkingModel) -> Layout:
    """Return the arrangement of the units that the model needs."""
    if isinstance(model, HMM | HmmlearnModel):
        return Layout.SEQUENCE
    if isinstance(model, Lattice):
        return Layout.LATTICE
    if isinstance(model, Graph):
        return Layout.GRAPH
    return Layout.ANY


def reads_order(model: WorkingModel) -> bool:
    """Return whether a unit's score can depend on which units are its neighbours."""
    return not isinstance(model, TwoGroup)


def model_name(model: WorkingModel) -> str:
    """Return a built-in model's name, such as "hmm", or any other model's class name."""
    if isinstance(model, HmmlearnModel):
        return type(model.estimator).__name__
    for name, built_in in BUILT_IN.items():
        if type(model) is built_in:
            return name
    return type(model).__name__


def record_fit(model: WorkingModel, fitted: FittedModel) -> ModelFit:
    """Return what a result keeps of a fit, with defaults for what the model does not report."""
    return ModelFit(
        name=model_name(model),
        parameters=dict(getattr(fitted, "parameters", {})),
        converged=bool(getattr(fitted, "converged", True)),
        iterations=int(getattr(fitted, "iterations", 0)),
    )

"""Build working models from the descriptions that R's `model_` functions return."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.models.masking import Masked
from plis_core.models.resolve import BUILT_IN
from plis_core.support import validation
from plis_core.support.arrays import FloatArray
from plis_core.support.extras import require


def build_model(name: str, parameters: dict[str, Any] | list[Any]) -> Any:
    """Build a working model.

    Args:
        name: "custom", "hmmlearn", or the name of a built-in model.
        parameters: Its arguments. If there are none, they arrive from R as an empty list.
    """
    arguments = dict(parameters)
    if name == "custom":
        return Custom(arguments["fit"])
    if name == "hmmlearn":
        return _hmmlearn_estimator(**arguments)
    return BUILT_IN[name](**arguments)


def _hmmlearn_estimator(estimator: str, **parameters: Any) -> Any:
    """Build the estimator of hmmlearn whose class has this name."""
    validation.choice(estimator, "estimator", ("GaussianHMM", "GMMHMM"))
    estimator_class = getattr(require("hmmlearn.hmm", "model_hmmlearn"), estimator)
    accepted = inspect.signature(estimator_class).parameters
    for name, value in parameters.items():
        validation.choice(name, "...", accepted)
        # Numbers from R are floats, and hmmlearn needs its counts and its seed as integers.
        if name.startswith("n_") or name == "random_state":
            parameters[name] = validation.integer(value, name, 0)
    return estimator_class(**parameters)


@dataclass(frozen=True)
class Custom:
    """A working model that is written in R. Results and checkpoints record this class's name.

    Attributes:
        fit_in_r: An R function of the masked data, which returns an R function for the log odds.
    """

    fit_in_r: Callable[..., Any]

    def fit(self, masked: Masked) -> "_FittedInR":
        """Pass the masked data to R as a list, with the units of its edges counted from 1."""
        masked_for_r = {name: value for name, value in vars(masked).items() if name != "structure"}
        masked_for_r["shape"] = list(masked.structure.shape)
        masked_for_r["starts"] = masked.structure.starts
        masked_for_r["edges"] = masked.structure.edges().T + 1
        log_odds_in_r = self.fit_in_r(masked_for_r)
        if not callable(log_odds_in_r):
            raise TypeError("`fit` must return a function that gives the log odds of z.")
        return _FittedInR(log_odds_in_r)


@dataclass(frozen=True)
class _FittedInR:
    """A fitted working model whose log odds come from an R function."""

    log_odds_in_r: Callable[[FloatArray], Any]

    def log_odds(self, z: FloatArray) -> FloatArray:
        """Call R, and return a vector also if R gives a scalar or a matrix with one column."""
        return np.atleast_1d(np.squeeze(self.log_odds_in_r(z)))

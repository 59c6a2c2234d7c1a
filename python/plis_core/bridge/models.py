"""Build working models from the descriptions that R's model_ functions return."""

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
    """R cannot tell an empty dict from an empty list."""
    given = dict(parameters)
    if name == "custom":
        return Custom(given["fit"])
    if name == "hmmlearn":
        return _hmmlearn_estimator(**given)
    return BUILT_IN[name](**given)


def _hmmlearn_estimator(estimator: str, **parameters: Any) -> Any:
    validation.choice(estimator, "estimator", ("GaussianHMM", "GMMHMM"))
    constructor = getattr(require("hmmlearn.hmm", "model_hmmlearn"), estimator)
    accepted = inspect.signature(constructor).parameters
    for name, value in parameters.items():
        validation.choice(name, "...", accepted)
        if name.startswith("n_") or name == "random_state":
            parameters[name] = validation.integer(value, name, 0)
    return constructor(**parameters)


@dataclass(frozen=True)
class Custom:
    """A working model written in R: a function of the masked data that returns log_odds."""

    fit_in_r: Callable[..., Any]

    def fit(self, masked: Masked) -> "_Fitted":
        structure = masked.structure
        log_odds = self.fit_in_r(
            {
                **{name: value for name, value in vars(masked).items() if name != "structure"},
                "shape": list(structure.shape),
                "starts": structure.starts,
                "edges": structure.edges().T + 1,
            }
        )
        if not callable(log_odds):
            raise TypeError("`fit` must return a function that gives the log odds of z.")
        return _Fitted(log_odds)


@dataclass(frozen=True)
class _Fitted:
    in_r: Callable[[FloatArray], Any]

    def log_odds(self, z: FloatArray) -> FloatArray:
        return np.atleast_1d(np.squeeze(self.in_r(z)))

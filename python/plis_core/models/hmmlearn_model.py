"""An hmmlearn estimator as a working model."""

import copy
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from plis_core.models.forward_backward import Chain
from plis_core.models.masking import Masked
from plis_core.models.signal import FIT_LIMIT
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.extras import require

# Under the null W has a root mean square of 1.28, in one state or split between two.
_NULL_ROOT_MEAN_SQUARE = 1.75
_REMEDY = "Use an estimator for real values with fewer states, such as GaussianHMM(n_components=2)."
# A fit borrows state that all threads share.
_ONE_FIT_AT_A_TIME = threading.Lock()


def is_hmmlearn(model: object) -> bool:
    return any(base.__module__.startswith("hmmlearn.") for base in type(model).__mro__)


@dataclass(frozen=True)
class HmmlearnModel:
    """Fits a copy of the estimator to W, then runs one forward-backward pass of its chain."""

    estimator: Any

    def fit(self, masked: Masked) -> "FittedHmmlearn":
        if self.estimator.n_components < 2:
            raise ValueError(
                "`model` has one state, so it cannot tell signal from null. Set n_components to 2 "
                "or more."
            )
        baseline = np.clip(masked.baseline, -FIT_LIMIT, FIT_LIMIT)
        estimator = self._fitted_copy(baseline, masked)
        log_emission = _log_emission(estimator, baseline) * masked.observed
        emission = np.exp(log_emission - log_emission.max(axis=0))
        chain = Chain(estimator.transmat_, estimator.startprob_)
        prior = chain.leave_one_out(emission, masked.structure.starts)
        return FittedHmmlearn(
            estimator, np.log(prior), _null_states(estimator, masked), masked.signs
        )

    def _fitted_copy(self, baseline: FloatArray, masked: Masked) -> Any:
        # A deep copy, unlike scikit-learn's clone, keeps starting values that the user has set.
        estimator = copy.deepcopy(self.estimator)
        if estimator.random_state is None:
            estimator.random_state = masked.seed
        _start_sticky(estimator)
        segment = np.cumsum(masked.structure.starts)[masked.observed]
        lengths = np.unique(segment, return_counts=True)[1]
        try:
            with _ONE_FIT_AT_A_TIME, _quiet_and_repeatable(masked.seed):
                estimator.fit(baseline[masked.observed, None], lengths)
                usable = np.isfinite(_log_emission(estimator, np.zeros(1))).all()
        except (ValueError, TypeError) as error:
            raise ValueError(f"`model` could not be fitted ({error}). {_REMEDY}") from None
        if not (usable and np.isfinite(estimator.transmat_).all()):
            raise ValueError(f"`model` could not be fitted: a state is degenerate. {_REMEDY}")
        return estimator


@dataclass(frozen=True, eq=False)
class FittedHmmlearn:
    """The fitted estimator, and each unit's log state probabilities given all other units."""

    estimator: Any
    log_prior: FloatArray
    is_null: BoolArray
    signs: tuple[int, ...]

    def log_odds(self, z: FloatArray) -> FloatArray:
        if len(self.signs) == 1:
            # A wide non-null state would otherwise claim the tail that is not being tested.
            z = self.signs[0] * np.maximum(self.signs[0] * z, 0)
        joint = self.log_prior + _log_emission(self.estimator, z)
        return np.asarray(logsumexp(joint[~self.is_null], 0) - logsumexp(joint[self.is_null], 0))

    @property
    def parameters(self) -> dict[str, Any]:
        return {
            "transition": np.array(self.estimator.transmat_),
            "mean": _moments(self.estimator)[0].tolist(),
            "is_null": self.is_null.tolist(),
        }

    @property
    def iterations(self) -> int:
        return int(self.estimator.monitor_.iter)

    @property
    def converged(self) -> bool:
        # hmmlearn's own flag is also true when the iterations run out.
        history = list(self.estimator.monitor_.history)
        settled = len(history) > 1 and history[-1] - history[-2] < self.estimator.tol
        return bool(settled or not self.estimator.params)


def _start_sticky(estimator: Any) -> None:
    """Replace hmmlearn's random first transitions, from which EM often misses the clusters."""
    if "t" in estimator.init_params and not type(estimator).__name__.startswith("Variational"):
        states = estimator.n_components
        estimator.transmat_ = 0.8 * np.eye(states) + 0.2 / states
        estimator.init_params = estimator.init_params.replace("t", "")


def _log_emission(estimator: Any, z: FloatArray) -> FloatArray:
    """Shape (states, m). hmmlearn documents this method for subclasses; none is public."""
    return np.ascontiguousarray(estimator._compute_log_likelihood(z[:, None]).T)


def _moments(estimator: Any) -> tuple[FloatArray, FloatArray]:
    """Each state's mean and root mean square, by quadrature, which suits any emission law."""
    grid = np.linspace(-2 * FIT_LIMIT, 2 * FIT_LIMIT, 4001)
    weights = softmax(_log_emission(estimator, grid), axis=1)
    return (weights * grid).sum(axis=1), np.sqrt((weights * grid**2).sum(axis=1))


def _null_states(estimator: Any, masked: Masked) -> BoolArray:
    """States near zero, or on the untested side, are null. At least one is of each kind."""
    mean, distance = _moments(estimator)
    if len(masked.signs) == 1:
        distance = distance * np.where(masked.signs[0] * mean > 0, 1, -1)
    is_null: BoolArray = distance < _NULL_ROOT_MEAN_SQUARE
    order = np.argsort(distance, kind="stable")
    is_null[order[0]], is_null[order[-1]] = True, False
    return is_null


@contextmanager
def _quiet_and_repeatable(seed: int) -> Iterator[None]:
    """hmmlearn reports on stderr, and GMMHMM draws from NumPy's global generator."""
    logger = logging.getLogger("hmmlearn")
    level, state = logger.level, np.random.get_state()  # noqa: NPY002
    logger.setLevel(logging.ERROR)
    np.random.seed(seed)  # noqa: NPY002
    try:
        threads = require("threadpoolctl", "An hmmlearn model").threadpool_limits(1)
        with threads, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
        np.random.set_state(state)  # noqa: NPY002

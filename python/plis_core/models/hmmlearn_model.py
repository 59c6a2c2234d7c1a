"""Let an hmmlearn estimator serve as a working model."""

from __future__ import annotations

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

# A state is null if the root mean square of its values is below this. Under the null hypothesis W
# has a root mean square of 1.28, whether it is fitted by one state or split between two.
_MAX_NULL_ROOT_MEAN_SQUARE = 1.75
# EM starts from a chain that keeps its state with the first probability, and with the second draws
# any state at random. Set by judgement.
_INITIAL_KEEP_PROBABILITY = 0.8
_INITIAL_REDRAW_PROBABILITY = 0.2
# The moments of a state are sums over a grid of this many points. They lie 0.01 apart, and extend
# twice as far as the values that the fit sees.
_QUADRATURE_POINTS = 4001
_QUADRATURE_LIMIT = 2 * FIT_LIMIT

_REMEDY = "Use an estimator for real values with fewer states, such as GaussianHMM(n_components=2)."
# A fit changes state that all threads share: see `_silent_and_repeatable`.
_ONE_FIT_AT_A_TIME = threading.Lock()


def is_hmmlearn(model: object) -> bool:
    """Return whether the object's class is or inherits from hmmlearn's, without importing that."""
    return any(base.__module__.startswith("hmmlearn.") for base in type(model).__mro__)


@dataclass(frozen=True)
class HmmlearnModel:
    """The working model that wraps an hmmlearn estimator.

    Attributes:
        estimator: The user's estimator. Only copies of it are fitted.
    """

    estimator: Any

    def fit(self, masked: Masked) -> FittedHmmlearn:
        """Fit a copy of the estimator to W, and run the forward-backward algorithm on its chain."""
        if self.estimator.n_components < 2:
            raise ValueError(
                "`model` has one state, so it cannot tell signal from null. Set n_components to 2 "
                "or more."
            )
        baseline = np.clip(masked.baseline, -FIT_LIMIT, FIT_LIMIT)
        estimator = _fitted_copy(self.estimator, baseline, masked)

        # A missing unit gets the log likelihood 0 in every state.
        log_emission = _log_emission(estimator, baseline) * masked.observed
        emission = np.exp(log_emission - log_emission.max(axis=0))
        chain = Chain(estimator.transmat_, estimator.startprob_)
        prior = chain.leave_one_out(emission, masked.structure.starts)

        is_null = _null_states(estimator, masked.signs)
        return FittedHmmlearn(estimator, np.log(prior), is_null, masked.signs)


@dataclass(frozen=True, eq=False)
class FittedHmmlearn:
    """A fitted hmmlearn estimator, which is a `FittedModel`.

    Attributes:
        estimator: The fitted copy.
        log_prior: Shape (n_states, m). Each unit's log state probabilities given all other units.
        is_null: Shape (n_states,). True for the states that count as null.
        signs: The tested directions.
    """

    estimator: Any
    log_prior: FloatArray
    is_null: BoolArray
    signs: tuple[int, ...]

    def log_odds(self, z: FloatArray) -> FloatArray:
        """Compute each unit's log odds of the non-null states if its value is z, by Bayes' rule."""
        if len(self.signs) == 1:
            # Values on the untested side count as 0. A wide non-null state would claim that tail.
            sign = self.signs[0]
            z = sign * np.maximum(sign * z, 0)
        log_joint = self.log_prior + _log_emission(self.estimator, z)
        log_non_null = logsumexp(log_joint[~self.is_null], axis=0)
        log_null = logsumexp(log_joint[self.is_null], axis=0)
        return np.asarray(log_non_null - log_null)

    @property
    def parameters(self) -> dict[str, Any]:
        """The transition matrix, each state's mean, and which states are null."""
        means, _ = _state_moments(self.estimator)
        return {
            "transition": np.array(self.estimator.transmat_),
            "mean": means.tolist(),
            "is_null": self.is_null.tolist(),
        }

    @property
    def iterations(self) -> int:
        """The number of EM steps that hmmlearn took."""
        return int(self.estimator.monitor_.iter)

    @property
    def converged(self) -> bool:
        """Whether the last step met the estimator's tolerance, or there was nothing to fit."""
        # hmmlearn's flag `converged` is of no use, as it is also true when the iterations run out.
        history = list(self.estimator.monitor_.history)
        met_tolerance = len(history) > 1 and history[-1] - history[-2] < self.estimator.tol
        return bool(met_tolerance or not self.estimator.params)


def _fitted_copy(original: Any, baseline: FloatArray, masked: Masked) -> Any:
    """Fit a copy of the estimator to the observed units of `baseline`, one sequence per segment."""
    # A deep copy, unlike scikit-learn's clone, keeps any starting values that the user has set.
    estimator = copy.deepcopy(original)
    if estimator.random_state is None:
        estimator.random_state = masked.seed
    _start_from_persistent_states(estimator)

    segment_numbers = np.cumsum(masked.structure.starts)[masked.observed]
    _, segment_lengths = np.unique(segment_numbers, return_counts=True)
    try:
        with _ONE_FIT_AT_A_TIME, _silent_and_repeatable(masked.seed):
            estimator.fit(baseline[masked.observed, None], segment_lengths)
            has_finite_emissions = np.isfinite(_log_emission(estimator, np.zeros(1))).all()
    except (ValueError, TypeError) as error:
        raise ValueError(f"`model` could not be fitted ({error}). {_REMEDY}") from None

    if not (has_finite_emissions and np.isfinite(estimator.transmat_).all()):
        raise ValueError(f"`model` could not be fitted: a state is degenerate. {_REMEDY}")
    return estimator


def _start_from_persistent_states(estimator: Any) -> None:
    """Replace hmmlearn's random starting transitions, from which EM often misses the clusters."""
    would_draw_transitions = "t" in estimator.init_params
    is_variational = type(estimator).__name__.startswith("Variational")
    if would_draw_transitions and not is_variational:
        n_states = estimator.n_components
        keep = _INITIAL_KEEP_PROBABILITY * np.eye(n_states)
        estimator.transmat_ = keep + _INITIAL_REDRAW_PROBABILITY / n_states
        estimator.init_params = estimator.init_params.replace("t", "")


def _log_emission(estimator: Any, z: FloatArray) -> FloatArray:
    """Return the log likelihood of each value in each state, with shape (n_states, z.size)."""
    # hmmlearn has no public method for this, but documents this one for subclasses.
    return np.ascontiguousarray(estimator._compute_log_likelihood(z[:, None]).T)  # noqa: SLF001


def _state_moments(estimator: Any) -> tuple[FloatArray, FloatArray]:
    """Compute each state's mean and root mean square by quadrature, which suits any emissions."""
    grid = np.linspace(-_QUADRATURE_LIMIT, _QUADRATURE_LIMIT, _QUADRATURE_POINTS)
    probabilities = softmax(_log_emission(estimator, grid), axis=1)
    means = (probabilities * grid).sum(axis=1)
    root_mean_squares = np.sqrt((probabilities * grid**2).sum(axis=1))
    return means, root_mean_squares


def _null_states(estimator: Any, signs: tuple[int, ...]) -> BoolArray:
    """Decide which states are null: those near zero, and those on a side that is not tested.

    The least extreme state is always null and the most extreme one never, so that odds exist.
    """
    means, root_mean_squares = _state_moments(estimator)
    if len(signs) == 1:
        is_on_tested_side = signs[0] * means > 0
        extremeness = np.where(is_on_tested_side, root_mean_squares, -root_mean_squares)
    else:
        extremeness = root_mean_squares

    is_null: BoolArray = extremeness < _MAX_NULL_ROOT_MEAN_SQUARE
    order = np.argsort(extremeness, kind="stable")
    is_null[order[0]] = True
    is_null[order[-1]] = False
    return is_null


@contextmanager
def _silent_and_repeatable(seed: int) -> Iterator[None]:
    """Silence hmmlearn, seed NumPy's global generator and use one thread, and then restore all.

    hmmlearn reports on stderr, and its GMMHMM draws from the global generator.
    """
    logger = logging.getLogger("hmmlearn")
    logging_level = logger.level
    generator_state = np.random.get_state()  # noqa: NPY002
    logger.setLevel(logging.ERROR)
    np.random.seed(seed)  # noqa: NPY002
    try:
        one_thread = require("threadpoolctl", "An hmmlearn model").threadpool_limits(1)
        with one_thread, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(logging_level)
        np.random.set_state(generator_state)  # noqa: NPY002

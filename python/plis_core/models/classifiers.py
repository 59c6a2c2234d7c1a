"""Density ratios by positive-unlabelled learning with scikit-learn."""

import math
from typing import Any

import numpy as np
from scipy.special import logit

from plis_core.models.kernel import GRID
from plis_core.models.masking import Masked
from plis_core.support import validation
from plis_core.support.arrays import FloatArray
from plis_core.support.extras import require
from plis_core.support.streams import Purpose, Stream

NAMES = ("logistic", "random_forest", "gradient_boosting")
_PURPOSE = "Positive-unlabelled learning"


def check(classifier: Any) -> None:
    """Refuse what is neither a known name nor a classifier that gives scores."""
    if isinstance(classifier, str):
        validation.choice(classifier, "classifier", NAMES)
    elif isinstance(classifier, type) or not (
        hasattr(classifier, "predict_proba") or hasattr(classifier, "decision_function")
    ):
        raise TypeError(
            f"`classifier` is {validation.shown(classifier)}. Give a scikit-learn classifier "
            "that has predict_proba or decision_function, or one of "
            f"{', '.join(map(validation.shown, NAMES))}."
        )


def name_of(classifier: Any) -> str:
    return classifier if isinstance(classifier, str) else type(classifier).__name__


def log_density_ratio(classifier: Any, sample: FloatArray, masked: Masked) -> FloatArray:
    """On GRID, the log odds of the sample against the nulls, for classes of equal size."""
    nulls = masked.training
    if nulls is None:
        nulls = Stream(masked.seed, Purpose.MODEL).normal(max(sample.size, 100))
    labels = np.repeat([0, 1], [nulls.size, sample.size])
    estimator = _unfitted(classifier, masked.seed)
    # One thread keeps sums in a fixed order, so that workers and the caller agree.
    with require("threadpoolctl", _PURPOSE).threadpool_limits(1):
        estimator.fit(_features(np.concatenate([nulls, sample])), labels)
        if hasattr(estimator, "decision_function"):
            log_odds = estimator.decision_function(_features(GRID))
        else:
            log_odds = logit(
                np.clip(estimator.predict_proba(_features(GRID))[:, 1], 1e-6, 1 - 1e-6)
            )
    return np.asarray(log_odds, dtype=np.float64) - math.log(sample.size / nulls.size)


def _features(z: FloatArray) -> FloatArray:
    z = np.clip(z, GRID[0], GRID[-1])
    return np.column_stack([z, np.abs(z)])


def _unfitted(classifier: Any, seed: int) -> Any:
    estimator = require("sklearn.base", _PURPOSE).clone(
        _named(classifier) if isinstance(classifier, str) else classifier
    )
    unseeded = [
        name
        for name, value in estimator.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    return estimator.set_params(**dict.fromkeys(unseeded, seed))


def _named(name: str) -> Any:
    if name == "logistic":
        return require("sklearn.pipeline", _PURPOSE).make_pipeline(
            require("sklearn.preprocessing", _PURPOSE).PolynomialFeatures(2, include_bias=False),
            require("sklearn.linear_model", _PURPOSE).LogisticRegression(max_iter=1000),
        )
    ensemble = require("sklearn.ensemble", _PURPOSE)
    # Small trees, since a tree that memorises W scores every value in it alike.
    if name == "random_forest":
        return ensemble.RandomForestClassifier(max_depth=5, min_samples_leaf=20)
    return ensemble.HistGradientBoostingClassifier(max_depth=2, early_stopping=False)

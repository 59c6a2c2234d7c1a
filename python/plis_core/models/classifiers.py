"""Density ratios by positive-unlabelled learning with scikit-learn (the paper's Section 2.6).

A classifier learns to tell the sample from values that are known to be null. Its odds are then
proportional to the ratio of the two densities.
"""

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

# The classifiers that can be chosen by name.
NAMES = ("logistic", "random_forest", "gradient_boosting")
# What the error for a missing package says that it is needed for.
_PURPOSE = "Positive-unlabelled learning"

# Without null samples, as many null values are drawn as the sample has, but at least this many.
_MIN_NULL_VALUES = 100
# A predicted probability is kept this far from 0 and 1, so that its log odds are finite.
_MIN_PROBABILITY = 1e-6
# The log density ratio of two normal distributions is a polynomial of this degree.
_LOGISTIC_DEGREE = 2
_LOGISTIC_MAX_ITERATIONS = 1000
# The trees are small, because a tree that memorises W gives every value in W the same score.
_FOREST_MAX_DEPTH = 5
_FOREST_MIN_LEAF_SIZE = 20
_BOOSTING_MAX_DEPTH = 2


def check(classifier: Any) -> None:
    """Raise unless the argument is a known name, or a classifier that can give log odds."""
    if isinstance(classifier, str):
        validation.choice(classifier, "classifier", NAMES)
        return

    gives_odds = hasattr(classifier, "predict_proba") or hasattr(classifier, "decision_function")
    if isinstance(classifier, type) or not gives_odds:
        names = ", ".join(validation.shown(name) for name in NAMES)
        raise TypeError(
            f"`classifier` is {validation.shown(classifier)}. Give a scikit-learn classifier "
            f"that has predict_proba or decision_function, or one of {names}."
        )


def name_of(classifier: Any) -> str:
    """Return the name that was given, or the class name of the classifier."""
    return classifier if isinstance(classifier, str) else type(classifier).__name__


def log_density_ratio(classifier: Any, sample: FloatArray, masked: Masked) -> FloatArray:
    """Estimate the log ratio of the sample's density to the null density, at each point of GRID.

    Args:
        classifier: One of NAMES, or a scikit-learn classifier.
        sample: A vector of z-values, without NaN.
        masked: The masked data, for their seed and their training data. Without training data, the
            null values are drawn from the standard normal distribution.

    Returns:
        Shape (GRID.size,). The classifier's log odds, minus the log ratio of the classes' sizes.
    """
    null_values = masked.training
    if null_values is None:
        null_values = Stream(masked.seed, Purpose.MODEL).normal(max(sample.size, _MIN_NULL_VALUES))
    labels = np.repeat([0, 1], [null_values.size, sample.size])

    estimator = _seeded_copy(classifier, masked.seed)
    # One thread keeps sums in a fixed order, so that workers and the caller get the same result.
    with require("threadpoolctl", _PURPOSE).threadpool_limits(1):
        estimator.fit(_features(np.concatenate([null_values, sample])), labels)
        log_odds = _predicted_log_odds(estimator, _features(GRID))
    return log_odds - math.log(sample.size / null_values.size)


def _features(z: FloatArray) -> FloatArray:
    """Return the columns z and |z|, with z clipped to the ends of the grid."""
    clipped = np.clip(z, GRID[0], GRID[-1])
    return np.column_stack([clipped, np.abs(clipped)])


def _predicted_log_odds(estimator: Any, features: FloatArray) -> FloatArray:
    """Return a fitted classifier's decision function, or else its log odds of the label 1."""
    if hasattr(estimator, "decision_function"):
        log_odds = estimator.decision_function(features)
    else:
        probability = estimator.predict_proba(features)[:, 1]
        log_odds = logit(np.clip(probability, _MIN_PROBABILITY, 1 - _MIN_PROBABILITY))
    return np.asarray(log_odds, dtype=np.float64)


def _seeded_copy(classifier: Any, seed: int) -> Any:
    """Return an unfitted copy of the classifier, with the seed in every unset `random_state`."""
    clone = require("sklearn.base", _PURPOSE).clone
    estimator = clone(_named_classifier(classifier) if isinstance(classifier, str) else classifier)

    seeds = {}
    for name, value in estimator.get_params().items():
        # The parameter of a nested estimator is named as in "step__random_state".
        is_seed = name.split("__")[-1] == "random_state"
        if is_seed and value is None:
            seeds[name] = seed
    return estimator.set_params(**seeds)


def _named_classifier(name: str) -> Any:
    """Build the classifier that one of NAMES stands for."""
    if name == "logistic":
        pipeline = require("sklearn.pipeline", _PURPOSE)
        preprocessing = require("sklearn.preprocessing", _PURPOSE)
        linear_model = require("sklearn.linear_model", _PURPOSE)
        return pipeline.make_pipeline(
            preprocessing.PolynomialFeatures(_LOGISTIC_DEGREE, include_bias=False),
            linear_model.LogisticRegression(max_iter=_LOGISTIC_MAX_ITERATIONS),
        )

    ensemble = require("sklearn.ensemble", _PURPOSE)
    if name == "random_forest":
        return ensemble.RandomForestClassifier(
            max_depth=_FOREST_MAX_DEPTH, min_samples_leaf=_FOREST_MIN_LEAF_SIZE
        )
    return ensemble.HistGradientBoostingClassifier(
        max_depth=_BOOSTING_MAX_DEPTH, early_stopping=False
    )

"""What a result keeps of the replicate tests that it was computed from."""

from typing import Any

import numpy as np

from plis_core.inputs.problem import Problem
from plis_core.inputs.replicates import name_of_tests
from plis_core.support.arrays import FloatArray


def effects_of(problem: Problem) -> dict[str, FloatArray] | None:
    """Build the field `effects` of a result, which is None unless the input was replicate tests.

    Returns:
        Each unit's `estimate`, its standard error `se`, its p-value `p` and the degrees of freedom
        `df` of its error, in the user's order and shape.
    """
    tests = problem.replicates
    if tests is None:
        return None
    arrays = {"estimate": tests.estimate, "se": tests.se, "p": tests.p, "df": tests.df}
    return {name: problem.shaped(values.ravel()) for name, values in arrays.items()}


def has_estimates(effects: dict[str, FloatArray] | None) -> bool:
    """Return whether a result's `effects` hold any estimate. Those of F-tests hold none."""
    return effects is not None and not np.isnan(effects["estimate"]).all()


def study_of(problem: Problem) -> dict[str, Any] | None:
    """Build the field `study` of a result, which is None unless the input was replicate tests.

    Returns:
        The kind of the `tests` in words, the number of `replicates`, and `error_df`, the degrees of
        freedom of the error at a unit without missing values. The other keys are attributes of
        `ReplicateTests`. `statistic` and `epsilon` are in the user's order and shape.
    """
    tests = problem.replicates
    if tests is None:
        return None
    return {
        "tests": name_of_tests(tests),
        "description": tests.description,
        "model": tests.model,
        "replicates": len(tests.contrast),
        "effect_name": tests.effect_name,
        "quantity": tests.quantity,
        "means": tests.means,
        "statistic": problem.shaped(tests.statistic.ravel()),
        "tested_df": tests.tested_df,
        "error_df": tests.full_df,
        "epsilon": None if tests.epsilon is None else problem.shaped(tests.epsilon.ravel()),
    }


def has_t_tests(study: dict[str, Any]) -> bool:
    """Return whether a result's `study` is of t-tests, which have a sign, and not of F-tests."""
    return bool(study["tested_df"] == 1)

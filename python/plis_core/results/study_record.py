"""What a result keeps of the replicate tests that it was computed from."""

from typing import Any

import numpy as np

from plis_core.inputs.problem import Problem
from plis_core.inputs.replicates import name_of_tests
from plis_core.support.arrays import FloatArray, IntArray


def study_of(problem: Problem) -> dict[str, Any] | None:
    """The field `study` of a result, or None if the input was not replicate tests."""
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


def model_parts(study: dict[str, Any]) -> dict[str, str]:
    """The lines of the printed model by their titles, such as "Adjusted for"."""
    return {title: text for title, _, text in (line.partition(": ") for line in study["model"])}


def peak_columns(study: dict[str, Any], df: FloatArray, peaks: IntArray) -> dict[str, FloatArray]:
    """The t or F of these units, and the degrees of freedom from which its p-value was computed."""
    statistic, error_df = study["statistic"].ravel()[peaks], df.ravel()[peaks]
    if study["tested_df"] == 1:
        return {"peak_statistic": statistic, "df": error_df}
    epsilon = np.ones(peaks.size) if study["epsilon"] is None else study["epsilon"].ravel()[peaks]
    return {
        "peak_statistic": statistic,
        "df1": study["tested_df"] * epsilon,
        "df2": error_df * epsilon,
    }

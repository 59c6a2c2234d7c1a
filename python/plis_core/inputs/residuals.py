"""Read the residuals of replicate tests by unit, whatever their mask and their order."""

from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.support.arrays import Float32Array, FloatArray, IntArray


def tested_basis(tests: ReplicateTests) -> FloatArray:
    """What is tested, with a row for each of `residuals` and a column for each df."""
    columns = tests.contrast.reshape(len(tests.contrast), -1)
    return np.asarray(np.kron(columns, np.eye(tests.components)), dtype=np.float64)


def residual_columns(tests: ReplicateTests, units: IntArray) -> Float32Array:
    """The residuals of these units, which are NaN outside the mask."""
    if tests.mask is None:
        return tests.residuals[:, units]
    inside = np.flatnonzero(tests.mask)
    found = tests.residuals[:, inside.searchsorted(units).clip(max=inside.size - 1)]
    return np.where(tests.mask.ravel()[units], found, np.float32(np.nan))


def residual_rows(tests: ReplicateTests, rows: slice) -> Float32Array:
    """These rows of the residuals for all units, with 0 for what is missing."""
    found = np.nan_to_num(tests.residuals[rows])
    if tests.mask is None:
        return found
    whole = np.zeros((len(found), tests.z.size), np.float32)
    whole[:, tests.mask.ravel()] = found
    return whole


def permutable_residuals(tests: ReplicateTests) -> tuple[IntArray, IntArray, Float32Array]:
    """The units that have a test under some permutation, their columns, and those to read."""
    inside = np.arange(tests.z.size) if tests.mask is None else np.flatnonzero(tests.mask)
    has_test, residuals = ~np.isnan(tests.z.ravel()[inside]), tests.residuals
    if tests.untested is not None:
        has_test[tests.untested["units"]] = True
    columns = np.flatnonzero(has_test)
    if tests.untested is not None or columns.size < has_test.size:
        residuals = residuals.take(columns, axis=1)
    if tests.untested is not None:
        residuals[:, columns.searchsorted(tests.untested["units"])] = tests.untested["residuals"]
    return inside[columns], columns, residuals


def reordered_tests(tests: ReplicateTests, order: IntArray) -> ReplicateTests:
    """With the unit order[i] in the place i. The `means` stay in the user's order."""
    inside = np.ones(order.size, bool) if tests.mask is None else tests.mask.ravel()
    columns = (np.cumsum(inside) - 1)[order[inside[order]]]
    moved: dict[str, Any] = {
        name: values.ravel()[order].reshape(values.shape)
        for name in ("z", "df", "estimate", "statistic", "se", "p", "epsilon", "mask")
        if (values := getattr(tests, name)) is not None
    }
    if tests.untested is not None:
        moved["untested"] = tests.untested | {"units": np.argsort(columns)[tests.untested["units"]]}
    moved |= {
        name: values[columns]
        for name in ("shrinkage", "lengths")
        if (values := getattr(tests, name)) is not None
    }
    return replace(tests, residuals=tests.residuals.take(columns, axis=1), **moved)

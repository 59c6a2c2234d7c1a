"""Read the residuals of replicate tests by unit, whatever their mask and their order.

`ReplicateTests.residuals` has a column only for each unit inside the mask. So a *unit* here is a
position among all units, and a *column* is a position among those inside.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.support.arrays import Float32Array, FloatArray, IntArray

# The fields of the tests that have one entry per unit, and those that have one per column.
_FIELDS_BY_UNIT = ("z", "df", "estimate", "statistic", "se", "p", "epsilon", "mask")
_FIELDS_BY_COLUMN = ("shrinkage", "lengths")


def tested_basis(tests: ReplicateTests) -> FloatArray:
    """Return an orthonormal basis of what is tested, in the space of the residuals' columns.

    Returns:
        Shape (n_replicates * components, tested_df). Each contrast applies to each component.
    """
    contrasts = tests.contrast.reshape(len(tests.contrast), -1)
    return np.asarray(np.kron(contrasts, np.eye(tests.components)), dtype=np.float64)


def residual_columns(tests: ReplicateTests, units: IntArray) -> Float32Array:
    """Return the residuals of some units, with shape (n_rows, len(units)) and NaN if masked out."""
    if tests.mask is None:
        return tests.residuals[:, units]
    units_inside = np.flatnonzero(tests.mask)
    # A unit outside the mask gets some valid column here, which is then replaced.
    columns = units_inside.searchsorted(units).clip(max=units_inside.size - 1)
    return np.where(tests.mask.ravel()[units], tests.residuals[:, columns], np.float32(np.nan))


def residual_rows(tests: ReplicateTests, rows: slice) -> Float32Array:
    """Return some rows of the residuals for all units, with 0 where missing or masked out."""
    inside = np.nan_to_num(tests.residuals[rows])
    if tests.mask is None:
        return inside
    of_all_units = np.zeros((len(inside), tests.z.size), np.float32)
    of_all_units[:, tests.mask.ravel()] = inside
    return of_all_units


class PermutableResiduals(NamedTuple):
    """The units that have a test under some permutation, and their residuals.

    Attributes:
        units: Shape (n_permutable,). Their positions among all units.
        columns: Shape (n_permutable,). Their columns in the residuals of the tests.
        residuals: Shape (n_rows, n_permutable). It may be the tests' array, and not a copy.
    """

    units: IntArray
    columns: IntArray
    residuals: Float32Array


def permutable_residuals(tests: ReplicateTests) -> PermutableResiduals:
    """Select the units that have a test, and those that would have one under other labels."""
    units_inside = np.arange(tests.z.size) if tests.mask is None else np.flatnonzero(tests.mask)
    is_permutable = ~np.isnan(tests.z.ravel()[units_inside])
    untested = tests.untested
    if untested is not None:
        is_permutable[untested["units"]] = True
    columns = np.flatnonzero(is_permutable)
    if untested is None and is_permutable.all():
        residuals = tests.residuals  # They can be large, so they are copied only if need be.
    else:
        residuals = tests.residuals.take(columns, axis=1)
    if untested is not None:
        residuals[:, columns.searchsorted(untested["units"])] = untested["residuals"]
    return PermutableResiduals(units_inside[columns], columns, residuals)


def reordered_tests(tests: ReplicateTests, order: IntArray) -> ReplicateTests:
    """Return the tests with the unit order[i] in place i. The `means` stay in the user's order."""
    is_inside = np.ones(order.size, bool) if tests.mask is None else tests.mask.ravel()
    column_of_unit = np.cumsum(is_inside) - 1
    column_order = column_of_unit[order[is_inside[order]]]

    moved: dict[str, Any] = {"residuals": tests.residuals.take(column_order, axis=1)}
    for name in _FIELDS_BY_UNIT:
        values = getattr(tests, name)
        if values is not None:
            moved[name] = values.ravel()[order].reshape(values.shape)
    for name in _FIELDS_BY_COLUMN:
        values = getattr(tests, name)
        if values is not None:
            moved[name] = values[column_order]
    if tests.untested is not None:
        new_columns = np.argsort(column_order)
        moved["untested"] = tests.untested | {"units": new_columns[tests.untested["units"]]}
    return replace(tests, **moved)

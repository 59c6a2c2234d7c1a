"""Run the tests of a linear model over all units, one block of units at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.model.linear_model import LinearModel
from plis_core.replicates.model.moderation import moderate_tests
from plis_core.replicates.model.regression import Regression, f_test, orthonormal, t_test
from plis_core.replicates.model.welch import welch_tests
from plis_core.support.arrays import Float32Array, FloatArray, in_blocks

_PER_UNIT_FIELDS = tuple(name for name in Regression._fields if name != "residuals")


def fit_model(
    blocks: Iterable[FloatArray], model: LinearModel, like: ReplicateTests
) -> ReplicateTests:
    """Fit a model to every unit, and collect the tests.

    Args:
        blocks: Consecutive columns of the data inside the mask, each of shape
            (n_replicates * like.components, n_units_in_block). They may be overwritten.
        model: What is tested and what is adjusted for.
        like: Tests that give the shape of the units, the mask, the number of columns, the kind of
            variance, and all the fields that do not come from the fit.

    Returns:
        A copy of `like` with the new model and the new tests.
    """
    fit, residuals = _fit_blocks(blocks, model, like)
    prior_df = 0.0
    shrinkage = None
    if like.variance == "moderated":
        fit, prior = moderate_tests(fit, _tested_df(model, like.components))
        prior_df = prior.df
        shrinkage = prior.shrinkage
    untested = _set_untested_aside(fit.z, residuals)
    return replace(
        like,
        z=_on_all_units(fit.z, like),
        df=_on_all_units(fit.df, like),
        estimate=_on_all_units(fit.estimate, like),
        statistic=_on_all_units(fit.statistic, like),
        se=_on_all_units(fit.se, like),
        p=_on_all_units(fit.p, like),
        epsilon=_on_all_units(fit.epsilon, like) if like.components > 1 else None,
        residuals=residuals,
        untested=untested,
        contrast=_normalised_contrast(model),
        nuisance=model.nuisance,
        groups=model.groups,
        prior_df=prior_df,
        shrinkage=shrinkage,
        lengths=fit.lengths,
    )


def _fit_blocks(
    blocks: Iterable[FloatArray], model: LinearModel, like: ReplicateTests
) -> tuple[Regression, Float32Array]:
    """Test the units of each block, and join the results. The arguments are as in `fit_model`.

    Returns:
        The tests, whose field `residuals` is empty. Then the residuals, with shape
        (n_replicates * like.components, n_units). They have as many values as the data, so they
        are kept in single precision.
    """
    n_replicates = len(model.contrast)
    n_units = like.residuals.shape[1]
    is_t_test = _tested_df(model, like.components) == 1
    basis = _normalised_contrast(model).reshape(n_replicates, -1)

    per_unit = {name: np.empty(n_units) for name in _PER_UNIT_FIELDS}
    residuals = np.empty((n_replicates * like.components, n_units), dtype=np.float32)
    first = 0
    for block in blocks:
        if is_t_test:
            fit = t_test(block, model.contrast, model.nuisance)
        else:
            fit = f_test(block, basis, model.nuisance)
        if like.variance == "unequal":
            fit = welch_tests(fit, model.contrast)
        units = slice(first, first + block.shape[1])
        residuals[:, units] = fit.residuals
        for name, values in per_unit.items():
            values[units] = getattr(fit, name)
        first = units.stop
    return Regression(**per_unit, residuals=np.empty(0)), residuals


def _tested_df(model: LinearModel, components: int) -> int:
    """Count the tested degrees of freedom, if each replicate has `components` effects."""
    n_columns = model.contrast.shape[1] if model.contrast.ndim > 1 else 1
    return components * n_columns


def _normalised_contrast(model: LinearModel) -> FloatArray:
    """Return the contrast with length 1. The basis of an F-test is orthonormal already."""
    if model.contrast.ndim > 1:
        return model.contrast
    return np.asarray(model.contrast / np.linalg.norm(model.contrast))


def _set_untested_aside(z: FloatArray, residuals: Float32Array) -> dict[str, Any] | None:
    """Move the residuals of units without a test out of `residuals`, and leave NaN there.

    Such a unit lacks a test only because of how the predictor falls, so permutations need it.

    Returns:
        The field `untested` of the tests, which is None if there is no such unit.
    """
    has_residuals = ~np.isnan(np.fmax.reduce(residuals))
    units = np.flatnonzero(np.isnan(z) & has_residuals)
    if units.size == 0:
        return None
    untested = {"units": units, "residuals": residuals[:, units]}
    residuals[:, units] = np.nan
    return untested


def _on_all_units(values: FloatArray, like: ReplicateTests) -> FloatArray:
    """Put the values of the units inside the mask into the shape of `like.z`, with NaN outside."""
    is_inside = np.ones(like.z.shape, bool) if like.mask is None else like.mask
    placed = np.full(like.z.shape, np.nan)
    placed[is_inside] = values
    return placed


def retest(
    tests: ReplicateTests,
    change: Callable[[FloatArray, slice], FloatArray],
    weights: FloatArray | None = None,
) -> ReplicateTests:
    """Run the same tests again on changed residuals, by weighted least squares if asked.

    Args:
        tests: The tests whose residuals under the null take the place of the data.
        change: Takes a block of the residuals, of shape (n_rows, n_units_in_block), and the slice
            of its columns. It returns the values to test, in the same shape.
        weights: Shape (n_replicates,). The factor on each replicate's row of the values and of the
            model, which is one over its relative standard deviation.

    Returns:
        The new tests. Their `lengths` are in the data's units, and so are their estimates and
        standard errors if `variance` is "auto".
    """
    if weights is None:
        weights = np.ones(len(tests.contrast))
    row_weights = weights[:, None].repeat(tests.components, axis=0)
    # Moderation compares the units' variances, which their residuals of length 1 have lost.
    if tests.shrinkage is None:
        unit_scales = np.ones(tests.residuals.shape[1])
    else:
        unit_scales = tests.shrinkage**-0.5

    def changed_blocks() -> Iterator[FloatArray]:
        first = 0
        for block in in_blocks(tests.residuals):
            units = slice(first, first + block.shape[1])
            yield change(block.astype(np.float64), units) * row_weights * unit_scales[units]
            first = units.stop

    new = fit_model(changed_blocks(), _weighted_model(tests, weights), tests)
    if tests.lengths is not None and new.lengths is not None:
        new = replace(new, lengths=new.lengths / unit_scales * tests.lengths)
    if tests.variance != "auto":
        return new
    # This is the length of a unit's residuals over that of the contrast, both of which were scaled
    # to 1 before the new fit.
    to_data_units = np.sqrt(tests.se**2 * tests.df + tests.estimate**2)
    return replace(new, estimate=new.estimate * to_data_units, se=new.se * to_data_units)


def _weighted_model(tests: ReplicateTests, weights: FloatArray) -> LinearModel:
    """Multiply each row of the tests' model by its weight, and adjust the contrast again."""
    nuisance = orthonormal(tests.nuisance * weights[:, None])
    contrast = tests.contrast * (weights if tests.contrast.ndim == 1 else weights[:, None])
    contrast -= nuisance @ (nuisance.T @ contrast)
    return LinearModel(contrast, nuisance, tests.groups)

"""Run the tests of a linear model over all units, a block at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.model.linear_model import LinearModel
from plis_core.replicates.model.moderation import moderated
from plis_core.replicates.model.regression import Regression, f_test, orthonormal, regress
from plis_core.replicates.model.welch import with_own_variances
from plis_core.support.arrays import FloatArray, in_blocks


def fitted(
    blocks: Iterable[FloatArray], model: LinearModel, like: ReplicateTests
) -> ReplicateTests:
    """The tests of these blocks of columns, with all else as in `like`."""
    contrast, nuisance, groups = model
    shape, size, first = like.z.shape, like.residuals.shape[1], 0
    df1 = like.components * (contrast.shape[1] if contrast.ndim > 1 else 1)
    numbers = np.empty((len(Regression._fields) - 1, size))
    residuals = np.empty((len(contrast) * like.components, size), dtype=np.float32)
    unit_contrast = contrast / np.linalg.norm(contrast) if contrast.ndim == 1 else contrast
    for block in blocks:
        fit = (
            regress(block, contrast, nuisance)
            if df1 == 1
            else f_test(block, unit_contrast.reshape(len(contrast), -1), nuisance)
        )
        part = np.s_[:, first : first + block.shape[1]]
        residuals[part] = fit.residuals
        numbers[part] = (with_own_variances(fit, contrast) if like.variance == "unequal" else fit)[
            :-1
        ]
        first += block.shape[1]
    fit, prior_df, shrinkage = Regression._make([*numbers, np.empty(0)]), 0.0, None
    if like.variance == "moderated":
        fit, prior_df, shrinkage = moderated(fit, df1)
    units = np.flatnonzero(np.isnan(fit.z) & ~np.isnan(np.fmax.reduce(residuals)))
    untested = {"units": units, "residuals": residuals[:, units]} if units.size else None
    residuals[:, units] = np.nan

    def shaped(values: FloatArray) -> FloatArray:
        whole = np.full(shape, np.nan)
        whole[np.ones(shape, bool) if like.mask is None else like.mask] = values
        return whole

    return replace(
        like,
        z=shaped(fit.z),
        df=shaped(fit.df),
        estimate=shaped(fit.estimate),
        statistic=shaped(fit.statistic),
        se=shaped(fit.se),
        p=shaped(fit.p),
        epsilon=shaped(fit.epsilon) if like.components > 1 else None,
        residuals=residuals,
        untested=untested,
        contrast=unit_contrast,
        nuisance=nuisance,
        groups=groups,
        prior_df=prior_df,
        shrinkage=shrinkage,
        lengths=fit.lengths,
    )


def retested(
    tests: ReplicateTests,
    change: Callable[[FloatArray, slice], FloatArray],
    weights: FloatArray | None = None,
) -> ReplicateTests:
    """The same tests on changed residuals, with a weight for each replicate if given."""
    scale = np.ones((len(tests.contrast), 1)) if weights is None else weights[:, None]
    nuisance, contrast = (
        orthonormal(tests.nuisance * scale),
        tests.contrast * (scale[:, 0] if tests.contrast.ndim == 1 else scale),
    )
    contrast -= nuisance @ (nuisance.T @ contrast)
    # Moderation compares the units' variances, which their residuals of length 1 have lost.
    sizes = np.ones(tests.residuals.shape[1]) if tests.shrinkage is None else tests.shrinkage**-0.5

    def blocks() -> Iterator[FloatArray]:
        first = 0
        for block in in_blocks(tests.residuals):
            units = slice(first, first + block.shape[1])
            yield (
                change(block.astype(np.float64), units)
                * scale.repeat(tests.components, axis=0)
                * sizes[units]
            )
            first = units.stop

    found = fitted(blocks(), LinearModel(contrast, nuisance, tests.groups), tests)
    if tests.lengths is not None and found.lengths is not None:
        found = replace(found, lengths=found.lengths / sizes * tests.lengths)
    if tests.variance != "auto":
        return found
    in_units = np.sqrt(tests.se**2 * tests.df + tests.estimate**2)
    return replace(found, estimate=found.estimate * in_units, se=found.se * in_units)

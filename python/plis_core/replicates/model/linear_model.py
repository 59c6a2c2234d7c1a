"""From terms to what is tested and what is adjusted for."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from plis_core.replicates.model.regression import orthonormal
from plis_core.replicates.reading.terms import (
    Term,
    centred_where_free,
    name_of,
    term_matrix,
    term_matrix_for_a_mean,
)
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.validation import listed, shown

_FEWEST_DF = 2


class LinearModel(NamedTuple):
    """`nuisance` is orthonormal. `contrast` is the predictor less its part in that space.

    For an F-test it is an orthonormal basis, with a column for each degree of freedom. `groups`
    splits the replicates in two, for the check of equal variances, and is None for a mean.
    """

    contrast: FloatArray
    nuisance: FloatArray
    groups: BoolArray | None


def linear_model(tested: list[Term], adjusted: list[Term], count: int) -> LinearModel:
    """That of R's anova(lm(y ~ adjusted), lm(y ~ adjusted + tested)), or the test of the mean."""
    if tested:
        adjusted = centred_where_free(adjusted, [])
        tested = centred_where_free(tested, adjusted)
    blocks = map(_centred_matrix if tested else term_matrix_for_a_mean, adjusted)
    ones = np.ones((count, 1))
    nuisance = orthonormal(np.hstack([ones[:, : int(bool(tested))], *blocks]))
    _check_enough(count, nuisance.shape[1] + 1, bool(adjusted))
    values = ones
    if tested:
        values = independent_columns(tested, nuisance, adjusted)
        _check_enough(count, nuisance.shape[1] + values.shape[1], bool(adjusted))
    elif np.linalg.norm(ones - nuisance @ (nuisance.T @ ones)) < 1e-7 * math.sqrt(count):
        raise ValueError(
            "The mean is confounded with `adjust`: those columns determine it, so its effect "
            "cannot be told from theirs. Drop the column that is constant."
        )
    if values.shape[1] > 1:
        basis = np.linalg.qr(values - nuisance @ (nuisance.T @ values))[0]
        return LinearModel(basis, nuisance, _halves(np.linalg.norm(basis, axis=1).round(9)))
    column = values[:, 0] - values[:, 0].mean() if tested else values[:, 0]
    contrast = column - nuisance @ (nuisance.T @ column)
    return LinearModel(contrast, nuisance, _halves(column) if tested else None)


def with_terms_fitted_after(model: LinearModel, terms: list[Term]) -> LinearModel:
    """Take further terms out of the error, and leave the tested sum of squares as it is.

    Only their part outside the model so far joins the nuisance, and that is orthogonal to the
    contrast.
    """
    values = np.hstack([term_matrix(term) for term in terms])
    basis = orthonormal(np.column_stack([model.nuisance, model.contrast]))
    added = values[:, _adding(values, basis)]
    added -= added.mean(axis=0)
    added -= basis @ (basis.T @ added)
    _check_enough(len(values), basis.shape[1] + added.shape[1], is_adjusted=True)
    return model._replace(nuisance=np.hstack([model.nuisance, orthonormal(added)]))


def independent_columns(
    tested: list[Term], nuisance: FloatArray, adjusted: list[Term]
) -> FloatArray:
    """Those columns of the tested terms that add something, or an error that says why none does."""
    for term in tested:
        _check_cells(term)
    values = np.hstack([term_matrix(term) for term in tested])
    chosen = _adding(values, nuisance)
    if not chosen:
        ones = np.ones((len(values), 1))
        spans = {name_of(t): orthonormal(np.hstack([ones, _centred_matrix(t)])) for t in adjusted}
        alone = [name for name, span in spans.items() if not _adding(values, span)]
        terms = " + ".join(map(name_of, tested))
        named = "" if terms == "predictor" else f" ({terms})"
        is_unnamed = list(spans) in (["adjust"], ["strata"])
        cause = f"`{next(iter(spans))}`" if is_unnamed else f"{listed(alone or spans)} in `adjust`"
        raise ValueError(
            f"`predictor`{named} is confounded with {cause}: that determines it, so their "
            "effects cannot be told apart. Drop the column that repeats it. If it is the subject, "
            "give it as `subject`."
        )
    return values[:, chosen]


def _adding(values: FloatArray, basis: FloatArray) -> list[int]:
    """Which columns add something to the orthonormal basis and to the columns before them."""
    n_rows, size = basis.shape
    grown = np.empty((min(size + values.shape[1], n_rows), n_rows))
    grown[:size] = basis.T
    chosen = []
    for place, column in enumerate((values - values.mean(axis=0)).T):
        rest = column - (grown[:size] @ column) @ grown[:size]
        if size < n_rows and np.linalg.norm(rest) > 1e-7 * np.linalg.norm(column) > 0:
            chosen.append(place)
            grown[size] = rest / np.linalg.norm(rest)
            size += 1
    return chosen


def _centred_matrix(term: Term) -> FloatArray:
    values = term_matrix(term)
    is_slope = len(term) == 1 and term[0].levels is None
    return values - values.mean() if is_slope and np.ptp(values) else values


def _check_enough(count: int, columns: int, is_adjusted: bool) -> None:
    if columns + _FEWEST_DF > count:
        raise ValueError(
            f"`data` has too few replicates: {count} usable, where this test needs at least "
            f"{columns + _FEWEST_DF}. Give one row a replicate"
            + (", or adjust for less." if is_adjusted else ".")
        )


def _check_cells(term: Term) -> None:
    for column in term:
        if np.ptp(column.values) == 0:
            named = "" if column.name == "predictor" else f" ({column.name})"
            raise ValueError(
                f"`predictor`{named} has one value only, so there is nothing to compare. Leave it "
                "out for a one-sample test."
            )
    factors = [column for column in term if column.levels is not None]
    filled = set(zip(*(column.values.tolist() for column in factors), strict=True))
    for cell in itertools.product(*(np.unique(column.values).tolist() for column in factors)):
        if factors and cell not in filled:
            levels = (
                f"{c.name} {shown((c.levels or [])[int(code)])}"
                for c, code in zip(factors, cell, strict=True)
            )
            raise ValueError(
                f"`predictor` ({name_of(term)}) has an empty cell: no replicate has "
                f"{' and '.join(levels)}. Drop that level, or test the main effects alone."
            )


def _halves(centred: FloatArray) -> BoolArray:
    """The two groups; or for a numeric predictor, the replicates that weigh most and the rest."""
    if np.unique(centred).size == 2:
        return np.asarray(centred == centred.max())
    return np.asarray(np.abs(centred) > np.median(np.abs(centred)))

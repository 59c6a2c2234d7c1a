"""Convert the terms of a model to two matrices: what is tested, and what is adjusted for."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from plis_core.replicates.model.regression import orthonormal
from plis_core.replicates.reading.levels import level_of
from plis_core.replicates.reading.terms import (
    Term,
    argument_text,
    centred_where_free,
    name_of,
    name_of_sum,
    term_matrix,
    term_matrix_for_a_mean,
)
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.validation import listed, shown

# The fewest error degrees of freedom that a model must leave when no value is missing.
_MIN_ERROR_DF = 2
# A column adds nothing to a model if its residuals on the model have at most about this proportion
# of its length. A smaller value would take more rounding error for a separate direction.
_COLLINEARITY_TOLERANCE = 1e-7
# Rows of a matrix whose entries are about 1 or less count as equal if they agree to this many
# decimals.
_ROW_DECIMALS = 9


class LinearModel(NamedTuple):
    """The model that is fitted at every unit.

    Attributes:
        contrast: For a t-test, the predictor's residuals on the nuisance, with shape
            (n_replicates,). For an F-test, an orthonormal basis of such residuals, with shape
            (n_replicates, n_columns).
        nuisance: Shape (n_replicates, n_nuisance). An orthonormal basis of what is adjusted for,
            which includes the intercept unless a mean is tested.
        groups: Shape (n_replicates,). A split of the replicates in two, whose variances are
            compared. It is None for the test of a mean.
    """

    contrast: FloatArray
    nuisance: FloatArray
    groups: BoolArray | None


def linear_model(tested: list[Term], adjusted: list[Term], n_replicates: int) -> LinearModel:
    """Build the model of R's anova(lm(y ~ adjusted), lm(y ~ adjusted + tested)).

    Without a tested term, the intercept of lm(y ~ adjusted) is tested.

    Raises:
        ValueError: If there are too few replicates, or if the design leaves nothing to test.
    """
    if tested:
        return _model_of_predictor(tested, adjusted, n_replicates)
    return _model_of_mean(adjusted, n_replicates)


def _model_of_mean(adjusted: list[Term], n_replicates: int) -> LinearModel:
    """Build the model of a one-sample test, whose predictor is a column of ones."""
    no_columns = np.empty((n_replicates, 0))
    nuisance = orthonormal(np.hstack([no_columns, *map(term_matrix_for_a_mean, adjusted)]))
    _check_enough_replicates(n_replicates, nuisance.shape[1] + 1, bool(adjusted))
    contrast = _residuals_on(nuisance, np.ones(n_replicates))
    if np.linalg.norm(contrast) < _COLLINEARITY_TOLERANCE * math.sqrt(n_replicates):
        raise ValueError(
            "The mean is confounded with `adjust`: those columns determine it, so its effect "
            "cannot be told from theirs. Drop the column that is constant."
        )
    return LinearModel(contrast, nuisance, groups=None)


def _model_of_predictor(tested: list[Term], adjusted: list[Term], n_replicates: int) -> LinearModel:
    """Build the model of a t-test if the tested terms add one column, and else of an F-test."""
    adjusted = centred_where_free(adjusted, [])
    tested = centred_where_free(tested, adjusted)
    nuisance = _basis_with_intercept(adjusted, n_replicates)
    _check_enough_replicates(n_replicates, nuisance.shape[1] + 1, bool(adjusted))
    columns = independent_columns(tested, nuisance, adjusted)
    _check_enough_replicates(n_replicates, nuisance.shape[1] + columns.shape[1], bool(adjusted))

    if columns.shape[1] > 1:
        basis = np.linalg.qr(_residuals_on(nuisance, columns))[0]
        influence = np.linalg.norm(basis, axis=1).round(_ROW_DECIMALS)
        return LinearModel(basis, nuisance, _split_in_two(influence))
    centred = columns[:, 0] - columns[:, 0].mean()
    return LinearModel(_residuals_on(nuisance, centred), nuisance, _split_in_two(centred))


def with_terms_fitted_after(model: LinearModel, terms: list[Term]) -> LinearModel:
    """Take further terms out of the error, and leave the tested sum of squares as it is.

    Only their part outside the model so far joins the nuisance, and that is orthogonal to the
    contrast.
    """
    columns = np.hstack([term_matrix(term) for term in terms])
    basis = orthonormal(np.column_stack([model.nuisance, model.contrast]))
    added = columns[:, _columns_that_add_rank(columns, basis)]
    added -= added.mean(axis=0)
    added -= basis @ (basis.T @ added)
    _check_enough_replicates(len(columns), basis.shape[1] + added.shape[1], is_adjusted=True)
    return model._replace(nuisance=np.hstack([model.nuisance, orthonormal(added)]))


def independent_columns(
    tested: list[Term], nuisance: FloatArray, adjusted: list[Term]
) -> FloatArray:
    """Choose the columns of the tested terms that the nuisance and earlier columns do not span.

    Args:
        tested: The terms to test.
        nuisance: Shape (n_rows, n_nuisance). An orthonormal basis of the intercept and `adjusted`.
        adjusted: The terms to adjust for, which an error may name.

    Returns:
        Shape (n_rows, n_chosen). The columns as they are, neither centred nor adjusted.

    Raises:
        ValueError: If a term is constant or has an empty cell, or if no column is chosen.
    """
    for term in tested:
        _check_columns_vary(term)
        _check_no_empty_cell(term)
    columns = np.hstack([term_matrix(term) for term in tested])
    chosen = _columns_that_add_rank(columns, nuisance)
    if not chosen:
        named = argument_text("predictor", name_of_sum(tested))
        raise ValueError(
            f"{named} is confounded with {_name_confounders(columns, adjusted)}: that "
            "determines it, so their effects cannot be told apart. Drop the column that repeats "
            "it. If it is the subject, give it as `subject`."
        )
    return columns[:, chosen]


def rounded_rows(matrix: FloatArray) -> FloatArray:
    """Round a matrix, so that `np.unique` finds the rows that differ only by rounding error."""
    # Adding 0.0 changes -0.0 to 0.0.
    return np.asarray(matrix.round(_ROW_DECIMALS) + 0.0)


def _residuals_on(basis: FloatArray, values: FloatArray) -> FloatArray:
    """Subtract from a vector or from columns their projection on an orthonormal basis."""
    return np.asarray(values - basis @ (basis.T @ values))


def _basis_with_intercept(terms: list[Term], n_rows: int) -> FloatArray:
    """Compute an orthonormal basis of the intercept and these terms."""
    intercept = np.ones((n_rows, 1))
    return orthonormal(np.hstack([intercept, *map(_centred_if_covariate, terms)]))


def _centred_if_covariate(term: Term) -> FloatArray:
    """Return the term's matrix, which is centred if the term is one numeric column that varies.

    A covariate far from 0, such as a date, would otherwise be nearly collinear with the intercept.
    """
    columns = term_matrix(term)
    is_covariate = len(term) == 1 and term[0].levels is None
    if is_covariate and np.ptp(columns) != 0:
        return np.asarray(columns - columns.mean())
    return columns


def _columns_that_add_rank(columns: FloatArray, basis: FloatArray) -> list[int]:
    """Find the columns that lie outside the span of a basis and of the columns before them.

    This is Gram-Schmidt orthogonalisation of the centred columns.

    Args:
        columns: Shape (n_rows, n_columns).
        basis: Shape (n_rows, n_basis), orthonormal.

    Returns:
        The indices of those columns, in ascending order.
    """
    n_rows, rank = basis.shape
    # The first `rank` rows of this array are the orthonormal directions found so far.
    directions = np.empty((min(rank + columns.shape[1], n_rows), n_rows))
    directions[:rank] = basis.T
    chosen = []
    for index, column in enumerate((columns - columns.mean(axis=0)).T):
        residuals = column - (directions[:rank] @ column) @ directions[:rank]
        length = np.linalg.norm(residuals)
        tolerance = _COLLINEARITY_TOLERANCE * np.linalg.norm(column)
        if rank < n_rows and 0 < tolerance < length:
            chosen.append(index)
            directions[rank] = residuals / length
            rank += 1
    return chosen


def _split_in_two(values: FloatArray) -> BoolArray:
    """Split the replicates into the two groups whose variances are compared.

    Args:
        values: Shape (n_replicates,). The centred predictor or, for an F-test, the length of each
            row of its basis.

    Returns:
        True for the higher of two distinct values. Otherwise true where the absolute value is
        above its median, which marks the replicates that weigh most in the test.
    """
    if np.unique(values).size == 2:
        return np.asarray(values == values.max())
    influence = np.abs(values)
    return np.asarray(influence > np.median(influence))


def _name_confounders(columns: FloatArray, adjusted: list[Term]) -> str:
    """Name the adjusted terms that each span the tested columns, or all if none does alone."""
    bases = {name_of(term): _basis_with_intercept([term], len(columns)) for term in adjusted}
    names = list(bases)
    # A column that was given without a name is called after its argument.
    if names in (["adjust"], ["strata"]):
        return f"`{names[0]}`"
    sufficient = [name for name in names if not _columns_that_add_rank(columns, bases[name])]
    return f"{listed(sufficient or names)} in `adjust`"


def _check_enough_replicates(n_replicates: int, n_columns: int, is_adjusted: bool) -> None:
    """Refuse a model whose columns leave too few degrees of freedom for the error."""
    n_needed = n_columns + _MIN_ERROR_DF
    if n_replicates < n_needed:
        ending = ", or adjust for less." if is_adjusted else "."
        raise ValueError(
            f"`data` has too few replicates: {n_replicates} usable, where this test needs at least "
            f"{n_needed}. Give one row per replicate{ending}"
        )


def _check_columns_vary(term: Term) -> None:
    """Refuse a tested term with a constant column."""
    for column in term:
        if np.ptp(column.values) == 0:
            named = argument_text("predictor", column.name)
            raise ValueError(
                f"{named} has one value only, so there is nothing to compare. Leave it "
                "out for a one-sample test."
            )


def _check_no_empty_cell(term: Term) -> None:
    """Refuse a tested interaction if no replicate has some combination of its factors' levels."""
    factors = [column for column in term if column.levels is not None]
    if not factors:
        return
    filled_cells = set(zip(*(factor.values.tolist() for factor in factors), strict=True))
    codes_by_factor = [np.unique(factor.values).tolist() for factor in factors]
    for cell in itertools.product(*codes_by_factor):
        if cell not in filled_cells:
            levels = [
                f"{factor.name} {shown(level_of(factor, code))}"
                for factor, code in zip(factors, cell, strict=True)
            ]
            raise ValueError(
                f"`predictor` ({name_of(term)}) has an empty cell: no replicate has "
                f"{' and '.join(levels)}. Drop that level, or test the main effects alone."
            )

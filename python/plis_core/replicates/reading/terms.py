"""The terms of a model, and the columns that they span."""

from collections.abc import Iterable

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.levels import by_row
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, combinations_of

# A term is a product of columns. With several, it is an interaction.
Term = tuple[Column, ...]

# A column is far from 0 if its values are this many times as large as their range.
FAR_FROM_ZERO = 1e3


def name_of(term: Term) -> str:
    return ":".join(column.name for column in term)


def names_in(term: Iterable[Column]) -> frozenset[str]:
    return frozenset(column.name for column in term)


def parts_of(term: Term) -> list[str]:
    """The names of the term's columns, where all those of a part such as poly(age, 2) have one."""
    return [column.part or column.name for column in term]


def at_rows(terms: Iterable[Term], rows: IntArray | BoolArray) -> list[Term]:
    """The terms with only these rows."""
    return [tuple(column._replace(values=column.values[rows]) for column in term) for term in terms]


def factors_of(term: Term) -> list[Column]:
    """The term's columns of categories, apart from those that stand for one contrast."""
    return [column for column in term if column.levels is not None and column.scores is None]


def cells_of(term: Term) -> tuple[IntArray, IntArray]:
    """The combinations of the factors' levels that some row has, and each row's combination.

    Returns:
        The cells, with shape (n_cells, n_factors), in lexical order and with each factor's
        present levels numbered from 0. Then the number of each row's cell, with shape (n_rows,).
    """
    codes = [np.unique(factor.values, return_inverse=True)[1] for factor in factors_of(term)]
    cell_of_row = combinations_of(codes, term[0].values.size)
    first_rows = np.unique(cell_of_row, return_index=True)[1]
    cells = np.array([code[first_rows] for code in codes], np.intp)
    return cells.reshape(len(codes), first_rows.size).T, cell_of_row


def n_columns(term: Term) -> int:
    """How many columns `term_matrix` has, without building them."""
    return len(cells_of(term)[0]) - _is_one_factor(term)


def term_matrix(term: Term) -> FloatArray:
    """Columns that span a term together with the intercept, with shape (n_rows, n_columns).

    Each is the indicator of a cell, times the term's numeric columns. Those of R's treatment
    coding come first. An interaction then has the cells with a first level, which add something
    only if the model lacks main effects.
    """
    cells, cell_of_row = cells_of(term)
    order = np.argsort(np.sum(cells == 0, axis=1), kind="stable")
    order = order[:-1] if _is_one_factor(term) else order
    return np.asarray((cell_of_row[:, None] == order) * _numeric_product(term)[:, None])


def term_matrix_for_a_mean(term: Term) -> FloatArray:
    """A term's columns for a one-sample test, with shape (n_rows, n_columns).

    The tested intercept is the mean at a reference point, so every column is 0 at that point.
    There each covariate is 0, and each factor is the mixture of its levels that its `reference`
    gives, which by default is the first level alone.
    """
    cells, cell_of_row = cells_of(term)
    indicators = cell_of_row[:, None] == np.arange(len(cells))
    if len(factors_of(term)) < len(term):
        return np.asarray(indicators * _numeric_product(term)[:, None])
    weights = [_reference_weights(factor)[own] for factor, own in zip(term, cells.T, strict=True)]
    columns = indicators - np.prod(weights, axis=0)
    return np.asarray(columns[:, 1:] if _is_one_factor(term) else columns)


def centred_where_free(terms: list[Term], adjusted: list[Term]) -> list[Term]:
    """Centre the numbers in interactions that lie far from 0, where the span stays the same.

    That holds if the model already has the rest of the term: `group:date` may be centred if
    `group` is among `adjusted` or the terms. Otherwise its columns would be nearly those of
    `group`, and their rank could not be decided.
    """

    def is_spanned(rest: Term) -> bool:
        return any(
            names_in(rest) <= names_in(other)
            and names_in(other) - names_in(rest) <= names_in(factors_of(other))
            for other in (*adjusted, *terms)
        )

    def centred(term: Term) -> Term:
        far = [column for column in term if column.levels is None and is_far(column.values)]
        margins = [[column] for column in far] + [far]
        rests = (tuple(c for c in term if c.name not in names_in(own)) for own in margins)
        if len(term) == 1 or not far or not all(not rest or is_spanned(rest) for rest in rests):
            return term
        return tuple(
            c._replace(values=c.values - c.values.mean()) if c.name in names_in(far) else c
            for c in term
        )

    def is_far(values: FloatArray) -> bool:
        return bool(np.abs(values).max() > FAR_FROM_ZERO * np.ptp(values) > 0)

    return [centred(term) for term in terms]


def _is_one_factor(term: Term) -> bool:
    return len(term) == len(factors_of(term)) == 1


def _numeric_product(term: Term) -> FloatArray:
    product = np.ones(term[0].values.size)
    for column in term:
        if column.scores is not None:
            product = product * by_row(column, column.scores)
        elif column.levels is None:
            product = product * column.values
    return product


def _reference_weights(factor: Column) -> FloatArray:
    """A weight for each present level. They add up to 1."""
    present = np.unique(factor.values).astype(np.intp)
    weights = np.zeros(present.size) if factor.reference is None else factor.reference[present]
    if abs(weights.sum()) < 1e-9:
        return np.eye(1, present.size).ravel()
    return np.asarray(weights / weights.sum())

"""Represent the terms of a model, and build the matrices that they span.

A *factor* is a column of categories, and a *cell* is one combination of some factors' levels.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.levels import by_row
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, combinations_of

# A term is a product of columns. With several, it is an interaction.
Term = tuple[Column, ...]

# A column is far from 0 if its values are more than this many times as large as their range. Only
# then is it centred, because centring changes the last bits of the tests, which checkpoints read.
FAR_FROM_ZERO = 1e3
# Reference weights whose sum is smaller than this cannot be scaled to add up to 1.
_MIN_TOTAL_WEIGHT = 1e-9


class Cells(NamedTuple):
    """The combinations of some factors' levels that occur in the rows.

    Attributes:
        codes: Shape (n_cells, n_factors), in lexical order. Each factor's present levels are
            numbered from 0. Without factors, there is one cell.
        of_row: Shape (n_rows,). The number of each row's cell.
    """

    codes: IntArray
    of_row: IntArray


def name_of(term: Term) -> str:
    """Name a term as a formula does, such as "group:sex"."""
    return ":".join(column.name for column in term)


def name_of_sum(terms: Iterable[Term]) -> str:
    """Name several terms as a formula does, such as "group + group:sex"."""
    return " + ".join(map(name_of, terms))


def argument_text(argument: str, name: str) -> str:
    """Name an argument for a message, with its column or term unless that has the same name."""
    return f"`{argument}`" if name == argument else f"`{argument}` ({name})"


def names_in(term: Iterable[Column]) -> frozenset[str]:
    """Return the set of the columns' names."""
    return frozenset(column.name for column in term)


def parts_of(term: Term) -> list[str]:
    """Name the term's columns, with one name for all those of a part such as poly(age, 2)."""
    return [column.part or column.name for column in term]


def columns_in(terms: Iterable[Term]) -> list[Column]:
    """List the columns of all the terms, each as often as it occurs."""
    return [column for term in terms for column in term]


def distinct_columns(terms: Iterable[Term]) -> list[Column]:
    """List one column for each name in the terms, in order of first appearance."""
    return list({column.name: column for column in columns_in(terms)}.values())


def at_rows(terms: Iterable[Term], rows: IntArray | BoolArray) -> list[Term]:
    """Return the terms with only these rows."""
    return [tuple(column._replace(values=column.values[rows]) for column in term) for term in terms]


def factors_of(term: Term) -> list[Column]:
    """List the term's columns of categories, apart from those that stand for one contrast."""
    return [column for column in term if column.levels is not None and column.scores is None]


def cells_of(term: Term) -> Cells:
    """Find the cells of the term's factors that some row has, and each row's cell."""
    by_factor = [np.unique(factor.values, return_inverse=True)[1] for factor in factors_of(term)]
    cell_of_row = combinations_of(by_factor, term[0].values.size)
    first_rows = np.unique(cell_of_row, return_index=True)[1]
    codes = np.array([of_row[first_rows] for of_row in by_factor], np.intp)
    return Cells(codes.reshape(len(by_factor), first_rows.size).T, cell_of_row)


def n_columns(term: Term) -> int:
    """Count the columns of `term_matrix`, without building them."""
    n_cells = len(cells_of(term).codes)
    return n_cells - 1 if _is_one_factor(term) else n_cells


def term_matrix(term: Term) -> FloatArray:
    """Build columns that span a term together with the intercept, with shape (n_rows, n_columns).

    Each is the indicator of a cell, times the term's numeric columns. Those of R's treatment
    coding come first. An interaction then has the cells with a first level, which add something
    only if the model lacks main effects.
    """
    cells = cells_of(term)
    n_first_levels = np.sum(cells.codes == 0, axis=1)
    cell_of_column = np.argsort(n_first_levels, kind="stable")
    if _is_one_factor(term):
        # The intercept stands for the first level, which was sorted to the end.
        cell_of_column = cell_of_column[:-1]
    indicators = cells.of_row[:, None] == cell_of_column
    return np.asarray(indicators * _numeric_product(term)[:, None])


def term_matrix_for_a_mean(term: Term) -> FloatArray:
    """Build a term's columns for a one-sample test, with shape (n_rows, n_columns).

    The tested intercept is the mean at a reference point, so every column is 0 at that point.
    There each covariate is 0, and each factor is the mixture of its levels that its `reference`
    gives, which by default is the first level alone.
    """
    cells = cells_of(term)
    indicators = cells.of_row[:, None] == np.arange(len(cells.codes))
    has_covariate = len(factors_of(term)) < len(term)
    if has_covariate:
        return np.asarray(indicators * _numeric_product(term)[:, None])
    weights_by_factor = [
        _reference_weights(factor)[codes] for factor, codes in zip(term, cells.codes.T, strict=True)
    ]
    columns = indicators - np.prod(weights_by_factor, axis=0)
    return np.asarray(columns[:, 1:] if _is_one_factor(term) else columns)


def centred_where_free(terms: list[Term], adjusted: list[Term]) -> list[Term]:
    """Centre the numbers in interactions that lie far from 0, where the span stays the same.

    That holds if the model already has the rest of the term: `group:date` may be centred if
    `group` is among `adjusted` or the terms. Without centring, its columns would be nearly those
    of `group`, and their rank could not be decided.
    """
    model = [*adjusted, *terms]
    return [_centred_if_free(term, model) for term in terms]


def _centred_if_free(term: Term, model: list[Term]) -> Term:
    """Centre an interaction's columns that are far from 0, if the model spans what that adds."""
    far = [column for column in term if column.levels is None and _is_far_from_zero(column.values)]
    if len(term) == 1 or not far:
        return term
    far_names = names_in(far)
    # The model must have the term without each of those columns, and without all of them.
    margins = [names_in(term) - {name} for name in far_names]
    margins.append(names_in(term) - far_names)
    if not all(_is_spanned(margin, model) for margin in margins):
        return term
    return tuple(_centred(column) if column.name in far_names else column for column in term)


def _is_far_from_zero(values: FloatArray) -> bool:
    """Tell whether the values vary, and are far larger than their range."""
    value_range = np.ptp(values)
    return bool(value_range > 0 and np.abs(values).max() > FAR_FROM_ZERO * value_range)


def _is_spanned(names: frozenset[str], model: list[Term]) -> bool:
    """Tell whether the product of the named columns lies in the model.

    An empty product is the intercept. Any other lies in a term that adds only factors to it.
    """
    if not names:
        return True
    return any(
        names <= names_in(term) and names_in(term) - names <= names_in(factors_of(term))
        for term in model
    )


def _centred(column: Column) -> Column:
    """Subtract the mean from a numeric column."""
    return column._replace(values=column.values - column.values.mean())


def _is_one_factor(term: Term) -> bool:
    """Tell whether the term is the main effect of a factor."""
    return len(term) == 1 and len(factors_of(term)) == 1


def _numeric_product(term: Term) -> FloatArray:
    """Multiply the term's numeric columns and the scores of its contrasts, row by row."""
    product = np.ones(term[0].values.size)
    for column in term:
        if column.scores is not None:
            product = product * by_row(column, column.scores)
        elif column.levels is None:
            product = product * column.values
    return product


def _reference_weights(factor: Column) -> FloatArray:
    """Return the weight of each present level in the intercept. The weights add up to 1.

    The first present level gets all the weight if no reference was given, or if the levels that
    have weight in it are absent.
    """
    present_codes = np.unique(factor.values).astype(np.intp)
    if factor.reference is not None:
        weights = factor.reference[present_codes]
        if abs(weights.sum()) >= _MIN_TOTAL_WEIGHT:
            return np.asarray(weights / weights.sum())
    first_level_only = np.zeros(present_codes.size)
    first_level_only[0] = 1
    return first_level_only

"""Handle strata, such as sites or batches: they are adjusted for, and permutations stay in them."""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.levels import level_of
from plis_core.replicates.reading.terms import Term, columns_in
from plis_core.support.arrays import IntArray
from plis_core.support.validation import shown


def strata_of_subjects(strata: Column, rows_of_subjects: list[IntArray]) -> Column:
    """Give each subject its stratum. All the rows of a subject must lie in the same one."""
    for rows in rows_of_subjects:
        codes = strata.values[rows]
        if codes.min() != codes.max():
            one = shown(level_of(strata, codes.min()))
            other = shown(level_of(strata, codes.max()))
            raise ValueError(
                f"`strata` puts the rows of one subject in both {one} and {other}, but a "
                "subject is permuted as a whole. Give that column in `adjust` instead."
            )
    first_rows = [rows[0] for rows in rows_of_subjects]
    return strata._replace(values=strata.values[first_rows])


def check_varies_within_strata(tested: list[Term], strata: Column) -> None:
    """Refuse a predictor that is constant within every stratum."""
    _, first_rows, stratum_of_row = np.unique(strata.values, return_index=True, return_inverse=True)
    first_row_of_stratum = first_rows[stratum_of_row]
    is_constant = [
        np.array_equal(column.values, column.values[first_row_of_stratum])
        for column in columns_in(tested)
    ]
    if tested and all(is_constant):
        raise ValueError(
            "`predictor` is confounded with `strata`: it has one value in each stratum, so nothing "
            "can be compared within them. If whole sites or cages were assigned to the groups, "
            "give them as `subject`."
        )


def strata_as_term(strata: Column) -> Term:
    """Make the term that adjusts for the strata.

    Its reference weights the strata by their sizes. So a one-sample test estimates the mean of all
    replicates, and not that of the first stratum.
    """
    sizes = np.bincount(strata.values.astype(np.intp), minlength=len(strata.levels or []))
    return (strata._replace(reference=sizes / sizes.sum()),)

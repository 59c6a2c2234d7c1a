"""Strata, such as sites or batches: they are adjusted for, and permutations stay within them."""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.terms import Term
from plis_core.support.arrays import IntArray
from plis_core.support.validation import shown


def strata_of_subjects(strata: Column, rows_of_subjects: list[IntArray]) -> Column:
    """Give each subject its stratum. All the rows of a subject must lie in the same one."""
    for rows in rows_of_subjects:
        first, last = strata.values[rows].min(), strata.values[rows].max()
        if first != last:
            names = [shown((strata.levels or [])[int(code)]) for code in (first, last)]
            raise ValueError(
                f"`strata` puts the rows of one subject in both {names[0]} and {names[1]}, but a "
                "subject is permuted as a whole. Give that column in `adjust` instead."
            )
    return strata._replace(values=strata.values[[rows[0] for rows in rows_of_subjects]])


def check_comparable(tested: list[Term], strata: Column) -> None:
    """Refuse a predictor that is constant within every stratum."""
    _, firsts, codes = np.unique(strata.values, return_index=True, return_inverse=True)
    columns = [column.values for term in tested for column in term]
    if columns and all(np.array_equal(values, values[firsts[codes]]) for values in columns):
        raise ValueError(
            "`predictor` is confounded with `strata`: it has one value in each stratum, so nothing "
            "can be compared within them. If whole sites or cages were assigned to the groups, "
            "give them as `subject`."
        )


def strata_as_term(strata: Column) -> Term:
    """The term to adjust for. A mean is then that of all replicates, not of the first stratum."""
    sizes = np.bincount(strata.values.astype(np.intp), minlength=len(strata.levels or []))
    return (strata._replace(reference=sizes / sizes.sum()),)

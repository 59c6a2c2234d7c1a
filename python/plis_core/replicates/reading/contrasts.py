"""What a factor's contrasts say about its reference, and so about the sign of an estimate."""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.levels import recoded
from plis_core.support.arrays import FloatArray


def with_contrasts(column: Column, contrasts: FloatArray, sets_the_sign: bool) -> Column:
    """The factor with the reference that these contrasts imply.

    The intercept of `lm` is a weighted mean of the levels' means, and its weights are the first
    row of the inverse of [1, contrasts]. If one level has all the weight, it comes first.

    Args:
        column: A factor.
        contrasts: Shape (n_levels, n_levels - 1), as from R's `contr.sum`.
        sets_the_sign: Whether two levels are put in the order in which their contrast rises, so
            that their difference has the sign of the coefficient.
    """
    levels = column.levels or []
    reference = np.linalg.pinv(np.column_stack([np.ones(len(levels)), contrasts]))[0].round(12)
    order = np.arange(len(levels))
    if sets_the_sign and len(levels) == 2:
        order = contrasts[:, 0].argsort()
    elif np.count_nonzero(reference) == 1:
        order = np.argsort(reference == 0, kind="stable")
    ordered = recoded(column._replace(reference=reference), [levels[place] for place in order])
    return ordered._replace(is_text=False)

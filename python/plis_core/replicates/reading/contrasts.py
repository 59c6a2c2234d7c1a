"""Derive from a factor's contrasts its reference, and so the sign of an estimate."""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.levels import recoded
from plis_core.support.arrays import FloatArray

# The weights of the reference are rounded to this many decimals, so that rounding error is 0.
_WEIGHT_DECIMALS = 12


def with_contrasts(column: Column, contrasts: FloatArray, sets_the_sign: bool) -> Column:
    """Return the factor with the reference that these contrasts imply.

    The intercept of `lm` is a weighted mean of the levels' means, and its weights are the first
    row of the inverse of [1, contrasts]. If one level has all the weight, it comes first.

    Args:
        column: A factor.
        contrasts: Shape (n_levels, n_levels - 1), as from R's `contr.sum`.
        sets_the_sign: Whether two levels are put in the order in which their contrast rises, so
            that their difference has the sign of the coefficient.
    """
    levels = column.levels or []
    coding = np.column_stack([np.ones(len(levels)), contrasts])
    reference = np.linalg.pinv(coding)[0].round(_WEIGHT_DECIMALS)
    if sets_the_sign and len(levels) == 2:
        order = contrasts[:, 0].argsort()
    elif np.count_nonzero(reference) == 1:
        order = np.argsort(reference == 0, kind="stable")
    else:
        order = np.arange(len(levels))
    ordered = recoded(column._replace(reference=reference), [levels[code] for code in order])
    return ordered._replace(is_text=False)

"""AdaPT (Lei and Fithian, 2018): the R package adaptMT, called through rpy2."""

import functools
from typing import Any

import numpy as np

from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.extras import require

DEFAULT_DF = (6.0, 7.0, 8.0, 9.0, 10.0)

# The R package's `adapt_in_r` makes the same call, and a shared test holds the two together.
_CALL = """
function(p, covariate, alpha, df) {
  formulas <- paste0("splines::ns(x, df = ", df, ")")
  quiet <- list(print = FALSE, fit = FALSE, ms = FALSE)
  fit <- suppressWarnings(adaptMT::adapt_glm(
    data.frame(x = covariate), p, formulas, formulas, alphas = alpha, verbose = quiet
  ))
  fit$qvals <= alpha
}
"""


@functools.cache
def load_adapt() -> Any:
    """The R function that runs AdaPT, or an ImportError that says what to install."""
    try:
        robjects = require("rpy2.robjects", 'The method "adapt"')
    except (OSError, RuntimeError, ValueError) as error:
        raise ImportError(
            f'The method "adapt" needs R, which rpy2 could not start ({error}). Install R, and in '
            'it run: install.packages("adaptMT")'
        ) from None
    with robjects.default_converter.context():
        if not robjects.r('isTRUE(requireNamespace("adaptMT", quietly = TRUE))')[0]:
            raise ImportError(
                'The method "adapt" needs the R package adaptMT. Install it in R with: '
                'install.packages("adaptMT")'
            )
        return robjects.r(_CALL)


def through_rpy2(p: FloatArray, covariate: FloatArray, alpha: float, df: FloatArray) -> BoolArray:
    call, robjects = load_adapt(), require("rpy2.robjects", 'The method "adapt"')
    with robjects.default_converter.context():
        vector = robjects.FloatVector
        return np.array(list(call(vector(p), vector(covariate), alpha, vector(df))), dtype=bool)

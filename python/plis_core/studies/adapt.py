"""AdaPT (Lei and Fithian, 2018): the R package adaptMT, called through rpy2."""

import functools
import importlib
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.extras import require

DEFAULT_DF = (6.0, 7.0, 8.0, 9.0, 10.0)

# The R package's `adapt_in_r` makes the same call, and a shared test holds the two together.
_CALL = """
function(p, covariate, alpha, df) {
  attached <- search()
  on.exit(for (name in setdiff(search(), attached)) detach(name, character.only = TRUE))
  quiet <- list(print = FALSE, fit = FALSE, ms = FALSE)
  fit <- function(formulas) {
    suppressMessages(suppressWarnings(adaptMT::adapt_glm(
      data.frame(x = covariate), p, formulas, formulas, alphas = alpha, verbose = quiet
    )))
  }
  distinct <- length(unique(covariate))
  simple <- if (distinct > 1) "x" else "1"
  curves <- sprintf("splines::ns(x, df = %s)", df[df < distinct])
  fitted <- if (length(curves) > 0) tryCatch(fit(curves), error = function(error) NULL)
  p <= (if (is.null(fitted)) fit(simple) else fitted)$s[, 1]
}
"""


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Starting R puts its folders into variables that every later subprocess would inherit."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@functools.cache
def load_adapt() -> Any:
    """The R function that runs AdaPT, or an ImportError that says what to install."""
    require("rpy2", 'The method "adapt"')
    with _environment_restored():
        try:
            robjects = importlib.import_module("rpy2.robjects")
        except Exception as error:
            raise ImportError(
                f'The method "adapt" needs R, which rpy2 could not start ({error}). {_remedy()}'
            ) from None
        with robjects.default_converter.context():
            if not robjects.r('isTRUE(requireNamespace("adaptMT", quietly = TRUE))')[0]:
                raise ImportError(
                    'The method "adapt" needs the R package adaptMT. Install it in R with: '
                    'install.packages("adaptMT")'
                )
            return robjects.r(_CALL)


def _remedy() -> str:
    if shutil.which("R") is None and "R_HOME" not in os.environ:
        return 'Install R, and in it run: install.packages("adaptMT")'
    pip = f"{sys.executable} -m pip install"
    return (
        f'The versions of rpy2 and R must match. For R before 4.5 run: {pip} "rpy2<3.6". For a '
        f'later R run: {pip} --upgrade "rpy2>=3.6".'
    )


def through_rpy2(p: FloatArray, covariate: FloatArray, alpha: float, df: FloatArray) -> BoolArray:
    call, robjects = load_adapt(), importlib.import_module("rpy2.robjects")
    with _environment_restored(), robjects.default_converter.context():
        vector = robjects.FloatVector
        return np.array(list(call(vector(p), vector(covariate), alpha, vector(df))), dtype=bool)

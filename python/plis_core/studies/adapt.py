"""Run AdaPT (Lei and Fithian, 2018) by calling the R package adaptMT through rpy2."""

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

# The degrees of freedom of the natural splines of the covariate, among which AdaPT chooses.
DEFAULT_SPLINE_DF = (6.0, 7.0, 8.0, 9.0, 10.0)

# This fits the splines that the covariate has enough distinct values for. If there are none, or if
# that fit fails, it fits a line, or a constant for a constant covariate. It rejects the p-values
# that are at most AdaPT's final threshold `s`, and detaches any package that the fit attached.
# The R package's `run_adapt` makes the same call, and a shared test holds the two together.
_R_FUNCTION = """
function(p, covariate, alpha, df) {
  attached <- search()
  on.exit(for (name in setdiff(search(), attached)) detach(name, character.only = TRUE))
  silent <- list(print = FALSE, fit = FALSE, ms = FALSE)
  fit <- function(formulas) {
    suppressMessages(suppressWarnings(adaptMT::adapt_glm(
      data.frame(x = covariate), p, formulas, formulas, alphas = alpha, verbose = silent
    )))
  }
  distinct <- length(unique(covariate))
  simple <- if (distinct > 1) "x" else "1"
  curves <- sprintf("splines::ns(x, df = %s)", df[df < distinct])
  fitted <- if (length(curves) > 0) tryCatch(fit(curves), error = function(error) NULL)
  p <= (if (is.null(fitted)) fit(simple) else fitted)$s[, 1]
}
"""


def adapt_through_rpy2(
    p: FloatArray, covariate: FloatArray, alpha: float, spline_df: FloatArray
) -> BoolArray:
    """Return the decisions of AdaPT.

    Args:
        p: Shape (n_units,). The p-values, none of them missing.
        covariate: Shape (n_units,).
        alpha: The FDR level.
        spline_df: The degrees of freedom of each spline that AdaPT may choose.

    Returns:
        Shape (n_units,). True for each discovery.
    """
    run_in_r = load_adapt()
    robjects = importlib.import_module("rpy2.robjects")
    with _environment_restored(), robjects.default_converter.context():
        as_r_vector = robjects.FloatVector
        rejected = run_in_r(as_r_vector(p), as_r_vector(covariate), alpha, as_r_vector(spline_df))
        return np.array(list(rejected), dtype=bool)


@functools.cache
def load_adapt() -> Any:
    """Return the R function that runs AdaPT, or raise an ImportError that says what to install."""
    require("rpy2", 'The method "adapt"')
    with _environment_restored():
        try:
            robjects = importlib.import_module("rpy2.robjects")
        except Exception as error:
            raise ImportError(
                f'The method "adapt" needs R, which rpy2 could not start ({error}). {_remedy()}'
            ) from None
        with robjects.default_converter.context():
            has_adaptmt = robjects.r('isTRUE(requireNamespace("adaptMT", quietly = TRUE))')[0]
            if not has_adaptmt:
                raise ImportError(
                    'The method "adapt" needs the R package adaptMT. Install it in R with: '
                    'install.packages("adaptMT")'
                )
            return robjects.r(_R_FUNCTION)


def _remedy() -> str:
    """Say what to do if rpy2 cannot start R."""
    if shutil.which("R") is None and "R_HOME" not in os.environ:
        return 'Install R, and in it run: install.packages("adaptMT")'
    pip = f"{sys.executable} -m pip install"
    return (
        f'The versions of rpy2 and R must match. For R before 4.5 run: {pip} "rpy2<3.6". For a '
        f'later R run: {pip} --upgrade "rpy2>=3.6".'
    )


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Undo any change to the environment variables on leaving.

    Starting R puts its folders into variables that every later subprocess would inherit.
    """
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)

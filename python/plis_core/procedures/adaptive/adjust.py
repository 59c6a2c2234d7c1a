"""Adaptive PLIS in the form of R's p.adjust."""

from typing import Any

import numpy as np

from plis_core.fdr.bh import bh_qvalues
from plis_core.fdr.mirror import minimum_discoveries
from plis_core.inputs.containers import is_from, is_pandas
from plis_core.inputs.options import Options
from plis_core.procedures.adaptive.procedure import run_adaptive
from plis_core.procedures.adaptive.result import AdaptiveResult
from plis_core.support import validation
from plis_core.support.errors import issue_warnings
from plis_core.support.text import counted

# Without `alpha`, the q-values are compared with BH's at the usual level. The stricter level is
# seldom used, so it is looked at only if BH has a q-value as small as _OVERWHELMING.
_USUAL_LEVEL, _STRICTER_LEVEL, _OVERWHELMING = 0.05, 0.01, 1e-6


def plis_adjust(
    p: Any,
    *,
    covariates: Any = None,
    segments: Any = None,
    model: Any = "auto",
    graph: Any = None,
    draws: int | str = "auto",
    positions: Any = None,
    alpha: float | None = None,
) -> Any:
    """Turn p-values into q-values, in place of SciPy's `false_discovery_control`.

    `q <= alpha` gives the decisions of `adaptive_plis` at any alpha. Neighbours lend each other
    strength, so keep the natural order. A table sorted by p gives a warning, and its order is
    ignored.

    At the level alpha, the method makes either no discovery or at least 1 / (draws * alpha). So a
    few very small p-values can get larger q-values than under BH, and a warning says when that
    hides what BH finds.

    Args:
        p: The p-values. NaN marks a missing one.
        covariates: As in `adaptive_plis`, and so are the others.
        segments: A label a unit.
        model: "two_group" ignores the order.
        graph: The neighbours.
        draws: The number of reflections.
        positions: Where each unit lies. With them, the rows may come in any order.
        alpha: The level at which you will read the q-values. It changes none of them, and bears
            only on that warning, which by default looks at 0.05 and, for very small p-values, 0.01.

    Returns:
        Q-values in the shape of p, with its index, coordinates, mask and missing values.

    Examples:
        >>> plis_adjust([1e-9, float("nan"), 0.7, 0.2], alpha=0.05).round(2).tolist()
        [0.04, nan, 1.0, 1.0]
    """
    alpha = None if alpha is None else validation.error_rate(alpha)
    if getattr(p, "size", None) == 0 or (isinstance(p, list | tuple) and not p):
        return _like(p, np.empty(getattr(p, "shape", 0)))
    options = Options(kind="p", segments=segments, model=model, graph=graph, positions=positions)
    result = run_adaptive(p, "p", 0.05, options, covariates, draws)
    issue_warnings(_hidden_by_the_minimum(result, alpha))
    return _like(p, result.qvalues.reshape(getattr(p, "shape", result.qvalues.shape)))


def _hidden_by_the_minimum(result: AdaptiveResult, alpha: float | None) -> list[str]:
    """A warning if, at a level that the user may have in mind, only BH makes a discovery."""
    smallest_q = np.fmin.reduce(result.qvalues, axis=None, initial=1.0)
    if smallest_q <= (alpha or _STRICTER_LEVEL):
        return []
    of_bh = bh_qvalues(result.p.ravel())
    smallest_of_bh = np.fmin.reduce(of_bh, initial=1.0)
    is_stricter = smallest_q <= _USUAL_LEVEL and smallest_of_bh <= _OVERWHELMING
    level = alpha or (_STRICTER_LEVEL if is_stricter else _USUAL_LEVEL)
    if not smallest_of_bh <= level < smallest_q:
        return []

    found = counted(int(np.sum(of_bh <= level)), "discovery", "discoveries")
    remedy = "If you expect few signals, use BH, or choose a larger `draws` in advance."
    if alpha is None:
        remedy += " If you use another level, give it as `alpha`."
    return [
        f"At the level {level:g}, BH makes {found} and plis_adjust none. The smallest q-value is "
        f"{smallest_q:.2g} here, and {smallest_of_bh:.2g} under BH. However small a p-value is, "
        "plis_adjust needs a minimum number of discoveries, which is "
        f"{minimum_discoveries(level, result.draws):,} at this level, "
        "or more if some null units rank as "
        f"high. {remedy}"
    ]


def _like(given: Any, qvalues: Any) -> Any:
    if is_pandas(given, "Series"):
        return type(given)(qvalues, given.index, name=given.name)
    if is_pandas(given, "DataFrame"):
        return type(given)(qvalues, given.index, given.columns)
    if is_from("xarray", given, "DataArray"):
        return type(given)(qvalues, given.coords, given.dims, given.name)
    if is_from("polars", given, "Series"):
        return type(given)(given.name, qvalues, nan_to_null=True)
    return np.ma.array(qvalues, mask=given.mask.copy()) if np.ma.isMaskedArray(given) else qvalues

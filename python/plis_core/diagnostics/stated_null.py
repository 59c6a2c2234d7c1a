"""The checks of the stated null: its centre, its spread, its skew and its tails."""

import math

import numpy as np

from plis_core.diagnostics.central_values import Bulk, Ratio
from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult
from plis_core.inputs.null import Null

_MISSTATED = (
    "Unless signals are very common, the null is misstated and the FDR guarantee does not hold."
)
_STATE_IT = "state its null law with `null`, or give `null_samples`."
_SHAPE_REMEDY = (
    "Transform the data before you standardise them (a logarithm often helps), state their law "
    "with `null`, or give `null_samples`."
)


def null_law(
    bulk: Bulk, null: Null, signs: tuple[int, ...], expects_clusters: bool, name: str
) -> list[CheckResult]:
    """Lone large values can be told from signals only where signals are expected to cluster."""
    if null.scale.is_for_p_values and null.is_known:
        return [_uniformity(bulk, name)]
    found = [
        _bulk_finding(check, ratio, null, signs)
        for check, ratio in (("centre", bulk.centre), ("spread", bulk.spread))
    ]
    if found[0].failed or not null.is_known:
        return found
    skew = bulk.skew
    heavier = "upper" if skew.side > 0 else "lower"
    cause = (
        f"`x` is skewed: its {heavier} tail is heavier than the null's, and its other tail is "
        "lighter, which signals cannot cause. "
        + (
            f"The null is misstated, {GUARANTEE_FAILS}"
            if skew.side in signs
            else "That costs power."
        )
    )
    found.append(_finding("skew", skew, cause, _SHAPE_REMEDY))
    if expects_clusters:
        cause = (
            "`x` has heavy tails: on both sides, far more lone values lie beyond 3 than the null "
            f"allows. Unless they are scattered signals, the null is misstated, {GUARANTEE_FAILS}"
        )
        remedy = f"If `x` holds t statistics or has outliers, {_STATE_IT}"
        found.append(_finding("tails", bulk.tails, cause, remedy))
    return found


def _finding(name: str, ratio: Ratio, cause: str, remedy: str) -> CheckResult:
    return CheckResult(name, math.exp(ratio.log), math.exp(min(ratio.limit, 50)), cause, remedy)


def _bulk_finding(name: str, ratio: Ratio, null: Null, signs: tuple[int, ...]) -> CheckResult:
    if null.is_known:
        source = f"the stated null ({null.name})"
        remedy = f"Standardise `x` by its median and MAD, {_STATE_IT}"
    else:
        source = "`calibration`" if null.samples is None else "`null_samples`"
        remedy = "Use null values that were measured under the same conditions as `x`."
    is_conservative = ratio.fault == "narrower than" or ratio.side not in (0, *signs)
    effect = (
        "The tests are then conservative, which costs power." if is_conservative else _MISSTATED
    )
    return _finding(name, ratio, f"The bulk of `x` is {ratio.fault} {source}. {effect}", remedy)


def _uniformity(bulk: Bulk, name: str) -> CheckResult:
    """Discrete and conservative p-values are not uniform either, and they do no harm."""
    centre, spread = bulk.centre, bulk.spread
    ratio = max(centre, bulk.skew, key=lambda ratio: ratio.margin)
    lacks_large = bulk.share_below(-1.0) < 0.13 and bulk.share_below(1.0) < 0.84
    is_discrete = np.count_nonzero(np.diff(bulk.values) == 0) > 0.05 * bulk.values.size
    is_u_shaped = spread.fault == "wider than" and bulk.share_below(0.0) < 0.53 and not is_discrete
    if not lacks_large:
        ratio = ratio._replace(log=min(ratio.log, 0.0))
    if is_u_shaped and spread.margin > ratio.margin:
        ratio = spread
    cause = (
        f"The bulk of `{name}` is {ratio.fault or 'shifted from'} the stated null (uniform "
        f"p-values). {_MISSTATED}"
    )
    remedy = "Check the tests behind the p-values, or give null ones as `null_samples`."
    return _finding("uniformity", ratio, cause, remedy)


def given_calibration(bulk: Bulk) -> CheckResult:
    ratio = max(bulk.centre, bulk.spread, key=lambda ratio: ratio.margin)
    cause = (
        f"The bulk of `calibration` is {ratio.fault} the null that the working model assumes, "
        "which costs power."
    )
    remedy = "State the law with `null`, or give raw measurements as `null_samples`."
    return _finding("calibration", ratio, cause, remedy)

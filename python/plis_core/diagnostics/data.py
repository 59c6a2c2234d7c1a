"""Say when the data put the guarantee in doubt. Nothing here changes a decision."""

import numpy as np

from plis_core.calibration.noise import Autoregression
from plis_core.diagnostics.bulk import bulk_fault
from plis_core.diagnostics.dependence import doubts_about_dependence
from plis_core.inputs.null import Null
from plis_core.inputs.structure import Structure
from plis_core.inputs.zscale import STANDARD_NORMAL, learn_map
from plis_core.support.arrays import FloatArray

_P_VALUES = (
    "Every value of `x` lies between 0 and 1, so they look like p-values, but they were tested "
    'as z-values. If they are p-values, set kind="p".'
)


def doubts_about_data(
    z: FloatArray,
    null: Null,
    structure: Structure,
    noise: Autoregression | None = None,
    *,
    reads_order: bool = True,
) -> list[str]:
    """At most one message on the null law and one on correlated noise."""
    if np.count_nonzero(~np.isnan(z)) < 5:
        return []
    if null.is_known and null.scale is STANDARD_NORMAL and _look_like_p_values(z):
        return [_P_VALUES]
    z, reference, source = _against_null(z, null)
    dependence, correlation = doubts_about_dependence(
        z, reference, null, structure, noise, reads_order
    )
    messages = []
    if fault := bulk_fault(z, reference, correlation):
        messages.append(_bulk_message(null, fault, source))
    elif fault := _calibration_fault(null):
        messages.append(
            f"The bulk of `calibration` is {fault} the null that the working model assumes, which "
            "costs power. State the law with `null`, or give raw measurements as `null_samples`."
        )
    return messages + dependence


def _against_null(z: FloatArray, null: Null) -> tuple[FloatArray, FloatArray | None, str]:
    """x on the z scale, a null sample on that scale if the user gave one, and its name."""
    if null.samples is not None:
        nulls, source = null.scale.forward(null.samples), "`null_samples`"
    elif null.calibration is not None:
        nulls, source = null.scale.to_z(null.calibration[:, ~np.isnan(z)].ravel()), "`calibration`"
    else:
        return z, None, f"the stated null ({null.name})"
    to_z = learn_map(nulls)
    return to_z(z), to_z(nulls), source


def _calibration_fault(null: Null) -> str | None:
    if null.calibration is None:
        return None
    return bulk_fault(null.scale.to_z(null.calibration[0]), None, 0.5)


def _look_like_p_values(z: FloatArray) -> bool:
    low, high = np.fmin.reduce(z), np.fmax.reduce(z)
    return bool(0 <= low < high <= 1 and np.count_nonzero(~np.isnan(z)) >= 8)


def _bulk_message(null: Null, fault: str, source: str) -> str:
    if not null.is_known:
        remedy = "Use null values that were measured under the same conditions as `x`."
    elif null.scale.is_for_p_values:
        remedy = "Check the tests behind the p-values, or give null ones as `null_samples`."
    else:
        remedy = (
            "Standardise `x` by its median and MAD, state its null law with `null`, or give "
            "`null_samples`."
        )
    return (
        f"The bulk of `x` is {fault} {source}. Unless signals are very common, the null is "
        f"misstated and the FDR guarantee does not hold. {remedy}"
    )

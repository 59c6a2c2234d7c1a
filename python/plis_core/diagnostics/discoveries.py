"""Say when there are discoveries that the user is unlikely to have meant."""

import numpy as np

from plis_core.inputs.null import Null
from plis_core.support.arrays import BoolArray, FloatArray


def doubts_about_discoveries(
    x: FloatArray, z: FloatArray, rejected: BoolArray, null: Null, alternative: str
) -> list[str]:
    """x is on the user's scale, and `alternative` is the tested side of z."""
    if alternative == "two-sided":
        return _near_zero(x, rejected, null) if null.scale.starts_at_zero() else []
    doubts = _on_untested_side(z[rejected], 1 if alternative == "greater" else -1)
    if null.scale.is_for_p_values and null.samples is None:
        doubts += _rounded_to_zero(x, rejected)
    return doubts


def _on_untested_side(found: FloatArray, sign: int) -> list[str]:
    """A model that is taken literally can favour the tail that is not being tested."""
    count = np.count_nonzero(sign * found < -3)
    message = (
        f"Discoveries lie far out on the side that `alternative` does not test ({count} of them), "
        "because the working model favours that tail. Use a model whose odds rise towards the "
        "tested side, such as the default."
    )
    return [message] if count else []


def _near_zero(x: FloatArray, rejected: BoolArray, null: Null) -> list[str]:
    if not (count := np.count_nonzero(null.to_z(x)[rejected] < 0)):
        return []
    return [
        f"Discoveries are values near 0 ({count} of them), because both tails of `null` were "
        'tested. For a statistic such as chi-square or F set alternative="greater", and for '
        'p-values set kind="p".'
    ]


def _rounded_to_zero(p: FloatArray, rejected: BoolArray) -> list[str]:
    """On a grid that is coarse for so many tests, null p-values are rounded to 0 too."""
    if not (p[rejected] == 0).any():
        return []
    tested = p[~np.isnan(p)]
    steps = np.diff(np.unique(tested))
    if steps.size < 2 or steps.min() * tested.size < 1:
        return []
    return [
        f"The p-values in `x` come in steps of {steps.min():.2g}, and discoveries include ones of "
        "exactly 0. Null p-values that were rounded down to 0 void the FDR guarantee. Give the "
        "p-values in full, or round them up; for permutation p-values use (1 + k) / (1 + n)."
    ]

"""The plain-array functions that turn scores into decisions."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from plis_core.fdr.mirror import Mirror
from plis_core.inputs.containers import (
    as_draws,
    as_floats,
    check_same_order,
    flat_if_vector,
    index_of,
)
from plis_core.support import validation
from plis_core.support.arrays import FloatArray


class MirrorProcess(NamedTuple):
    """The scores `t` at which the estimated false discovery proportion changes, and its `q`."""

    t: FloatArray
    q: FloatArray


def _mirror(sx: ArrayLike, sy: ArrayLike) -> tuple[Mirror, tuple[int, ...]]:
    check_same_order(sy, "sy", index_of(sx), "sx")
    test = as_floats(sx, "sx")
    return Mirror(test.ravel(), as_draws(sy, "sy", test.shape, "sx")), flat_if_vector(test).shape


def plis_threshold(sx: ArrayLike, sy: ArrayLike, alpha: float) -> float:
    """The paper's tau: the largest score in sx or sy with Q at most alpha, or -inf if none.

    Reject the units whose sx is at most tau and below all of their sy.

    Args:
        sx: The test scores. Small means evidence, and NaN marks a missing unit.
        sy: The calibration scores, shaped like sx, or with one more axis for several draws.
        alpha: The false discovery rate to hold.

    Examples:
        >>> plis_threshold([0.1, 0.2, 0.9], [0.8, 0.7, 0.3], 0.5)
        0.2
    """
    alpha = validation.error_rate(alpha)
    return _mirror(sx, sy)[0].cut(alpha).threshold


def conformal_qvalues(sx: ArrayLike, sy: ArrayLike) -> FloatArray:
    """The smallest level at which each unit is rejected, capped at 1; NaN where missing.

    Examples:
        >>> conformal_qvalues([0.1, 0.2, 0.9], [0.8, 0.7, 0.3]).tolist()
        [0.5, 0.5, 1.0]
    """
    mirror, shape = _mirror(sx, sy)
    return mirror.qvalues().reshape(shape)


def plis_evalues(sx: ArrayLike, sy: ArrayLike, alpha: float) -> FloatArray:
    """The generalized e-values, on which `ebh` at the same alpha gives the PLIS decisions.

    Their expected sum over the nulls is at most m. One alone need not have mean at most 1.

    Examples:
        >>> plis_evalues([0.1, 0.2, 0.9], [0.8, 0.7, 0.3], 0.5).tolist()
        [3.0, 3.0, 0.0]
    """
    alpha = validation.error_rate(alpha)
    mirror, shape = _mirror(sx, sy)
    return mirror.evalues(mirror.cut(alpha)).reshape(shape)


def mirror_process(sx: ArrayLike, sy: ArrayLike) -> MirrorProcess:
    """The paper's Q(t), a step function, at each of its steps.

    Examples:
        >>> mirror_process([0.1, 0.2, 0.9], [0.8, 0.7, 0.3]).q.tolist()
        [1.0, 0.5, 1.0]
    """
    return MirrorProcess(*_mirror(sx, sy)[0].process())

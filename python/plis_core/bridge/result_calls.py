"""The calls behind R's functions of a stored result, which pass the fields that they need."""

from collections.abc import Callable
from typing import Any

from plis_core.inputs.containers import as_floats
from plis_core.inputs.readers.choice import read_map
from plis_core.procedures.permutation.result import signals_in
from plis_core.results.exports import bed_text, thresholded
from plis_core.support.arrays import FloatArray


def _signals_at_least(mask: Any, units: Any, statistic: Any, allowed: Any) -> int:
    """Bound the number of signals in a mask. `units` is an array with the result's labels."""
    return signals_in(mask, read_map(units, "x"), statistic, allowed)


def _thresholded(x: Any, rejected: Any, kind: str) -> FloatArray:
    """Return the z-value of each discovery, and 0 at every other unit."""
    return thresholded(as_floats(x, "x"), rejected, kind)


RESULT_CALLS: dict[str, Callable[..., Any]] = {
    "bed_text": bed_text,
    "signals_at_least": _signals_at_least,
    "thresholded": _thresholded,
}

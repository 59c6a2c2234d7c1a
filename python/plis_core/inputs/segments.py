"""Read the `segments` argument, which gives each unit a label such as its chromosome."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.columns import Column
from plis_core.inputs.containers import is_missing, is_pandas, is_vector, loaded, size_text
from plis_core.inputs.labels import Units
from plis_core.support.arrays import BoolArray

# Segments count as interleaved if `interleaved_proportion` exceeds this. A label may also return on
# purpose, so only runs of fewer than so many units count, and only if there are at least so many of
# them. All three were set by judgement.
MAX_INTERLEAVED = 0.1
_SHORT_RUN = 20
_MIN_SHORT_RUNS = 5


def read_segments(segments: Any, units: Units) -> tuple[BoolArray, list[Any]]:
    """Split the units into runs of one label.

    Returns:
        An array of shape (n_units,) that is true at the first unit of each run, and the label of
        each run. A label that returns after another begins a new run.

    Raises:
        ValueError: If there is not one label per unit, or a label is missing.
    """
    codes_or_labels, categories = _as_codes(segments)
    labels = _label_vector(codes_or_labels, units)
    try:
        starts = np.concatenate([[True], _differs_from_previous(labels)])
        run_labels = _as_list(labels[starts])
    except TypeError:
        # pandas' NA refuses to be compared.
        run_labels = [None]
    if np.ma.is_masked(labels) or any(map(is_missing, run_labels)):
        raise ValueError("`segments` has missing labels. Give every unit a label.")
    if categories is None:
        return starts, run_labels
    return starts, [categories[code] for code in run_labels]


def _as_codes(segments: Any) -> tuple[Any, list[Any] | None]:
    """Split a factor into its codes, masked where missing, and its categories.

    Comparing codes spares a genome's worth of strings. Anything else is returned as it is, with
    None for the categories.
    """
    if isinstance(segments, Column):
        codes = np.nan_to_num(segments.values, nan=-1).astype(np.intp)
        return np.ma.masked_less(codes, 0), segments.levels
    if is_pandas(getattr(segments, "dtype", None), "CategoricalDtype"):
        categorical = getattr(segments, "array", segments)
        return np.ma.masked_less(categorical.codes, 0), list(categorical.categories)
    return segments, None


def _label_vector(segments: Any, units: Units) -> NDArray[Any]:
    """Return the labels as an array of shape (n_units,), which may be masked."""
    # Without the dtype, NumPy would turn a NaN among strings into the label "nan".
    is_list = isinstance(segments, list | tuple)
    labels = np.atleast_1d(np.asarray(segments, dtype=object) if is_list else loaded(segments))
    if labels.size != units.size or not is_vector(labels.shape):
        raise ValueError(
            f"`segments` has {size_text(labels.shape)}, but `{units.name}` has length "
            f"{units.size}. The lengths must match: give one label per unit."
        )
    return labels.ravel()


def _differs_from_previous(labels: NDArray[Any]) -> Any:
    """Tell for each label but the first whether it differs from the one before."""
    if labels.dtype == object:
        # The operator != would hide a failed comparison under NumPy 1.24.
        return np.not_equal(labels[1:], labels[:-1])
    return labels[1:] != labels[:-1]


def _as_list(labels: NDArray[Any]) -> list[Any]:
    """Convert labels to Python's objects, with None for a missing date."""
    items: list[Any] = labels.tolist()
    if labels.dtype.kind in "mM":
        # Python has no type for the finest dates and durations, which would become integers.
        return [
            label if isinstance(item, int) else item
            for label, item in zip(labels, items, strict=True)
        ]
    return [None if isinstance(item, np.datetime64) and np.isnat(item) else item for item in items]


def interleaved_proportion(starts: BoolArray, labels: list[Any]) -> float:
    """Compute the proportion of the units in short runs of a label that has appeared before.

    Args:
        starts: Shape (n_units,). True at the first unit of each run.
        labels: The label of each run.

    Returns:
        That proportion, or 0 if there are only a few such runs or the labels are not hashable.
    """
    first_run_of: dict[Any, int] = {}
    try:
        first_runs = [first_run_of.setdefault(label, run) for run, label in enumerate(labels)]
    except TypeError:
        return 0.0
    has_appeared_before = np.array(first_runs) < np.arange(len(labels))
    run_lengths = np.diff(np.flatnonzero(starts), append=starts.size)
    is_interleaved = has_appeared_before & (run_lengths < _SHORT_RUN)
    if np.count_nonzero(is_interleaved) < _MIN_SHORT_RUNS:
        return 0.0
    return float(run_lengths[is_interleaved].sum() / starts.size)

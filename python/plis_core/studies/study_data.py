"""Hold the data set that every method of a comparison or of a replication is given."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from plis_core.inputs.columns import read_columns
from plis_core.inputs.options import DEFAULTS, Options
from plis_core.inputs.problem import Problem, prepare
from plis_core.inputs.replicates import ReplicateTests
from plis_core.support.arrays import FloatArray

# The options that describe the data, and so hold for all methods.
DATA_OPTIONS = (
    "kind", "alternative", "null", "null_samples", "segments", "graph",
    "positions", "max_gap", "correlation",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class StudyData:
    """One data set, in the user's order and shape.

    Attributes:
        x: The value of each unit, or NaN where it is missing.
        options: Some of the `DATA_OPTIONS`. An option that is given to one method overrides them.
        covariate: What is known of each unit besides its value, or None.
        replicates: The replicate tests whose z-values are `x`, or None.
    """

    x: FloatArray
    options: dict[str, Any]
    covariate: Any = None
    replicates: ReplicateTests | None = None

    @property
    def has_f_tests(self) -> bool:
        """Tell whether the values come from F-tests, which have no sign."""
        return self.replicates is not None and not self.replicates.is_signed

    @cached_property
    def arrangement(self) -> Problem:
        """Prepare a problem of which only the neighbours and the order of the units are meant."""
        options = {name: self.options.get(name) for name in ("segments", "graph", "positions")}
        # Replicate tests may bring neighbours from their container.
        values = np.zeros(self.x.shape) if self.replicates is None else self.replicates
        try:
            return prepare(values, shared_options(options), takes_f=True)
        except (TypeError, ValueError):
            # The methods that read these options report the fault.
            return prepare(np.zeros(self.x.shape), Options())


def single_covariate(data: StudyData) -> FloatArray:
    """Return the one given covariate, or else each unit's number from 1, with shape (n_units,)."""
    if data.covariate is None:
        return np.arange(1.0, data.x.size + 1)
    columns = read_columns(data.covariate, "covariate", data.x.shape, "unit")
    is_present = ~np.isnan(data.x.ravel())
    if len(columns) != 1 or not np.isfinite(columns[0].values[is_present]).all():
        raise ValueError("`covariate` must have one finite number for each value of `x`.")
    return columns[0].values


def shared_options(given: dict[str, Any]) -> Options:
    """Check the options that the procedures share, and pass over those of one method alone."""
    return Options(**{name: value for name, value in given.items() if name in DEFAULTS})

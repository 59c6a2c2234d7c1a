"""The pandas table that `compare` returns. Only this module imports pandas outright."""

from typing import Any

import pandas as pd

from plis_core.support.arrays import BoolArray, FloatArray


class Comparison(pd.DataFrame):
    """A data frame that also holds what its rows summarise. Tables derived from it do not.

    Attributes:
        x: The data.
        truth: Which units are signals, or None.
        rejected: Each method's decisions, by label. A method that failed is absent.
        seed: The seed that was used.
    """

    # Pickles name the public path.
    __module__ = "plis_core.studies"
    _metadata = ["x", "truth", "rejected", "seed"]  # noqa: RUF012
    x: FloatArray
    truth: BoolArray | None
    rejected: dict[str, BoolArray]
    seed: int


def as_comparison(compared: dict[str, Any]) -> Comparison:
    table = Comparison(compared["columns"])
    for name in Comparison._metadata:
        setattr(table, name, compared[name])
    table.attrs["kind"] = compared["kind"]
    return table

"""The pandas table that `compare` returns. Only this module imports pandas outright."""

from typing import TYPE_CHECKING

import pandas as pd

from plis_core.arrays import BoolArray, FloatArray

if TYPE_CHECKING:
    from plis_core.studies.comparison import Compared


class Comparison(pd.DataFrame):
    """A data frame that also holds what its rows summarise. Tables derived from it do not.

    Attributes:
        x: The data.
        truth: Which units are signals, or None.
        rejected: Each method's decisions, by label. A method that failed is absent.
        seed: The seed that was used.
    """

    _metadata = ["x", "truth", "rejected", "seed"]  # noqa: RUF012
    x: FloatArray
    truth: BoolArray | None
    rejected: dict[str, BoolArray]
    seed: int


def as_comparison(compared: "Compared") -> Comparison:
    table = Comparison(compared.columns)
    for name in Comparison._metadata:
        setattr(table, name, getattr(compared, name))
    return table

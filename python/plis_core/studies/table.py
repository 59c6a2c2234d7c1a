"""The pandas tables that `compare`, `run_study` and `plan_study` return.

Only this module imports pandas outright.
"""

from typing import Any

import pandas as pd

from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.text import aligned

_DETAILS = ("region_fdr_se", "region_power_se", "region_pieces")
_BOOKKEEPING = ("reps", "failures", "warned", "alpha")


class Study(pd.DataFrame):
    """A data frame that prints as an aligned table within 80 columns."""

    # Pickles name the public path.
    __module__ = "plis_core.studies"

    def __repr__(self) -> str:
        if self.empty or "method" not in self:
            return super().__repr__()
        columns = {str(name): v.tolist() for name, v in self.items() if v.notna().any()}
        failed = zip(columns["method"], columns.pop("error", []), strict=False)
        notes = [f"{method}: {error}" for method, error in failed if isinstance(error, str)]
        if same := [name for name in _BOOKKEEPING if len(set(columns.get(name, []))) == 1]:
            notes.insert(0, ", ".join(f"{name} {columns.pop(name)[0]:g}" for name in same))
        details = ("seconds", *_DETAILS) if "fdr" in columns else _DETAILS
        if hidden := [name for name in details if columns.pop(name, None)]:
            notes.append(f"Not shown: {', '.join(hidden)}")
        keys = next(
            (n for n, name in enumerate(columns) if name in ("fdr", "discoveries", "power")), 1
        )
        return aligned(columns, dict.fromkeys(notes), max(keys, 1), ("region_fdr", "regions"))


class Comparison(Study):
    """A data frame that also holds what its rows summarise. Tables derived from it do not.

    Attributes:
        x: The data.
        truth: Which units are signals, or None.
        rejected: Each method's decisions, by label. A method that failed is absent.
        seed: The seed that was used.
    """

    __module__ = "plis_core.studies"
    _metadata = ["x", "truth", "rejected", "seed", "_layout"]  # noqa: RUF012
    x: FloatArray
    truth: BoolArray | None
    rejected: dict[str, BoolArray]
    seed: int
    _layout: dict[str, Any] | None = None


def as_comparison(compared: dict[str, Any]) -> Comparison:
    table = Comparison(compared["columns"])
    for name in Comparison._metadata:
        setattr(table, name, compared[name.lstrip("_")])
    table.attrs["kind"] = compared["kind"]
    return table

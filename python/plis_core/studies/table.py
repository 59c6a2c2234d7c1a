"""Define the pandas tables that `compare`, `run_study` and `plan_study` return.

pandas is optional, and this module imports it at the top. So the others import this module only
inside the functions that need it.
"""

from __future__ import annotations

from typing import Any

import pandas as pd

from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.text import aligned

# These columns are printed once, in a note, if they are the same in every row.
_BOOKKEEPING_COLUMNS = ("reps", "failures", "warned", "alpha")
# These columns are not printed. A note names them.
_HIDDEN_COLUMNS = ("region_fdr_se", "region_power_se", "region_pieces")
# The first of these columns begins the results. Those before it identify the row.
_FIRST_RESULT_COLUMNS = ("fdr", "discoveries", "power")
# The results by region begin a new block at one of these columns.
_FIRST_REGION_COLUMNS = ("region_fdr", "regions")
# The attribute, and so the key in a pickle, under which a comparison keeps its plot's layout.
_LAYOUT_KEY = "_layout"


class Study(pd.DataFrame):
    """A data frame that prints as an aligned table within 80 columns."""

    # Pickles name the public path.
    __module__ = "plis_core.studies"

    def __repr__(self) -> str:
        if self.empty or "method" not in self:
            return super().__repr__()
        return _printed_table(self)


class Comparison(Study):
    """A data frame that also holds what its rows summarise. Tables derived from it do not.

    Attributes:
        x: The data.
        truth: True for each signal, or None if the truth was not given.
        rejected: Each method's decisions, by label. A method that failed is absent.
        seed: The seed that was used.
    """

    __module__ = "plis_core.studies"
    # pandas treats these names as attributes and not as columns, and pickles them.
    _metadata = ["x", "truth", "rejected", "seed", _LAYOUT_KEY]  # noqa: RUF012
    x: FloatArray
    truth: BoolArray | None
    rejected: dict[str, BoolArray]
    seed: int


def store_layout(table: Comparison, layout: dict[str, Any]) -> None:
    """Keep with a comparison the fields of a `Picture` that say where its units lie."""
    setattr(table, _LAYOUT_KEY, layout)


def stored_layout(table: Comparison) -> dict[str, Any] | None:
    """Return what `store_layout` kept, or None for a table from a release that kept nothing."""
    return getattr(table, _LAYOUT_KEY, None)


def _printed_table(table: Study) -> str:
    """Write the main columns as aligned text, and sum up the others in notes below it."""
    columns = {str(name): values.tolist() for name, values in table.items() if values.notna().any()}
    notes = []

    constant = [name for name in _BOOKKEEPING_COLUMNS if len(set(columns.get(name, []))) == 1]
    if constant:
        notes.append(", ".join(f"{name} {columns[name][0]:g}" for name in constant))

    for method, error in zip(columns["method"], columns.get("error", []), strict=False):
        if isinstance(error, str):
            notes.append(f"{method}: {error}")

    is_simulation_study = "fdr" in columns
    hideable = ("seconds", *_HIDDEN_COLUMNS) if is_simulation_study else _HIDDEN_COLUMNS
    hidden = [name for name in hideable if name in columns]
    if hidden:
        notes.append(f"Not shown: {', '.join(hidden)}")

    left_out = {"error", *constant, *hidden}
    shown = {name: values for name, values in columns.items() if name not in left_out}
    distinct_notes = dict.fromkeys(notes)
    return aligned(shown, distinct_notes, _count_key_columns(list(shown)), _FIRST_REGION_COLUMNS)


def _count_key_columns(names: list[str]) -> int:
    """Count the leading columns that identify a row, which every block of a wide table repeats."""
    for position, name in enumerate(names):
        if name in _FIRST_RESULT_COLUMNS:
            return max(position, 1)
    return 1

"""Show a result's largest regions below its summary, as text or in a notebook."""

from typing import Any

import numpy as np

from plis_core.diagnostics.check import Diagnostics, check_columns
from plis_core.results.region_table import LabelledRegions, table_columns
from plis_core.support import text

# More regions would push the summary off the screen. `region_table` has them all.
_MAX_REGIONS_SHOWN = 10

Table = dict[str, list[Any]]


def as_text(summary: str, regions: LabelledRegions) -> str:
    """Return a summary, followed by a table of the largest regions if there are any."""
    title, table = _largest_regions(regions)
    if not table["size"]:
        return summary
    return f"{summary}\n\n{title}\n{text.aligned(_for_print(table))}"


def as_html(summary: str, regions: LabelledRegions, diagnostics: Diagnostics) -> str:
    """Return a summary, a table of the largest regions and a folded table of the checks."""
    title, table = _largest_regions(regions)
    parts = [f"<pre>{text.escaped(summary)}</pre>"]
    if table["size"]:
        parts.append(f"<p>{title}</p>")
        parts.append(text.html_table(table))
    checks = text.html_table(check_columns(diagnostics))
    parts.append(f"<details><summary>Checks</summary>{checks}</details>")
    return "".join(parts)


def _largest_regions(regions: LabelledRegions) -> tuple[str, Table]:
    """Return a title, and the rows of the largest regions in the order of their numbers."""
    table = table_columns(regions)
    sizes = np.array(table["size"])
    if sizes.size <= _MAX_REGIONS_SHOWN:
        return "Regions:", table
    rows = sorted(np.argsort(-sizes, kind="stable")[:_MAX_REGIONS_SHOWN])
    largest = {name: [values[row] for row in rows] for name, values in table.items()}
    return f"The {_MAX_REGIONS_SHOWN} largest regions:", largest


def _for_print(table: Table) -> Table:
    """Choose, rename and format the columns of a printed table. The R package does the same."""
    left_out = _columns_left_out(table)
    leading = [name for name in ("region", "segment") if name in table]
    others = [name for name in table if name not in leading and name not in left_out]
    short_names = {
        "start_position": "from",
        "end_position": "to",
        "signals_at_least": "signals",
        "peak_statistic": "t" if "df" in table else "F",
    }
    renamed = {short_names.get(name, name): table[name] for name in leading + others}
    return {name: _formatted(name, values) for name, values in renamed.items()}


def _columns_left_out(table: Table) -> set[str]:
    """Return the names of the columns that a printed table has no room for."""
    left_out = {"peak_position", "peak_name", "connections"}
    left_out |= {name for name in table if name.startswith("extent")}
    if "p_fwer" in table:
        left_out |= {"mean", "sign", "threshold"}
    if "peak_statistic" in table:
        left_out.add("peak")
    has_user_coordinates = "peak_x_mm" in table or any(name.startswith("start_") for name in table)
    if has_user_coordinates:
        left_out |= {"start", "stop"}
    return left_out


def _formatted(name: str, values: list[Any]) -> list[Any]:
    """Write p-values with two significant digits, effects with three, and lists with commas."""
    if name in ("p", "q", "p_fwer"):
        return [f"{value:.2g}" for value in values]
    if name in ("effect", "t", "F"):
        return [f"{value:.3g}" for value in values]
    if isinstance(values[0], list):
        return [", ".join(map(str, entries)) for entries in values]
    return values

"""The regions' sizes in the user's units, and the printed form of their table."""

import re
from typing import Any

import numpy as np

from plis_core.inputs.space import Space, labels_along, unit_along
from plis_core.inputs.structure import Structure
from plis_core.results.places import axis_name
from plis_core.results.regions import Columns
from plis_core.support.arrays import FloatArray


def size_columns(
    columns: Columns,
    structure: Structure,
    space: Space | None,
    positions: FloatArray | None,
    affine: FloatArray | None,
) -> Columns:
    """Each region's size in the user's units.

    An extent is the distance from a region's first unit to its last along one axis. It is named by
    the axis's unit of measurement if that is known, as in `extent_ms`, and else by the axis.
    """
    sizes: Columns = {}
    for axis in structure.lattice_axes:
        name, unit = axis_name(space, structure, axis), unit_along(space, axis)
        # R has no field for the unit, so there it is written into the name, as in "time (ms)".
        if written := re.fullmatch(r".+ \((\w+)\)", name):
            unit = unit or written[1]
        if positions is not None and axis == structure.lattice_axes[-1]:
            labels = labels_along(space, axis)
            is_known = unit and labels is not None and np.array_equal(labels, positions)
            name, title = "position", f"extent_{unit}" if is_known else "extent"
        else:
            title = f"extent_{unit or name}"
        if f"start_{name}" in columns:
            title = f"extent_{name}" if title in sizes else title
            sizes[title] = columns[f"end_{name}"] - columns[f"start_{name}"]
    if affine is not None:
        sizes["volume_mm3"] = columns["size"] * abs(np.linalg.det(affine[:, :3]))
    return sizes


def for_print(table: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """The columns of tested regions that a printout has room for. R's `for_print` does the same."""
    dropped = {"peak_position", "peak_name", "connections"}
    dropped |= {name for name in table if name.startswith("extent")}
    if "p_fwer" in table:
        dropped |= {"mean", "sign", "threshold"}
    if "peak_statistic" in table:
        dropped.add("peak")
    if "peak_x_mm" in table or any(name.startswith("start_") for name in table):
        dropped |= {"start", "stop"}
    short = {"start_position": "from", "end_position": "to", "signals_at_least": "signals"}
    short["peak_statistic"] = "t" if "df" in table else "F"
    first = [name for name in ("region", "segment") if name in table]
    names = dict.fromkeys(name for name in (*first, *table) if name not in dropped)
    shown = {short.get(name, name): table[name] for name in names}
    for name, values in shown.items():
        if name in ("p", "q", "p_fwer"):
            shown[name] = [f"{value:.2g}" for value in values]
        elif name in ("effect", "t", "F"):
            shown[name] = [f"{value:.3g}" for value in values]
        elif isinstance(values[0], list):
            shown[name] = [", ".join(map(str, members)) for members in values]
    return shown

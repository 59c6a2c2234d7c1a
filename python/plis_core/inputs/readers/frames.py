"""Read the containers of pandas, polars and xarray."""

import re
from dataclasses import replace
from typing import Any

from plis_core.inputs.containers import index_of, is_from, is_pandas
from plis_core.inputs.geometry import geometry_of_xarray
from plis_core.inputs.labels import is_default_index
from plis_core.inputs.record import Axis, Record, quantity
from plis_core.support.extras import require
from plis_core.support.validation import listed, shown

_P_COLUMN = re.compile(r"(adj\.?)?p[._ ]?(val(ue)?|adj)|fdr", re.IGNORECASE)
_OTHER_RESULT_COLUMN = re.compile(
    r"log2?(fc|foldchange)|aveexpr|basemean|estimate|stat(istic)?|se|t|z", re.IGNORECASE
)


def read_table(value: Any, name: str, is_study: bool) -> Record | None:
    """None if the value is from none of these libraries."""
    if is_from("xarray", value, "Dataset"):
        raise TypeError(
            f"`{name}` is an xarray Dataset. Give one of its variables: {listed(value.data_vars)}."
        )
    if is_from("xarray", value, "DataArray"):
        return _from_xarray(value, is_study)
    if is_pandas(value, "DataFrame", "Series"):
        return _from_pandas(value, is_study)
    if is_from("polars", value, "DataFrame"):
        index = as_index(value.columns) if is_study else None
        return Record(value, (Axis(), Axis(labels=value.columns)), index=index)
    return None


def chosen_assay(value: Any, assay: Any) -> Any:
    """The record of the variable of an xarray Dataset that `assay` names, or else the value."""
    if not is_from("xarray", value, "Dataset"):
        if assay is not None:
            raise ValueError(
                "`assay` chooses among the assays of a SummarizedExperiment or the variables of an "
                "xarray Dataset, and `data` is neither. Drop it."
            )
        return value
    names = list(value.data_vars)
    assay = names[0] if assay is None and len(names) == 1 else assay
    if assay not in names:
        raise ValueError(
            f"`assay` must name the variable of `data` to test, but it is {shown(assay)}. Choose "
            f"among {listed(names)}."
        )
    rows = value[assay].dims[:1]
    describing = [other for other in names if other != assay and value[other].dims == rows]
    record = _from_xarray(value.set_coords(describing)[assay], True)
    return replace(record, notes=(f"Assay: {assay}",))


def _from_xarray(array: Any, is_study: bool) -> Record:
    axes = tuple(
        Axis(str(dim), array.indexes.get(dim), array[dim].attrs.get("units"), is_coordinate=True)
        for dim in array.dims
    )
    geometry = geometry_of_xarray(array, int(is_study))
    if not is_study:
        return Record(array, axes, geometry, index_of(array))
    sheet = {
        str(name): coordinate.to_numpy()
        for name, coordinate in array.coords.items()
        if coordinate.ndim and coordinate.dims == array.dims[:1]
    }
    index = axes[1].labels if array.ndim == 2 else None
    name, unit = array.attrs.get("long_name", array.name), array.attrs.get("units", "")
    measured = quantity(str(name or "value"), str(unit))
    return Record(array, axes, geometry, index, quantity=measured, sheet=sheet or None)


def _from_pandas(table: Any, is_study: bool) -> Record:
    rows, *columns = (_axis_of(index) for index in table.axes)
    is_unnamed_number = table.index.name is None and table.index.dtype.kind in "iu"
    axes = (replace(rows, may_be_row_numbers=is_unnamed_number), *columns)
    if not is_study:
        return Record(table, axes, index=table.index)
    sheet = {
        str(name): table.index.get_level_values(level)
        for level, name in enumerate(table.index.names)
        if name is not None
    }
    return Record(table, axes, index=table.axes[-1], sheet=sheet or None)


def _axis_of(index: Any) -> Axis:
    name = None if index.name is None else str(index.name)
    return Axis(name, None if is_default_index(index) else index)


def as_index(labels: Any, name: str | None = None) -> Any:
    """The labels as a pandas index, if pandas is there."""
    try:
        return require("pandas", "Labels").Index(labels, name=name)
    except ImportError:
        return None


def check_not_results(record: Record, name: str) -> None:
    """Refuse a table of results, such as limma's, whose columns would be tested as units."""
    labels = record.axes[1].labels if len(record.axes) == 2 else None
    titles = [] if labels is None or len(labels) > 30 else list(map(str, labels))
    p_columns = list(filter(_P_COLUMN.fullmatch, titles))
    if p_columns and any(map(_OTHER_RESULT_COLUMN.fullmatch, titles)):
        raise ValueError(
            f"`{name}` is a table of results, with the columns {listed(titles)}. Give the "
            "measurements to replicate_tests, or one column of the table to a procedure: its "
            f'z-values, or {shown(p_columns[0])} with kind="p".'
        )

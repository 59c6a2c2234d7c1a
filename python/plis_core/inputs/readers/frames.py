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

# A table of results has a column of p-values, such as "P.Value", "padj" or "FDR", and another
# column of results, such as "logFC" or "t". A table with more columns than this is taken as data.
_P_COLUMN = re.compile(r"(adj\.?)?p[._ ]?(val(ue)?|adj)|fdr", re.IGNORECASE)
_OTHER_RESULT_COLUMN = re.compile(
    r"log2?(fc|foldchange)|aveexpr|basemean|estimate|stat(istic)?|se|t|z", re.IGNORECASE
)
_MAX_RESULT_COLUMNS = 30


def read_table(value: Any, name: str, is_study: bool) -> Record | None:
    """Read a container of pandas, polars or xarray. Return None for any other value."""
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
    """Apply the argument `assay` to the data of a study.

    Args:
        value: The data.
        assay: The name of a variable, or None. A Dataset with only one variable needs no name.

    Returns:
        For an xarray Dataset, the record of that variable, whose sheet holds the other variables
        that lie along its first axis. Any other data are returned as they are.
    """
    if not is_from("xarray", value, "Dataset"):
        if assay is not None:
            raise ValueError(
                "`assay` chooses among the assays of a SummarizedExperiment or the variables of an "
                "xarray Dataset, and `data` is neither. Drop it."
            )
        return value
    names = list(value.data_vars)
    if assay is None and len(names) == 1:
        assay = names[0]
    if assay not in names:
        raise ValueError(
            f"`assay` must name the variable of `data` to test, but it is {shown(assay)}. Choose "
            f"among {listed(names)}."
        )
    replicate_dims = value[assay].dims[:1]
    sheet_names = [name for name in names if name != assay and value[name].dims == replicate_dims]
    record = _from_xarray(value.set_coords(sheet_names)[assay], is_study=True)
    return replace(record, notes=(f"Assay: {assay}",))


def _from_xarray(array: Any, is_study: bool) -> Record:
    """Read a DataArray. In a study, the coordinates along its first axis are the sample sheet."""
    axes = tuple(
        Axis(
            name=str(dim),
            labels=array.indexes.get(dim),
            unit=array[dim].attrs.get("units"),
            is_coordinate=True,
        )
        for dim in array.dims
    )
    geometry = geometry_of_xarray(array, skip_axes=1 if is_study else 0)
    if not is_study:
        return Record(array, axes, geometry, index_of(array))
    sheet = {
        str(name): coordinate.to_numpy()
        for name, coordinate in array.coords.items()
        if coordinate.ndim == 1 and coordinate.dims == array.dims[:1]
    }
    index = axes[1].labels if array.ndim == 2 else None
    title = array.attrs.get("long_name", array.name) or "value"
    measured = quantity(str(title), unit=str(array.attrs.get("units", "")))
    return Record(array, axes, geometry, index, quantity=measured, sheet=sheet or None)


def _from_pandas(table: Any, is_study: bool) -> Record:
    """Read a data frame or a series. In a study, the named parts of its index are the sheet."""
    axes = [_axis_of(index) for index in table.axes]
    has_unnamed_integers = table.index.name is None and table.index.dtype.kind in "iu"
    axes[0] = replace(axes[0], may_be_row_numbers=has_unnamed_integers)
    if not is_study:
        return Record(table, tuple(axes), index=table.index)
    sheet = {
        str(name): table.index.get_level_values(number)
        for number, name in enumerate(table.index.names)
        if name is not None
    }
    return Record(table, tuple(axes), index=table.axes[-1], sheet=sheet or None)


def _axis_of(index: Any) -> Axis:
    """Convert a pandas index to an axis, which has no labels if the index is the default one."""
    name = None if index.name is None else str(index.name)
    labels = None if is_default_index(index) else index
    return Axis(name, labels)


def as_index(labels: Any, name: str | None = None) -> Any:
    """Convert labels to a pandas index, or return None if pandas is not installed."""
    try:
        return require("pandas", "Labels").Index(labels, name=name)
    except ImportError:
        return None


def check_not_results(record: Record, name: str) -> None:
    """Refuse a table of results, such as limma's, whose columns would be tested as units."""
    labels = record.axes[1].labels if len(record.axes) == 2 else None
    if labels is None or len(labels) > _MAX_RESULT_COLUMNS:
        return
    titles = [str(label) for label in labels]
    p_titles = [title for title in titles if _P_COLUMN.fullmatch(title)]
    if p_titles and any(_OTHER_RESULT_COLUMN.fullmatch(title) for title in titles):
        raise ValueError(
            f"`{name}` is a table of results, with the columns {listed(titles)}. Give the "
            "measurements to replicate_tests, or one column of the table to a procedure: its "
            f'z-values, or {shown(p_titles[0])} with kind="p".'
        )

"""Build the table of a result's regions. The manual's glossary defines each of its columns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from plis_core.inputs.positions import run_starts, to_user_order, to_working_order
from plis_core.neighbours.components import connected_sets
from plis_core.results.places import Placement, region_extents, region_places
from plis_core.results.regions import (
    Columns,
    DetailedRegion,
    Region,
    first_members,
    highest_units,
    members,
    region_means,
    split_by_region,
)
from plis_core.results.study_record import has_estimates, has_t_tests
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class LabelledRegions:
    """The regions of a result, with all else that their table is built from.

    Attributes:
        labels: Shape (n_units,), in the user's order. The number of each unit's region, or 0.
        x: Shape (n_units,), in the user's order. The tested values.
        is_p: Whether those are p-values.
        tests: The columns that the regions' tests gave, among them `sign`. None if the regions are
            only runs of discoveries.
        effects: The result's field of that name.
        study: The result's field of that name.
        placement: Where the units lie.
    """

    labels: IntArray
    x: FloatArray
    is_p: bool
    tests: dict[str, Any] | None
    effects: dict[str, FloatArray] | None
    study: dict[str, Any] | None
    placement: Placement

    @cached_property
    def peaks(self) -> IntArray:
        """The most extreme unit of each region, in the direction of the region's sign if any."""
        if self.is_p:
            heights = -self.x
        elif self.tests is None:
            heights = np.abs(self.x)
        else:
            sign_by_label = np.r_[1, self.tests["sign"]]  # The label 0 belongs to no region.
            heights = sign_by_label[self.labels] * self.x
        return highest_units(self.labels, heights)


def label_runs(
    rejected: BoolArray, x: FloatArray, placement: Placement, max_gap: float | None
) -> IntArray:
    """Group neighbouring discoveries into regions, whatever their signs.

    Along a sequence a region goes on across missing values. It ends with its segment, and at a gap
    between positions that is larger than `max_gap`.

    Args:
        rejected: Shaped like x. True for each discovery.
        x: The tested values, of which only the missing ones matter.
        placement: Where the units lie.
        max_gap: The largest distance between positions that a region may span, or None.

    Returns:
        Shaped like x. The number of each unit's region, counted from 1, or 0.
    """
    structure = placement.structure
    order = placement.order
    starts = run_starts(structure, placement.positions, order, max_gap)
    is_discovery = to_working_order(rejected.ravel(), order)
    is_missing = np.isnan(to_working_order(x.ravel(), order))
    labels = connected_sets(is_discovery.astype(np.int8), is_missing, structure, starts)
    return to_user_order(labels, order).reshape(x.shape)


def table_columns(regions: LabelledRegions) -> dict[str, list[Any]]:
    """Return the columns of a result's `region_table`, in their order."""
    placement = regions.placement
    main = main_columns(regions)
    last = last_columns(regions, main)
    table = _as_lists(main, placement.segment_labels)

    segments = table.pop("segment")
    if placement.segment_labels is not None:
        table = {"segment": segments} | table

    # A network or a graph has no order, so a start and a stop would mean nothing.
    if "connections" in table:
        del table["start"], table["stop"]
    elif not placement.structure.lattice_axes:
        del table["start"], table["stop"]
        table["units"] = _listed_units(regions)
    return table | {name: _as_list(values) for name, values in last.items()}


def region_tuples(regions: LabelledRegions, tuple_class: Any = None) -> list[Any]:
    """Return one named tuple per region.

    Args:
        regions: The regions.
        tuple_class: The class of the tuples, whose fields are filled from the columns of the same
            names. By default it is `DetailedRegion` if there are positions or tests, and otherwise
            `Region`.
    """
    if tuple_class is None:
        is_detailed = regions.placement.positions is not None or regions.tests is not None
        tuple_class = DetailedRegion if is_detailed else Region
    table = _as_lists(main_columns(regions), regions.placement.segment_labels)
    names = [name for name in tuple_class._fields if name in table]
    rows = zip(*(table[name] for name in names), strict=True)
    return [tuple_class(**dict(zip(names, row, strict=True))) for row in rows]


def main_columns(regions: LabelledRegions) -> Columns:
    """Compute each region's bounds, size, mean, test, effect and place.

    Returns:
        Columns with shape (n_regions,), except that `start` and `stop` have shape
        (n_regions, n_axes). `segment` holds the number of the segment, counted from 0.
    """
    placement = regions.placement
    columns = _bounds_and_means(regions)
    if regions.tests is not None:
        columns["sign"] = regions.tests["sign"]
        columns["peak"] = regions.x[regions.peaks]
        columns |= regions.tests
    if regions.effects is not None and has_estimates(regions.effects):
        units, sizes = members(regions.labels)
        columns["effect"] = region_means(regions.effects["estimate"].ravel(), units, sizes)

    is_plain_sequence = len(placement.structure.shape) == 1 and placement.space is None
    if regions.tests is not None or not is_plain_sequence:
        columns |= region_places(regions.labels, regions.peaks, placement)
    return columns


def last_columns(regions: LabelledRegions, main: Columns) -> Columns:
    """Compute each region's number, the statistic at its peak, and its extents.

    These come last in the table, so that the `main` columns keep the places that they were released
    with.
    """
    n_regions = len(main["size"])
    columns: Columns = {"region": np.arange(1, n_regions + 1)}
    if regions.study is not None and regions.effects is not None:
        columns |= _peak_statistics(regions.study, regions.effects["df"], regions.peaks)
    return columns | region_extents(main, regions.placement)


def _bounds_and_means(regions: LabelledRegions) -> Columns:
    """Compute the columns that every table of regions begins with."""
    structure = regions.placement.structure
    order = regions.placement.order
    positions = regions.placement.positions

    # The members are listed in the working order, which is the order along the sequence.
    working_units, sizes = members(to_working_order(regions.labels, order))
    units = working_units if order is None else order[working_units]
    firsts = first_members(sizes)
    places = np.column_stack(np.unravel_index(units, structure.shape))  # (n_members, n_axes)
    if structure.is_chain:
        first_places = places[firsts]
        last_places = places[firsts + sizes - 1]
    else:  # The corners of the bounding box.
        first_places = np.minimum.reduceat(places, firsts)
        last_places = np.maximum.reduceat(places, firsts)

    segment_starts = np.flatnonzero(structure.starts)
    columns = {
        "start": first_places,
        "stop": last_places + 1,
        "size": sizes,
        "mean": region_means(regions.x, units, sizes),
        "segment": segment_starts.searchsorted(working_units[firsts], "right") - 1,
    }
    if positions is not None:
        member_positions = np.atleast_1d(positions)[places[:, structure.lattice_axes[-1]]]
        columns["start_position"] = np.minimum.reduceat(member_positions, firsts)
        columns["end_position"] = np.maximum.reduceat(member_positions, firsts)
    return columns


def _peak_statistics(study: dict[str, Any], df: FloatArray, peaks: IntArray) -> Columns:
    """Return the t or F at each peak, with the degrees of freedom that its p-value came from.

    Args:
        study: The result's field of that name.
        df: Shaped like the units. The degrees of freedom of each unit's error.
        peaks: Shape (n_regions,). The unit at the peak of each region.
    """
    statistic = study["statistic"].ravel()[peaks]
    error_df = df.ravel()[peaks]
    if has_t_tests(study):
        return {"peak_statistic": statistic, "df": error_df}
    # For repeated measures, the Greenhouse-Geisser correction multiplies both by epsilon.
    epsilon = np.ones(peaks.size) if study["epsilon"] is None else study["epsilon"].ravel()[peaks]
    return {
        "peak_statistic": statistic,
        "df1": study["tested_df"] * epsilon,
        "df2": error_df * epsilon,
    }


def _listed_units(regions: LabelledRegions) -> list[list[Any]]:
    """List each region's units, by the input's index if it had one and else by their numbers."""
    units, sizes = members(regions.labels)
    index = regions.placement.index
    names = units if index is None else index.to_numpy()[units]
    return [region_names.tolist() for region_names in split_by_region(names, sizes)]


def _as_lists(main: Columns, segment_labels: list[Any] | None) -> dict[str, list[Any]]:
    """Convert the main columns to lists of the values that a user sees.

    A corner becomes a number along a sequence and a tuple in an array. The number of a segment
    becomes its label, or None if there are no segments.
    """
    table = {name: _as_list(values) for name, values in main.items()}
    for name in ("start", "stop"):
        table[name] = [corner[0] if len(corner) == 1 else tuple(corner) for corner in table[name]]
    table["segment"] = [
        segment_labels[number] if segment_labels else None for number in table["segment"]
    ]
    return table


def _as_list(column: Any) -> list[Any]:
    """Convert one column to a list of Python's values, or of NumPy's dates and durations."""
    # `tolist` would turn dates and durations into counts of nanoseconds.
    return list(column) if column.dtype.kind in "mM" else column.tolist()

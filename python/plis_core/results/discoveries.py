"""What all results share. They hold plain data, so they can be pickled."""

import os
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypedDict

import numpy as np

from plis_core.diagnostics.check import Diagnostics, Finding, report
from plis_core.diagnostics.data import Examination
from plis_core.diagnostics.profile import profile_from_x
from plis_core.inputs.labels import only_count
from plis_core.inputs.positions import run_starts, to_users, to_working
from plis_core.inputs.structure import Structure, connected
from plis_core.plots import assumptions, channels, curves, image, layout, planes, sequence, volume
from plis_core.results import exports, places, regions, summary
from plis_core.results.formats import FORMAT_VERSION, ListedOptions, upgraded
from plis_core.results.tables import unit_table
from plis_core.support import text
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.errors import announce
from plis_core.support.extras import Axes, DataFrame, Figure, as_frame

_REGIONS_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Discoveries:
    """The fields that all results have. Arrays are shaped like x.

    Attributes:
        x: A copy of the input, as floats.
        rejected: True for each discovery.
        evalues: The generalized e-values, if the procedure has any; NaN where x is missing.
        alpha: The level.
        seed: The seed that was used, also when none was given; None if nothing was random.
        options: The call's options as they were applied, such as the `noise_ar` coefficients.
        warnings: The text of each warning that the call gave.
        held_back: How many strong units the floor of 1 / (draws * alpha) held back, if that
            is why there are no discoveries; otherwise 0.
        index: The index of a pandas input, otherwise None.
        structure: The shape, the segment starts and the graph.
        segment_labels: The label of each segment in order, or None.
        diagnostics: A row a check of the assumptions: its estimate, its threshold, whether it
            passed, and the remedy. Empty in a result stored in format 1.
        profile: The numbers that `plot_diagnostics` draws.
        positions: Those that were given, or None.
        geometry: The coordinates of an xarray input or the affine of a brain image, or None.
        space: The names and labels of the axes of x, or None.
        order: If the units were put in order inside, the one at each place of `structure`.
        effects: From replicates, each unit's `estimate`, `se`, `p` and `df`; otherwise None.
    """

    _TITLE: ClassVar[str]
    # The columns of the table after x and rejected, and the field behind each.
    _COLUMNS: ClassVar[dict[str, str]] = {}

    x: FloatArray
    rejected: BoolArray
    evalues: FloatArray | None = None
    alpha: float
    seed: int | None = None
    options: dict[str, Any]
    warnings: list[str]
    held_back: int = 0
    index: Any
    structure: Structure
    segment_labels: list[Any] | None
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    profile: dict[str, Any] | None = None
    positions: FloatArray | None = None
    geometry: dict[str, Any] | None = None
    space: dict[str, Any] | None = None
    order: IntArray | None = None
    effects: dict[str, FloatArray] | None = None
    format_version: int = FORMAT_VERSION

    def __post_init__(self) -> None:
        vars(self)["options"] = ListedOptions(self.options, vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded(state, type(self)))
        self.__post_init__()

    @property
    def discoveries(self) -> int:
        """The number of discoveries."""
        return int(np.count_nonzero(self.rejected))

    @property
    def regions(self) -> list[Any]:
        """The runs of discoveries; on a lattice or graph, their connected sets.

        Each is a `Region`, or a `DetailedRegion` with `positions` and from `plis_regions`.
        """
        lists = regions.as_lists(self._region_columns(), self.segment_labels)
        is_detailed = self.positions is not None or "q" in lists
        return regions.list_regions(
            lists, regions.DetailedRegion if is_detailed else regions.Region
        )

    @property
    def region_labels(self) -> IntArray:
        """For each unit, the number of its region counted from 1, or 0 if it is no discovery."""
        starts = run_starts(self.structure, self.positions, self.order, self.options.get("max_gap"))
        rejected, x = (to_working(values.ravel(), self.order) for values in (self.rejected, self.x))
        found = connected(rejected.astype(np.int8), np.isnan(x), self.structure, starts)
        return to_users(found, self.order).reshape(self.x.shape)

    def _region_columns(self) -> dict[str, Any]:
        labels, structure = self.region_labels.ravel(), self.structure
        columns = regions.region_columns(
            labels, self.x.ravel(), structure, self.positions, self.order
        )
        columns |= self._region_tests()
        if self.effects is not None and not np.isnan(self.effects["estimate"]).all():
            columns["effect"] = regions.means(
                self.effects["estimate"].ravel(), *regions.members(labels)
            )
        if len(structure.shape) > 1 or "peak" in columns or self.space is not None:
            peaks = self._peaks()
            columns |= places.place_columns(labels, peaks, structure, self.space, self.positions)
            columns |= places.peak_millimetres(peaks, self.x.shape, self._affine())
            if self.index is not None and not only_count(self.index) and self.positions is None:
                columns["peak_name"] = self.index.to_numpy()[peaks]
        return columns

    def _region_tests(self) -> dict[str, Any]:
        return {}

    def _peaks(self) -> IntArray:
        heights = -self.x if self.options.get("kind") == "p" else np.abs(self.x)
        return regions.peaks(self.region_labels.ravel(), heights.ravel())

    def _affine(self) -> FloatArray | None:
        return places.affine_in_mm(self.geometry, self.x.shape)

    def _region_lists(self) -> dict[str, list[Any]]:
        lists = regions.as_lists(self._region_columns(), self.segment_labels)
        segment = lists.pop("segment")
        if "connections" in lists:
            del lists["start"], lists["stop"]
        elif not self.structure.lattice_axes:
            units, sizes = regions.members(self.region_labels.ravel())
            named = units if self.index is None else self.index.to_numpy()[units]
            parts = np.split(named, np.cumsum(sizes))[:-1]
            del lists["start"], lists["stop"]
            lists["units"] = [part.tolist() for part in parts]
        return lists if self.segment_labels is None else {"segment": segment, **lists}

    def region_table(self) -> DataFrame:
        """A pandas table with one row a region. On a graph it lists each region's `units`."""
        return as_frame(self._region_lists(), "region_table")

    def summary(self) -> str:
        """A few lines on what was found, how, and what is in doubt."""
        count = int(self.region_labels.max())
        return text.wrapped(
            self._headline(count),
            *self._how(),
            summary.settings_line(self.options, self.segment_labels, self.seed),
            f"FDR rests on: {self._basis()}",
            *([summary.checks_line(self.diagnostics)] if self.diagnostics else []),
            *(f"Note: {note}" for note in self._notes() + self._region_notes(count)),
            *(f"Warning: {warning}" for warning in self.warnings),
        )

    def __repr__(self) -> str:
        return self.summary()

    def _largest_regions(self) -> tuple[str, dict[str, list[Any]]]:
        """A title, and the columns of the few regions that are worth showing."""
        lists = self._region_lists()
        largest = sorted(np.argsort(-np.array(lists["size"]), kind="stable")[:_REGIONS_SHOWN])
        is_cut = len(lists["size"]) > _REGIONS_SHOWN
        title = f"The {_REGIONS_SHOWN} largest regions:" if is_cut else "Regions:"
        return title, {name: [values[i] for i in largest] for name, values in lists.items()}

    def _repr_html_(self) -> str:
        title, table = self._largest_regions()
        parts = [f"<pre>{text.escaped(self.summary())}</pre>"]
        if table["size"]:
            parts += [f"<p>{title}</p>", text.html_table(table)]
        checks = self.diagnostics._repr_html_()
        return "".join([*parts, f"<details><summary>Checks</summary>{checks}</details>"])

    def _headline(self, count: int) -> str:
        return summary.headline(self._TITLE, self.alpha, self.x, self.discoveries, count)

    def _how(self) -> list[str]:
        """The summary's lines on the method."""
        return []

    def _basis(self) -> str:
        """What the FDR rests on."""
        return "nothing that is recorded"

    def _notes(self) -> list[str]:
        return []

    def _region_notes(self, count: int) -> list[str]:
        return ["These regions have no error rate of their own; see plis_regions."] * (count > 0)

    def _unit_arrays(self) -> dict[str, Any]:
        further = {name: getattr(self, source) for name, source in self._COLUMNS.items()}
        effects = {name: v for name, v in (self.effects or {}).items() if name != "df"}
        return {"x": self.x, "rejected": self.rejected, **further, **effects}

    def to_frame(self) -> DataFrame:
        """A pandas table with one row a unit, under the input's index if it had one."""
        arrays = self._unit_arrays()
        columns = (
            places.unit_places(self.structure, self.space, self.positions, set(arrays)) | arrays
        )
        return unit_table(columns, self.structure, self.segment_labels, self.index, self.order)

    def to_xarray(self) -> Any:
        """An xarray Dataset of the columns of `to_frame`, with the input's coordinates."""
        geometry = self.geometry or exports.geometry_of_space(self.space, self.x.shape)
        return exports.as_dataset(self._unit_arrays(), self.x.shape, geometry)

    def to_nifti(self, column: str = "rejected") -> Any:
        """One column of `to_frame` as a NIfTI image, with the input's affine."""
        return exports.as_nifti(self._unit_arrays(), column, self.x.shape, self.geometry)

    def to_bed(self, path: str | os.PathLike[str]) -> None:
        """Write the regions as a BED file. It needs `segments`, which name the chromosomes.

        Positions count from 1, and BED from 0 with the end left out. Without `positions`, the
        units are numbered within each segment.
        """
        exports.write_bed(path, self._region_columns(), self.structure.starts, self.segment_labels)

    def plot(
        self, ax: Axes | None = None, *, layer: int | None = None, segment: Any = None
    ) -> Axes:
        """Draw the values with discoveries and segments marked, or an image with them outlined.

        Channels by times are drawn with their names, and a brain image as slices through the peaks
        of its largest regions, in millimetres.

        Args:
            ax: Where to draw; by default a new figure.
            layer: For a volume, the position along the last axis of one layer to draw; by default
                that with the most discoveries.
            segment: The label of one segment, to draw it alone.
        """
        title = self._plot_title()
        is_p, labels = self.options.get("kind") == "p", self.region_labels
        outlined, affine = labels > 0, self._affine()
        if affine is not None and ax is None and layer is None:
            return volume.plot_slices(
                self.x, self.rejected, labels, self._peaks(), is_p, affine, title
            )
        if self.x.ndim == 2 and (axes := self._channel_axes()) is not None:
            return channels.plot_channels(self.x, self.rejected, outlined, is_p, axes, title, ax)
        if self.x.ndim > 1:
            plane = planes.chosen_plane(self.rejected, self.space, layer)
            return image.plot_image(self.x, self.rejected, outlined, title, plane, ax)
        x, rejected = (to_working(values, self.order) for values in (self.x, self.rejected))
        return sequence.plot_sequence(
            x, rejected, title, is_p, self._track(segment), self._shaded(), ax
        )

    def plot_estimate(self, ax: Axes | None = None, *, segment: Any = None) -> Axes:
        """Draw a curve's estimate in the data's units, with its pointwise 1 - alpha band."""
        if self.effects is None or self.x.ndim > 1 or np.isnan(self.effects["estimate"]).all():
            raise ValueError(
                "This result has no curve of estimates. It needs t-tests from replicate_tests, "
                "along one axis. For several axes use plot(), and for an F-test choose two levels "
                "with `compare`."
            )
        band = to_working(layout.estimate_band(**self.effects, alpha=self.alpha), self.order)
        rejected, track = to_working(self.rejected, self.order), self._track(segment)
        return sequence.plot_estimate(
            band, rejected, self._plot_title(), self.alpha, track, self._shaded(), ax
        )

    def _track(self, segment: Any) -> layout.Track:
        positions = None if self.positions is None else to_working(self.positions, self.order)
        return layout.track(
            self.structure.starts, self.segment_labels, positions, segment, space=self.space
        )

    def _channel_axes(self) -> layout.ChannelAxes | None:
        return layout.channel_axes(
            self.x.shape, self.structure.graph_axis, self.space, self.positions
        )

    def _plot_title(self) -> str:
        return f"{self.discoveries:,} discoveries at FDR level {self.alpha:g}"

    def _shaded(self) -> IntArray:
        """The first and last unit of each stretch to shade, a row each."""
        return np.empty((0, 2), dtype=np.intp)

    def plot_diagnostics(self) -> Figure:
        """Draw the bulk and tails of x against the null, and the noise's autocorrelation."""
        profile = self.profile or profile_from_x(self.x, self.options["null"], self.structure)
        return assumptions.plot_profile(profile)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RankedDiscoveries(Discoveries):
    """A result with q-values."""

    qvalues: FloatArray

    def plot_discoveries(self, ax: Axes | None = None) -> Axes:
        """Draw the number of discoveries against alpha."""
        return curves.plot_discoveries(self.qvalues, self.alpha, ax)


class SharedFields(TypedDict):
    x: FloatArray
    rejected: BoolArray
    alpha: float
    index: Any
    structure: Structure
    segment_labels: list[Any] | None
    positions: FloatArray | None
    geometry: dict[str, Any] | None
    diagnostics: Diagnostics
    warnings: list[str]
    profile: dict[str, Any]
    space: dict[str, Any] | None
    order: IntArray | None
    effects: dict[str, FloatArray] | None


def shared_fields(
    exam: Examination, findings: list[Finding], rejected: BoolArray, alpha: float
) -> SharedFields:
    """Warn of the failed checks, and give the fields that every procedure fills alike."""
    problem, (diagnostics, warnings) = exam.problem, report(findings)
    announce(warnings)
    tests, effects = problem.replicates, None
    if tests is not None:
        effects = {
            n: problem.shaped(getattr(tests, n).ravel()) for n in ("estimate", "se", "p", "df")
        }
        warnings = tests.warnings + warnings
    return SharedFields(
        x=problem.shaped(problem.x),
        rejected=problem.shaped(rejected),
        alpha=alpha,
        index=problem.index,
        structure=problem.structure,
        segment_labels=problem.segment_labels,
        positions=problem.positions,
        geometry=problem.geometry,
        diagnostics=diagnostics,
        warnings=warnings,
        profile=exam.profile(),
        space=problem.space,
        order=problem.order,
        effects=effects,
    )

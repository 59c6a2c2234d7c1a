"""What all results share. They hold plain data, so they can be pickled."""

import os
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypedDict

import numpy as np

from plis_core._compat.result_formats import FORMAT_VERSION, ListedOptions, upgraded
from plis_core._version import __version__
from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.check import CheckResult, Diagnostics, report
from plis_core.diagnostics.profile import profile_from_x
from plis_core.inputs.labels import only_count
from plis_core.inputs.positions import run_starts, to_users, to_working
from plis_core.inputs.structure import Structure
from plis_core.neighbours.components import connected_sets
from plis_core.plots import assumptions, bands, curves, image, sequence
from plis_core.plots.picture import Picture
from plis_core.results import brain_objects, exports, methods_paragraph, places, regions, summary
from plis_core.results.region_table import size_columns
from plis_core.results.study_record import peak_columns, study_of
from plis_core.results.tables import unit_table
from plis_core.support import text
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.errors import issue_warnings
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
        held_back: How many strong units fell short of the minimum of 1 / (draws * alpha)
            discoveries, if that is why there are none; otherwise 0.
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
        study: From replicates, what was tested, each unit's t or F, and the groups' means.
        origin: Plain data from which an MNE or nilearn object can be built again, or None.
        version: The version of the package that computed the result. None if that was 0.3.0 or
            earlier.
    """

    _TITLE: ClassVar[str]
    _HAS_TESTED_REGIONS: ClassVar[bool] = False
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
    study: dict[str, Any] | None = None
    origin: dict[str, Any] | None = None
    version: str | None = None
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
        found = connected_sets(rejected.astype(np.int8), np.isnan(x), self.structure, starts)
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

    def _paper_columns(self, columns: dict[str, Any]) -> dict[str, Any]:
        """The columns that come last, so that the earlier ones keep their places."""
        added: dict[str, Any] = {"region": np.arange(1, len(columns["size"]) + 1)}
        if self.study is not None and self.effects is not None:
            added |= peak_columns(self.study, self.effects["df"], self._peaks())
        affine = self._affine()
        return added | size_columns(columns, self.structure, self.space, self.positions, affine)

    def _region_tests(self) -> dict[str, Any]:
        return {}

    def _peaks(self) -> IntArray:
        heights = -self.x if self.options.get("kind") == "p" else np.abs(self.x)
        return regions.peaks(self.region_labels.ravel(), heights.ravel())

    def _affine(self) -> FloatArray | None:
        return places.affine_in_mm(self.geometry, self.x.shape)

    def _region_lists(self) -> dict[str, list[Any]]:
        columns = self._region_columns()
        added = self._paper_columns(columns)
        lists = regions.as_lists(columns | added, self.segment_labels)
        segment, last = lists.pop("segment"), {name: lists.pop(name) for name in added}
        if "connections" in lists:
            del lists["start"], lists["stop"]
        elif not self.structure.lattice_axes:
            units, sizes = regions.members(self.region_labels.ravel())
            named = units if self.index is None else self.index.to_numpy()[units]
            parts = np.split(named, np.cumsum(sizes))[:-1]
            del lists["start"], lists["stop"]
            lists["units"] = [part.tolist() for part in parts]
        return ({} if self.segment_labels is None else {"segment": segment}) | lists | last

    def region_table(self) -> DataFrame:
        """A pandas table with one row per region. The glossary defines its columns.

        It has each region's number, place and size, also in the user's units, and from replicates
        the t or F of its peak with the degrees of freedom. On a graph it lists the `units`.
        """
        return as_frame(self._region_lists(), "region_table")

    def summary(self) -> str:
        """A few lines on what was tested, what was found, how, and what is in doubt."""
        count = int(self.region_labels.max())
        return text.wrapped(
            f"Tested: {self._tested()}, at {self._units_text()}",
            self._headline(count),
            *self._how(),
            *summary.settings_lines(self.options, self.segment_labels, self.seed),
            f"FDR rests on: {self._qualified_basis()}",
            *([summary.checks_line(self.diagnostics)] if self.diagnostics else []),
            *(f"Note: {note}" for note in self._notes() + self._region_notes(count)),
            *(f"Warning: {warning}" for warning in self.warnings),
        )

    def methods_text(self) -> str:
        """A paragraph for the methods section of a paper, followed by the references to cite.

        It states the model, the neighbours, the settings, the seed and the version, what is proved
        for this design and what rests on simulation, and any check that failed.
        """
        if self.study is None:
            tested = [f"We tested {self._tested()}, at {self._units_text()}."]
        else:
            tested = methods_paragraph.of_the_tests(self.study, self.options, self._units_text())
        basis = f"Control of the FDR rests on {self._qualified_basis()}"
        checks = methods_paragraph.of_the_checks(self.diagnostics, self.warnings)
        return methods_paragraph.paragraph(
            [*tested, self._neighbours(), *self._procedure(), basis, *checks]
        )

    def _tested(self) -> str:
        if self.study is not None:
            return summary.tests_text(self.study, self.options)
        # A result that was stored by version 0.3.0 has the effects, but not what they are.
        return summary.values_text(self.options) if self.effects is None else "replicate tests"

    def _units_text(self) -> str:
        return summary.units_text(self.x, self.structure, self.space, self._affine() is not None)

    def _neighbours(self) -> str:
        """The sentence of a methods paragraph on the neighbours."""
        n_segments = len(self.segment_labels or [])
        return methods_paragraph.of_the_neighbours(
            self.structure, self.space, n_segments, self.options
        )

    def _procedure(self) -> list[str]:
        """The sentences of a methods paragraph on the procedure and its settings."""
        return []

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
        """What the FDR rests on, in words that complete that sentence."""
        return "nothing that is recorded."

    def _qualified_basis(self) -> str:
        return self._basis() + summary.doubt_from(self.diagnostics)

    def _notes(self) -> list[str]:
        return []

    def _region_notes(self, count: int) -> list[str]:
        note = "The regions are only runs of discoveries, and have no error rate of their own."
        return [note] if count else []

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

    def thresholded(self) -> FloatArray:
        """The z-value of each discovery, and 0 at every other unit, in the shape of x.

        P-values are turned into the z-values of their upper tail. With a `null` of your own, the
        values are those of x.
        """
        return exports.thresholded(self.x, self.rejected, self.options["kind"])

    def _column(self, column: str) -> Any:
        """One value per unit, in the shape of x."""
        arrays = self._unit_arrays() | {"thresholded": self.thresholded()}
        return exports.chosen_column(arrays, column, self.x.shape)

    def to_nifti(self, column: str = "rejected") -> Any:
        """One value per unit as a NIfTI image, with the input's affine.

        Args:
            column: A column of `to_frame`, or "thresholded" for the z-values of the discoveries.
        """
        return exports.as_nifti(self._column(column), self.geometry)

    def to_evoked(self, column: str = "estimate") -> Any:
        """One value per unit as an `mne.Evoked`, for a result of Evoked or Epochs objects.

        To mark the discoveries, give `mask=result.rejected` to its `plot_topomap` or `plot_image`.
        A unit without a test is 0, and a channel without any is marked as bad.

        Args:
            column: As in `to_nifti`. MNE takes any values for volts or tesla, so draw z-values
                with `scalings=1, units="z"`.
        """
        values = self._column(column).astype(np.float64)
        return brain_objects.as_evoked(values, self.origin, column)

    def to_source_estimate(self, column: str = "thresholded") -> Any:
        """One value per unit as a source estimate of MNE, for a result of such objects.

        Args:
            column: As in `to_nifti`. A unit without a test is 0.
        """
        values = self._column(column).astype(np.float64)
        return brain_objects.as_source_estimate(values, self.origin)

    def to_surface(self, column: str = "thresholded", *, mesh: Any = None) -> Any:
        """One value per vertex as a `SurfaceImage` of nilearn.

        Args:
            column: As in `to_nifti`.
            mesh: nilearn's `PolyMesh`, or a dict with the keys "left" and "right". The left
                hemisphere's vertices come first. It is needed unless the data brought their mesh.
        """
        return brain_objects.as_surface(self._column(column).astype(np.float64), self.origin, mesh)

    def to_bed(self, path: str | os.PathLike[str]) -> None:
        """Write the regions as a BED file. It needs `segments`, which name the chromosomes.

        Positions count from 1, and BED from 0 with the end left out. Without `positions`, the
        units are numbered within each segment.
        """
        exports.write_bed(path, self._region_columns(), self.structure.starts, self.segment_labels)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        layer: int | None = None,
        segment: Any = None,
        channel: Any = None,
    ) -> Axes:
        """Draw the values, with the discoveries and regions marked.

        A sequence is drawn as points, and an array in colour on its own axes. A volume is drawn as
        three slices through the peak of each of its largest regions.

        Args:
            ax: Where to draw; by default a new figure. In given axes, a volume shows one layer.
            layer: Of three axes, the place along the last one to draw instead.
            segment: The label of one segment, to draw it alone.
            channel: Of channels by frequencies by times, the label of the channel to draw. By
                default it is that with the most discoveries.
        """
        if self.x.ndim == 1:
            return sequence.plot_sequence(self._picture(), ax, segment, channel)
        return image.plot_image(self._picture(), ax, layer, channel)

    def plot_estimate(
        self, ax: Axes | None = None, *, segment: Any = None, channel: Any = None
    ) -> Axes:
        """Draw the estimate of t-tests in the data's units, with its pointwise 1 - alpha band.

        The arguments are those of `plot_means`.
        """
        picture = self._picture()
        drawn = bands.estimate_bands(
            picture, self.effects, self.study, self.alpha, segment, channel
        )
        return sequence.plot_bands(picture, drawn, ax)

    def plot_means(
        self, ax: Axes | None = None, *, segment: Any = None, channel: Any = None
    ) -> Axes:
        """Draw the mean curve of each group or condition, with the discoveries and regions.

        The means are not adjusted for anything, and each subject counts once in each. A numeric
        predictor with more than four values is split at its median. The bands are pointwise
        1 - alpha intervals for each mean alone, so they may overlap where a difference is
        discovered, above all within subjects.

        Args:
            ax: Where to draw; by default a new figure.
            segment: The label of one segment, to draw it alone.
            channel: Of channels by times, the label of the channel to draw. By default it is that
                with the most discoveries.
        """
        picture = self._picture()
        drawn = bands.mean_bands(picture, self.study, self.alpha, segment, channel)
        return sequence.plot_bands(picture, drawn, ax)

    def _picture(self) -> Picture:
        return Picture(
            x=self.x,
            rejected=self.rejected,
            labels=self.region_labels,
            has_tested_regions=self._HAS_TESTED_REGIONS,
            options=self.options,
            title=self._plot_title(),
            effect_name=(self.study or {}).get("effect_name"),
            space=self.space,
            positions=self.positions,
            graph_axis=self.structure.graph_axis,
            is_graph=not self.structure.lattice_axes,
            affine=self._affine(),
            order=self.order,
            starts=self.structure.starts,
            segment_labels=self.segment_labels,
        )

    def _plot_title(self) -> str:
        found = text.counted(self.discoveries, "discovery", "discoveries")
        return f"{found} at FDR level {self.alpha:g}"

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
    study: dict[str, Any] | None
    origin: dict[str, Any] | None
    version: str


def shared_fields(
    checks: AssumptionChecks, findings: list[CheckResult], rejected: BoolArray, alpha: float
) -> SharedFields:
    """Warn of the failed checks, and give the fields that every procedure fills alike."""
    problem, (diagnostics, warnings) = checks.problem, report(findings)
    issue_warnings(warnings)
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
        profile=checks.profile(),
        space=problem.space,
        order=problem.order,
        effects=effects,
        study=study_of(problem),
        origin=problem.origin,
        version=__version__,
    )

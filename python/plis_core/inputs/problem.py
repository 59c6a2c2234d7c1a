"""Check the data against the options, once, before any random draw."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs import containers
from plis_core.inputs.arrangement import Layout, arrange
from plis_core.inputs.geometry import Geometry
from plis_core.inputs.labels import Units
from plis_core.inputs.masks import check_same_space
from plis_core.inputs.null import Null, check_p_values, read_null
from plis_core.inputs.options import Options
from plis_core.inputs.positions import run_starts, to_user_order
from plis_core.inputs.readers.choice import read_map
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import reordered_tests
from plis_core.inputs.space import Space, record_of_units, space_of
from plis_core.inputs.structure import Structure
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Problem:
    """The checked input of one call.

    Everything is in the working order, but for the labels and places that results hand back:
    `units`, `index`, `positions`, `geometry`, `space` and `origin` stay in the user's order.

    Attributes:
        x: Shape (n_units,). The values as they were given, with NaN where missing.
        z: Shape (n_units,). The same on the z scale, as far as `Null.to_z` knows it.
        observed: Shape (n_units,). True where x is not missing.
        structure: Which units are neighbours.
        null: What the user said of the null distribution.
        options: The call's options. `draws` counts the calibration values if those were given.
        units: The name, length and labels of x, to which other arguments are matched.
        index: The labels of a vector's units as a pandas index, or None.
        segment_labels: The label of each segment, or None without `segments`.
        positions: One number per place along the last axis of the lattice, or None.
        geometry: The affine of a brain image or the coordinates of an xarray, or None.
        space: The names and labels of the axes of the units, or None.
        origin: Plain data from which the container can be built again, or None.
        order: Shape (n_units,). The user's unit at each place of the working order, or None if the
            two orders are the same.
        replicates: The replicate tests that x came from, or None for a map.
    """

    x: FloatArray
    z: FloatArray
    observed: BoolArray
    structure: Structure
    null: Null
    options: Options
    units: Units
    index: Any
    segment_labels: list[Any] | None
    positions: FloatArray | None
    geometry: Geometry
    space: Space | None
    origin: dict[str, Any] | None
    order: IntArray | None
    replicates: ReplicateTests | None

    @property
    def alternative(self) -> str:
        """The side that is tested on the z scale, where a small p or a large F is a large z."""
        has_f_tests = self.replicates is not None and not self.replicates.is_signed
        return "greater" if self.options.kind == "p" or has_f_tests else self.options.alternative

    @property
    def run_starts(self) -> BoolArray:
        """Where a region must begin anew: at each segment, and after each gap above `max_gap`."""
        return run_starts(self.structure, self.positions, self.order, self.options.max_gap)

    def shaped(self, values: NDArray[Any]) -> NDArray[Any]:
        """Bring one value per unit from the working order into the user's order and shape."""
        return to_user_order(values, self.order).reshape(self.structure.shape)

    def shaped_draws(self, values: FloatArray) -> FloatArray:
        """Bring several values per unit into the user's order and shape.

        Args:
            values: Shape (n_draws, n_units), in the working order.

        Returns:
            The shape of x, with a last axis of draws only if there are several.
        """
        if len(values) == 1:
            return self.shaped(values[0])
        return to_user_order(values, self.order).T.reshape(*self.structure.shape, -1)


class _Labelling(NamedTuple):
    """What the container of x says about its units. `Problem` describes the fields."""

    pandas_index: Any
    geometry: Geometry
    space: Space | None
    origin: dict[str, Any] | None


def prepare(
    x: Any,
    options: Options,
    layout: Layout = Layout.ANY,
    name: str = "x",
    calibration_name: str = "calibration",
    takes_f: bool = False,
) -> Problem:
    """Convert and check everything that does not depend on the seed.

    Args:
        x: A container of z-values, p-values or other statistics; or replicate tests.
        options: The call's options.
        layout: The arrangement of units that the method can read.
        name: What the caller's signature calls x, for messages.
        calibration_name: What it calls the calibration values.
        takes_f: Whether the method can take F-tests.

    Raises:
        TypeError: If an argument is of a kind that cannot be read.
        ValueError: If an argument is invalid, too large, or does not fit x or another argument.
    """
    # 1. Read the values and their labels.
    tests = x if isinstance(x, ReplicateTests) else None
    if tests is not None:
        _check_options_fit_tests(tests, options, name, takes_f)
    values, labelling = _read_values(x, name, options.draws)
    _check_labels_agree(options, values.shape, labelling, name, calibration_name)
    units = Units(name, values.size, _index_if_it_fits(labelling.pandas_index, (values.size,)))

    # 2. Find the units' neighbours, and the working order.
    arrangement = arrange(values.shape, layout, options, units, labelling.space)
    if options.max_gap is not None and arrangement.positions is None:
        raise ValueError("`max_gap` is a distance between `positions`. Give those too.")
    shape = arrangement.structure.shape

    # 3. Read the null distribution.
    values = values.ravel()
    observed = ~np.isnan(values)
    if options.kind == "p":
        check_p_values(values, name)
    null = read_null(options, observed.reshape(shape), calibration_name)
    if null.calibration is not None:
        options = replace(options, draws=len(null.calibration))

    # 4. Put everything into the working order, and the values on the z scale.
    order = arrangement.order
    if order is not None:
        values = values[order]
        observed = observed[order]
        null = null.reordered(order)
        tests = None if tests is None else reordered_tests(tests, order)
    return Problem(
        x=values,
        z=null.to_z(values),
        observed=observed,
        structure=arrangement.structure,
        null=null,
        options=options,
        units=units,
        index=_index_if_it_fits(units.labels, shape),
        segment_labels=arrangement.segment_labels,
        positions=arrangement.positions,
        geometry=labelling.geometry,
        space=arrangement.space,
        origin=labelling.origin,
        order=order,
        replicates=tests,
    )


def _check_options_fit_tests(
    tests: ReplicateTests, options: Options, name: str, takes_f: bool
) -> None:
    """Refuse options that conflict with replicate tests, and F-tests that cannot be taken."""
    if options.kind == "p" or options.null is not None:
        option = '`kind` "p"' if options.kind == "p" else "`null`"
        raise ValueError(f"{option} conflicts with replicate tests, which hold z-values. Drop it.")
    if not tests.is_signed and not takes_f:
        raise ValueError(
            f"`{name}` holds F-tests, which this procedure cannot take. Use permutation_plis; or "
            "choose two levels with `compare`; or give the tests' p to plis_adjust."
        )
    if not tests.is_signed and options.alternative == "less":
        raise ValueError(
            '`alternative` "less" conflicts with F-tests, which have no sign. Drop it.'
        )


def _read_values(x: Any, name: str, n_draws: int) -> tuple[FloatArray, _Labelling]:
    """Return a float copy of the values in their shape, and what their container says of them."""
    # The size is checked before anything is loaded, and again once it is known for sure.
    containers.check_size(containers.size_of(x) * n_draws, "draws" if n_draws > 1 else name)
    if isinstance(x, ReplicateTests):
        given = x.z
        labelling = _Labelling(x.index, x.geometry, x.space, x.origin)
    else:
        record = read_map(x, name)
        given = record.values
        space = space_of(record)
        origin = None if record.origin is None else record.origin()
        labelling = _Labelling(record.index, record.geometry, space, origin)
    values = containers.as_floats(given, name)
    containers.check_size(values.size * n_draws, "draws")
    return values, labelling


def _check_labels_agree(
    options: Options,
    shape: tuple[int, ...],
    labelling: _Labelling,
    name: str,
    calibration_name: str,
) -> None:
    """Refuse the options that are matched to x by position, if their labels say otherwise."""
    index = labelling.pandas_index
    containers.check_same_order(options.segments, "segments", index, name)
    containers.check_same_order(options.positions, "positions", index, name)
    containers.check_same_order(options.calibration, calibration_name, index)
    units = record_of_units(shape, labelling.space, labelling.geometry, None)
    check_same_space(options.calibration, calibration_name, units, name)


def _index_if_it_fits(index: Any, shape: tuple[int, ...]) -> Any:
    """Return the index if it labels each entry of a vector of this shape, and otherwise None."""
    return index if index is not None and (len(index),) == shape else None

"""Check the data against the options, once, before any random draw."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs import containers
from plis_core.inputs.arrangement import Layout, arrange
from plis_core.inputs.labels import Units
from plis_core.inputs.masks import check_same_space
from plis_core.inputs.null import Null, check_p_values, read_null
from plis_core.inputs.options import Options
from plis_core.inputs.positions import run_starts, to_users
from plis_core.inputs.readers.choice import read_map
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.residuals import reordered_tests
from plis_core.inputs.space import Space, record_of_units, space_of
from plis_core.inputs.structure import Structure
from plis_core.support.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked input. Arrays are flat and in the working order, and `z` is x on the z scale.

    `order` gives the user's unit at each place of that, or is None if the two are the same.
    `positions`, `index` and `space` stay in the user's order.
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
    geometry: dict[str, Any] | None
    space: Space | None
    origin: dict[str, Any] | None
    order: IntArray | None
    replicates: ReplicateTests | None

    @property
    def alternative(self) -> str:
        """The side that is tested on the z scale, where a small p or a large F is a large z."""
        is_f = self.replicates is not None and not self.replicates.is_signed
        return "greater" if self.options.kind == "p" or is_f else self.options.alternative

    @property
    def run_starts(self) -> BoolArray:
        return run_starts(self.structure, self.positions, self.order, self.options.max_gap)

    def shaped(self, values: NDArray[Any]) -> NDArray[Any]:
        """One value a unit, in the user's order and shape."""
        return to_users(values, self.order).reshape(self.structure.shape)

    def shaped_draws(self, values: FloatArray) -> FloatArray:
        """From (draws, m) to the shape of x, with a last axis only for several draws."""
        if len(values) == 1:
            return self.shaped(values[0])
        return to_users(values, self.order).T.reshape(*self.structure.shape, -1)


def prepare(
    x: Any,
    options: Options,
    layout: Layout = Layout.ANY,
    name: str = "x",
    calibration_name: str = "calibration",
    takes_f: bool = False,
) -> Problem:
    """Convert and check everything that does not depend on the seed."""
    tests = x if isinstance(x, ReplicateTests) else None
    if tests is not None:
        _check_tests(tests, options, name, takes_f)
    containers.check_size(
        containers.size_of(x) * options.draws, "draws" if options.draws > 1 else name
    )
    if tests is None:
        record = read_map(x, name)
        values, index, geometry = record.values, record.index, record.geometry
        space, origin = space_of(record), record.origin() if record.origin else None
    else:
        values, index, geometry, space = tests.z, tests.index, tests.geometry, tests.space
        origin = tests.origin
    values = containers.as_floats(values, name)
    containers.check_size(values.size * options.draws, "draws")
    for other in ("segments", "positions"):
        containers.check_same_order(getattr(options, other), other, index, name)
    containers.check_same_order(options.calibration, calibration_name, index)
    check_same_space(
        options.calibration,
        calibration_name,
        record_of_units(values.shape, space, geometry, None),
        name,
    )
    index = index if index is not None and len(index) == values.size else None
    units = Units(name, values.size, index)
    structure, labels, positions, space, order = arrange(
        values.shape, layout, options, units, space
    )
    if options.max_gap is not None and positions is None:
        raise ValueError("`max_gap` is a distance between `positions`. Give those too.")
    values = values.ravel()
    observed = ~np.isnan(values)
    if options.kind == "p":
        check_p_values(values, name)
    null = read_null(options, observed.reshape(structure.shape), calibration_name)
    if null.calibration is not None:
        options = replace(options, draws=len(null.calibration))
    if order is not None:
        values, observed, null = values[order], observed[order], null.reordered(order)
    return Problem(
        x=values,
        z=null.to_z(values),
        observed=observed,
        structure=structure,
        null=null,
        options=options,
        units=units,
        index=index if index is not None and (len(index),) == structure.shape else None,
        segment_labels=labels,
        positions=positions,
        geometry=geometry,
        space=space,
        origin=origin,
        order=order,
        replicates=tests if tests is None or order is None else reordered_tests(tests, order),
    )


def _check_tests(tests: ReplicateTests, options: Options, name: str, takes_f: bool) -> None:
    if options.kind == "p" or options.null is not None:
        other = "`null`" if options.kind == "z" else '`kind` "p"'
        raise ValueError(f"{other} conflicts with replicate tests, which hold z-values. Drop it.")
    if not tests.is_signed and not takes_f:
        raise ValueError(
            f"`{name}` holds F-tests, which this procedure cannot take. Use permutation_plis; or "
            "choose two levels with `compare`; or give the tests' p to plis_adjust."
        )
    if not tests.is_signed and options.alternative == "less":
        raise ValueError(
            '`alternative` "less" conflicts with F-tests, which have no sign. Drop it.'
        )

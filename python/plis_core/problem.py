"""Check the data against the options, once, before any random draw."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from plis_core import inputs, zscale
from plis_core.arrays import BoolArray, FloatArray
from plis_core.models.field import Graph, Lattice
from plis_core.models.protocol import WorkingModel
from plis_core.models.resolve import is_chain_model, resolve_model
from plis_core.neighbours import read_graph, read_segments
from plis_core.noise import read_noise_ar
from plis_core.options import Options
from plis_core.structure import Structure, unbroken

MIN_TRAINING = 10


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked input. Arrays are flat, and `x`, `null_samples` and `calibration` are on x's scale.

    `z` is x after `scale`. With null samples, each run still has to learn the rest of the map.
    """

    x: FloatArray
    z: FloatArray
    observed: BoolArray
    index: Any
    structure: Structure
    segment_labels: list[Any] | None
    scale: zscale.Scale
    null_samples: FloatArray | None
    calibration: FloatArray | None
    noise_ar: FloatArray | None
    model: WorkingModel
    options: Options

    @property
    def alternative(self) -> str:
        """The side that is tested on the z scale, where a small p-value is a large z."""
        return "greater" if self.options.kind == "p" else self.options.alternative

    @property
    def tested(self) -> int:
        return int(np.count_nonzero(self.observed))


def prepare(x: Any, options: Options, calibration_name: str = "calibration") -> Problem:
    """Convert and check everything that does not depend on the seed."""
    model = resolve_model(options.model)
    values, index = inputs.as_floats(x, "x"), inputs.index_of(x)
    inputs.check_size(values.size * options.draws, "draws")
    inputs.check_same_order(options.segments, "segments", index)
    inputs.check_same_order(options.calibration, calibration_name, index)
    structure, labels = _arrange(values.shape, model, options)
    values = values.ravel()
    observed = ~np.isnan(values)
    calibration = null_samples = None
    if options.calibration is not None:
        calibration = _read_calibration(options, calibration_name, structure.shape, observed)
        options = replace(options, draws=len(calibration))
    if options.null_samples is not None:
        null_samples = _read_null_samples(options, int(np.count_nonzero(observed)))
    scale = zscale.STANDARD_NORMAL if options.null is None else zscale.scale_of_null(options.null)
    if options.kind == "p":
        scale = zscale.P_VALUES
        _check_p_values(x=values, calibration=calibration, null_samples=null_samples)
    z = scale.to_z(values) if null_samples is None else scale.forward(values)
    return Problem(
        x=values,
        z=z,
        observed=observed,
        index=index if index is not None and (len(index),) == structure.shape else None,
        structure=structure,
        segment_labels=labels,
        scale=scale,
        null_samples=null_samples,
        calibration=calibration,
        noise_ar=read_noise_ar(options.noise_ar, z, structure.starts),
        model=model,
        options=options,
    )


def _arrange(
    shape: tuple[int, ...], model: WorkingModel, options: Options
) -> tuple[Structure, list[Any] | None]:
    size = int(np.prod(shape))
    if options.graph is not None and (is_chain_model(model) or isinstance(model, Lattice)):
        raise ValueError('`graph` conflicts with a `model` that ignores it. Set model="graph".')
    if options.graph is None and isinstance(model, Graph):
        raise ValueError('`graph` is missing, and model="graph" needs it. Give an edge list.')
    if isinstance(model, Lattice) and len(shape) not in (2, 3):
        raise ValueError(
            f'`x` has {inputs.size_text(shape)}, but model="lattice" takes a 2-d or 3-d array. '
            'Reshape it, or use model="hmm" for a sequence.'
        )
    if isinstance(model, Lattice) or not inputs.is_vector(shape):
        if is_chain_model(model) or options.graph is not None:
            raise ValueError(
                f"`x` has {inputs.size_text(shape)}, but this model takes a vector. Give one "
                'column, join the columns and mark them with `segments`, or use model="lattice".'
            )
        for name in ("segments", "noise_ar"):
            if getattr(options, name) is not None:
                raise ValueError(f"`{name}` conflicts with an image: it needs a sequence. Drop it.")
        return unbroken(shape), None
    if options.segments is not None:
        starts, labels = read_segments(options.segments, size)
        return Structure((size,), starts), labels
    edges = None if options.graph is None else read_graph(options.graph, size)
    return unbroken((size,), edges), None


def _read_calibration(
    options: Options, name: str, shape: tuple[int, ...], observed: BoolArray
) -> FloatArray:
    calibration = inputs.as_draws(options.calibration, name, shape, "x")
    if options.draws not in (1, len(calibration)):
        raise ValueError(
            f"`draws` is {options.draws}, which conflicts with `{name}`: that has "
            f"{len(calibration)} for each unit. Drop `draws`."
        )
    if (np.isnan(calibration) & observed).any():
        raise ValueError(
            f"`{name}` has missing values where `x` has none. Give every unit its null value."
        )
    return calibration


def _read_null_samples(options: Options, tested: int) -> FloatArray:
    samples = inputs.as_floats(options.null_samples, "null_samples")
    samples = samples[~np.isnan(samples)]
    needed = tested * options.draws
    if samples.size < needed + MIN_TRAINING:
        raise ValueError(
            f"`null_samples` has {samples.size} usable values, and at least "
            f"{needed + MIN_TRAINING} are needed: {needed} to calibrate and {MIN_TRAINING} to "
            f"learn the null law. Give more ({needed + max(tested, 100)} is a good number), or "
            "test fewer units."
        )
    return samples


def _check_p_values(**arrays: FloatArray | None) -> None:
    for name, values in arrays.items():
        if values is not None and ((values < 0) | (values > 1)).any():
            raise ValueError(
                f'`{name}` has values outside [0, 1], but `kind` is "p". Give p-values, or use '
                'kind="z" for z-values.'
            )

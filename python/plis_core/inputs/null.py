"""What the user says of the null law: a distribution, null samples or calibration values."""

from dataclasses import dataclass, replace

import numpy as np

from plis_core.inputs import zscale
from plis_core.inputs.containers import as_draws, as_floats
from plis_core.inputs.distribution import scale_of_null
from plis_core.inputs.options import Options
from plis_core.inputs.positions import to_users
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.validation import shown

MIN_TRAINING = 10
# Rounding errors: of 1 - cdf in double precision, and of a sum in single precision.
_BELOW_ZERO, _ABOVE_ONE = 1e-12, 1e-6

# What a result calls the null distribution if the user supplied the calibration values.
GIVEN_CALIBRATION = "given calibration"


@dataclass(frozen=True, eq=False)
class Null:
    """`samples` is flat and `calibration` has shape (draws, m). Both are on the scale of x."""

    scale: zscale.Scale = zscale.STANDARD_NORMAL
    samples: FloatArray | None = None
    calibration: FloatArray | None = None

    @property
    def name(self) -> str:
        if self.samples is not None:
            return f"{self.samples.size:,} null samples"
        return self.scale.name if self.calibration is None else GIVEN_CALIBRATION

    @property
    def is_known(self) -> bool:
        """Whether the law is stated, as against shown by the user's own null values."""
        return self.samples is None and self.calibration is None

    def reordered(self, order: IntArray) -> "Null":
        """For units that are taken in this order."""
        scale = self.scale
        if scale.is_by_unit:

            def moved(function: zscale.Map) -> zscale.Map:
                return lambda values: function(to_users(values, order))[..., order]

            scale = replace(scale, forward=moved(scale.forward), from_z=moved(scale.from_z))
        return Null(
            scale, self.samples, None if self.calibration is None else self.calibration[:, order]
        )

    def to_z(self, values: FloatArray) -> FloatArray:
        """With null samples, each run still has to learn the rest of the map."""
        return self.scale.to_z(values) if self.samples is None else self.scale.forward(values)


def read_null(options: Options, observed: BoolArray, calibration_name: str) -> Null:
    """`observed` has the shape of x."""
    calibration = samples = None
    if options.calibration is not None:
        calibration = _read_calibration(options, calibration_name, observed)
    if options.null_samples is not None:
        samples = _read_samples(options, int(np.count_nonzero(observed)))
    if options.kind == "p":
        check_p_values(calibration, calibration_name)
        check_p_values(samples, "null_samples")
        return Null(zscale.P_VALUES, samples, calibration)
    scale = (
        zscale.STANDARD_NORMAL if options.null is None else scale_of_null(options.null, observed)
    )
    return Null(scale, samples, calibration)


def _read_calibration(options: Options, name: str, observed: BoolArray) -> FloatArray:
    calibration = as_draws(options.calibration, name, observed.shape, "x")
    if options.draws not in (1, len(calibration)):
        raise ValueError(
            f"`draws` is {options.draws}, which conflicts with `{name}`: that has "
            f"{len(calibration)} for each unit. Drop `draws`."
        )
    if (np.isnan(calibration) & observed.ravel()).any():
        raise ValueError(
            f"`{name}` has missing values where `x` has none. Give every unit its null value."
        )
    return calibration


def _read_samples(options: Options, tested: int) -> FloatArray:
    samples = as_floats(options.null_samples, "null_samples")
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


def check_p_values(values: FloatArray | None, name: str) -> None:
    """Refuse what cannot be p-values, and mend rounding errors in place."""
    if values is None or not ((values < 0) | (values > 1)).any():
        return
    outside = values[(values < -_BELOW_ZERO) | (values > 1 + _ABOVE_ONE)]
    if outside.size:
        # A call whose argument is `p` has no `kind`.
        why, other = (
            ("", "") if name == "p" else (', but `kind` is "p"', ', or use kind="z" for z-values')
        )
        raise ValueError(
            f"`{name}` has values outside [0, 1], such as {shown(outside[0])}{why}. Give "
            f"p-values, with NaN or NA for missing ones{other}."
        )
    np.clip(values, 0, 1, out=values)

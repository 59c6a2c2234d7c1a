"""Step 1 of Algorithms 1 and 2: give every unit its calibration values."""

from dataclasses import dataclass

import numpy as np

from plis_core.inputs.null import Null
from plis_core.inputs.zscale import Scale, learn_transform
from plis_core.procedures.published.noise import Autoregression, autoregress
from plis_core.support.arrays import FloatArray
from plis_core.support.streams import Purpose, Stream


@dataclass(frozen=True, eq=False)
class Calibrated:
    """The observed values and their calibration values, on the z scale.

    Attributes:
        x: Shape (m,). The observed values. NaN marks a missing unit.
        y: Shape (draws, m). The calibration values.
        original_y: y on the scale of the user's data, if it came from the user; otherwise None.
        training: The null samples that were not used for y (the paper's training data), or None.
    """

    x: FloatArray
    y: FloatArray
    original_y: FloatArray | None = None
    training: FloatArray | None = None

    def y_on_original_scale(self, scale: Scale) -> FloatArray:
        """Return y on the scale of the user's data, with NaN for the missing units.

        To save a copy, this may write the NaNs into `y` or `original_y` itself.
        """
        values = scale.from_z(self.y) if self.original_y is None else self.original_y
        values[:, np.flatnonzero(np.isnan(self.x))] = np.nan
        return values


def calibrate(
    z: FloatArray, null: Null, draws: int, noise: Autoregression | None, seed: int, run: int = 0
) -> Calibrated:
    """Take the calibration values from the user, from the null samples, or from the known null.

    Args:
        z: Shape (m,). The observed values, as `null.to_z` returns them.
        null: What the user said about the null distribution.
        draws: The number of calibration values per unit.
        noise: The serial correlation of values that are drawn from a known null distribution, or
            None to draw them independently.
        seed: The seed of the call.
        run: The number of the run. Runs under one seed use independent random numbers.

    Returns:
        The observed values and the calibration values.
    """
    if null.calibration is not None:
        return Calibrated(z, null.scale.to_z(null.calibration), original_y=null.calibration)

    stream = Stream(seed, Purpose.CALIBRATION, run)
    if null.samples is not None:
        return _split_null_samples(z, null.samples, null.scale, draws, stream)

    # On the z scale, every known null distribution is standard normal.
    independent = stream.normal(draws * z.size).reshape(-1, z.size)
    if noise is None:
        return Calibrated(z, independent)
    return Calibrated(z, autoregress(independent, noise.coefficients, noise.starts))


def _split_null_samples(
    x: FloatArray, samples: FloatArray, scale: Scale, draws: int, stream: Stream
) -> Calibrated:
    """Split the null samples into calibration values and training data (Algorithm 2, step 1).

    The calibration values are one contiguous stretch of the samples, which starts at a random
    place. For exchangeable samples that is as valid as a random subset, and it keeps any serial
    dependence. The training data are used to learn an increasing transformation to the z scale.

    Args:
        x: Shape (m,). The observed values, after `scale.forward`. NaN marks a missing unit.
        samples: The null samples, as a vector on the scale of the user's data.
        scale: The fixed transformation that comes before the learnt one, as for p-values.
        draws: The number of calibration values per unit.
        stream: The random numbers that choose the stretch.

    Returns:
        The observed values, the calibration values and the training data, all on the z scale.
    """
    is_observed = ~np.isnan(x)
    n_needed = draws * int(np.count_nonzero(is_observed))
    start = stream.integer(samples.size - n_needed + 1)
    stop = start + n_needed

    original_y = np.full((draws, x.size), np.nan)
    original_y[:, is_observed] = samples[start:stop].reshape(draws, -1)
    training = scale.forward(np.concatenate([samples[:start], samples[stop:]]))

    to_z = learn_transform(training)
    return Calibrated(
        x=to_z(x),
        y=to_z(scale.forward(original_y)),
        original_y=original_y,
        training=to_z(training),
    )

"""What a unit's neighbours say of it, apart from its own noise and from noise that all share."""

import numpy as np

from plis_core.inputs.structure import Structure
from plis_core.neighbours.surroundings import wider_and_wider
from plis_core.procedures.permutation.constants import (
    MAX_EVIDENCE,
    MOST_ROWS,
    PROBES,
    VALUES_AT_ONCE,
)
from plis_core.procedures.permutation.global_null import ridge_inverse
from plis_core.replicates.statistic import Statistic
from plis_core.support.arrays import FloatArray, Singles
from plis_core.support.normal import z_of_explained


def neighbour_evidence(statistic: Statistic, basis: FloatArray, structure: Structure) -> Singles:
    """A row of z-values for each reach, raw and denoised.

    Each is the test of the surroundings' sum, adjusted for the unit's own value. That makes it
    independent of the unit's own test.
    """
    own, rows = statistic.residuals, []
    turns = [turn.astype(np.float32) for turn in _denoising(statistic, basis)]
    df, tested = len(own) - statistic.nuisance.shape[1] - len(basis) - 1, basis.astype(np.float32)
    step = max(VALUES_AT_ONCE // (4 * len(own)), 1)
    for sums in wider_and_wider(structure, statistic.units, own):
        rows.append(np.empty((1 + len(turns), own.shape[1]), np.float32))
        for first in range(0, own.shape[1], step):
            part = np.s_[:, first : first + step]
            near = np.stack([sums[part], *(turn @ sums[part] for turn in turns)])
            rows[-1][part] = _partial_z(own[part], near, tested, df)
    return np.vstack(rows)


def local_design_effect(statistic: Statistic, basis: FloatArray, structure: Structure) -> float:
    """A unit's summed squared correlations with its widest surroundings, for a sample of units."""
    residuals, df = statistic.residuals, basis.shape[1] - statistic.nuisance.shape[1] - len(basis)
    along = basis.astype(np.float32) @ residuals
    explained = np.sum(along**2, axis=0)
    # Taken in order of size, the sample does not depend on the order of the units.
    probes = np.argsort(explained, kind="stable")[
        (2 * np.arange(PROBES, dtype=np.intp) + 1) * explained.size // (2 * PROBES)
    ]
    marks = np.zeros((PROBES, explained.size), np.float32)
    marks[np.arange(PROBES), probes] = 1
    (near,) = wider_and_wider(structure, statistic.units, marks, skip_to_widest=True)
    lengths, total = np.maximum(1 - explained, 1e-6), 0.0
    for probe, weights in zip(probes, near, strict=True):
        shared = residuals[:, probe] @ residuals - along[:, probe] @ along
        squares = shared**2 / (lengths[probe] * lengths)
        # Without correlation a squared sample correlation still has the mean 1 / df.
        total += float(weights @ (squares * df - 1)) / (weights.max() * (df - 1))
    return max(float(total) / PROBES, 1.0)


def _denoising(statistic: Statistic, basis: FloatArray) -> list[FloatArray]:
    """The matrix that takes from each direction of the replicates what the noise predicts of it."""
    if basis.shape[1] > MOST_ROWS:
        return []
    design = np.column_stack([basis.T, statistic.nuisance])
    others = np.linalg.svd(design)[0][:, design.shape[1] :]
    noise, tested = others.T @ statistic.root, basis @ statistic.root
    gram = noise @ noise.T
    inverse = ridge_inverse(gram)
    slopes = tested @ noise.T @ inverse * len(gram) / max(np.trace(gram), 1e-12)
    of_noise = others @ inverse @ others.T / inverse.diagonal().mean()
    return [basis.T @ (basis - slopes @ others.T) + of_noise]


def _partial_z(own: Singles, near: Singles, basis: Singles, df: int) -> FloatArray:
    """From the partial correlation of what is tested with each map of `near`, given `own`."""
    size = np.einsum("kam,kam->km", near, near)
    near -= np.einsum("kam,am->km", near, own)[:, None] * own
    # What single precision leaves of a sum that only repeats the unit is no evidence.
    left = np.einsum("kam,kam->km", near, near) + 1e-9 * size + 1e-30
    along, mine = basis @ near, basis @ own
    squares = np.sum(along**2, axis=1) + np.sum(along * mine, axis=1) ** 2 / np.maximum(
        1 - np.sum(mine**2, axis=0), 1e-6
    )
    z = z_of_explained((squares / left).astype(np.float64), len(basis), df)
    z *= np.sign(along[:, 0]) if len(basis) == 1 else 1
    return np.asarray(z.clip(-MAX_EVIDENCE, MAX_EVIDENCE))

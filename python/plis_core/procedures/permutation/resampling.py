"""The ways of resampling a study under the null hypothesis."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plis_core.replicates.permuting.permutations import Permutations, order_of
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import BoolArray, Float32Array, FloatArray
from plis_core.support.streams import Purpose, Stream


class Resamples(NamedTuple):
    """The correlations of some resamples, with shape (n_resamples, n_units).

    `is_identity` marks those that only repeat the observed tests, perhaps with all signs reversed.
    """

    correlations: Float32Array
    is_identity: BoolArray


@dataclass(frozen=True, eq=False)
class Scheme(ABC):
    """A numbered set of resamples of the study, of which number 0 is the observed data.

    Attributes:
        statistic: What is computed from each resample.
        basis: Shape (tested_df, n_rows). The tested directions of the observed design.
        observed: Shape (n_units,). The observed correlations.
        count: The number of resamples, including the observed data.
    """

    statistic: Statistic
    basis: FloatArray
    observed: Float32Array
    count: int

    @property
    @abstractmethod
    def name(self) -> str:
        """What the resamples are called, in the plural."""

    @abstractmethod
    def directions(self, numbers: range) -> FloatArray:
        """Resample `basis`. The result has shape (len(numbers), tested_df, n_rows)."""

    @abstractmethod
    def resampled(self, values: FloatArray, stream: Stream) -> FloatArray:
        """Apply one random resample to values of shape (n_subjects, components, n_units)."""

    def resamples(self, numbers: range) -> Resamples:
        """Compute the statistic of these resamples at every unit."""
        directions = self.directions(numbers)
        correlations = self.statistic.correlations(directions)
        is_identity = self.is_identity(directions)
        # Exact copies keep rounding errors from breaking a tie with the observed data.
        correlations[is_identity] = self.observed
        return Resamples(correlations, is_identity)

    def overlaps(self, directions: FloatArray) -> FloatArray:
        """Compute the mean squared correlation of each resample's directions with `basis`."""
        return np.asarray(np.sum((directions @ self.basis.T) ** 2, axis=(1, 2)) / len(self.basis))

    def is_identity(self, directions: FloatArray) -> BoolArray:
        """Mark the resamples whose directions give the observed tests again."""
        is_same_space = self.overlaps(directions) > 1 - 1e-9
        ignores_sign = len(self.statistic.signs) == 2 or len(self.basis) > 1
        if ignores_sign:
            return is_same_space
        return np.asarray(is_same_space & (directions[:, 0] @ self.basis[0] > 0))


@dataclass(frozen=True, eq=False)
class Permuted(Scheme):
    """Permute the predictor or, in a one-sample test, flip the subjects' signs."""

    permutations: Permutations

    @property
    def name(self) -> str:
        """What the resamples are called, in the plural."""
        return "sign flips" if self.permutations.flips else "permutations"

    def directions(self, numbers: range) -> FloatArray:
        """Permute or flip the contrast, and adjust it for the nuisance again."""
        components = self.basis.shape[1] // len(self.permutations.contrast)
        return self.permutations.bases(numbers, components)

    def resampled(self, values: FloatArray, stream: Stream) -> FloatArray:
        """Permute the subjects' values at random, or flip their signs."""
        draws = stream.normal(len(values))
        if self.permutations.flips:
            return np.asarray(values * np.sign(draws)[:, None, None])
        return values[order_of(draws, self.permutations.strata)]


@dataclass(frozen=True, eq=False)
class PermutedConditions(Scheme):
    """Permute the conditions within each subject.

    A subject's effects are Q' y for the conditions' values y. Permuting those by a matrix P
    multiplies the effects by the orthogonal matrix Q' P Q.

    Attributes:
        contrasts: Shape (n_conditions, n_conditions - 1). The matrix Q.
        seed: The seed of the random permutations.
    """

    contrasts: FloatArray
    seed: int

    @property
    def name(self) -> str:
        """What the resamples are called, in the plural."""
        return "permutations of the conditions"

    def directions(self, numbers: range) -> FloatArray:
        """Rotate each subject's part of `basis` as a permutation of its conditions would."""
        n_conditions, components = self.contrasts.shape
        n_subjects = self.basis.shape[1] // components
        stream = Stream(self.seed, Purpose.CONDITIONS)
        stream.skip(numbers.start * n_subjects * n_conditions)
        rotations = self._rotations(stream, (len(numbers), n_subjects))
        if numbers.start == 0:
            rotations[0] = np.eye(components)
        by_subject = self.basis.reshape(len(self.basis), n_subjects, components)
        rotated = np.einsum("dai,baij->bdaj", by_subject, rotations)
        return np.asarray(rotated.reshape(len(numbers), *self.basis.shape))

    def resampled(self, values: FloatArray, stream: Stream) -> FloatArray:
        """Rotate each subject's effects as a random permutation of its conditions would."""
        return np.asarray(self._rotations(stream, (len(values),)) @ values)

    def _rotations(self, stream: Stream, shape: tuple[int, ...]) -> FloatArray:
        """Draw random matrices Q' P Q, with shape (*shape, components, components)."""
        draws = stream.uniform(math.prod(shape) * len(self.contrasts))
        orders = draws.reshape(*shape, -1).argsort()
        return np.asarray(self.contrasts.T @ self.contrasts[orders])

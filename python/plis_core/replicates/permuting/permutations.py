"""The permutations of the replicates under which null data are equally likely."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.support.arrays import FloatArray, IntArray
from plis_core.support.streams import Purpose, Stream

MAX_PERMUTATIONS = 100_000


@dataclass(frozen=True, eq=False)
class Permutations:
    """A numbered set of permutations or sign flips. Number 0 is the identity.

    If there are few, the set holds all of them. Otherwise the others are drawn at random when
    they are asked for, so that memory does not grow with their number.

    Attributes:
        contrast: Shape (n_subjects,), or (n_subjects, n_columns) for an F-test. The predictor's
            residuals on the nuisance, which are what is permuted.
        nuisance: Shape (n_subjects, n_nuisance), orthonormal.
        flips: Whether signs are flipped. Otherwise the subjects change places.
        count: The size of the set, including the identity.
        every: Shape (count, n_subjects) if the set is complete, and otherwise None.
        twins: How many members are sure to give the same clusters as the identity.
        seed: The seed of the random draws.
        strata: Shape (n_subjects,), or None. Subjects change places only within a stratum.
    """

    contrast: FloatArray
    nuisance: FloatArray
    flips: bool
    count: int
    every: IntArray | None
    twins: int
    seed: int
    strata: IntArray | None = None

    @property
    def is_exact(self) -> bool:
        """Whether there is no nuisance but the strata's means, which no permutation moves."""
        if self.nuisance.size == 0 or self.flips:
            return self.nuisance.size == 0
        strata = np.zeros(len(self.nuisance), np.intp) if self.strata is None else self.strata
        first_of_stratum = np.unique(strata, return_index=True)[1][strata]
        return bool(np.abs(self.nuisance - self.nuisance[first_of_stratum]).max() < 1e-9)

    def arrangements(self, numbers: range) -> IntArray:
        """The subjects' signs, or their order, with shape (len(numbers), n_subjects)."""
        if self.every is not None:
            return self.every[numbers.start : numbers.stop]
        n_subjects, first_random = len(self.contrast), max(numbers.start, 1)
        stream = Stream(self.seed, Purpose.PERMUTATION, 0)
        stream.skip((first_random - 1) * n_subjects)
        draws = stream.uniform((numbers.stop - first_random) * n_subjects)
        drawn = self._of_draws(draws.reshape(-1, n_subjects))
        return drawn if numbers.start else np.vstack([self._row(0), drawn])

    def bases(self, numbers: range, components: int = 1) -> FloatArray:
        """The tested directions under these permutations, adjusted for the nuisance again.

        Args:
            numbers: Which permutations.
            components: How many rows of the residuals each subject has. They move together.

        Returns:
            Shape (len(numbers), tested_df, n_subjects * components), with orthonormal rows.
        """
        arrangements = self.arrangements(numbers)
        if self.contrast.ndim == 1:
            permuted = self._moved(arrangements)[:, None]
        else:
            permuted = self.contrast[arrangements].swapaxes(1, 2)
            permuted = permuted - permuted @ self.nuisance @ self.nuisance.T
            eigenvalues, eigenvectors = np.linalg.eigh(permuted @ permuted.swapaxes(1, 2))
            scaled = eigenvectors / np.sqrt(np.maximum(eigenvalues, 1e-12))[:, None]
            permuted = scaled @ eigenvectors.swapaxes(1, 2) @ permuted
        if components == 1:
            return np.asarray(permuted)
        return np.asarray(np.kron(permuted, np.eye(components)), dtype=np.float64)

    def contrasts(self, numbers: range) -> FloatArray:
        """The permuted contrasts of `plis_regions`, with shape (len(numbers), n_subjects).

        Each comes from a random stream of its own. That is slower than `bases`, but it is what
        the seeds of that procedure mean.
        """
        return self._moved(np.array([self._row(number) for number in numbers]))

    def _moved(self, rows: IntArray) -> FloatArray:
        moved = self.contrast * rows if self.flips else self.contrast[rows]
        moved -= moved @ self.nuisance @ self.nuisance.T
        return np.asarray(moved / np.maximum(np.linalg.norm(moved, axis=1, keepdims=True), 1e-6))

    def _of_draws(self, draws: FloatArray) -> IntArray:
        return np.where(draws < 0.5, -1, 1) if self.flips else order_of(draws, self.strata)

    def _row(self, number: int) -> IntArray:
        size = len(self.contrast)
        if self.every is not None:
            return np.asarray(self.every[number])
        if number == 0:
            return np.ones(size, np.intp) if self.flips else np.arange(size)
        return self._of_draws(Stream(self.seed, Purpose.PERMUTATION, number).uniform(size))


def permutations_of(
    tests: ReplicateTests, wanted: int, is_two_sided: bool, seed: int
) -> Permutations:
    """Sign flips for a one-sample test, and otherwise permutations of the predictor."""
    if tests.groups is None:
        return sign_flips(tests.contrast, tests.nuisance, wanted, is_two_sided, seed)
    design = tests.contrast, tests.nuisance
    kinds = equal_rows(tests.contrast)
    strata = np.zeros(kinds.size, np.intp) if tests.strata is None else tests.strata
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    total = math.prod(_count_orders(kinds[own]) for own in members)
    if total > wanted + 1:
        return Permutations(*design, False, wanted + 1, None, 1, seed, tests.strata)
    within_strata = itertools.product(*([own[o] for o in _orders(kinds[own])] for own in members))
    every = np.empty((total, kinds.size), np.intp)
    every[:, np.concatenate(members)] = list(map(np.concatenate, within_strata))
    every = every[np.argsort((kinds[every] != kinds).any(axis=1), kind="stable")]
    has_mirror = bool(np.isclose(tests.contrast[every], -tests.contrast).all(axis=1).any())
    twins = 2 if is_two_sided and has_mirror else 1
    return Permutations(*design, False, total, every, twins, seed, tests.strata)


def order_of(draws: FloatArray, strata: IntArray | None) -> IntArray:
    """The permutations that sort random draws, of shape (..., n_subjects), within each stratum."""
    if strata is None:
        return draws.argsort()
    orders = np.empty(draws.shape, np.intp)
    by_stratum = np.lexsort((draws, np.broadcast_to(strata, draws.shape)))
    orders[..., np.argsort(strata, kind="stable")] = by_stratum
    return orders


def sign_flips(
    contrast: FloatArray, nuisance: FloatArray, wanted: int, is_two_sided: bool, seed: int
) -> Permutations:
    """The identity and `wanted` random sign flips, or all flips if that is no more."""
    n_subjects = len(contrast)
    if 2**n_subjects > wanted + 1:
        return Permutations(contrast, nuisance, True, wanted + 1, None, 1, seed)
    every = np.array(list(itertools.product((1, -1), repeat=n_subjects)))
    return Permutations(contrast, nuisance, True, len(every), every, 2 if is_two_sided else 1, seed)


def equal_rows(contrast: FloatArray) -> IntArray:
    """A number for each subject, which is shared by those with the same row of `contrast`."""
    # Adding 0.0 turns -0.0 into 0.0.
    return np.unique(contrast.round(9) + 0.0, return_inverse=True, axis=0)[1].ravel()


def _count_orders(kinds: IntArray) -> int:
    """The number of distinct sequences of these kinds: a multinomial coefficient."""
    within_kinds = math.prod(map(math.factorial, np.bincount(kinds).tolist()))
    return math.factorial(kinds.size) // within_kinds


def _orders(kinds: IntArray) -> Iterator[IntArray]:
    """One order of the replicates for each distinct sequence of their kinds."""
    if kinds.size == 0:
        yield kinds
        return
    same, others = np.flatnonzero(kinds == kinds[0]), np.flatnonzero(kinds != kinds[0])
    later = [others[order] for order in _orders(kinds[others])]
    for places in itertools.combinations(range(kinds.size), same.size):
        is_same = np.isin(np.arange(kinds.size), places)
        for rest in later:
            order = np.empty(kinds.size, np.intp)
            order[is_same], order[~is_same] = same, rest
            yield order

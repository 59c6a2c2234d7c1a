"""Enumerate or draw the permutations and sign flips under which null data are equally likely.

The data stay in place, and the predictor's residuals on the nuisance are permuted (Dekker,
Krackhardt and Snijders 2007). Step 1 of docs/permutation.md gives the formulas.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.model.linear_model import rounded_rows
from plis_core.support.arrays import FloatArray, IntArray
from plis_core.support.streams import Purpose, Stream

# The most permutations that a user may ask for. Time grows in proportion to their number.
MAX_PERMUTATIONS = 100_000
# Entries of the orthonormal nuisance that differ by less than this are equal apart from rounding.
_NUISANCE_TOLERANCE = 1e-9
# A permuted predictor can fall into the space of the nuisance, which leaves only rounding error.
# These lower limits on its length keep that error from being scaled up to length 1.
_MIN_LENGTH = 1e-6
_MIN_SQUARED_LENGTH = 1e-12
_FLIP_PROBABILITY = 0.5


@dataclass(frozen=True, eq=False)
class Permutations:
    """A numbered set of permutations or sign flips, in which number 0 is the identity.

    If there are few, the set holds all of them. Otherwise the others are drawn at random when
    they are asked for, so that memory does not grow with their number.

    Attributes:
        contrast: Shape (n_subjects,), or (n_subjects, n_columns) for an F-test. The predictor's
            residuals on the nuisance, which are what is permuted.
        nuisance: Shape (n_subjects, n_nuisance), orthonormal.
        flips: Whether signs are flipped. Otherwise the subjects change places.
        count: The size of the set, including the identity.
        every: Shape (count, n_subjects). All the members if the set is complete, otherwise None.
        n_equivalent: How many members are sure to be equivalent to the identity, itself included.
            It is 2 for a two-sided test if a complete set has a member that only reverses the sign
            of `contrast`, and otherwise 1. No p-value can be below `n_equivalent / count`.
        seed: The seed of the random draws.
        strata: Shape (n_subjects,), or None. Subjects change places only within a stratum.
    """

    contrast: FloatArray
    nuisance: FloatArray
    flips: bool
    count: int
    every: IntArray | None
    n_equivalent: int
    seed: int
    strata: IntArray | None = None

    @property
    def is_exact(self) -> bool:
        """Whether no member of the set moves the nuisance.

        That holds if there is no nuisance, or if subjects change places and the nuisance is
        constant within each stratum. Without strata, all subjects form one.
        """
        if self.nuisance.size == 0:
            return True
        if self.flips:
            return False
        strata = _strata_or_one(self.strata, len(self.nuisance))
        first_subjects = np.unique(strata, return_index=True)[1]
        differences = self.nuisance - self.nuisance[first_subjects[strata]]
        return bool(np.abs(differences).max() < _NUISANCE_TOLERANCE)

    def arrangements(self, numbers: range) -> IntArray:
        """Return the subjects' signs, or their order, under some members of the set.

        All random members come from one stream, of which each takes n_subjects draws. So a member
        is the same however the numbers are split into batches.

        Args:
            numbers: Which members. They must be consecutive.

        Returns:
            Shape (len(numbers), n_subjects).
        """
        if self.every is not None:
            return self.every[numbers.start : numbers.stop]
        n_subjects = len(self.contrast)
        first_random = max(numbers.start, 1)
        stream = Stream(self.seed, Purpose.PERMUTATION, 0)
        stream.skip((first_random - 1) * n_subjects)
        draws = stream.uniform((numbers.stop - first_random) * n_subjects)
        drawn = self._arrangements_from_draws(draws.reshape(-1, n_subjects))
        if numbers.start == 0:
            return np.vstack([self._identity(), drawn])
        return drawn

    def bases(self, numbers: range, components: int = 1) -> FloatArray:
        """Compute the tested directions under some members, adjusted for the nuisance again.

        These are the transposes of the matrices C_b in step 1 of docs/permutation.md.

        Args:
            numbers: Which members. They must be consecutive.
            components: How many rows of the residuals each subject has. They move together.

        Returns:
            Shape (len(numbers), tested_df, n_subjects * components), with orthonormal rows.
        """
        arrangements = self.arrangements(numbers)
        if self.contrast.ndim == 1:
            bases = self._permuted_contrasts(arrangements)[:, None]
        else:
            bases = self._permuted_bases(arrangements)
        if components == 1:
            return np.asarray(bases)
        return np.asarray(np.kron(bases, np.eye(components)), dtype=np.float64)

    def contrasts(self, numbers: range) -> FloatArray:
        """Compute the permuted contrasts of a t-test, with a separate random stream for each.

        This serves released seeds: those of `plis_regions` for replicates, and the fixed seed of
        `leverage.tail_factor`. Their results would change with the random members of `bases`,
        which are different ones. Any other caller should use `bases`, which is faster.

        Args:
            numbers: Which members.

        Returns:
            Shape (len(numbers), n_subjects), with rows of length 1.
        """
        arrangements = np.array([self.separate_arrangement(number) for number in numbers])
        return self._permuted_contrasts(arrangements)

    def separate_arrangement(self, number: int) -> IntArray:
        """Return one arrangement for `contrasts`, of shape (n_subjects,).

        Released seeds rely on each random member having the stream with its number as the key.
        """
        if self.every is not None:
            return np.asarray(self.every[number])
        if number == 0:
            return self._identity()
        stream = Stream(self.seed, Purpose.PERMUTATION, number)
        return self._arrangements_from_draws(stream.uniform(len(self.contrast)))

    def _identity(self) -> IntArray:
        """Return the arrangement that changes nothing."""
        n_subjects = len(self.contrast)
        return np.ones(n_subjects, np.intp) if self.flips else np.arange(n_subjects)

    def _arrangements_from_draws(self, draws: FloatArray) -> IntArray:
        """Convert uniform draws of shape (..., n_subjects) to signs or orders of that shape."""
        if self.flips:
            return np.where(draws < _FLIP_PROBABILITY, -1, 1)
        return order_of(draws, self.strata)

    def _permuted_contrasts(self, arrangements: IntArray) -> FloatArray:
        """Rearrange a t-test's contrast, project the nuisance out, and scale it to length 1.

        Args:
            arrangements: Shape (n_permutations, n_subjects).

        Returns:
            The same shape.
        """
        permuted = self.contrast * arrangements if self.flips else self.contrast[arrangements]
        permuted -= permuted @ self.nuisance @ self.nuisance.T
        lengths = np.linalg.norm(permuted, axis=1, keepdims=True)
        return np.asarray(permuted / np.maximum(lengths, _MIN_LENGTH))

    def _permuted_bases(self, arrangements: IntArray) -> FloatArray:
        """Permute an F-test's basis, project the nuisance out, and make it orthonormal again.

        The adjusted rows A become (A A')^(-1/2) A. This symmetric orthonormalisation leaves rows
        that are orthonormal already as they are.

        Args:
            arrangements: Shape (n_permutations, n_subjects).

        Returns:
            Shape (n_permutations, n_columns, n_subjects).
        """
        permuted = self.contrast[arrangements].swapaxes(1, 2)
        permuted = permuted - permuted @ self.nuisance @ self.nuisance.T
        eigenvalues, eigenvectors = np.linalg.eigh(permuted @ permuted.swapaxes(1, 2))
        lengths = np.sqrt(np.maximum(eigenvalues, _MIN_SQUARED_LENGTH))
        inverse_root = (eigenvectors / lengths[:, None]) @ eigenvectors.swapaxes(1, 2)
        return np.asarray(inverse_root @ permuted)


def permutations_of(
    tests: ReplicateTests, wanted: int, is_two_sided: bool, seed: int
) -> Permutations:
    """Choose sign flips for a one-sample test, and otherwise permutations of the predictor.

    Args:
        tests: The tests whose design is permuted.
        wanted: How many random members to draw beside the identity.
        is_two_sided: Whether reversing the sign of every statistic leaves the result the same.
        seed: The seed of the random draws.

    Returns:
        The identity and `wanted` random members, or all distinct members if they are no more.
    """
    if tests.groups is None:
        return sign_flips(tests.contrast, tests.nuisance, wanted, is_two_sided, seed)

    # Exchanging two subjects with the same row of the contrast changes nothing.
    classes = equal_rows(tests.contrast)
    strata = _strata_or_one(tests.strata, classes.size)
    subjects_by_stratum = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    n_distinct = math.prod(_count_orders(classes[subjects]) for subjects in subjects_by_stratum)

    every = None
    n_equivalent = 1
    if n_distinct <= wanted + 1:
        every = _enumerate_permutations(classes, subjects_by_stratum)
        reverses_sign = np.isclose(tests.contrast[every], -tests.contrast).all(axis=1)
        if is_two_sided and reverses_sign.any():
            n_equivalent = 2
    return Permutations(
        contrast=tests.contrast,
        nuisance=tests.nuisance,
        flips=False,
        count=min(n_distinct, wanted + 1),
        every=every,
        n_equivalent=n_equivalent,
        seed=seed,
        strata=tests.strata,
    )


def sign_flips(
    contrast: FloatArray, nuisance: FloatArray, wanted: int, is_two_sided: bool, seed: int
) -> Permutations:
    """Choose the identity and `wanted` random sign flips, or all flips if they are no more.

    `contrast` and `nuisance` are as in `Permutations`, and the rest as in `permutations_of`.
    """
    n_subjects = len(contrast)
    n_distinct = 2**n_subjects
    every = None
    n_equivalent = 1
    if n_distinct <= wanted + 1:
        every = np.array(list(itertools.product((1, -1), repeat=n_subjects)))
        if is_two_sided:
            n_equivalent = 2
    return Permutations(
        contrast=contrast,
        nuisance=nuisance,
        flips=True,
        count=min(n_distinct, wanted + 1),
        every=every,
        n_equivalent=n_equivalent,
        seed=seed,
    )


def order_of(draws: FloatArray, strata: IntArray | None) -> IntArray:
    """Convert independent uniform draws to random permutations, by sorting within each stratum.

    Args:
        draws: Shape (..., n_subjects).
        strata: Shape (n_subjects,), or None if any subjects may change places.

    Returns:
        The shape of `draws`. Entry i is the subject who takes the place of subject i.
    """
    if strata is None:
        return draws.argsort()
    places_by_stratum = np.argsort(strata, kind="stable")
    shuffled_by_stratum = np.lexsort((draws, np.broadcast_to(strata, draws.shape)))
    orders = np.empty(draws.shape, np.intp)
    orders[..., places_by_stratum] = shuffled_by_stratum
    return orders


def equal_rows(contrast: FloatArray) -> IntArray:
    """Number the distinct rows of `contrast` from 0, and return each subject's number."""
    return np.unique(rounded_rows(contrast), return_inverse=True, axis=0)[1].ravel()


def _strata_or_one(strata: IntArray | None, n_subjects: int) -> IntArray:
    """Return each subject's stratum, which is 0 for all if there are no strata."""
    return np.zeros(n_subjects, np.intp) if strata is None else strata


def _enumerate_permutations(classes: IntArray, subjects_by_stratum: list[IntArray]) -> IntArray:
    """List one permutation within strata for each distinct sequence of the subjects' classes.

    Args:
        classes: Shape (n_subjects,). Subjects with the same number are interchangeable.
        subjects_by_stratum: The subjects of each stratum.

    Returns:
        Shape (n_distinct, n_subjects). The first row leaves the sequence of classes as it is.
    """
    orders_by_stratum = [
        [subjects[order] for order in _distinct_orders(classes[subjects])]
        for subjects in subjects_by_stratum
    ]
    joined = [np.concatenate(orders) for orders in itertools.product(*orders_by_stratum)]
    permutations = np.empty((len(joined), classes.size), np.intp)
    permutations[:, np.concatenate(subjects_by_stratum)] = joined
    changes_classes = (classes[permutations] != classes).any(axis=1)
    return permutations[np.argsort(changes_classes, kind="stable")]


def _count_orders(classes: IntArray) -> int:
    """Count the distinct sequences of these classes, which is a multinomial coefficient."""
    class_sizes = np.bincount(classes).tolist()
    return math.factorial(classes.size) // math.prod(map(math.factorial, class_sizes))


def _distinct_orders(classes: IntArray) -> Iterator[IntArray]:
    """Yield one order of the subjects for each distinct sequence of their classes.

    The subjects of the first class take every possible set of places. The other places are filled
    with every distinct order of the other subjects, which is found by recursion.
    """
    if classes.size == 0:
        yield classes
        return
    first_class = np.flatnonzero(classes == classes[0])
    others = np.flatnonzero(classes != classes[0])
    orders_of_others = [others[order] for order in _distinct_orders(classes[others])]
    for places in itertools.combinations(range(classes.size), first_class.size):
        is_taken = np.isin(np.arange(classes.size), places)
        for order_of_others in orders_of_others:
            order = np.empty(classes.size, np.intp)
            order[is_taken] = first_class
            order[~is_taken] = order_of_others
            yield order

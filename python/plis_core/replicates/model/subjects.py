"""Repeated measures: from each subject's rows to that subject's mean or effects."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plis_core.inputs.columns import Column
from plis_core.replicates.model.linear_model import independent_columns
from plis_core.replicates.model.regression import orthonormal
from plis_core.replicates.reading.terms import Term, name_of, term_matrix
from plis_core.support.arrays import BoolArray, FloatArray, IntArray

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Subjects:
    """Each subject's effects are the last coefficients of a regression on that subject's rows.

    Attributes:
        rows: Those of each subject that can give the effects.
        design: For all rows, with the effects' columns last.
        turn: Makes the effects orthonormal contrasts, so that their F is that of an ANOVA.
        tested: The terms that are left to test between subjects; so too for `adjusted`.
        within: The terms that were fitted within subjects.
        conditions: If the effects are all contrasts among three or more conditions, those
            contrasts, with shape (n_conditions, n_effects). Otherwise None.
    """

    rows: list[IntArray]
    design: FloatArray
    turn: FloatArray
    tested: list[Term]
    adjusted: list[Term]
    within: list[Term]
    left_out: int
    conditions: FloatArray | None = None

    def effects(self, values: FloatArray) -> FloatArray:
        """Estimate each subject's effects at some units.

        Args:
            values: Shape (n_rows, n_units), with NaN for a missing value.

        Returns:
            Shape (n_subjects * n_effects, n_units), with NaN where a subject lacks the values.
        """
        effects = np.empty((len(self.rows), len(self.turn), values.shape[1]))
        for subjects, rows, weights in self._by_number_of_rows:
            stacked = values[rows]
            fitted = weights @ stacked
            absent = np.isnan(stacked)
            for place in np.flatnonzero(absent.any(axis=(1, 2))):
                incomplete = np.flatnonzero(absent[place].any(axis=0))
                fitted[place][:, incomplete] = self._effects_with_gaps(
                    self.design[rows[place]], stacked[place][:, incomplete]
                )
            if self.within:
                # A difference of equal values must not leave its rounding error to be tested.
                varies = np.fmin.reduce(stacked, axis=1) != np.fmax.reduce(stacked, axis=1)
                fitted *= varies[:, None]
            effects[subjects] = fitted
        return effects.reshape(-1, values.shape[1])

    @cached_property
    def _by_number_of_rows(self) -> list[tuple[IntArray, IntArray, FloatArray]]:
        """For each number of rows: its subjects, their rows, and the weights of their effects.

        Subjects with equally many rows can be fitted in one array operation.
        """
        sizes = np.array([rows.size for rows in self.rows])
        batches = []
        for size in np.unique(sizes):
            subjects = np.flatnonzero(sizes == size)
            rows = np.array([self.rows[subject] for subject in subjects])
            batches.append((subjects, rows, self._weights(self.design[rows], np.ones(rows.shape))))
        return batches

    def are_estimable(self) -> BoolArray:
        """Which subjects have the rows to give their effects."""
        estimable = np.empty(len(self.rows), dtype=bool)
        for subjects, _, weights in self._by_number_of_rows:
            estimable[subjects] = ~np.isnan(weights).any(axis=(1, 2))
        return estimable

    def _effects_with_gaps(self, design: FloatArray, values: FloatArray) -> FloatArray:
        """One subject's effects at units with missing values, from the rows that each has."""
        patterns, pattern_of_unit = np.unique(~np.isnan(values).T, axis=0, return_inverse=True)
        weights = self._weights(design, patterns)[pattern_of_unit.ravel()]
        return np.asarray(np.einsum("mer,rm->em", weights, np.nan_to_num(values)))

    def _weights(self, design: FloatArray, present: NDArray[Any]) -> FloatArray:
        """For each pattern of present rows, the weights of the effects; NaN if it gives none."""
        used, count = design * present[..., None], len(self.turn)
        weights = np.linalg.pinv(used, _NEGLIGIBLE)[:, -count:]
        is_right = (
            np.abs(weights @ used - np.eye(design.shape[-1])[-count:]).max(axis=(1, 2)) < 1e-6
        )
        return np.where(is_right[:, None, None], self.turn @ weights, np.nan)


def read_subjects(subject: Column, tested: list[Term], adjusted: list[Term]) -> Subjects:
    _, firsts, own = np.unique(subject.values, return_index=True, return_inverse=True)
    # In order of appearance, which is the same in every language.
    by_number = np.split(np.argsort(own, kind="stable"), np.cumsum(np.bincount(own))[:-1])
    rows = [by_number[number] for number in np.argsort(firsts)]
    ones = np.ones((own.size, 1))

    def part(term: Term, varies: bool) -> Term:
        return tuple(c for c in term if np.any(c.values != c.values[firsts[own]]) == varies)

    def names(term: Term) -> frozenset[str]:
        return frozenset(column.name for column in term)

    def by_subject(terms: Iterable[Term], kept: list[IntArray]) -> list[Term]:
        at = [mine[0] for mine in kept]
        return [tuple(c._replace(values=c.values[at]) for c in term) for term in terms if term]

    within = list({names(w): w for term in tested if (w := part(term, True))}.values())
    if not within:
        means = [
            (Column(name_of(term), np.array([column[mine].mean() for mine in rows]).round(12)),)
            for term in adjusted
            if part(term, True)
            for column in term_matrix(term).T
        ]
        others = by_subject((term for term in adjusted if not part(term, True)), rows)
        others += [term for term in means if np.ptp(term[0].values)]
        return Subjects(rows, ones, np.eye(1), by_subject(tested, rows), others, [], 0)

    between = {names(part(term, False)): part(term, False) for term in tested}
    if len(between) > 1 or not all(part(term, True) for term in tested):
        raise ValueError(
            "`predictor` mixes terms that vary within subjects with terms that do not. Test one at "
            'a time: for an interaction, "condition:group" with "condition + group" in `adjust`.'
        )
    (across,) = between.values()
    is_tested = [bool(across) and names(part(t, True)) in set(map(names, within)) for t in adjusted]
    nuisance = [
        part(t, True)
        for t, same in zip(adjusted, is_tested, strict=True)
        if part(t, True) and not same
    ]
    basis = orthonormal(np.hstack([ones, *map(term_matrix, nuisance)]))
    design = np.hstack([basis * math.sqrt(own.size), independent_columns(within, basis, nuisance)])
    count = design.shape[1] - basis.shape[1]
    cells = np.unique(design.round(9), axis=0)
    cell_contrasts, triangle = np.linalg.qr(cells)
    turn = np.eye(1) if count == 1 else triangle[-count:, -count:]
    conditions = cell_contrasts[:, -count:] if len(cells) == count + 1 > 2 else None

    found = Subjects(rows, design, turn, [], [], within, 0, conditions)
    kept = list(itertools.compress(rows, found.are_estimable()))
    if len(kept) < 3:
        raise ValueError(
            f"`predictor` ({' + '.join(map(name_of, within))}) varies within subjects, but only "
            f"{len(kept)} of the {len(rows)} have the rows to give its effect. Check `subject`, "
            "and whether each subject has every condition."
        )
    others = [part(term, False) for term, same in zip(adjusted, is_tested, strict=True) if same]
    return replace(
        found,
        rows=kept,
        tested=by_subject([across], kept),
        adjusted=by_subject(others, kept),
        left_out=len(rows) - len(kept),
    )

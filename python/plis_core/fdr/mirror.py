"""The mirror process of PLIS, which turns scores into a threshold, q-values and e-values.

Each unit has a test score sx and K calibration scores (K is the option `draws`), of which sy is the
smallest. A small score speaks against the null hypothesis. A unit is

- a candidate rejection if sx < sy. These units form the paper's candidate rejection set.
- a calibration win if sy < sx. These units form the paper's calibration set.

Ties aside, a null unit is K times as likely to be a calibration win as a candidate rejection. So
the calibration wins estimate how many of the candidate rejections are null, and

    Q(t) = (1 + C(t)) / (K * max(1, R(t)))

estimates the false discovery proportion at the threshold t. Here R(t) counts the candidate
rejections with sx <= t, and C(t) the calibration wins with sy <= t. With K = 1 this is equation 6
of Zhao and Sun (2025). python/tests/naive.py has the same definitions without regard for speed.
"""

import math
from typing import NamedTuple

import numpy as np

from plis_core.fdr.bh import minimum_from_here_on
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, sort_with_order
from plis_core.support.normal import p_values

# A quotient that should be a whole number may round to just above it. It is lowered by this
# proportion before it is rounded up.
_ROUNDING_TOLERANCE = 1e-12
# Leading candidate rejections look real if null units would give as many with a probability below
# this. It decides only whether a result explains why it is empty, and was set by judgement.
_RARE_BY_CHANCE = 0.005
_BOTH_SIGNS = (1, -1)


def minimum_discoveries(alpha: float, draws: int) -> int:
    """Return the minimum number of discoveries that PLIS can make, other than none.

    The numerator of Q is at least 1, so Q <= alpha needs 1 / (alpha * draws) candidate rejections.
    """
    return math.ceil(1 / (alpha * draws) * (1 - _ROUNDING_TOLERANCE))


class Selection(NamedTuple):
    """Where the mirror process stops at one level.

    Attributes:
        threshold: The paper's tau, or -inf if Q exceeds the level at every score.
        n_discoveries: The number of candidate rejections with sx <= tau.
        n_calibration_wins: The number of calibration wins with sy <= tau.
    """

    threshold: float
    n_discoveries: int
    n_calibration_wins: int


_NOTHING_SELECTED = Selection(threshold=-math.inf, n_discoveries=0, n_calibration_wins=0)


class Mirror:
    """The mirror process Q(t) of one set of scores.

    The scores are sorted once, and every count in Q is then a binary search. The decisions, the
    q-values and the e-values all rest on the one quotient in `_estimated_fdp`, so they agree even
    where Q equals alpha exactly.
    """

    def __init__(self, sx: FloatArray, sy: FloatArray, rule: str = "plis") -> None:
        """Sort the scores that Q counts, and compute the candidate rejections' q-values.

        Args:
            sx: Shape (m,). The test scores. A unit with any NaN score is missing.
            sy: Shape (draws, m). The calibration scores.
            rule: "plis", or one of the variants "cbh" and "sym" (see `_counted_scores`).
        """
        smallest_sy = sy[0] if len(sy) == 1 else sy.min(axis=0)
        self._draws = len(sy)
        self._n_units = sx.size
        self._missing: IntArray = np.flatnonzero(np.isnan(sx) | np.isnan(smallest_sy))
        self._n_tested = self._n_units - self._missing.size

        counted = _counted_scores(sx, sy, smallest_sy, rule)
        self._possible_thresholds = counted.possible_thresholds

        # The candidate rejections, from the smallest sx to the largest.
        units = np.flatnonzero(counted.is_candidate_rejection)
        self._ranked_sx, order = sort_with_order(counted.sx[units])
        self._ranked_units: IntArray = units[order]

        # The scores of the calibration wins, in ascending order too.
        self._ranked_sy: FloatArray = counted.sy[np.flatnonzero(counted.is_calibration_win)]
        self._ranked_sy.sort()

        # Q falls only at a candidate rejection, so the minimum in equation 8 lies at one of them.
        # Of tied ones only the last has the full count, and the minimum gives its Q to the rest.
        estimated_fdp = self._estimated_fdp(
            n_calibration_wins=_count_up_to(self._ranked_sy, self._ranked_sx),
            n_candidate_rejections=np.arange(1, units.size + 1),
        )
        self._ranked_qvalues = minimum_from_here_on(estimated_fdp)

    def _estimated_fdp(
        self, n_calibration_wins: IntArray | int, n_candidate_rejections: IntArray | int
    ) -> FloatArray:
        """Compute Q from its two counts."""
        return np.asarray(
            (1 + n_calibration_wins) / (self._draws * np.maximum(n_candidate_rejections, 1))
        )

    def process(self) -> tuple[FloatArray, FloatArray]:
        """Return the ascending scores t at which either count of Q changes, and Q(t) at each."""
        t = np.union1d(self._ranked_sx, self._ranked_sy)
        estimated_fdp = self._estimated_fdp(
            n_calibration_wins=_count_up_to(self._ranked_sy, t),
            n_candidate_rejections=_count_up_to(self._ranked_sx, t),
        )
        return t, estimated_fdp

    def select(self, alpha: float) -> Selection:
        """Find tau, the largest score with Q at most alpha (Algorithm 1, step 4).

        Q is not evaluated at every score. The q-values give the number of discoveries (Proposition
        1), and that number allows a certain number of calibration wins. From the next calibration
        win on, Q stays above alpha. So tau is the largest score below that one.
        """
        n_discoveries = int(np.count_nonzero(self._ranked_qvalues <= alpha))
        n_allowed = self._allowed_calibration_wins(n_discoveries, alpha)
        if n_allowed < 0:
            return _NOTHING_SELECTED

        if n_allowed >= self._ranked_sy.size:
            upper_limit = math.inf
        else:
            first_not_allowed = self._ranked_sy[n_allowed]
            if first_not_allowed == -math.inf:
                return _NOTHING_SELECTED
            upper_limit = math.nextafter(first_not_allowed, -math.inf)

        threshold = max(
            self._largest_score_up_to(scores, upper_limit) for scores in self._possible_thresholds
        )
        n_calibration_wins = int(_count_up_to(self._ranked_sy, threshold))
        return Selection(threshold, n_discoveries, n_calibration_wins)

    def _allowed_calibration_wins(self, n_discoveries: int, alpha: float) -> int:
        """Return the most calibration wins that keep Q at most alpha, or -1 if even 0 do not."""
        # Counting down from an upper bound lets the quotient itself decide, with its rounding.
        n_allowed = math.floor(alpha * self._draws * max(n_discoveries, 1))
        while n_allowed >= 0 and self._estimated_fdp(n_allowed, n_discoveries) > alpha:
            n_allowed -= 1
        return n_allowed

    def _largest_score_up_to(self, scores: FloatArray, upper_limit: float) -> float:
        """Return the largest score of a tested unit that is within the limit, or else -inf."""
        is_eligible = scores <= upper_limit
        is_eligible[self._missing] = False
        return float(scores[np.flatnonzero(is_eligible)].max(initial=-math.inf))

    def discoveries(self, selection: Selection) -> IntArray:
        """Return the indices of the candidate rejections with sx <= tau, the smallest sx first."""
        return self._ranked_units[: selection.n_discoveries]

    def rejected(self, selection: Selection) -> BoolArray:
        """Return the decisions of Algorithm 1, step 5, with shape (m,): True for a discovery."""
        decisions = np.zeros(self._n_units, dtype=bool)
        decisions[self.discoveries(selection)] = True
        return decisions

    def qvalues(self) -> FloatArray:
        """Return the conformal q-values (equation 8), capped at 1, with shape (m,).

        A candidate rejection has the minimum of Q(t) over t >= sx. Any other unit has 1, or NaN if
        it is missing.
        """
        qvalues = np.ones(self._n_units)
        qvalues[self._ranked_units] = np.minimum(self._ranked_qvalues, 1.0)
        qvalues[self._missing] = np.nan
        return qvalues

    def discovery_evalue(self, selection: Selection) -> float:
        """Return the e-value that every discovery has: equation 10, multiplied by `draws`."""
        return self._n_tested * self._draws / (1 + selection.n_calibration_wins)

    def evalues(self, selection: Selection) -> FloatArray:
        """Return the generalized e-values, with shape (m,).

        A unit that is no discovery has 0, or NaN if it is missing.
        """
        evalues = np.zeros(self._n_units)
        evalues[self.discoveries(selection)] = self.discovery_evalue(selection)
        evalues[self._missing] = np.nan
        return evalues

    def held_back(self, z: FloatArray, alpha: float) -> int:
        """Count the units that look real but are fewer than the minimum number of discoveries.

        The units in question are the leading candidate rejections: those that come before the first
        calibration win. They look real if null units would rarely give so many, or if the strongest
        passes the Bonferroni threshold, so that BH would reject it. The count changes no decision.

        Args:
            z: Shape (m,). The observed values on the z scale.
            alpha: The level.

        Returns:
            The number of leading candidate rejections if they look real and are too few, else 0.
        """
        n_leading = self._count_leading_candidate_rejections()
        if not 0 < n_leading < minimum_discoveries(alpha, self._draws):
            return 0

        # A null unit is a candidate rejection with probability 1 / (draws + 1).
        null_probability = math.pow(self._draws + 1, -n_leading)
        smallest_p = p_values(z[self._ranked_units[:n_leading]], _BOTH_SIGNS).min()
        looks_real = null_probability < _RARE_BY_CHANCE or smallest_p <= alpha / self._n_tested
        return n_leading if looks_real else 0

    def _count_leading_candidate_rejections(self) -> int:
        """Count the candidate rejections that score below every calibration win."""
        if self._ranked_sy.size == 0:
            return self._ranked_sx.size
        return int(self._ranked_sx.searchsorted(self._ranked_sy[0], side="left"))


def _count_up_to(ascending: FloatArray, t: FloatArray | float) -> IntArray:
    """Count the entries of an ascending vector that are at most t, for each t."""
    return np.asarray(ascending.searchsorted(t, side="right"))


class _CountedScores(NamedTuple):
    """What a rule counts in Q. Every array has shape (m,).

    Attributes:
        is_candidate_rejection: The units that the denominator counts.
        sx: The score from which it counts each of them.
        is_calibration_win: The units that the numerator counts.
        sy: The score from which it counts each of them.
        possible_thresholds: The scores among which tau is chosen. NaN is never chosen.
    """

    is_candidate_rejection: BoolArray
    sx: FloatArray
    is_calibration_win: BoolArray
    sy: FloatArray
    possible_thresholds: tuple[FloatArray, ...]


def _counted_scores(
    sx: FloatArray, sy: FloatArray, smallest_sy: FloatArray, rule: str
) -> _CountedScores:
    """Return the units and the scores that a rule counts.

    The two variants are those of the paper's Section 3.3. "cbh" (conformal BH) counts every unit in
    both the numerator and the denominator. "sym" counts the same units as "plis", but ranks them by
    the difference of their two scores.

    Args:
        sx: Shape (m,). The test scores.
        sy: Shape (draws, m). The calibration scores.
        smallest_sy: Shape (m,). Each unit's smallest calibration score.
        rule: "plis", "cbh" or "sym".
    """
    if rule == "cbh":
        is_tested = ~np.isnan(sx)
        return _CountedScores(is_tested, sx, is_tested, smallest_sy, (sx,))

    is_candidate_rejection = sx < smallest_sy
    is_calibration_win = smallest_sy < sx
    if rule == "sym":
        # The minus sign makes the largest difference the smallest score.
        score = -np.abs(smallest_sy - sx)
        untied = np.where(score < 0, score, np.nan)
        return _CountedScores(is_candidate_rejection, score, is_calibration_win, score, (untied,))

    return _CountedScores(is_candidate_rejection, sx, is_calibration_win, smallest_sy, (sx, *sy))

"""The mirror process: from pairs of scores to a threshold, q-values, e-values and decisions."""

import math
from dataclasses import dataclass

import numpy as np

from plis_core.support.arrays import BoolArray, FloatArray, IntArray, sort_with_order
from plis_core.support.normal import p_values


def minimum_discoveries(alpha: float, draws: int) -> int:
    """The fewest discoveries that a run can make, other than none."""
    return math.ceil(1 / (alpha * draws) * (1 - 1e-12))


@dataclass(frozen=True)
class Cut:
    """Where the process stops at one level."""

    threshold: float
    discoveries: int
    mirrors: int


class Mirror:
    """Q(t) = (1 + mirrors up to t) / (draws * max(1, hits up to t)).

    A unit is a hit if its observed value scores best, and a mirror if another of its values does.
    The rules differ only in which scores are hits and which are mirrors. Decisions,
    q-values and e-values all come from the one quotient in `_estimate`, so they always agree.
    """

    def __init__(self, sx: FloatArray, sy: FloatArray, rule: str = "plis") -> None:
        """sx has shape (m,) and sy (draws, m). A unit with a NaN score is missing."""
        rival = sy[0] if len(sy) == 1 else sy.min(axis=0)
        self.draws = len(sy)
        self.missing: IntArray = np.flatnonzero(np.isnan(sx) | np.isnan(rival))
        self.size = sx.size
        self.tested = self.size - self.missing.size
        is_hit, is_mirror = sx < rival, rival < sx
        self._thresholds: tuple[FloatArray, ...] = (sx, *sy)
        if rule == "cbh":
            is_hit = is_mirror = ~np.isnan(sx)
            self._thresholds = (sx,)
        elif rule == "sym":
            sx = rival = -np.abs(rival - sx)
            self._thresholds = (np.where(sx < 0, sx, np.nan),)
        units = np.flatnonzero(is_hit)
        self.hits, order = sort_with_order(sx[units])
        self.ranked_units: IntArray = units[order]
        self.mirrors: FloatArray = rival[np.flatnonzero(is_mirror)]
        self.mirrors.sort()
        # Of tied hits the last has the true count, and the running minimum spreads it.
        estimates = self._estimate(
            self.mirrors.searchsorted(self.hits, "right"), np.arange(1, units.size + 1)
        )
        self._ranked_qvalues: FloatArray = np.minimum.accumulate(estimates[::-1])[::-1]

    def _estimate(self, mirrors: IntArray | int, hits: IntArray | int) -> FloatArray:
        return np.asarray((1 + mirrors) / (self.draws * np.maximum(hits, 1)))

    @property
    def lead(self) -> int:
        """How many hits come before the first mirror."""
        if self.mirrors.size == 0:
            return self.hits.size
        return int(self.hits.searchsorted(self.mirrors[0], "left"))

    def held_back(self, z: FloatArray, alpha: float) -> int:
        """The hits that lead all mirrors, if they are too few to reject yet look real.

        They look real when so long a lead is rare by chance, or when BH would reject the strongest.
        """
        lead = self.lead
        if not 0 < lead < minimum_discoveries(alpha, self.draws):
            return 0
        smallest_p = p_values(z[self.ranked_units[:lead]], (1, -1)).min()
        by_chance = math.pow(self.draws + 1, -lead)
        return lead if by_chance < 0.005 or smallest_p <= alpha / self.tested else 0

    def process(self) -> tuple[FloatArray, FloatArray]:
        """The scores at which Q changes, and Q there."""
        t = np.union1d(self.hits, self.mirrors)
        counts = self.mirrors.searchsorted(t, "right"), self.hits.searchsorted(t, "right")
        return t, self._estimate(*counts)

    def cut(self, alpha: float) -> Cut:
        """The largest score with Q at most alpha."""
        discoveries = int(np.count_nonzero(self._ranked_qvalues <= alpha))
        allowed = math.floor(alpha * self.draws * max(discoveries, 1))
        while allowed >= 0 and self._estimate(allowed, discoveries) > alpha:
            allowed -= 1
        if allowed < 0:
            return Cut(-math.inf, 0, 0)
        # Q passes alpha for good at the first mirror beyond those allowed.
        last = math.inf
        if allowed < self.mirrors.size:
            if self.mirrors[allowed] == -math.inf:
                return Cut(-math.inf, 0, 0)
            last = math.nextafter(self.mirrors[allowed], -math.inf)
        threshold = max(self._largest_up_to(scores, last) for scores in self._thresholds)
        return Cut(threshold, discoveries, int(self.mirrors.searchsorted(threshold, "right")))

    def _largest_up_to(self, scores: FloatArray, last: float) -> float:
        eligible = scores <= last
        eligible[self.missing] = False
        return float(scores[np.flatnonzero(eligible)].max(initial=-math.inf))

    def rejected(self, cut: Cut) -> BoolArray:
        decisions = np.zeros(self.size, dtype=bool)
        decisions[self.ranked_units[: cut.discoveries]] = True
        return decisions

    def qvalues(self) -> FloatArray:
        values = np.ones(self.size)
        values[self.ranked_units] = np.minimum(self._ranked_qvalues, 1.0)
        values[self.missing] = np.nan
        return values

    def evalue(self, cut: Cut) -> float:
        """The e-value that every discovery has."""
        return self.tested * self.draws / (1 + cut.mirrors)

    def evalues(self, cut: Cut) -> FloatArray:
        values = np.zeros(self.size)
        values[self.ranked_units[: cut.discoveries]] = self.evalue(cut)
        values[self.missing] = np.nan
        return values

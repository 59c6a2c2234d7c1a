"""Unmask the least promising units, refit, and repeat; and the q-values along that path."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit

from plis_core.fdr.mirror import minimum_discoveries
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.support.arrays import BoolArray, FloatArray, IntArray, sort_with_order

# A round ends where the model expects some false discovery proportion. None depends on alpha.
_FIRST_STAGE, _LAST_STAGE = 1.2, 0.053
# Each round costs a pass over the units, so many units get few rounds.
_MOST_STAGES, _WORK = 20, 200_000


class Ranker(Protocol):
    def refit(self) -> None: ...

    def log_odds_of_nominee(self, units: IntArray) -> FloatArray: ...


class Round(NamedTuple):
    """The units that one fit unmasks, least promising first, and their log odds."""

    units: IntArray
    log_odds: FloatArray


def _stages(size: int) -> list[float]:
    """A large problem gets few, since each costs a pass over all units."""
    count = min(max(_WORK // max(2 * size, 1), 5), _MOST_STAGES) if size < _WORK else 0
    return np.geomspace(_FIRST_STAGE if count > 8 else 0.5, _LAST_STAGE, count).tolist() or [0.25]


def unmask_in_rounds(
    likelihoods: MaskedLikelihoods,
    model: Ranker,
    value_of: Callable[[IntArray], FloatArray],
    may_turn: bool,
) -> Iterator[Round]:
    """The observed values are reached through `value_of` alone, as their units are unmasked.

    With `may_turn`, the first fit may nominate a unit's second value, which has the other sign. The
    proof needs the nominees to stay as they are from then on.
    """
    masked, draws = np.flatnonzero(likelihoods.observed), likelihoods.folded.strata - 1
    for stage in (*_stages(masked.size), None):
        if masked.size == 0:
            return
        model.refit()
        log_odds = model.log_odds_of_nominee(masked)
        if may_turn and not likelihoods.unmasked:
            likelihoods.nominee[masked] = 1
            turned = model.log_odds_of_nominee(masked)
            likelihoods.nominee[masked], log_odds = turned > log_odds, np.maximum(turned, log_odds)
        # Within one bin of the table, the value that lies farther out comes later.
        log_odds += 1e-6 * likelihoods.depth[masked]
        order = sort_with_order(log_odds - log_odds.min())[1]
        masked, log_odds, kept = masked[order], log_odds[order], 0
        if stage is not None:
            hits = np.cumsum(expit(log_odds[::-1]))
            within = np.count_nonzero(np.arange(1, masked.size + 1) - hits <= stage * draws * hits)
            # Each fit learns something, and no fit decides all.
            kept = int(np.clip(within, 0.25 * masked.size, 0.97 * masked.size))
        done = masked.size - kept
        yield Round(masked[:done], log_odds[:done])
        if kept:
            likelihoods.unmask(masked[:done], value_of(masked[:done]))
        masked = np.sort(masked[done:])


def path_qvalues(path: IntArray, is_hit: BoolArray, observed: BoolArray, draws: int) -> FloatArray:
    """Before each unmasking, Q = (1 + masked mirrors) / (draws * masked hits).

    A hit is a unit whose nominee is its observed value. Any other is a mirror.
    """
    chosen = is_hit[path]
    hits = np.cumsum(chosen[::-1], dtype=np.intp)[::-1]
    estimates = (1 + np.arange(path.size, 0, -1) - hits) / (draws * np.maximum(hits, 1))
    qvalues = np.where(observed, 1.0, np.nan)
    qvalues[path[chosen]] = np.minimum(np.minimum.accumulate(estimates)[chosen], 1.0)
    return qvalues


def stop_of(rounds: list[Round], rejected: BoolArray) -> tuple[int, float]:
    """The round in which the path stopped, and the least log odds of a discovery in it."""
    for number, (units, log_odds) in enumerate(rounds):
        if rejected[units].any():
            return number, float(log_odds[rejected[units].argmax()])
    return len(rounds) - 1, np.inf


def held_back(path: IntArray, is_hit: BoolArray, p: FloatArray, alpha: float, draws: int) -> int:
    """The units that end the path unopposed, if they are too few to reject yet BH would."""
    lead = int(np.argmin(np.r_[is_hit[path[::-1]], False]))
    is_short = 0 < lead < minimum_discoveries(alpha, draws)
    return lead if is_short and p[path[-lead:]].min() <= alpha / path.size else 0

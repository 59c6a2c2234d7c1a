"""Fit the working model, reveal the least promising units, and repeat.

The schedule of the rounds bears on power and time alone. It does not depend on alpha.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from plis_core.procedures.adaptive.ranker import Ranker
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.support.arrays import FloatArray, IntArray, sort_with_order

# Each round but the last has a target for the false discovery proportion of the units that stay
# masked. A round costs a pass over the units, so the number of targets is _UNIT_PASSES divided by
# the number of units, within these limits.
_UNIT_PASSES = 100_000
_MIN_TARGETS = 5
_MAX_TARGETS = 20
# The targets fall geometrically to just above the usual level. If they are few, they start lower.
_FIRST_TARGET = 1.2
_FEW_TARGETS = 8
_FIRST_TARGET_IF_FEW = 0.5
_LAST_TARGET = 0.053
# From this many units on there is only one target, and so there are two fits.
_MANY_UNITS = 200_000
_SINGLE_TARGET = 0.25

# Whatever its target, a round keeps between these proportions of the masked units masked. So the
# next fit always has something new to learn from, and no single fit decides everything.
_MIN_KEPT = 0.25
_MAX_KEPT = 0.97

# Units in one bin of the likelihood tables can have equal log odds. This small multiple of z breaks
# such ties, so that the more extreme unit is revealed later.
_TIE_BREAKER = 1e-6


class Round(NamedTuple):
    """What one fit reveals.

    Attributes:
        units: Shape (n_revealed,), the least promising first.
        log_odds: Shape (n_revealed,). The fit's log odds that each shows its rejectable value.
    """

    units: IntArray
    log_odds: FloatArray


def reveal_in_rounds(
    likelihoods: MaskedLikelihoods,
    ranker: Ranker,
    observed_z_of: Callable[[IntArray], FloatArray],
    may_reject_second: bool,
) -> Iterator[Round]:
    """Run steps 4 to 6 of docs/adaptive.md, until every observed unit has been revealed.

    Args:
        likelihoods: The masked data. Their rejectable values and revealed units are set here.
        ranker: The working model, which reads `likelihoods`.
        observed_z_of: Gives the observed values of some units. It is the only access to those, and
            is called only for units that are being revealed.
        may_reject_second: Whether the first fit may make a unit's second candidate the rejectable
            one. The proof needs the rejectable values to stay as they are from then on.

    Yields:
        One round per fit.
    """
    masked_units = np.flatnonzero(likelihoods.observed)
    draws = likelihoods.masked.n_intervals - 1
    targets = [*_fdp_targets(masked_units.size), None]
    for number, target in enumerate(targets):
        if masked_units.size == 0:
            return

        # 4. Fit the working model.
        ranker.refit()

        # 5. After the first fit, choose each unit's rejectable value.
        if number == 0 and may_reject_second:
            log_odds = _choose_rejectable(likelihoods, ranker, masked_units)
        else:
            log_odds = ranker.log_odds_of_rejectable(masked_units)

        # 6. Reveal the least promising units, and in the last round all that are left.
        log_odds += _TIE_BREAKER * likelihoods.first_z[masked_units]
        order = _ascending_order(log_odds)
        masked_units = masked_units[order]
        log_odds = log_odds[order]
        n_kept = 0 if target is None else _count_to_keep(log_odds, target, draws)
        n_revealed = masked_units.size - n_kept
        revealed = masked_units[:n_revealed]
        yield Round(revealed, log_odds[:n_revealed])
        if n_kept > 0:
            likelihoods.reveal(revealed, observed_z_of(revealed))
        masked_units = np.sort(masked_units[n_revealed:])


def order_of_revealing(rounds: list[Round]) -> IntArray:
    """Return the path: the units of all rounds, in the order in which they were revealed."""
    if not rounds:
        return np.empty(0, np.intp)
    return np.concatenate([units for units, _ in rounds])


def _fdp_targets(n_units: int) -> list[float]:
    """Return the target for the false discovery proportion of each round but the last."""
    if n_units >= _MANY_UNITS:
        return [_SINGLE_TARGET]
    n_affordable = _UNIT_PASSES // max(n_units, 1)
    n_targets = min(max(n_affordable, _MIN_TARGETS), _MAX_TARGETS)
    first_target = _FIRST_TARGET if n_targets > _FEW_TARGETS else _FIRST_TARGET_IF_FEW
    targets: list[float] = np.geomspace(first_target, _LAST_TARGET, n_targets).tolist()
    return targets


def _choose_rejectable(
    likelihoods: MaskedLikelihoods, ranker: Ranker, units: IntArray
) -> FloatArray:
    """Make the likelier of each unit's first two candidates its rejectable value.

    Returns:
        The log odds that each of the units shows the chosen value.
    """
    of_first = ranker.log_odds_of_rejectable(units)
    likelihoods.rejectable[units] = 1
    of_second = ranker.log_odds_of_rejectable(units)
    likelihoods.rejectable[units] = of_second > of_first
    return np.maximum(of_second, of_first)


def _ascending_order(log_odds: FloatArray) -> IntArray:
    """Return the permutation that sorts the log odds."""
    # The fast path of the sort needs non-negative values.
    _, order = sort_with_order(log_odds - log_odds.min())
    return order


def _count_to_keep(log_odds: FloatArray, target: float, draws: int) -> int:
    """Return how many of the most promising units stay masked.

    That is the most among which the model expects decoys / (K * candidate rejections) to be within
    the target, but limited by _MIN_KEPT and _MAX_KEPT.

    Args:
        log_odds: Shape (n_masked,), ascending.
        target: The target for the false discovery proportion.
        draws: K.
    """
    n_masked = log_odds.size
    expected_rejections = np.cumsum(expit(log_odds[::-1]))
    expected_decoys = np.arange(1, n_masked + 1) - expected_rejections
    n_within_target = np.count_nonzero(expected_decoys <= target * draws * expected_rejections)
    return int(np.clip(n_within_target, _MIN_KEPT * n_masked, _MAX_KEPT * n_masked))

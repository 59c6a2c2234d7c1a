"""Propose regions from masked data, and test each by how often the extreme value was observed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from plis_core.fdr.bh import bh_qvalues, step_up
from plis_core.inputs.structure import Clusters, Structure
from plis_core.neighbours.components import connected_sets
from plis_core.reflection.chain import MaskedChain
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.reflection.mixture import Mixture
from plis_core.reflection.neighbour_features import FieldContext
from plis_core.reflection.reflections import Tails, reflect
from plis_core.support.arrays import BoolArray, FloatArray, IntArray

# A region ends at likely signals, and runs across possible ones. Both were set by simulation.
_LIKELY, _POSSIBLE = 0.55, 0.15
# The fewest trials of a region that is tested at alpha = 0.05, where the rule is plain BH.
_USUAL = 4


class RegionTests(NamedTuple):
    """A p-value and a q-value for each region; NaN for one that is too short ever to pass."""

    p: FloatArray
    q: FloatArray


def propose_and_test(
    tails: Tails, structure: Structure, starts: BoolArray, alpha: float
) -> tuple[Clusters, RegionTests]:
    """In a region with no signal each trial succeeds with chance 1/3, independently."""
    folded, stratum = reflect(tails, 2)
    labels, sides = propose_regions(MaskedLikelihoods(folded), structure, starts)
    sides = sides if folded.is_signed else sides * folded.sign
    trials = np.flatnonzero((folded.sign == sides) & (labels > 0))
    count = int(labels.max()) + 1
    sizes = np.bincount(labels[trials], minlength=count)[1:]
    successes = np.bincount(labels[trials[stratum[trials] == 0]], minlength=count)[1:]
    p = np.maximum(bdtrc(successes - 1, sizes, 1 / 3), 1e-300)
    q, is_short = region_qvalues(p, sizes), _entry(sizes) > alpha
    p[is_short] = q[is_short] = np.nan
    return Clusters(labels, sides), RegionTests(p, q)


def _entry(sizes: IntArray | int) -> FloatArray:
    """The least alpha at which a region is tested. Below it, it would only hinder the others."""
    return np.asarray(2 * 3.0**-sizes)


def region_qvalues(p: FloatArray, sizes: IntArray) -> FloatArray:
    """Each tested region has a share of alpha, and passes if p <= share * the number that pass.

    BH's shares are equal, and would fall where more regions enter. These never fall as alpha
    grows, so the decisions are nested, and they are BH's wherever that allows.
    """
    q, is_long = np.full(p.size, np.inf), sizes >= _USUAL
    # Downwards, a share is at most what it is at any higher level.
    most, tested = float(_entry(_USUAL - 1)) / max(is_long.sum(), 1), np.flatnonzero(is_long)
    shares = most * is_long
    for size in np.unique(sizes[is_long]):
        tested, entry = tested[sizes[tested] >= size], float(_entry(int(size)))
        bh = bh_qvalues(p[tested])
        passes = bh < most * tested.size
        q[tested[passes]] = np.minimum(q[tested], np.maximum(bh, entry))[passes]
        most = min(most, entry / tested.size)
    # Upwards, what has passed stays, and any further alpha goes to the least shares.
    for size in range(_USUAL - 1, 0, -1):
        if (tested := np.flatnonzero(sizes >= size)).size == 0:
            continue
        held, counts = np.unique(shares[tested], return_counts=True)
        needed = step_up(np.where(np.isfinite(q), 0.0, p)[tested])
        levels = np.maximum(np.maximum.outer(needed, held) @ counts, _entry(size))
        passes = levels < (end := _entry(size - 1))
        q[tested[passes]] = np.minimum(q[tested], levels)[passes]
        knots = np.append(held, 2.0)
        reached = np.interp(end, np.maximum.outer(knots, held) @ counts, knots)
        shares[tested] = np.maximum(shares[tested], reached)
    return np.asarray(np.minimum(q, 1.0))


def propose_regions(
    likelihoods: MaskedLikelihoods, structure: Structure, starts: BoolArray
) -> Clusters:
    missing = ~likelihoods.observed
    if missing.all():
        return Clusters(np.zeros(missing.size, np.intp), np.zeros(missing.size, np.int8))
    if not structure.is_chain:
        field = Mixture(likelihoods, FieldContext(structure), [])
        field.refit()
        sides = _sides(field.chances(), _LIKELY, missing)
        return Clusters(connected_sets(sides, missing, structure, starts), sides)
    model = MaskedChain(likelihoods, starts, is_sticky=True)
    model.fit()
    states = model.leave_one_out()
    for row, emissions in zip(states, model.emissions(), strict=True):
        row *= emissions[likelihoods.codes]
    states /= states.sum(axis=0)
    # A region runs from its first likely unit to its last, across any dip that is not deep.
    sides = _sides(states[1:], _POSSIBLE, missing)
    wide = connected_sets(sides, missing, structure, starts)
    likely = wide * (_sides(states[1:], _LIKELY, missing) != 0)
    until = np.minimum.accumulate(np.where(likely > 0, likely, wide.size + 1)[::-1])[::-1]
    sides *= (np.maximum.accumulate(likely) == wide) & (until == wide)
    return Clusters(connected_sets(sides, missing, structure, starts), sides)


def _sides(chances: FloatArray, least: float, missing: BoolArray) -> NDArray[np.int8]:
    sides: NDArray[np.int8] = (chances[0] > least).astype(np.int8)
    if len(chances) > 1:
        sides[(chances[1] > least) & (chances[1] > chances[0])] = -1
    sides[missing] = 0
    return sides

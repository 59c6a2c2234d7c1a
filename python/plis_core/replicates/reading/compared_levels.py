"""Read `compare`: two levels of the predictor, or the weights of a contrast among several."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.containers import is_pandas
from plis_core.inputs.labels import label_text
from plis_core.replicates.reading.cleaning import stripped
from plis_core.replicates.reading.levels import as_categories, present_levels, recoded
from plis_core.replicates.reading.terms import Term
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.validation import listed, shown


class Comparison(NamedTuple):
    """The tested terms with only the compared levels, and the rows that have no other level."""

    tested: list[Term]
    rows: BoolArray


def compared(tested: list[Term], compare: Any) -> Comparison:
    """Of two levels the second becomes the reference. Weights become the column's `scores`."""
    levels, weights = _levels_and_weights(compare)
    if not tested:
        raise ValueError("`compare` must give two levels of `predictor`, so give that too.")
    columns = [as_categories(column) for term in tested for column in term]
    found = {c.name: c for c in columns if set(levels) <= set(present_levels(c)[0])}
    if len(found) != 1:
        raise ValueError(
            f"`compare` names {listed(levels)}, which must be levels of one column of `predictor`. "
            f"Its levels are {listed(level for c in columns for level in present_levels(c)[0])}."
        )
    (whole,) = found.values()
    # With these scores, the slope on the column is the weighted sum of the levels' means.
    scores = None if weights is None else weights / (weights @ weights)
    chosen = recoded(whole, levels)._replace(is_text=False, scores=scores)
    terms = [tuple(chosen if c.name == chosen.name else c for c in term) for term in tested]
    return Comparison(terms, ~np.isnan(chosen.values) | np.isnan(whole.values))


def _levels_and_weights(compare: Any) -> tuple[list[str], FloatArray | None]:
    is_weighted = isinstance(compare, Mapping) or (
        is_pandas(compare, "Series") and compare.index.dtype.kind not in "iu"
    )
    if not is_weighted:
        pair = [] if isinstance(compare, str | set) or not np.iterable(compare) else list(compare)
        levels = [stripped(label_text(level)) for level in pair]
        if len(set(levels)) != 2 or len(levels) != 2:
            raise ValueError(
                '`compare` must give two levels of `predictor` in order, such as "treated" and '
                '"control", or a weight for each of several levels, by name.'
            )
        return levels[::-1], None
    levels = [stripped(label_text(level)) for level, _ in compare.items()]
    weights = np.array([validation.number(weight, "compare") for _, weight in compare.items()])
    if not weights.any() or abs(weights.sum()) > 1e-6 * np.abs(weights).sum():
        raise ValueError(
            f"`compare` has weights that add up to {shown(weights.sum())}. Those of a contrast add "
            "up to 0 and are not all 0, as -1, 0.5 and 0.5 do."
        )
    if len(set(levels)) < len(levels):
        raise ValueError(f"`compare` names a level twice: {listed(levels)}. Give each one weight.")
    if sorted(weights) == [-1, 1]:
        return [levels[place] for place in weights.argsort()], None
    return levels, weights - weights.mean()


def other_contrasts(tested: list[Term]) -> list[Term]:
    """The terms that let the levels differ in every way that the tested contrast does not see."""
    others: list[Term] = []
    for term in tested:
        for place, column in enumerate(term):
            if column.scores is not None:
                _check_all_present(column)
                seen = np.stack([np.ones(column.scores.size), column.scores])
                for number, scores in enumerate(np.linalg.svd(seen)[2][2:], 2):
                    other = column._replace(name=f"contrast {number}", scores=scores)
                    others.append((*term[:place], other, *term[place + 1 :]))
    return others


def _check_all_present(column: Column) -> None:
    if absent := [one for one in column.levels or [] if one not in present_levels(column)[0]]:
        raise ValueError(
            f"`compare` weighs {listed(absent)}, but every row of that level was left out for a "
            "missing value. Fill those in, or drop the level from `compare`."
        )

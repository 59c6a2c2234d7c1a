"""Read `compare`: two levels of the predictor, or the weights of a contrast among several."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.containers import is_pandas
from plis_core.inputs.labels import label_text
from plis_core.replicates.reading.cleaning import stripped
from plis_core.replicates.reading.levels import as_categories, present_levels, recoded
from plis_core.replicates.reading.terms import Term, columns_in
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.validation import listed, shown

# The weights of a contrast may miss a sum of 0 by this proportion of their absolute values' sum, as
# thirds do that were typed with seven digits. They are then centred.
_WEIGHT_TOLERANCE = 1e-6


class Comparison(NamedTuple):
    """The predictor after `compare` has chosen among its levels.

    Attributes:
        tested: The tested terms, in which every other level has become missing.
        is_compared: Shape (n_rows,). False for the rows that have such a level.
    """

    tested: list[Term]
    is_compared: BoolArray


def apply_compare(tested: list[Term], compare: Any) -> Comparison:
    """Restrict the one tested column that has the levels in `compare` to those levels.

    Of two levels, the second becomes the reference. Weights become the column's `scores`.
    """
    levels, weights = _read_weights(compare) if _has_weights(compare) else _read_pair(compare)
    if not tested:
        raise ValueError("`compare` must give two levels of `predictor`, so give that too.")
    original = _column_with_levels(tested, levels)
    # With these scores, the slope on the column is the weighted sum of the levels' means.
    scores = None if weights is None else weights / (weights @ weights)
    restricted = recoded(original, levels)._replace(is_text=False, scores=scores)
    terms = [
        tuple(restricted if column.name == restricted.name else column for column in term)
        for term in tested
    ]
    has_other_level = np.isnan(restricted.values) & ~np.isnan(original.values)
    return Comparison(terms, ~has_other_level)


def _has_weights(compare: Any) -> bool:
    """Tell whether `compare` maps levels to weights. A Series with an integer index lists them."""
    if isinstance(compare, Mapping):
        return True
    return is_pandas(compare, "Series") and compare.index.dtype.kind not in "iu"


def _read_pair(compare: Any) -> tuple[list[str], None]:
    """Read two levels, and return them with the reference first and with no weights."""
    is_sequence = np.iterable(compare) and not isinstance(compare, str | set)
    levels = [stripped(label_text(level)) for level in compare] if is_sequence else []
    if len(levels) != 2 or levels[0] == levels[1]:
        raise ValueError(
            '`compare` must give two levels of `predictor` in order, such as "treated" and '
            '"control", or a weight for each of several levels, by name.'
        )
    return levels[::-1], None


def _read_weights(compare: Any) -> tuple[list[str], FloatArray | None]:
    """Read the levels and weights of a contrast. Those of a plain difference give a pair."""
    levels = [stripped(label_text(level)) for level, _ in compare.items()]
    weights = np.array([validation.number(weight, "compare") for _, weight in compare.items()])
    if not weights.any() or abs(weights.sum()) > _WEIGHT_TOLERANCE * np.abs(weights).sum():
        raise ValueError(
            f"`compare` has weights that add up to {shown(weights.sum())}. Those of a contrast add "
            "up to 0 and are not all 0, as -1, 0.5 and 0.5 do."
        )
    if len(set(levels)) < len(levels):
        raise ValueError(f"`compare` names a level twice: {listed(levels)}. Give each one weight.")
    if sorted(weights) == [-1, 1]:
        return [levels[index] for index in weights.argsort()], None
    return levels, weights - weights.mean()


def _column_with_levels(tested: list[Term], levels: list[str]) -> Column:
    """Find the one tested column that has all these levels, and return it as categories."""
    columns = [as_categories(column) for column in columns_in(tested)]
    by_name = {
        column.name: column for column in columns if set(levels) <= set(present_levels(column))
    }
    if len(by_name) != 1:
        all_levels = [level for column in columns for level in present_levels(column)]
        raise ValueError(
            f"`compare` names {listed(levels)}, which must be levels of one column of `predictor`. "
            f"Its levels are {listed(all_levels)}."
        )
    (found,) = by_name.values()
    return found


def other_contrasts(tested: list[Term]) -> list[Term]:
    """Make the terms that let the levels differ in every way that a tested contrast does not see.

    Adjusting for them gives each level a separate mean, so those differences stay out of the error.
    """
    others: list[Term] = []
    for term in tested:
        for index, column in enumerate(term):
            if column.scores is None:
                continue
            _check_all_present(column)
            mean_and_contrast = np.stack([np.ones(column.scores.size), column.scores])
            # The right singular vectors after the first two are orthogonal to both rows.
            complement = np.linalg.svd(mean_and_contrast)[2][2:]
            for number, scores in enumerate(complement, start=2):
                other = column._replace(name=f"contrast {number}", scores=scores)
                others.append((*term[:index], other, *term[index + 1 :]))
    return others


def _check_all_present(column: Column) -> None:
    """Refuse a contrast with a level that has no row left."""
    present = present_levels(column)
    absent = [level for level in column.levels or [] if level not in present]
    if absent:
        raise ValueError(
            f"`compare` gives a weight to {listed(absent)}, but every row of that level was left "
            "out for a missing value. Fill those in, or drop the level from `compare`."
        )

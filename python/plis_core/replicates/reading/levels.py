"""Read, reorder and describe the levels of a column of categories.

Such a column holds a *code* for each row: the index of its level, or NaN if the entry is missing.
"""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.labels import label_text
from plis_core.support.arrays import FloatArray

# A printed model names this many levels of a column, and counts the rest.
_MAX_LEVELS_SHOWN = 8
# The weights of a contrast are rounded to this many decimals, so that 0 and 1 are recognised.
_WEIGHT_DECIMALS = 9


def level_of(column: Column, code: float) -> str:
    """Return the level that a code stands for."""
    return (column.levels or [])[int(code)]


def level_counts(column: Column) -> list[tuple[str, int]]:
    """List the levels that some row has, in their order, each with its number of rows."""
    codes, counts = np.unique(column.values[~np.isnan(column.values)], return_counts=True)
    return [(level_of(column, code), int(count)) for code, count in zip(codes, counts, strict=True)]


def present_levels(column: Column) -> list[str]:
    """List the levels that some row has, in their order."""
    return [level for level, _ in level_counts(column)]


def by_row(column: Column, of_levels: FloatArray | list[float]) -> FloatArray:
    """Give each row the number that belongs to its level, or NaN if its entry is missing."""
    # A missing entry gets the index -1, which finds the NaN at the end.
    numbers = np.r_[of_levels, np.nan]
    codes = np.nan_to_num(column.values, nan=-1).astype(np.intp)
    return np.asarray(numbers[codes], dtype=np.float64)


def recoded(column: Column, levels: list[str]) -> Column:
    """Return the column with these levels in this order. Any other level becomes missing."""
    old_levels = column.levels or []
    new_code = {level: float(code) for code, level in enumerate(levels)}
    codes = by_row(column, [new_code.get(level, np.nan) for level in old_levels])
    reference = None
    if column.reference is not None:
        weight = dict(zip(old_levels, column.reference, strict=True))
        reference = np.array([weight[level] for level in levels])
    return column._replace(values=codes, levels=levels, reference=reference)


def as_categories(column: Column) -> Column:
    """Return the column with a level for each distinct number, unless it has levels already."""
    if column.levels is not None:
        return column
    is_missing = np.isnan(column.values)
    distinct = np.unique(column.values[~is_missing])
    codes = np.where(is_missing, np.nan, distinct.searchsorted(column.values))
    levels = [label_text(number) for number in distinct]
    if len(set(levels)) < len(levels):
        # Some numbers differ only in digits that a label leaves out.
        levels = [repr(number) for number in distinct.tolist()]
    return column._replace(values=codes, levels=levels)


def with_levels(column: Column, texts: list[str | None]) -> Column:
    """Return the column with these entries as levels, in order of appearance. None is missing."""
    levels = [text for text in dict.fromkeys(texts) if text is not None]
    code_of: dict[str | None, float] = {level: float(code) for code, level in enumerate(levels)}
    codes = np.array([code_of.get(text, np.nan) for text in texts])
    return column._replace(values=codes, levels=levels)


def levels_text(column: Column) -> str:
    """Describe a column for a printed model, such as "a (10), b (12)" or "a slope"."""
    if column.levels is None:
        return "a slope"
    entries = [f"{level} ({count})" for level, count in level_counts(column)]
    text = ", ".join(entries[:_MAX_LEVELS_SHOWN])
    if len(entries) > _MAX_LEVELS_SHOWN:
        text += f" and {len(entries) - _MAX_LEVELS_SHOWN} more"
    return text


def contrast_text(levels: list[str], weights: FloatArray) -> str:
    """Put a contrast into words, such as "0.5 times b plus 0.5 times c minus a"."""
    added = []
    subtracted = []
    for level, weight in zip(levels, weights.round(_WEIGHT_DECIMALS), strict=True):
        # A level such as 3 would read as part of a sum.
        name = f"level {level}" if level[:1].isdigit() else level
        part = name if abs(weight) == 1 else f"{abs(weight):.3g} times {name}"
        if weight < 0:
            subtracted.append(f"minus {part}")
        elif weight != 0:
            added.append(f"plus {part}")
    return " ".join(added + subtracted).removeprefix("plus ")

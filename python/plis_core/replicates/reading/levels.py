"""The levels of a column of categories."""

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.labels import label_text
from plis_core.support.arrays import FloatArray, IntArray


def present_levels(column: Column) -> tuple[list[str], IntArray]:
    """The levels that some row has, and the number of rows of each."""
    codes, counts = np.unique(column.values[~np.isnan(column.values)], return_counts=True)
    return [(column.levels or [])[int(code)] for code in codes], counts


def levels_text(column: Column) -> str:
    """The levels with their numbers of rows, for a printed model."""
    if column.levels is None:
        return "a slope"
    pairs = [f"{level} ({count})" for level, count in zip(*present_levels(column), strict=True)]
    return ", ".join(pairs[:8]) + (f" and {len(pairs) - 8} more" if len(pairs) > 8 else "")


def by_row(column: Column, of_levels: FloatArray | list[float]) -> FloatArray:
    """Give each row the number that belongs to its level, or NaN if its entry is missing."""
    codes = np.nan_to_num(column.values, nan=-1).astype(np.intp)
    return np.asarray(np.r_[of_levels, np.nan][codes], dtype=np.float64)


def recoded(column: Column, levels: list[str]) -> Column:
    """The column with these levels in this order. Any other level becomes missing."""
    place = {level: float(code) for code, level in enumerate(levels)}
    codes = by_row(column, [place.get(level, np.nan) for level in column.levels or []])
    if column.reference is not None:
        weights = dict(zip(column.levels or [], column.reference, strict=True))
        column = column._replace(reference=np.array([weights[level] for level in levels]))
    return column._replace(values=codes, levels=levels)


def as_categories(column: Column) -> Column:
    """The column with a level for each distinct number, unless it has levels already."""
    if column.levels is not None:
        return column
    distinct = np.unique(column.values[~np.isnan(column.values)])
    codes = np.where(np.isnan(column.values), np.nan, distinct.searchsorted(column.values))
    levels = list(map(label_text, distinct))
    if len(set(levels)) < len(levels):
        levels = list(map(repr, distinct.tolist()))
    return column._replace(values=codes, levels=levels)


def contrast_text(levels: list[str], weights: FloatArray) -> str:
    """A contrast in words, such as "0.5 times b plus 0.5 times c minus a"."""
    # A level such as 3 would read as part of a sum.
    levels = [f"level {level}" if level[:1].isdigit() else level for level in levels]
    pairs = sorted(zip(levels, weights.round(9), strict=True), key=lambda pair: pair[1] < 0)
    parts = [
        f"{'minus' if weight < 0 else 'plus'} "
        + (level if abs(weight) == 1 else f"{abs(weight):.3g} times {level}")
        for level, weight in pairs
        if weight
    ]
    return " ".join(parts).removeprefix("plus ")


def with_levels(column: Column, texts: list[str | None]) -> Column:
    """The column with these entries as categories, in order of appearance. None is missing."""
    levels = [text for text in dict.fromkeys(texts) if text is not None]
    place: dict[str | None, float] = {level: float(code) for code, level in enumerate(levels)}
    codes = np.array([place.get(text, np.nan) for text in texts])
    return column._replace(values=codes, levels=levels)


def level_of(column: Column, code: float) -> str:
    """Return the level that a code stands for."""
    return (column.levels or [])[int(code)]

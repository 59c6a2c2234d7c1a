"""Look a column of the design over for the slips that sample sheets have."""

import re
import unicodedata

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.support.arrays import FloatArray, IntArray
from plis_core.support.checks import listed, shown

_MISSING_WORDS = {"", "na", "n/a", "nan", "null", "#n/a", "<na>", ".", "?"}
_MISSING_CODES = {-9.0, *(sign * (10.0**digits - 1) for digits in range(2, 7) for sign in (1, -1))}


def looked_over(column: Column, argument: str, is_strict: bool) -> tuple[Column, list[str]]:
    """The column with its text in one order on every machine, and the doubts about it.

    If `is_strict`, what cannot have been meant is refused.
    """
    said = f"`{argument}`" + ("" if column.name == argument else f" ({column.name})")
    if column.levels is None:
        if np.isinf(column.values).any():
            raise ValueError(f"{said} has infinite values. Use NaN or NA for missing ones.")
        return column, _missing_codes(column.values, said)
    column = _sorted(column) if column.is_text else column
    levels, counts = present_levels(column)
    is_tested, slips, doubts = argument == "predictor", [], []
    if blanks := [level for level in levels if level.strip().casefold() in _MISSING_WORDS]:
        slips.append(
            f"{said} has the level {shown(blanks[0])}, which looks like an empty cell or a code "
            "for a missing value. Use NaN or NA there, which leaves those rows out, or fill it in."
        )
    if len({"".join(level.split()).casefold() for level in levels}) < len(levels):
        slips.append(
            f"{said} has levels that differ only in case or spaces: {listed(levels)}. Mend their "
            "spelling, or if they truly differ, rename them."
        )
    is_numeric = column.is_text and len(levels) > 2 and all(map(_is_number, levels))
    if is_numeric and (counts.min() == 1 or any(float(level) % 1 for level in levels)):
        slips.append(
            f"{said} holds numbers as text ({listed(levels, 4)}), each of which would be a "
            "category. Convert it to numbers for a slope, or to a categorical column (a factor)."
        )
    if slips and (is_strict or (is_tested and len(levels) > 2)):
        raise ValueError(slips[0])
    if is_tested and len(levels) > 2 and counts.min() == 1:
        doubts.append(
            f"{said} has a level with one replicate: {levels_text(column)}. Check its spelling, "
            "or leave it out with `compare`."
        )
    if (
        is_tested
        and column.is_text
        and len(levels) == 2
        and not all(map(_is_number, levels))
        and _alphabetic(levels[0]) > _alphabetic(levels[1])
    ):
        doubts.append(
            f"{said} has the levels {listed(levels)}, whose order depends on how text is sorted. "
            "The first is the reference. Say which you mean with `compare`, or with a factor."
        )
    return column, slips + doubts


def present_levels(column: Column) -> tuple[list[str], IntArray]:
    codes, counts = np.unique(column.values[~np.isnan(column.values)], return_counts=True)
    return [(column.levels or [])[int(code)] for code in codes], counts


def levels_text(column: Column) -> str:
    if column.levels is None:
        return "a slope"
    pairs = [f"{level} ({count})" for level, count in zip(*present_levels(column), strict=True)]
    return ", ".join(pairs[:8]) + (f" and {len(pairs) - 8} more" if len(pairs) > 8 else "")


def recoded(column: Column, levels: list[str]) -> Column:
    """With these levels in this order. Any other becomes missing."""
    places = [levels.index(level) if level in levels else np.nan for level in column.levels or []]
    codes = np.r_[places, np.nan][np.nan_to_num(column.values, nan=-1).astype(np.intp)]
    return column._replace(values=codes, levels=levels)


def _sorted(column: Column) -> Column:
    levels = sorted(column.levels or [])
    is_pair = len(levels) == 2 and all(map(_is_number, levels))
    levels = sorted(levels, key=float) if is_pair else levels
    return column if levels == column.levels else recoded(column, levels)


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", text))


def _alphabetic(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())


def _missing_codes(values: FloatArray, said: str) -> list[str]:
    """A usual code that lies farther from the other values than they lie from each other."""
    distinct = np.unique(values[~np.isnan(values)])
    rest = distinct[~np.isin(distinct, list(_MISSING_CODES))]
    for code in _MISSING_CODES.intersection(distinct.tolist()) if rest.size > 1 else ():
        if np.abs(rest - code).min() > np.ptp(rest) and (code != -9 or rest[0] >= 0):
            return [
                f"{said} has the value {code:g} in {np.count_nonzero(values == code)} rows, which "
                "looks like a code for missing. It was taken as a number. Use NaN or NA instead."
            ]
    return []

"""Undo what typing and saving do to a column of text, where that has only one reading."""

import re

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.levels import by_row, recoded

# A zero-width space and a byte order mark are invisible too, but `str.strip` leaves them.
_OUTER_SPACES = re.compile(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$")
# U+2212 is the minus sign of typeset text.
_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# A number such as 1,250, whose comma may be a decimal comma or may separate thousands.
_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2},\d{3}")


def stripped(text: str) -> str:
    """Remove the spaces around a text."""
    return _OUTER_SPACES.sub("", text)


def is_number(text: str) -> bool:
    """Tell whether the text is a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(text))


def as_number(text: str) -> float:
    """Return the value of a text for which `is_number` holds."""
    return float(text.replace(",", ".").replace("\u2212", "-"))


def cleaned(column: Column) -> Column:
    """Drop stray spaces, take blank cells as missing, and read numbers with decimal commas.

    Levels that came as text are also sorted, in the same order on every machine.
    """
    if column.levels is None:
        return column
    stripped_levels = [stripped(level) for level in column.levels]
    column = column._replace(levels=stripped_levels)
    levels = list(dict.fromkeys(stripped_levels))
    # Beside one other level, a blank may be a group: a column of ticks.
    if len(levels) != 2:
        levels = [level for level in levels if level]
    if not column.is_text:
        return recoded(column, levels)
    if _have_decimal_commas(levels):
        values = by_row(recoded(column, levels), [as_number(level) for level in levels])
        return column._replace(values=values, levels=None, is_text=False)
    if len(levels) == 2 and all(map(is_number, levels)):
        return recoded(column, sorted(levels, key=as_number))
    return recoded(column, sorted(levels))


def _have_decimal_commas(levels: list[str]) -> bool:
    """Tell whether these are three or more numbers whose commas cannot separate thousands."""
    return (
        len(levels) > 2
        and all(is_number(level) and "." not in level for level in levels)
        and any("," in level and not _THOUSANDS.fullmatch(level) for level in levels)
    )

"""Undo what typing and saving do to a column of text, where that has only one reading."""

import re

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.levels import by_row, recoded

# A zero-width space and a byte order mark are invisible too, but `str.strip` leaves them.
_OUTER_SPACES = re.compile(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$")
_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2},\d{3}")


def stripped(text: str) -> str:
    """The text without the spaces around it."""
    return _OUTER_SPACES.sub("", text)


def is_number(text: str) -> bool:
    """Whether the text is a number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(text))


def as_number(text: str) -> float:
    """The value of a text for which `is_number` holds."""
    return float(text.replace(",", ".").replace("\u2212", "-"))


def cleaned(column: Column) -> Column:
    """Drop stray spaces, take blank cells as missing, and read numbers with decimal commas.

    Levels that came as text are also sorted, in the same order on every machine.
    """
    if column.levels is None:
        return column
    column = column._replace(levels=[stripped(level) for level in column.levels])
    levels = list(dict.fromkeys(column.levels or []))
    # Beside one other level, a blank may be a group: a column of ticks.
    if len(levels) != 2:
        levels = [level for level in levels if level]
    if column.is_text and _have_decimal_commas(levels):
        values = by_row(recoded(column, levels), [as_number(level) for level in levels])
        return column._replace(values=values, levels=None, is_text=False)
    if column.is_text:
        is_pair_of_numbers = len(levels) == 2 and all(map(is_number, levels))
        levels = sorted(levels, key=as_number) if is_pair_of_numbers else sorted(levels)
    return recoded(column, levels)


def _have_decimal_commas(levels: list[str]) -> bool:
    """Whether these are three or more numbers whose commas cannot separate thousands."""
    return (
        len(levels) > 2
        and all(is_number(level) and "." not in level for level in levels)
        and any("," in level and not _THOUSANDS.fullmatch(level) for level in levels)
    )

"""Look a column of the design over for the slips that sample sheets have."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.cleaning import as_number, is_number
from plis_core.replicates.reading.levels import levels_text, present_levels
from plis_core.support.arrays import BoolArray, IntArray
from plis_core.support.validation import listed, shown

_MISSING_WORDS = {"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", ".", "?"}
_SPREADSHEET_ERROR = re.compile(r"#(value|ref|div/0|num|null|name)[!?]")
_DASHES = re.compile(r"[-\u2010-\u2015\u2212]+")
_MISSING_CODES = {-9.0, *(sign * (10.0**digits - 1) for digits in range(2, 7) for sign in (1, -1))}
_DATE = re.compile(
    r"(\d{1,4}[-/. ]+(\d{1,2}|[^\W\d]{3,9})[-/. ]+\d{1,4}|[^\W\d]{3,9}\.? \d{1,2},? \d{4})"
    r"([ T]\d{1,2}:\d\d.*)?"
)
_WITH_UNIT = re.compile(r"[-+]?\d+(?:[.,]\d+)?\s*([^\W\d_]{1,8}|%)")
_GROUPED_DIGITS = re.compile(r"[-+]?\d{1,3}([,.' \xa0\u202f]\d{3})+([.,]\d+)?")
# With more levels than this, values such as "61 kg" are a measurement, and no set of doses.
_MOST_DOSES = 6


@dataclass(frozen=True, eq=False)
class Entries:
    """A column of the design, and where the user finds it.

    Attributes:
        column: Its entries, one for each row of the data.
        argument: The argument of `replicate_tests` that it belongs to.
        sheet_rows: Each entry's row of the sheet counted from 0, or None if it was given directly.
        source: The argument that gave the sheet.
    """

    column: Column
    argument: str
    sheet_rows: IntArray | None
    source: str = "sheet"

    def doubts(self) -> list[str]:
        """The warnings about the column. What cannot have been meant raises an error."""
        if self.argument in ("subject", "strata"):
            return self._doubts_about_labels()
        if self.column.levels is None:
            return self._doubts_about_numbers()
        slips = self._missing_words() + self._spellings() + self._numbers_as_text()
        is_tested = self.argument == "predictor"
        if slips and (self.sheet_rows is not None or (is_tested and len(self._levels) > 2)):
            raise ValueError(slips[0])
        return (slips or self._slopes_as_text()) + (self._tested_levels() if is_tested else [])

    @cached_property
    def _rows_of_level(self) -> dict[str, int]:
        levels, counts = present_levels(self.column)
        return dict(zip(levels, counts.tolist(), strict=True))

    @property
    def _levels(self) -> list[str]:
        return list(self._rows_of_level)

    @property
    def _named(self) -> str:
        name = self.column.name
        return f"`{self.argument}`" + ("" if name == self.argument else f" ({name})")

    def _cell(self, level: str) -> str:
        """An entry, and the first row that has it."""
        code = (self.column.levels or []).index(level)
        return f"{shown(level)} {self._first_row(self.column.values == code)}"

    def _first_row(self, is_meant: BoolArray) -> str:
        rows = np.flatnonzero(is_meant)
        if self.sheet_rows is None:
            return f"in entry number {rows[0] + 1}"
        return f"in row {self.sheet_rows[rows].min() + 1} of `{self.source}`"

    def _doubts_about_labels(self) -> list[str]:
        if self.column.levels is None:
            return []
        # One subject may be called "Na", but several rows of "n/a" are not one subject's.
        missing = self._missing_words()
        if missing and self.argument == "strata":
            raise ValueError(missing[0])
        return missing + self._spellings()

    def _doubts_about_numbers(self) -> list[str]:
        """Look for a usual code that lies farther from the other values than they span."""
        values = self.column.values
        if np.isinf(values).any():
            raise ValueError(
                f"{self._named} has infinite values, the first {self._first_row(np.isinf(values))}"
                ". Use NaN or NA for missing ones."
            )
        distinct = np.unique(values[~np.isnan(values)])
        rest = distinct[~np.isin(distinct, list(_MISSING_CODES))]
        for code in _MISSING_CODES.intersection(distinct.tolist()) if rest.size > 1 else ():
            if np.abs(rest - code).min() > np.ptp(rest) and (code != -9 or rest[0] >= 0):
                return [
                    f"{self._named} has the value {code:g} {self._first_row(values == code)}, "
                    "which looks like a code for missing. It was taken as a number. Use NaN or NA "
                    "instead."
                ]
        return []

    def _missing_words(self) -> list[str]:
        # A dash is a level where it stands for "negative", beside "+", or for "no" beside one word.
        may_be_negative = len(self._levels) == 2 or any("+" in level for level in self._levels)
        for level in self._levels:
            is_dash = _DASHES.fullmatch(level) and not may_be_negative
            text = level.casefold()
            if is_dash or text in _MISSING_WORDS or _SPREADSHEET_ERROR.fullmatch(text):
                return [
                    f"{self._named} has {self._cell(level)}, which looks like an empty cell or a "
                    "code for a missing value. Use NaN or NA there, which leaves those rows out, "
                    "or fill it in. If it is a true level, rename it."
                ]
        return []

    def _spellings(self) -> list[str]:
        first_spelling: dict[str, str] = {}
        for level in self._levels:
            other = first_spelling.setdefault("".join(level.split()).casefold(), level)
            if other != level:
                return [
                    f"{self._named} has entries that differ only in case or spaces: "
                    f"{self._cell(other)} and {self._cell(level)}. Mend their spelling, or if they "
                    "truly differ, rename them."
                ]
        return []

    def _numbers_and_words(self) -> tuple[list[str], list[str]]:
        """The levels that are numbers and the others, if the column came as text."""
        numbers: list[str] = []
        words: list[str] = []
        for level in self._levels if self.column.is_text else []:
            is_numeric = is_number(level) or _GROUPED_DIGITS.fullmatch(level)
            (numbers if is_numeric else words).append(level)
        return numbers, words

    def _numbers_as_text(self) -> list[str]:
        """Numbers that are no categories, because some are fractions or come only once."""
        numbers, words = self._numbers_and_words()
        if len(numbers) < 3 or len(words) > len(numbers) / 4:
            return []
        comes_once = min(self._rows_of_level[level] for level in numbers) == 1
        if words:
            return [self._word_among_numbers(words[0])] if comes_once else []
        if comes_once or any(not is_number(level) or as_number(level) % 1 for level in numbers):
            return [
                f"{self._named} holds numbers as text ({listed(numbers, 4)}), each of which would "
                "be a category. Convert it to numbers for a slope, or to a categorical column (a "
                "factor)."
            ]
        return []

    def _word_among_numbers(self, word: str) -> str:
        return (
            f"{self._named} has {self._cell(word)}, among numbers. That makes the column text, and "
            "each number a category. Mend that entry and convert the column to numbers for a "
            "slope, or convert it to a categorical column (a factor)."
        )

    def _slopes_as_text(self) -> list[str]:
        """Text that makes sense as categories, but was more likely meant as a slope."""
        numbers, words = self._numbers_and_words()
        rows_of_words = sum(self._rows_of_level[word] for word in words)
        if len(numbers) >= 2 and 0 < rows_of_words <= sum(self._rows_of_level.values()) / 10:
            return [self._word_among_numbers(words[0])]
        if len(words) < 3 or numbers:
            return []
        units = {found[1] if (found := _WITH_UNIT.fullmatch(word)) else None for word in words}
        if sum(bool(_DATE.fullmatch(word)) for word in words) > len(words) / 2:
            kind, remedy = "dates", "dates"
        elif len(units) == 1 and None not in units and len(words) > _MOST_DOSES:
            kind, remedy = "numbers with a unit", "numbers"
        else:
            return []
        return [
            f"{self._named} holds {kind} as text, such as {self._cell(words[0])}. Each was taken "
            f"as a category. Convert the column to {remedy} for a slope, or to a categorical "
            "column (a factor) if you mean categories."
        ]

    def _tested_levels(self) -> list[str]:
        levels = self._levels
        if len(levels) > 2 and min(self._rows_of_level.values()) == 1:
            lone = min(levels, key=self._rows_of_level.__getitem__)
            return [
                f"{self._named} has a level with one replicate: {levels_text(self.column)}. Check "
                f"the spelling of {self._cell(lone)}, or leave it out with `compare`."
            ]
        is_pair_of_words = (
            self.column.is_text and len(levels) == 2 and not all(map(is_number, levels))
        )
        if is_pair_of_words and _alphabetic(levels[0]) > _alphabetic(levels[1]):
            return [
                f"{self._named} has the levels {listed(levels)}, whose order depends on how text "
                "is sorted. The first is the reference. Say which you mean with `compare`, or "
                "with a factor."
            ]
        return []


def _alphabetic(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())

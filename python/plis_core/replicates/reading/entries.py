"""Check a column of the design for the entry errors that sample sheets have.

"Entries as people type them" in docs/sheets.md lists them. The limits here were set by judgement.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.cleaning import as_number, is_number
from plis_core.replicates.reading.levels import level_counts, levels_text
from plis_core.replicates.reading.terms import argument_text
from plis_core.support.arrays import BoolArray, IntArray
from plis_core.support.validation import listed, shown

_MISSING_WORDS = {"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", ".", "?"}
_SPREADSHEET_ERROR = re.compile(r"#(value|ref|div/0|num|null|name)[!?]")
_DASHES = re.compile(r"[-\u2010-\u2015\u2212]+")
# The usual codes for a missing number: -9, and 99 to 999999 with either sign. The first is also an
# ordinary value, so it counts only in a column without other negative numbers.
_SHORT_CODE = -9.0
_MISSING_CODES = {
    _SHORT_CODE,
    *(sign * (10.0**digits - 1) for digits in range(2, 7) for sign in (1, -1)),
}
# Dates such as "2024-03-01", "1 Mar 2024" and "March 1, 2024", with or without a time.
_DATE = re.compile(
    r"(\d{1,4}[-/. ]+(\d{1,2}|[^\W\d]{3,9})[-/. ]+\d{1,4}|[^\W\d]{3,9}\.? \d{1,2},? \d{4})"
    r"([ T]\d{1,2}:\d\d.*)?"
)
# A number such as "61 kg" or "5%". The group is its unit of measurement.
_WITH_UNIT = re.compile(r"[-+]?\d+(?:[.,]\d+)?\s*([^\W\d_]{1,8}|%)")
# A number such as "1,250,000" or "1 250,5".
_GROUPED_DIGITS = re.compile(r"[-+]?\d{1,3}([,.' \xa0\u202f]\d{3})+([.,]\d+)?")
# With more levels than this, values such as "61 kg" are a measurement, and no set of doses.
_MAX_DOSES = 6
# Two values give the same test as categories and as a slope, so only more can be misread.
_MIN_VALUES_OF_SLOPE = 3
# Text is taken for a column of numbers with some wrong entries if it has at least this many numeric
# levels for each other level, or this many rows for each row that holds a word.
_NUMBERS_PER_WORD = 4
_ROWS_PER_WORD = 10
_MAX_NUMBERS_SHOWN = 4


@dataclass(frozen=True, eq=False)
class Entries:
    """A column of the design, and where the user finds it.

    A method that looks for one kind of error returns a list with one message, or an empty list.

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

    def check(self) -> list[str]:
        """Return the warnings about the column. What cannot have been meant raises an error."""
        if self.argument in ("subject", "strata"):
            return self._check_labels()
        if self.column.levels is None:
            return self._check_numbers()
        return self._check_categories()

    def _check_labels(self) -> list[str]:
        """Check the labels of subjects or strata."""
        if self.column.levels is None:
            return []
        # One subject may be called "Na", but several rows of "n/a" are not one subject's.
        missing = self._words_for_missing()
        if missing and self.argument == "strata":
            raise ValueError(missing[0])
        return missing + self._two_spellings()

    def _check_numbers(self) -> list[str]:
        """Refuse infinite values, and warn of a code for missing that is far from the rest.

        A code is far if its distance from the other values exceeds their range.
        """
        values = self.column.values
        if np.isinf(values).any():
            raise ValueError(
                f"{self._named} has infinite values, the first {self._first_row(np.isinf(values))}"
                ". Use NaN or NA for missing ones."
            )
        distinct = np.unique(values[~np.isnan(values)])
        others = distinct[~np.isin(distinct, list(_MISSING_CODES))]
        if others.size < 2:
            return []
        for code in _MISSING_CODES.intersection(distinct.tolist()):
            is_far = np.abs(others - code).min() > np.ptp(others)
            may_be_ordinary = code == _SHORT_CODE and others.min() < 0
            if is_far and not may_be_ordinary:
                return [
                    f"{self._named} has the value {code:g} {self._first_row(values == code)}, "
                    "which looks like a code for missing. It was taken as a number. Use NaN or NA "
                    "instead."
                ]
        return []

    def _check_categories(self) -> list[str]:
        """Check the levels of a predictor or of a column to adjust for.

        An entry error is refused in a sheet, and in a predictor with more than two levels.
        Elsewhere it gives a warning.
        """
        entry_errors = self._words_for_missing() + self._two_spellings() + self._numbers_as_text()
        is_tested = self.argument == "predictor"
        is_refused = self.sheet_rows is not None or (is_tested and len(self._levels) > 2)
        if entry_errors and is_refused:
            raise ValueError(entry_errors[0])
        warnings = entry_errors or self._slope_as_text()
        if is_tested:
            warnings += self._level_with_one_row() + self._ambiguous_reference()
        return warnings

    def _words_for_missing(self) -> list[str]:
        """Look for a level such as "n/a", "#VALUE!" or a dash."""
        # A dash is a level where it stands for "negative", beside "+", or for "no" beside one word.
        dash_is_level = len(self._levels) == 2 or any("+" in level for level in self._levels)
        for level in self._levels:
            is_dash = _DASHES.fullmatch(level) and not dash_is_level
            text = level.casefold()
            if is_dash or text in _MISSING_WORDS or _SPREADSHEET_ERROR.fullmatch(text):
                return [
                    f"{self._named} has {self._located(level)}, which looks like an empty cell or "
                    "a code for a missing value. Use NaN or NA there, which leaves those rows out, "
                    "or fill it in. If it is a true level, rename it."
                ]
        return []

    def _two_spellings(self) -> list[str]:
        """Look for two levels that differ only in case or spaces."""
        first_spellings: dict[str, str] = {}
        for level in self._levels:
            simplified = "".join(level.split()).casefold()
            first = first_spellings.setdefault(simplified, level)
            if first != level:
                return [
                    f"{self._named} has entries that differ only in case or spaces: "
                    f"{self._located(first)} and {self._located(level)}. Correct their spelling, "
                    "or if they truly differ, rename them."
                ]
        return []

    def _numbers_as_text(self) -> list[str]:
        """Look for numbers that are no categories, because some are fractions or come only once."""
        numbers, words = self._numbers_and_words()
        if len(numbers) < _MIN_VALUES_OF_SLOPE or len(numbers) < _NUMBERS_PER_WORD * len(words):
            return []
        comes_once = any(self._row_counts[level] == 1 for level in numbers)
        if words:
            return [self._word_among_numbers(words[0])] if comes_once else []
        are_whole = all(is_number(level) and as_number(level).is_integer() for level in numbers)
        if comes_once or not are_whole:
            return [
                f"{self._named} holds numbers as text ({listed(numbers, _MAX_NUMBERS_SHOWN)}), "
                "each of which would be a category. Convert it to numbers for a slope, or to a "
                "categorical column (a factor)."
            ]
        return []

    def _slope_as_text(self) -> list[str]:
        """Look for text that makes sense as categories, but was more likely meant as a slope."""
        numbers, words = self._numbers_and_words()
        n_rows = sum(self._row_counts.values())
        n_word_rows = sum(self._row_counts[word] for word in words)
        if words and len(numbers) >= 2 and n_rows >= _ROWS_PER_WORD * n_word_rows:
            return [self._word_among_numbers(words[0])]
        if numbers or len(words) < _MIN_VALUES_OF_SLOPE:
            return []
        if _are_mostly_dates(words):
            return [self._values_as_text(words[0], kind="dates", convert_to="dates")]
        if len(words) > _MAX_DOSES and _have_one_unit(words):
            return [self._values_as_text(words[0], "numbers with a unit", convert_to="numbers")]
        return []

    def _level_with_one_row(self) -> list[str]:
        """Look among three or more levels for one with a single row, which may be misspelt."""
        lone_levels = [level for level, count in self._row_counts.items() if count == 1]
        if len(self._levels) <= 2 or not lone_levels:
            return []
        return [
            f"{self._named} has a level with one replicate: {levels_text(self.column)}. Check "
            f"the spelling of {self._located(lone_levels[0])}, or leave it out with `compare`."
        ]

    def _ambiguous_reference(self) -> list[str]:
        """Look for two words whose order by character code is not their alphabetical order."""
        levels = self._levels
        if not self.column.is_text or len(levels) != 2 or all(map(is_number, levels)):
            return []
        if _alphabetical_key(levels[0]) <= _alphabetical_key(levels[1]):
            return []
        return [
            f"{self._named} has the levels {listed(levels)}, whose order depends on how text "
            "is sorted. The first is the reference. Say which you mean with `compare`, or "
            "with a factor."
        ]

    @cached_property
    def _row_counts(self) -> dict[str, int]:
        """The number of rows of each level that some row has."""
        return dict(level_counts(self.column))

    @property
    def _levels(self) -> list[str]:
        """The levels that some row has."""
        return list(self._row_counts)

    def _numbers_and_words(self) -> tuple[list[str], list[str]]:
        """Split the levels into numbers and others. Both are empty unless they came as text."""
        numbers: list[str] = []
        words: list[str] = []
        if self.column.is_text:
            for level in self._levels:
                if is_number(level) or _GROUPED_DIGITS.fullmatch(level):
                    numbers.append(level)
                else:
                    words.append(level)
        return numbers, words

    @property
    def _named(self) -> str:
        """What a message calls the column."""
        return argument_text(self.argument, self.column.name)

    def _located(self, level: str) -> str:
        """Quote a level, and name the first row that has it."""
        code = (self.column.levels or []).index(level)
        return f"{shown(level)} {self._first_row(self.column.values == code)}"

    def _first_row(self, is_meant: BoolArray) -> str:
        """Say where the user finds the first of the marked entries, counting from 1."""
        rows = np.flatnonzero(is_meant)
        if self.sheet_rows is None:
            return f"in entry number {rows[0] + 1}"
        return f"in row {self.sheet_rows[rows].min() + 1} of `{self.source}`"

    def _word_among_numbers(self, word: str) -> str:
        """Write the message for a word that has made a column of numbers text."""
        return (
            f"{self._named} has {self._located(word)}, among numbers. That makes the column text, "
            "and each number a category. Correct that entry and convert the column to numbers for "
            "a slope, or convert it to a categorical column (a factor)."
        )

    def _values_as_text(self, example: str, kind: str, convert_to: str) -> str:
        """Write the message for dates or measurements that were stored as text."""
        return (
            f"{self._named} holds {kind} as text, such as {self._located(example)}. Each was taken "
            f"as a category. Convert the column to {convert_to} for a slope, or to a categorical "
            "column (a factor) if you mean categories."
        )


def _are_mostly_dates(words: list[str]) -> bool:
    """Tell whether more than half of the texts are dates."""
    dates = [word for word in words if _DATE.fullmatch(word)]
    return len(dates) > len(words) / 2


def _have_one_unit(words: list[str]) -> bool:
    """Tell whether every text is a number with the same unit of measurement."""
    matches = [_WITH_UNIT.fullmatch(word) for word in words]
    return all(matches) and len({found[1] for found in matches if found}) == 1


def _alphabetical_key(text: str) -> str:
    """Drop the case, accents and punctuation of a text, which a dictionary's order ignores."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())

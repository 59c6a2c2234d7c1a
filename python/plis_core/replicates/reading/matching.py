"""Find the row of the sample sheet that belongs to each row of the data."""

import enum
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.inputs.record import Axis
from plis_core.replicates.reading.cleaning import as_number, is_number
from plis_core.replicates.reading.row_keys import Key, contained, keys_of
from plis_core.replicates.reading.sheet import Sheet
from plis_core.support.arrays import IntArray
from plis_core.support.validation import listed, shown

_ID_NAME = re.compile(
    r"(.*[\W_])?(ids?|subj(ect)?|sub|participant|patient|donor|animal|individual|person|sample)"
    r"[\W_]?(id|no|nr|num|number|code|name)?|.*(?-i:[a-z](ID|Id))|[sp]id",
    re.IGNORECASE,
)
_ROW_LABELS = "its row labels"
_BY_POSITION = "match by position, with match=False (FALSE in R)"


class Matching(NamedTuple):
    """How the rows of the data were matched to those of the sheet.

    Attributes:
        order: For each row of the data, its row of the sheet.
        how: The rule that was used, in words, such as "by position".
        doubts: Warnings that another reading is possible.
    """

    order: IntArray
    how: str
    doubts: tuple[str, ...] = ()


class _Evidence(enum.IntEnum):
    """Why a column may hold the labels of the data's rows, from the best reason to the worst."""

    SAME_NAME = enum.auto()
    TEXT = enum.auto()
    NAMED_LIKE_AN_ID = enum.auto()
    NUMBERS = enum.auto()


class _Candidate(NamedTuple):
    """A column of the sheet, and for each row of the data its row there, or None."""

    name: str | None
    evidence: _Evidence
    rows: list[int | None]
    repeats: bool = False

    @property
    def title(self) -> str:
        return _ROW_LABELS if self.name is None else f"the column {shown(self.name)}"

    @property
    def share(self) -> float:
        return 1 - self.rows.count(None) / len(self.rows)

    @property
    def is_usable(self) -> bool:
        """Whether the column has each label of the data exactly once."""
        return self.share == 1 and not self.repeats

    @property
    def keeps_the_order(self) -> bool:
        return all(row in (None, place) for place, row in enumerate(self.rows))


def matched_rows(sheet: Sheet, rows: Axis, n_rows: int, match: Any, subject: Any) -> Matching:
    """Match by the column that `match` names, by position if it is False, or as the labels allow.

    `subject` is the name of the subjects' column, if one was given.
    """
    if match is False:
        return _by_position(sheet, n_rows)
    if match is not None:
        return _by_named_columns(sheet, rows, names_in_match(match))
    if rows.labels is None:
        return _by_position(sheet, n_rows)
    labels = list(rows.labels)
    level_names = [str(name) for name in getattr(rows.labels, "names", [])]
    if len(level_names) > 1 and set(level_names) <= sheet.columns.keys():
        return _by_named_columns(sheet, rows, level_names)
    keys = keys_of(labels)
    numbers = _numbers_among(labels, keys)

    def has_a_label(column: Column) -> bool:
        return bool(np.isin(column.values, numbers).any())

    candidates = [
        candidate
        for name, entries in _possible_labels(sheet, has_a_label)
        if (candidate := _with_equal_labels(name, entries, keys, rows.name, subject))
    ]
    if _count_up(keys) and not any(c.evidence is _Evidence.SAME_NAME for c in candidates):
        return _with_counting_labels(sheet, rows, keys, candidates)
    if not candidates:
        return _by_parts_of_labels(sheet, labels, subject)
    best = _best(candidates)
    return _accepted(best, labels)._replace(doubts=_may_be_row_numbers(best, rows, keys, sheet))


def names_in_match(match: Any) -> list[str]:
    names = [match] if isinstance(match, str) else list(match) if np.iterable(match) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise TypeError(
            "`match` must name the column that holds the labels of the rows, or be false to match "
            f"by position, but it is {shown(match)}."
        )
    return names


def _by_position(sheet: Sheet, n_rows: int) -> Matching:
    order = np.arange(sheet.size)
    if sheet.size > n_rows:
        is_empty = sheet.empty_rows()
        order = order[:n_rows] if is_empty[n_rows:].all() else order[~is_empty]
    if order.size != n_rows:
        raise ValueError(
            f"`sheet` has {sheet.size} rows, but `data` has {n_rows}, and they share no labels. "
            "Give one row a replicate in both; `data` may be transposed."
        )
    return Matching(order, "by position")


def _by_named_columns(sheet: Sheet, rows: Axis, names: list[str]) -> Matching:
    columns = [sheet.texts(name) for name in names]
    if rows.labels is None:
        raise ValueError(
            "`match` names a column, but the rows of `data` have no labels. Give them labels, as "
            "an index in Python or as row names in R, or drop `match`."
        )
    labels = list(rows.labels)
    entries = columns[0] if len(names) == 1 else list(zip(*columns, strict=True))
    found = _found(" + ".join(names), _Evidence.SAME_NAME, keys_of(labels), keys_of(entries))
    if found.share < 1 and (in_parts := _in_parts(found.name, entries, labels)).share == 1:
        found = in_parts
    return _accepted(found, labels)


def _possible_labels(
    sheet: Sheet, may_be_numbers: Callable[[Column], bool]
) -> Iterator[tuple[str | None, Sequence[Any]]]:
    """The sheet's row labels and its columns as text. Most numeric ones need not be converted."""
    if sheet.labels is not None:
        yield None, list(sheet.labels)
    for name in sheet.columns:
        try:
            column = sheet.column(name, "sheet")
        except (TypeError, ValueError):
            # Such as a column of lists, which can hold no labels.
            continue
        if column.levels is not None or may_be_numbers(column):
            yield name, sheet.texts_of(column)


def _numbers_among(labels: list[Any], keys: list[Key]) -> list[float]:
    """The numbers that the labels may stand for, also where R has put an X before them."""
    texts = {*map(str, labels), *filter(None, keys)}
    return [as_number(text) for text in texts if is_number(text)]


def _is_named_like_an_id(name: str | None, subject: str | None) -> bool:
    return name is not None and (name == subject or bool(_ID_NAME.fullmatch(name)))


def _with_equal_labels(
    name: str | None, entries: Sequence[Any], keys: list[Key], axis: str | None, subject: Any
) -> _Candidate | None:
    """None if the column shares too few labels with the data to be meant."""
    own = keys_of(entries)
    if set(own).isdisjoint(filter(None, keys)):
        return None
    is_numeric = all(key is None or key.isdigit() for key in own)
    if name is not None and axis is not None and name.casefold() == axis.casefold():
        evidence = _Evidence.SAME_NAME
    elif not is_numeric or (name is None and own == keys):
        evidence = _Evidence.TEXT
    elif name is None or _is_named_like_an_id(name, subject):
        evidence = _Evidence.NAMED_LIKE_AN_ID
    else:
        evidence = _Evidence.NUMBERS
    found = _found(name, evidence, keys, own)
    # A column of numbers, such as ages, may meet a few labels by chance.
    return found if found.share >= 0.5 or evidence <= _Evidence.TEXT else None


def _found(name: str | None, evidence: _Evidence, keys: list[Key], own: list[Key]) -> _Candidate:
    if own[: len(keys)] == keys and not any(own[len(keys) :]):
        return _Candidate(name, evidence, list(range(len(keys))))
    row_of: dict[Key, int] = {key: row for row, key in enumerate(own) if key is not None}
    counts = Counter(own)
    repeats = any(counts[key] > 1 for key in keys if key is not None)
    return _Candidate(name, evidence, [row_of.get(key) for key in keys], repeats)


def _best(candidates: list[_Candidate]) -> _Candidate:
    """The column with the best reason among those that have every label, if they leave no doubt."""

    def rank(one: _Candidate) -> tuple[Any, ...]:
        return one.evidence is not _Evidence.SAME_NAME, not one.is_usable, -one.share, one.evidence

    best = min(candidates, key=rank)
    for other in candidates if best.is_usable else []:
        if rank(other) == rank(best) and other.rows != best.rows:
            raise ValueError(
                f"`sheet` has the labels of the rows of `data` both in {best.title} and in "
                f"{other.title}, in different orders. Name the right column in `match`, or "
                f"{_BY_POSITION}."
            )
    return best


def _accepted(found: _Candidate, labels: list[Any]) -> Matching:
    if strays := [str(one) for one, row in zip(labels, found.rows, strict=True) if row is None]:
        raise ValueError(
            f"`sheet` matches the labels of `data` only in part: {listed(strays)} not found in "
            f"{found.title}. Mend the labels, or drop those rows of `data`. If the labels mean "
            f"nothing, {_BY_POSITION}."
        )
    if found.repeats:
        raise ValueError(
            f"`sheet` is matched to `data` by {found.title}, but labels repeat there, in another "
            "order. Give each row a label of its own, or put both in one order."
        )
    return Matching(np.array(found.rows, np.intp), f"by {found.title}")


def _count_up(keys: Sequence[Key]) -> bool:
    """Whether the labels are 1 to n, or 0 to n - 1, in that order."""
    return any(all(k == str(n) for n, k in enumerate(keys, first)) for first in (0, 1))


def _with_counting_labels(
    sheet: Sheet, rows: Axis, keys: list[Key], found: list[_Candidate]
) -> Matching:
    """Labels from 1 to n may be IDs or mere row numbers. That matters if the sheet is reordered."""
    labels = list(rows.labels)
    usable = [one for one in found if one.is_usable]
    ids = [one for one in usable if one.evidence < _Evidence.NUMBERS or sheet.size != len(labels)]
    best = _best(ids) if ids else None
    # An ID column with a typing error has only most of the labels, but it shows the order too.
    incomplete = [one for one in found if one.evidence < _Evidence.NUMBERS and not one.repeats]
    suspects = [best] if best else usable + incomplete
    rival = next((one for one in suspects if not one.keeps_the_order), None)
    matching = _by_position(sheet, len(labels)) if best is None else _accepted(best, labels)
    if best is not None and sheet.size != len(labels):
        return matching._replace(doubts=_may_be_row_numbers(best, rows, keys, sheet))
    if rival is None:
        return matching
    doubt = (
        f"The labels of `data` count its rows, and `sheet` has them in another order in "
        f"{rival.title}. The rows were matched {matching.how}. {_how_to_settle(rival)}"
    )
    return matching._replace(doubts=(doubt,))


def _may_be_row_numbers(
    found: _Candidate, rows: Axis, keys: list[Key], sheet: Sheet
) -> tuple[str, ...]:
    """Numbers that are left when rows are dropped from a table are no IDs, but look like them."""
    if found.name is None or found.evidence <= _Evidence.TEXT:
        return ()
    # pandas counts rows from 0, and R, whose row names are text, from 1.
    numbers = [int(key or 0) - (not rows.may_be_row_numbers) for key in keys]
    are_rows = len(set(numbers)) == len(numbers) and 0 <= min(numbers) <= max(numbers) < sheet.size
    if not are_rows or numbers == found.rows:
        return ()
    return (
        f"The rows of `data` were matched to `sheet` by {found.title}. But their labels could also "
        "be row numbers that are left from a larger table, and then the order is wrong. "
        + _how_to_settle(found),
    )


def _how_to_settle(found: _Candidate) -> str:
    naming = "put them in a column and name it in `match`"
    naming = naming if found.name is None else f"give match={shown(found.name)}"
    return f"If the labels are IDs, {naming}. If not, put both in one order and {_BY_POSITION}."


def _by_parts_of_labels(sheet: Sheet, labels: list[Any], subject: Any) -> Matching:
    """Match IDs to the names of files that contain them, or else go by position."""
    candidates = []
    for name, entries in _possible_labels(sheet, lambda c: _is_named_like_an_id(c.name, subject)):
        present = [str(entry) for entry in entries if entry is not None]
        is_numeric = all(entry.isdigit() for entry in present)
        is_id = _is_named_like_an_id(name, subject)
        if len(set(present)) == len(present) > 1 and (is_id or not is_numeric):
            evidence = _Evidence.NAMED_LIKE_AN_ID if is_numeric else _Evidence.TEXT
            candidates.append(_in_parts(name, entries, labels)._replace(evidence=evidence))
    candidates = [one for one in candidates if one.share >= 0.5]
    if not candidates:
        return _by_position(sheet, len(labels))
    best = _best(candidates)
    fits_by_position = sheet.size == len(labels)
    # A number in a name such as "scan12" need not be an ID, so position remains possible.
    is_sure = best.evidence is _Evidence.TEXT or not fits_by_position
    is_one_to_one = best.share == 1 and len(set(best.rows)) == len(labels)
    by_label = is_one_to_one or not fits_by_position
    matching = _accepted(best, labels) if by_label else _by_position(sheet, len(labels))
    if best.keeps_the_order or (by_label and is_sure):
        return matching
    doubt = (
        f"The labels of `data`, such as {shown(str(labels[0]))}, resemble {best.title} of `sheet`, "
        f"which is in another order. The rows were matched {matching.how}. {_how_to_settle(best)}"
    )
    return matching._replace(doubts=(doubt,))


def _in_parts(name: str | None, entries: Sequence[Any], labels: list[Any]) -> _Candidate:
    """Find the sheet's entries within the data's labels, or else the labels within the entries."""
    found = _Candidate(name, _Evidence.TEXT, contained(labels, entries))
    if found.share == 1:
        return found
    places = contained(entries, labels)
    counts = Counter(places)
    row_of = {place: row for row, place in enumerate(places) if counts[place] == 1}
    reverse = found._replace(rows=[row_of.get(place) for place in range(len(labels))])
    return max(found, reverse, key=lambda one: one.share)


def check_labels(column: Column, argument: str, rows: Axis) -> list[str]:
    """A column that is given directly is matched by position. Refuse it if its labels disagree."""
    if rows.labels is None or column.labels is None or len(rows.labels) != len(column.labels):
        return []
    ours, theirs = keys_of(rows.labels), keys_of(column.labels)
    shared = set(ours) & set(theirs)
    differ = [row for row, pair in enumerate(zip(ours, theirs, strict=True)) if pair[0] != pair[1]]
    # Default row numbers say nothing, unless the other labels are the same numbers reordered.
    is_default = set(ours) != set(theirs) and (_count_up(ours) or _count_up(theirs))
    if not shared or not differ or is_default:
        return []
    pair = (shown(str(list(labels)[differ[0]])) for labels in (rows.labels, column.labels))
    first = "where `data` has {}, it has {}".format(*pair)
    if any(ours[row] in shared or theirs[row] in shared for row in differ):
        raise ValueError(
            f"`{argument}` has the index labels of `data` in another order: {first}. Reindex it "
            "like `data`, or give `sheet`, whose rows are matched by label."
        )
    return [f"`{argument}` was matched to `data` by position, but {first}. Check those labels."]

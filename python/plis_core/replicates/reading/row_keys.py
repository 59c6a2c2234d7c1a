"""Compare the labels of rows, apart from what file readers and file names change in them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from plis_core.inputs.containers import is_missing
from plis_core.inputs.labels import label_text
from plis_core.replicates.reading.cleaning import stripped

# A label in the form in which it is compared. None stands for a missing one, which matches nothing.
Key = str | None
# A label as its runs of letters and its runs of digits, such as ("p", "7", "csv").
_Words = tuple[str, ...]


def keys_of(labels: Iterable[Any]) -> list[Key]:
    """Drop the case, punctuation and leading zeros of labels, if that keeps distinct ones apart."""
    texts = [_text_of(label) or None for label in labels]
    key_of_text = {text: _simplified(text) for text in set(texts) if text is not None}
    if len(set(key_of_text.values())) < len(key_of_text):
        return texts
    return [None if text is None else key_of_text[text] for text in texts]


def _text_of(label: Any) -> str:
    """Write a label, or a tuple of them, as text. A missing one gives the empty text."""
    if is_missing(label):
        return ""
    parts = label if isinstance(label, tuple) else (label,)
    return ", ".join(stripped(label_text(part)) for part in parts)


def _simplified(text: str) -> str:
    """Reduce a label to what stays the same when it passes through R or a spreadsheet."""
    # R puts an X before a number and dots for other signs. Spreadsheets drop leading zeros.
    with_dots = re.sub(r"[\W_]+", ".", text.casefold())
    return re.sub(r"^x?0*(?=\d)", "", with_dots)


def find_contained(longer: Sequence[Any], shorter: Sequence[Any]) -> list[int | None]:
    """Find the one shorter label within each longer label, as "P7" is within "P07.csv".

    Labels are compared as words and numbers, so "P1" is not within "P12". A shorter label does not
    count if it lies wholly in what all the longer labels begin or end with. Of several that fit,
    the one with the most words is taken.

    Returns:
        For each longer label, an index into `shorter`. It is None if no label fits, or if several
        fit equally.
    """
    index_of_words: dict[_Words, int | None] = {}
    for index, words in enumerate(map(_words_of, shorter)):
        is_repeated = words in index_of_words
        index_of_words[words] = None if is_repeated else index
    lengths = sorted({len(words) for words in index_of_words if words}, reverse=True)

    longer_words = [_words_of(label) for label in longer]
    n_leading = _count_common_start(longer_words)
    n_trailing = _count_common_start([words[::-1] for words in longer_words])

    def find_in(words: _Words) -> int | None:
        """Look every run of these words up among the shorter labels, the longest runs first."""
        for length in lengths:
            first_start = max(n_leading - length + 1, 0)
            last_start = min(len(words) - length, len(words) - n_trailing - 1)
            runs = [words[start : start + length] for start in range(first_start, last_start + 1)]
            found = {index_of_words[run] for run in runs if run in index_of_words}
            if found:
                return found.pop() if len(found) == 1 else None
        return None

    return [find_in(words) for words in longer_words]


def _words_of(label: Any) -> _Words:
    """Split a label into words in lower case and numbers without leading zeros."""
    words = re.findall(r"\d+|[^\W\d_]+", _text_of(label).casefold())
    return tuple(word.lstrip("0") or "0" for word in words)


def _count_common_start(labels: list[_Words]) -> int:
    """Count the words that all the labels begin with."""
    # What the first and the last in sorted order begin with, all between them begin with too.
    first = min(labels)
    last = max(labels)
    for count, (one, other) in enumerate(zip(first, last, strict=False)):
        if one != other:
            return count
    return len(first)

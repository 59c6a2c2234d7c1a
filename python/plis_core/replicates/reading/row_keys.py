"""Compare the labels of rows, apart from what file readers and file names change in them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from plis_core.inputs.containers import is_missing
from plis_core.inputs.labels import label_text
from plis_core.replicates.reading.cleaning import stripped

# None stands for a missing label, which matches nothing.
Key = str | None
_Words = tuple[str, ...]


def keys_of(labels: Iterable[Any]) -> list[Key]:
    """The labels without case, punctuation and leading zeros, if that keeps them apart."""
    texts = [None if is_missing(label) else _text(label) or None for label in labels]
    keys = {text: _key(text) for text in set(texts) if text is not None}
    if len(set(keys.values())) < len(keys):
        return texts
    return [None if text is None else keys[text] for text in texts]


def _text(label: Any) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return ", ".join(stripped(label_text(part)) for part in parts)


def _key(text: str) -> str:
    # R puts an X before a number and dots for other signs. Spreadsheets drop leading zeros.
    return re.sub(r"^x?0*(?=\d)", "", re.sub(r"[\W_]+", ".", text.casefold()))


def contained(longer: Sequence[Any], shorter: Sequence[Any]) -> list[int | None]:
    """For each longer label, the place of the one shorter label in it, as "P7" is in "P07.csv".

    Labels are compared as words and numbers, so "P1" is not in "P12". What all the longer labels
    begin or end with does not count. The place is None if no label fits, or several fit equally.
    """
    place_of: dict[_Words, int | None] = {}
    for place, words in enumerate(map(_words, shorter)):
        place_of[words] = None if words in place_of else place
    lengths = sorted({len(words) for words in place_of if words}, reverse=True)
    labels = list(map(_words, longer))
    n_leading, n_trailing = _shared(labels), _shared([words[::-1] for words in labels])

    def place_in(words: _Words) -> int | None:
        for length in lengths:
            first = max(n_leading - length + 1, 0)
            last = min(len(words) - length, len(words) - n_trailing - 1)
            spans = (words[start : start + length] for start in range(first, last + 1))
            if found := {place_of[span] for span in spans if span in place_of}:
                return found.pop() if len(found) == 1 else None
        return None

    return list(map(place_in, labels))


def _words(label: Any) -> _Words:
    words = [] if is_missing(label) else re.findall(r"\d+|[^\W\d_]+", _text(label).casefold())
    return tuple(word.lstrip("0") or "0" for word in words)


def _shared(labels: list[_Words]) -> int:
    """How many words all labels begin with."""
    lowest, highest = min(labels), max(labels)
    pairs = enumerate(zip(lowest, highest, strict=False))
    return next((count for count, (one, other) in pairs if one != other), len(lowest))

"""Tables as text and as HTML."""

import html
import math
import numbers
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

WIDTH = 80
_MAX_CELL = 36


def wrapped(*lines: str) -> str:
    return "\n".join(textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines)


def cell(value: Any) -> str:
    """Three digits of a number, but all of its whole part."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    # NumPy counts its durations among the integers.
    if isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64):
        return f"{float(value):,.0f}" if 1000 <= abs(float(value)) < 1e15 else f"{float(value):.3g}"
    return " ".join(str(value).split())


def cells(values: Sequence[Any]) -> list[str]:
    """A column of numbers gets one number of decimals."""
    known = [value for value in values if cell(value)]
    if not known or not all(isinstance(value, float) for value in known):
        return list(map(cell, values))
    largest = max(map(abs, known))
    if largest < 1e-3 or largest > 1e15:
        return list(map(cell, values))
    decimals = 0 if all(value % 1 == 0 for value in known) else 3 if largest < 100 else 1
    return [f"{value:,.{decimals}f}" if cell(value) else "" for value in values]


def aligned(
    columns: Mapping[str, Sequence[Any]],
    notes: Iterable[str] = (),
    keys: int = 1,
    breaks: Sequence[str] = (),
) -> str:
    """Columns that do not fit, or that are among `breaks`, begin a new block beside the `keys`."""
    padded = {name: _padded(name, values) for name, values in columns.items()}
    names = list(padded)
    keys = keys if sum(len(padded[name][0]) + 2 for name in names[:keys]) <= 50 else 1
    first = ["  ".join(row) for row in zip(*(padded[name] for name in names[:keys]), strict=True)]
    blocks = [first]
    for name in names[keys:]:
        if len(blocks[-1][0]) + 2 + len(padded[name][0]) > WIDTH or name in breaks:
            blocks.append(first)
        blocks[-1] = ["  ".join(row) for row in zip(blocks[-1], padded[name], strict=True)]
    text = "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)
    return "\n".join([text, *map(wrapped, notes)])


def _padded(name: str, values: Sequence[Any]) -> list[str]:
    texts = [cell(name), *cells(values)]
    texts = [_short(text, _MAX_CELL) for text in texts]
    pad = str.ljust if all(isinstance(value, str) for value in values) else str.rjust
    return [pad(text, max(map(len, texts))) for text in texts]


def _short(text: str, most: int = 200) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def escaped(text: str) -> str:
    """Notebooks read dollars as mathematics, except within an element of these classes."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</span>'


def html_table(columns: Mapping[str, Sequence[Any]]) -> str:
    def row(tag: str, values: Iterable[Any]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{escaped(_short(cell(v)))}</{tag}>" for v in values) + "</tr>"
        )

    body = "".join(row("td", values) for values in zip(*columns.values(), strict=True))
    return f"<table><thead>{row('th', columns)}</thead><tbody>{body}</tbody></table>"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def joined(items: Sequence[str]) -> str:
    """The items as a list in prose, such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))

"""Tables as text and as HTML."""

import html
import math
import numbers
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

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
    if isinstance(value, numbers.Real):
        return f"{float(value):,.0f}" if 1000 <= abs(float(value)) < 1e15 else f"{float(value):.3g}"
    return " ".join(str(value).split())


def aligned(columns: Mapping[str, Sequence[Any]], notes: Iterable[str] = ()) -> str:
    """Columns that do not fit the page go into further blocks, beside the first column again."""
    first, *others = (_padded(name, values) for name, values in columns.items())
    blocks = [first]
    for column in others:
        if len(blocks[-1][0]) + 2 + len(column[0]) > WIDTH:
            blocks.append(first)
        blocks[-1] = [f"{left}  {right}" for left, right in zip(blocks[-1], column, strict=True)]
    text = "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)
    return "\n".join([text, *map(wrapped, notes)])


def _padded(name: str, values: Sequence[Any]) -> list[str]:
    texts = [cell(value) for value in (name, *values)]
    texts = [text if len(text) <= _MAX_CELL else text[: _MAX_CELL - 3] + "..." for text in texts]
    pad = str.ljust if all(isinstance(value, str) for value in values) else str.rjust
    return [pad(text, max(map(len, texts))) for text in texts]


def escaped(text: str) -> str:
    """Notebooks read dollars as mathematics, except within an element of these classes."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</span>'


def html_table(columns: Mapping[str, Sequence[Any]]) -> str:
    def row(tag: str, values: Iterable[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escaped(cell(v))}</{tag}>" for v in values) + "</tr>"

    body = "".join(row("td", values) for values in zip(*columns.values(), strict=True))
    return f"<table><thead>{row('th', columns)}</thead><tbody>{body}</tbody></table>"

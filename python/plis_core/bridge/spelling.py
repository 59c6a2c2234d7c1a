"""Rewrite the core's messages as an R user would write the same advice."""

import re

# The arguments that messages mention in the form name=value.
_ARGUMENTS = (
    "adjust|alternative|baseline|draws|effect|kind|match|model|rule|runs|score|subject|variance"
)
# Each pattern with its replacement. Spaces are \s+, since a summary may break its line at any.
_PHRASES = {
    r"match=False\s+\(FALSE\s+in\s+R\)": "match = FALSE",
    r"NaN\s+(\(NA\s+in\s+R\)|or\s+NA)": "NA",
    r"true,\s+false\s+or\s+unset": "TRUE, FALSE or NULL",
    r"true\s+and\s+false": "TRUE and FALSE",
    r"Give\s+true\b": "Give TRUE",
    r"Edges\s+count\s+from\s+0\s+in\s+Python\s+and\s+from\s+1\s+in\s+R": "Edges count from 1",
    r"scipy\.stats\.t\(8\)": "function(q) pt(q, 8)",
    r"TwoGroup\(classifier=\.\.\.\)": "model_two_group(classifier = ...)",
    # The value is a number, the letter K, or a quoted text, before which the unquoted part ends.
    rf"\b({_ARGUMENTS})=(?=$|[\dK])": r"\1 = ",
}
# Messages put the user's text between double quotes, and that must stay as it is.
_QUOTED = re.compile(r'("[^"]*")')


def in_r_spelling(message: str) -> str:
    """Respell the Python in a message, such as `kind="p"`, `False` and `NaN`."""
    # The parts alternate between unquoted and quoted text, and the first is unquoted.
    parts = _QUOTED.split(message)
    parts[::2] = [_respelt(unquoted) for unquoted in parts[::2]]
    return "".join(parts)


def _respelt(text: str) -> str:
    """Replace every phrase in a text that has no quotes."""
    for pattern, replacement in _PHRASES.items():
        text = re.sub(pattern, replacement, text)
    return text

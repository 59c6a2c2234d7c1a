"""The core's messages, as an R user would write the same advice."""

import re

_ARGUMENTS = (
    "adjust|alternative|baseline|draws|effect|kind|match|model|rule|runs|score|subject|variance"
)
# A summary may break its line at any space.
_PHRASES = {
    r"match=False\s+\(FALSE\s+in\s+R\)": "match = FALSE",
    r"NaN\s+(\(NA\s+in\s+R\)|or\s+NA)": "NA",
    r"true,\s+false\s+or\s+unset": "TRUE, FALSE or NULL",
    r"true\s+and\s+false": "TRUE and FALSE",
    r"Give\s+true\b": "Give TRUE",
    r"Edges\s+count\s+from\s+0\s+in\s+Python\s+and\s+from\s+1\s+in\s+R": "Edges count from 1",
    r"scipy\.stats\.t\(8\)": "function(q) pt(q, 8)",
    r"TwoGroup\(classifier=\.\.\.\)": "model_two_group(classifier = ...)",
    rf"\b({_ARGUMENTS})=(?=$|[\dK])": r"\1 = ",
}
# Messages put the user's own text between double quotes, and that must stay as it is.
_QUOTED = re.compile(r'("[^"]*")')


def in_r_spelling(message: str) -> str:
    """Respell the Python in a message, such as `kind="p"`, `False` and `NaN`."""
    stretches = _QUOTED.split(message)
    for place in range(0, len(stretches), 2):
        for python, r in _PHRASES.items():
            stretches[place] = re.sub(python, r, stretches[place])
    return "".join(stretches)

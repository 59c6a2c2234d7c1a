"""Whatever a summary or a table of regions prints is ordinary English or is in the glossary."""

import re
from pathlib import Path

from cases import CASES, run

GLOSSARY = (Path(__file__).parents[1] / "docs" / "glossary.md").read_text()
# The bold terms, what stands between backticks, and the first column of each table.
DEFINED = " ".join(
    map("".join, re.findall(r"\*\*(.+?)\*\*|`(.+?)`|^\|(.+?)\|", GLOSSARY, re.M | re.S))
)
ORDINARY = Path(__file__).with_name("ordinary_words.txt").read_text()


def words_of(text):
    """In the singular, and without the user's quoted text and the names of functions."""
    text = re.sub(r'"[^"]*"|\w*plis\w*\b(?<!\bplis)', " ", text.lower())
    return {
        re.sub(r"'s$|s$", "", word.replace("ies", "y"))
        for word in re.findall(r"[a-z][a-z_'-]+", text)
    }


def own_words(summary):
    """Warnings explain themselves, and what was tested is named by the user."""
    lines = re.split(r"\n(?=\S)", summary)
    kept = [line for line in lines if not line.startswith(("Tested:", "Warning:"))]
    return words_of(" ".join(re.sub(r"(?s)covariates: [^;]*;", "", line) for line in kept))


def test_every_word_of_a_summary_is_ordinary_or_defined():
    results = [run(case).fields for case in CASES if "rejected" in run(case).fields]
    printed = set().union(*(own_words(fields["text"]) for fields in results))
    assert {"bootstrap", "reflection", "calibration", "skew"} <= printed
    assert sorted(printed - words_of(DEFINED) - words_of(ORDINARY)) == []

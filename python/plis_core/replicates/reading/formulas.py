"""From column names and formulas to terms."""

import itertools
import re
from typing import Any

import numpy as np

from plis_core.inputs.columns import Column
from plis_core.replicates.reading.levels import as_categories
from plis_core.replicates.reading.sheet import Sheet
from plis_core.support.arrays import FloatArray
from plis_core.support.checks import shown
from plis_core.support.extras import as_frame, require

# A term is a product of columns. With several, it is an interaction.
Term = tuple[Column, ...]

_NAME = r"`([^`]*)`|(?<![\w.'\"])([^\W\d]\w*)(?![\w(.'\"])"


class Terms(list[tuple[str, ...]]):
    """A formula that has been parsed: for each term, the names of its columns in the sheet."""


def named_terms(given: Any, argument: str, sheet: Sheet, count: int) -> list[Term] | None:
    """None if `given` holds values, and not names or a formula."""
    if not isinstance(given, Terms):
        texts = [given] if isinstance(given, str) else given
        is_vector = isinstance(texts, list | tuple) or (
            isinstance(texts, np.ndarray) and texts.ndim == 1
        )
        if not (is_vector and len(texts) and all(isinstance(text, str) for text in texts)):
            return None
        if len(texts) == count and not set(texts) <= sheet.columns.keys():
            return None
        is_formula = (
            isinstance(given, str)
            and given not in sheet.columns
            and re.search(r"[-+*:~(`^/]", given)
        )
        given = _parsed(given, argument, sheet) if is_formula else [(text,) for text in texts]
    return [tuple(sheet.column(name, argument) for name in term) for term in given]


def _parsed(formula: str, argument: str, sheet: Sheet) -> Terms:
    """What the formula computes, such as log(age), is added to the sheet."""
    if re.search(r"\bError\(|(^|[+~])\s*\([^()]*\|", re.sub("`[^`]*`", "", formula)):
        raise ValueError(
            f"`{argument}` has a random effect, which a formula cannot hold here. Drop that term, "
            "and give its column as `subject`."
        )
    formulaic = require("formulaic", "A formula")
    try:
        parsed = formulaic.Formula(formula.strip().removeprefix("~"))
    except Exception as error:
        raise ValueError(
            f"`{argument}` is no column of `sheet`, and no formula ({str(error).splitlines()[0]}). "
            'Write one such as "group + sex" or "group:sex", with odd names between backticks.'
        ) from None
    if hasattr(parsed, "lhs") or "1" not in map(str, parsed):
        raise ValueError(
            f"`{argument}` must be the right side of a formula, with its intercept. The data are "
            "the response."
        )
    terms = Terms()
    for term in parsed:
        if str(term) != "1":
            terms += itertools.product(*(_columns_of(f, argument, sheet) for f in term.factors))
    return terms


def _columns_of(factor: Any, argument: str, sheet: Sheet) -> list[str]:
    if factor.eval_method.value == "lookup":
        return [factor.expr]
    # formulaic does not list what is inside its own transforms, such as poly and scale.
    words = ["".join(word) for word in re.findall(_NAME, factor.expr)]
    names = [*map(str, factor.required_variables), *(w for w in words if w in sheet.columns)]
    used = [sheet.column(name, argument) for name in dict.fromkeys(names)]
    if re.fullmatch(r"C\([^,()]*\)", factor.expr):
        sheet.columns[factor.expr] = as_categories(used[0])
        return [factor.expr]
    table = as_frame({c.name: np.asarray(sheet.columns[c.name]) for c in used}, "A formula")
    # A missing entry must stay missing, and must not spoil the mean that a transform takes.
    complete = table[~np.isnan([c.values for c in used]).any(axis=0)] if used else table
    try:
        with np.errstate(all="ignore"):
            found = require("formulaic", "A formula").model_matrix(
                f"0 + {{{factor.expr}}}", complete, context={}, na_action="ignore"
            )
    except Exception as error:
        if unknown := re.search(r"name '(\w+)' is not defined", str(error)):
            sheet.column(unknown[1], argument)
        raise ValueError(
            f"`{argument}` has the term {shown(factor.expr)}, which could not be computed "
            f"({str(error).splitlines()[0]}). Add it to `sheet` as a column."
        ) from None
    sheet.columns.update(found.astype(float).reindex(table.index).items())
    return list(found)


def name_of(term: Term) -> str:
    return ":".join(column.name for column in term)


def term_matrix(term: Term, is_whole: bool = True) -> FloatArray:
    """The columns of R's treatment coding.

    A whole interaction then has those of its other cells, which count if it lacks main effects.
    """
    parts = [
        [(column.values, False)]
        if column.levels is None
        else [
            (column.values == code, place == 0)
            for place, code in enumerate(np.unique(column.values))
        ]
        for column in term
    ]
    cells = sorted(
        itertools.product(*parts), key=lambda cell: sum(is_first for _, is_first in cell)
    )
    kept = [
        cell
        for cell in cells
        if (is_whole and len(term) > 1) or not any(first for _, first in cell)
    ]
    columns = [np.prod([values for values, _ in cell], axis=0, dtype=np.float64) for cell in kept]
    return np.column_stack([np.empty((term[0].values.size, 0)), *columns])

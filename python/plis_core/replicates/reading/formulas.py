"""From column names and formulas to terms. formulaic parses a formula and computes its parts."""

import ast
import itertools
import re
import warnings
from typing import Any

import numpy as np

from plis_core.inputs.columns import Column, read_column
from plis_core.inputs.containers import is_pandas
from plis_core.inputs.labels import label_text
from plis_core.replicates.reading.contrasts import with_contrasts
from plis_core.replicates.reading.entries import Entries
from plis_core.replicates.reading.levels import as_categories
from plis_core.replicates.reading.limits import (
    MAX_COLUMNS,
    check_number_of_terms,
    check_size_of_formula,
)
from plis_core.replicates.reading.sheet import Sheet
from plis_core.replicates.reading.terms import Term
from plis_core.support.extras import as_frame, require
from plis_core.support.validation import shown


class Terms(list[tuple[str, ...]]):
    """A formula that R has parsed: for each term, the names of its columns in the sheet.

    `parts` gives the part of the formula for each column that shares one with others.
    """

    def __init__(self, terms: Any, parts: Any = ()) -> None:
        super().__init__(map(tuple, terms))
        self.parts: dict[str, str] = dict(parts)


def named_terms(given: Any, argument: str, sheet: Sheet, count: int) -> list[Term] | None:
    """The terms, with an entry for each row of the sheet. None if `given` holds values instead."""
    if not isinstance(given, Terms):
        texts = [given] if isinstance(given, str) else given
        is_vector = isinstance(texts, list | tuple) or (
            isinstance(texts, np.ndarray) and texts.ndim == 1
        )
        if not (is_vector and len(texts) and all(isinstance(text, str) for text in texts)):
            return None
        if len(texts) == count and not set(texts) <= sheet.columns.keys():
            return None
        is_text = isinstance(given, str) and given not in sheet.columns
        if is_text and re.search(r"[-+*:~(`^/]", given):
            return _terms_of_formula(given.strip().removeprefix("~"), argument, sheet)
        given = [(text,) for text in texts]
    check_number_of_terms(len(given), argument)
    parts = given.parts if isinstance(given, Terms) else {}
    return [
        tuple(sheet.column(name, argument)._replace(part=parts.get(name)) for name in term)
        for term in given
    ]


def _terms_of_formula(formula: str, argument: str, sheet: Sheet) -> list[Term]:
    parsed = [term.factors for term in _parsed(formula, argument) if str(term) != "1"]
    check_number_of_terms(len(parsed), argument)
    parts = {factor.expr: factor for factors in parsed for factor in factors}
    columns = {
        code: [sheet.column(code, argument)]
        if factor.eval_method.value == "lookup"
        else _computed(code, argument, sheet)
        for code, factor in parts.items()
    }
    # A part such as poly(age, 2) has several columns, each of which makes a term of its own.
    terms = itertools.chain.from_iterable(
        itertools.product(*(columns[factor.expr] for factor in factors)) for factors in parsed
    )
    first_terms = list(itertools.islice(terms, MAX_COLUMNS + 1))
    check_number_of_terms(len(first_terms), argument)
    return first_terms


def _parsed(formula: str, argument: str) -> Any:
    if re.search(r"\bError\(|(^|[+~])\s*\([^()]*\|", re.sub("`[^`]*`", "", formula)):
        raise ValueError(
            f"`{argument}` has a random effect, which a formula cannot hold here. Drop that term, "
            "and give its column as `subject`."
        )
    check_size_of_formula(formula, argument)
    formulaic = require("formulaic", "A formula")
    try:
        parsed = formulaic.Formula(formula)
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
    return parsed


def _computed(code: str, argument: str, sheet: Sheet) -> list[Column]:
    """The columns of one part of a formula, such as log(age) or C(dose > 5)."""
    used = [sheet.column(name, argument) for name in _names_in(code) if name in sheet.columns]
    if len(used) == 1 and code in (f"C({used[0].name})", f"C(`{used[0].name}`)"):
        return [as_categories(used[0])._replace(name=code, is_text=False)]
    # A missing entry must stay missing, and must not spoil the mean that a transform takes.
    is_complete = ~np.isnan([np.zeros(sheet.size), *(c.values for c in used)]).any(axis=0)
    table = as_frame({c.name: _entries(c, sheet)[is_complete] for c in used}, "A formula")
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            # A level that C(..., levels=) leaves out becomes missing here, and is counted as such.
            warnings.simplefilter("ignore")
            columns = _evaluated(code, table)
    except Exception as error:
        if unknown := re.search(r"name '(\w+)' is not defined", str(error)):
            sheet.column(unknown[1], argument)
        for column in used:
            Entries(column, argument, np.arange(sheet.size), sheet.argument).doubts()
        raise ValueError(
            f"`{argument}` has the term {shown(code)}, which could not be computed "
            f"({str(error).splitlines()[0]}). Add it to `sheet` as a column."
        ) from None
    values = np.full((len(columns), sheet.size), np.nan)
    values[:, is_complete] = [column.values for column in columns]
    part = code if len(columns) > 1 else None
    return [c._replace(values=own, part=part) for c, own in zip(columns, values, strict=True)]


def _names_in(code: str) -> list[str]:
    """The variables of some Python code, in which odd names stand between backticks."""
    quoted = re.findall("`([^`]*)`", code)
    nodes = list(ast.walk(ast.parse(re.sub("`[^`]*`", "None", code))))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    functions = {id(call.func) for call in calls}
    names = [n.id for n in nodes if isinstance(n, ast.Name) and id(n) not in functions]
    quoted += [
        str(ast.literal_eval(call.args[0]))
        for call in calls
        if ast.unparse(call.func) == "Q" and call.args and isinstance(call.args[0], ast.Constant)
    ]
    return list(dict.fromkeys(quoted + names))


def _entries(column: Column, sheet: Sheet) -> Any:
    """A column as a formula sees it: as the user holds it, unless its text was cleaned."""
    given = sheet.columns[column.name]
    if set(read_column(given, "sheet", "").levels or []) == set(column.levels or []):
        is_categorical = is_pandas(getattr(given, "dtype", None), "CategoricalDtype")
        return getattr(given, "array", given) if is_categorical else np.asarray(given)
    if column.levels is None:
        return column.values
    codes = np.nan_to_num(column.values).astype(np.intp)
    return np.array(column.levels, dtype=object)[codes]


def _evaluated(code: str, table: Any) -> list[Column]:
    """One factor if the code gives categories, and otherwise its numeric columns."""

    def model_matrix(intercept: int) -> Any:
        return require("formulaic", "A formula").model_matrix(
            f"{intercept} + {{{code}}}", table, context={}, na_action="ignore", output="sparse"
        )

    whole = model_matrix(0)
    states = [state for _, state in whole.model_spec.encoder_state.values()]
    levels = [label_text(level) for level in states[0].get("categories", [])]
    if not levels:
        return _numeric_columns(whole, 0)
    rows, codes = whole.nonzero()
    is_one_hot = whole.shape[1] == len(levels) and np.unique(rows).size == rows.size
    coded = model_matrix(1) if 1 < len(levels) <= MAX_COLUMNS else None
    if not is_one_hot or (coded is not None and coded.shape[1] < len(levels)):
        return _numeric_columns(model_matrix(1), 1)
    values = np.full(len(table), np.nan)
    values[rows] = codes
    factor = Column(code, values, levels)
    present, first = np.unique(codes, return_index=True)
    if coded is None or present.size < len(levels):
        return [factor]
    return [with_contrasts(factor, coded.tocsr()[rows[first], 1:].toarray(), True)]


def _numeric_columns(matrix: Any, first: int) -> list[Column]:
    pairs = zip(matrix.model_spec.column_names, matrix.toarray().T.astype(np.float64), strict=True)
    return [Column(name, values) for name, values in pairs][first:]

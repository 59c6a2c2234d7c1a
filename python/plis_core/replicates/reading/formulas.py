"""Convert column names and formulas to terms. formulaic parses a formula and computes its parts.

A *part* of a formula is a column's name, or Python code such as log(age) or C(dose > 5).
"""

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

_FORMULA_SIGN = re.compile(r"[-+*:~(`^/]")
# A name between backticks, which may hold any character. The group is the name.
_QUOTED_NAME = re.compile("`([^`]*)`")
# Error(id) as in R's aov, or (1 | id) as in lme4.
_RANDOM_EFFECT = re.compile(r"\bError\(|(^|[+~])\s*\([^()]*\|")


class Terms(list[tuple[str, ...]]):
    """A formula that R has parsed: for each term, the names of its columns in the sheet.

    Attributes:
        parts: The part of the formula for each column that shares one with others, by its name.
    """

    def __init__(self, terms: Any, parts: Any = ()) -> None:
        super().__init__(map(tuple, terms))
        self.parts: dict[str, str] = dict(parts)


def named_terms(given: Any, argument: str, sheet: Sheet, n_rows: int) -> list[Term] | None:
    """Read an argument of the model as names of the sheet's columns, or as a formula.

    Args:
        given: What the user gave.
        argument: The name of that argument.
        sheet: The sample sheet.
        n_rows: The number of the data's rows. So many texts are values, unless all name columns.

    Returns:
        The terms, with an entry for each row of the sheet. None if `given` holds values instead.
    """
    if isinstance(given, Terms):
        return _look_up_terms(given, argument, sheet)
    texts = [given] if isinstance(given, str) else given
    if not _is_vector_of_text(texts):
        return None
    if len(texts) == n_rows and not set(texts) <= sheet.columns.keys():
        return None
    if isinstance(given, str) and given not in sheet.columns and _FORMULA_SIGN.search(given):
        return _terms_of_formula(given.strip().removeprefix("~"), argument, sheet)
    return _look_up_terms(Terms([(name,) for name in texts]), argument, sheet)


def _is_vector_of_text(given: Any) -> bool:
    """Tell whether this is a list, a tuple or a one-dimensional array of at least one string."""
    is_array = isinstance(given, np.ndarray) and given.ndim == 1
    is_vector = is_array or isinstance(given, list | tuple)
    return is_vector and len(given) > 0 and all(isinstance(entry, str) for entry in given)


def _look_up_terms(names: Terms, argument: str, sheet: Sheet) -> list[Term]:
    """Replace each name in these terms by that column of the sheet."""
    check_number_of_terms(len(names), argument)
    return [
        tuple(sheet.column(name, argument)._replace(part=names.parts.get(name)) for name in term)
        for term in names
    ]


def _terms_of_formula(formula: str, argument: str, sheet: Sheet) -> list[Term]:
    """Parse a formula, compute each of its parts once, and multiply them out to terms."""
    # formulaic calls the parts of a term its factors. The term "1" is the intercept.
    parts_by_term = [term.factors for term in _parse(formula, argument) if str(term) != "1"]
    check_number_of_terms(len(parts_by_term), argument)

    distinct_parts = {part.expr: part for parts in parts_by_term for part in parts}
    columns_of_part = {}
    for code, part in distinct_parts.items():
        if part.eval_method.value == "lookup":
            columns_of_part[code] = [sheet.column(code, argument)]
        else:
            columns_of_part[code] = _compute_part(code, argument, sheet)

    # A part such as poly(age, 2) has several columns, each of which makes a separate term. Their
    # products can be very many, so they are counted as they are made.
    terms: list[Term] = []
    for parts in parts_by_term:
        for term in itertools.product(*(columns_of_part[part.expr] for part in parts)):
            terms.append(term)
            check_number_of_terms(len(terms), argument)
    return terms


def _parse(formula: str, argument: str) -> Any:
    """Parse the right side of a formula with fixed effects, and return formulaic's terms."""
    if _RANDOM_EFFECT.search(_QUOTED_NAME.sub("", formula)):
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


def _compute_part(code: str, argument: str, sheet: Sheet) -> list[Column]:
    """Compute the columns of one part of a formula, such as log(age) or C(dose > 5)."""
    inputs = [sheet.column(name, argument) for name in _variables_in(code) if name in sheet.columns]
    if len(inputs) == 1 and code in (f"C({inputs[0].name})", f"C(`{inputs[0].name}`)"):
        return [as_categories(inputs[0])._replace(name=code, is_text=False)]

    # A missing entry must stay missing, and must not spoil the mean that a transform takes.
    is_complete = np.ones(sheet.size, dtype=bool)
    for column in inputs:
        is_complete &= ~np.isnan(column.values)
    entries = {column.name: _entries_for_formula(column, sheet)[is_complete] for column in inputs}
    table = as_frame(entries, "A formula")
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            # A level that C(..., levels=) leaves out becomes missing here, and is counted as such.
            warnings.simplefilter("ignore")
            computed = _evaluate(code, table)
    except Exception as error:
        _raise_for_known_cause(error, inputs, argument, sheet)
        raise ValueError(
            f"`{argument}` has the term {shown(code)}, which could not be computed "
            f"({str(error).splitlines()[0]}). Add it to `sheet` as a column."
        ) from None

    in_all_rows = np.full((len(computed), sheet.size), np.nan)
    in_all_rows[:, is_complete] = [column.values for column in computed]
    part = code if len(computed) > 1 else None
    return [
        column._replace(values=values, part=part)
        for column, values in zip(computed, in_all_rows, strict=True)
    ]


def _raise_for_known_cause(
    error: Exception, inputs: list[Column], argument: str, sheet: Sheet
) -> None:
    """Raise a clearer error if a part failed for an unknown column or for a wrong entry."""
    unknown = re.search(r"name '(\w+)' is not defined", str(error))
    if unknown:
        sheet.column(unknown[1], argument)
    for column in inputs:
        Entries(column, argument, np.arange(sheet.size), sheet.argument).check()


def _variables_in(code: str) -> list[str]:
    """List the variables of some Python code, including names in backticks and in Q("...")."""
    in_backticks = _QUOTED_NAME.findall(code)
    nodes = list(ast.walk(ast.parse(_QUOTED_NAME.sub("None", code))))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    in_q_calls = [
        str(ast.literal_eval(call.args[0]))
        for call in calls
        if ast.unparse(call.func) == "Q" and call.args and isinstance(call.args[0], ast.Constant)
    ]
    functions = {call.func for call in calls}
    plain = [node.id for node in nodes if isinstance(node, ast.Name) and node not in functions]
    return list(dict.fromkeys(in_backticks + in_q_calls + plain))


def _entries_for_formula(column: Column, sheet: Sheet) -> Any:
    """Return a column's entries as the user holds them, unless cleaning changed its levels."""
    given = sheet.columns[column.name]
    uncleaned = read_column(given, "sheet", "")
    if set(uncleaned.levels or []) == set(column.levels or []):
        is_categorical = is_pandas(getattr(given, "dtype", None), "CategoricalDtype")
        return getattr(given, "array", given) if is_categorical else np.asarray(given)
    if column.levels is None:
        return column.values
    # A missing entry becomes the first level, but the caller drops its row.
    codes = np.nan_to_num(column.values).astype(np.intp)
    return np.array(column.levels, dtype=object)[codes]


def _evaluate(code: str, table: Any) -> list[Column]:
    """Evaluate a part as one factor if it gives categories, and otherwise as numeric columns.

    formulaic codes a factor by one indicator per level in a model without an intercept, and by its
    contrasts in a model with one. The first gives each row's level, and the second the reference.
    """
    indicators = _model_matrix(code, table, has_intercept=False)
    encoder_states = [state for _, state in indicators.model_spec.encoder_state.values()]
    levels = [label_text(level) for level in encoder_states[0].get("categories", [])]
    if not levels:
        return _numeric_columns(indicators)

    rows, codes = indicators.nonzero()
    is_one_hot = indicators.shape[1] == len(levels) and np.unique(rows).size == rows.size
    with_intercept = None
    if 1 < len(levels) <= MAX_COLUMNS:
        with_intercept = _model_matrix(code, table, has_intercept=True)
    has_too_few_contrasts = with_intercept is not None and with_intercept.shape[1] < len(levels)
    if not is_one_hot or has_too_few_contrasts:
        # These columns do not give each level a separate mean, so they are no factor.
        return _numeric_columns(_model_matrix(code, table, has_intercept=True))[1:]

    values = np.full(len(table), np.nan)
    values[rows] = codes
    factor = Column(code, values, levels)
    present_codes, first_entries = np.unique(codes, return_index=True)
    if with_intercept is None or present_codes.size < len(levels):
        return [factor]
    contrasts = with_intercept.tocsr()[rows[first_entries], 1:].toarray()
    return [with_contrasts(factor, contrasts, sets_the_sign=True)]


def _model_matrix(code: str, table: Any, has_intercept: bool) -> Any:
    """Build formulaic's sparse matrix of one part. The code sees no variables but the table's."""
    formula = f"{int(has_intercept)} + {{{code}}}"
    formulaic = require("formulaic", "A formula")
    return formulaic.model_matrix(formula, table, context={}, na_action="ignore", output="sparse")


def _numeric_columns(matrix: Any) -> list[Column]:
    """Split one of formulaic's matrices into its named columns."""
    names = matrix.model_spec.column_names
    columns = matrix.toarray().T.astype(np.float64)
    return [Column(name, values) for name, values in zip(names, columns, strict=True)]

"""Refuse a model that is too large, before any of its columns is built."""

import ast
import math
import re

from plis_core.replicates.reading.terms import Term, factors_of, n_columns, name_of

MAX_COLUMNS = 1000
# formulaic expands a power of a sum into every ordered product before it drops the repeats.
_MAX_PRODUCTS = 100_000


def check_number_of_terms(count: float, argument: str) -> None:
    if count > MAX_COLUMNS:
        raise ValueError(
            f"`{argument}` has more than {MAX_COLUMNS:,} terms, which is the limit. Give the few "
            "that matter, or a summary such as their first principal components."
        )


def check_size_of_formula(formula: str, argument: str) -> None:
    """Count the terms from the text, since expanding a product of twenty takes minutes."""
    as_python = re.sub("`[^`]*`", "name", formula).replace("^", "**").replace(":", "@")
    check_number_of_terms(as_python.count("+"), argument)
    try:
        count = _count_terms(ast.parse(as_python.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError):
        # Then formulaic reads it or says why not, and its terms are counted afterwards.
        return
    check_number_of_terms(count, argument)


def _count_terms(node: ast.expr) -> float:
    if not isinstance(node, ast.BinOp):
        return 1
    left, right = _count_terms(node.left), _count_terms(node.right)
    match node.op, node.right:
        case ast.Mult(), _:
            return left + right + left * right
        case ast.MatMult(), _:
            return left * right
        case ast.Sub(), _:
            return left
        case ast.Pow(), ast.Constant(value=int(power)):
            if power * math.log(max(left, 2)) > math.log(_MAX_PRODUCTS):
                return math.inf
            return sum(math.comb(int(left), order) for order in range(1, power + 1))
    return left + right


def check_size_of_model(terms: dict[str, list[Term]], n_rows: int) -> None:
    """Check the number of columns. `terms` holds the terms of each argument."""
    total = 0
    for argument, own in terms.items():
        for term in own:
            size = n_columns(term)
            total += size
            named = f"`{argument}`" + ("" if name_of(term) == argument else f" ({name_of(term)})")
            if factors_of(term) and size > 2 and size + (len(term) == 1) >= n_rows:
                raise ValueError(
                    f"{named} has a different level in each of the {n_rows:,} rows, as an ID has. "
                    "That leaves too few replicates to test. Drop the term. If it names the "
                    "rows, give it as `match`; if it holds numbers or dates as text, convert it."
                )
            if total > MAX_COLUMNS:
                raise ValueError(
                    f"{named} brings the model to {total:,} columns, and the limit is "
                    f"{MAX_COLUMNS:,}. If it marks subjects or families, give it as `subject`. "
                    "Otherwise use fewer terms, or join rare levels."
                )

"""Refuse a model that is too large, before any of its columns is built."""

import ast
import math
import re

from plis_core.replicates.reading.terms import Term, argument_text, factors_of, n_columns, name_of

# The most columns, and so the most terms, that a model may have. It bounds time and memory.
MAX_COLUMNS = 1000
# formulaic expands a power of a sum into every ordered product before it drops the repeats. A power
# with more products than this counts as too many terms.
_MAX_PRODUCTS = 100_000


def check_number_of_terms(count: float, argument: str) -> None:
    """Refuse an argument with more than `MAX_COLUMNS` terms."""
    if count > MAX_COLUMNS:
        raise ValueError(
            f"`{argument}` has more than {MAX_COLUMNS:,} terms, which is the limit. Give the few "
            "that matter, or a summary such as their first principal components."
        )


def check_size_of_formula(formula: str, argument: str) -> None:
    """Count the terms from the text, since expanding a product of twenty takes minutes."""
    # With these replacements, Python's parser can read the formula. Nothing is evaluated.
    as_python = re.sub("`[^`]*`", "name", formula).replace("^", "**").replace(":", "@")
    # A very long sum would exceed the limit on recursion before it was counted.
    check_number_of_terms(as_python.count("+"), argument)
    try:
        count = _count_terms(ast.parse(as_python.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError):
        # Then formulaic reads it or says why not, and its terms are counted afterwards.
        return
    check_number_of_terms(count, argument)


def _count_terms(node: ast.expr) -> float:
    """Count the terms that a parsed formula expands to, as if all its names were different."""
    if not isinstance(node, ast.BinOp):
        return 1
    left = _count_terms(node.left)
    right = _count_terms(node.right)
    match node.op, node.right:
        case ast.Mult(), _:  # a * b is a + b + a:b.
            return left + right + left * right
        case ast.MatMult(), _:  # This stands for a:b.
            return left * right
        case ast.Sub(), _:
            return left
        case ast.Pow(), ast.Constant(value=int(power)):  # All interactions up to this order.
            if power * math.log(max(left, 2)) > math.log(_MAX_PRODUCTS):
                return math.inf
            return sum(math.comb(int(left), order) for order in range(1, power + 1))
    return left + right


def check_size_of_model(terms_by_argument: dict[str, list[Term]], n_rows: int) -> None:
    """Refuse a term with a level for each row, and a model with too many columns."""
    total = 0
    for argument, terms in terms_by_argument.items():
        for term in terms:
            size = n_columns(term)
            total += size
            named = argument_text(argument, name_of(term))
            # A single factor has one column fewer than it has levels.
            n_cells = size + 1 if len(term) == 1 else size
            if factors_of(term) and size > 2 and n_cells >= n_rows:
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

"""The two steps of `permutation_anova`. Between them, R reads the graph and the genomic ranges."""

from collections.abc import Callable
from functools import partial
from typing import Any

from plis_core.bridge.calls import call_public, plain_result
from plis_core.bridge.spelling import in_r_spelling
from plis_core.procedures.permutation.anova import analysed_terms, type_two_tests
from plis_core.procedures.permutation.anova_result import term_columns
from plis_core.support import validation


def _analysed_terms(tests: dict[str, Any], alpha: float, **options: Any) -> dict[str, Any]:
    """Run `permutation_plis` on each term's tests, and return the results with their text."""
    analysis = analysed_terms(tests, validation.error_rate(alpha), **options)
    return {
        "results": {term: plain_result(result) for term, result in analysis.items()},
        "table": term_columns(analysis),
        "text": in_r_spelling(analysis.summary()),
        "methods": in_r_spelling(analysis.methods_text()),
    }


ANOVA_CALLS: dict[str, Callable[..., Any]] = {
    "type_two_tests": type_two_tests,
    "analysed_terms": partial(call_public, _analysed_terms),
}

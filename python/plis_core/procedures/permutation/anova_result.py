"""What `permutation_anova` returns."""

from collections.abc import Iterator, Mapping
from typing import Any

from plis_core.procedures.permutation.result import PermutationResult
from plis_core.results import methods_paragraph, summary
from plis_core.results.study_record import model_parts
from plis_core.support import text, validation
from plis_core.support.extras import DataFrame, as_frame, require

# The title of the line in each term's printed model that lists `adjust`.
COVARIATES = "Covariates of all terms"
_PER_TERM = (
    "The error rates hold for each term apart, and are not corrected for the number of terms."
)


class AnovaResult(Mapping[str, PermutationResult]):
    """The result of `permutation_anova`: a mapping from each term to its `PermutationResult`.

    A term is looked up by its name, such as `result["group:sex"]`. The order of its factors and
    any spaces around them do not matter.
    """

    def __init__(self, results: Mapping[str, PermutationResult]) -> None:
        self._results = dict(results)

    def __getitem__(self, term: str) -> PermutationResult:
        for name, result in self._results.items():
            if isinstance(term, str) and _factors(name) == _factors(term):
                return result
        raise KeyError(
            f"There is no term {validation.shown(term)}. The terms are {validation.listed(self)}."
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def warnings(self) -> list[str]:
        """The text of each warning, with the terms that it concerns unless those are all."""
        terms_of: dict[str, list[str]] = {}
        for term, result in self._results.items():
            for warning in result.warnings:
                terms_of.setdefault(warning, []).append(term)
        return [
            warning if len(terms) == len(self) else f"For {text.joined(terms)}: {warning}"
            for warning, terms in terms_of.items()
        ]

    def _columns(self) -> dict[str, list[Any]]:
        results = list(self._results.values())
        studies = [result.study or {} for result in results]
        return {
            "term": list(self),
            "df1": [study["tested_df"] for study in studies],
            "df2": [study["error_df"] for study in studies],
            "p_any": [result.p_any for result in results],
            "discoveries": [result.discoveries for result in results],
            "regions": [len(result.tests["q"]) for result in results],
            "signals_at_least": [result.signals_at_least() for result in results],
            "warnings": [len(result.warnings) for result in results],
        }

    def to_frame(self) -> DataFrame:
        """A pandas table with one row per term.

        Its columns are `term`; `df1` and `df2`, the degrees of freedom of the term and of its error
        before any correction; `p_any`; the numbers of `discoveries` and `regions`;
        `signals_at_least`; and the number of `warnings`.
        """
        return as_frame(self._columns(), "to_frame")

    def region_table(self) -> DataFrame:
        """A pandas table of all terms' regions, with the column `term` first."""
        tables = {term: result.region_table() for term, result in self._results.items()}
        filled = {term: table for term, table in tables.items() if len(table)} or tables
        joined = require("pandas", "region_table").concat(filled, names=["term"])
        table: DataFrame = joined.reset_index(level="term").reset_index(drop=True)
        return table

    def summary(self) -> str:
        """What was tested, the table of terms, and any warning."""
        first, columns = self._first(), self._columns()
        columns["p_any"] = [f"{p:.2g}" for p in columns["p_any"]]
        heading = text.wrapped(
            f"Tested: {' + '.join(self)}, by type II tests of "
            f"{summary.replicates_text(first.study or {})}, at {first._units_text()}",
            f"Permutation PLIS at FDR level {first.alpha:g}, for each term:",
        )
        notes = text.wrapped(
            f"Note: {_PER_TERM} Print a term's own result to see what they rest on.",
            *(f"Warning: {warning}" for warning in self.warnings),
        )
        return f"{heading}\n\n{text.aligned(columns)}\n\n{notes}"

    def __repr__(self) -> str:
        return self.summary()

    def methods_text(self) -> str:
        """A paragraph for the methods section of a paper, followed by the references to cite."""
        first = self._first()
        sentences = [
            f"At each of {first._units_text()}, we fitted a linear model with the terms "
            f"{text.joined(list(self))} to {summary.replicates_text(first.study or {})}.",
            "Each term had a type II test, which is adjusted for all the terms that do not "
            "contain it.",
            *self._design_sentences(),
            first._neighbours(),
            *first._method("permutation_anova"),
            _PER_TERM,
        ]
        terms_of: dict[str, list[str]] = {}
        for term, result in self._results.items():
            checked = methods_paragraph.of_the_checks(result.diagnostics, result.warnings)
            own = [
                result._null_distribution(),
                f"Control of the FDR rests on {result._qualified_basis()}",
                *checked,
            ]
            terms_of.setdefault(" ".join(own), []).append(term)
        for own_text, terms in terms_of.items():
            which = "every term" if len(terms) == len(self) else text.joined(terms)
            sentences.append(f"For {which}, {own_text[0].lower()}{own_text[1:]}")
        return methods_paragraph.paragraph(sentences)

    def _design_sentences(self) -> list[str]:
        """What the terms' own models say beyond the formula, each thing once."""
        studies = {term: result.study or {} for term, result in self._results.items()}
        factors = [model_parts(own)["Tested"] for term, own in studies.items() if ":" not in term]
        sentences = (
            [f"The predictors were {methods_paragraph.in_prose('; '.join(factors))}."]
            if factors
            else []
        )
        shared = model_parts(self._first().study or {})
        sentences.append(max(map(methods_paragraph.of_the_counts, studies.values())))
        if COVARIATES in shared:
            sentences.append(f"All tests were adjusted for {shared[COVARIATES]}.")
        sentences += methods_paragraph.of_the_model(shared, ["Strata", "Left out"])
        if within := [
            term for term, own in studies.items() if methods_paragraph.is_within_subjects(own)
        ]:
            which = (
                "All terms" if len(within) == len(self) else f"Of the terms, {text.joined(within)}"
            )
            sentences.append(f"{which} involved repeated measures, and had tests within subjects.")
        kinds = {
            methods_paragraph.cited_tests(own, self._first().options) for own in studies.values()
        }
        sentences.append(f"The tests were {text.joined(sorted(kinds))}.")
        has_correction = any(own["epsilon"] is not None for own in studies.values())
        return sentences + ([methods_paragraph.SPHERICITY] if has_correction else [])

    def _first(self) -> PermutationResult:
        return next(iter(self._results.values()))


def _factors(term: str) -> list[str]:
    return sorted(factor.strip() for factor in term.split(":"))

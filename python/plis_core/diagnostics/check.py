"""The rows of a result's diagnostics."""

from collections.abc import Iterable
from typing import NamedTuple

from plis_core.support.extras import DataFrame, as_frame
from plis_core.support.text import aligned, html_table

GUARANTEE_FAILS = "so the FDR guarantee does not hold and the FDR can be far above alpha."


class Check(NamedTuple):
    """One assumption, as a number. The manual's page on the guarantee defines each.

    Attributes:
        check: Its name.
        estimate: What was measured.
        threshold: The largest size of the estimate that passes. It allows for chance.
        passed: Whether it passed. If not, the call gave a warning.
        remedy: What to do if it fails.
    """

    check: str
    estimate: float
    threshold: float
    passed: bool
    remedy: str


class Diagnostics(list[Check]):
    """A list of `Check` rows that prints as a table."""

    def to_frame(self) -> DataFrame:
        """The rows as a pandas table."""
        return as_frame(self, "to_frame", columns=Check._fields)

    def __repr__(self) -> str:
        if not self:
            return "No checks were recorded."
        columns = check_columns(self)
        del columns["remedy"]
        return aligned(columns, [f"{row.check}: {row.remedy}" for row in self if not row.passed])

    def _repr_html_(self) -> str:
        return html_table(check_columns(self))


def check_columns(diagnostics: Diagnostics) -> dict[str, list[object]]:
    """The rows of the diagnostics, as one list per field."""
    return {name: [getattr(row, name) for row in diagnostics] for name in Check._fields}


class CheckResult(NamedTuple):
    """A measurement, with what it would mean if it were past its threshold."""

    name: str
    estimate: float
    threshold: float
    cause: str
    remedy: str

    @property
    def failed(self) -> bool:
        return bool(abs(self.estimate) > self.threshold)


def report(findings: list[CheckResult]) -> tuple[Diagnostics, list[str]]:
    """The rows, and a warning for each that failed."""
    rows = Diagnostics(
        Check(f.name, float(f.estimate), float(f.threshold), not f.failed, f.remedy)
        for f in findings
    )
    return rows, [f"{f.cause} {f.remedy}" for f in findings if f.failed]


def worst(findings: Iterable[CheckResult]) -> CheckResult:
    """The one that is farthest past its threshold, or nearest to it."""
    return max(findings, key=lambda finding: abs(finding.estimate) / (finding.threshold + 1e-9))

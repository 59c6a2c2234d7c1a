"""Fill the fields that the results of all procedures have in common."""

from typing import Any, TypedDict

from plis_core._version import __version__
from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.check import CheckResult, Diagnostics, report
from plis_core.inputs.structure import Structure
from plis_core.results.study_record import effects_of, study_of
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.errors import issue_warnings


class SharedFields(TypedDict):
    """The fields of `Discoveries` that every procedure fills in the same way."""

    x: FloatArray
    rejected: BoolArray
    alpha: float
    index: Any
    structure: Structure
    segment_labels: list[Any] | None
    positions: FloatArray | None
    geometry: dict[str, Any] | None
    diagnostics: Diagnostics
    warnings: list[str]
    profile: dict[str, Any]
    space: dict[str, Any] | None
    order: IntArray | None
    effects: dict[str, FloatArray] | None
    study: dict[str, Any] | None
    origin: dict[str, Any] | None
    version: str


def shared_fields(
    checks: AssumptionChecks, check_results: list[CheckResult], rejected: BoolArray, alpha: float
) -> SharedFields:
    """Warn of each failed check, and return the fields that all results have.

    Args:
        checks: The checks of the assumptions, which hold the problem that was solved.
        check_results: The outcome of each check that applies to the procedure.
        rejected: Shape (n_units,), in the working order. True for each discovery.
        alpha: The FDR level.

    Returns:
        Keyword arguments for the class of a result. Arrays of units are in the user's order and
        shape.
    """
    problem = checks.problem
    diagnostics, warnings = report(check_results)
    issue_warnings(warnings)
    if problem.replicates is not None:
        # `replicate_tests` has issued its warnings already, so they are only recorded here.
        warnings = problem.replicates.warnings + warnings
    return SharedFields(
        x=problem.shaped(problem.x),
        rejected=problem.shaped(rejected),
        alpha=alpha,
        index=problem.index,
        structure=problem.structure,
        segment_labels=problem.segment_labels,
        positions=problem.positions,
        geometry=problem.geometry,
        diagnostics=diagnostics,
        warnings=warnings,
        profile=checks.profile(),
        space=problem.space,
        order=problem.order,
        effects=effects_of(problem),
        study=study_of(problem),
        origin=problem.origin,
        version=__version__,
    )

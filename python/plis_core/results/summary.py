"""The text of a result's summary. It holds no positions, so it suits both languages.

Every term that is printed here, or by a procedure's own result, is in the manual's glossary.
"""

from typing import Any

import numpy as np

from plis_core.diagnostics.check import Check
from plis_core.inputs.options import DEFAULTS, SETTINGS
from plis_core.inputs.space import Space, axis_title, kind_of, name_along
from plis_core.inputs.structure import Structure
from plis_core.inputs.zscale import STANDARD_NORMAL
from plis_core.results.study_record import model_parts
from plis_core.support.arrays import FloatArray
from plis_core.support.text import counted

TO_PERMUTATION = "For replicates, permutation_plis is safer and usually finds more."
_WORKING_MODELS = {
    "hmm": "a hidden Markov model",
    "two_group": "a two-group model, which ignores the neighbours",
    "lattice": "a model of the neighbours on the lattice",
    "graph": "a model of the neighbours on the graph",
}


def units_text(x: FloatArray, structure: Structure, space: Space | None, is_volume: bool) -> str:
    """How many units were tested, and how they are arranged."""
    count = int(np.count_nonzero(~np.isnan(x)))
    if is_volume:
        return counted(count, "voxel")
    if kind_of(space) == "connectivity":
        return counted(count, "connection")
    units = counted(count, "unit")
    if x.ndim == 1:
        along = f"along {axis_title(space, 0) or 'a sequence'}"
        return f"{units} {along if structure.is_chain else 'on a graph'}"
    names = [name_along(space, axis) or "" for axis in range(x.ndim)]
    named = f"{' by '.join(names)}, " if all(names) else ""
    return f"{units} ({named}{' by '.join(f'{length:,}' for length in x.shape)})"


def replicates_text(study: dict[str, Any]) -> str:
    return counted(
        study["replicates"], "subject" if "Subjects" in model_parts(study) else "replicate"
    )


def sided_tests(study: dict[str, Any], options: dict[str, Any]) -> str:
    """Such as "two-sided t-tests". An F-test has no side."""
    return f"{_side(options)} {study['tests']}" if study["tested_df"] == 1 else str(study["tests"])


def _side(options: dict[str, Any]) -> str:
    sides = {"greater": "one-sided (greater)", "less": "one-sided (less)"}
    return sides.get(options["alternative"], "two-sided")


def values_text(options: dict[str, Any]) -> str:
    """What was given for each unit, if that was not replicate tests, and what it was tested for."""
    if options["kind"] == "p":
        return "p-values"
    if options["null"] == STANDARD_NORMAL.name:
        return f"z-values, {_side(options)}"
    return f'values, {_side(options)}, against the null distribution "{options["null"]}"'


def tests_text(study: dict[str, Any], options: dict[str, Any]) -> str:
    return f"{study['description']}, by {sided_tests(study, options)} of {replicates_text(study)}"


def headline(
    title: str, alpha: float, x: FloatArray, discoveries: int, regions: int, absent: str = "missing"
) -> str:
    missing = int(np.count_nonzero(np.isnan(x)))
    return (
        f"{title} at FDR level {alpha:g}: {counted(discoveries, 'discovery', 'discoveries')} among "
        f"{counted(x.size - missing, 'test')}"
        + (f" ({missing:,} {absent})" if missing else "")
        + (f", in {counted(regions, 'region')}" if regions else "")
    )


def changed_settings(options: dict[str, Any]) -> list[str]:
    """The arguments that are not at their defaults, apart from those that say what was tested."""
    names = [name for name in SETTINGS if name not in ("kind", "alternative")]
    values = {name: options[name] for name in names if options[name] != DEFAULTS[name]}
    return [f'{name}="{v}"' if isinstance(v, str) else f"{name}={v}" for name, v in values.items()]


def settings_lines(
    options: dict[str, Any], segment_labels: list[Any] | None, seed: int | None
) -> list[str]:
    parts = changed_settings(options)
    if segment_labels is not None:
        parts.append(counted(len(segment_labels), "segment"))
    if seed is not None:
        parts.append(f"seed {seed}")
    return [f"Settings: {'; '.join(parts)}"] if parts else []


def checks_line(checks: list[Check]) -> str:
    """The failed checks with their numbers, and the passed ones by name."""
    failed = [
        f"{row.check} ({row.estimate:.3g}, limit {row.threshold:.3g})"
        for row in checks
        if not row.passed
    ]
    passed = [row.check for row in checks if row.passed]
    groups = (("failed", failed), ("passed", passed))
    return "Checks " + "; ".join(f"{word}: {', '.join(names)}" for word, names in groups if names)


def doubt_from(checks: list[Check]) -> str:
    """A sentence to follow a claim about the FDR. A fit that did not converge costs only power."""
    is_in_doubt = any(not row.passed and row.check != "convergence" for row in checks)
    return " A failed check puts that in doubt for these data." if is_in_doubt else ""


def reflection_basis(values: str) -> str:
    if values == "discrete":
        return "simulation, since tied values are not uniform under the null hypothesis."
    rounding = " It allows for the rounding of the values." if values == "rounded" else ""
    return f"a finite-sample proof in the package's manual, for independent noise.{rounding}"


def weighting_notes(ratio: float | None) -> list[str]:
    if ratio is None:
        return []
    return [
        f"The variance of the replicates changes {ratio:.2g}-fold with the predictor, so they were "
        "weighted by it, and the z-values are those of the weighted tests."
    ]


def working_model_text(name: str) -> str:
    """A model of the user's is called by the name of its class."""
    return _WORKING_MODELS.get(name, f'the model "{name}"')

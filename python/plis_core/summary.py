"""The text of a result's summary. It holds no positions, so it suits both languages."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from plis_core.arrays import FloatArray, IntArray
from plis_core.models.protocol import ModelFit
from plis_core.options import Options
from plis_core.regions import number_regions

if TYPE_CHECKING:
    from plis_core.result import Discoveries

RUNS_DISAGREE = (
    "Most runs made discoveries, but they agree too little for their mean e-values to pass. A "
    "lower run_alpha, chosen in advance, asks for less agreement."
)
_VARIANTS = ("kind", "alternative", "baseline", "rule", "score", "draws")


def floor_of(alpha: float, draws: int) -> int:
    """The fewest discoveries that a run can make, other than none."""
    return math.ceil(1 / (alpha * draws) * (1 - 1e-12))


def describe(
    result: "Discoveries", title: str, method_line: str, run_alpha: float, *notes: str
) -> str:
    missing = int(np.count_nonzero(np.isnan(result.x)))
    _, region = number_regions(result.rejected.ravel(), result.x.ravel(), result.structure)
    headline = (
        f"{title} at FDR level {result.alpha:g}: "
        f"{_counted(result.discoveries, 'discovery', 'discoveries')} among "
        f"{_counted(result.x.size - missing, 'test', 'tests')}"
        + (f" ({missing:,} missing)" if missing else "")
        + (f", in {_counted(int(region.max()) + 1, 'region', 'regions')}" if region.size else "")
    )
    lines = [
        headline,
        method_line,
        _settings_line(result),
        *(f"Note: {note}" for note in (*notes, *_notes(result, run_alpha))),
        *(f"Warning: {warning}" for warning in result.warnings),
    ]
    return "\n".join(textwrap.fill(line, 80, subsequent_indent="  ") for line in lines)


def model_line(fit: ModelFit) -> str:
    shown = [f"{name} {text}" for name, value in fit.parameters.items() if (text := _brief(value))]
    return (
        f"Model: {fit.name}"
        + (f" ({', '.join(shown)})" if shown else "")
        + ("" if fit.converged else ", not converged")
    )


def runs_line(model: str, run_alpha: FloatArray, discoveries: IntArray) -> str:
    def span(values: FloatArray | IntArray) -> str:
        low, high = values.min(), values.max()
        return f"{low:g}" if low == high else f"{low:g} to {high:g}"

    return (
        f"Model: {model}; {_counted(run_alpha.size, 'run', 'runs')} at level {span(run_alpha)}, "
        f"with {span(discoveries)} discoveries each"
    )


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _brief(value: Any) -> str:
    """A number, a word or a short list as text; nothing for what is too long to show."""
    if isinstance(value, list) and len(value) <= 6:
        return "/".join(map(_brief, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:.3g}"
    return value if isinstance(value, str) else ""


def _settings_line(result: "Discoveries") -> str:
    options, defaults = result.options, Options()
    parts = [f"Null: {options['null']}"]
    parts += [f"{n} {options[n]}" for n in _VARIANTS if options[n] != getattr(defaults, n)]
    if result.segment_labels is not None:
        parts.append(_counted(len(result.segment_labels), "segment", "segments"))
    return "; ".join([*parts, f"seed {result.seed}"])


def _notes(result: "Discoveries", run_alpha: float) -> list[str]:
    options, notes = result.options, []
    if result.held_back:
        floor = floor_of(run_alpha, options["draws"])
        notes.append(
            f"The floor is why nothing was found: at level {run_alpha:g} a run cannot make fewer "
            f"than {floor} discoveries (1/alpha, divided by draws), and only "
            f"{result.held_back} stand out. When few signals are expected, set draws=K, which "
            "lowers the floor K-fold. Choose K in advance: choosing it by the outcome voids the "
            "guarantee."
        )
    if options["noise_ar"] is not None:
        coefficients = ", ".join(f"{value:.3g}" for value in options["noise_ar"]) or "none"
        notes.append(
            f"Calibration used autoregressive noise (coefficients: {coefficients}). This mode is "
            "supported by simulation only; it has no finite-sample guarantee."
        )
    if options["rule"] == "cbh":
        notes.append('The rule "cbh" is for comparison; it has no finite-sample guarantee.')
    return notes

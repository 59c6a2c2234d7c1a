"""What `plis` and `derandomized_plis` return."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from plis_core.fdr.mirror import minimum_discoveries
from plis_core.inputs.null import GIVEN_CALIBRATION
from plis_core.models.protocol import ModelFit
from plis_core.plots import curves
from plis_core.results import methods_paragraph, summary
from plis_core.results.discoveries import Discoveries, RankedDiscoveries
from plis_core.support.arrays import FloatArray, IntArray
from plis_core.support.extras import Axes
from plis_core.support.text import counted, joined

_IS_RANDOM = (
    "This result is random, because the calibration values are. Another seed can give very "
    "different discoveries, so fix the seed in advance and report it. adaptive_plis needs no seed, "
    "and derandomized_plis averages over many."
)
_RUNS_DISAGREE = (
    "Most runs made discoveries, but they agree too little for their mean e-values to pass. A "
    "lower run_alpha, chosen in advance, asks for less agreement."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlisResult(RankedDiscoveries):
    """The result of `plis`. It has the fields of `Discoveries` too.

    Attributes:
        qvalues: The conformal q-values: the smallest alpha at which each unit is rejected.
        threshold: The paper's tau; -inf if no score qualifies. For rule "sym" it is the least
            sy - sx that is rejected, and inf if none is.
        sx: The test scores. Small means evidence.
        sy: The calibration scores, with a last axis of length `draws` if that is above 1.
        calibration: The calibration values, shaped like sy and on the scale of x.
        model: The fitted working model's name, parameters and convergence.
    """

    _TITLE = "PLIS"
    _COLUMNS: ClassVar = {"qvalue": "qvalues", "evalue": "evalues", "sx": "sx", "sy": "sy"}

    evalues: FloatArray = field()
    seed: int = field()
    threshold: float
    sx: FloatArray
    sy: FloatArray
    calibration: FloatArray
    model: ModelFit

    def _how(self) -> list[str]:
        return [f"Working model: {summary.working_model_text(self.model.name)}"]

    def _basis(self) -> str:
        return _basis(self.options)

    def _notes(self) -> list[str]:
        return ([] if self._has_given_calibration() else [_IS_RANDOM]) + _notes(self, self.alpha)

    def _has_given_calibration(self) -> bool:
        return bool(self.options["null"] == GIVEN_CALIBRATION)

    def _neighbours(self) -> str:
        return (
            methods_paragraph.NO_NEIGHBOURS
            if self.model.name == "two_group"
            else super()._neighbours()
        )

    def _procedure(self) -> list[str]:
        calibration = (
            f"The calibration values were drawn at random with the seed {self.seed}, and another "
            "seed can give other discoveries."
        )
        if self._has_given_calibration():
            calibration = f"We supplied the calibration values, and the seed was {self.seed}."
        return [_method_sentence(self, "plis", "PLIS", self.model), calibration]

    def plot_mirror(self, ax: Axes | None = None) -> Axes:
        """Draw the mirror process Q(t) with alpha and the threshold."""
        rule = self.options["rule"]
        return curves.plot_mirror(self.sx, self.sy, rule, self.alpha, self.threshold, ax)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DerandomizedResult(Discoveries):
    """The result of `derandomized_plis`. Its `evalues` are the means over the runs.

    Attributes:
        frequency: The share of the runs that rejected each unit.
        run_alpha: The level of each run.
        run_discoveries: The number of discoveries in each run.
        models: The fitted working model of each run.
    """

    _TITLE = "Derandomized PLIS"
    _COLUMNS: ClassVar = {"evalue": "evalues", "frequency": "frequency"}

    evalues: FloatArray = field()
    seed: int = field()
    frequency: FloatArray
    run_alpha: FloatArray
    run_discoveries: IntArray
    models: list[ModelFit]

    @property
    def runs(self) -> int:
        """The number of runs."""
        return self.run_alpha.size

    def _how(self) -> list[str]:
        return [
            f"Working model: {summary.working_model_text(self.models[0].name)}",
            f"Runs: {self.runs:,} at the level {_span(self.run_alpha)}, with "
            f"{_span(self.run_discoveries)} discoveries each",
        ]

    def _neighbours(self) -> str:
        is_unused = self.models[0].name == "two_group"
        return methods_paragraph.NO_NEIGHBOURS if is_unused else super()._neighbours()

    def _procedure(self) -> list[str]:
        return [
            _method_sentence(self, "derandomized_plis", "derandomized PLIS", self.models[0]),
            f"It applied the e-BH procedure to the mean e-values of {counted(self.runs, 'run')} at "
            f"the level {_span(self.run_alpha)}, with the seed {self.seed}.",
        ]

    def _basis(self) -> str:
        return _basis(self.options)

    def _notes(self) -> list[str]:
        disagree = self.discoveries == 0 and np.median(self.run_discoveries) > 0
        return ([_RUNS_DISAGREE] if disagree else []) + _notes(self, self.run_alpha.max())


def _span(values: FloatArray | IntArray) -> str:
    low, high = values.min(), values.max()
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _method_sentence(result: Discoveries, function: str, name: str, model: ModelFit) -> str:
    changed = summary.changed_settings(result.options)
    name = f"a variant of {name}" if changed or result.options["noise_ar"] is not None else name
    settings = f", with {joined(changed)}" if changed else ""
    return (
        f"We controlled the false discovery rate (FDR) at {result.alpha:g} by {name} (Zhao and "
        f"Sun, 2025), using {methods_paragraph.software(function, result.version)}{settings}. "
        "The working "
        f"model was {summary.working_model_text(model.name)}."
    )


def _basis(options: dict[str, Any]) -> str:
    """Zhao and Sun's theorems cover any working model, but no other setting."""
    if options["noise_ar"] is not None or options["rule"] == "cbh":
        return "simulation."
    assumption = "independent noise"
    if "null samples" in options["null"]:
        assumption = "null units that are exchangeable with the null samples"
    elif options["null"] == GIVEN_CALIBRATION:
        assumption = "null units that are exchangeable with their calibration values"
    if changed := summary.changed_settings(options):
        return (
            f"a finite-sample proof in the package's manual, for {assumption}. With "
            f"{joined(changed)}, this is not the procedure of Zhao and Sun's theorems."
        )
    return f"the finite-sample proof of Zhao and Sun, for {assumption}."


def _notes(result: Discoveries, run_alpha: float) -> list[str]:
    options, notes = result.options, []
    if result.held_back:
        minimum = minimum_discoveries(run_alpha, options["draws"])
        notes.append(
            f"Nothing was found because the minimum number of discoveries is {minimum} at the "
            f"level {run_alpha:g}, and only {result.held_back} stand out. When few signals are "
            "expected, set draws=K, which divides that minimum by K. Choose K in advance: choosing "
            "it by the outcome voids the guarantee."
        )
    if options["noise_ar"] is not None:
        coefficients = ", ".join(f"{value:.3g}" for value in options["noise_ar"]) or "none"
        notes.append(
            f"The calibration values are autoregressive noise (coefficients: {coefficients}). "
            "This mode is supported by simulation only; it has no finite-sample guarantee."
        )
    if options["rule"] == "cbh":
        notes.append('The rule "cbh" is for comparison; it has no finite-sample guarantee.')
    return notes

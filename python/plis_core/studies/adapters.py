"""Give all built-in methods one interface, and hand each the data in the form that it needs.

A `Procedure` is one of this package's procedures, and a `Peer` is a method of other authors. Both
list the `options` that they take, `check` those before any data exist, and `run` on a data set.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plis_core.inputs.arrangement import Layout
from plis_core.inputs.options import Options
from plis_core.inputs.positions import to_user_order, to_working_order
from plis_core.inputs.problem import prepare
from plis_core.models.resolve import layout_of, resolve_model
from plis_core.procedures.published.derandomized import DEFAULT_RUNS, run_levels
from plis_core.results.discoveries import Discoveries
from plis_core.studies.peers import Engines, PeerInput
from plis_core.studies.study_data import DATA_OPTIONS, StudyData, shared_options, single_covariate
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.signatures import keywords_of

# The user may not give these to a method, because the study decides them.
_RESERVED_OPTIONS = ("seed", "n_jobs", "progress")
# The options of the derandomised runs are checked with this level. Any valid level would do.
_LEVEL_FOR_CHECKS = 0.05


@dataclass(frozen=True)
class Procedure:
    """One of the package's procedures.

    Attributes:
        function: The public function.
        preset: The options that its name in the catalogue stands for.
    """

    function: Callable[..., Discoveries]
    preset: dict[str, Any] = field(default_factory=dict)

    @property
    def options(self) -> tuple[str, ...]:
        """Return the names of the options that the user may give."""
        return tuple(name for name in keywords_of(self.function) if name not in _RESERVED_OPTIONS)

    def check(self, method_options: dict[str, Any]) -> None:
        """Raise an error for options that are invalid whatever the data."""
        # None and "auto" leave the choice to the procedure, so there is nothing to check.
        stated = {
            name: value
            for name, value in (self.preset | method_options).items()
            if value is not None and not _is_auto(value)
        }
        resolve_model(shared_options(stated).model)
        n_runs = method_options.get("runs", DEFAULT_RUNS)
        run_levels(method_options.get("run_alpha"), n_runs, _LEVEL_FOR_CHECKS)

    def run(
        self,
        data: StudyData,
        method_options: dict[str, Any],
        alpha: float,
        seed: int,
        engines: Engines,
    ) -> Discoveries:
        """Call the procedure, and return its result. Only peers have a use for the `engines`."""
        x, options = self._arguments(data, self.preset | method_options)
        keywords = keywords_of(self.function)
        if "seed" in keywords:
            options["seed"] = seed
        if "progress" in keywords:
            options["progress"] = False
        return self.function(x, alpha, **options)

    def _arguments(
        self, data: StudyData, method_options: dict[str, Any]
    ) -> tuple[Any, dict[str, Any]]:
        """Return the data and the options as this procedure takes them, or say why it cannot."""
        keywords = keywords_of(self.function)
        options = {name: value for name, value in data.options.items() if value is not None}
        options |= method_options
        x: Any = data.x if data.replicates is None else data.replicates

        if "covariates" in keywords:
            options.setdefault("covariates", data.covariate)
        takes_working_model = "model" in keywords and keywords["model"].default == "hmm"
        if takes_working_model:
            values, options = _arranged_for_model(data.x, options)
            # F-tests stay as they are, so that the procedure recognises and refuses them.
            if values.shape != data.x.shape and not data.has_f_tests:
                x = values

        if "null_samples" in options and "null_samples" not in keywords:
            raise ValueError(f"{self.function.__name__} needs a known null, not `null_samples`.")
        if options.get("kind") == "p" and "kind" not in keywords:
            raise ValueError(f"{self.function.__name__} needs signed z-values, not p-values.")
        if "null" in options and "null" not in keywords:
            # It takes only z-values, so transform the data to them.
            x = prepare(x, Options(null=options["null"])).z.reshape(data.x.shape)
        return x, {name: value for name, value in options.items() if name in keywords}


@dataclass(frozen=True)
class Peer:
    """A method of other authors.

    Attributes:
        decide: It returns one decision for each unit that is not missing, in the working order.
        extra_options: The options that it takes besides those that describe the data.
    """

    decide: Callable[[PeerInput], Any]
    extra_options: tuple[str, ...] = ()

    @property
    def options(self) -> tuple[str, ...]:
        """Return the names of the options that the user may give."""
        return (*DATA_OPTIONS, *self.extra_options)

    def check(self, method_options: dict[str, Any]) -> None:
        """Raise an error for options that are invalid whatever the data."""
        resolve_model(shared_options(method_options).model)

    def run(
        self,
        data: StudyData,
        method_options: dict[str, Any],
        alpha: float,
        seed: int,
        engines: Engines,
    ) -> BoolArray:
        """Return the method's decisions, with shape (n_units,) and in the user's order."""
        x, options = _arranged_for_model(data.x, data.options | method_options)
        if data.has_f_tests:
            options["alternative"] = "greater"
        problem = prepare(x, shared_options(options))

        def read_covariate() -> FloatArray:
            return to_working_order(single_covariate(data), problem.order)

        rejected = np.zeros(problem.x.size, dtype=bool)
        if problem.observed.any():
            given = PeerInput(problem, read_covariate, options, alpha, seed, engines)
            rejected[problem.observed] = self.decide(given)
        return to_user_order(rejected, problem.order)


def _is_auto(value: Any) -> bool:
    """Tell whether an option is "auto", without comparing an array with a text."""
    return isinstance(value, str) and value == "auto"


def _arranged_for_model(
    x: FloatArray, options: dict[str, Any]
) -> tuple[FloatArray, dict[str, Any]]:
    """Flatten the data, row after row, if the working model reads only sequences.

    Returns:
        The values, and the options without those that do not apply to them any more.
    """
    model = resolve_model(options.get("model", "hmm"))
    if layout_of(model) is not Layout.SEQUENCE:
        return x, options
    sequence_options = options | {"graph": None}
    if x.ndim > 1:
        # The positions were those along one axis.
        sequence_options |= {"positions": None, "max_gap": None}
    return x.ravel(), sequence_options

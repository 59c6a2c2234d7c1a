"""The built-in methods of a study, a row each."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from plis_core.inputs.arrangement import Layout
from plis_core.inputs.columns import read_columns
from plis_core.inputs.options import DEFAULTS, Options
from plis_core.inputs.positions import to_users, to_working
from plis_core.inputs.problem import Problem, prepare
from plis_core.inputs.replicates import ReplicateTests
from plis_core.models.resolve import layout_of, resolve_model
from plis_core.procedures.adaptive.procedure import adaptive_plis
from plis_core.procedures.conditional.procedure import conditional_plis
from plis_core.procedures.permutation.procedure import permutation_plis
from plis_core.procedures.published.derandomized import DEFAULT_RUNS, derandomized_plis, run_levels
from plis_core.procedures.published.plis import plis
from plis_core.procedures.regions.procedure import plis_regions
from plis_core.results.discoveries import Discoveries
from plis_core.studies import peers
from plis_core.studies.lis import lis
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.signatures import keywords_of

DATA_OPTIONS = (
    "kind", "alternative", "null", "null_samples", "segments", "graph",
    "positions", "max_gap", "correlation",
)  # fmt: skip
# A study sets these itself.
_RESERVED = ("seed", "n_jobs", "progress")


@dataclass(frozen=True, eq=False)
class Data:
    """What every method is given. `options` describe the data, and a method's own override them."""

    x: FloatArray
    options: dict[str, Any]
    covariate: Any = None
    replicates: ReplicateTests | None = None

    @cached_property
    def arranged(self) -> Problem:
        given = {name: self.options.get(name) for name in ("segments", "graph", "positions")}
        try:
            return prepare(
                self.replicates or np.zeros(self.x.shape), options_among(given), takes_f=True
            )
        except (TypeError, ValueError):
            # The methods that read these options report the fault.
            return prepare(np.zeros(self.x.shape), Options())


@dataclass(frozen=True)
class Procedure:
    """One of the package's procedures, with some of its options set."""

    function: Callable[..., Discoveries]
    preset: dict[str, Any] = field(default_factory=dict)

    @property
    def options(self) -> tuple[str, ...]:
        return tuple(name for name in keywords_of(self.function) if name not in _RESERVED)

    def check(self, own: dict[str, Any]) -> None:
        given = {name: v for name, v in (self.preset | own).items() if v is not None}
        resolve_model(options_among({n: v for n, v in given.items() if not _is_auto(v)}).model)
        run_levels(own.get("run_alpha"), own.get("runs", DEFAULT_RUNS), 0.05)

    def run(
        self, data: Data, own: dict[str, Any], alpha: float, seed: int, engines: peers.Engines
    ) -> Discoveries:
        x, options = self._as_it_reads(data, self.preset | own)
        reserved = {"seed": seed, "progress": False}
        options |= {name: reserved[name] for name in reserved.keys() & keywords_of(self.function)}
        return self.function(x, alpha, **options)

    def _as_it_reads(self, data: Data, own: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """The data in the form that this procedure needs, or an error that says why not."""
        takes = keywords_of(self.function)
        options = {name: value for name, value in data.options.items() if value is not None} | own
        x: Any = data.x if data.replicates is None else data.replicates
        if "covariates" in takes:
            options.setdefault("covariates", data.covariate)
        if "model" in takes and takes["model"].default == "hmm":
            flat, options = _as_model_reads(data.x, options)
            is_f = data.replicates is not None and not data.replicates.is_signed
            x = x if flat.shape == data.x.shape or is_f else flat
        if "null_samples" in options and "null_samples" not in takes:
            raise ValueError(f"{self.function.__name__} needs a known null, not `null_samples`.")
        if "kind" not in takes and options.get("kind") == "p":
            raise ValueError(f"{self.function.__name__} needs signed z-values, not p-values.")
        if "null" in options and "null" not in takes:
            x = prepare(x, Options(null=options["null"])).z.reshape(data.x.shape)
        return x, {name: value for name, value in options.items() if name in takes}


@dataclass(frozen=True)
class Peer:
    """Another's method. `decide` gives the decisions on the units that are not missing."""

    decide: Callable[[peers.Call], Any]
    own_options: tuple[str, ...] = ()

    @property
    def options(self) -> tuple[str, ...]:
        return (*DATA_OPTIONS, *self.own_options)

    def check(self, own: dict[str, Any]) -> None:
        resolve_model(options_among(own).model)

    def run(
        self, data: Data, own: dict[str, Any], alpha: float, seed: int, engines: peers.Engines
    ) -> BoolArray:
        x, options = _as_model_reads(data.x, data.options | own)
        if data.replicates is not None and not data.replicates.is_signed:
            options["alternative"] = "greater"
        problem = prepare(x, options_among(options))
        rejected = np.zeros(problem.x.size, dtype=bool)
        if problem.observed.any():
            call = peers.Call(
                problem,
                lambda: to_working(read_covariate(data), problem.order),
                options,
                alpha,
                seed,
                engines,
            )
            rejected[problem.observed] = self.decide(call)
        return to_users(rejected, problem.order)


CATALOGUE: dict[str, Procedure | Peer] = {
    "plis_hmm": Procedure(plis),
    "plis_two_group": Procedure(plis, {"model": "two_group"}),
    "plis_cbh": Procedure(plis, {"rule": "cbh"}),
    "plis_sym": Procedure(plis, {"rule": "sym"}),
    "plis_mlr": Procedure(plis, {"score": "mlr"}),
    "plis_draws": Procedure(plis, {"draws": 4}),
    "plis_noise_ar": Procedure(plis, {"noise_ar": "auto"}),
    "plis_lattice": Procedure(plis, {"model": "lattice"}),
    "plis_graph": Procedure(plis, {"model": "graph"}),
    "derandomized": Procedure(derandomized_plis),
    "adaptive_plis": Procedure(adaptive_plis),
    "conditional_plis": Procedure(conditional_plis),
    "plis_regions": Procedure(plis_regions),
    "permutation_plis": Procedure(permutation_plis),
    "bh": Peer(peers.bh),
    "adadetect": Peer(peers.adadetect),
    "lis": Peer(lambda call: lis(call.problem, call.alpha), ("model",)),
    "adapt": Peer(peers.adapt, ("df",)),
    "by": Peer(peers.by),
    "storey": Peer(peers.storey),
}
METHODS = tuple(CATALOGUE)
# Other names that people type: those of the functions, of p.adjust, and of statsmodels.
_ALIASES = {
    "plis": "plis_hmm",
    "derandomized_plis": "derandomized",
    "plis_adjust": "adaptive_plis",
    "adaptMT": "adapt",
    "fdr": "bh",
    "fdr_bh": "bh",
    "Benjamini-Hochberg": "bh",
    "fdr_by": "by",
    "Benjamini-Yekutieli": "by",
}


def catalogue_name(typed: Any) -> str:
    """The method that a name or an alias stands for, whatever its case and punctuation."""
    known = dict(zip(METHODS, METHODS, strict=True)) | _ALIASES
    for name, method in known.items() if isinstance(typed, str) else ():
        if _letters(name) == _letters(typed):
            return method
    # This raises the error. It lists "plis" so that a slip for that is not steered to "lis".
    return validation.choice(typed, "methods", ("plis", *METHODS))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _as_model_reads(x: FloatArray, options: dict[str, Any]) -> tuple[FloatArray, dict[str, Any]]:
    """A model that reads no graph or image gets the units as one sequence, row after row."""
    if layout_of(resolve_model(options.get("model", "hmm"))) is Layout.SEQUENCE:
        return x.ravel(), options | {"graph": None} | (
            {"positions": None, "max_gap": None} if x.ndim > 1 else {}
        )
    return x, options


def read_covariate(data: Data) -> FloatArray:
    """The given covariate, or else the position."""
    if data.covariate is None:
        return np.arange(1.0, data.x.size + 1)
    columns = read_columns(data.covariate, "covariate", data.x.shape, "unit")
    if len(columns) != 1 or not np.isfinite(columns[0].values[~np.isnan(data.x.ravel())]).all():
        raise ValueError("`covariate` must have one finite number for each value of `x`.")
    return columns[0].values


def options_among(given: dict[str, Any]) -> Options:
    """A method's options come as a dict, which may also hold some that only that method reads."""
    return Options(**{name: value for name, value in given.items() if name in DEFAULTS})

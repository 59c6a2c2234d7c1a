"""The built-in methods of a study, a row each."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from plis_core.inputs.containers import as_floats
from plis_core.inputs.options import Options
from plis_core.inputs.problem import Layout, prepare
from plis_core.models.resolve import layout_of, resolve_model
from plis_core.procedures.derandomized import DEFAULT_RUNS, derandomized_plis, run_levels
from plis_core.procedures.plis import plis
from plis_core.results.discoveries import Discoveries
from plis_core.studies import peers
from plis_core.studies.lis import lis
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.signatures import keywords_of

DATA_OPTIONS = ("kind", "alternative", "null", "null_samples", "segments", "graph")
# A study sets these itself.
_RESERVED = ("seed", "n_jobs", "progress")

Decisions = tuple[BoolArray, list[str]]


@dataclass(frozen=True, eq=False)
class Data:
    """What every method is given. `options` describe the data, and a method's own override them."""

    x: FloatArray
    options: dict[str, Any]
    covariate: Any = None


@dataclass(frozen=True)
class Procedure:
    """One of the package's procedures, with some of its options set."""

    function: Callable[..., Discoveries]
    preset: dict[str, Any] = field(default_factory=dict)

    @property
    def options(self) -> tuple[str, ...]:
        return tuple(name for name in keywords_of(self.function) if name not in _RESERVED)

    def check(self, own: dict[str, Any]) -> None:
        resolve_model(Options.among(self.preset | own).model)
        run_levels(own.get("run_alpha"), own.get("runs", DEFAULT_RUNS), 0.05)

    def run(
        self, data: Data, own: dict[str, Any], alpha: float, seed: int, engines: peers.Engines
    ) -> Decisions:
        x, options = _as_model_reads(data.x, data.options | self.preset | own)
        reserved = {"seed": seed, "progress": False}
        options |= {name: reserved[name] for name in reserved.keys() & keywords_of(self.function)}
        result = self.function(x, alpha, **options)
        return result.rejected, result.warnings


@dataclass(frozen=True)
class Peer:
    """Another's method. `decide` gives the decisions on the units that are not missing."""

    decide: Callable[[peers.Call], Any]
    own_options: tuple[str, ...] = ()

    @property
    def options(self) -> tuple[str, ...]:
        return (*DATA_OPTIONS, *self.own_options)

    def check(self, own: dict[str, Any]) -> None:
        resolve_model(Options.among(own).model)

    def run(
        self, data: Data, own: dict[str, Any], alpha: float, seed: int, engines: peers.Engines
    ) -> Decisions:
        x, options = _as_model_reads(data.x, data.options | own)
        problem = prepare(x, Options.among(options))
        rejected = np.zeros(problem.x.size, dtype=bool)
        if problem.observed.any():
            call = peers.Call(problem, partial(read_covariate, data), options, alpha, seed, engines)
            rejected[problem.observed] = self.decide(call)
        return rejected, []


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
    "bh": Peer(peers.bh),
    "adadetect": Peer(peers.adadetect),
    "lis": Peer(lambda call: lis(call.problem, call.alpha), ("model",)),
    "adapt": Peer(peers.adapt, ("df",)),
}
METHODS = tuple(CATALOGUE)


def _as_model_reads(x: FloatArray, options: dict[str, Any]) -> tuple[FloatArray, dict[str, Any]]:
    """A model that reads no graph or image gets the units as one sequence, row after row."""
    if layout_of(resolve_model(options.get("model", "hmm"))) is Layout.SEQUENCE:
        return x.ravel(), options | {"graph": None}
    return x, options


def read_covariate(data: Data) -> FloatArray:
    """The given covariate, or else the position."""
    if data.covariate is None:
        return np.arange(1.0, data.x.size + 1)
    covariate = as_floats(data.covariate, "covariate")
    if (
        covariate.size != data.x.size
        or not np.isfinite(covariate.ravel()[~np.isnan(data.x.ravel())]).all()
    ):
        raise ValueError("`covariate` must have one finite number for each value of `x`.")
    return covariate.ravel()

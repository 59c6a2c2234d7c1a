"""Read the `methods` argument, and run one method on one data set."""

import inspect
import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from plis_core import checks
from plis_core.arrays import BoolArray, FloatArray
from plis_core.derandomized import DEFAULT_RUNS, run_levels, solve_derandomized
from plis_core.inputs import as_floats, as_vector, size_text
from plis_core.models.resolve import is_chain_model, resolve_model
from plis_core.options import Options
from plis_core.problem import Problem, prepare
from plis_core.procedure import solve
from plis_core.studies import peers
from plis_core.studies.adapt import DEFAULT_DF
from plis_core.studies.lis import lis

_VARIANTS: dict[str, dict[str, Any]] = {
    "plis_hmm": {},
    "plis_two_group": {"model": "two_group"},
    "plis_cbh": {"rule": "cbh"},
    "plis_sym": {"rule": "sym"},
    "plis_mlr": {"score": "mlr"},
    "plis_draws": {"draws": 4},
    "plis_noise_ar": {"noise_ar": "auto"},
    "plis_lattice": {"model": "lattice"},
    "plis_graph": {"model": "graph"},
}
_PLIS_OPTIONS = tuple(option.name for option in fields(Options))
DATA_OPTIONS = ("kind", "alternative", "null", "null_samples", "segments", "graph")
_OPTIONS = {
    **dict.fromkeys(_VARIANTS, _PLIS_OPTIONS),
    "derandomized": (
        *(name for name in _PLIS_OPTIONS if name != "calibration"),
        "runs",
        "run_alpha",
    ),
    "bh": DATA_OPTIONS,
    "adadetect": DATA_OPTIONS,
    "lis": (*DATA_OPTIONS, "model"),
    "adapt": (*DATA_OPTIONS, "df"),
}
METHODS = tuple(_OPTIONS)
DEFAULT_METHODS = ("plis_hmm", "plis_two_group", "bh", "adadetect")


@dataclass(frozen=True)
class Method:
    """A built-in method with its options, or the user's function, under a label."""

    label: str
    base: str | Callable[..., Any]
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Data:
    """What every method is given. `options` describe the data, and a method's own override them."""

    x: FloatArray
    options: dict[str, Any]
    covariate: Any = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """One method's decisions on one data set, or the error that it raised."""

    rejected: BoolArray | None
    seconds: float
    warnings: list[str] = field(default_factory=list)
    error: str | None = None

    def rates(self, truth: BoolArray | None) -> dict[str, float]:
        """The discoveries, the FDP and the power; NaN for what is not known."""
        rates = dict.fromkeys(("discoveries", "fdp", "power"), math.nan)
        if self.rejected is not None:
            rates["discoveries"] = found = int(self.rejected.sum())
            if truth is not None:
                true = int(np.count_nonzero(self.rejected & truth))
                rates["fdp"] = (found - true) / max(found, 1)
                rates["power"] = true / int(truth.sum()) if truth.any() else math.nan
        return rates


def read_methods(methods: Any, engines: peers.Engines) -> list[Method]:
    """Check every method before any runs, so that a slip is an error and not a row of failures."""
    if isinstance(methods, str) or callable(methods):
        methods = [methods]
    if not isinstance(methods, Iterable):
        raise TypeError(f"`methods` is {checks.shown(methods)}. Give the names of methods.")
    pairs = list(methods.items() if isinstance(methods, Mapping) else ((None, m) for m in methods))
    read = [_read_method(label, spec) for label, spec in pairs]
    labels = [method.label for method in read]
    if not labels or len(set(labels)) < len(labels):
        raise ValueError("`methods` must hold one or more methods, each under its own name.")
    if any(method.base == "adapt" for method in read):
        engines.check_adapt()
    return read


def _read_method(label: str | None, spec: Any) -> Method:
    if callable(spec):
        return Method(label or getattr(spec, "__name__", "custom"), spec)
    options = dict(spec) if isinstance(spec, Mapping) else {"method": spec}
    base = checks.choice(options.pop("method", "plis_hmm"), "methods", METHODS)
    for name in options:
        if name not in _OPTIONS[base]:
            raise ValueError(
                f'`methods` gives "{base}" the option `{name}`, which it does not take. Its '
                f"options are {', '.join(_OPTIONS[base])}."
            )
    resolve_model(_plis_options(_VARIANTS.get(base, {}) | options).model)
    run_levels(options.get("run_alpha"), options.get("runs", DEFAULT_RUNS), 0.05)
    described = ", ".join(f"{name}={value}" for name, value in options.items())
    return Method(label or (f"{base}({described})" if options else base), base, options)


def _plis_options(options: Mapping[str, Any]) -> Options:
    return Options(**{name: value for name, value in options.items() if name in _PLIS_OPTIONS})


def run_method(
    method: Method, data: Data, alpha: float, seed: int, engines: peers.Engines
) -> Outcome:
    """Run and time the method. An error in it is reported, not raised."""
    began = time.perf_counter()
    try:
        if isinstance(method.base, str):
            rejected, doubts = _run_built_in(
                method.base, method.options, data, alpha, seed, engines
            )
        else:
            rejected, doubts = _run_own(method.base, data, alpha, seed), []
    except Exception as error:
        return Outcome(None, time.perf_counter() - began, error=str(error) or type(error).__name__)
    return Outcome(rejected.reshape(data.x.shape), time.perf_counter() - began, doubts)


def _run_built_in(
    base: str, own: dict[str, Any], data: Data, alpha: float, seed: int, engines: peers.Engines
) -> tuple[BoolArray, list[str]]:
    options = data.options | _VARIANTS.get(base, {}) | own
    problem = _problem(data.x, options)
    if base in _VARIANTS:
        result = solve(problem, alpha, seed)
        return result.rejected, result.warnings
    if base == "derandomized":
        levels = run_levels(options.get("run_alpha"), options.get("runs", DEFAULT_RUNS), alpha)
        averaged = solve_derandomized(problem, alpha, seed, levels)
        return averaged.rejected, averaged.warnings
    deciders: dict[str, Callable[[], Any]] = {
        "bh": lambda: engines.bh(peers.p_values(problem), alpha),
        "adadetect": lambda: peers.adadetect(problem, alpha, seed),
        "lis": lambda: lis(problem, alpha),
        "adapt": lambda: engines.adapt(
            peers.p_values(problem),
            read_covariate(data)[problem.observed],
            alpha,
            as_vector(options.get("df", DEFAULT_DF), "df"),
        ),
    }
    return peers.among_observed(problem, deciders[base]), []


def _problem(x: FloatArray, options: dict[str, Any]) -> Problem:
    """A model that reads no graph or image gets the units as one sequence, row after row."""
    model = resolve_model(options.get("model", "hmm"))
    if is_chain_model(model):
        x, options = x.ravel(), options | {"graph": None}
    return prepare(x, _plis_options(options))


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


def _run_own(function: Callable[..., Any], data: Data, alpha: float, seed: int) -> BoolArray:
    offered = {**data.options, "covariate": data.covariate, "seed": seed}
    parameters = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    # Copies, so that no method can change what the next one sees.
    extras = {
        name: value.copy() if isinstance(value, np.ndarray) else value
        for name, value in offered.items()
        if value is not None and (takes_all or name in parameters)
    }
    returned = function(data.x.copy(), alpha, **extras)
    rejected = np.atleast_1d(getattr(returned, "rejected", returned))
    if rejected.dtype.kind != "b" or rejected.size != data.x.size:
        raise TypeError(
            f"A method must return one logical value a unit, or a result. This one returned "
            f"{rejected.dtype} values of {size_text(rejected.shape)}."
        )
    return rejected

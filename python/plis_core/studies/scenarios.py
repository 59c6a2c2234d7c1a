"""Simulate a named scenario or the user's own generator."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from plis_core.inputs.containers import MAX_VALUES, as_floats, check_size, size_text
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.structure import unbroken
from plis_core.procedures.published.noise import as_coefficients, autoregress
from plis_core.studies.replicate_scenario import resampled, resampling_parameters
from plis_core.studies.states import STATES
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.streams import Purpose, Stream

Scenario = str | Callable[..., Any] | ReplicateTests

SCENARIOS = (*STATES, "ar_noise")
_COMMON: dict[str, Any] = {
    "signs": "same",
    "noise": "independent",
    "rho": None,
    "share": 0.5,
    "phi2": 0.0,
    "theta": 0.0,
    "null_samples": 0,
}
_AR_NOISE = {"noise": "ar1", "share": 1.0}
_DEFAULT_RHO = {"independent": 0.0, "equicorrelated": 0.4, "ar1": 0.5}
# The paper's name is a keyword in Python.
_ALIASES = {"lambda": "lam", "lambda_": "lam"}
_WORDS = {"signs": ("same", "random"), "noise": tuple(_DEFAULT_RHO)}
_COUNTS = {
    "m": (1, MAX_VALUES),
    "null_samples": (0, MAX_VALUES),
    "clusters": (1, 10_000),
    "size": (1, MAX_VALUES),
    "side": (17, 20_000),
    "dimensions": (2, 3),
}
_RANGES = {
    **dict.fromkeys(("a00", "a11", "pi", "share"), (0, 1)),
    "lam": (0, 1e6),
}


@dataclass(frozen=True, eq=False)
class Simulation:
    """One simulated data set.

    Attributes:
        x: The values.
        truth: True where the unit is a signal.
        null_samples: Labelled nulls, if they were asked for.
        graph: An edge list, for a scenario on a graph.
        segments: A label a unit, if a generator gave them.
        covariate: What AdaPT orders by, if a generator gave it.
        seed: The seed that was used.
        replicates: The replicate tests whose z-values are x, if there are any.
        correlation: That of the noise, for `conditional_plis`, if a generator gave it.
    """

    x: FloatArray
    truth: BoolArray
    null_samples: FloatArray | None = None
    graph: Any = None
    segments: Any = None
    covariate: Any = None
    seed: int | None = None
    replicates: ReplicateTests | None = None
    correlation: Any = None


def simulate(scenario: Scenario, *, seed: int | None = None, **params: Any) -> Simulation:
    """Draw one data set. A seed gives the same data in Python and in R.

    Args:
        scenario: A name from `SCENARIOS`; the result of `replicate_tests`, whose replicates are
            then permuted and given known signals; or a function that takes `seed` and the
            parameters and returns a `Simulation`, a dict of its fields, or the pair (x, truth).
        seed: An integer from 0 to 2**31 - 1.
        **params: The scenario's parameters, such as `m`, `mu`, `a00` and `a11`. All named ones
            also take `signs`, `noise`, `rho`, `share` and `null_samples` (a number, or True for
            twice the tests). Replicates take `z` (the signal, in standard errors), `clusters`,
            `size` (their length or diameter) and `signs`. The paper's `lambda` may be spelt `lam`.

    Examples:
        >>> data = simulate("hmm", m=500, a11=0.9, null_samples=True, seed=1)
        >>> data.x.shape, data.null_samples.shape
        ((500,), (1000,))
    """
    seed = validation.seed_or_new(seed)
    if callable(scenario):
        return _from_generator(scenario(seed=seed, **params), seed)
    values = scenario_parameters(scenario, params)
    if isinstance(scenario, ReplicateTests):
        tests, added = resampled(scenario, seed, **values)
        return Simulation(tests.z, added != 0, seed=seed, replicates=tests)
    own = {name: value for name, value in values.items() if name not in _COMMON}
    states = STATES.get(scenario, STATES["hmm"])(Stream(seed, Purpose.SIMULATION, 0), **own)
    truth = states.truth.ravel()
    extra = 2 * truth.size if values["null_samples"] is True else values["null_samples"]
    noise = _noise(seed, truth.size + extra, values)
    signal = truth * states.mean
    if values["signs"] == "random":
        cluster = np.cumsum(truth & ~np.roll(truth, 1))
        signal *= np.sign(Stream(seed, Purpose.SIMULATION, 3).normal(cluster[-1] + 1))[cluster]
    x = (signal + noise[: truth.size]).reshape(states.truth.shape)
    return Simulation(
        x, states.truth, noise[truth.size :] if extra else None, states.graph, seed=seed
    )


def scenario_parameters(
    scenario: str | ReplicateTests, params: Mapping[str, Any]
) -> dict[str, Any]:
    """The scenario's defaults, overridden by the checked `params`."""
    if isinstance(scenario, ReplicateTests):
        return resampling_parameters(scenario, dict(params))
    validation.choice(scenario, "scenario", SCENARIOS)
    own = list(inspect.signature(STATES.get(scenario, STATES["hmm"])).parameters.values())[1:]
    values: dict[str, Any] = {parameter.name: parameter.default for parameter in own} | _COMMON
    values |= _AR_NOISE if scenario == "ar_noise" else {}
    for given, value in params.items():
        name = _ALIASES.get(given, given)
        if name not in values:
            raise ValueError(
                f'`{given}` is no parameter of the scenario "{scenario}". Its parameters are '
                f"{', '.join(values)}."
            )
        values[name] = _checked(name, given, value)
    if values["rho"] is None:
        values["rho"] = _DEFAULT_RHO[values["noise"]]
    _check_combination(scenario, values)
    return values


def _checked(name: str, given: str, value: Any) -> Any:
    if name in _WORDS:
        return validation.choice(value, given, _WORDS[name])
    if name == "null_samples" and (value is None or isinstance(value, bool | np.bool_)):
        return bool(value) or 0
    if name in _COUNTS:
        return validation.integer(value, given, *_COUNTS[name])
    return validation.number(value, given, *_RANGES.get(name, (-math.inf, math.inf)))


def _check_combination(scenario: str, values: dict[str, Any]) -> None:
    unused = {"independent": ("rho", "phi2", "theta"), "equicorrelated": ("phi2", "theta")}
    for name in unused.get(values["noise"], ()):
        if values[name] != 0:
            raise ValueError(
                f'`{name}` conflicts with `noise` "{values["noise"]}", which ignores it. Set noise.'
            )
    if values["noise"] == "equicorrelated":
        validation.number(values["rho"], "rho", 0, 1)
    elif values["noise"] == "ar1":
        as_coefficients([values["rho"], values["phi2"]], "rho")
    if scenario == "discs":
        check_size(values["side"] ** values["dimensions"], "side")
    if values["signs"] == "random" and scenario in ("discs", "network"):
        raise ValueError('`signs` "random" needs clusters along a sequence. Drop it.')


def _noise(seed: int, size: int, values: dict[str, Any]) -> FloatArray:
    """Unit-variance noise, of which `share` is correlated, as in the paper's E.4 and E.5."""
    independent = Stream(seed, Purpose.SIMULATION, 1).normal(size)
    if values["noise"] == "independent":
        return independent
    rho, share = values["rho"], values["share"]
    draws = Stream(seed, Purpose.SIMULATION, 2).normal(size + 1)
    if values["noise"] == "equicorrelated":
        correlated = math.sqrt(rho) * draws[0] + math.sqrt(1 - rho) * draws[1:]
    else:
        phi2, theta = values["phi2"], values["theta"]
        process = autoregress(draws[None], np.array([rho, phi2]), unbroken(draws.shape).starts)[0]
        variance = 1 + theta**2 + 2 * theta * rho / (1 - phi2)
        correlated = (process[1:] + theta * process[:-1]) / math.sqrt(variance)
    noise: FloatArray = math.sqrt(1 - share) * independent + math.sqrt(share) * correlated
    return noise


def read_truth(truth: Any, shape: tuple[int, ...]) -> BoolArray:
    """Logical values, or zeros and ones, in the shape of x."""
    values = np.atleast_1d(np.asarray(truth))
    if values.size != math.prod(shape) or (len(shape) > 1 and values.shape != shape):
        raise ValueError(
            f"`truth` has {size_text(values.shape)}, but `x` has {size_text(shape)}. "
            "The lengths must match."
        )
    if values.dtype.kind != "b" and not set(values.ravel().tolist()) <= {0, 1}:
        raise ValueError(
            "`truth` has a missing or other value. It must be true or 1 for each signal, and false "
            "or 0 elsewhere, also where `x` is missing."
        )
    return values.astype(bool).reshape(shape)


def _from_generator(returned: Any, seed: int) -> Simulation:
    if isinstance(returned, tuple) and len(returned) == 2:
        returned = {"x": returned[0], "truth": returned[1]}
    fields = dict(returned if isinstance(returned, Mapping) else getattr(returned, "__dict__", {}))
    known = list(inspect.signature(Simulation).parameters)
    if not {"x", "truth"} <= fields.keys() <= set(known):
        raise TypeError(
            "`scenario` must return x and truth by name, and may add null_samples, graph, "
            f"segments, covariate and correlation. It returned: "
            f"{', '.join(map(str, fields)) or 'no names'}."
        )
    if isinstance(fields["x"], ReplicateTests):
        fields["replicates"] = fields["x"]
    x = as_floats(fields["x"], "x")
    fields |= {"x": x, "truth": read_truth(fields["truth"], x.shape), "seed": seed}
    return Simulation(**fields)

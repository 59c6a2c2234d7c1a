"""Check the parameters of a named scenario, and draw its values.

A value is a signal plus noise. `states` says where the signals lie. The parameters here, which all
named scenarios share, give the signs of the signals and the correlation of the noise.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from plis_core.inputs.containers import MAX_VALUES, check_size
from plis_core.inputs.structure import unbroken
from plis_core.procedures.published.noise import as_coefficients, autoregress
from plis_core.studies.states import STATE_GENERATORS, States
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray, IntArray
from plis_core.support.streams import Purpose, Stream

# Each part of a data set has a stream of random numbers under one of these keys, so that a change
# to one part leaves the others as they were. The keys are part of what a seed means.
_STATES_KEY = 0
_INDEPENDENT_NOISE_KEY = 1
_CORRELATED_NOISE_KEY = 2
_SIGNS_KEY = 3

_COMMON_DEFAULTS: dict[str, Any] = {
    "signs": "same",
    "noise": "independent",
    "rho": None,
    "share": 0.5,  # As in the paper's E.4 and E.5, half of the variance may be correlated.
    "phi2": 0.0,
    "theta": 0.0,
    "null_samples": 0,
}
# The scenario "ar_noise" is "hmm" with these defaults.
_AR_NOISE_DEFAULTS = {"noise": "ar1", "share": 1.0}
_DEFAULT_RHO = {"independent": 0.0, "equicorrelated": 0.4, "ar1": 0.5}
# `null_samples=True` asks for this many per unit, as in the paper's E.4.
_NULL_SAMPLES_PER_UNIT = 2

# The paper's name "lambda" is a keyword in Python.
_ALIASES = {"lambda": "lam", "lambda_": "lam"}
_CHOICES = {"signs": ("same", "random"), "noise": tuple(_DEFAULT_RHO)}
_INTEGER_RANGES = {
    "m": (1, MAX_VALUES),
    "null_samples": (0, MAX_VALUES),
    "clusters": (1, 10_000),
    "size": (1, MAX_VALUES),
    "side": (17, 20_000),  # The largest disc, of radius 8, is 17 units across.
    "dimensions": (2, 3),
}
_NUMBER_RANGES = {"a00": (0, 1), "a11": (0, 1), "pi": (0, 1), "share": (0, 1), "lam": (0, 1e6)}
# The parameters that each kind of noise has no use for.
_IGNORED_BY_NOISE = {
    "independent": ("rho", "phi2", "theta"),
    "equicorrelated": ("phi2", "theta"),
    "ar1": (),
}


class NamedDraw(NamedTuple):
    """One data set of a named scenario. The fields are those of a `Simulation`."""

    x: FloatArray
    truth: BoolArray
    null_samples: FloatArray | None
    graph: IntArray | None


def named_parameters(scenario: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return all the parameters of a named scenario: the given ones, checked, or the defaults."""
    parameters = _default_parameters(scenario)
    for typed_name, value in given.items():
        name = _ALIASES.get(typed_name, typed_name)
        if name not in parameters:
            raise ValueError(
                f'`{typed_name}` is no parameter of the scenario "{scenario}". Its parameters are '
                f"{', '.join(parameters)}."
            )
        parameters[name] = _checked_value(name, typed_name, value)
    if parameters["rho"] is None:
        parameters["rho"] = _DEFAULT_RHO[parameters["noise"]]
    _check_combination(scenario, parameters)
    return parameters


def draw_named(scenario: str, parameters: dict[str, Any], seed: int) -> NamedDraw:
    """Draw the states, the signals and the noise, for parameters from `named_parameters`."""
    state_parameters = {
        name: value for name, value in parameters.items() if name not in _COMMON_DEFAULTS
    }
    stream = Stream(seed, Purpose.SIMULATION, _STATES_KEY)
    states = _state_generator(scenario)(stream, **state_parameters)
    is_signal = states.truth.ravel()
    n_units = is_signal.size

    if parameters["null_samples"] is True:
        n_null_samples = _NULL_SAMPLES_PER_UNIT * n_units
    else:
        n_null_samples = parameters["null_samples"]
    # The null samples continue the noise of the units, and so share its correlation.
    noise = _draw_noise(n_units + n_null_samples, parameters, seed)
    null_samples = noise[n_units:] if n_null_samples else None

    signal = is_signal * states.mean
    if parameters["signs"] == "random":
        signal *= _random_cluster_signs(is_signal, seed)
    x = (signal + noise[:n_units]).reshape(states.truth.shape)
    return NamedDraw(x, states.truth, null_samples, states.graph)


def _state_generator(scenario: str) -> Callable[..., States]:
    """Return the function that draws a scenario's states."""
    return STATE_GENERATORS["hmm" if scenario == "ar_noise" else scenario]


def _default_parameters(scenario: str) -> dict[str, Any]:
    """Return the defaults of a scenario's states, and then those that all scenarios share."""
    signature = inspect.signature(_state_generator(scenario))
    defaults = {
        name: parameter.default
        for name, parameter in signature.parameters.items()
        if name != "stream"
    }
    defaults |= _COMMON_DEFAULTS
    if scenario == "ar_noise":
        defaults |= _AR_NOISE_DEFAULTS
    return defaults


def _checked_value(name: str, typed_name: str, value: Any) -> Any:
    """Check the value of the parameter `name`. An error calls it by the name that was typed."""
    if name in _CHOICES:
        return validation.choice(value, typed_name, _CHOICES[name])
    if name == "null_samples" and (value is None or isinstance(value, bool | np.bool_)):
        # True stays as it is until the number of units is known.
        return True if value else 0
    if name in _INTEGER_RANGES:
        return validation.integer(value, typed_name, *_INTEGER_RANGES[name])
    low, high = _NUMBER_RANGES.get(name, (-math.inf, math.inf))
    return validation.number(value, typed_name, low, high)


def _check_combination(scenario: str, parameters: dict[str, Any]) -> None:
    """Refuse parameters that are valid one by one but not together."""
    noise = parameters["noise"]
    for name in _IGNORED_BY_NOISE[noise]:
        if parameters[name] != 0:
            raise ValueError(
                f'`{name}` conflicts with `noise` "{noise}", which ignores it. Set noise.'
            )
    if noise == "equicorrelated":
        validation.number(parameters["rho"], "rho", 0, 1)
    elif noise == "ar1":
        # This refuses a process that is not stationary.
        as_coefficients([parameters["rho"], parameters["phi2"]], "rho")
    if scenario == "discs":
        check_size(parameters["side"] ** parameters["dimensions"], "side")
    if parameters["signs"] == "random" and scenario in ("discs", "network"):
        raise ValueError('`signs` "random" needs clusters along a sequence. Drop it.')


def _random_cluster_signs(is_signal: BoolArray, seed: int) -> FloatArray:
    """Give each run of signals a random sign, and return the sign of every unit, shape (m,)."""
    starts_cluster = is_signal & ~np.roll(is_signal, 1)
    cluster_of_unit = np.cumsum(starts_cluster)
    stream = Stream(seed, Purpose.SIMULATION, _SIGNS_KEY)
    signs = np.sign(stream.normal(cluster_of_unit[-1] + 1))
    return signs[cluster_of_unit]


def _draw_noise(size: int, parameters: dict[str, Any], seed: int) -> FloatArray:
    """Draw standard normal noise with shape (size,), as in the paper's E.4 and E.5.

    Unless it is independent, it is sqrt(1 - share) e + sqrt(share) c, where e is independent, c is
    correlated, and both have variance 1.
    """
    independent = Stream(seed, Purpose.SIMULATION, _INDEPENDENT_NOISE_KEY).normal(size)
    if parameters["noise"] == "independent":
        return independent

    draws = Stream(seed, Purpose.SIMULATION, _CORRELATED_NOISE_KEY).normal(size + 1)
    if parameters["noise"] == "equicorrelated":
        correlated = _equicorrelated(draws, parameters["rho"])
    else:
        correlated = _arma(draws, parameters["rho"], parameters["phi2"], parameters["theta"])
    proportion = parameters["share"]
    noise: FloatArray = math.sqrt(1 - proportion) * independent + math.sqrt(proportion) * correlated
    return noise


def _equicorrelated(draws: FloatArray, rho: float) -> FloatArray:
    """Turn n + 1 standard normal draws into n values, of which every two have correlation rho."""
    common_factor = draws[0]
    return np.asarray(math.sqrt(rho) * common_factor + math.sqrt(1 - rho) * draws[1:])


def _arma(draws: FloatArray, phi1: float, phi2: float, theta: float) -> FloatArray:
    """Turn n + 1 standard normal draws into n values of an ARMA(2, 1) process with variance 1.

    Let a be the stationary AR(2) process with the coefficients phi1 and phi2 and with variance 1.
    Its autocorrelation at lag 1 is r = phi1 / (1 - phi2). The result is a_t + theta a_{t-1}, over
    the square root of its variance 1 + theta^2 + 2 theta r.
    """
    starts = unbroken(draws.shape).starts
    process = autoregress(draws[None], np.array([phi1, phi2]), starts)[0]
    variance = 1 + theta**2 + 2 * theta * phi1 / (1 - phi2)
    return np.asarray((process[1:] + theta * process[:-1]) / math.sqrt(variance))

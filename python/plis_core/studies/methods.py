"""Read the `methods` argument, and run one method on one data set."""

import inspect
import math
import re
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from plis_core.inputs.containers import size_text
from plis_core.results.discoveries import Discoveries
from plis_core.studies import peers
from plis_core.studies.catalogue import CATALOGUE, Data, catalogue_name
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, IntArray
from plis_core.support.errors import without_warnings

DEFAULT_METHODS = ("plis_hmm", "plis_two_group", "bh", "adadetect")


@dataclass(frozen=True)
class Method:
    """A built-in method with its options, or the user's function, under a label."""

    label: str
    base: str | Callable[..., Any]
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One method's decisions on one data set, or the error that it raised."""

    rejected: BoolArray | None
    seconds: float
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    region_labels: IntArray | None = None


def default_methods(has_replicates: bool) -> tuple[str, ...]:
    return DEFAULT_METHODS + ("permutation_plis",) * has_replicates


def read_methods(methods: Any, engines: peers.Engines) -> list[Method]:
    """Check every method before any runs, so that a slip is an error and not a row of failures."""
    if isinstance(methods, str) or callable(methods):
        methods = [methods]
    if not isinstance(methods, Iterable):
        raise TypeError(f"`methods` is {validation.shown(methods)}. Give the names of methods.")
    pairs = list(methods.items() if isinstance(methods, Mapping) else ((None, m) for m in methods))
    read = [_read_method(label, spec) for label, spec in pairs]
    for place, ((label, spec), method) in enumerate(zip(pairs, read, strict=True)):
        is_taken = any(earlier.label == method.label for earlier in read[:place])
        # Two objects that print alike are still two methods.
        if is_taken and label is None and " at 0x" in repr(spec) and not callable(spec):
            read[place] = replace(method, label=f"{method.label} {place + 1}")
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
    typed = options.pop("method", "plis_hmm")
    base = catalogue_name(typed)
    for name in options:
        if name not in CATALOGUE[base].options:
            raise ValueError(
                f'`methods` gives "{base}" the option `{name}`, which it does not take. Its '
                f"options are {', '.join(CATALOGUE[base].options)}."
            )
    CATALOGUE[base].check(options)
    described = without_addresses(", ".join(f"{name}={value}" for name, value in options.items()))
    return Method(label or (f"{typed}({described})" if options else str(typed)), base, options)


def without_addresses(text: str) -> str:
    """Where an object lies in memory differs from call to call."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)


def run_method(
    method: Method, data: Data, alpha: float, seed: int, engines: peers.Engines
) -> Outcome:
    """Run and time the method. An error in it is reported, not raised."""
    began = time.perf_counter()
    try:
        if isinstance(method.base, str):
            with without_warnings():
                returned = CATALOGUE[method.base].run(data, method.options, alpha, seed, engines)
        else:
            returned = _run_own(method.base, data, alpha, seed)
        seconds, rejected = time.perf_counter() - began, _decisions(returned, data.x.shape)
    except Exception as error:
        return Outcome(None, time.perf_counter() - began, error=str(error) or type(error).__name__)
    # A function of the user's gives its own warnings.
    doubts = getattr(returned, "warnings", []) if isinstance(method.base, str) else []
    labels = _own_regions(returned, rejected)
    return Outcome(rejected, seconds, doubts, region_labels=labels)


def _run_own(function: Callable[..., Any], data: Data, alpha: float, seed: int) -> Any:
    offered = {**data.options, "covariate": data.covariate, "seed": seed}
    offered["replicates"] = data.replicates
    parameters = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    # Copies, so that no method can change what the next one sees.
    extras = {
        name: value.copy() if isinstance(value, np.ndarray) else value
        for name, value in offered.items()
        if value is not None and (takes_all or name in parameters)
    }
    return function(data.x.copy(), alpha, **extras)


def _own_regions(returned: Any, rejected: BoolArray) -> IntArray | None:
    if isinstance(returned, Discoveries):
        return returned.region_labels.ravel()
    is_dict = isinstance(returned, Mapping)
    labels = returned.get("region_labels") if is_dict else getattr(returned, "region_labels", None)
    return None if labels is None else np.asarray(labels, dtype=np.intp).ravel() * rejected.ravel()


def _decisions(returned: Any, shape: tuple[int, ...]) -> BoolArray:
    decided: Any = returned.get("rejected") if isinstance(returned, Mapping) else returned
    rejected = np.atleast_1d(getattr(returned, "rejected", decided))
    if rejected.dtype.kind != "b" or rejected.size != math.prod(shape):
        raise TypeError(
            f"A method must return one logical value a unit, or a result. This one returned "
            f"{rejected.dtype} values of {size_text(rejected.shape)}."
        )
    return rejected.reshape(shape)

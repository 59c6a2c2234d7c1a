"""Checks of single-valued arguments. Each error names the argument, the cause and the remedy."""

import difflib
import math
import numbers
import secrets
from collections.abc import Iterable

import numpy as np

from plis_core.support.streams import MAX_SEED


def shown(value: object) -> str:
    """A value as an error shows it, in words that suit Python and R alike."""
    if isinstance(value, str):
        return f'"{value[:60]}"'
    if isinstance(value, bool | np.bool_):
        return "a logical value"
    if isinstance(value, numbers.Real):
        return str(value) if isinstance(value, int) else f"{float(value):.15g}"
    if isinstance(value, list | tuple | np.ndarray):
        return "a collection of values"
    return "nothing" if value is None else f"an object of type {type(value).__name__}"


def number(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"`{name}` must be a single number, but it is {shown(value)}.")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"`{name}` must be a finite number, but it is {shown(value)}.")
    if not low <= result <= high:
        span = f"at least {low:.15g}" if high == math.inf else f"from {low:.15g} to {high:.15g}"
        raise ValueError(f"`{name}` must be {span}, but it is {shown(value)}.")
    return result


def integer(value: object, name: str, low: int, high: float = math.inf) -> int:
    """A whole number from `low` to `high`. R's numbers arrive as floats, so 3.0 passes."""
    problem = f"`{name}` must be an integer, but it is {shown(value)}. Give a whole number."
    try:
        result = number(value, name, low, high)
    except TypeError:
        raise TypeError(problem) from None
    if result != int(result):
        raise ValueError(problem)
    return int(result)


def error_rate(value: object, name: str = "alpha") -> float:
    """An error rate strictly between 0 and 1."""
    result = number(value, name)
    if not 0 < result < 1:
        hint = f"For {result:g}%, give {result / 100:g}." if 1 <= result < 100 else "Try 0.05."
        raise ValueError(
            f"`{name}` must lie strictly between 0 and 1, but it is {shown(value)}. {hint}"
        )
    return result


def choice(value: object, name: str, choices: Iterable[str]) -> str:
    """One of the choices, spelt exactly."""
    allowed = list(choices)
    if isinstance(value, str) and value in allowed:
        return str(value)
    problem = f"`{name}` must be one of {', '.join(map(shown, allowed))}, but it is {shown(value)}."
    if not isinstance(value, str):
        raise TypeError(problem)
    near = difflib.get_close_matches(value.lower(), allowed, n=1)
    raise ValueError(problem + (f" Did you mean {shown(near[0])}?" if near else ""))


def seed_or_new(seed: object) -> int:
    """The user's seed, or a new one from the operating system."""
    return secrets.randbelow(MAX_SEED + 1) if seed is None else integer(seed, "seed", 0, MAX_SEED)


def job_count(n_jobs: object) -> int:
    """A number of workers as joblib counts them."""
    count = integer(n_jobs, "n_jobs", -1024, 4096)
    if count == 0:
        raise ValueError("`n_jobs` is 0. Give the number of workers, or -1 for one a processor.")
    return count


def listed(values: Iterable[object], most: int = 8) -> str:
    """Some of the values, for a message."""
    texts = list(map(shown, values))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")

"""Each option of the procedures, with its default and its check, and the pairs that conflict."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from plis_core.support import validation

MAX_DRAWS = 1000
# The directions in which each alternative allows a signal.
SIGNS: dict[str, tuple[int, ...]] = {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}


def _setting(default: object, check: Callable[[Any, str], Any], **metadata: object) -> Any:
    """An option with a single value, which results record and summaries show."""
    return field(default=default, metadata={"check": check, **metadata})


def _choice(*choices: str) -> Any:
    """A setting that takes one of a few words, by default the first."""
    return _setting(choices[0], partial(validation.choice, choices=choices), choices=choices)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of one call. Those that hold data are checked against x, in `prepare`."""

    kind: str = _choice("z", "p")
    alternative: str = _choice(*SIGNS)
    null: Any = None
    null_samples: Any = None
    calibration: Any = None
    segments: Any = None
    model: Any = "hmm"
    baseline: str = _choice("max_abs", "sum")
    rule: str = _choice("plis", "cbh", "sym")
    score: str = _choice("lis", "mlr")
    draws: int = _setting(1, partial(validation.integer, low=1, high=MAX_DRAWS))
    noise_ar: Any = None
    graph: Any = None
    positions: Any = None
    max_gap: float | None = None

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(getattr(self, name), name))
        if self.max_gap is not None:
            object.__setattr__(self, "max_gap", validation.number(self.max_gap, "max_gap", 0))
        in_use = self._in_use()
        for first, reasons in _CONFLICTS.items():
            for second, reason in reasons.items():
                if first in in_use and second in in_use:
                    raise ValueError(f"{first} and {second} conflict: {reason}. Drop one of them.")

    def settings(self, *names: str) -> dict[str, Any]:
        """The named options, and `max_gap` if it was given, for a result to record."""
        gap = {} if self.max_gap is None else {"max_gap": self.max_gap}
        return {name: getattr(self, name) for name in names} | gap

    def _in_use(self) -> set[str]:
        return {
            *(f"`{name}`" for name in DEFAULTS if getattr(self, name) is not None),
            *(f'`{name}` "{getattr(self, name)}"' for name in CHOICES),
            *(["`draws` above 1"] if self.draws > 1 else []),
        }


DEFAULTS = {option.name: option.default for option in fields(Options)}
CHOICES = {o.name: o.metadata["choices"] for o in fields(Options) if "choices" in o.metadata}
_CHECKS = {o.name: o.metadata["check"] for o in fields(Options) if "check" in o.metadata}
SETTINGS = tuple(_CHECKS)

_ONLY_DRAWN = "the noise model applies only to calibration values drawn from a known null"
_ONE_DRAW = {"`draws` above 1": "that rule is defined for one calibration value a unit"}
_CONFLICTS = {
    '`kind` "p"': {
        "`null`": "null p-values are uniform",
        '`alternative` "less"': "a small p-value is evidence, whichever side it tests",
    },
    "`null`": {"`null_samples`": "each states the null law"},
    "`calibration`": {"`null_samples`": "each supplies the calibration values"},
    "`noise_ar`": {
        "`null_samples`": _ONLY_DRAWN,
        "`calibration`": _ONLY_DRAWN,
        "`graph`": "the noise model needs a sequence",
    },
    "`segments`": {"`graph`": "the graph already says which units are neighbours"},
    '`baseline` "sum"': {
        '`score` "mlr"': "that score does not use a baseline",
        "`draws` above 1": "the sum is defined for one calibration value a unit",
    },
    '`rule` "cbh"': _ONE_DRAW,
    '`rule` "sym"': _ONE_DRAW,
}


def read_draws(draws: Any) -> int | None:
    """None stands for "auto"."""
    if isinstance(draws, str):
        validation.choice(draws, "draws", ["auto"])
        return None
    return int(_CHECKS["draws"](draws, "draws"))

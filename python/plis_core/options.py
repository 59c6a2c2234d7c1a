"""The options that choose a variant of the procedure, and the combinations that conflict."""

from dataclasses import dataclass
from typing import Any

from plis_core import checks
from plis_core.mirror import RULES
from plis_core.scoring import SCORES

KINDS = ("z", "p")
ALTERNATIVES = ("two-sided", "greater", "less")
BASELINES = ("max_abs", "sum")
MAX_DRAWS = 1000


@dataclass(frozen=True)
class Options:
    """The arguments of `plis` after x and alpha, apart from the seed, as the user gave them."""

    kind: str = "z"
    alternative: str = "two-sided"
    null: Any = None
    null_samples: Any = None
    calibration: Any = None
    segments: Any = None
    model: Any = "hmm"
    baseline: str = "max_abs"
    rule: str = "plis"
    score: str = "lis"
    draws: int = 1
    noise_ar: Any = None
    graph: Any = None

    def __post_init__(self) -> None:
        checks.choice(self.kind, "kind", KINDS)
        checks.choice(self.alternative, "alternative", ALTERNATIVES)
        checks.choice(self.baseline, "baseline", BASELINES)
        checks.choice(self.rule, "rule", RULES)
        checks.choice(self.score, "score", SCORES)
        object.__setattr__(self, "draws", checks.integer(self.draws, "draws", 1, MAX_DRAWS))
        in_use = self._in_use()
        for first, second, reason in _CONFLICTS:
            if first in in_use and second in in_use:
                raise ValueError(f"{first} and {second} conflict: {reason}. Drop one of them.")

    def _in_use(self) -> set[str]:
        given = ("null", "null_samples", "calibration", "segments", "noise_ar", "graph")
        chosen = ("kind", "alternative", "baseline", "rule", "score")
        return {
            *(f"`{name}`" for name in given if getattr(self, name) is not None),
            *(f'`{name}` "{getattr(self, name)}"' for name in chosen),
            *(["`draws` above 1"] if self.draws > 1 else []),
        }


_ONE_DRAW = "that rule is defined for one calibration value a unit"
_ONLY_DRAWN = "the noise model applies only to calibration values drawn from a known null"
_CONFLICTS = (
    ('`kind` "p"', "`null`", "null p-values are uniform"),
    ('`kind` "p"', '`alternative` "less"', "a small p-value is evidence, whichever side it tests"),
    ("`null`", "`null_samples`", "each states the null law"),
    ("`calibration`", "`null_samples`", "each supplies the calibration values"),
    ("`noise_ar`", "`null_samples`", _ONLY_DRAWN),
    ("`noise_ar`", "`calibration`", _ONLY_DRAWN),
    ("`noise_ar`", "`graph`", "the noise model needs a sequence"),
    ("`segments`", "`graph`", "the graph already says which units are neighbours"),
    ('`baseline` "sum"', '`score` "mlr"', "that score does not use a baseline"),
    ('`baseline` "sum"', "`draws` above 1", "the sum is defined for one calibration value a unit"),
    ('`rule` "cbh"', "`draws` above 1", _ONE_DRAW),
    ('`rule` "sym"', "`draws` above 1", _ONE_DRAW),
)

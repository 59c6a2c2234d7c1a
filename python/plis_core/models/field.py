"""The Ising-type working models for images, volumes and networks."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from plis_core.models.belief import Field
from plis_core.models.masking import Masked
from plis_core.models.signal import Evidence, Signal, SignalOdds
from plis_core.models.wide_neighbourhoods import sharpened
from plis_core.support import validation

# W is wider than a null value, and a signal with a free mean or sd would fit that width.
_MIN_MEAN = {"lis": 2.5, "mlr": 1.0}
_SCOUT_SWEEPS = 6


@dataclass(frozen=True)
class _FieldModel:
    max_iter: int = 200
    # The correlation is held to this share of the value at which messages would feed on
    # themselves. Past it a unit's own evidence comes back round the loops, and power collapses.
    _strength: ClassVar[dict[str, float]]

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_iter", validation.integer(self.max_iter, "max_iter", 1))

    def fit(self, masked: Masked) -> SignalOdds:
        """Fit a field for each sign that shows signal, and find each unit's cavity odds."""
        edges = masked.structure.edges()
        edges = edges[:, np.flatnonzero(masked.observed[edges].all(axis=0))]
        evidence = Evidence.of(masked, candidates=True).for_fit()
        degree = np.bincount(edges.ravel(), minlength=1)
        branching = max(float(np.sum(degree * (degree - 1.0))) / max(edges.size, 1), 1.0)
        cap = min(self._strength[masked.score] / branching, 0.95)
        fields = [
            Field(evidence, edges, Signal(2.5 * sign), _MIN_MEAN[masked.score], cap)
            for sign in masked.signs
        ]
        for field in fields:
            _settle(field, min(_SCOUT_SWEEPS, self.max_iter))
        penalty = 2 * math.log(masked.observed.size)
        fields = [f for f in fields if f.gain > penalty] or [max(fields, key=lambda f: f.gain)]
        for field in fields:
            _settle(field, self.max_iter)
        odds = [field.odds for field in fields]
        if masked.score == "mlr":
            odds = [
                sharpened(prior, evidence.ratio(field.signal), masked)
                for prior, field in zip(odds, fields, strict=True)
            ]
        return SignalOdds(
            [field.signal for field in fields],
            odds,
            _parameters(fields),
            all(field.converged for field in fields),
            max(field.iterations for field in fields),
        ).with_strays(masked)


@dataclass(frozen=True)
class Lattice(_FieldModel):
    """A field on a 2-d or 3-d array, whose units neighbour those next to them along each axis.

    Attributes:
        max_iter: The most sweeps of belief propagation.
    """

    _strength: ClassVar[dict[str, float]] = {"lis": 1.0, "mlr": 0.75}


@dataclass(frozen=True)
class Graph(_FieldModel):
    """A field on the neighbours that the `graph` argument gives.

    Attributes:
        max_iter: The most sweeps of belief propagation.
    """

    # Networks have triangles, which echo more than a lattice's squares.
    _strength: ClassVar[dict[str, float]] = {"lis": 0.7, "mlr": 0.5}


def _settle(field: Field, sweeps: int) -> None:
    while not field.converged and field.iterations < sweeps:
        field.sweep()


def _parameters(fields: list[Field]) -> dict[str, Any]:
    columns = {
        "rate": [field.rate for field in fields],
        "correlation": [field.correlation for field in fields],
        "mean": [field.signal.mean for field in fields],
        "sd": [field.signal.sd for field in fields],
    }
    return {name: values[0] if len(fields) == 1 else values for name, values in columns.items()}

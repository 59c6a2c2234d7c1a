"""The working model of `adaptive_plis`: each unit is null, or a signal of one of a few sizes.

The log odds of a signal against null are an intercept for its side and size, plus slopes on the
neighbours' features, plus two curves in each covariate: one for how often there are signals, and
one for how large they are.
"""

from typing import Any, NamedTuple

import numpy as np

from plis_core.models.protocol import ModelFit
from plis_core.reflection.likelihoods import MaskedLikelihoods
from plis_core.reflection.neighbour_features import ChainContext, Features, FieldContext, NoContext
from plis_core.support.arrays import (
    CHUNK,
    FloatArray,
    IntArray,
    evenly_spaced,
    in_chunks,
    weighted_sample,
)

# The fit reads a weighted sample of the units, which bounds its time.
_SAMPLE, _SAMPLE_FOR_CURVES = 12_000, 36_000
_STEPS = 30
# The prior's centre for each size: signals are rare, and mostly of middle size.
_INTERCEPTS = np.array([-5.5, -5.0, -4.7, -5.0, -6.0, -7.5])
_INTERCEPT_PRECISION = 0.3


class Curve(NamedTuple):
    """A unit's row of `basis` is that of its cell. `roughness` is the penalty's matrix."""

    cells: IntArray
    basis: FloatArray
    roughness: FloatArray


class Mixture:
    """Each call of `refit` goes on from the last."""

    def __init__(
        self,
        likelihoods: MaskedLikelihoods,
        context: ChainContext | FieldContext | NoContext,
        curves: list[Curve],
    ) -> None:
        self._likelihoods, self._context, self._curves = likelihoods, context, curves
        self._classes = likelihoods.ratios.shape[:2]
        self._tilts = np.log(likelihoods.means / 2.5)
        intercepts = np.broadcast_to(_INTERCEPTS, self._classes).ravel()
        widths = [intercepts.size, context.slopes.size] + [c.basis.shape[1] for c in curves] * 2
        self._parts = [
            slice(end - n, end) for n, end in zip(widths, np.cumsum(widths), strict=True)
        ]
        self._centre = np.r_[intercepts, context.slopes, np.zeros(sum(widths[2:]))]
        self._parameters = self._centre.copy()
        self._stiffness = np.full(1 + 2 * len(curves), 5.0)
        self._roughness = [np.eye(context.slopes.size)] + [c.roughness for c in curves] * 2
        self._features: Features = np.empty(0, np.float32)
        self._steps, self._converged = 0, True
        self.watched = np.flatnonzero(likelihoods.observed)[
            evenly_spaced(int(likelihoods.observed.sum()), 1500)
        ]
        self._priors: list[FloatArray] = []

    def refit(self) -> None:
        likelihoods = self._likelihoods
        self._features = np.empty(0, np.float32)  # Frees the last round's.
        self._features = self._context.features(likelihoods)
        units, weights = self._sample()
        ratios = likelihoods.ratios.take(likelihoods.codes[units], axis=-1)
        features = self._features[..., units].astype(np.float64)
        bases = [curve.basis[curve.cells[units]].T.copy() for curve in self._curves]

        def evaluate(parameters: FloatArray) -> tuple[float, FloatArray]:
            prior = self._odds(parameters, units, features)
            joint = prior * ratios
            before, after = 1 + prior.sum(axis=(0, 1)), 1 + joint.sum(axis=(0, 1))
            return float(np.sum(weights * np.log(after / before))), joint / after - prior / before

        gain, surprise = evaluate(self._parameters)
        for _ in range(_STEPS):
            by_size = surprise.sum(axis=0)
            factors = [by_size.sum(axis=0), np.einsum("k,kn->n", self._tilts, by_size)]
            slopes = np.einsum("sn,sfn->fn", surprise.sum(axis=1), features)
            scores = np.vstack([*surprise, slopes, *(b * f for f in factors for b in bases)])
            weighted = scores * weights
            improved, gain, surprise = self._step(
                evaluate, gain, surprise, weighted.sum(axis=1), weighted @ scores.T
            )
            self._steps += 1
            if improved < 0.03 + 1e-5 * abs(gain):
                break
        else:
            self._converged = False
        self._priors.append(
            self._odds(self._parameters, self.watched, self._features[..., self.watched])
        )

    def _sample(self) -> tuple[IntArray, FloatArray]:
        """Of many units, those with striking neighbours or values are likelier to be taken.

        The fit is conditional on the neighbours, so weights undo only the choice by value. Weights
        that stood for all units would make the sample's own noise look like evidence.
        """
        likelihoods, size = self._likelihoods, _SAMPLE_FOR_CURVES if self._curves else _SAMPLE
        by_place, count = (
            likelihoods.observed.astype(np.float64),
            np.count_nonzero(likelihoods.observed),
        )
        if count <= size:
            return weighted_sample(by_place, size)
        if self._context.slopes.size:
            slopes = self._context.slopes.astype(np.float32)
            promise = np.einsum("f,sfm->sm", slopes, self._features).max(axis=0)
            best = np.argpartition(np.where(likelihoods.observed, promise, -np.inf), -size)[-size:]
            best = best[np.argsort(-promise[best], kind="stable")]
            by_place[best] += count / (4 * (np.arange(size) + size / 20))
        by_value = 1 + np.log1p(likelihoods.ratios.mean(axis=(0, 1))).clip(0, 4)
        interest = by_place * by_value[likelihoods.codes]
        units, repeats = weighted_sample(interest, size)
        return units, repeats * np.minimum(by_place[units] * size / by_place.sum(), 1.0)

    def _step(
        self,
        evaluate: Any,
        gain: float,
        surprise: FloatArray,
        gradient: FloatArray,
        information: FloatArray,
    ) -> tuple[float, float, FloatArray]:
        """A Newton step, halved until it helps, and a new stiffness for each curve."""
        penalty = np.zeros_like(information)
        blocks = [_INTERCEPT_PRECISION * np.eye(self._parts[0].stop)]
        blocks += [s * matrix for s, matrix in zip(self._stiffness, self._roughness, strict=True)]
        for part, block in zip(self._parts, blocks, strict=True):
            penalty[part, part] = block

        def cost(parameters: FloatArray) -> float:
            return float((parameters - self._centre) @ penalty @ (parameters - self._centre)) / 2

        inverse = np.linalg.inv(information + penalty)
        step = inverse @ (gradient - penalty @ (self._parameters - self._centre))
        step *= min(1.0, 3 / (np.abs(step).max() + 1e-12))
        for _ in range(8):
            found, residuals = evaluate(self._parameters + step)
            improved = found - cost(self._parameters + step) - gain + cost(self._parameters)
            if improved > 0:
                self._parameters, gain, surprise = self._parameters + step, found, residuals
                break
            step /= 2
        # The update of Wood and Fasiolo (2017): a term that the data do not need goes flat.
        for place, (part, block) in enumerate(zip(self._parts[1:], blocks[1:], strict=True)):
            freedom = len(block) - np.sum(inverse[part, part] * block)
            rough = (
                (self._parameters - self._centre)[part]
                @ block
                @ (self._parameters - self._centre)[part]
            )
            self._stiffness[place] *= np.clip(freedom / (rough + 1e-9), 0.3, 5)
        self._stiffness = self._stiffness.clip(0.2, 1e4)
        return improved, gain, surprise

    def _odds(self, parameters: FloatArray, units: IntArray, features: Any) -> FloatArray:
        """The prior odds against null, with shape (sides, sizes, units)."""
        intercepts, slopes, *coefficients = (parameters[part] for part in self._parts)
        log_odds = np.einsum("f,sfn->sn", slopes, features)
        by_class = np.exp(intercepts).reshape(*self._classes, 1)
        if self._curves:
            effects = [
                (c.basis @ own)[c.cells[units]]
                for c, own in zip(self._curves * 2, coefficients, strict=True)
            ]
            log_odds += sum(effects[: len(self._curves)])
            tilt = np.clip(sum(effects[len(self._curves) :]), -20, 20)
            by_class = by_class * np.exp(self._tilts[:, None] * tilt)
        return np.asarray(by_class * np.exp(np.clip(log_odds, -30, 30))[:, None])

    def log_odds_of_nominee(self, units: IntArray) -> FloatArray:
        likelihoods, found = self._likelihoods, np.empty(units.size)
        intercepts, slopes = (self._parameters[part] for part in self._parts[:2])
        tables: tuple[FloatArray, ...] = likelihoods.parts
        if not self._curves:
            # The sizes' shares are then the same for all units, and can be summed beforehand.
            shares = np.exp(intercepts).reshape(*self._classes, 1)
            tables = tuple(np.sum(shares * table, axis=1, keepdims=True) for table in tables)
        for start in range(0, units.size, CHUNK):
            part = units[start : start + CHUNK]
            features, places = self._features.take(part, axis=-1), likelihoods.places_in_parts(part)
            if self._curves:
                prior = self._odds(self._parameters, part, features)
            else:
                prior = np.exp(np.einsum("f,sfn->sn", slopes, features).clip(-30, 30))[:, None]
            sums = (np.einsum("skn,skn->n", prior, table.take(places, axis=-1)) for table in tables)
            found[start : start + CHUNK] = likelihoods.log_odds(*sums)
        return found

    def chances(self) -> FloatArray:
        """That each unit is a signal on each side."""
        codes = self._likelihoods.codes

        def of_part(units: IntArray) -> FloatArray:
            prior = self._odds(self._parameters, units, self._features.take(units, axis=-1))
            odds = np.einsum(
                "skn,skn->sn", prior, self._likelihoods.ratios.take(codes[units], axis=-1)
            )
            return np.asarray(odds / (1 + odds.sum(axis=0)))

        return in_chunks(of_part, np.arange(codes.size))

    def thresholds(self, fit: int, cut: float) -> FloatArray:
        """For the `watched` units, the largest p with which one fit's log odds reach the cut."""
        likelihoods, flat = self._likelihoods, self._priors[fit].reshape(-1, self.watched.size).T
        firsts = (t[..., : t.shape[-1] // 2].reshape(flat.shape[1], -1) for t in likelihoods.parts)
        log_odds = likelihoods.log_odds(*(flat @ table for table in firsts))
        p = np.resize(likelihoods.first_p, log_odds.shape[1])
        return np.asarray(np.where(log_odds >= cut, p, 0).max(axis=1))

    def record(self) -> ModelFit:
        slopes = self._parameters[self._parts[1]].tolist()
        parameters = {"slopes": slopes} if slopes else {}
        return ModelFit(self._context.name, parameters, self._converged, self._steps)

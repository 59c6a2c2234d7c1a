"""Maximise a log likelihood under quadratic penalties, whose strengths are estimated too.

The parameters take BHHH steps with step halving. Those are Newton steps in which the sum of the
outer products of the units' gradients stands in for the information matrix. After each step, the
smoothing parameters take the generalised Fellner-Schall update of Wood and Fasiolo (2017).

The constants here were set by judgement.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plis_core.support.arrays import FloatArray

# No parameter moves by more than this in one step, since far from the optimum BHHH can overshoot.
_MAX_STEP = 3
# How many lengths of a step are tried, each half the one before.
_MAX_TRIALS = 8
# One update multiplies a smoothing parameter by a factor in the first range, and leaves it in the
# second. At the upper limit a block of parameters is practically fixed at its prior mean.
_UPDATE_FACTOR_RANGE = (0.3, 5)
_SMOOTHING_RANGE = (0.2, 1e4)
# These only prevent division by 0.
_TINY_STEP = 1e-12
_TINY_PENALTY = 1e-9


class Penalty(NamedTuple):
    """A normal prior on a block of parameters, with the precision `smoothing * matrix`.

    Attributes:
        mean: Shape (n_block,). The prior mean, which is also where the fit starts.
        matrix: Shape (n_block, n_block), positive definite.
        smoothing: The smoothing parameter at the start of the fit.
        is_estimated: Whether the smoothing parameter is updated, or stays as it is.
    """

    mean: FloatArray
    matrix: FloatArray
    smoothing: float
    is_estimated: bool


class Evaluation(NamedTuple):
    """A model at one value of its parameters.

    Attributes:
        log_likelihood: Up to a constant, and without the penalties.
        residuals: What the model needs to compute its gradients there. It is only passed on.
    """

    log_likelihood: float
    residuals: FloatArray


class PenalisedNewton:
    """The state of a penalised fit.

    Args:
        penalties: One per block of parameters, in their order.

    Attributes:
        parameters: Shape (n_parameters,). The current estimate.
        blocks: Where each block lies among the parameters.
    """

    def __init__(self, penalties: list[Penalty]) -> None:
        self._penalties = penalties
        self._prior_mean = np.concatenate([penalty.mean for penalty in penalties])
        self._smoothing = np.array([penalty.smoothing for penalty in penalties])
        self.parameters = self._prior_mean.copy()
        self.blocks: list[slice] = []
        start = 0
        for penalty in penalties:
            self.blocks.append(slice(start, start + penalty.mean.size))
            start += penalty.mean.size

    def step(
        self,
        evaluate: Callable[[FloatArray], Evaluation],
        current: Evaluation,
        unit_gradients: FloatArray,
        weights: FloatArray,
    ) -> tuple[Evaluation, float]:
        """Update the parameters, and then the smoothing parameters, once.

        Args:
            evaluate: Evaluates the model at any parameters.
            current: Its result at the current parameters.
            unit_gradients: Shape (n_parameters, n_units). The gradient of each unit's log
                likelihood at the current parameters.
            weights: Shape (n_units,). The weight of each unit in the log likelihood.

        Returns:
            The evaluation at the new parameters, and the rise in the penalised log likelihood. If
            no length of the step gave a rise, the parameters stay and the rise is not positive.
        """
        weighted_gradients = unit_gradients * weights
        gradient = weighted_gradients.sum(axis=1)
        information = weighted_gradients @ unit_gradients.T

        block_precisions = [
            smoothing * penalty.matrix
            for smoothing, penalty in zip(self._smoothing, self._penalties, strict=True)
        ]
        precision = np.zeros_like(information)
        for block, block_precision in zip(self.blocks, block_precisions, strict=True):
            precision[block, block] = block_precision

        covariance = np.asarray(np.linalg.inv(information + precision), dtype=np.float64)
        step = covariance @ (gradient - precision @ (self.parameters - self._prior_mean))
        step *= min(1.0, _MAX_STEP / (np.abs(step).max() + _TINY_STEP))
        evaluation, rise = self._halve_until_better(evaluate, current, step, precision)
        self._update_smoothing(covariance, block_precisions)
        return evaluation, rise

    def _halve_until_better(
        self,
        evaluate: Callable[[FloatArray], Evaluation],
        current: Evaluation,
        step: FloatArray,
        precision: FloatArray,
    ) -> tuple[Evaluation, float]:
        """Move by the first of step, step / 2, ... that raises the penalised log likelihood.

        Returns:
            The same as the method `step`.
        """
        current_penalty = self._penalty_at(self.parameters, precision)
        for _ in range(_MAX_TRIALS):
            proposed = self.parameters + step
            trial = evaluate(proposed)
            penalised = trial.log_likelihood - self._penalty_at(proposed, precision)
            rise = penalised - current.log_likelihood + current_penalty
            if rise > 0:
                self.parameters = proposed
                return trial, rise
            step = step / 2
        return current, rise

    def _penalty_at(self, parameters: FloatArray, precision: FloatArray) -> float:
        """Compute d' precision d / 2, where d is the parameters' deviation from the prior mean."""
        deviation = parameters - self._prior_mean
        return float(deviation @ precision @ deviation) / 2

    def _update_smoothing(self, covariance: FloatArray, block_precisions: list[FloatArray]) -> None:
        """Take the Fellner-Schall update, under which a block that the data do not need shrinks.

        A block of n parameters has the prior precision P, the posterior covariance V and the
        deviation d from its prior mean. Its smoothing parameter is multiplied by
        (n - trace(V P)) / (d' P d), whose numerator is its effective degrees of freedom.

        Args:
            covariance: Shape (n_parameters, n_parameters). The V of all blocks together.
            block_precisions: The P of each block.
        """
        deviation = self.parameters - self._prior_mean
        for number, block in enumerate(self.blocks):
            if not self._penalties[number].is_estimated:
                continue
            precision = block_precisions[number]
            effective_df = len(precision) - np.sum(covariance[block, block] * precision)
            roughness = deviation[block] @ precision @ deviation[block]
            factor = np.clip(effective_df / (roughness + _TINY_PENALTY), *_UPDATE_FACTOR_RANGE)
            self._smoothing[number] = np.clip(self._smoothing[number] * factor, *_SMOOTHING_RANGE)

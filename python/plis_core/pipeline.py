"""One run from checked input to scores: calibrate, mask, fit, score."""

from dataclasses import dataclass, replace

import numpy as np

from plis_core.arrays import FloatArray
from plis_core.calibration import Pairs, calibrate
from plis_core.masking import Masked, baseline_of, read_only, sort_candidates
from plis_core.models.protocol import FittedModel, ModelFit
from plis_core.models.resolve import model_name, record_fit
from plis_core.problem import Problem
from plis_core.scoring import hand_back, score_candidates
from plis_core.streams import MAX_SEED, Purpose, Stream


@dataclass(frozen=True, eq=False)
class Scored:
    """sx with shape (m,) and sy with shape (draws, m), and what they came from."""

    sx: FloatArray
    sy: FloatArray
    pairs: Pairs
    fit: ModelFit


def run_once(problem: Problem, seed: int, run: int = 0) -> Scored:
    """Score x and one set of calibration values. Runs under one seed are independent."""
    pairs = calibrate(problem, Stream(seed, Purpose.CALIBRATION, run))
    if problem.tested == 0:
        missing = np.full(pairs.y.shape, np.nan)
        return Scored(missing[0].copy(), missing, pairs, ModelFit(model_name(problem.model)))
    masked = _mask(problem, pairs, Stream(seed, Purpose.MODEL, run).integer(MAX_SEED + 1))
    fitted = problem.model.fit(masked)
    if not isinstance(fitted, FittedModel):
        raise TypeError("`model` returned no fitted model. Its fit must return one with log_odds.")
    scores = score_candidates(fitted, masked)
    fit = record_fit(problem.model, fitted)
    del fitted
    return Scored(
        hand_back(scores, masked, pairs.x), hand_back(scores, masked, pairs.y), pairs, fit
    )


def _mask(problem: Problem, pairs: Pairs, model_seed: int) -> Masked:
    ordered = sort_candidates(pairs.x, pairs.y, problem.observed)
    options, structure = problem.options, problem.structure
    edges = None if structure.graph_edges is None else read_only(structure.graph_edges)
    return Masked(
        baseline=read_only(baseline_of(ordered, options.baseline, problem.alternative)),
        candidates=read_only(ordered).T,
        observed=read_only(problem.observed),
        structure=replace(structure, starts=read_only(structure.starts), graph_edges=edges),
        training=None if pairs.training is None else read_only(pairs.training),
        alternative=problem.alternative,
        score=options.score,
        seed=model_seed,
    )

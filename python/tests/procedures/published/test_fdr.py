"""Designs in which the FDR nearly equals alpha, so that an error in either direction shows."""

import itertools
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from plis_core import HMM, plis
from plis_core.studies import run_study


class Peeker:
    """Bets on one of the values that it is shown. If that is the observed one, it always wins."""

    def __init__(self, favourite):
        self.favourite = favourite

    def fit(self, masked):
        bet, rank = self.favourite(masked), -np.arange(masked.observed.size) / 10
        return SimpleNamespace(log_odds=lambda z: 5.0 * (z == bet) + rank)


MODELS = {
    "hmm": {"model": HMM(0.9, 0.7, 2, 1)},
    "mlr": {"model": HMM(0.9, 0.7, 2, 1), "score": "mlr"},
    "bets on the baseline": {"model": Peeker(lambda masked: masked.baseline)},
    "bets on the first": {"model": Peeker(lambda masked: masked.candidates[:, 0])},
}


def exact_fdr(nulls, signals, draws, alpha, **options):
    """Given a null unit's values, each is as likely as any other to be the observed one."""
    values = np.random.default_rng(draws).normal(size=(signals + nulls, draws + 1))
    values[:signals, 0] = -9 if isinstance(options["model"], Peeker) else 9
    total = Fraction(0)
    for observed in itertools.product(range(draws + 1), repeat=nulls):
        is_x = np.arange(draws + 1) == np.array([0] * signals + list(observed))[:, None]
        y = values[~is_x].reshape(-1, draws)
        rejected = plis(values[is_x], alpha, calibration=y, seed=1, **options).rejected
        total += Fraction(int(rejected[signals:].sum()), max(int(rejected.sum()), 1))
    return total / (draws + 1) ** nulls


@pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("nulls", "signals", "draws", "alpha", "tightness"),
    [(8, 2, 1, 1 / 2, 0.75), (5, 0, 2, 1 / 2, 0.85), (4, 0, 3, 1 / 3, 0.85)],
)
def test_the_exact_fdr_lies_just_below_alpha(model, nulls, signals, draws, alpha, tightness):
    assert tightness * alpha < exact_fdr(nulls, signals, draws, alpha, **MODELS[model]) <= alpha


@pytest.mark.parametrize(
    "method",
    [
        {},
        {"score": "mlr"},
        {"model": "two_group"},
        {"draws": 2},
        {"draws": 4, "score": "mlr"},
        {"rule": "sym"},
    ],
    ids=str,
)
def test_many_clear_signals_spend_all_of_alpha_and_no_more(method):
    """Then nearly every calibration win is null, and the "1 +" counts for little."""
    grid = {"m": 30_000, "mu": 5}
    row = run_study("hmm", grid, {"it": method}, reps=12, seed=1).iloc[0]
    assert row.fdr_se < 0.002
    assert 0.048 - 3 * row.fdr_se <= row.fdr <= 0.05 + 3 * row.fdr_se

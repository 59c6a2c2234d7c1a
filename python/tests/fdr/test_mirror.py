import itertools
from fractions import Fraction

import naive
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core import conformal_qvalues, ebh, mirror_process, plis, plis_evalues, plis_threshold
from scipy.stats import false_discovery_control


def tied_scores(seed):
    """Draw scores from a grid that is often coarse, so that many are tied."""
    rng = np.random.default_rng(seed)
    m = rng.integers(1, 50)
    draws = rng.choice([1, 1, 2, 5, 25])
    grid_size = rng.choice([4, 30, 10**6])
    sx = rng.integers(0, grid_size, m) // rng.choice([1, 3, 30], m)
    sy = rng.integers(0, grid_size, (m, draws))
    return sx / grid_size, sy / grid_size


@pytest.mark.parametrize("seed", range(120))
def test_array_functions_equal_exact_arithmetic(seed):
    sx, sy = tied_scores(seed)
    alpha = [0.05, 0.1, 0.2, 0.25, 0.3, 0.5][seed % 6]
    tau, rejected, qvalues, evalues = naive.mirror_rule(sx.tolist(), sy.tolist(), alpha)
    assert plis_threshold(sx, sy, alpha) == tau
    assert conformal_qvalues(sx, sy).tolist() == qvalues
    assert plis_evalues(sx, sy, alpha).tolist() == evalues
    assert ebh(evalues, alpha).tolist() == rejected
    t, q = mirror_process(sx, sy)
    assert q.tolist() == [float(naive.estimated_fdp(sx, sy, step)) for step in t]


@pytest.mark.parametrize("seed", range(40))
def test_propositions_1_and_2_hold_at_every_level_where_q_equals_alpha(seed):
    sx, sy = tied_scores(seed)
    qvalues = conformal_qvalues(sx, sy)
    levels = {0.05, *qvalues[qvalues < 1], *np.nextafter(qvalues[qvalues < 1], 0)}
    for alpha in levels:
        by_threshold = (sx < sy.min(axis=1)) & (sx <= plis_threshold(sx, sy, alpha))
        assert_array_equal(qvalues <= alpha, by_threshold)
        assert_array_equal(ebh(plis_evalues(sx, sy, alpha), alpha), by_threshold)


@pytest.mark.parametrize(("n_wins", "n_rejected", "alpha"), [(0, 20, 0.05), (2, 30, 0.1)])
def test_no_rejection_is_lost_when_q_equals_alpha(n_wins, n_rejected, alpha):
    for m in range(n_wins + n_rejected, 400):
        sx, sy = np.ones(m), np.ones(m)
        sx[:n_rejected] = 0.1
        sy[n_rejected : n_rejected + n_wins] = 0.05
        assert ebh(plis_evalues(sx, sy, alpha), alpha).sum() == n_rejected


@pytest.mark.parametrize(("draws", "nulls"), [(1, 7), (2, 5), (3, 5)])
@pytest.mark.parametrize("alpha", [0.2, 0.34, 0.5])
def test_several_draws_hold_the_fdr_by_enumeration(draws, nulls, alpha):
    """Given the sorted scores, each null's observed value is any of its draws + 1, equally."""
    m, rng = nulls + 3, np.random.default_rng(draws)
    scores = np.sort(rng.random((m, draws + 1)))
    scores[nulls:, 0] *= 0.3
    fdr = null_evalue_sum = Fraction(0)
    for observed in itertools.product(range(draws + 1), repeat=nulls):
        chosen = np.arange(draws + 1) == np.array([*observed, 0, 0, 0])[:, None]
        e = plis_evalues(scores[chosen], scores[~chosen].reshape(m, draws), alpha)
        fdr += Fraction(int((e[:nulls] > 0).sum()), max(1, int((e > 0).sum())))
        null_evalue_sum += Fraction(e[:nulls].sum())
    outcomes = (draws + 1) ** nulls
    assert 0 < fdr / outcomes <= alpha
    assert null_evalue_sum / outcomes <= m


@pytest.mark.parametrize("seed", range(10))
def test_ebh_is_bh_on_reciprocals(seed):
    e = 1 / np.random.default_rng(seed).beta(0.15, 1, 200)
    assert_array_equal(ebh(e, 0.1), false_discovery_control(1 / e) <= 0.1)


def test_missing_scores_do_not_count():
    sx, sy = np.array([0.1, np.nan, 0.2, 0.3]), np.array([0.5, 0.01, 0.5, np.nan])
    assert_array_equal(conformal_qvalues(sx, sy), [0.5, np.nan, 0.5, np.nan])
    assert_array_equal(plis_evalues(sx, sy, 0.5), [2, np.nan, 2, np.nan])
    assert ebh([2, np.nan, 2, np.nan], 0.5).tolist() == [True, False, True, False]


def test_cbh_and_sym_follow_their_definitions(chain):
    result = plis(chain.x, 0.1, rule="cbh", seed=1)
    sx, sy = result.sx, result.sy
    tau = max(t for t in sx if Fraction(1 + int((sy <= t).sum()), int((sx <= t).sum())) <= 0.1)
    assert result.threshold == tau
    assert_array_equal(result.rejected, sx <= tau)

    result, contrast = plis(chain.x, 0.1, rule="sym", seed=1), sy - sx
    tau = min(
        t for t in abs(contrast) if 10 * (1 + (contrast <= -t).sum()) <= (contrast >= t).sum()
    )
    assert result.threshold == tau
    assert_array_equal(result.rejected, contrast >= tau)
    assert_array_equal(result.rejected, result.qvalues <= 0.1)

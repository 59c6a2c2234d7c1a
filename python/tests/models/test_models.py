"""The working models other than the built-in chain."""

import itertools
import pickle

import naive
import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM, CategoricalHMM, GaussianHMM
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import TwoGroup, plis, plis_scores
from plis_core.models.belief import Field
from plis_core.models.signal import Signal, UnitValues
from plis_core.studies import simulate
from scipy import sparse, stats
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB


def test_two_group_scores_are_the_kernel_density_ratio(chain):
    x, y = chain.x, chain.null_samples[:600]
    w = np.where(abs(x) >= abs(y), x, y)
    density = stats.gaussian_kde(w, 0.3 / w.std(ddof=1))(x)
    sx, _ = plis_scores(x, y, model=TwoGroup(bandwidth=0.3))
    assert_allclose(sx / (1 - sx), stats.norm.pdf(x) / density, rtol=2e-3)


@pytest.mark.parametrize(
    "classifier",
    ["logistic", "random_forest", "gradient_boosting", LogisticRegression(), GaussianNB()],
)
def test_positive_unlabelled_learning_finds_signals_and_leaves_the_classifier_alone(classifier):
    data, before = (
        simulate("hmm", m=1000, mu=3.5, null_samples=True, seed=1),
        pickle.dumps(classifier),
    )
    model = TwoGroup(classifier=classifier)
    result = plis(50 + data.x, null_samples=50 + data.null_samples, model=model, seed=1)
    assert result.rejected[data.truth].mean() > 0.6
    assert pickle.dumps(classifier) == before


def test_a_fixed_hmmlearn_chain_gives_its_own_substituted_scores(chain):
    x, y = chain.x[:80], chain.null_samples[:80]
    estimator = naive.gaussian_hmm(0.9, 0.7, 2.5, 1.2)
    estimator.startprob_ = np.array([0.4, 0.6])
    sx, _ = plis_scores(x, y, model=estimator, segments=np.arange(80) // 50)
    w = np.where(abs(x) >= abs(y), x, y)
    assert_allclose(sx, naive.substituted_scores(estimator, w, x, range(80), [50, 30]), rtol=1e-9)


@pytest.mark.parametrize(
    ("estimator", "signs"),
    [(GaussianHMM(3, n_iter=300), "random"), (GMMHMM(2, n_mix=2, n_iter=300, tol=0.1), "same")],
)
def test_hmmlearn_finds_signals_and_is_left_untouched(estimator, signs, capfd):
    data, before = simulate("hmm", m=1000, mu=3.5, signs=signs, seed=2), pickle.dumps(estimator)
    data.x[5] = np.nan
    result = plis(data.x, model=estimator, seed=1)
    assert result.rejected[data.truth].mean() > 0.8
    assert result.model.parameters["is_null"].count(True) == 1
    assert pickle.dumps(estimator) == before
    assert capfd.readouterr().err == ""


class Returning:
    def __init__(self, log_odds):
        self.log_odds = log_odds

    def fit(self, masked):
        return self


class Scribbling:
    def fit(self, masked):
        masked.baseline[0] = 0


@pytest.mark.parametrize(
    ("model", "text"),
    [
        (Returning(lambda z: z[1:]), "`model` returned log odds of shape"),
        (Returning(lambda z: z * np.nan), "`model` returned NaN"),
        (Scribbling(), "read-only"),
        (GaussianHMM, "Call it"),
        (GaussianHMM(1), "one state"),
        (CategoricalHMM(2), "`model` could not be fitted"),
        (LogisticRegression(), r"TwoGroup\(classifier"),
    ],
)
def test_unusable_models_are_refused(chain, model, text):
    with pytest.raises((TypeError, ValueError), match=text):
        plis(chain.x, model=model)


def test_belief_propagation_is_exact_on_a_tree():
    edges = np.array([[0, 0, 1, 1, 4], [1, 2, 3, 4, 5]])
    z, rate, correlation = np.array([1.0, 2.5, -0.3, 3.0, 0.2, 2.0]), 0.2, 0.4
    ratio = np.exp(2 * z - 2)
    field = Field(UnitValues(z[None], np.ones(6, bool)), edges, Signal(2.0), 1.0, 1.0)
    for _ in range(6):
        field.signal, field.rate, field.correlation = Signal(2.0), rate, correlation
        field.sweep()
    field.rate = rate
    marginal = np.array([1 - rate, rate])
    transition = correlation * np.eye(2) + (1 - correlation) * marginal
    weights = np.zeros((6, 2))
    for states in map(np.array, itertools.product((0, 1), repeat=6)):
        prior = marginal[states[0]] * transition[tuple(states[edges])].prod()
        weights[range(6), states] += prior * (ratio**states).prod()
    assert_allclose(field.leave_one_out_odds(), weights[:, 1] / weights[:, 0] / ratio, rtol=1e-9)


def test_every_form_of_a_graph_gives_one_result():
    data = simulate("network", m=400, mu=3, clusters=1, seed=1)
    one_way = sparse.coo_matrix((np.ones(len(data.graph)), data.graph.T), (400, 400))
    forms = [
        one_way,
        sparse.csr_array(one_way + one_way.T + sparse.eye(400)),
        one_way.toarray() > 0,
        np.vstack([data.graph[::-1, ::-1], data.graph]).tolist(),
    ]
    expected = plis(data.x, model="graph", graph=data.graph, seed=1)
    assert expected.discoveries > 0
    for graph in forms:
        assert_array_equal(plis(data.x, model="graph", graph=graph, seed=1).sx, expected.sx)


def test_a_masked_volume_keeps_its_shape_in_either_memory_order():
    data = simulate("discs", side=20, dimensions=3, clusters=2, mu=-3, seed=1)
    data.x[:, :2] = np.nan
    result = plis(data.x, model="lattice", draws=2, seed=1)
    assert result.sy.shape == (20, 20, 20, 2)
    assert result.rejected[data.truth & ~np.isnan(data.x)].mean() > 0.8
    assert not result.rejected[:, :2].any()
    again = plis(np.asfortranarray(data.x), model="lattice", draws=2, seed=1)
    assert_array_equal(again.qvalues, result.qvalues)

"""The fast code agrees, step by step, with a plain implementation of docs/permutation.md."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import reference_permutation
from numpy.testing import assert_allclose, assert_array_equal
from plis_core import permutation_plis, replicate_tests
from plis_core.procedures.permutation import constants, procedure
from scipy import signal

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
N_SUBJECTS, N_UNITS, ALPHA = 18, 72, 0.2
TWO_GROUPS, THREE_GROUPS = (np.arange(18) < 7) * 1, np.repeat([0, 1, 2], [5, 6, 7])
DOSE, AGE = np.sqrt(np.arange(18.0)), np.cos(np.arange(18.0))[:, None]
RING = np.array([(unit, (unit + step) % N_UNITS) for unit in range(N_UNITS) for step in (1, 3)])
DESIGNS = {
    "one sample": {},
    "one sample, one tail": {"signs": (-1,)},
    "one sample, adjusted": {"adjust": AGE},
    "two groups": {"predictor": TWO_GROUPS},
    "two groups, one tail": {"predictor": TWO_GROUPS, "signs": (1,)},
    "two groups, adjusted": {"predictor": TWO_GROUPS, "adjust": np.hstack([AGE, AGE**2, AGE**3])},
    "two groups, with a partial refit": {
        "predictor": TWO_GROUPS,
        "adjust": np.hstack([AGE, AGE**2, AGE**3]),
        "max_refitted": 0,
    },
    "a slope": {"predictor": DOSE},
    "three groups, adjusted": {
        "predictor": THREE_GROUPS,
        "signs": (1,),
        "adjust": np.c_[AGE, AGE**2],
    },
    "three groups": {"predictor": THREE_GROUPS, "signs": (1,)},
    "Welch": {"predictor": TWO_GROUPS, "variance": "unequal"},
    "Welch's F": {"predictor": THREE_GROUPS, "signs": (1,), "variance": "unequal"},
    "moderated": {"predictor": TWO_GROUPS, "variance": "moderated"},
    "missing values, one sample": {"missing": 0.08},
    "missing values, two groups": {"predictor": TWO_GROUPS, "missing": 0.08},
    "missing values, adjusted": {"predictor": TWO_GROUPS, "missing": 0.08, "adjust": AGE},
    "an image": {"shape": (6, 12)},
    "a graph": {"predictor": TWO_GROUPS, "edges": RING},
    "channels by times": {"shape": (3, 24), "edges": np.array([(0, 1), (1, 2)])},
    "two conditions": {"conditions": 2},
    "three conditions": {"conditions": 3, "signs": (1,)},
    "group by three conditions": {"predictor": TWO_GROUPS, "conditions": 3, "signs": (1,)},
    "the same with missing values": {
        "predictor": TWO_GROUPS,
        "conditions": 3,
        "signs": (1,),
        "missing": 0.05,
    },
}
STEPS = (
    "resampling_schemes",
    "neighbourhood_statistics",
    "variance_covariates",
    "local_design_effect",
    "global_design_effect",
    "hypothesis_weights",
    "calibrated_z",
)


def made_data(predictor, missing, shape):
    rng = np.random.default_rng(1)
    data = signal.lfilter([0.8], [1, -0.6], rng.normal(size=(N_SUBJECTS, N_UNITS)))
    data = (data + made_effects(predictor)) * np.exp(0.4 * rng.normal(size=N_UNITS))
    data[rng.random(data.shape) < missing] = np.nan
    return data.reshape(N_SUBJECTS, *shape)


def made_effects(predictor):
    effect = np.zeros(N_UNITS)
    effect[8:22], effect[50:58] = 1, -1
    pattern = np.ones(N_SUBJECTS) if predictor is None else predictor / predictor.std()
    return np.outer(pattern, effect)


def made_repeated_data(predictor, conditions):
    """Subjects by conditions by units, with a level for each subject and no sphericity."""
    rng = np.random.default_rng(1)
    data = signal.lfilter([0.8], [1, -0.6], rng.normal(size=(N_SUBJECTS, conditions, N_UNITS)))
    data *= np.linspace(0.7, 1.3, conditions)[:, None]
    data += rng.normal(size=(N_SUBJECTS, 1, N_UNITS))
    data[:, 1] += 1.3 * made_effects(predictor)
    return data * np.exp(0.4 * rng.normal(size=N_UNITS))


def repeated_tests(data, groups):
    """The tests of the conditions or, if there are groups, of their interaction with them."""
    subject, condition = np.indices(data.shape[:2]).reshape(2, -1)
    rows = data.reshape(-1, N_UNITS)
    sheet = {"id": subject, "task": np.array(list("abcd"))[condition]}
    if groups is None:
        return replicate_tests(rows, "task", sheet=sheet, subject="id")
    sheet["group"] = np.array(list("xyz"))[groups[subject]]
    return replicate_tests(rows, "group:task", adjust="group + task", sheet=sheet, subject="id")


def drawn_orders(scheme, conditions):
    """For each resample and subject, the order of the conditions that gives its directions."""
    orders = np.array(list(itertools.permutations(range(conditions))))
    # The scheme lists the first condition, and then the others from the last to the second.
    contrasts = scheme.contrasts[-np.arange(conditions)]
    rotations = contrasts.T @ contrasts[orders]
    directions = scheme.directions(range(100)).reshape(100, conditions - 1, N_SUBJECTS, -1)
    drawn = np.sqrt(N_SUBJECTS) * directions.swapaxes(1, 2)
    distances = np.abs(drawn[:, :, None] - rotations).max(axis=(3, 4))
    assert distances.min(axis=2).max() < 1e-5
    return orders[distances.argmin(axis=2)]


def both_analyses(predictor=None, adjust=None, signs=(1, -1), edges=None, conditions=1, **more):
    """The result with the value of each of its STEPS, and the reference for the same resamples."""
    variance, is_f = more.get("variance", "auto"), predictor is THREE_GROUPS
    if conditions > 1:
        data = made_repeated_data(predictor, conditions)
        data[np.random.default_rng(2).random(data.shape) < more.get("missing", 0)] = np.nan
        tests = repeated_tests(data, predictor)
    else:
        data = made_data(predictor, more.get("missing", 0), more.get("shape", (N_UNITS,)))
        tests = replicate_tests(
            data, predictor.astype(str).astype(object) + "g" if is_f else predictor,
            adjust=adjust, variance=variance,
        )  # fmt: skip
    alternative = {(1, -1): "two-sided", (1,): "greater", (-1,): "less"}[signs]
    steps = {}

    def recorded(name, function):
        return lambda *arguments: steps.setdefault(name, function(*arguments))

    with pytest.MonkeyPatch.context() as patch:
        for name in STEPS:
            patch.setattr(procedure, name, recorded(name, getattr(procedure, name)))
        result = permutation_plis(
            tests, ALPHA, alternative=alternative, graph=edges, permutations=99
        )

    first, *second = steps["resampling_schemes"]
    arrangements = first.permutations.arrangements(range(100))
    wild_signs = orders = None
    if predictor is None and second:
        orders = drawn_orders(second[0], conditions)
    if predictor is not None:
        wild_signs = second[0].flips.arrangements(range(100))
        predictor = 1.0 * (predictor[:, None] == [1, 2] if is_f else predictor[:, None])
    reference = reference_permutation.analyse(
        data, predictor, adjust, arrangements, wild_signs,
        within_subjects=conditions > 1, condition_orders=orders,
        signs=signs, alpha=ALPHA, edges=edges, variance=variance,
    )  # fmt: skip
    return SimpleNamespace(result=result, **steps), reference


@pytest.fixture(scope="module", params=DESIGNS)
def analyses(request):
    design = DESIGNS[request.param]
    with pytest.MonkeyPatch.context() as patch:
        for module in (constants, reference_permutation) if "max_refitted" in design else ():
            patch.setattr(module, "MAX_REFITTED_VALUES", design["max_refitted"])
        return both_analyses(**design)


def test_step_1_the_statistic_of_every_resample(analyses):
    fast, reference = analyses
    for scheme, expected in zip(fast.resampling_schemes, reference.resampled_z, strict=True):
        correlations = scheme.resamples(range(scheme.count)).correlations
        z = np.array([scheme.statistic.z_values(row) for row in correlations])
        # Far in an F-test's untested tail, single precision shows.
        assert_allclose(z[expected > -2], expected[expected > -2], atol=5e-3)
        assert_allclose(z, expected, atol=0.1)


def test_step_2_the_covariates(analyses):
    fast, reference = analyses
    assert_allclose(fast.neighbourhood_statistics, reference.neighbourhoods, atol=2e-3)
    assert_allclose(fast.variance_covariates, reference.variances, atol=1e-4)


def test_step_3_the_weights(analyses):
    fast, reference = analyses
    assert fast.local_design_effect == pytest.approx(reference.local_design_effect, rel=1e-3)
    assert fast.global_design_effect == pytest.approx(reference.global_design_effect, rel=1e-3)
    fitted = fast.result.model.parameters
    parameters = [fitted["log_odds"], fitted["mean"], *fitted["slopes"], *fitted["variance_slopes"]]
    assert_allclose(parameters, reference.parameters, atol=0.01)
    assert_allclose(fast.hypothesis_weights, reference.weights, rtol=0.02)


def test_step_5_the_global_null(analyses):
    fast, reference = analyses
    assert fast.result.p_any == pytest.approx(reference.p_any)


def test_step_6_the_units(analyses):
    fast, reference = analyses
    assert_allclose(fast.calibrated_z, reference.calibrated, atol=0.02)
    assert_allclose(fast.result.qvalues.ravel(), reference.qvalues, rtol=0.05)
    assert fast.result.discoveries > 0


def test_step_7_the_bounds(analyses):
    fast, reference = analyses
    assert np.mean(fast.result.bound["allowed"] == reference.envelope) > 0.995
    for mask in np.random.default_rng(1).random((10, N_UNITS)) < 0.7:
        shaped = mask.reshape(fast.result.x.shape)
        assert fast.result.signals_at_least(shaped) == reference.signals_at_least(mask)


def test_step_8_the_regions(analyses):
    fast, reference = analyses
    assert len(fast.result.regions) == len(reference.regions) > 0
    pairs = zip(fast.result.regions, reference.regions, strict=True)
    for number, (region, expected) in enumerate(pairs, 1):
        assert_array_equal(np.flatnonzero(fast.result.region_labels == number), expected.units)
        for field in ("sign", "threshold", "q", "p_fwer"):
            assert getattr(region, field) == pytest.approx(getattr(expected, field))


def test_permuting_the_effects_is_permuting_the_conditions():
    """Each resample's statistic is that of the data with some order of each subject's rows."""
    data = np.random.default_rng(1).normal(size=(4, 3, 6))
    design = {"predictor": np.tile(list("abc"), 4), "subject": np.repeat(range(4), 3)}
    tests = replicate_tests(data.reshape(12, 6), **design)
    statistic = procedure.Statistic.of(tests, (1,))
    permuted = procedure.permutations_of(tests, 20, False, 0)
    scheme = procedure.resampling_schemes(tests, statistic, permuted, 20)[1]

    centred = data - data.mean(axis=1, keepdims=True)
    orders = np.array(list(itertools.product(itertools.permutations(range(3)), repeat=4)))
    condition_means = centred[np.arange(4)[:, None], orders].mean(axis=1)
    possible = np.sqrt(4 * np.sum(condition_means**2, axis=1) / np.sum(centred**2, axis=(0, 1)))
    correlations = scheme.resamples(range(21)).correlations
    assert_allclose(correlations[0], possible[0], atol=1e-5)
    assert np.abs(correlations[:, None] - possible).max(axis=2).min(axis=1).max() < 1e-5
    assert len(np.unique(correlations[:, 0].round(4))) > 10

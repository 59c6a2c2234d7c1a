"""The checks that replicates allow and one map does not."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from plis_core.diagnostics.check import GUARANTEE_FAILS, CheckResult
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.structure import Structure
from plis_core.neighbours.correlation import sampled_edges
from plis_core.replicates.model.variances import (
    HARMFUL_INFLATION,
    errors_in,
    group_variances,
    sampled_errors,
)
from plis_core.replicates.permuting.leverage import tail_factor
from plis_core.replicates.permuting.permutations import permutations_of
from plis_core.replicates.permuting.statistic import Statistic
from plis_core.support.arrays import FloatArray, IntArray, evenly_spaced
from plis_core.support.streams import Purpose, Stream

_FEW = 20
_OTHER_LABELS = 130
# A small p-value is one below 0.01. Other labels are rivals if they give this proportion as many.
_SMALL_P_Z, _RIVAL_RATIO = 2.576, 2 / 3
_FEW_DISCOVERIES = 5
_PAIRS = 3000
_PERMUTATIONS = 60
_NORMAL_UNITS = 3000
_HARMFUL_RISK = 1.25
# Past this factor, about twice too many null z-values lie where discoveries are decided.
_HARMFUL_TAILS = 1.05


def valid_t_tests(tests: ReplicateTests) -> list[CheckResult]:
    """For a procedure that takes the z-values as they are."""
    if tests.groups is None or tests.variance == "unequal":
        return []
    ratio, inflation, by_chance = group_variances(tests)
    cause = (
        f"The variance of the replicates changes {max(ratio, 1 / ratio):.2g}-fold with the "
        f"predictor, which makes the t-tests too liberal, {GUARANTEE_FAILS}"
    )
    remedy = "Use permutation_plis or conditional_plis, which allow for it."
    variances = CheckResult(
        "variances", inflation, max(HARMFUL_INFLATION, by_chance), cause, remedy
    )
    cause = (
        "The replicates have outliers, and `predictor` gives a few replicates much of the weight. "
        f"That makes the t-tests too liberal, {GUARANTEE_FAILS}"
    )
    remedy = "Use permutation_plis or conditional_plis, which allow for it, or give ranks."
    leverage = CheckResult("leverage", tail_factor(tests), _HARMFUL_TAILS, cause, remedy)
    return [variances, *([] if variances.failed else unit_variances(tests)), leverage]


def unit_variances(tests: ReplicateTests) -> list[CheckResult]:
    """Whether some units vary more in the replicates that weigh most. Equal weights do no harm.

    Each unit's robust variance says how often it would pass if it were null. The mean of that is
    compared with its value when the weights are permuted, and that ratio with normal noise's.
    """
    if tests.variance == "unequal":
        return []
    weights, count = tests.contrast**2, len(tests.contrast)
    design = np.column_stack([tests.nuisance, tests.contrast])
    free = 1 - np.sum(design**2, axis=1)
    if np.ptp(weights) < 0.2 * weights.mean() or free.min() < 0.01 or np.isnan(tests.z).all():
        return []
    stream = Stream(0, Purpose.PERMUTATION)
    orders = stream.uniform(_PERMUTATIONS * count).reshape(-1, count).argsort()
    rows = np.vstack([weights, weights[orders]])
    normal = stream.normal(count * _NORMAL_UNITS).reshape(count, -1)
    observed, *permuted = _log_risks(rows, sampled_errors(tests), free)
    usual = _log_risks(rows, normal - design @ (design.T @ normal), free)[0]
    cause = (
        "At some units the replicates that weigh most, such as the smaller group, vary more than "
        "the others. The t-tests are too liberal there, and the FDR can be far above alpha."
    )
    remedy = (
        'Give replicate_tests variance="unequal", or transform the data to even out their variance.'
    )
    limit = max(_HARMFUL_RISK, math.exp(3 * np.std(permuted)))
    return [CheckResult("unit variances", math.exp(observed - usual), limit, cause, remedy)]


def _log_risks(weights: FloatArray, errors: FloatArray, free: FloatArray) -> FloatArray:
    """For each row of weights, the chance of a z beyond 3.5, against the median over the rows."""
    squares, present = errors**2 / free[:, None], (errors != 0).astype(np.float64)
    plain = squares.sum(0) / (present.sum(0) + 1e-12)
    inflation = (weights @ squares) / ((weights @ present) * plain + 1e-12)
    risks = ndtr(-3.5 / np.sqrt(inflation + 1e-6)).mean(axis=1) + 1e-12
    return np.asarray(np.log(risks / np.median(risks[1:])))


def symmetry(tests: ReplicateTests, design_effect: float) -> CheckResult:
    """The skewness that the replicates' own passes on to the statistic. Equal groups cancel it."""
    errors, count = sampled_errors(tests), len(tests.contrast)
    passed_on = float(np.sum(tests.contrast**3))
    skewness = math.sqrt(count) * float(np.sum(errors**3)) / max(errors.shape[1], 1)
    independent = min(tests.z.size / design_effect, max(errors.shape[1], 1))
    limit = max(0.15, 3.5 * abs(passed_on) * math.sqrt(6 / count / independent))
    cause = (
        "The replicates are skewed, which makes one tail of this t-test too heavy. The FDR can be "
        "far above alpha."
    )
    remedy = "Transform the data (a logarithm or a logit often helps), or use groups of equal size."
    return CheckResult("skew", skewness * passed_on, limit, cause, remedy)


def welch_symmetry(tests: ReplicateTests, design_effect: float = 1.0) -> CheckResult:
    """The same for Welch's test, whose noisier group passes on more, and for skew of either sign.

    The most skewed units do the harm, so this is a mean of fourth powers, less that of chance.
    With a large global design effect few units are independent, and chance explains more.
    """
    errors, groups = sampled_errors(tests), np.asarray(tests.groups)
    shape = groups.size, _NORMAL_UNITS
    normal = Stream(0, Purpose.PERMUTATION).normal(math.prod(shape)).reshape(shape)
    weights = tests.contrast.copy()
    for rows in (groups, ~groups):
        weights[rows] *= math.sqrt(np.sum(errors[rows] ** 2) / rows.sum() + 1e-12)

    def fourth_powers(values: FloatArray) -> FloatArray:
        parts = [values[rows] - values[rows].mean(axis=0) for rows in (groups, ~groups)]
        scaled = np.vstack([part / (part.std(axis=0) + 1e-12) for part in parts])
        return np.asarray(np.mean(scaled**3, axis=0) ** 4)

    n_units, of_normal_noise = max(errors.shape[1], 1), fourth_powers(normal)
    by_chance = 2 * of_normal_noise.mean()
    if design_effect > 1:
        n_independent = min(math.ceil(tests.residuals.shape[1] / design_effect), _NORMAL_UNITS)
        studies = of_normal_noise[: _NORMAL_UNITS // n_independent * n_independent]
        means = studies.reshape(-1, n_independent).mean(axis=1)
        by_chance = max(by_chance, np.quantile(means, 0.99))
    excess = max(fourth_powers(errors).sum() / n_units - by_chance, 0)
    passed_on = abs(np.sum(weights**3)) / np.sum(weights**2) ** 1.5
    cause = (
        "Some units are skewed, and the groups differ in size or variance. Welch's test is then "
        "too liberal, also when it is permuted, and the FDR can be above alpha."
    )
    remedy = "Transform the data, or use their ranks at each unit."
    return CheckResult("skew", float(excess**0.25 * passed_on), 0.15, cause, remedy)


def distinct_replicates(tests: ReplicateTests, design_effect: float) -> CheckResult:
    """Replicates that share noise, as those of one subject or batch do, and share the predictor.

    The model's residuals cannot show noise that lies along the predictor itself. But it makes the
    z-values too wide everywhere, also near 0 where signals are few.
    """
    z = tests.z.ravel()[evenly_spaced(tests.z.size, 50_000)]
    z = np.abs(z[~np.isnan(z)])
    width = float(np.quantile(z, 0.25)) / 0.3186 if z.size else 1.0
    independent = max(min(tests.z.size / design_effect, z.size), 1)
    cause = (
        f"Nearly all z-values are too large ({width:.2g} times, near 0). Unless most units are "
        "signals, the replicates are not independent or share a batch with the predictor, and the "
        "FDR can be far above alpha."
    )
    remedy = "Mark repeated rows with `subject`, and put batches into `adjust`."
    return CheckResult(
        "spread", width, 1.45 * math.exp(3.5 / math.sqrt(independent)), cause, remedy
    )


def residual_correlation(
    tests: ReplicateTests, structure: Structure, design_effect: float
) -> list[CheckResult]:
    """That between neighbours, and then that between any units."""
    remedy = "Use permutation_plis or conditional_plis, which take it from the replicates."
    found, limit = 0.0, 1.0
    for edges in structure.edges_by_direction():
        first, second = (
            errors_in(tests, ends) for ends in edges[:, evenly_spaced(edges.shape[1], _PAIRS)]
        )
        if pairs := np.count_nonzero(first.any(axis=0) & second.any(axis=0)):
            shared = np.sum(first**2 * (second != 0)) * np.sum(second**2 * (first != 0))
            found = max(found, float(np.sum(first * second)) / math.sqrt(shared + 1e-12), key=abs)
            limit = max(0.15, 3.5 / math.sqrt(pairs * tests.full_df))
    cause = (
        f"The replicates' noise is correlated between neighbours (about {found:.2f}), "
        f"{GUARANTEE_FAILS}"
    )
    near = CheckResult("correlation", found, limit, cause, remedy)
    cause = (
        f"The replicates' noise is shared: {design_effect:.3g} units vary as one, {GUARANTEE_FAILS}"
    )
    limit = 1.5 + 8 / tests.full_df + 0.001 * tests.z.size
    return (
        [near]
        if near.failed
        else [near, CheckResult("shared noise", design_effect, limit, cause, remedy)]
    )


def edge_correlations(tests: ReplicateTests, structure: Structure) -> FloatArray:
    """Those of the residuals, for a sample of the edges whose units both have a test."""
    first, second = (errors_in(tests, ends) for ends in sampled_edges(structure, _PAIRS))
    return np.asarray(np.sum(first * second, axis=0)[first.any(axis=0) & second.any(axis=0)])


def few_replicates(tests: ReplicateTests, widening: float) -> list[CheckResult]:
    """How often a permutation passes Bonferroni's test at 0.05.

    With few samples, data that pile up at their bounds give a huge t when the piles meet groups.
    """
    if len(tests.contrast) > _FEW or np.isnan(tests.z).all():
        return []
    cut = -ndtri(0.025 / np.count_nonzero(~np.isnan(tests.z))) * widening
    counts = _exceedances_of_other_labels(tests, cut)
    passed, count = np.count_nonzero(counts), max(counts.size, 1)
    cause = (
        "With so few replicates of such data (bounded, piled up or skewed), the t-test is too "
        f"liberal: {passed / count:.0%} of random labels give a discovery. The FDR can be far "
        "above alpha."
    )
    remedy = (
        "Use permutation_plis, which allows for it, or transform the data (a logit often helps)."
    )
    return [
        CheckResult("few replicates", passed / count, 0.05 + 0.9 / math.sqrt(count), cause, remedy)
    ]


def unconfirmed_discoveries(tests: ReplicateTests, n_discoveries: int) -> list[CheckResult]:
    """Whether a very small study has a few discoveries that other labels would rival.

    So few samples cannot show whether the noise is normal, and permutations cannot reach the
    level. If one unit is skewed or has two modes, they match the groups in one of ten studies with
    three samples per group. The check passes if the observed labels give clearly more small
    p-values than any others, since such accidents are then a small part of the discoveries.
    """
    if len(tests.contrast) > _FEW or np.isnan(tests.z).all():
        return []
    permutations = permutations_of(tests, _OTHER_LABELS, True, 0)
    if permutations.twins / permutations.count <= 0.05:
        return []
    by_chance = int(_exceedances_of_other_labels(tests, _SMALL_P_Z).max(initial=0))
    observed = int(np.sum(np.abs(tests.z) > _SMALL_P_Z))
    ratio = (by_chance + 1) / (observed + 1) if 0 < n_discoveries <= _FEW_DISCOVERIES else 0.0
    cause = (
        f"With only {len(tests.contrast)} samples, these discoveries rest on the noise being "
        "normal, which so few samples cannot show. Random labels give about as many small "
        "p-values. If some units are skewed or have two modes, the FDR can be twice alpha or more."
    )
    remedy = (
        "Confirm the discoveries in new samples. With four samples per group, or six for a "
        "one-sample test, use permutation_plis, which does not assume normal noise."
    )
    return [CheckResult("few discoveries", ratio, _RIVAL_RATIO, cause, remedy)]


def _exceedances_of_other_labels(tests: ReplicateTests, threshold: float) -> IntArray:
    """For each permutation that is unlike the observed one, how many |z| exceed the threshold."""
    statistic = Statistic.of(tests, (1, -1))
    permutations = permutations_of(tests, _OTHER_LABELS, True, 0)
    bases = permutations.bases(range(permutations.count))
    bases = bases[np.abs(bases[:, 0] @ tests.contrast) < 0.75]
    counts = np.zeros(len(bases), np.intp)
    step = max((1 << 20) // statistic.units.size, 1)
    for first in range(0, len(bases), step):
        r = statistic.correlations(bases[first : first + step])
        permutation_numbers = statistic.exceedances(r, threshold).maps % len(r)
        counts[first : first + step] = np.bincount(permutation_numbers, minlength=len(r))
    return counts

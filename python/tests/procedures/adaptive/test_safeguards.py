"""A unit's second candidate may be rejected only if the null values are not conservative."""

import numpy as np
import pytest
from plis_core.inputs.options import Options
from plis_core.inputs.problem import prepare
from plis_core.procedures.adaptive.safeguards import may_reject_second_candidate
from plis_core.reflection.ties import randomised_values
from scipy import stats


@pytest.mark.parametrize("size", [400, 10_000])
@pytest.mark.parametrize(("excess", "may_reject"), [(-8, True), (4.5, True), (5.5, False)])
def test_values_are_conservative_from_five_standard_deviations_too_many_near_zero(
    size, excess, may_reject
):
    null_count = stats.binom(size, 0.5)
    n_near_zero = round(null_count.mean() + excess * null_count.std())
    rng = np.random.default_rng(0)
    p = np.r_[rng.uniform(0.51, 1, n_near_zero), rng.uniform(0, 0.49, size - n_near_zero)]
    z = np.r_[stats.norm.isf(p / 2) * rng.choice([-1, 1], size), np.full(size, np.nan)]
    values = randomised_values(prepare(z, Options()), [])
    assert may_reject_second_candidate(values, z) == may_reject

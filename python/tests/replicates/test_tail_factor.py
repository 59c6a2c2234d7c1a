"""The tail factor, against SciPy's t-tests under every permutation of a small study."""

import itertools

import numpy as np
import pytest
from plis_core import replicate_tests
from plis_core.replicates.permuting.leverage import tail_factor
from scipy import stats


def test_it_is_the_thirtieth_largest_permuted_z_over_its_two_sided_normal_quantile():
    data, group = np.random.default_rng(0).standard_t(2.5, (20, 200)), np.arange(20) < 2
    errors = np.vstack([rows - rows.mean(axis=0) for rows in (data[group], data[~group])])
    _, *other_pairs = map(list, itertools.combinations(range(20), 2))
    p = [stats.ttest_ind(errors[two], np.delete(errors, two, 0)).pvalue for two in other_pairs]
    p = np.sort(p, axis=None)
    expected = stats.norm.isf(p[29] / 2) / stats.norm.isf(30 / p.size / 2)
    assert expected > 1.1
    # The package turns t into z by an approximation.
    assert tail_factor(replicate_tests(data, group)) == pytest.approx(expected, rel=0.005)

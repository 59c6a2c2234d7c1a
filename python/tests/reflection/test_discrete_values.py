"""Discrete p-values are redrawn outside the first interval, and kept inside it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core.inputs.options import Options
from plis_core.inputs.problem import prepare
from plis_core.reflection.reflections import reflect
from plis_core.reflection.ties import randomised_values
from scipy import stats


@pytest.mark.parametrize("draws", [1, 3])
def test_an_atom_at_the_end_of_the_first_interval_is_redrawn_like_those_beyond_it(draws):
    # These are the p-values of the longest opening run of heads in five tosses of a coin.
    atoms = 0.5 ** np.arange(6)
    p = np.random.default_rng(0).choice(atoms, 2000, p=-np.diff(atoms, append=0))
    values = randomised_values(prepare(p, Options(kind="p")), [])
    assert values.kind == "discrete"

    end = 1 / (draws + 1)
    redrawn = values.p_values_for(draws)
    assert_array_equal(reflect(redrawn, draws)[1] == 0, p < end)
    assert_array_equal(redrawn.p[p < end], p[p < end])
    for atom in atoms[atoms >= end]:
        assert stats.kstest(redrawn.p[p == atom], stats.uniform(end, 1 - end).cdf).pvalue > 1e-4

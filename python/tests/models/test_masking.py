"""What a working model is given, against its definition."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from plis_core.inputs.structure import unbroken
from plis_core.models.masking import mask_values

EXTREMENESS = {
    "two-sided": lambda value: (abs(value), value),
    "greater": lambda value: value,
    "less": lambda value: -value,
}


@pytest.mark.parametrize("alternative", EXTREMENESS)
@pytest.mark.parametrize("draws", [1, 2])
def test_the_baseline_is_the_most_extreme_candidate_and_positive_at_a_tie(alternative, draws):
    units = np.array(list(itertools.product([-2.0, -1.0, 0.0, 1.0, 2.0], repeat=draws + 1)))
    masked = mask_values(units[:, 0], units[:, 1:].T, unbroken((len(units),)), alternative)
    assert_array_equal(masked.candidates, np.sort(units))
    assert_array_equal(masked.baseline, [max(own, key=EXTREMENESS[alternative]) for own in units])

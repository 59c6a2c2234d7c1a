import numpy as np
import pytest
from numpy.testing import assert_allclose
from plis_core.models.forward_backward import Chain


def step_by_step(chain, emission, starts):
    """Compute each unit's state probabilities given the others, and the log likelihood."""
    before, after, total = np.empty_like(emission), np.ones_like(emission), 0.0
    for unit, is_start in enumerate(starts):
        last = before[:, unit - 1] * emission[:, unit - 1] if unit else None
        before[:, unit] = chain.start if is_start else last / last.sum() @ chain.transition
        total += np.log(before[:, unit] @ emission[:, unit])
    for unit in np.flatnonzero(~starts)[::-1]:
        ahead = chain.transition @ (emission[:, unit] * after[:, unit])
        after[:, unit - 1] = ahead / ahead.sum()
    return before * after / np.sum(before * after, axis=0), total


@pytest.mark.parametrize("size", [1, 2, 300, 3000, 5000])
@pytest.mark.parametrize("states", [2, 3])
@pytest.mark.parametrize(("stay", "sd"), [(0.9, 1), (0.9, 30), (1 - 1e-12, 3), (1e-9, 30)])
def test_short_long_and_ill_fitting_chains_equal_the_plain_recursions(size, states, stay, sd):
    rng = np.random.default_rng(size)
    jumps = rng.random((states, states)) * (1 - np.eye(states))
    chain = Chain(stay * np.eye(states) + (1 - stay) * jumps / jumps.sum(axis=1, keepdims=True))
    emission = np.exp(rng.normal(0, sd, (states, size)).clip(-50, 50))
    starts = (rng.random(size) < 0.005) | (np.arange(size) == 0)
    expected, total = step_by_step(chain, emission, starts)
    assert_allclose(chain.leave_one_out(emission, starts), expected, rtol=1e-9)
    found = chain.posterior(emission, np.flatnonzero(starts), np.ones(size))
    assert_allclose(found.states, expected * emission / np.sum(expected * emission, axis=0), 1e-9)
    assert found.log_likelihood == pytest.approx(total)

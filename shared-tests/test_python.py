"""Each case does in Python what it says that it does."""

import re

import pytest
from cases import CASES, run


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_case(case):
    outcome = run(case)
    if case.error:
        assert re.search(case.error, outcome.error or "no error", re.DOTALL)
        return
    assert outcome.error is None
    if case.warnings is not None:
        assert len(outcome.warnings) == len(case.warnings), outcome.warnings
        for pattern, message in zip(case.warnings, outcome.warnings, strict=True):
            assert re.search(pattern, message, re.DOTALL)
    if case.summary:
        assert re.search(case.summary, " ".join(outcome.fields["text"].split()))

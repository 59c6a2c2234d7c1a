"""Fixed seeds give the same results on every supported Python, NumPy and SciPy.

After a change that is meant to alter results, run this file as a script to pin them again.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from cases import CASES, run

PINNED = Path(__file__).with_name("pinned.json")
PINNED_VALUES = Path(__file__).with_name("pinned_permutation.json")
PERMUTATION_CASES = {
    f"{case.group}, case {number}": case
    for group in sorted({case.group for case in CASES})
    for number, case in enumerate((case for case in CASES if case.group == group), 1)
    if case.call == "permutation_plis" and case.pinned and not case.error
}
# The relative tolerance of each field. The q-values pass through a numerical optimiser.
TOLERANCES = {
    "qvalues": 0.01,
    "p_any": 1e-4,
    "region_labels": 0,
    "region_threshold": 0,
    "region_q": 1e-4,
    "region_p_fwer": 1e-4,
    "region_signals_at_least": 0,
    "at_least": 0,
}


def digests():
    groups = {}
    for case in CASES:
        if case.pinned and "rejected" in run(case).fields:
            digest = groups.setdefault(case.group, hashlib.sha256())
            digest.update(run(case).fields["rejected"].tobytes())
    return {group: digest.hexdigest()[:16] for group, digest in groups.items()}


def values_as_text(case):
    fields = run(case).fields
    return {name: " ".join(f"{v:.5g}" for v in np.ravel(fields[name])) for name in TOLERANCES}


def test_decisions_are_the_pinned_ones():
    assert digests() == json.loads(PINNED.read_text())


@pytest.mark.parametrize("name", PERMUTATION_CASES)
def test_permutation_plis_gives_the_pinned_values(name):
    pinned = json.loads(PINNED_VALUES.read_text())[name]
    fields = run(PERMUTATION_CASES[name]).fields
    for field, tolerance in TOLERANCES.items():
        expected = np.array(pinned[field].split(), dtype=float)
        np.testing.assert_allclose(np.ravel(fields[field]), expected, rtol=tolerance, err_msg=field)


if __name__ == "__main__":
    values = {name: values_as_text(case) for name, case in PERMUTATION_CASES.items()}
    PINNED.write_text(json.dumps(digests(), indent=2) + "\n")
    PINNED_VALUES.write_text(json.dumps(values, indent=2) + "\n")

"""Fixed seeds give the same results on every supported Python, NumPy and SciPy.

Decisions and regions are pinned exactly, by a digest. The q-values, e-values, p-values and bounds
are pinned as numbers, within a tolerance.

After a change that is meant to alter results, run this file as a script to pin them again.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from cases import CASES, run

PINNED_DIGESTS = Path(__file__).with_name("pinned.json")
PINNED_VALUES = Path(__file__).with_name("pinned_values.json")
# The relative tolerance of each procedure's q-values. Two fit a model with a numerical optimiser,
# whose last steps depend on SciPy's version.
QVALUE_TOLERANCES = {
    "plis": 1e-4,
    "derandomized_plis": 1e-4,
    "adaptive_plis": 1e-4,
    "plis_regions": 1e-4,
    "conditional_plis": 0.01,
    "permutation_plis": 0.01,
}
# The numbers are stored with five significant digits.
OTHER_TOLERANCES = {
    "evalues": 1e-4,
    "p_any": 1e-4,
    "region_threshold": 0,
    "region_q": 1e-4,
    "region_p_fwer": 1e-4,
    "region_signals_at_least": 0,
    "at_least": 0,
}
# A longer array is stored as the sums of a few consecutive blocks, which keeps the file small.
MOST_VALUES, N_BLOCKS = 200, 5

PINNED_CASES = {
    f"{case.group}, case {number}": case
    for group in sorted({case.group for case in CASES})
    for number, case in enumerate((case for case in CASES if case.group == group), 1)
    if case.call in QVALUE_TOLERANCES and case.pinned and not case.error
}


def digests(field, dtype):
    groups = {}
    for case in CASES:
        if case.pinned and field in run(case).fields:
            digest = groups.setdefault(case.group, hashlib.sha256())
            digest.update(run(case).fields[field].astype(dtype).tobytes())
    return {group: digest.hexdigest()[:16] for group, digest in groups.items()}


def all_digests():
    return {"rejected": digests("rejected", bool), "regions": digests("region_labels", "<i8")}


def values_to_pin(case):
    fields = run(case).fields
    pinned = {}
    for name in ("qvalues", *OTHER_TOLERANCES):
        if name not in fields:
            continue
        values = np.ravel(fields[name]).astype(float)
        if values.size > MOST_VALUES:
            # On the log scale, the small q-values count as much as the large ones.
            terms = -np.log(np.maximum(values, 1e-300)) if name == "qvalues" else values
            values = np.array([np.nansum(block) for block in np.array_split(terms, N_BLOCKS)])
        pinned[name] = values
    return pinned


def test_decisions_and_regions_are_the_pinned_ones():
    assert all_digests() == json.loads(PINNED_DIGESTS.read_text())


@pytest.fixture(scope="module")
def pinned_values():
    return json.loads(PINNED_VALUES.read_text())


@pytest.mark.parametrize("name", PINNED_CASES)
def test_values_are_the_pinned_ones(name, pinned_values):
    case = PINNED_CASES[name]
    tolerances = OTHER_TOLERANCES | {"qvalues": QVALUE_TOLERANCES[case.call]}
    found = values_to_pin(case)
    assert found.keys() == pinned_values[name].keys()
    for field, text in pinned_values[name].items():
        expected = np.array(text.split(), dtype=float)
        np.testing.assert_allclose(found[field], expected, rtol=tolerances[field], err_msg=field)


def as_text(case):
    return {name: " ".join(f"{v:.5g}" for v in row) for name, row in values_to_pin(case).items()}


if __name__ == "__main__":
    texts = {name: as_text(case) for name, case in PINNED_CASES.items()}
    PINNED_DIGESTS.write_text(json.dumps(all_digests(), indent=2) + "\n")
    PINNED_VALUES.write_text(json.dumps(texts, indent=2) + "\n")

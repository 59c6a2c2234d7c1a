"""Fixed seeds give the same decisions on every supported Python, NumPy and SciPy.

After a change that is meant to alter decisions, run this file as a script to pin them again.
"""

import hashlib
import json
from pathlib import Path

from cases import CASES, run

PINNED = Path(__file__).with_name("pinned.json")


def digests():
    groups = {}
    for case in CASES:
        if case.pinned and "rejected" in run(case).fields:
            digest = groups.setdefault(case.group, hashlib.sha256())
            digest.update(run(case).fields["rejected"].tobytes())
    return {group: digest.hexdigest()[:16] for group, digest in groups.items()}


def test_decisions_are_the_pinned_ones():
    assert digests() == json.loads(PINNED.read_text())


if __name__ == "__main__":
    PINNED.write_text(json.dumps(digests(), indent=2) + "\n")

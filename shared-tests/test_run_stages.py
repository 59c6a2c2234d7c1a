"""`make test` runs its lanes side by side, and fails if any stage does."""

import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[1] / "tools" / "run_stages.py"
# The first target can end only while the second is running.
MAKEFILE = """
.PHONY: waits signals fails r-install
waits: r-install
\tfor i in $$(seq 600); do test -e signal && exit 0; sleep 0.1; done; exit 1
signals:
\ttouch signal
fails:
\t@echo the cause; exit 3
r-install:
\ttouch installed-again
"""


def run_lanes(folder, *lanes):
    (folder / "Makefile").write_text(MAKEFILE)
    command = [sys.executable, SCRIPT, *lanes]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_lanes_run_side_by_side_without_repeating_the_set_up(tmp_path):
    process = run_lanes(tmp_path, "waits", "signals")
    assert process.returncode == 0
    assert "waits        passed in" in process.stdout
    assert not (tmp_path / "installed-again").exists()


def test_a_failure_is_shown_and_fails_the_run_but_stops_no_other_stage(tmp_path):
    process = run_lanes(tmp_path, "fails signals")
    assert process.returncode == 1
    assert "fails        FAILED in" in process.stdout
    assert "the cause" in process.stdout
    assert (tmp_path / "signal").exists()

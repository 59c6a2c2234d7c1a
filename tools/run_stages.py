"""Run targets of the Makefile in lanes side by side, and print how long each one took.

Each argument is one lane: the names of its targets, separated by spaces, which run in that order.
A target's output is printed when it ends, so that the lanes' lines do not mix. A failure does not
stop the other targets, and makes the exit status 1.
"""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

# The set-up is done before this script starts. Repeating it would replace the installed R package
# while another lane is using it.
FINISHED_SET_UP = ("system", "r-install")


class Stage(NamedTuple):
    """The outcome of one target."""

    target: str
    passed: bool
    seconds: float


def run_stage(target: str) -> Stage:
    """Make one target, and print its output."""
    command = [os.environ.get("MAKE", "make"), "--no-print-directory", target]
    command += [f"--assume-old={name}" for name in FINISHED_SET_UP]
    print(f"Starting {target}.", flush=True)
    start = time.monotonic()
    process = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    stage = Stage(target, process.returncode == 0, time.monotonic() - start)
    sys.stdout.buffer.write(f"\n== {described(stage)}\n".encode() + process.stdout)
    sys.stdout.buffer.flush()
    return stage


def run_lane(lane: str) -> list[Stage]:
    """Make the targets of one lane in order."""
    return [run_stage(target) for target in lane.split()]


def described(stage: Stage) -> str:
    """Give a stage's name, outcome and time in one line."""
    outcome = "passed" if stage.passed else "FAILED"
    return f"{stage.target:<12} {outcome} in {stage.seconds:3.0f} s"


def main(lanes: list[str]) -> int:
    """Run the lanes, print a table of all stages, and return the exit status."""
    start = time.monotonic()
    with ThreadPoolExecutor(len(lanes)) as executor:
        stages = [stage for lane in executor.map(run_lane, lanes) for stage in lane]
    print("\n" + "\n".join(map(described, stages)))
    print(f"All stages took {time.monotonic() - start:.0f} s.")
    return 0 if all(stage.passed for stage in stages) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

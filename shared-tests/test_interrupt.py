"""Ctrl-C stops a long call, and the next call works."""

import select
import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT")

PYTHON = """
import plis_core
from plis_core.studies import run_study, simulate
x = simulate("hmm", m=200_000, seed=1).x
before = plis_core.plis(x, seed=1).discoveries
try:
    print("started", flush=True)
    %s
except KeyboardInterrupt:
    print("interrupted")
print(plis_core.plis(x, seed=1).discoveries == before)
"""
R = """
library(plis)
x <- plis_simulate("hmm", m = 2e5, seed = 1)$x
before <- plis(x, seed = 1)
tryCatch({
  cat("started\\n")
  flush(stdout())
  %s
}, interrupt = function(interrupt) cat("interrupted\\n"))
cat(identical(plis(x, seed = 1), before))
"""
PERMUTE = "plis_regions(%s, permutations=100000)"
PROGRAMS = {
    "Python runs": [sys.executable, "-c", PYTHON % "plis_core.derandomized_plis(x, runs=100_000)"],
    "Python study": [sys.executable, "-c", PYTHON % "run_study('hmm', reps=500_000)"],
    "Python regions": [
        sys.executable,
        "-c",
        PYTHON
        % f"plis_core.{PERMUTE % 'plis_core.replicate_tests([x[k:][:10**5] for k in range(30)])'}",
    ],
    "R regions": ["Rscript", "-e", R % (PERMUTE % "replicate_tests(matrix(x, 20))")],
    "R runs": ["Rscript", "-e", R % "derandomized_plis(x, runs = 1e5)"],
    "R study": ["Rscript", "-e", R % "plis_study('hmm', reps = 5e5)"],
    "R model": [
        "Rscript",
        "-e",
        R % "plis(x, model = model_custom(function(masked) Sys.sleep(1e4)))",
    ],
}
# This prints "started" once worker threads run, so that the interrupt falls among them.
ANNOUNCE_THREADS = """
import os, threading, time
def announce_threads(n_before):
    while threading.active_count() < n_before + 3:  # This thread, and two workers.
        time.sleep(0.01)
    os.write(1, b"started\\n")
threading.Thread(target=announce_threads, args=[threading.active_count()], daemon=True).start()
"""
THREADED_PYTHON = """
import sys
import numpy as np
from plis_core import permutation_plis, replicate_tests
data = np.random.default_rng(1).normal(size=(30, 200_000))
data[:, :50] += 1
small, large = replicate_tests(data[:, :500]), replicate_tests(data)
before = permutation_plis(small)
exec(sys.argv[1])
try:
    permutation_plis(large, permutations=100_000, n_jobs=2)
except KeyboardInterrupt:
    print("interrupted")
print(np.array_equal(permutation_plis(small, n_jobs=2).qvalues, before.qvalues))
"""
THREADED_R = """
library(plis)
set.seed(1)
data <- matrix(rnorm(30 * 2e5), 30)
data[, 1:50] <- data[, 1:50] + 1
small <- replicate_tests(data[, 1:500])
large <- replicate_tests(data)
before <- permutation_plis(small)
invisible(reticulate::py_run_string(commandArgs(TRUE)))
tryCatch(
  permutation_plis(large, permutations = 1e5, n_jobs = 2),
  interrupt = function(interrupt) cat("interrupted\\n")
)
cat(identical(permutation_plis(small, n_jobs = 2)$qvalues, before$qvalues))
"""
PROGRAMS |= {
    "Python threads": [sys.executable, "-c", THREADED_PYTHON, ANNOUNCE_THREADS],
    "R threads": ["Rscript", "-e", THREADED_R, ANNOUNCE_THREADS],
}


def allow_interrupts():
    """A process started in the background inherits an order to ignore them."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.mark.parametrize("name", PROGRAMS)
def test_an_interrupt_leaves_the_interpreter_usable(name):
    with subprocess.Popen(
        PROGRAMS[name], stdout=subprocess.PIPE, text=True, preexec_fn=allow_interrupts
    ) as process:
        try:
            assert select.select([process.stdout], [], [], 120)[0], "the call did not start"
            assert process.stdout.readline() == "started\n"
            time.sleep(1.5)
            process.send_signal(signal.SIGINT)
            printed, _ = process.communicate(timeout=120)
        finally:
            process.kill()
    assert printed.lower().split() == ["interrupted", "true"]


def test_r_loses_no_interrupt_among_many_calls_back_and_forth():
    study = "plis_study('hmm', list(m = 50), 'bh', reps = 5e4)"
    announced = f"function() {{ cat('started\\n'); flush(stdout()); {study} }}"
    program = f"library(plis); run <- {announced}; invisible(plis(1:3)); "
    program += "repeat tryCatch(run(), interrupt = identity)"
    with subprocess.Popen(
        ["Rscript", "-e", program], stdout=subprocess.PIPE, bufsize=0, preexec_fn=allow_interrupts
    ) as process:
        try:
            for attempt in range(40):
                assert select.select([process.stdout], [], [], 120)[0], "an interrupt was lost"
                assert process.stdout.readline() == b"started\n"
                # The first study imports modules, which is no place to be interrupted.
                time.sleep(0.1 + attempt / 400 if attempt else 5)
                process.send_signal(signal.SIGINT)
        finally:
            process.kill()


def test_r_sees_an_interrupt_that_python_code_turns_into_an_error():
    disguise = """
import os, signal, time
class Model:
    def fit(self, masked):
        try:
            os.kill(os.getpid(), signal.SIGINT)
            for _ in range(6000):
                time.sleep(0.01)
        except KeyboardInterrupt:
            pass
        raise TypeError("in disguise")
"""
    program = (
        "library(plis); invisible(plis(1:3)); main <- reticulate::py_run_string(commandArgs(TRUE));"
        "cat(tryCatch(plis(1:3, model = main$Model()), interrupt = function(i) 'interrupted'))"
    )
    finished = subprocess.run(
        ["Rscript", "-e", program, disguise],
        capture_output=True,
        text=True,
        preexec_fn=allow_interrupts,
    )
    assert finished.stdout == "interrupted", finished.stderr

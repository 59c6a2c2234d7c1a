"""The examples of each page run, in order and without a warning, and so do the scripts."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import plis_core
import pytest

ROOT = Path(__file__).parents[1]
RUNNERS = {"python": [sys.executable], "r": ["Rscript"]}
EXAMPLES = {
    (page.name, language): "\n".join(blocks)
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for language in RUNNERS
    if (blocks := re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M))
}


def run(*command, cwd):
    finished = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished


def test_the_readme_has_examples_in_both_languages():
    assert {("README.md", "python"), ("README.md", "r")} <= EXAMPLES.keys()


@pytest.mark.parametrize(("page", "language"), EXAMPLES)
def test_examples(page, language, tmp_path):
    (tmp_path / "example").write_text(EXAMPLES[page, language])
    assert "Warning" not in run(*RUNNERS[language], "example", cwd=tmp_path).stderr


def test_the_reference_lists_every_function_and_class():
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs" / "api.md").read_text(), re.M)
    public = [
        f"{module.__name__}.{name}"
        for module in (plis_core, plis_core.studies)
        for name in module.__all__
        if callable(getattr(module, name))
    ]
    assert sorted(listed) == sorted(public)


def test_the_demo_finds_the_known_gain_and_loss_in_both_languages(tmp_path):
    run("Rscript", ROOT / "docs" / "demo.R", "demo.csv", cwd=tmp_path)
    printed = run(sys.executable, ROOT / "docs" / "demo.py", "demo.csv", cwd=tmp_path).stdout
    assert "R and Python agree" in printed
    assert "chromosome 10, 65,000 to 110,000: gain" in printed
    loss_ends = re.search(r"chromosome 11, 35,416 to (\d+),(\d+): loss", printed)
    assert 39_623 <= int("".join(loss_ends.groups())) < 50_000


def test_the_quick_paper_run_draws_every_experiment(tmp_path):
    script = ROOT / "python" / "benchmarks" / "paper.py"
    run(sys.executable, script, "--quick", "--out", ".", cwd=tmp_path)
    sections = {figure.name[:3] for figure in tmp_path.glob("*.png")}
    assert sections == {"4.1", "4.2", "4.3", *(f"E.{number}" for number in range(1, 9))}


def test_the_eeg_script_warns_on_a_random_walk(tmp_path):
    values = 4000 + np.random.default_rng(1).normal(size=4000).cumsum()
    header = "@RELATION eeg\n@ATTRIBUTE F7 NUMERIC\n@ATTRIBUTE eyeDetection {0,1}\n@DATA\n"
    rows = (f"{value:.2f},{int(300 < row < 500)}\n" for row, value in enumerate(values))
    (tmp_path / "eeg.arff").write_text(header + "".join(rows))
    script = ROOT / "docs" / "eeg.py"
    printed = run(
        sys.executable, script, "eeg.arff", "--seeds=2", "--no-adapt", cwd=tmp_path
    ).stdout
    assert "correlated" in printed
    assert "2501-4000" in printed

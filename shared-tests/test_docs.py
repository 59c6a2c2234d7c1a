"""The scripts run, and so do the examples of each page, with no warning that it does not show."""

import re
import subprocess
import sys
from pathlib import Path

import examples
import numpy as np
import plis_core
import pytest

ROOT = Path(__file__).parents[1]
EXAMPLES = {
    (page.name, language): page.read_text()
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for language in examples.RUNNERS
    if examples.blocks(page.read_text(), language)
}


def run(*command, cwd):
    finished = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished


def test_the_readme_has_examples_in_both_languages():
    assert {("README.md", "python"), ("README.md", "r")} <= EXAMPLES.keys()


@pytest.mark.parametrize(("page", "language"), EXAMPLES)
def test_examples(page, language, tmp_path):
    text = EXAMPLES[page, language]
    if package := examples.missing_package(text):
        pytest.skip(f"{package}, which has the data, is not installed")
    complaints = examples.run(text, language, tmp_path)[1]
    shows_a_warning = any("Warning" in output for output in examples.blocks(text, "output"))
    assert ("Warning" in complaints) == shows_a_warning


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
    rows = [line.split() for line in printed.split("Regions:\n")[1].splitlines()[1:5]]
    assert [row[:1] for row in rows] == [["10"], ["11"], ["23"], []]
    assert [row[3:5] for row in rows[:2]] == [["65,000", "110,000"], ["35,416", "39,623"]]
    assert {path.name for path in tmp_path.glob("*.png")} == {"demo-python.png", "demo-r.png"}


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

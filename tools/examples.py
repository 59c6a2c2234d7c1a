"""Run a page's examples, and write what they print and draw back into the manual.

Usage: python tools/examples.py PAGE...

The blocks of each language run in order, in one process. An `output` block shows what the block
before it printed. `<!-- needs: PACKAGE -->` names an R package that the page needs, and
`<!-- imports: PACKAGE -->` a Python one. `<!-- data: FILE -->` copies a file from the folder that
PLIS_DATA names. After `<!-- R reads what Python wrote -->`, the Python blocks also run before R's.
"""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

RUNNERS = {"python": [sys.executable], "r": ["Rscript"]}
_MARK = "--next block--"
_PRINT_MARK = {"python": f'print("{_MARK}")', "r": f'cat("{_MARK}\\n")'}


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```\n", text, re.S | re.M)


def data_files(text):
    folder = Path(os.environ.get("PLIS_DATA", "PLIS_DATA"))
    return [folder / name for name in re.findall(r"<!-- data: (\S+) -->", text)]


def missing(text):
    """What the page needs and this machine lacks, or None."""
    for package in re.findall(r"<!-- needs: (\w+) -->", text):
        if subprocess.run(
            ["Rscript", "-e", f"q(status = !nzchar(system.file(package = '{package}')))"]
        ).returncode:
            return f"the R package {package}"
    for package in re.findall(r"<!-- imports: (\w+) -->", text):
        if importlib.util.find_spec(package) is None:
            return f"the Python package {package}"
    return next((f"the file {path}" for path in data_files(text) if not path.exists()), None)


def run(text, language, folder):
    """What each block printed, and all that went to the error stream."""
    for path in data_files(text):
        shutil.copy(path, folder)
    if language == "r" and "<!-- R reads what Python wrote -->" in text:
        run(text, "python", folder)
    (Path(folder) / "example").write_text(
        f"\n{_PRINT_MARK[language]}\n".join(blocks(text, language))
    )
    done = subprocess.run(
        [*RUNNERS[language], "example"], cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout.split(_MARK + "\n"), done.stderr


def with_outputs(text, language, printed):
    printed = iter(printed)

    def filled(found):
        output = next(printed).strip("\n")
        return found[1] + (f"\n```output\n{output}\n```\n" if found[2] else "")

    pattern = rf"(^```{language}\n.*?^```\n)(\n```output\n.*?^```\n)?"
    return re.sub(pattern, filled, text, flags=re.S | re.M)


def refresh(page):
    text = page.read_text()
    if lack := missing(text):
        print(f"Left out: {page} needs {lack}.")
        return
    for language in filter(lambda name: blocks(text, name), RUNNERS):
        with tempfile.TemporaryDirectory() as folder:
            text = with_outputs(text, language, run(text, language, folder)[0])
            for image in re.findall(r"\]\((\S+\.png)\)", text):
                if (drawn := Path(folder) / Path(image).name).exists():
                    shutil.copy(drawn, page.parent / image)
    page.write_text(text)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))

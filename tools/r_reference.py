"""A hook for MkDocs that adds the R package's help to the site, as one page."""

import re
import subprocess
from pathlib import Path

from mkdocs.structure.files import File

_TO_HTML = "for (path in commandArgs(TRUE)) tools::Rd2HTML(path, stdout())"


def on_files(files, config):
    topics = sorted((Path(config.config_file_path).parent / "r-package" / "man").glob("*.Rd"))
    pages = subprocess.check_output(["Rscript", "-e", _TO_HTML, *topics], text=True)
    parts = ['# R reference\n\nThis is `help(package = "plis")`.']
    for topic, body in zip(topics, re.findall(r"<h2>(.*?)</body>", pages, re.S), strict=True):
        title, rest = body.split("</h2>", 1)
        rest = re.sub(r"<(/?)h3>", r"<\1h4>", re.sub(r"</?(div|main)[^>]*>", "", rest))
        parts.append(f"## {topic.stem}\n\n<div><p><b>{title}</b></p>{rest}</div>")
    files.append(File.generated(config, "r-reference.md", content="\n\n".join(parts)))
    return files

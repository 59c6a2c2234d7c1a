"""A hook for MkDocs that adds the R package's help to the site, as one page."""

import re
import subprocess
from pathlib import Path

from mkdocs.structure.files import File

_RD_TO_HTML = "for (path in commandArgs(TRUE)) tools::Rd2HTML(path, stdout())"
_INTRODUCTION = '# R reference\n\nThis is `help(package = "plis")`.'
# This topic presents all the others, so it comes first.
_PACKAGE_TOPIC = "plis-package"
# R renders `\file{docs/method.md}` as a span between single quotes.
_PAGE_MENTION = re.compile(r'(?:&lsquo;)?<span class="file">docs/([\w/-]+\.md)</span>(?:&rsquo;)?')


def on_files(files, config):
    """Add the page r-reference.md, with one section per help topic, to the files of the site."""
    folder = Path(config.config_file_path).parent / "r-package" / "man"
    topics = sorted(folder.glob("*.Rd"), key=lambda path: (path.stem != _PACKAGE_TOPIC, path))
    html = subprocess.check_output(["Rscript", "-e", _RD_TO_HTML, *topics], text=True)
    bodies = re.findall(r"<h2>(.*?)</body>", html, re.S)
    sections = [
        _section(topic.stem, _link_pages(body, files))
        for topic, body in zip(topics, bodies, strict=True)
    ]
    content = "\n\n".join([_INTRODUCTION, *sections])
    files.append(File.generated(config, "r-reference.md", content=content))
    return files


def _section(name, body):
    """Return a topic's section, from its HTML between the start of its title and its end."""
    title, text = body.split("</h2>", 1)
    text = re.sub(r"</?(div|main)[^>]*>", "", text)
    # A topic's headings move down a step, which keeps them out of the menu.
    text = re.sub(r"<(/?)h3>", r"<\1h4>", text)
    return f"## {name}\n\n<div><p><b>{title}</b></p>{text}</div>"


def _link_pages(html, files):
    """Turn each mention of a page of the manual into a link to it.

    MkDocs neither rewrites nor checks the links in raw HTML, so both are done here.
    """

    def link(mention):
        page = files.get_file_from_path(mention[1])
        if page is None:
            raise ValueError(f"R's help mentions docs/{mention[1]}, which the manual lacks.")
        return f'<a href="{page.url}">docs/{mention[1]}</a>'

    return _PAGE_MENTION.sub(link, html)

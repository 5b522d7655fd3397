"""The site's contents are the links of index.md and examples.md, which stay plain Markdown."""

import re

from sphinx.application import Sphinx


def _toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", *options, "", *entries, "```", ""])


def _add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        for part in source[0].split("\n### ")[1:]:
            title = part.partition("\n")[0]
            links = re.findall(r"^\| \[(.*?)\]\(([\w/-]+)\.md\)", part, re.M)
            entries = [f"{text} <{target}>" for text, target in links]
            if title == "Reference":
                entries.append("Functions and classes <reference/index>")
            source[0] += _toctree(entries, f":caption: {title}")
    elif page == "examples":
        names = dict.fromkeys(
            re.findall(r"(?:examples|notebooks)/(\w+)\.(?:py|ipynb)\)", source[0])
        )
        source[0] += _toctree([f"notebooks/{name}" for name in names])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)

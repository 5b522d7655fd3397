"""Each notebook in examples/ becomes a page, and links to its source lead to that page."""

import os
import re
import shutil
from pathlib import Path

import jupytext
from docutils import nodes
from sphinx.application import Sphinx

_EXAMPLES = Path(__file__).parents[2] / "examples"
_NOTEBOOKS = {
    path.stem: path
    for path in _EXAMPLES.glob("*.py")
    if re.search(r"^# %%", path.read_text("utf-8"), re.M)
}
#: Progress bars, what a line of progress leaves, and the repr of what a plot returns.
_NOISE = re.compile(r'class="nutpie"|install "ipywidgets"|<Axes|<matplotlib\.|\A\s*\Z')
#: A warning's place, its category and message, and any line of source.
_WARNING = re.compile(r"^\S+:\d+: (\w+Warning: .*)(\n  .*)?", re.M)


def _convert(app: Sphinx) -> None:
    # Another backend would keep the figures from the pages.
    os.environ.pop("MPLBACKEND", None)
    folder = Path(app.srcdir, "notebooks")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, path in _NOTEBOOKS.items():
        jupytext.write(jupytext.read(path), folder / f"{name}.ipynb")


def _link_to_pages(app: Sphinx, page: str, source: list[str]) -> None:
    for name in _NOTEBOOKS:
        source[0] = source[0].replace(f"](../examples/{name}.py)", f"](notebooks/{name}.ipynb)")
    if page.startswith("notebooks/"):
        source[0] = source[0].replace("](../docs/", "](../")


def _tidy_outputs(app: Sphinx, tree: nodes.document, page: str) -> None:
    for node in list(tree.findall(nodes.FixedTextElement)):
        if "output" not in node["classes"]:
            continue
        if _NOISE.search(text := node.astext()):
            node.parent.remove(node)
        elif "stderr" in node["classes"]:
            node.rawsource = _WARNING.sub(r"\1", text)
            node[:] = [nodes.Text(node.rawsource)]


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _convert)
    app.connect("source-read", _link_to_pages)
    app.connect("doctree-resolved", _tidy_outputs)
